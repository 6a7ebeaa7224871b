"""What an agent's users would have scored with the task's own power rule."""

import numpy as np

from noma_gym.envs.simulation import Simulation
from noma_gym.utils.types import Floats

from ...scenario.totals import Totals
from ...scenario.variants import variant_of
from .batches import Batch


class Replay:
    """Follows a batch in environments of the same seeds, in which the task's rule sets the powers."""

    def __init__(self, batch: Batch) -> None:
        first_seed, self._twins = np.asarray(batch.envs.np_random_seed).flat[0], []
        for at, played in enumerate(batch.simulations):
            twin = variant_of(played.task, played.size, power_control=played.task.baselines_rule)
            twin.reset(seed=int(first_seed) + at * played.size)
            self._twins.append((played, twin, Totals()))

    def step(self) -> None:
        """Serve the users whom the agent has just served."""
        for played, twin, totals in self._twins:
            _, rewards, _, _, info = twin.step(_users(played))
            totals.add(info | {"reward": rewards})

    def scores(self) -> Floats:
        """Return the score (episodes,) that those users got."""
        return np.hstack([twin.simulation.summarise(totals)["score"] for _, twin, totals in self._twins])


def _users(played: Simulation) -> Floats:
    return played.last_served().users.reshape(played.size, -1)
