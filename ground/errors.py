"""The error that blames the user's input."""


class InputError(ValueError):
    """A file, key or option is wrong. The message names it, the cause and the remedy."""
