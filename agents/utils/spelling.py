"""How a message names an argument: as Python's keyword, or as a flag while a command runs."""

import contextlib
import shlex
from collections.abc import Iterator
from contextvars import ContextVar

AS_FLAGS = ContextVar("as_flags", default=False)
RENAMED = {"keywords": "set", "eval_keywords": "eval-set"}  # the flags that differ from their arguments


def argument(name: str, value: str | int | None = None) -> str:
    """Spell an argument of `train` or `evaluate` for a message, with its `value` if one is given.

    In Python that gives `out` or out='runs/a', and in a command --out or --out runs/a.
    """
    if not AS_FLAGS.get():
        return f"`{name}`" if value is None else f"{name}={value!r}"
    flag = f"--{RENAMED.get(name, name.replace('_', '-'))}"
    return flag if value is None or value is True else f"{flag} {shlex.quote(str(value))}"


@contextlib.contextmanager
def spelling(as_flags: bool) -> Iterator[None]:
    """Choose how the messages that are made inside the block name arguments."""
    token = AS_FLAGS.set(as_flags)
    try:
        yield
    finally:
        AS_FLAGS.reset(token)
