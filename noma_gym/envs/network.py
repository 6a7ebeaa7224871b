"""A network: the cells are rows of the one simulation, whose noise is coupled."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..channels.network import Network
from ..kernels import Children, Generators
from ..layout.network import NetworkLayout, show_neighbours
from ..link.interference import add_prices, clearness
from ..power import Slot
from ..tasks import Task
from ..tasks.base import Info
from ..utils.errors import InputError
from ..utils.types import Floats
from .simulation import Simulation


def simulation_for(task: Task, size: int) -> Simulation:
    """Return a simulation of `size` episodes, each in one cell or in a network."""
    return (Simulation if task.settings.n_cells == 1 else NetworkSimulation)(task, size)


class NetworkSimulation(Simulation):
    """Runs networks with a row for each cell, and joins their observations, rewards and `info` by network.

    A step has the paper's two stages. The rule sets each cell's budgets from what the cell saw, which is
    the interference of the last slot's powers. It then splits them under the interference that results.
    """

    layout_type = NetworkLayout
    layout: NetworkLayout
    channel: Network

    def __init__(self, task: Task, size: int) -> None:
        self.cells, name = task.settings.n_cells, type(task).__name__
        if not task.plays_networks:
            raise InputError(f"{name} does not work with n_cells={self.cells}. Leave that keyword out.")
        super().__init__(task, size * self.cells)
        if not isinstance(self.channel, Network):
            raise InputError(
                f"n_cells={self.cells} needs gains from every site, and the channel "
                f"{type(self.channel).__name__} of {name} has one. Subclass noma_gym.channels.Network."
            )
        if not self.link.matches_solvers:
            raise InputError(
                f"The link {type(self.link).__name__} does not work with n_cells={self.cells}, whose "
                "interference and prices are those of the downlink. Leave that keyword out."
            )
        self._children, self._noise_power = Children(self.cells), self.settings.noise_power

    def reset(self, generators: Generators, numbers: Sequence[int] | None = None) -> None:
        by_cell = None if numbers is None else [number for number in numbers for _ in range(self.cells)]
        super().reset(self._children.of(generators), by_cell)
        self._budget = np.tile(np.minimum(self.settings.radio.cap, self.settings.equal_power), (self.size, 1))
        self._price = np.zeros(self._budget.shape)
        self._update_reports()

    def redraw(self, generators: Generators) -> None:
        super().redraw(self._children.of(generators))

    def observe(self) -> Floats:
        observations = self.layout.observations(self.layout.log_snr(self._reports), 0, self.features)
        show_neighbours(self._budget, self._price, self.weights, self.settings.equal_power, observations)
        return observations.reshape(-1, self.layout.observation_size)

    def _transmit(self, slot: Slot, weights: Floats) -> Info:
        blocks, layer, users = self.blocks, self.physical_layer, slot.action
        sent = layer.send(layer.plan(users, self._reports, 0, slot.weights, slot.cap))
        budget = sent["power"].sum(1)
        clear = self._sinr_over_snr(budget)
        known, true = blocks.known[:, blocks.known_at, None] * clear, blocks.true_gain * clear[:, 0]
        slot = layer.plan(users, known, 0, slot.weights, budget)
        if layer.compiled_rule and self.layout.action.names_users:
            sent = layer.send(slot)
        info = layer.receive(slot, sent, None if blocks.estimates is None else true, weights)
        self._budget, self._price, self._met_gain = budget, np.zeros(budget.shape), true
        receiver = slot.noise_power, self.settings.sic_residual
        add_prices(blocks.drawn, blocks.true_at, true, info["power"], weights, receiver, self._price)
        return info

    def _move_on(self, rewards: Floats, info: Info, generators: Generators) -> tuple[Floats, Info]:
        super()._move_on(rewards, info, self._children.of(generators))
        self._update_reports()
        joined = self._by_network(info | {"cell_reward": rewards})
        return joined["cell_reward"].sum(1) / self.cells, joined

    def blank_info(self) -> Info:
        return self._by_network(super().blank_info() | {"cell_reward": np.zeros(self.size)})

    def summarise(self, totals: Mapping[str, Floats]) -> Info:
        """The mean over cells of each cell's figure."""
        by_cell = type(totals)(
            {
                name: each.reshape(self.size, *each.shape[2:])
                for name, each in totals.items()
                if name != "reward"
            }
        )  # type: ignore[call-arg]
        by_cell["reward"] = by_cell["cell_reward"]  # type: ignore[index]
        return {name: each.mean(1) for name, each in self._by_network(self.task.summarise(by_cell)).items()}

    def network_gain(self) -> Floats:
        """Return the true gains (networks, cell, user, site, subcarrier) of the coming slot."""
        self._require_visible("network_gain")
        shape = -1, self.cells, self.layout.n_users, self.cells, self.layout.n_subcarriers
        return self.blocks.drawn[:, self.blocks.true_at].reshape(shape).copy()

    @property
    def known_gain(self) -> Floats:
        return self._reports[:, 0]

    @property
    def met_gain(self) -> Floats:
        return self._met_gain

    def _update_reports(self) -> None:
        """Count the interference of the last slot's powers into the coming slot's reports."""
        self._reports = self.blocks.known[:, self.blocks.known_at, None] * self._sinr_over_snr(self._budget)

    def _sinr_over_snr(self, budget: Floats) -> Floats:
        clear = np.empty((self.size, 1, self.layout.n_users, self.layout.n_subcarriers))
        clearness(self.blocks.drawn, self.blocks.true_at, budget, self._noise_power, clear)
        return clear

    def _by_network(self, info: Info) -> Info:
        return {name: np.reshape(each, (-1, self.cells, *np.shape(each)[1:])) for name, each in info.items()}
