"""MATLAB's files: v5 through SciPy, and v7.3 through h5py. Axes keep the order that MATLAB shows."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

from ...utils.types import Array
from ..found import Found
from .listing import list_variables
from .variables import NO_NUMBERS, Numbers, Unreadable, Variables, check_size, choose, fields, stacked

SAVE_AS_V7 = "Save it with save('-v7', 'gains.mat', 'H')"
NUMBERS = {"double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64))}
TEXT_AND_TIMES = {"char", "string", "categorical", "datetime", "duration"}
NEVER_CHANNELS = {*TEXT_AND_TIMES, "logical", "function", "function_handle", "canonical empty"}


def read_v5(path: Path, key: str | None) -> Found:
    from scipy.io import loadmat

    with path.open("rb") as file:

        def load(name: str) -> Any:
            return loadmat(file, variable_names=[name])[name]

        members: dict[str, Variables] = {}
        for name, shape, kind in list_variables(file):
            if kind in NUMBERS:
                members[name] = {"": Numbers(shape, functools.partial(load, name))}
            elif kind in ("struct", "cell") and (key is None or str(key).partition(".")[0] == name):
                check_size((1, *(length or 1 for length in shape)))
                members[name] = _loaded(load(name))
            else:
                members[name] = {"": _other(kind)}
        return choose(fields(members, separator=""), key)


def _loaded(value: Any) -> Variables:
    if type(value) is not np.ndarray:
        return {"": _other("sparse" if hasattr(value, "nnz") else "function")}
    if names := value.dtype.names:
        structs = [fields({name: _loaded(each[name]) for name in names}) for each in value.flat]
        return stacked(value.shape, structs)
    if value.dtype.hasobject:
        return stacked(value.shape, [_loaded(each) for each in value.flat])
    return {"": Numbers(value.shape, lambda: value) if value.dtype.kind in "iufc" else NO_NUMBERS}


def _other(kind: str) -> Unreadable:
    return Unreadable(kind, kind not in NEVER_CHANNELS)


def read_v73(members: dict[str, Any], key: str | None) -> Found:
    """From the `own_members` of an HDF5 file. MATLAB stores the axes reversed."""
    return choose(fields({name: _stored(each) for name, each in members.items()}, separator=""), key)


def own_members(group: Any) -> dict[str, Any]:
    """What a group holds itself, without MATLAB's bookkeeping and without links to other places."""
    import h5py

    own = (name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink))
    return {name: group[name] for name in own if not name.startswith("#")}


def _stored(item: Any) -> Variables:
    import h5py

    kind = item.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if isinstance(item, h5py.Group):
        if "MATLAB_sparse" in item.attrs or kind in NEVER_CHANNELS:
            return {"": _other("sparse" if kind in NUMBERS else kind)}
        return fields({name: _stored(each) for name, each in own_members(item).items()})
    if "MATLAB_empty" in item.attrs or not getattr(item, "shape", None):
        return {"": NO_NUMBERS}
    if item.is_virtual or item.external:
        return {"": _other("kept in another file")}
    if h5py.check_ref_dtype(item.dtype):  # a cell array, or a field of a struct array
        check_size(item.shape)
        return stacked(item.shape[::-1], [_stored(item.file[each]) for each in item[()].T.flat])
    if kind in NUMBERS and holds_numbers(item):
        return {"": Numbers(item.shape[::-1], lambda: dataset_values(item).T)}
    return {"": _other(kind)}


def holds_numbers(item: Any) -> bool:
    """Whether a dataset holds numbers, which may be complex ones as pairs named real and imag."""
    return bool(item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag"))


def dataset_values(item: Any) -> Array:
    if item.dtype.names is None:
        return np.asarray(item[()])
    values = np.empty(item.shape, np.result_type(item.dtype["real"], np.complex64))
    values.real, values.imag = item["real"], item["imag"]
    return values
