"""Programs import `plot_learning` from here. It is defined in `plots`."""

from .plots.learning import plot_learning

__all__ = ["plot_learning"]
