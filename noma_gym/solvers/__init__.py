"""Solvers of one slot's `Problem`. Each returns an `Allocation`."""

from .fairness_bound import FairnessBound, fairness_bound
from .ftpc import ftpc
from .jspa import jspa
from .lddp import lddp
from .mcpc import mcpc
from .optimal import optimal
from .scpc import scpc
from .scus import scus

__all__ = ["FairnessBound", "fairness_bound", "ftpc", "jspa", "lddp", "mcpc", "optimal", "scpc", "scus"]
