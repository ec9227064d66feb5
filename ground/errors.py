"""The errors for bad input, and for a request that cannot be met."""


class InputError(ValueError):
    """A file, key or option is wrong. The message names it, the cause and the remedy."""


class Impossible(ValueError):
    """No design meets the request. It says why, and which value of which key comes nearest and works."""

    def __init__(self, reason: str, key: str, nearest: float) -> None:
        super().__init__(f"{reason}. The nearest value that works is {key} = {nearest:.6g}")
        self.reason, self.key, self.nearest = reason, key, float(f"{nearest:.6g}")
