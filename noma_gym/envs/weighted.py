"""One cell in which the agent also sets the weights with which the power rule works."""

from .._random import Generators
from .._types import Array, Floats
from ..link import Signal
from ..power import Slot
from ..tasks.base import Info
from ..weighted_layout import WeightedLayout
from .simulation import Simulation


class WeightedSimulation(Simulation):
    """Only the power rule sees the agent's weights. The task and `info` see the true ones."""

    layout_type = WeightedLayout
    layout: WeightedLayout

    def step(self, action: Array, generators: Generators) -> tuple[Floats, Info]:
        self.require_slot()
        users, factors = self.layout.users_and_factors(action)
        slot = Slot(users, self._known, self._known_at, self.weights, *self._limits)
        scaled = slot._replace(weights=slot.weights * factors)
        info = self._compiled.send(scaled) if self._compiled else self._send_checked(scaled)
        if self._perfect_link and "rate" in info:
            info["wsr"] = (slot.weights * info["rate"]).sum(1)
        else:
            info = self.link.outcome(Signal(info["power"], slot.gain, self.true_gain), slot.weights)
        return self._settle(slot, info, generators), info
