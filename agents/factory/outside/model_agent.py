"""The agent class that wraps every model, whether from Stable-Baselines3, a run or `as_agent`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from noma_gym import InputError
from noma_gym.layout import Layout
from noma_gym.utils.types import Array, Bools, Floats
from noma_gym.wrappers.score_action import top_users

from ...agent import Agent
from .action_forms import FORMS, Interface
from .each_cell import EachCell
from .masks import breaks_masks, masks_in, warn_of_barred_choice

# Takes observations and the keywords state, episode_start, deterministic and action_masks. Returns the
# model's answer and its next state.
AskModel = Callable[..., tuple[Any, Any]]


class ModelAgent(Agent):
    """Calls a model on each row of a batch, or on all rows at once, and turns its answers into actions.

    A row is a whole observation, or one cell's part of it.

    Args:
        layout: The environment's layout.
        ask_model: The function that calls the model.
        interface: What the model sees, and what its answers mean.
    """

    def __init__(self, layout: Layout, ask_model: AskModel, interface: Interface) -> None:
        super().__init__(layout)
        self.ask_model, self.interface = ask_model, interface
        self.action_type, self.chooses_powers = interface.action_type, interface.chooses_powers
        self.batched = interface.batched
        self._each_cell = EachCell(ask_model, layout.n_cells // interface.cells)

    @property
    def runs_users_code(self) -> bool:
        return self.interface.runs_users_code

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return self._decide(observations, None, None, deterministic)[0]

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        if self.interface.is_behind_wrappers:
            return self._predict_behind_wrappers(observation, state, episode_start, deterministic)
        given = self._checked(observation)
        if self.interface.cells > 1 and given.shape[-1] != self.layout.observation_size:
            raise InputError(
                f"{self.interface.name} got one cell's observation, but it decides for the whole network. "
                "For a model of one cell, pass as_agent per_cell=True."
            )
        decided, state = self._decide(given, state, episode_start, deterministic)
        return self._action(given, decided), state

    def _predict_behind_wrappers(
        self, observation: Any, state: Any, episode_start: Any, deterministic: bool
    ) -> tuple[Array, Any]:
        """Pass on an observation that wrappers have changed, and which therefore cannot be checked."""
        interface = self.interface
        masks = {"action_masks": masks_in(self.layout, observation)} if interface.form == "sequential" else {}
        answer, state = self.ask_model(
            observation, state=state, episode_start=episode_start, deterministic=deterministic, **masks
        )
        if masks and interface.masked is None and breaks_masks(masks["action_masks"], answer):
            warn_of_barred_choice(interface.name)
        return top_users(self.layout, answer) if interface.form == "scores" else answer, state

    def _decide(self, given: Array, state: Any, episode_start: Any, deterministic: bool) -> tuple[Array, Any]:
        interface = self.interface
        rows = given.reshape(-1, interface.cells * self.layout.cell_observation_size)
        rows = rows[:, : interface.cells * interface.layout.cell_observation_size].copy()
        starts = np.ravel(False if episode_start is None else episode_start).astype(bool)
        starts = np.repeat(starts, len(rows) // starts.size)
        if state is None and len(rows) > (size := interface.largest_batch or len(rows)):
            parts = (slice(first, first + size) for first in range(0, len(rows), size))
            decided = [self._decide_rows(rows[part], None, starts[part], deterministic)[0] for part in parts]
            return np.concatenate(decided), None
        return self._decide_rows(rows, state, starts, deterministic)

    def _decide_rows(self, rows: Floats, state: Any, starts: Bools, deterministic: bool) -> tuple[Array, Any]:
        def ask(inputs: Floats, **masks: Array) -> Array:
            nonlocal state, starts
            answers, state = self._answers(inputs, state, deterministic, episode_start=starts, **masks)
            starts = np.zeros(len(rows), bool)  # an episode starts at its first call only
            return answers

        return FORMS[self.interface.form](self.interface, rows, ask), state

    def _answers(self, inputs: Floats, state: Any, deterministic: bool, **by_row: Array) -> tuple[Array, Any]:
        if self.batched:
            answers, state = self.ask_model(inputs, state=state, deterministic=deterministic, **by_row)
            answers = self._numbers(answers)
            if answers.shape[:1] != (len(inputs),):
                raise InputError(
                    f"{self.interface.name} returned shape {answers.shape} for a batch of {len(inputs)} "
                    "observations. Return one action for each, or leave out batched=True."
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

    def _numbers(self, answer: object) -> Array:
        try:
            numbers = np.asarray(answer.detach().cpu() if hasattr(answer, "detach") else answer).copy()
        except (TypeError, ValueError, RuntimeError):
            numbers = np.array(None)
        if numbers.dtype.kind not in "biuf":
            raise InputError(
                f"{self.interface.name} returned a {type(answer).__name__} that is no array of numbers. "
                "Give as_agent a function that calls it and returns only the action."
            )
        if np.isnan(numbers).any():
            raise InputError(
                f"{self.interface.name} returned nan, which is no action. Check its weights and its input."
            )
        return numbers
