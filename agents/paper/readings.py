"""The ways to read what the paper leaves open: its cell, its first average rate, and FTPC's ranking."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from noma_gym.channels import Cell
from noma_gym.envs import NomaVectorEnv
from noma_gym.kernels import Generators, draw
from noma_gym.utils.types import Floats

from ..scenario.scenario import Scenario


class ShadowedPerSubcarrier(Cell):
    def begin(self, generators: Generators) -> None:
        super().begin(generators)
        self.mean_gain *= 10 ** (self.shadowing_db / 10)  # takes the users' own shadowing out again
        normals = draw(generators, Generator.standard_normal, 1, *self.fading.shape)
        self.shadows = 10 ** (self.settings.shadowing_db * normals / 10)

    def gains(self, generators: Generators, first_slot: int, slots: int) -> Floats:
        return super().gains(generators, first_slot, slots) * self.shadows


class UniformInDistance(Cell):
    def distances(self, uniform: Floats) -> Floats:
        return self.settings.min_distance + (self.settings.cell_radius - self.settings.min_distance) * uniform


class CellReading(NamedTuple):
    model: type[Cell] = Cell
    radius: float = 250.0

    def make(self, env: str, seed: int, episodes: int, **keywords: object) -> NomaVectorEnv:
        """Make environments in this cell, and reset them to the seeds from `seed` on."""
        envs = Scenario(env, {"cell_radius": self.radius, **keywords}).make(episodes)
        envs.simulation.channel = self.model(envs.settings)
        envs.reset(seed=seed)
        return envs


DEFAULT = "our defaults"
FAR_CELL = CellReading(radius=4_000.0)
CELLS = {
    DEFAULT: CellReading(),
    "shadowing per subcarrier": CellReading(ShadowedPerSubcarrier),
    "users uniform in distance": CellReading(UniformInDistance),
    "500 m as the radius": CellReading(radius=500.0),
}


def _in_turn(snr: Floats, weights: Floats, slot: int) -> Floats:
    _, n_users, n_subcarriers = snr.shape
    waiting = (np.arange(n_users)[:, None] - slot * n_subcarriers - np.arange(n_subcarriers)) % n_users
    return np.broadcast_to(-waiting, snr.shape).astype(np.float64)


# How FTPC may rank users: scores (batch, K, N) from the SNR (batch, K, N), weights (batch, K, 1) and slot.
BEST_RANKING = "weighted rate"
RANKINGS: dict[str, Callable[[Floats, Floats, int], Floats]] = {
    BEST_RANKING: lambda snr, weights, slot: weights * np.log1p(snr),
    "gain": lambda snr, weights, slot: snr,
    "weight times gain": lambda snr, weights, slot: weights * snr,
    "weight alone": lambda snr, weights, slot: np.broadcast_to(weights, snr.shape),
    "taking turns": _in_turn,
}
