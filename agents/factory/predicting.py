"""`with_prediction`, which puts the predictor of best-rule in front of any agent."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from noma_gym import InputError
from noma_gym.actions import UsersAndMargins
from noma_gym.layout import Layout
from noma_gym.tasks import Task
from noma_gym.utils.class_names import Named
from noma_gym.utils.types import Array, Floats

from ..agent import Agent, Predictor
from ..baselines.general.forecast import QUANTILES, Forecast
from ..baselines.general.prediction import Prediction, has_inexact_reports, prediction_for
from ..baselines.general.trials import Trials, decisions_of
from ..policies.weights import Weights
from ..scenario.wrapping import wrapping_of
from .outside.callers import accepted_keywords, reads_true_state, runs_users_code
from .source import Needs, Source
from .views import behind_view, plain_agent


@dataclass
class Predicting(Source):
    """The source of another agent, which is shown predicted gains."""

    inner: Source
    name: str
    quantile: float | None

    def __post_init__(self) -> None:
        if self.quantile is not None and self.quantile not in QUANTILES:
            raise InputError(
                f"quantile={self.quantile!r} is not tabulated. Pass None, or one of {QUANTILES}."
            )

    @property
    def __name__(self) -> str:
        return f"{self.name} + prediction"

    @property
    def runs_users_code(self) -> bool:
        return self.inner.runs_users_code

    @property
    def needs_own_env(self) -> bool:
        return self.inner.needs_own_env

    @property
    def runs(self) -> list[Weights]:
        return self.inner.runs

    def named_classes(self) -> list[Named]:
        return self.inner.named_classes()

    def current(self) -> Source:
        return Predicting(self.inner.current(), self.name, self.quantile)

    def take(self) -> Source:
        return Predicting(self.inner.take(), self.name, self.quantile)

    def needs(self, layout: Layout) -> Needs:
        return self.inner.needs(layout)

    def build(self, env: Any, seed: int) -> Predictor:
        wrapping, agent = wrapping_of(env), self.inner.build(env, seed)
        if isinstance(agent, Agent) and plain_agent(agent) is not agent:
            agent = plain_agent(agent)
        else:
            wrapping.require_plain(self.__name__)
        if reads_true_state(agent):
            raise InputError(f"{self.name} reads the true state, so it has no use for predicted gains.")
        return behind_view(PredictingAgent(wrapping.layout, agent, self.quantile), wrapping)


class PredictingAgent(Agent):
    """Shows `agent` predicted gains. Its state is the pair of the reports so far and that agent's state."""

    def __init__(self, layout: Layout, agent: Any, quantile: float | None) -> None:
        super().__init__(layout)
        self.agent, self.quantile = agent, quantile
        self.batched = getattr(agent, "batched", isinstance(agent, Agent))
        self.chooses_powers = getattr(agent, "chooses_powers", False)
        self.action_type = getattr(agent, "action_type", None)
        self._task: Task | None = None  # the one that `_prediction` was fitted for
        self._prediction: Prediction | None = None

    @property
    def runs_users_code(self) -> bool:
        return runs_users_code(self.agent)

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        raise InputError(
            "An agent with prediction keeps its reports in a state. Call predict, and not decide."
        )

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        layout, given, (reports, own_state) = self.layout, self._checked(observation), state or (None, None)
        rows, outlook = given.reshape(-1, layout.cell_observation_size), None
        if prediction := self._current_prediction():
            reports = prediction.remembered(rows, reports, episode_start)
            outlook = prediction.outlook(rows, reports)
        offered = {"state": own_state, "episode_start": episode_start, "deterministic": deterministic}
        keywords = {name: offered[name] for name in accepted_keywords(self.agent)}
        seen = outlook.observations.reshape(given.shape) if outlook else given
        actions, own_state = self.agent.predict(seen, **keywords)
        has_margins = isinstance(layout.action, UsersAndMargins)
        if outlook and (has_margins or (layout.takes_powers and self._only_names_users)):
            decisions = decisions_of(layout, np.reshape(actions, (len(rows), -1)))
            if has_margins and not np.array_equal(
                decisions, layout.completed(decisions[:, : layout.n_places])
            ):
                raise InputError(
                    f"{type(self.agent).__name__} sets margins, which count from the reports and not from "
                    "predicted gains. Run it without prediction, or let it name only the users."
                )
            actions = Trials(layout, rows, outlook=outlook).actions(decisions).reshape(np.shape(actions))
        return actions, (reports, own_state)

    @property
    def _only_names_users(self) -> bool:
        """Whether the agent's powers are the task's, which must then suit the reports' decoding order."""
        agent = self.agent
        return isinstance(agent, Agent) and not (
            agent.chooses_powers or agent.action_type or agent.power_control
        )

    def _current_prediction(self) -> Prediction | None:
        if (task := self.layout.task) is not self._task:
            self._task, self._prediction = task, None
            if has_inexact_reports(task):
                self._prediction = prediction_for(self.layout, Forecast(task), self.quantile)
        return self._prediction
