"""The error that stands for a user's mistake."""


class InputError(ValueError):
    """Something that a user passed, set or stored cannot be used. The message gives the cause and the fix.

    The commands print it without a traceback. Any other exception is a fault in some code, and keeps its own.
    """
