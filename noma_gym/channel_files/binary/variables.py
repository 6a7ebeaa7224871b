"""Describes the named arrays of a binary file, and chooses the one that holds the gains."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...utils.errors import InputError
from ...utils.limits import MAX_CHANNEL_VALUES
from ...utils.types import Array
from ..found import Found


class RefusalError(InputError):
    """A message for the user, as against a library's complaint about a damaged file."""


def damaged(error: Exception) -> InputError:
    return InputError(f"it is damaged or cut short ({error}). Copy or save it again.")


@contextlib.contextmanager
def reading() -> Iterator[None]:
    """Turn whatever a library raises for a damaged file, of a dozen kinds, into one message."""
    try:
        yield
    except (RefusalError, MemoryError):
        raise
    except Exception as error:
        raise damaged(error) from None


@contextlib.contextmanager
def needing_the_extra(what: str) -> Iterator[None]:
    """For the import of a library that only the `tables` extra installs."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"it is {what}, which needs the tables extra ({error}). Install it: pip install pyarrow "
            "openpyxl. Or save the table as CSV."
        ) from None


class Numbers(NamedTuple):
    """An array of numbers that has not been read yet."""

    shape: tuple[int, ...]
    read: Callable[[], Array]
    cells: int = 0  # this and the next are as in `Found`
    dimensions: tuple[str, ...] = ()

    @property
    def could_be_channel(self) -> bool:
        return len(self.shape) > 1 and math.prod(self.shape) > 1

    def __str__(self) -> str:
        return str(self.shape)


class Unreadable(NamedTuple):
    what: str
    could_be_channel: bool

    def __str__(self) -> str:
        return f"({self.what})"


Variables = dict[str, Numbers | Unreadable]  # by the path below a variable, such as "" or ".user.channel"

NO_NUMBERS = Unreadable("no numbers", False)


def fields(members: Mapping[str, Variables], separator: str = ".") -> Variables:
    """The variables of a struct; or without a separator, those of a file."""
    return {
        f"{separator}{name}{path}": each for name, member in members.items() for path, each in member.items()
    }


def stacked(shape: tuple[int, ...], elements: Sequence[Variables]) -> Variables:
    """The variables of a cell or struct array, whose own axes come first. `elements` are in C order."""
    if len(elements) == 1:
        return elements[0]
    paths = dict.fromkeys(path for element in elements for path in element)
    outer = tuple(length for length in shape if length != 1)
    found = {path: _stack(outer, [element.get(path, NO_NUMBERS) for element in elements]) for path in paths}
    return found or {"": NO_NUMBERS}


def _stack(outer: tuple[int, ...], parts: list[Numbers | Unreadable]) -> Numbers | Unreadable:
    arrays = [part for part in parts if isinstance(part, Numbers)]
    shapes = {_without_vector_axis(part.shape) for part in arrays}
    if len(arrays) < len(parts) or len(shapes) > 1:
        return Unreadable("cells of unequal shapes", any(part.could_be_channel for part in parts))
    shape = outer + shapes.pop()
    cells = len(outer) + arrays[0].cells
    return Numbers(shape, lambda: np.stack([part.read().ravel() for part in arrays]).reshape(shape), cells)


def _without_vector_axis(shape: tuple[int, ...]) -> tuple[int, ...]:
    """MATLAB gives a vector or a scalar two axes."""
    return tuple(length for length in shape if length != 1) if len(shape) == 2 else shape


def choose(variables: Variables, key: str | None) -> Found:
    """Read the variable that `key` names, or else the only one that could be a channel."""

    def listed(names: Sequence[str]) -> str:
        return ", ".join(f"{name!r} {variables[name]}" for name in names[:20]) or "nothing"

    names = list(variables) if key is None else [name for name in variables if name.startswith(f"{key}.")]
    if key is not None and key not in variables and not names:
        raise RefusalError(f"it has no variable key={key!r}. {checks.suggestion(str(key), variables)}")
    candidates = [key] if key in variables else [name for name in names if variables[name].could_be_channel]
    if len(candidates) > 1:
        raise RefusalError(
            f"several variables could be the channel: {listed(candidates)}. Name one with key= (channel_key)."
        )
    found = variables[candidates[0]] if candidates else NO_NUMBERS
    if not isinstance(found, Numbers):
        raise RefusalError(
            f"no plain array of users and subcarriers was found among: {listed(candidates or names)}. "
            "Save one; sparse matrices and pickled objects are not read."
        )
    check_size(found.shape)
    return Found(found.read(), found.cells, found.dimensions)


def check_size(shape: tuple[int, ...], dtype: np.dtype[Any] | None = None) -> None:
    if dtype is not None and dtype.kind not in "iufc":
        what = "pickled objects, which are never opened" if dtype.hasobject else f"{dtype} values"
        raise RefusalError(f"it holds {what}. Give one plain array of real or complex numbers.")
    if math.prod(shape) > MAX_CHANNEL_VALUES:
        raise RefusalError(
            f"its shape {shape} makes {math.prod(shape):,} values, over the limit of "
            f"{MAX_CHANNEL_VALUES:,}. Keep fewer slots or users."
        )
    if math.prod(shape) <= 0:
        raise RefusalError(f"its shape {shape} holds no values. Give at least one user and one subcarrier.")
