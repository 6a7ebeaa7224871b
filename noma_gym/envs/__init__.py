"""The single and the vector environment, both over one batched simulation."""

from .single import NomaEnv
from .vector import NomaVectorEnv

__all__ = ["NomaEnv", "NomaVectorEnv"]
