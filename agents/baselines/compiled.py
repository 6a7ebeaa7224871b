"""The base class of baselines that decide for a whole batch in one compiled call."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from noma_gym.kernels import kernel, over_rows, subkernel
from noma_gym.problem import Normalised, Radio
from noma_gym.solvers.core.layers import slot_problem
from noma_gym.utils.types import Array, Floats, Ints

from ..agent import Agent

# A kernel, followed by the arguments that it takes after the batch.
KernelCall = tuple[Callable[..., None], *tuple[object, ...]]


class Batch(NamedTuple):
    """The slots that a kernel decides, and the array into which it writes the users."""

    users: Ints  # (batch, N, places), with every place empty at first
    noise: Floats  # (batch, K, N)
    weights: Floats  # (batch, K)
    radio: Radio


class CompiledAgent(Agent):
    """Calls `kernel(start, stop, batch, *arguments)` on spans of the rows, to fill `batch.users`."""

    uses_weights = True
    solves_downlink = True
    ignores_pairing = True
    cost: ClassVar[int] = 1  # a decision's time in environment steps, which determines when threads are used

    @abstractmethod
    def call(self, features: Floats) -> KernelCall:
        """Return the kernel and its extra arguments, given the observed `features` (batch, K, F)."""

    def read(self, observations: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the kernel's noise over gain, weights and features, in the form of `Layout.decode`."""
        return self.layout.decode(observations)

    def decide(self, observations: Floats, deterministic: bool) -> Ints:
        noise, weights, features = self.read(observations)
        rows, n_users, n_subcarriers = noise.shape
        users = np.full((rows, n_subcarriers, self.settings.radio.places), n_users)
        function, *arguments = self.call(features)
        work = self.cost * n_users * n_subcarriers
        over_rows(function, rows, work, Batch(users, noise, weights, self.settings.radio), *arguments)
        spare = self.layout.max_multiplexed - users.shape[2]
        return np.pad(users, ((0, 0), (0, 0), (0, spare)), constant_values=n_users) if spare else users


@subkernel
def problem_of(batch: Batch, row: int) -> Normalised:
    return slot_problem(batch.noise[row], batch.weights[row], batch.radio)


@kernel
def name_users(users: Ints, power: Array) -> None:
    """Write into `users` (N, places) the users who have a positive `power` (K, N) on each subcarrier."""
    for n in range(power.shape[1]):
        place = 0
        for user in range(power.shape[0]):
            if power[user, n] > 0:
                users[n, place] = user
                place += 1
