"""HDF5 files. A plain one keeps the order of axes that h5py shows; MATLAB's go to their own reader."""

from pathlib import Path
from typing import Any

from ..found import Found
from .matlab import SAVE_AS_V7, dataset_values, holds_numbers, own_members, read_v73
from .variables import NO_NUMBERS, Numbers, RefusalError, Unreadable, Variables, choose, fields

SIGNATURE, SMALLEST_USER_BLOCK = b"\x89HDF", 512


def is_hdf5(path: Path) -> bool:
    """Whether the signature stands at the start, or after a user block of 512, 1024, 2048, ... bytes."""
    with path.open("rb") as file:
        offset = 0
        while start := file.read(len(SIGNATURE)):
            if start == SIGNATURE:
                return True
            offset = file.seek(2 * offset or SMALLEST_USER_BLOCK)
    return False


def read_hdf5(path: Path, key: str | None) -> Found:
    import h5py

    with path.open("rb") as stored:
        says_matlab = stored.read(10) == b"MATLAB 7.3"
    with h5py.File(path, "r") as file:
        members = own_members(file)
        marks = {name for each in (file, *members.values()) for name in each.attrs}
        if says_matlab or "MATLAB_class" in marks:
            return read_v73(members, key)
        if "OCTAVE_NEW_FORMAT" in marks:
            raise RefusalError(f"it is in the format of Octave's save -hdf5. {SAVE_AS_V7}.")
        if path.suffix.lower() == ".mat":
            raise RefusalError(
                "it is HDF5 but not MATLAB's, so its axis order is unknown. Save it with NumPy."
            )
        variables = fields({name: _stored(each) for name, each in members.items()}, separator="")
        return choose(variables, None if key is None else str(key).strip("/").replace("/", "."))


def _stored(item: Any) -> Variables:
    import h5py

    if "pandas_type" in item.attrs:
        raise RefusalError(
            "pandas wrote it, in a form that may hold pickles. If you trust it, pass the frame from "
            "pandas.read_hdf as the channels."
        )
    if isinstance(item, h5py.Group):
        return fields({name: _stored(each) for name, each in own_members(item).items()})
    if not getattr(item, "shape", None):
        return {"": NO_NUMBERS}
    if item.is_virtual or item.external:
        return {"": Unreadable("kept in another file", True)}
    if {"scale_factor", "add_offset"} & set(item.attrs):  # netCDF's packing
        return {"": Unreadable("packed with a scale factor", True)}
    if holds_numbers(item):
        return {"": Numbers(item.shape, lambda: dataset_values(item), dimensions=_dimensions(item))}
    return {"": Unreadable("records", True) if item.dtype.names else NO_NUMBERS}


def _dimensions(dataset: Any) -> tuple[str, ...]:
    """Each axis's label, or else the name of its scale, which is how netCDF stores a dimension's name."""
    try:
        return tuple(axis.label or (axis[0].name.rpartition("/")[2] if axis else "") for axis in dataset.dims)
    except (RuntimeError, KeyError, AttributeError):  # a dataset that was copied without its scales
        return ()
