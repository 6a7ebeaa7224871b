"""HDF5 files. A plain one keeps the order of axes that h5py shows; MATLAB's go to their own reader."""

from pathlib import Path
from typing import Any

from ...utils.types import Array
from .matlab import SAVE_AS_V7, dataset_values, holds_numbers, own_members, read_v73
from .variables import NO_NUMBERS, Numbers, RefusalError, Unreadable, Variables, choose, fields


def read_hdf5(path: Path, key: str | None) -> Array:
    import h5py

    with h5py.File(path, "r") as file:
        members = own_members(file)
        marks = {name for each in (file, *members.values()) for name in each.attrs}
        if file.userblock_size >= 512 or "MATLAB_class" in marks:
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
        return {"": Numbers(item.shape, lambda: dataset_values(item))}
    return {"": Unreadable("records", True) if item.dtype.names else NO_NUMBERS}
