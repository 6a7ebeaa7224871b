"""Training environments whose keywords are drawn afresh for each episode."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from noma_gym.utils.types import Array

from ..scenario.scenario import Scenario
from ..utils.seeds import TRAINING_START
from .variation import Vary, drawn


class Varied(VecEnvWrapper):
    """Runs groups of environments side by side, and makes a group anew for each of its episodes.

    Args:
        make_group: A function from a scenario to one group of environments.
        scenario: The keywords that do not vary.
        vary: The keywords that vary. None of them may change the spaces.
        n_groups: The number of groups.
    """

    def __init__(
        self, make_group: Callable[[Scenario], VecEnv], scenario: Scenario, vary: Vary, n_groups: int
    ) -> None:
        super().__init__(make_group(scenario))  # this group only serves attribute lookups
        self.num_envs = n_groups * self.venv.num_envs
        self._make_group, self._scenario, self._vary = make_group, scenario, vary
        self._groups = [self.venv] * n_groups
        self.seed(TRAINING_START)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Set the seed from which the keywords and the seeds of all later episodes are drawn."""
        self._generator = np.random.default_rng(seed)
        return [seed] * self.num_envs

    def reset(self) -> VecEnvObs:
        return _joined([self._begin(index) for index in range(len(self._groups))])

    def step_async(self, actions: Array) -> None:
        for group, part in zip(self._groups, np.split(actions, len(self._groups)), strict=True):
            group.step_async(part)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = zip(*(group.step_wait() for group in self._groups), strict=True)
        following = [self._begin(at) if dones[at].all() else each for at, each in enumerate(observations)]
        return _joined(following), _joined(rewards), _joined(dones), [info for each in infos for info in each]

    def env_method(self, method_name: str, *arguments: Any, **keywords: Any) -> list[Any]:
        """Call a method, such as `action_masks`, of every environment."""
        return [
            each for group in self._groups for each in group.env_method(method_name, *arguments, **keywords)
        ]

    def _begin(self, index: int) -> VecEnvObs:
        keywords = drawn(self._vary, self._generator)
        group = self._groups[index] = self._make_group(self._scenario.with_keywords(**keywords))
        group.seed(TRAINING_START + int(self._generator.integers(2**63)))
        return group.reset()


def _joined(parts: Sequence[Any]) -> Any:
    if isinstance(parts[0], dict):
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return np.concatenate(parts)
