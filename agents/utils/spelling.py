"""How a message names an argument: as Python's keyword, or as a flag while a command runs."""

import contextlib
import platform
import re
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
    return flag if value is None or value is True else f"{flag} {_quoted(str(value))}"


def _quoted(text: str) -> str:
    """Quote `text` for the shells of this system. On Windows, cmd and PowerShell share only double quotes."""
    if platform.system() != "Windows":
        return shlex.quote(text)
    if re.fullmatch(r"[\w./:+-]+", text):
        return text
    doubled = re.sub(r'(\\+)(?="|\Z)', r"\1\1", text)  # backslashes before a quote would escape it
    return '"' + doubled.replace('"', r"\"") + '"'


@contextlib.contextmanager
def spelling(as_flags: bool) -> Iterator[None]:
    """Choose how the messages that are made inside the block name arguments."""
    token = AS_FLAGS.set(as_flags)
    try:
        yield
    finally:
        AS_FLAGS.reset(token)
