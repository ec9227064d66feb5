"""How often the true navigation error lies within the filter's own 3 sigma."""

import numpy as np

from telemetry_defs.codec import PacketCodec
from telemetry_defs.dictionary import NavigationPacket, TruthPacket

_STRIDE = 10  # cycles; neighbours say nearly the same
_MOST_WAITING = 5000  # for their other halves, which may never come


class Consistency:
    """Takes every truth and navigation packet in any interleaving of the two, and pairs them by their cycles."""

    def __init__(self) -> None:
        self._truth, self._navigation = TruthPacket.new(), NavigationPacket.new()
        self._codecs = {
            "truth": PacketCodec("truth", self._truth),
            "navigation": PacketCodec("navigation", self._navigation),
        }
        self._waiting: dict[str, dict[int, bytes]] = {name: {} for name in self._codecs}
        self._counts = dict.fromkeys(self._codecs, 0)
        truth, navigation = self._truth.base, self._navigation.base
        self._axes = [
            (truth[f"{state}_{unit}"], navigation[f"{state}_{unit}"], navigation[f"{state}_sigma_{unit}"])
            for state, unit in (("position", "m"), ("velocity", "m_s"))
        ]
        self._inside = self._checked = 0

    def add(self, name: str, data: bytes) -> None:
        self._counts[name] += 1
        if self._counts[name] % _STRIDE:
            return
        self._codecs[name].decode(data)
        packet, other = (self._truth, "navigation") if name == "truth" else (self._navigation, "truth")
        count = self._counts[name] = int(packet.cycle) + 1  # in step again, after a gap
        if count not in self._waiting[other]:
            self._waiting[name][count] = data
            if len(self._waiting[name]) > _MOST_WAITING:
                del self._waiting[name][next(iter(self._waiting[name]))]
        else:
            self._codecs[other].decode(self._waiting[other].pop(count))
            for truth, estimate, sigma in self._axes:
                self._inside += int(np.count_nonzero(np.abs(truth - estimate) <= 3.0 * sigma + 1e-9))
                self._checked += 3

    @property
    def share_inside(self) -> float | None:
        """Over the six axes of position and velocity; 0.9973 is expected. None before any sample."""
        return self._inside / self._checked if self._checked else None
