"""PettingZoo's view of a network: one agent for each cell."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..layout import numeric_action
from ..utils.errors import InputError
from ..utils.types import Floats, GymEnv, GymInfo, GymSpace, Keywords
from .forwarding import ForwardsKeywords
from .single import NomaEnv

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise ImportError("parallel_env needs PettingZoo. Install it: pip install pettingzoo") from None


class NomaParallelEnv(ForwardsKeywords, ParallelEnv):
    """The agents cell_0, cell_1, ... each see their own cell's observation and give its action.

    Under one seed it follows the Gymnasium environment's trajectory. `state()` is that one's observation.
    Each keyword is also an attribute, and setting it holds from the next reset on.
    """

    def __init__(self, env: GymEnv, reward: str) -> None:
        inner = env.unwrapped
        assert isinstance(inner, NomaEnv)
        self.env, self.layout, self.render_mode = env, inner.layout, inner.render_mode
        self.metadata = {
            **inner.metadata,
            "name": inner.spec.id if inner.spec else "noma",
            "is_parallelizable": True,
        }
        self.reward = reward
        self.possible_agents = [f"cell_{cell}" for cell in range(self.layout.n_cells)]
        self.agents: list[str] = []
        self._set_observation_spaces()
        self.action_spaces = {agent: self._cell_action_space() for agent in self.possible_agents}
        self._forward_keywords(inner)

    @property
    def reward(self) -> str:
        """Whose reward each agent gets, "network" or "cell". A change holds from the next step."""
        return "cell" if self.own_rewards else "network"

    @reward.setter
    def reward(self, reward: str) -> None:
        self.own_rewards = checks.choice("reward", reward, ("network", "cell")) == "cell"

    @property
    def network_gain(self) -> Floats:
        """The true gains (cell, user, site, subcarrier) of the coming slot."""
        return np.asarray(self.env.get_wrapper_attr("network_gain"))

    def observation_space(self, agent: str) -> GymSpace:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> GymSpace:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: Keywords | None = None
    ) -> tuple[dict[str, Floats], dict[str, GymInfo]]:
        observation, info = self.env.reset(seed=seed, options=options)
        if self.state_space is not self.env.observation_space:  # new keywords may have moved its bounds
            self._set_observation_spaces()
        self.agents = list(self.possible_agents)
        return self._observations(observation), self._infos(info)

    def step(
        self, actions: dict[str, ArrayLike]
    ) -> tuple[
        dict[str, Floats],
        dict[str, SupportsFloat],
        dict[str, bool],
        dict[str, bool],
        dict[str, GymInfo],
    ]:
        self.env.unwrapped.simulation.require_slot()  # type: ignore[attr-defined]
        if not isinstance(actions, dict) or actions.keys() != set(self.agents):
            given = list(actions) if isinstance(actions, dict) else type(actions).__name__
            raise InputError(
                f"The actions are for {given}. Pass a dictionary with one for each of {self.agents}."
            )
        shape = self.action_space(self.agents[0]).shape or ()
        joined = np.concatenate(
            [numeric_action(actions[agent], shape, f"that of {agent}") for agent in self.agents]
        )
        observation, reward, terminated, truncated, info = self.env.step(joined)
        agents, self.agents = self.agents, [] if terminated or truncated else self.agents
        own = info["cell_reward"].tolist() if self.own_rewards and len(agents) > 1 else [reward] * len(agents)
        ends = dict.fromkeys(agents, terminated), dict.fromkeys(agents, truncated)
        return self._observations(observation), dict(zip(agents, own, strict=True)), *ends, self._infos(info)

    def state(self) -> Floats:
        simulation = self.env.unwrapped.simulation  # type: ignore[attr-defined]
        if simulation.slot < 0:
            simulation.require_slot()
        return np.asarray(simulation.observe()[0])

    def render(self) -> Any:
        return self.env.render()

    def close(self) -> None:
        self.env.close()

    def _set_observation_spaces(self) -> None:
        self.state_space = self.env.observation_space
        self.observation_spaces = {
            agent: self.layout.cell_observation_space() for agent in self.possible_agents
        }

    def _cell_action_space(self) -> GymSpace:
        whole: Any = self.env.action_space
        if whole != self.layout.action_space():  # it is that of `ScoreAction`
            return gymnasium.spaces.Box(-1.0, 1.0, (whole.shape[0] // self.layout.n_cells,), np.float32)
        return self.layout.cell_action_space()

    def _observations(self, observation: Floats) -> dict[str, Floats]:
        return dict(zip(self.possible_agents, observation.reshape(self.layout.n_cells, -1), strict=True))

    def _infos(self, info: GymInfo) -> dict[str, GymInfo]:
        if self.layout.n_cells == 1:
            return {self.possible_agents[0]: info}
        return {
            agent: {name: each[cell] for name, each in info.items()}
            for cell, agent in enumerate(self.possible_agents)
        }
