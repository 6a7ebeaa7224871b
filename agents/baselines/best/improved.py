"""The agent that puts prediction before a baseline, and local search after it."""

from typing import Any

import numpy as np

from noma_gym.actions import Powers, UsersAndMargins
from noma_gym.power import PowerRule
from noma_gym.utils.types import Array, Floats, Ints

from ...agent import Agent
from ..general.margins import with_suited_margins
from ..general.objectives import Objective
from ..general.power_search import with_best_powers
from ..general.prediction import Prediction
from ..general.search import searched
from ..general.trials import Trials, decisions_of
from ..local_search import quick_answers


class Improved(Agent):
    """Runs a baseline with any of the general parts. Its state is the reports so far and the baseline's own.

    Args:
        start: The baseline.
        prediction: What shows it predicted gains.
        rule: The power rule to take the powers from, if the action has powers.
        objective: What a local search maximises, starting from the baseline's answer.
    """

    def __init__(
        self, start: Agent, prediction: Prediction | None, rule: PowerRule | None, objective: Objective | None
    ) -> None:
        super().__init__(start.layout, start.seed)
        self.start, self.prediction, self.rule, self.objective = start, prediction, rule, objective

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        """Decide as in an episode's first slot, since earlier reports come only through `predict`."""
        is_whole = len(observations) % self.layout.n_cells == 0
        given = observations.reshape(-1, self.layout.observation_size) if is_whole else observations
        actions, _ = self.predict(given, None, True, deterministic)
        return decisions_of(self.layout, actions.reshape(len(observations), -1))

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        layout, given = self.layout, self._checked(observation)
        rows, (reports, own_state) = given.reshape(-1, layout.cell_observation_size), state or (None, None)
        outlook = None
        if self.prediction:
            reports = self.prediction.remembered(rows, reports, episode_start)
            outlook = self.prediction.outlook(rows, reports)
        seen = outlook.observations.reshape(given.shape) if outlook else given
        actions, own_state = self.start.predict(seen, own_state, episode_start, deterministic)
        if self.objective or layout.takes_powers or isinstance(layout.action, UsersAndMargins):
            trials = Trials(layout, rows, self.objective, self.rule, outlook)
            decisions = decisions_of(layout, actions.reshape(len(rows), -1))
            actions = self._actions(trials, decisions).reshape(np.shape(actions))
        return actions, (reports, own_state)

    def _actions(self, trials: Trials, decisions: Ints) -> Array:
        """Search from the baseline's `decisions` if there is an objective, and set any powers or margins."""
        if trials.levels is not None:
            decisions = with_suited_margins(trials, decisions)
        if not self.objective:
            return trials.actions(decisions)
        others = quick_answers(self.layout, trials.observations, decisions[:, self.layout.n_places :])
        actions = trials.actions(searched(trials, [decisions, *others]))
        return with_best_powers(trials, actions) if type(self.layout.action) is Powers else actions
