"""Baselines that rank the users of each subcarrier and take the first M."""

from typing import ClassVar

from noma_gym.kernels import kernel
from noma_gym.solvers.ftpc import choose_greedily, equal_budgets
from noma_gym.utils.types import Floats

from .compiled import Batch, CompiledAgent, KernelCall


class Greedy(CompiledAgent):
    """Takes the M users with the best weighted rate, each rated alone at an equal share of the power."""

    solves_downlink = False
    by_gain: ClassVar[bool] = False

    def read(self, observations: Floats) -> tuple[Floats, Floats, Floats]:
        """Decode, and fold per-user budgets into the gains, since the kernel gives all users one power."""
        noise, weights, features = super().read(observations)
        if not self.by_gain:
            noise *= self.settings.radio.total_power / self.settings.power_budget
        return noise, weights, features

    def call(self, features: Floats) -> KernelCall:
        return _choose, self.by_gain


class MaxGain(Greedy):
    """Takes the M users with the best gains, whatever their weights."""

    by_gain = True
    uses_weights = False


class Ftpc(Greedy):
    """Selects users as FTPC does. Reports also run it with FTPC's powers, unless told otherwise."""

    power_control = "ftpc"
    solves_downlink = True


@kernel
def _choose(start: int, stop: int, batch: Batch, by_gain: bool) -> None:
    budget = equal_budgets(batch.radio.cap, batch.radio.total_power)
    for row in range(start, stop):
        choose_greedily(batch.users[row], batch.noise[row], batch.weights[row], budget, by_gain)
