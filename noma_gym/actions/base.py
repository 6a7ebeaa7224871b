"""What the simulation and the agents ask of an action type."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .. import checks
from ..settings import Settings
from ..utils.errors import InputError
from ..utils.types import Array, Bools, Floats, Ints
from .checking import checked_choices, copy_within, numeric_action, user_indices

PowersFor = Callable[[Ints], Floats]  # from users (rows, N, M) to the task's powers (rows, K, N) in W

PROBED_ROWS = 8  # of the sample on which `can_be_orthogonal` is decided


class Meaning(NamedTuple):
    """What a batch of actions tells the power rule.

    Attributes:
        users: The users (rows, N, M) of each subcarrier, with K for an empty place. A type that does not
            name users gives its requests for power (rows, K, N) here.
        cap: The most power (rows, N) of each subcarrier in W, or None for the environment's own caps.
        weight_factors: Factors (rows, K) on the weights that the power rule sees, or None.
    """

    users: Array
    cap: Floats | None = None
    weight_factors: Floats | None = None


class ActionType(ABC):
    """The form and the meaning of one cell's action. A task names a subclass as its `action_type`.

    A subclass defines `space`, `meaning` and `for_users`, and keeps no state between steps. A row is one
    cell of one episode.

    Args:
        settings: The environment's keywords.

    Attributes:
        names_users: It is false if `meaning` gives requests for power, for a rule that takes those.
        takes_wrappers: It is true if `ScoreAction` and `SequentialAction` can produce this action.
        is_assignment: It is true if each user is on at most one subcarrier, and no place is empty while a
            user has none.
        orthogonal_rule: The power rule under which this action's users do not interfere, if it needs one.
        power_control: The value of that keyword which gives a task this action, if there is one.
        decided_choices: The number of values of each entry that an agent who names users may return.
    """

    names_users: ClassVar[bool] = True
    takes_wrappers: ClassVar[bool] = False
    is_assignment: ClassVar[bool] = False
    orthogonal_rule: ClassVar[str | None] = None
    power_control: ClassVar[str | None] = None

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.n_users, self.n_subcarriers = settings.n_users, settings.n_subcarriers
        self.max_multiplexed = settings.max_multiplexed
        self.n_places = self.n_subcarriers * self.max_multiplexed

    @abstractmethod
    def space(self) -> Any:
        """Return one cell's space, which is a `MultiDiscrete` from 0 or a `Box`, with one axis."""

    @abstractmethod
    def meaning(self, actions: Array) -> Meaning:
        """Return the `Meaning` of the `actions` that `checked` gave, which are (rows, size) by default."""

    @abstractmethod
    def for_users(self, users: Ints, powers: PowersFor) -> Array:
        """Return the actions (rows, size) that come nearest to serving `users`, so that baselines can run.

        Args:
            users: The users (rows, N, M), with K for an empty place.
            powers: A function from such users to the powers (rows, K, N) in W of `Task.rule_for_users`.
        """

    @property
    def size(self) -> int:
        """The number of entries in one cell's action."""
        space = self.space()
        is_discrete = isinstance(space, spaces.MultiDiscrete) and not space.start.any()
        if not (is_discrete or isinstance(space, spaces.Box)) or len(space.shape) != 1:
            raise InputError(
                f"{type(self).__name__}.space returned {space}. Return a MultiDiscrete that starts at 0, or "
                "a Box, with one axis."
            )
        return int(space.shape[0])

    @property
    def description(self) -> str:
        """The action in a few words, which differ whenever the spaces do."""
        return f"{type(self).__name__} in {self.space()}"

    @property
    def stored_entries(self) -> dict[str, object]:
        """The entries by which a stored run says that it gives this action, and not just users."""
        return {"action type": type(self).__name__}

    @property
    def decided_choices(self) -> Ints:
        return np.full(self.n_places, self.n_users + 1)

    @functools.cached_property
    def can_be_orthogonal(self) -> bool:
        """Whether asking `for_users` for one user on each subcarrier gives an action that serves no more."""
        if not self.names_users:
            return True
        first = np.add.outer(range(PROBED_ROWS), range(self.n_subcarriers)) % self.n_users

        def equal_powers(users: Ints) -> Floats:
            is_named = (users[:, None] == np.arange(self.n_users)[:, None, None]).any(3)
            return np.asarray(is_named * self.settings.power_budget / self.n_places)

        actions = self._actions_for(self.padded(first), equal_powers)
        served = self.checked_meaning(self.checked(actions, actions.shape)).users
        return bool(((served == served.min(2, keepdims=True)) | (served == self.n_users)).all())

    @classmethod
    def require(cls, action: "ActionType", who: object) -> None:
        """Raise `InputError` unless an environment's `action` is of this type, which `who` gives."""
        if not isinstance(action, cls):
            raise InputError(f"{who} {cls._requirement()}")

    def checked(self, action: ArrayLike, shape: tuple[int, ...]) -> Array:
        """Return a copy of `action` with a row for each cell, or raise `InputError`.

        `shape` is the one that `action` must have: any batch axis, and then all cells' entries. A `Box`
        takes any finite values, and they are clipped to its bounds.
        """
        space, meaning = self._space, f"the action of {type(self).__name__}"
        if isinstance(space, spaces.MultiDiscrete):
            return checked_choices(action, shape, space.nvec, meaning)
        values = numeric_action(action, shape, meaning).astype(np.float64)
        for index in np.argwhere(~np.isfinite(values))[:1].tolist():
            raise InputError(f"action{index} is {values[tuple(index)]}. Pass finite values in {space}.")
        return np.asarray(values.reshape(-1, *space.shape).clip(space.low, space.high))

    def checked_users(self, users: ArrayLike, shape: tuple[int, ...]) -> Ints:
        """Return an int64 copy (rows, N, M) of flattened `users` with `shape`, or raise `InputError`."""
        meaning = f"{self.n_subcarriers} subcarriers times {self.max_multiplexed} places, flattened"
        if not (type(users) is np.ndarray and users.dtype.kind == "i" and users.shape == shape):
            users = user_indices(numeric_action(users, shape, meaning), self.n_users)
        rows: Ints = users.astype(np.int64, order="C").reshape(-1, self.n_subcarriers, self.max_multiplexed)
        if not copy_within(rows, self.n_users, rows):
            user_indices(users, self.n_users)
        return rows

    def checked_meaning(self, actions: Array) -> Meaning:
        """Return `meaning(actions)` in the form that the kernels need, or raise `InputError`."""
        rows, name = len(actions), f"{type(self).__name__}.meaning"
        meant = self.meaning(actions.copy())
        if not (isinstance(meant, tuple) and len(meant) == len(Meaning._fields)):
            raise InputError(f"{name} returned a {type(meant).__name__}. Return Meaning(users).")
        users, cap, factors = meant
        try:
            if self.names_users:
                shape = rows, self.n_subcarriers, self.max_multiplexed
                users = user_indices(numeric_action(users, shape, "the users"), self.n_users)
                users = users.astype(np.int64, order="C")
            else:
                shape = rows, self.n_users, self.n_subcarriers
                users = numeric_action(users, shape, "the requests").astype(np.float64, order="C")
                checks.array("abs(requests)", abs(users))
            if cap is not None:
                cap = np.minimum(
                    checks.array("cap", cap, (rows, self.n_subcarriers)), self.settings.radio.cap
                )
            if factors is not None:
                factors = checks.array("weight_factors", factors, (rows, self.n_users))
        except InputError as error:
            raise InputError(f"{name} returned what no power rule can take. {error}") from None
        return Meaning(users, cap, factors)

    def completed(self, decided: Array, powers: PowersFor) -> Array:
        """Return the actions (rows, size) for the users (rows, N * M) that an agent has `decided` on."""
        return self._actions_for(self.checked_users(decided, (len(decided), self.n_places)), powers)

    def widened(self, actions: Array, narrow: Self, powers: PowersFor) -> Array:
        """Return actions (rows, size) that serve as `actions` do in `narrow`, this type at a lower M."""
        meant = narrow.checked_meaning(narrow.checked(actions, actions.shape)).users
        if not self.names_users:  # The lowest request on a subcarrier stands for none.
            meant = narrow.users_with(meant - meant.min(1, keepdims=True) + (self.n_users == 1))
        return self._actions_for(self.padded(meant), powers)

    def padded(self, fewer: Array) -> Ints:
        """Return the users (rows, N, M) that start with `fewer`, which are (rows, N, m) or (rows, N * m)."""
        fewer = fewer.reshape(len(fewer), self.n_subcarriers, -1)
        users = np.full((*fewer.shape[:2], self.max_multiplexed), self.n_users)
        users[..., : fewer.shape[2]] = fewer
        return users

    def served_users(self, meant: Array, power: Floats) -> Ints:
        """Return the users (rows, N, M) of a step, from its `Meaning.users` and its `power` (rows, K, N)."""
        return meant if self.names_users else self.users_with(power)

    def users_with(self, power: Floats) -> Ints:
        """Return the users (rows, N, M) who have `power` (rows, K, N), the largest first."""
        table = power.swapaxes(1, 2)
        best = np.argsort(-table, axis=2, kind="stable")[..., : self.max_multiplexed]
        return self.padded(np.where(np.take_along_axis(table, best, 2) > 0, best, self.n_users))

    def top_users(self, scores: Floats) -> Ints:
        """Return the users (rows, N, M) that `scores` (rows, K, N) choose: the top M of each subcarrier."""
        best = np.argsort(-scores.swapaxes(1, 2), axis=2, kind="stable")
        return self.padded(best[..., : self.max_multiplexed])

    def next_choices(self, chosen: Bools, place: Ints) -> Bools:
        """Return a mask (rows, K + 1) of the users who are worth naming next, and last of the empty place.

        Args:
            chosen: A mask (rows, K, N) of the users who have been named so far.
            place: The place (rows,) that is to be filled, from 0 to N * M - 1.
        """
        present = chosen[np.arange(len(chosen)), :, place // self.max_multiplexed]
        return np.column_stack([~present, np.ones(len(chosen), bool)])

    def random_users(self, generator: np.random.Generator, rows: int) -> Ints:
        """Draw users (rows, N * M) uniformly, with K for an empty place."""
        return generator.integers(self.n_users + 1, size=(rows, self.n_places))

    def wrapper_refusal(self, wrapper: str) -> str:
        """Return the sentences that say why the named `wrapper` cannot produce this action."""
        return f"{wrapper} chooses users, but this task's action is {type(self).__name__}. Leave it out."

    def _actions_for(self, users: Ints, powers: PowersFor) -> Array:
        """Return what `for_users` does, or raise `InputError` if the step would refuse that."""
        actions = self.for_users(users, powers)
        try:
            self.checked(actions, (len(users), *self._space.shape))
        except InputError as error:
            raise InputError(f"{type(self).__name__}.for_users returned no actions. {error}") from None
        return np.asarray(actions)

    @functools.cached_property
    def _space(self) -> Any:
        return self.space()

    @classmethod
    def _requirement(cls) -> str:
        return f"gives the action {cls.__name__}. Run it in a task with that action_type."
