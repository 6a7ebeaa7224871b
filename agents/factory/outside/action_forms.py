"""The forms that a model's answer can take, and how each becomes the environment's action."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from gymnasium import spaces

from noma_gym import InputError
from noma_gym.actions import ActionType
from noma_gym.layout import Layout
from noma_gym.utils.types import Array, Floats, Ints
from noma_gym.wrappers.score_action import score_space, top_users
from noma_gym.wrappers.sequential_action import PartialChoice

from .masks import breaks_masks, warn_of_barred_choice

# Takes observations (rows, size) and optionally masks, and returns the model's answers (rows, ...).
Ask = Callable[..., Array]

ACTIONS = ("users", "scores", "sequential", "powers")  # the forms that `as_agent` takes


@dataclass(frozen=True)
class Interface:
    """Describes the observations that a model takes, and how its answers are to be read.

    Attributes:
        name: The model's name in messages.
        layout: The layout of its observation. For a model not trained in a network, it is a single cell's.
        form: The form of its answers, as a key of `FORMS`.
        cells: How many cells one of its observations holds.
        batched: Whether it takes a batch of observations.
        masked: The argument `masked` of `as_agent`, which only the sequential form uses.
        action_type: The task's own type of action, if its answers are of that type.
        chooses_powers: Whether its answers ask for powers.
        runs_users_code: Whether it runs code that is neither this package's nor Stable-Baselines3's.
        is_behind_wrappers: Whether it takes the observation of a wrapped environment as it is.
        largest_batch: The most rows that it gets at once, or None if a batch may not be split.
    """

    name: str
    layout: Layout
    form: str
    cells: int
    batched: bool
    masked: bool | None
    action_type: type[ActionType] | None
    chooses_powers: bool
    runs_users_code: bool = True
    is_behind_wrappers: bool = False
    largest_batch: int | None = None

    def by_cell(self, answers: Array, shapes: list[tuple[int, ...]]) -> Array:
        """Reshape `answers` to (rows * cells, size). A cell's answer must be flat or have one of `shapes`."""
        shape = tuple(each for each in answers.shape[1:] if each != 1)
        for own in shapes:
            size = math.prod(own)
            for allowed in ((self.cells, *own), (self.cells, size), (self.cells * size,)):
                if shape == tuple(each for each in allowed if each != 1):
                    return answers.reshape(-1, size)
        sizes = " or ".join(dict.fromkeys(f"({self.cells * math.prod(each)},)" for each in shapes))
        one_cell = " If it decides for one cell, pass per_cell=True." * (self.cells > 1)
        action = "users" if self.form == "own" else self.form
        raise InputError(
            f"{self.name} returned shape {answers.shape[1:]} for an observation, but action={action!r} "
            f"has {sizes} with n_users={self.layout.n_users} and n_subcarriers={self.layout.n_subcarriers}. "
            f"Give as_agent the action that it returns: {', '.join(ACTIONS)}.{one_cell}"
        )


def _users(model: Interface, rows: Floats, ask: Ask) -> Array:
    """Read the answers as users, optionally followed by levels, or as the logits of those entries."""
    layout = model.layout
    users = np.full(layout.n_places, layout.n_users + 1)
    whole = layout.action.decided_choices
    tables = [(layout.n_subcarriers, layout.max_multiplexed), (len(whole),)]
    answers = model.by_cell(ask(rows), [*tables, (layout.n_places, layout.n_users + 1), (int(whole.sum()),)])
    if answers.shape[1] in (len(users), len(whole)):
        return _whole_numbers(model, answers)
    return _likeliest(answers, users if answers.shape[1] == users.sum() else whole)


def _own_action(model: Interface, rows: Floats, ask: Ask) -> Array:
    """Read the answers as the task's own `action_type`, or as its logits if it is discrete."""
    space = model.layout.action.space()
    if isinstance(space, spaces.Box):
        return model.by_cell(ask(rows), [space.shape]).astype(np.float64)
    answers = model.by_cell(ask(rows), [space.shape, (int(space.nvec.sum()),)])
    are_logits = answers.shape[1:] != space.shape
    return _likeliest(answers, space.nvec) if are_logits else _whole_numbers(model, answers)


def _whole_numbers(model: Interface, answers: Array) -> Ints:
    if (answers != np.round(answers)).any():
        raise InputError(
            f"{model.name} returned fractions, which name no users. Give as_agent action='scores' or "
            "action='powers', if that is what they are."
        )
    return answers.astype(np.int64)


def _likeliest(logits: Array, choices: Ints) -> Ints:
    """Return the likeliest value of each entry. Entry i has `choices[i]` consecutive logits."""
    return np.stack([each.argmax(1) for each in np.split(logits, np.cumsum(choices)[:-1], axis=1)], axis=1)


def _scores(model: Interface, rows: Floats, ask: Ask) -> Array:
    """Read the answers as scores (K, N). In a network, one more row may set the levels."""
    layout = model.layout
    table = layout.n_users, layout.n_subcarriers
    with_levels = (score_space(layout, 1).shape[0] // layout.n_subcarriers, layout.n_subcarriers)
    scores = model.by_cell(ask(rows), [table, with_levels] if layout.action.takes_wrappers else [table])
    return top_users(layout.cell if scores.shape[1] == math.prod(table) else layout, scores)


def _sequential(model: Interface, rows: Floats, ask: Ask) -> Array:
    """Ask for one place at a time. An answer is a user, or K + 1 values whose largest names the user."""
    cell = model.layout.cell
    choice = PartialChoice(cell, rows[:, : cell.observation_size])
    is_barred = False
    while not choice.complete:
        masks = choice.masks()
        answers = ask(choice.observations(), action_masks=masks.copy())
        answers = model.by_cell(answers, [(1,), (cell.n_users + 1,)])
        if answers.shape[1] == 1:
            users = cell.user_indices(answers[:, 0])
        else:
            users = (np.where(masks, np.nan_to_num(answers), -np.inf) if model.masked else answers).argmax(1)
        is_barred = is_barred or breaks_masks(masks, users)
        choice.fill(users)
    if is_barred and model.masked:
        raise InputError(
            f"{model.name} returned the index of a barred choice, which masked=True cannot correct. Return "
            "the K + 1 values, or take action_masks as an argument and keep to it."
        )
    if is_barred and model.masked is None:
        warn_of_barred_choice(model.name)
    return choice.actions


def _powers(model: Interface, rows: Floats, ask: Ask) -> Array:
    """Read the answers as the power requests (K, N) of power_control="agent"."""
    return model.by_cell(ask(rows), [(model.layout.n_users, model.layout.n_subcarriers)])


def _unchanged(model: Interface, rows: Floats, ask: Ask) -> Array:
    """Pass on the answers of a model whose action space is known to fit."""
    return ask(rows)


FORMS: dict[str, Callable[[Interface, Floats, Ask], Array]] = {
    "users": _users,
    "scores": _scores,
    "sequential": _sequential,
    "powers": _powers,
    "own": _own_action,
    "unchanged": _unchanged,
}
