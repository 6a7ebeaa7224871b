"""The stored model of a task from a notebook may name this module. Import from `noma_gym.kernels`."""

from .kernels.draws import draw

__all__ = ["draw"]
