"""The ways in which a problem is refused."""


class InputError(ValueError):
    """The data is malformed."""


class Unsupported(InputError):
    """The problem is well formed, but of a kind that another solver should take."""
