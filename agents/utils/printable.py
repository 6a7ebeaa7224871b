"""Users' text, made safe to show."""


def printable(text: object) -> str:
    """Escape the control characters in `text`, so that it cannot steer a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in str(text))
