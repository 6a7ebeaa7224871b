"""One discrete choice a step."""

from typing import Any, SupportsFloat

import gymnasium
import numpy as np

from ..layout import Layout, numeric_action
from ..utils.types import Array, Bools, Floats, GymEnv, GymInfo, GymSpace, Ints, Keywords
from .plain import plain_env


class SequentialAction(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """The action is `Discrete(K + 1)`: the user for the next of the N * M places, or K for nobody.

    The slot is run, and its reward given, when the last place is filled. Steps before that give
    a reward of 0 and an `info` of zeros.

    The observation is the plain one followed by the partial choice: K * N flags of the users chosen so
    far, read as (K, N); N * M flags of which one marks the place to fill; and the K channel values of
    that place's subcarrier.

    Args:
        env: One environment from `gymnasium.make`, with one cell and the plain action and observation.
    """

    _plain_space: GymSpace | None = None  # from which its own observation space was made

    def __init__(self, env: GymEnv) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)
        inner = plain_env(env, self, "action_space", "observation_space")
        self.layout, self._inner = inner.layout, inner
        self.observation_space, self.action_space = sequential_spaces(self.layout)
        self._plain_space = inner.observation_space
        self._choice = PartialChoice(self.layout, np.zeros((1, self.layout.observation_size), np.float32))

    def reset(self, *, seed: int | None = None, options: Keywords | None = None) -> tuple[Floats, GymInfo]:
        """Start an episode as `NomaEnv.reset` does, with no place filled yet."""
        observation, info = self.env.reset(seed=seed, options=options)
        if self._plain_space is not self.unwrapped.observation_space:  # new keywords may move its bounds
            self._plain_space = self.unwrapped.observation_space
            self.observation_space = sequential_spaces(self.layout)[0]
        self._choice = PartialChoice(self.layout, observation[None])
        return self._choice.observations()[0], info

    def step(self, action: int | Array) -> tuple[Floats, SupportsFloat, bool, bool, GymInfo]:
        """Give the next place to the user `action`, and return Gymnasium's five results of a step."""
        self._inner.simulation.require_slot()
        user = self.layout.user_indices(numeric_action(action, (), "one user"))
        self._choice.fill(user)
        if not self._choice.complete:
            info = {name: zeros[0] for name, zeros in self._inner.simulation.blank_info().items()}
            return self._choice.observations()[0], 0.0, False, False, info
        observation, reward, terminated, truncated, info = self.env.step(self._choice.actions[0])
        self._choice = PartialChoice(self.layout, observation[None])
        return self._choice.observations()[0], reward, terminated, truncated, info

    def action_masks(self) -> Bools:
        """Return a mask (K + 1,), false for users already on the subcarrier. Naming one is harmless.

        With `pairing` it is false for all who have a place, and for nobody where the place cannot stay empty.
        """
        return np.asarray(self._choice.masks()[0])


def sequential_spaces(layout: Layout) -> tuple[gymnasium.spaces.Box, gymnasium.spaces.Discrete]:
    """Return the observation space and the action space that `SequentialAction` has for `layout`."""
    plain = layout.observation_space().high
    flags = np.ones(layout.n_users * layout.n_subcarriers + layout.n_places, np.float32)
    high = np.concatenate([plain, flags, layout.split(plain)[0][:, 0]])
    return gymnasium.spaces.Box(0.0, high, dtype=np.float32), gymnasium.spaces.Discrete(layout.n_users + 1)


class PartialChoice:
    """A batch of slots whose places are being filled in turn."""

    def __init__(self, layout: Layout, plain_observations: Floats) -> None:
        self.layout, self.plain = layout, np.array(plain_observations, np.float32)
        self.actions: Ints = np.full((len(self.plain), layout.n_places), layout.n_users)
        self.chosen = np.zeros((len(self.plain), layout.n_users + 1, layout.n_subcarriers), bool)
        self.place = 0

    @property
    def complete(self) -> bool:
        return self.place == self.layout.n_places

    @property
    def subcarrier(self) -> int:
        return self.place // self.layout.max_multiplexed

    def fill(self, users: Array) -> None:
        self.actions[:, self.place] = users
        self.chosen[np.arange(len(self.plain)), self.actions[:, self.place], self.subcarrier] = True
        self.place += 1

    def observations(self) -> Floats:
        marker = np.zeros(self.actions.shape, np.float32)
        marker[:, self.place] = 1.0
        flags = self.chosen[:, :-1].reshape(len(self.plain), -1)
        return np.hstack([self.plain, flags, marker, self.layout.split(self.plain)[0][:, :, self.subcarrier]])

    def masks(self) -> Bools:
        return self.layout.action.next_choices(self.chosen[:, :-1], np.full(len(self.plain), self.place))
