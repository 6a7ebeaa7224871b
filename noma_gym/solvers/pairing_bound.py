"""A ceiling on the utility under minimum rates, for equal weights and each user on at most one subcarrier.

With equal weights, only a subcarrier's strongest user gets more than its minimum. A user whose weaker
neighbours get a nat/s/Hz in all needs the power e exp(a) (exp(x) - 1) for x nat/s/Hz of its own. Let each
user choose a for itself, and put a price on that choice and on the power. The value of a user then depends
only on its subcarrier and its rank there, so the best total is one linear assignment. That total bounds the
utility at any prices (Lagrangian relaxation), so the bound holds wherever the search for them stops.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..problem import LN2, Normalised, Problem
from ..utils.errors import InputError
from ..utils.limits import check_memory
from ..utils.types import Bools, Floats, Ints
from .core.assignment import best_assignment
from .interior.utility import Demand
from .min_rate import PENALTY, with_demand

MAX_ASSIGNMENTS = 100  # the search for prices stops after about so many
NO_PATH = 1e120  # W of noise over gain; anything under infinity keeps the bound true
MAX_NATS = 300.0  # nat/s/Hz that no problem can reach
ROUNDING = 1e-12  # the bound is raised by this share of its terms


class PairingBound(float):
    """A utility in bit/s that no assignment and no powers exceed.

    Attributes:
        selection: a mask (K, N) of the assignment that was best at the bound's prices. It is a good one,
            and often the best.
    """

    selection: Bools

    @property
    def upper_bound(self) -> float:
        """The bound as a plain float."""
        return float(self)


def pairing_bound(problem: Problem, min_rate: ArrayLike, shortfall_penalty: float = PENALTY) -> PairingBound:
    """Bound the utility that `min_rate_power` can reach with each user on at most one subcarrier.

    Args:
        problem: the slot to bound. Its weights must all be equal.
        min_rate: the rate that a user asks for, in bit/s, as one value or (K,). With 0, the utility is the
            weighted sum-rate.
        shortfall_penalty: what a bit/s below the minimum costs, in the unit of the weights.

    Returns:
        The bound in bit/s, as a float that also has a `selection`.
    """
    arrays, demand = with_demand(problem, min_rate, shortfall_penalty)
    if np.ptp(problem.weights):
        raise InputError(
            f"The weights run from {problem.weights.min():g} to {problem.weights.max():g}, and this bound is "
            "proven only for equal ones. Pass the same weight for every user."
        )
    users, bound = lowest_pairing_bound(arrays, demand)
    found = PairingBound(bound / LN2)
    found.selection = (users == np.arange(problem.n_users)[:, None, None]).any(2)
    return found


def lowest_pairing_bound(problem: Normalised, demand: Demand) -> tuple[Ints, float]:
    """Return the users (N, places) at the best prices found, and their bound in nat/s."""
    check_memory(
        400 * problem.noise.size * problem.places,
        f"Bounding {len(problem.noise):,} users in {problem.cap.size * problem.places:,} places",
        "Lower n_users, n_subcarriers or max_multiplexed.",
    )
    relaxed = _Relaxation(problem, demand)
    options = {"maxfun": MAX_ASSIGNMENTS, "ftol": 1e-7, "gtol": 1e-7}
    scipy.optimize.minimize(
        relaxed.at, relaxed.start, jac=True, method="L-BFGS-B", bounds=relaxed.limits, options=options
    )
    return relaxed.users, relaxed.lowest * relaxed.unit - demand.penalty * demand.min_rate.sum()


class _Relaxation:
    """The bound as a function of the prices. It remembers the lowest value that it has given.

    The prices are the logarithm of that of a W; a surcharge (N,) for each cap, as a share of that; and the
    price (N, places) of a, the rate of the weaker users. Place 0 is the strongest user's. Values are in
    `unit`, and leave out the penalty that all users would pay with no rate at all.
    """

    def __init__(self, problem: Normalised, demand: Demand) -> None:
        n_subcarriers, places = self.shape = problem.cap.size, problem.places
        worth = problem.weights[0] or demand.penalty or 1.0
        self.problem, self.unit = problem, worth * problem.bandwidth.mean()
        self.weight, self.penalty = problem.weights[0] / worth, demand.penalty / worth
        self.width = (problem.bandwidth / problem.bandwidth.mean())[:, None]
        self.noise = np.minimum(problem.noise, NO_PATH)[:, :, None]
        self.minimum = np.minimum(demand.min_rate[:, None] / problem.bandwidth, MAX_NATS)[:, :, None]
        self.most_own = np.where(np.arange(places) == 0, MAX_NATS, self.minimum)
        self.most_weaker = np.minimum(
            self.minimum.max(0) * np.arange(places)[::-1], np.log1p(problem.cap[:, None] / self.noise)
        )
        level = np.log(problem.total_power / n_subcarriers + self.noise.min())
        weaker = np.zeros(self.shape)
        weaker[:, 0] = self.weight  # at which the strongest user is paid for the whole subcarrier's rate
        self.start = np.hstack([-level, np.zeros(n_subcarriers), weaker.ravel()])
        surcharges = [(0.0, 1e12 if cap < problem.total_power else 0.0) for cap in problem.cap]
        self.limits = [(-level - 40.0, -level + 40.0), *surcharges, *[(0.0, 1e12)] * weaker.size]
        self.lowest, self.users = np.inf, np.full(self.shape, len(self.noise))

    def at(self, prices: Floats) -> tuple[float, Floats]:
        """Return the bound at these `prices`, and its slope in each."""
        cap, total_power = self.problem.cap, self.problem.total_power
        watt, surcharge = np.exp(prices[0]), prices[1 : 1 + cap.size]
        tables = self._best_rates(watt * (1 + surcharge[:, None]), prices[1 + cap.size :].reshape(self.shape))
        users = best_assignment(tables[0])
        n, place = np.nonzero(users < len(self.noise))
        value, power, weaker, own = taken = np.zeros((len(tables), *self.shape))
        taken[:, n, place] = tables[:, users[n, place], n, place]
        bound = (value.sum() + watt * (total_power + surcharge @ cap)) * (1 + ROUNDING)
        if bound < self.lowest:
            self.lowest, self.users = bound, users
        spare = watt * (cap - power.sum(1))
        true_weaker = own.sum(1, keepdims=True) - own.cumsum(1)
        by_watt = watt * (total_power - power.sum()) + surcharge @ spare
        return bound, np.hstack([by_watt, spare, (self.width * (weaker - true_weaker)).ravel()])

    def _best_rates(self, watt: Floats, of_weaker: Floats) -> Floats:
        """Return the value, the power, a and x (4, K, N, places) of each user's best choice in each place.

        For a given a + x the value is convex in a on either side of the minimum rate. So at its best, a is
        at one of its ends, or x is the minimum. The value is concave along each of those three lines.
        """
        cost = watt * self.noise / self.width
        slope = self.weight - (of_weaker.cumsum(1) - of_weaker)  # x counts as a for the stronger users
        weaker, own = np.zeros((2, 3, *self.most_weaker.shape))
        weaker[1], own[2] = self.most_weaker, self.minimum
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            weaker[2] = np.fmin(np.fmax(np.log(of_weaker / (cost * np.expm1(self.minimum))), 0.0), weaker[1])
            low, high = (np.log(np.maximum(slope + more, 0.0) / cost) for more in (0.0, self.penalty))
            own[:2] = np.clip(self.minimum, low - weaker[:2], high - weaker[:2]).clip(0.0, self.most_own)
            power = self.noise * np.exp(weaker) * np.expm1(own)
            earned = slope * own + self.penalty * np.minimum(own, self.minimum) + of_weaker * weaker
            choices = np.stack([self.width * earned - watt * power, power, weaker, own])
        return np.take_along_axis(choices, choices[0].argmax(0)[None, None], 1)[:, 0]
