"""Shows each warning to the caller once, whichever process raised it."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class Raised(NamedTuple):
    """A warning in a form that can pass between processes."""

    text: str
    category: type[Warning]
    file: str
    line: int


@contextlib.contextmanager
def each_warning_once() -> Iterator[None]:
    """Show a warning only the first time that its text comes up inside the block.

    Python alone would repeat it, since it forgets what it has shown whenever a library sets a filter.
    """
    show, seen = warnings.showwarning, set()

    def show_if_new(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            show(message, *details, **more)

    warnings.showwarning = show_if_new
    try:
        yield
    finally:
        warnings.showwarning = show


def with_warnings(function: Callable[..., Result], *arguments: object) -> tuple[Result, list[Raised]]:
    """On a worker, return the result of a call and its warnings, which are not shown there."""
    with warnings.catch_warnings(record=True) as caught:
        result = function(*arguments)
    raised = (Raised(str(w.message), _built_in(w.category), w.filename, w.lineno) for w in caught)
    return result, list(dict.fromkeys(raised))


def warned(result: Result, raised: list[Raised]) -> Result:
    """In the caller's process, issue the warnings that `with_warnings` collected, and return its result."""
    for each in raised:
        warnings.warn_explicit(*each)
    return result


def _built_in(category: type[Warning]) -> type[Warning]:
    """Find the nearest of Python's own categories, since the caller may be unable to import another."""
    return next(
        kind for kind in category.__mro__ if kind.__module__ == "builtins" and issubclass(kind, Warning)
    )
