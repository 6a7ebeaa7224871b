"""Which errors mean that an agent cannot play at a point of a sweep. Only those leave a gap.

The package's own agents say so with an `InputError`. A user's code is also allowed the errors with which
NumPy and torch refuse an array of another size. Anything else is a fault, and ends the evaluation.
"""

from noma_gym import InputError

_MARK = "_is_refusal"


def refusal_errors(is_users_code: bool) -> tuple[type[Exception], ...]:
    """Return the kinds of error by which an agent's own code shows that it cannot play."""
    return (ValueError, RuntimeError) if is_users_code else (InputError,)


def mark_as_refusal(error: Exception) -> None:
    """Note that an agent raised `error`. It keeps its class, since outside a sweep it reaches the caller."""
    setattr(error, _MARK, True)


def is_refusal(error: Exception, is_users_code: bool) -> bool:
    """Whether the agent raised `error` while it played, or a user's agent had its action refused."""
    return hasattr(error, _MARK) or (is_users_code and isinstance(error, InputError))
