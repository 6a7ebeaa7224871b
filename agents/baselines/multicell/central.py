"""A baseline for networks that sees every gain, and sets all cells' levels together."""

import math
from typing import Any, ClassVar, NamedTuple

import numpy as np

from noma_gym import InputError
from noma_gym.actions.caps import UNCAPPED
from noma_gym.kernels import inner_kernel, kernel, over_rows, subkernel
from noma_gym.solvers.core.chains import falling_order
from noma_gym.solvers.core.layers import capacity, crossing
from noma_gym.utils.types import Floats, Ints

from .power_caps import NetworkAgent, level_budgets, level_options, with_levels

MAX_SWEEPS = 4
WMMSE_STEPS = 10


class Central(NetworkAgent):
    """Maximises the network's weighted sum-rate on each subcarrier, by coordinate ascent on the levels.

    The ascent starts twice, and the better end is kept: from the last slot's levels, and from the powers
    of WMMSE (Shi, Razaviyayn, Luo and He, 2011) rounded to levels. SCUS then picks each cell's users under
    the interference that will result.
    """

    reads_true_state = True
    reads_batches = True
    needs_all_cells = True
    sweeps: ClassVar[int] = MAX_SWEEPS  # with 0, only WMMSE runs
    wmmse_steps: ClassVar[int] = WMMSE_STEPS  # with 0, only the ascent runs

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        layout, (rows, _), settings = self.layout, observations.shape, self.settings
        gain = self._network_gain(rows // layout.n_cells) / settings.noise_power
        weights = layout.decode(observations)[1]
        budgets = np.ascontiguousarray(level_budgets(layout)[:, :UNCAPPED])
        levels = abs(np.sqrt(layout.neighbours(observations)[0])[..., None] - np.sqrt(budgets)).argmin(-1)
        effort = self.sweeps, self.wmmse_steps, settings.max_multiplexed > 1
        over_rows(_set_levels, len(gain), 100 * gain[0].size, gain, weights, budgets, effort, levels)
        power = budgets[np.arange(layout.n_subcarriers), levels].reshape(len(gain), layout.n_cells, -1)
        others = (1 - np.eye(layout.n_cells))[:, None, :, None]
        with np.errstate(divide="ignore"):
            noise = (1 + np.einsum("bcksn,bsn->bckn", gain * others, power)) / np.einsum("bckcn->bckn", gain)
        noise = np.ascontiguousarray(noise).reshape(rows, layout.n_users, -1)
        return with_levels(level_options(layout, noise, weights)[1], levels)

    def _network_gain(self, networks: int) -> Floats:
        inner = getattr(self.env, "unwrapped", self.env)
        is_native = hasattr(type(inner), "network_gain")
        gains: Any = inner.network_gain if is_native else inner.get_attr("network_gain")
        gains = np.reshape(gains, (-1, *np.shape(gains)[-4:]))
        if len(gains) != networks:
            raise InputError(
                f"central got observations of {networks} networks, but its environment has {len(gains)}. "
                "Give it all the current observations of the environment that it was made for."
            )
        return np.asarray(gains)


class Carrier(NamedTuple):
    """One subcarrier of one network. Gains are over the noise power, and users in order of falling weight."""

    gain: Floats  # (cells, K, sites)
    weights: Floats  # (cells, K)
    budgets: Floats  # (levels,)
    pairs: bool  # whether two users may share it
    heard: Floats  # (cells, K) 1 + interference
    front: Floats  # (2, K) work space


@kernel
def _set_levels(
    start: int,
    stop: int,
    gain: Floats,
    weights: Floats,
    budgets: Floats,
    effort: tuple[int, int, bool],
    levels: Ints,
) -> None:
    (_, cells, n_users, _, n_subcarriers), (sweeps, wmmse_steps, pairs) = gain.shape, effort
    own, sorted_weights = np.empty((cells, n_users, cells)), np.empty((cells, n_users))
    heard, front, order = (
        np.empty((cells, n_users)),
        np.empty((2, n_users)),
        np.empty((cells, n_users), np.int64),
    )
    previous, from_wmmse = np.empty(cells, np.int64), np.empty(cells, np.int64)
    for network in range(start, stop):
        for cell in range(cells):
            for rank, user in enumerate(falling_order(weights[network * cells + cell])):
                order[cell, rank], sorted_weights[cell, rank] = user, weights[network * cells + cell, user]
        for n in range(n_subcarriers):
            for cell in range(cells):
                previous[cell] = levels[network * cells + cell, n]
                for rank in range(n_users):
                    for site in range(cells):
                        own[cell, rank, site] = gain[network, cell, order[cell, rank], site, n]
            carrier, best = Carrier(own, sorted_weights, budgets[n], pairs, heard, front), previous
            value = _ascend(carrier, previous, sweeps) if sweeps else -np.inf
            if wmmse_steps:
                _wmmse(carrier, wmmse_steps, from_wmmse)
                best = from_wmmse if _ascend(carrier, from_wmmse, sweeps) > value else previous
            for cell in range(cells):
                levels[network * cells + cell, n] = best[cell]


@inner_kernel
def _ascend(carrier: Carrier, levels: Ints, sweeps: int) -> float:
    """Change one cell's level at a time while that raises the network's value, and return that value."""
    for cell in range(levels.size):
        for user in range(carrier.heard.shape[1]):
            carrier.heard[cell, user] = 1.0
            for site in range(levels.size):
                carrier.heard[cell, user] += (
                    (site != cell) * carrier.gain[cell, user, site] * carrier.budgets[levels[site]]
                )
    best, settled = _value(carrier, levels), 0
    for turn in range(sweeps * levels.size):
        site = turn % levels.size
        first = chosen = levels[site]
        for level in range(carrier.budgets.size):
            if level != first:
                _move(carrier, levels, site, level)
                value = _value(carrier, levels)
                if value > best * (1.0 + 1e-9):
                    best, chosen = value, level
        _move(carrier, levels, site, chosen)
        settled = settled + 1 if chosen == first else 1
        if settled == levels.size:
            break
    return best


@inner_kernel
def _move(carrier: Carrier, levels: Ints, site: int, level: int) -> None:
    change, levels[site] = carrier.budgets[level] - carrier.budgets[levels[site]], level
    for cell in range(levels.size):
        for user in range(carrier.heard.shape[1] if cell != site else 0):
            carrier.heard[cell, user] = max(
                carrier.heard[cell, user] + change * carrier.gain[cell, user, site], 1.0
            )


@inner_kernel
def _value(carrier: Carrier, levels: Ints) -> float:
    """Return the sum over cells of the best weighted rate of one user or a pair."""
    total, weight, noise = 0.0, carrier.front[0], carrier.front[1]
    for cell in range(levels.size):
        power, size, record, best = carrier.budgets[levels[cell]], 0, 0.0, 0.0
        for user in range(weight.size):
            worth = carrier.weights[cell, user] * carrier.gain[cell, user, cell]
            if worth > record * carrier.heard[cell, user]:  # otherwise a heavier user values every layer more
                weight[size] = carrier.weights[cell, user]
                noise[size] = carrier.heard[cell, user] / carrier.gain[cell, user, cell]
                record, size = weight[size] / noise[size], size + 1
        for top in range(size):
            alone = weight[top] * capacity(power / noise[top])
            best = max(best, alone)
            for low in range(top + 1, size if carrier.pairs else 0):
                height = crossing(weight[low], noise[low], weight[top], noise[top])
                if 0.0 < height < power:
                    best = max(
                        best,
                        alone
                        + weight[low] * capacity(height / noise[low])
                        - weight[top] * capacity(height / noise[top]),
                    )
        total += best
    return total


@subkernel
def _wmmse(carrier: Carrier, steps: int, levels: Ints) -> None:
    """Set `levels` by WMMSE from full power. Each step serves each cell's best user, then updates powers."""
    cells, gain, budgets = levels.size, carrier.gain, carrier.budgets
    power, served = np.full(cells, budgets[-1]), np.zeros(cells, np.int64)
    pull, cost = np.empty(cells), np.empty(cells)
    for _ in range(steps):
        for cell in range(cells):
            best, pull[cell], cost[cell] = 0.0, 0.0, 0.0
            for user in range(gain.shape[1]):
                heard, signal = 1.0, gain[cell, user, cell] * power[cell]
                for site in range(cells):
                    heard += (site != cell) * gain[cell, user, site] * power[site]
                weight = carrier.weights[cell, user]
                value = weight * capacity(signal / heard)
                if value > best:  # the weight times its MSE weight times the receiver's gain, once and twice
                    best, served[cell] = value, user
                    pull[cell] = weight * gain[cell, user, cell] * math.sqrt(power[cell]) / heard
                    cost[cell] = weight * signal / (heard * (heard + signal))
        for site in range(cells):
            total = 1e-300
            for cell in range(cells):
                total += cost[cell] * gain[cell, served[cell], site]
            power[site] = min(max((pull[site] / total) ** 2, budgets[0]), budgets[-1])
    for cell in range(cells):
        levels[cell] = 0
        while (
            levels[cell] + 1 < budgets.size
            and power[cell] ** 2 > budgets[levels[cell]] * budgets[levels[cell] + 1]
        ):
            levels[cell] += 1
