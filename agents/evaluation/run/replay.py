"""What an agent's users would have scored with the task's own power rule."""

import numpy as np

from noma_gym.utils.types import Floats

from ...scenario.totals import Totals
from ...scenario.variants import variant_of
from .batches import Batch


class Replay:
    """Follows a batch in environments of the same seeds, in which the task's rule sets the powers."""

    def __init__(self, batch: Batch) -> None:
        first_seed, self._followers = np.asarray(batch.envs.np_random_seed).flat[0], []
        for at, original in enumerate(batch.simulations):
            envs = variant_of(original.task, original.size, power_control=original.task.baselines_rule)
            envs.reset(seed=int(first_seed) + at * original.size)
            self._followers.append((original, envs, Totals()))

    def step(self) -> None:
        """Serve the users whom the agent has just served."""
        for original, envs, totals in self._followers:
            _, rewards, _, _, info = envs.step(original.last_served().users.reshape(original.size, -1))
            totals.add(info | {"reward": rewards})

    def scores(self) -> Floats:
        """Return the score (episodes,) that those users got."""
        return np.hstack([envs.simulation.summarise(totals)["score"] for _, envs, totals in self._followers])
