"""The stored model of a task from a notebook may name this module. Import from `noma_gym.kernels`."""

from .kernels.threads import over_rows, thread_count

__all__ = ["over_rows", "thread_count"]
