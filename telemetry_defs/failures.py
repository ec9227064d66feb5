"""The two ways in which a peer can fail a request. They stand apart from the sockets, which are slow to import."""


class LinkError(RuntimeError):
    """A peer has gone, never came, or will not talk."""


class Refusal(Exception):
    """A typed no from the flight software."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(f"{detail} ({reason})")
        self.reason = reason
        self.detail = detail
