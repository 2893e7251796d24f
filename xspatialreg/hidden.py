"""Private names of dimensions and arrays, which cannot clash with the user's."""


def hidden(name: object) -> str:
    """Prefix a backtick, which no term can hold in a name."""
    return f"`{name}"
