"""How a command's options are declared and read.

A command's `Options` is a dataclass with a field for each group of its help, and each group is a dataclass
with a field for each flag. The help keeps a line break in a field's docstring, so each has only one line.
"""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, TypeVar

import tyro

from noma_gym.utils.types import Keywords

from .pipes import surviving_closed_pipes

Options = TypeVar("Options")


def help_hint(placeholder: str | None = None, default: str | None = None) -> object:
    """Return an `Annotated` marker that sets a flag's placeholder and its default in the help."""
    return tyro.conf.arg(metavar=placeholder, help_behavior_hint=f"(default: {default})" if default else "")


Switch = Annotated[bool, tyro.conf.FlagCreatePairsOff, help_hint()]


def read_options(kind: type[Options], arguments: Sequence[str] | None) -> Options:
    """Read the command line; or print the help or the mistake, and exit."""
    with surviving_closed_pipes():
        return tyro.cli(kind, args=arguments, prog=Path(sys.argv[0]).name)


def ungrouped(options: object) -> Keywords:
    """Return the value of every flag in every group, by its name.

    A flag that takes several values gets a warning if none follows it, as when a shell's variable is empty.
    """
    values = {name: value for group in vars(options).values() for name, value in vars(group).items()}
    for name, value in values.items():
        if isinstance(value, tuple) and value and not any(value):
            warnings.warn(f"--{name.replace('_', '-')} has no values, so it changes nothing.", stacklevel=2)
    return values
