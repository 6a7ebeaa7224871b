"""Programs import `sweep_figure` from here. It is defined in `plots`."""

from .plots.sweep import sweep_figure

__all__ = ["sweep_figure"]
