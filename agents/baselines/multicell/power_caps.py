"""Baselines for networks that decide from each cell's own observation."""

from typing import ClassVar

import numpy as np

from noma_gym.actions.caps import UNCAPPED
from noma_gym.channels.grid import grid_of
from noma_gym.kernels import kernel, over_rows
from noma_gym.layout.network import NetworkLayout
from noma_gym.problem import Normalised, Radio
from noma_gym.solvers.core.chains import GROUND, best_chains, build_chains, chain_value
from noma_gym.solvers.core.layers import slot_problem
from noma_gym.solvers.optimal import NODE_LIMIT, TOLERANCE, solve_priced
from noma_gym.tasks import Task
from noma_gym.utils.types import Bools, Floats, Ints

from ...agent import Agent
from ...utils.seeds import VALIDATION_START
from ..compiled import Batch, name_users

# These two, and the low level of soft reuse, did best on validation seeds.
OTHERS = 3.0
REACH = 10**0.55

MEASURED_PAIRS, SAMPLING_ERROR = 10_000, 0.05  # of `steadiness`, which counts as 0 under that error


def level_budgets(layout: NetworkLayout) -> Floats:
    """Return each level's power (N, levels) in W. An uncapped subcarrier counts as twice an equal share."""
    return np.minimum(layout.level_caps, 2 * layout.task.settings.equal_power)


def level_options(layout: NetworkLayout, noise: Floats, weights: Floats) -> tuple[Floats, Ints]:
    """Run SCUS at each level. Return the values (rows, N, levels) and the users (rows, N, levels, M).

    Values are in nat/s/Hz, with the cell's largest weight counted as 1, as in the observed prices.
    """
    budgets, radio = np.ascontiguousarray(level_budgets(layout).T), layout.task.settings.radio
    values = np.zeros((len(noise), *budgets.shape[::-1]))
    users = np.full((*values.shape, layout.max_multiplexed), layout.n_users)
    weights = weights / np.maximum(weights.max(1, keepdims=True), 1e-300)
    radio = radio._replace(bandwidth=np.ones(layout.n_subcarriers))
    over_rows(_options, len(noise), 10 * noise[0].size, (noise, weights), radio, budgets, values, users)
    return values, users


def with_levels(users: Ints, levels: Ints) -> Ints:
    """Build the cells' actions from the users of `level_options` and the chosen levels (rows, N)."""
    chosen = np.take_along_axis(users, levels[:, :, None, None], 2)
    return np.hstack([chosen.reshape(len(levels), -1), levels])


class NetworkAgent(Agent):
    """The base class of network baselines. `decide` returns each cell's users and then its levels."""

    uses_weights = True
    solves_downlink = True
    needs_network = True
    layout: NetworkLayout


