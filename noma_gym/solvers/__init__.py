"""The solvers, which return an `Allocation` for one slot's `Problem`, and the bounds on each task's score.

K is the number of users, N that of subcarriers, and M the most users on one subcarrier. Powers are in W,
and rates in bit/s.
"""

from .deadline_bound import DeadlineBound, deadline_bound
from .energy import EnergyAllocation, energy_power
from .fairness_bound import FairnessBound, fairness_bound
from .ftpc import ftpc
from .jspa import jspa
from .lddp import lddp
from .max_min import MaxMinAllocation, MaxMinOptimum, max_min_pairing, max_min_power
from .mcpc import mcpc
from .min_rate import UtilityAllocation, min_rate_power
from .optimal import optimal
from .pairing_bound import PairingBound, pairing_bound
from .scpc import scpc
from .scus import scus
from .uplink.bound import uplink_bound
from .uplink.greedy import uplink_greedy
from .uplink.power import UplinkAllocation, uplink_power
from .uplink.search import uplink_search
from .utility_bound import EnergyOptimum, UtilityBound, energy_bound, energy_optimum, min_rate_bound

__all__ = [
    "DeadlineBound",
    "EnergyAllocation",
    "EnergyOptimum",
    "FairnessBound",
    "MaxMinAllocation",
    "MaxMinOptimum",
    "PairingBound",
    "UplinkAllocation",
    "UtilityAllocation",
    "UtilityBound",
    "deadline_bound",
    "energy_bound",
    "energy_optimum",
    "energy_power",
    "fairness_bound",
    "ftpc",
    "jspa",
    "lddp",
    "max_min_pairing",
    "max_min_power",
    "mcpc",
    "min_rate_bound",
    "min_rate_power",
    "optimal",
    "pairing_bound",
    "scpc",
    "scus",
    "uplink_bound",
    "uplink_greedy",
    "uplink_power",
    "uplink_search",
]
