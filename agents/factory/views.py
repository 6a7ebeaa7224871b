"""Adapts agents to the wrappers `ScoreAction` and `SequentialAction`, so that they can be imitated there."""

import warnings
from typing import Any

import numpy as np

from noma_gym import InputError
from noma_gym.actions.caps import LEVELS_DB
from noma_gym.power.agent import nearest_action
from noma_gym.utils.types import Array, Floats
from noma_gym.wrappers.score_action import top_users

from ..agent import Agent
from ..scenario.wrapping import Wrapping


def behind_view(agent: Agent, wrapping: Wrapping) -> Agent:
    """Adapt `agent`, which was made for `wrapping.without_view()`, to `wrapping` itself."""
    return VIEWS[wrapping.view](agent) if wrapping.view else agent


def plain_agent(agent: Agent) -> Agent:
    """Undo `behind_view`, and return the agent inside. Any other agent is returned unchanged."""
    return agent.agent if isinstance(agent, _BehindView) else agent


class _BehindView(Agent):
    """Gives another agent's decisions in the form of a wrapper's action."""

    batched = True

    def __init__(self, agent: Agent) -> None:
        super().__init__(agent.layout, agent.seed)
        self.agent = agent

    @property
    def runs_users_code(self) -> bool:
        return self.agent.runs_users_code

    @property
    def reads_true_state(self) -> bool:  # type: ignore[override]
        return self.agent.reads_true_state

    def decide(self, observations: Floats, deterministic: bool) -> Array:
        return self.agent.decide(observations, deterministic)


class BehindScores(_BehindView):
    """Scores 1 for each chosen user, and below 0 for the others.

    Scores cannot leave a place empty. The users with the least weight times gain therefore rank next, since
    an exact power rule is the least likely to give them anything.
    """

    _warned = False

    @property
    def power_control(self) -> str:  # type: ignore[override]
        """The environment's power rule, which is used to check whether the added users get power."""
        return self.settings.power_control

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        layout = self.layout
        actions, state = self.agent.predict(observation, state, episode_start, deterministic)
        rows = np.reshape(actions, (-1, layout.cell_action_size))
        users = rows[:, : layout.n_places].reshape(len(rows), layout.n_subcarriers, -1).astype(np.int64)
        chosen = (users[:, None] == np.arange(layout.n_users)[:, None, None]).any(-1)  # (rows, K, N)
        observations = np.asarray(observation, np.float32).reshape(len(rows), -1)
        noise, weights, _ = layout.decode(observations)
        ranks = (weights[:, :, None] / noise).argsort(1, kind="stable").argsort(1)
        scores = np.where(chosen, 1.0, -0.5 - 0.5 * ranks / layout.n_users).reshape(len(rows), -1)
        self._warn_of_added_users(observations, chosen, scores)
        levels = (2 * rows[:, layout.n_places :] + 1) / len(LEVELS_DB) - 1  # the middle of each level's range
        return np.hstack([scores, levels]).astype(np.float32).reshape(*np.shape(actions)[:-1], -1), state

    def _warn_of_added_users(self, observations: Array, chosen: Array, scores: Floats) -> None:
        """Warn, once, when the power rule serves a user who only fills a place."""
        cell = self.layout.cell
        if self._warned or (chosen.sum(1) >= min(cell.max_multiplexed, cell.n_users)).all():
            return
        filled = cell.users(top_users(cell, scores), (len(scores),))
        requests = nearest_action(self._powers_for(filled, observations), self.settings.power_budget)
        if (requests.reshape(chosen.shape)[~chosen] > -1).any():
            self._warned = True
            warnings.warn(
                f"{type(self.agent).__name__} leaves places empty, but ScoreAction fills them, and an added "
                "user gets power. So it does not act quite as it would without that wrapper. Behind "
                "SequentialAction it does.",
                stacklevel=3,
            )


class BehindSequence(_BehindView):
    """Decides once for each slot, and then names its users one at a time.

    If another policy has filled the earlier places, as in DAgger, it names the first of its users who is
    still missing from the subcarrier.
    """

    _decided_for: Array | None = None

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        layout, given = self.layout, np.asarray(observation, np.float32)
        sizes = [layout.observation_size, layout.n_users * layout.n_subcarriers, layout.n_places]
        size = sum(sizes) + layout.n_users
        if given.ndim not in (1, 2) or given.shape[-1] != size:
            raise InputError(
                f"The observation has shape {given.shape}, not ({size},) or (batch, {size}). "
                "Pass the observation of SequentialAction, for which this agent was made."
            )
        plain, flags, marker, _ = np.split(given.reshape(-1, size), np.cumsum(sizes), axis=1)
        rows, place = np.arange(len(plain)), marker.argmax(1)
        if not place.any() or not np.array_equal(plain, self._decided_for):  # type: ignore[arg-type]
            inputs = plain.reshape(*given.shape[:-1], -1)
            actions, state = self.agent.predict(inputs, state, episode_start, deterministic)
            self._users = np.reshape(actions, (len(plain), layout.n_subcarriers, -1)).astype(np.int64)
            self._decided_for = plain.copy()
        subcarrier, position = np.divmod(place, layout.max_multiplexed)
        planned = self._users[rows, subcarrier]  # (rows, M)
        chosen = flags.reshape(len(plain), layout.n_users, -1) > 0
        present = ~layout.action.next_choices(chosen, place)[:, :-1]
        settled = np.hstack([present, np.ones((len(plain), 1), bool)])  # an empty place needs no naming
        missing = ~settled[rows[:, None], planned] & (np.arange(layout.max_multiplexed) <= position[:, None])
        users = np.where(missing.any(1), planned[rows, missing.argmax(1)], layout.n_users)
        return users.reshape(given.shape[:-1]), state


VIEWS: dict[str, type[_BehindView]] = {"score": BehindScores, "sequential": BehindSequence}
