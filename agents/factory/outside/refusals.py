"""Tells which errors mean that an agent cannot run at a point of a sweep. Only those leave a gap.

The package's own agents raise `InputError` for that. A user's code may also raise the errors with which NumPy
and torch reject an array of the wrong size. Any other error is a bug, and ends the evaluation.
"""

from noma_gym import InputError

_MARK = "_is_refusal"


def refusal_errors(is_users_code: bool) -> tuple[type[Exception], ...]:
    """Return the kinds of error by which an agent's own code shows that it cannot run."""
    return (ValueError, RuntimeError) if is_users_code else (InputError,)


def mark_as_refusal(error: Exception) -> None:
    """Note that an agent raised `error`. It keeps its class, since outside a sweep it reaches the caller."""
    setattr(error, _MARK, True)


def is_refusal(error: Exception, is_users_code: bool) -> bool:
    """Tell whether the agent raised `error` while it ran, or a user's agent had its action refused."""
    return hasattr(error, _MARK) or (is_users_code and isinstance(error, InputError))
