"""Holds an array as it was found, with what its source says about its axes."""

from typing import NamedTuple

from ..utils.types import Array, Bools


class Found(NamedTuple):
    """An array whose axes are not yet arranged."""

    values: Array
    cells: int = 0  # so many of the first axes run over MATLAB's cells or structs
    dimensions: tuple[str, ...] = ()  # the source's own name for each axis, as xarray and netCDF give them
    mask: Bools | None = None  # true where a masked array hides a value
