"""Baselines that rank the users of each subcarrier and take the first M."""

from typing import Any, ClassVar

from noma_gym.kernels import kernel
from noma_gym.solvers.ftpc import choose_greedily, equal_budgets
from noma_gym.utils.types import Floats

from .compiled import Batch, CompiledAgent


class Greedy(CompiledAgent):
    """The M best weighted rates, each user alone at an equal share of the power."""

    solves_downlink = False
    by_gain: ClassVar[bool] = False

    def read(self, observations: Floats) -> tuple[Floats, Floats, Floats]:
        """The kernel gives all users one power, so a budget of a user's own is counted into its gains."""
        noise, weights, features = super().read(observations)
        if not self.by_gain:
            noise *= self.settings.radio.total_power / self.settings.power_budget
        return noise, weights, features

    def call(self, features: Floats) -> Any:
        return _choose, self.by_gain


class MaxGain(Greedy):
    """The M best gains, whatever the weights."""

    by_gain = True
    uses_weights = False


class Ftpc(Greedy):
    """The selection of FTPC. Reports run it with FTPC's powers too, unless told otherwise."""

    power_control = "ftpc"
    solves_downlink = True


@kernel
def _choose(start: int, stop: int, batch: Batch, by_gain: bool) -> None:
    budget = equal_budgets(batch.radio.cap, batch.radio.total_power)
    for row in range(start, stop):
        choose_greedily(batch.users[row], batch.noise[row], batch.weights[row], budget, by_gain)
