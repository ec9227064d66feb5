"""What the bridge counts."""

from collections.abc import Callable

TRAFFIC = {"received": "Sound packets that came in", "sent": "Packets that were offered to the link"}
FAULTS = {
    "damaged": "Frames with a wrong checksum, or with no space packet's header",
    "cut": "Frames that end before their packet does",
    "oversized": "Frames that are longer than any packet may be",
    "repeated": "Packets that had come before",
    "unexpected": "Packets with an APID, a size or a value that is not taken, or that came out of turn",
    "not_finite": "Packets that held a NaN or an infinity",
    "unsent": "Packets for which the link was too slow",
}


class BadPacket(ValueError):
    def __init__(self, fault: str, cause: str) -> None:
        super().__init__(cause)
        self.fault = fault


class Counts:
    def __init__(self, warn: Callable[[str], None] = lambda text: None) -> None:
        """`warn` hears only the first fault of each kind, so noise cannot flood a terminal."""
        self.totals = dict.fromkeys(TRAFFIC | FAULTS, 0)
        self._warn = warn

    def add(self, fault: str, cause: str) -> None:
        self.totals[fault] += 1
        if self.totals[fault] == 1:
            self._warn(f"{cause}. From here on, such packets are only counted, as `{fault}`")
