"""The baselines best-rule and oma, which run whichever other baseline is strongest for the task."""

from typing import Any

from noma_gym.layout import Layout
from noma_gym.link import Uplink
from noma_gym.tasks import Task
from noma_gym.utils.types import Array, Floats

from ...agent import Agent
from ...scenario.variants import keywords_of
from ..ability import action_of
from .candidates import Candidate
from .choosing import strongest


class BestRule(Agent):
    """Runs the strongest baseline that reads no true state and uses the environment's own action type.

    It chooses when it is first asked for an action, and again whenever the keywords have changed.
    """

    _candidate: Candidate
    _agent: Agent

    def __init__(self, layout: Layout, seed: int = 0) -> None:
        super().__init__(layout, seed)
        self._task: Task | None = None  # the task that `_agent` was made for
        self._keywords = ""  # the keywords that `_candidate` was chosen for

    @property
    def played(self) -> str:
        """What was chosen, in a few words such as "search" or "optimal at M = 1 + prediction"."""
        self._chosen_agent()
        return self._candidate.label(self.layout)

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return self._chosen_agent().decide(observations, deterministic)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        return self._chosen_agent().predict(observation, state, episode_start, deterministic)

    def _chosen_agent(self) -> Agent:
        if (task := self.layout.task) is not self._task:
            keywords = repr((type(task), keywords_of(task.settings) | {"track_optimum": None}))
            if keywords != self._keywords:
                self._candidate, self._keywords = strongest(self.layout, self.is_orthogonal), keywords
            self._agent, self._task = self._candidate.agent(self.layout, self.seed), task
        return self._agent


class BestOma(BestRule):
    """Runs the strongest baseline with one user on each subcarrier, which is orthogonal access.

    Under pairing, the users of a subcarrier instead get equal parts of its band, from a power rule that
    splits the band.
    """

    is_orthogonal = True

    @classmethod
    def needed_rule(cls, task: Task) -> str | None:
        action = action_of(task)
        link = task.make_link()
        if action.can_be_orthogonal or not (link.matches_solvers or type(link) is Uplink):
            return None
        return action.orthogonal_rule