class SoftReuse(NetworkAgent):
    """Each cell keeps a fixed third of the band at an equal share of the power, and the rest 5 dB lower."""

    needs_all_cells = True
    low_level: ClassVar[int] = 3

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout = self.layout
        colour = grid_of(layout.n_cells).steps @ [1, -1]
        is_high = (colour[:, None] + np.arange(layout.n_subcarriers)) % 3 == 0
        levels = np.tile(
            np.where(is_high, UNCAPPED - 1, self.low_level), (len(observations) // layout.n_cells, 1)
        )
        return with_levels(level_options(layout, *layout.decode(observations)[:2])[1], levels)


def level_costs(layout: NetworkLayout, observations: Floats) -> Floats:
    """Estimate the cost (rows, N, levels) to the neighbours of moving from the last power to each level.

    The price is the slope at the last power. It falls with the power, as a victim's rate does if it hears
    `OTHERS` times as much from elsewhere.
    """
    (last, price), budgets = layout.neighbours(observations), level_budgets(layout)
    last = np.maximum(last, 0.01 * layout.task.settings.equal_power)[..., None]
    return np.asarray(
        price[..., None] * (1 + OTHERS) * last * np.log((budgets / last + OTHERS) / (1 + OTHERS))
    )


def within_reach(layout: NetworkLayout, observations: Floats) -> Bools:
    """Return a mask (rows, N, levels) of the levels that are at most one step from the last power."""
    budgets = level_budgets(layout)
    last = np.clip(layout.neighbours(observations)[0], budgets[:, 0], budgets[:, UNCAPPED - 1])[..., None]
    return np.asarray((budgets <= REACH * last) & (budgets * REACH >= last))


def steadiness(task: Task) -> float:
    """Measure how much of a gain is still there a slot later, from 0 to 1, on validation seeds.

    It is 1 - E[(g - g')^2] / 2, with gains over their mean. That is the correlation of the two under Rayleigh
    fading, and it is higher where a steady path keeps the gain near its mean.
    """
    settings, channel = task.settings, task.make_channel()
    networks = -(-MEASURED_PAIRS // (settings.n_cells * settings.n_users * settings.n_subcarriers))
    generators = np.random.default_rng(VALIDATION_START).spawn(networks * settings.n_cells)
    channel.number_episodes(None)
    channel.begin(generators)
    gain = channel.own_gains(channel.gains(generators, 0, 3))  # type: ignore[attr-defined]
    if gain.shape[1] == 1:
        return 1.0
    relative = gain / np.maximum(channel.mean_gains(gain), 1e-300)[:, None, :, None]
    measured = 1 - float(np.mean(np.diff(relative, axis=1) ** 2)) / 2
    return measured if measured > SAMPLING_ERROR else 0.0


class Pricing(NetworkAgent):
    """Each subcarrier takes the level with the most value, less its cost at the neighbours' reported price.

    These are the interference prices of Huang, Berry and Honig (2006). A price is one slot old, so it counts
    only as far as the fading stays alike. It holds only near the last power, and all cells move at once, so
    a level moves by at most one step in a slot, unless the price is slight. The users are those of the
    cell's optimum under the caps, so where no price counts this is `optimal`.

    A cell that gets less than `least_value` ignores the prices. Its rates fall almost in proportion to its
    power, which costs more fairness than one slot's weights show.
    """

    caution: ClassVar[float] = 0.5  # a price is multiplied by the channel's `steadiness` to this power
    slight_price: ClassVar[float] = 0.3  # in weighted nat/s/Hz for an equal share of the power
    least_value: ClassVar[float] = 0.3  # in weighted nat/s/Hz, as a mean over subcarriers at that power

    _task: Task | None = None  # the one whose `_steadiness` was measured
    _steadiness: float

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout, levels = self.layout, self.levels(observations)
        noise, weights, _ = layout.decode(observations)
        caps = layout.level_caps[np.arange(layout.n_subcarriers), levels]
        users = np.full((*levels.shape, layout.max_multiplexed), layout.n_users)
        batch = Batch(users, noise, weights, self.settings.radio)
        over_rows(_best_under_caps, len(noise), 10 * noise[0].size, batch, caps, NODE_LIMIT)
        return np.hstack([users.reshape(len(levels), -1), levels])

    def levels(self, observations: Floats) -> Ints:
        """Choose the level (rows, N) of each subcarrier, from the cells' `observations` (rows, size)."""
        layout, settings = self.layout, self.settings
        if layout.task is not self._task:
            self._task, self._steadiness = layout.task, steadiness(layout.task)
        noise, weights, _ = layout.decode(observations)
        values = level_options(layout, noise, weights)[0]
        can_spare = values[..., UNCAPPED - 1].mean(1, keepdims=True) > self.least_value
        trust = can_spare * self._steadiness**self.caution
        surplus = values - trust[..., None] * level_costs(layout, observations)
        is_slight = trust * layout.neighbours(observations)[1] * settings.equal_power < self.slight_price
        is_allowed = within_reach(layout, observations) | is_slight[..., None]
        return np.asarray(np.where(is_allowed, surplus, -np.inf).argmax(-1))


@kernel
def _best_under_caps(start: int, stop: int, batch: Batch, caps: Floats, limit: int) -> None:
    bandwidth, _, total_power, places = batch.radio
    for row in range(start, stop):
        problem = Normalised(batch.noise[row], batch.weights[row], bandwidth, caps[row], total_power, places)
        name_users(batch.users[row], solve_priced(problem, 0.0, TOLERANCE, limit)[0])


@kernel
def _options(
    start: int,
    stop: int,
    slots: tuple[Floats, Floats],
    radio: Radio,
    budgets: Floats,
    values: Floats,
    users: Ints,
) -> None:
    (noise, weights), chosen = slots, np.empty(budgets.shape[1], np.int64)
    for row in range(start, stop):
        chains, _ = build_chains(slot_problem(noise[row], weights[row], radio))
        for level in range(len(budgets)):
            best_chains(chains, budgets[level], chosen)
            for n in range(chosen.size):
                chain, place = chosen[n], 0
                if chain != GROUND:
                    values[row, n, level] = chain_value(chains.links[chain], budgets[level, n])
                while chain != GROUND:
                    users[row, n, level, place] = chains.links[chain].user
                    chain, place = chains.links[chain].below, place + 1
