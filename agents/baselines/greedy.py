"""Baselines that rank the users of each subcarrier and take the first M."""

from typing import Any, ClassVar

from noma_gym._compile import kernel
from noma_gym._types import Floats, Ints
from noma_gym.solvers.ftpc import choose_greedily, equal_budgets

from .compiled import CompiledAgent, Radio


class Greedy(CompiledAgent):
    """The M best weighted rates, each user alone at an equal share of the power."""

    by_gain: ClassVar[bool] = False

    def call(self, features: Floats) -> Any:
        return _choose, self.by_gain


class MaxGain(Greedy):
    """The M best gains, whatever the weights."""

    by_gain = True


class Ftpc(Greedy):
    """The selection of FTPC. Reports run it with FTPC's powers too, unless told otherwise."""

    power_control = "ftpc"


@kernel
def _choose(
    start: int, stop: int, users: Ints, noise: Floats, weights: Floats, radio: Radio, by_gain: bool
) -> None:
    budget = equal_budgets(radio[1], radio[2])
    for row in range(start, stop):
        choose_greedily(users[row], noise[row], weights[row], budget, by_gain)
