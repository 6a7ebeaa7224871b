"""The agent behind `as_agent`, which turns each form of a model's answer into the environment's action."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from noma_gym import InputError
from noma_gym.actions import Powers
from noma_gym.kernels import Array, Floats, Ints
from noma_gym.layout import Layout
from noma_gym.wrappers.score_action import score_space, top_users
from noma_gym.wrappers.sequential_action import PartialChoice

from ...agent import Agent
from .each_cell import EachCell
from .masks import breaks_masks, warn_of_barred_choice

# From observations (rows, size), and perhaps masks, to the model's answers (rows, ...).
Ask = Callable[..., Array]


class AdaptedAgent(Agent):
    """Asks an outside model for each row, or for all rows at once. A row is an observation, or one cell's."""

    def __init__(
        self,
        layout: Layout,
        question: Any,
        action: str,
        batched: bool,
        per_cell: bool,
        name: str,
        masked: bool | None,
    ) -> None:
        super().__init__(layout)
        self.question, self.action, self.batched, self.name = question, action, batched, name
        self.masked = masked
        self.cells = 1 if per_cell else layout.n_cells  # in a row
        self._each_cell = EachCell(question, layout.n_cells // self.cells)
        self.action_type = layout.task.action_type if action == "users" else None
        self._form = _own_action if self.action_type else ACTION_FORMS[action]
        self.chooses_powers = action == "powers"
        if self.chooses_powers:
            Powers.require(layout.action, name)
        if action == "sequential" and self.cells > 1:
            raise InputError(
                f"action='sequential' fills one cell, and this network has {self.cells}. Pass per_cell=True."
            )

    @property
    def runs_users_code(self) -> bool:
        return True

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return self._decide(observations, None, None, deterministic)[0]

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        given = self._checked(observation)
        if self.cells > 1 and given.shape[-1] != self.layout.observation_size:
            raise InputError(
                f"{self.name} got one cell's observation. For that, pass as_agent per_cell=True."
            )
        decided, state = self._decide(given, state, episode_start, deterministic)
        return self._action(given, decided), state

    def _decide(self, given: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        rows = given.reshape(-1, self.cells * self.layout.cell_observation_size).copy()
        starts = np.ravel(False if episode_start is None else episode_start).astype(bool)
        starts = np.repeat(starts, len(rows) // starts.size)

        def ask(inputs: Floats, **masks: Array) -> Array:
            nonlocal state, starts
            answers, state = self._answers(inputs, state, deterministic, episode_start=starts, **masks)
            starts = np.zeros(len(rows), bool)  # an episode starts at its first question only
            return answers

        return self._form(self, rows, ask), state

    def _answers(self, inputs: Floats, state: Any, deterministic: bool, **by_row: Array) -> tuple[Array, Any]:
        if self.batched:
            answers, state = self.question(inputs, state=state, deterministic=deterministic, **by_row)
            answers = self._numbers(answers)
            if answers.shape[:1] != (len(inputs),):
                raise InputError(
                    f"{self.name} returned shape {answers.shape} for a batch of {len(inputs)} observations. "
                    "Return one action for each, or leave out batched=True."
                )
            return answers, state
        pairs = []
        for row, own in enumerate(state or [None] * len(inputs)):
            keywords = {name: values[row] for name, values in by_row.items()}
            keywords["episode_start"] = keywords["episode_start"][None]  # as Stable-Baselines3 has it
            pairs.append(
                self._each_cell(row, inputs[row], state=own, deterministic=deterministic, **keywords)
            )
        answers, states = zip(*pairs, strict=True)
        remembers = any(each is not None for each in states)
        return np.stack([self._numbers(each) for each in answers]), states if remembers else None

    def _numbers(self, answer: Any) -> Array:
        try:
            numbers = np.asarray(answer.detach().cpu() if hasattr(answer, "detach") else answer).copy()
        except (TypeError, ValueError, RuntimeError):
            numbers = np.array(None)
        if numbers.dtype.kind not in "biuf":
            raise InputError(
                f"{self.name} returned a {type(answer).__name__} that is no array of numbers. "
                "Give as_agent a function that calls it and returns only the action."
            )
        if np.isnan(numbers).any():
            raise InputError(
                f"{self.name} returned nan, which is no action. Check its weights and its input."
            )
        return numbers

    def by_cell(self, answers: Array, shapes: list[tuple[int, ...]]) -> Array:
        """`answers` as (rows * cells, size), if each cell's has one of the `shapes` or is that flattened."""
        shape = tuple(each for each in answers.shape[1:] if each != 1)
        for own in shapes:
            size = math.prod(own)
            for allowed in ((self.cells, *own), (self.cells, size), (self.cells * size,)):
                if shape == tuple(each for each in allowed if each != 1):
                    return answers.reshape(-1, size)
        sizes = " or ".join(dict.fromkeys(f"({self.cells * math.prod(each)},)" for each in shapes))
        one_cell = " If it plays one cell, pass per_cell=True." * (self.cells > 1)
        raise InputError(
            f"{self.name} returned shape {answers.shape[1:]} for an observation, but action={self.action!r} "
            f"has {sizes} with n_users={self.layout.n_users} and n_subcarriers={self.layout.n_subcarriers}. "
            f"Give as_agent the action that it returns: {', '.join(ACTION_FORMS)}.{one_cell}"
        )


def _users(agent: AdaptedAgent, rows: Floats, ask: Ask) -> Array:
    """The users, with or without the levels that follow them; or the logits of either."""
    layout = agent.layout
    users = np.full(layout.n_places, layout.n_users + 1)
    whole = layout.action.decided_choices
    tables = [(layout.n_subcarriers, layout.max_multiplexed), (len(whole),)]
    answers = agent.by_cell(ask(rows), [*tables, (layout.n_places, layout.n_users + 1), (int(whole.sum()),)])
    if answers.shape[1] in (len(users), len(whole)):
        return _whole_numbers(agent, answers)
    return _likeliest(answers, users if answers.shape[1] == users.sum() else whole)


def _own_action(agent: AdaptedAgent, rows: Floats, ask: Ask) -> Array:
    """The action of a task that names its `action_type`; or its logits, if it is discrete."""
    space = agent.layout.action.space()
    if isinstance(space, spaces.Box):
        return agent.by_cell(ask(rows), [space.shape]).astype(np.float64)
    answers = agent.by_cell(ask(rows), [space.shape, (int(space.nvec.sum()),)])
    are_logits = answers.shape[1:] != space.shape
    return _likeliest(answers, space.nvec) if are_logits else _whole_numbers(agent, answers)


def _whole_numbers(agent: AdaptedAgent, answers: Array) -> Ints:
    if (answers != np.round(answers)).any():
        raise InputError(
            f"{agent.name} returned fractions, which name no users. Give as_agent action='scores' or "
            "action='powers', if that is what they are."
        )
    return answers.astype(np.int64)


def _likeliest(logits: Array, choices: Ints) -> Ints:
    """The likeliest value of each entry, from the logits of its `choices` values in turn."""
    return np.stack([each.argmax(1) for each in np.split(logits, np.cumsum(choices)[:-1], axis=1)], axis=1)


def _scores(agent: AdaptedAgent, rows: Floats, ask: Ask) -> Array:
    """The scores (K, N); in a network, with or without the row that sets the levels."""
    layout = agent.layout
    table = layout.n_users, layout.n_subcarriers
    with_levels = (score_space(layout, 1).shape[0] // layout.n_subcarriers, layout.n_subcarriers)
    scores = agent.by_cell(ask(rows), [table, with_levels] if layout.action.takes_wrappers else [table])
    return top_users(layout.cell if scores.shape[1] == math.prod(table) else layout, scores)


def _sequential(agent: AdaptedAgent, rows: Floats, ask: Ask) -> Array:
    """One user at a time, or the K + 1 values of which the largest names that user."""
    cell = agent.layout.cell
    choice = PartialChoice(cell, rows[:, : cell.observation_size])
    is_barred = False
    while not choice.complete:
        masks = choice.masks()
        answers = ask(choice.observations(), action_masks=masks.copy())
        answers = agent.by_cell(answers, [(1,), (cell.n_users + 1,)])
        if answers.shape[1] == 1:
            users = cell.user_indices(answers[:, 0])
        else:
            users = (np.where(masks, np.nan_to_num(answers), -np.inf) if agent.masked else answers).argmax(1)
        is_barred = is_barred or breaks_masks(masks, users)
        choice.fill(users)
    if is_barred and agent.masked:
        raise InputError(
            f"{agent.name} returned the index of a barred choice, which masked=True cannot correct. Return "
            "the K + 1 values, or take action_masks as an argument and keep to it."
        )
    if is_barred and agent.masked is None:
        warn_of_barred_choice(agent.name)
    return choice.actions


def _powers(agent: AdaptedAgent, rows: Floats, ask: Ask) -> Array:
    """The requests (K, N) of power_control="agent"."""
    return agent.by_cell(ask(rows), [(agent.layout.n_users, agent.layout.n_subcarriers)])


ACTION_FORMS: dict[str, Callable[[AdaptedAgent, Floats, Ask], Array]] = {
    "users": _users,
    "scores": _scores,
    "sequential": _sequential,
    "powers": _powers,
}
