"""How often the true navigation error lies within the filter's own 3 sigma."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ground.telemetry.packets import SIGMA_OF, is_within_3sigma
from telemetry_defs.codec import PacketCodec
from telemetry_defs.dictionary import NavigationPacket, TruthPacket

_STRIDE = 10  # cycles between samples, since neighbouring errors are strongly correlated
_MOST_WAITING = 5000  # packets that wait for a partner of the same cycle, which may never come


def _inside(truth: NDArray[Any], navigation: NDArray[Any]) -> int:
    """How many position and velocity errors are within 3 sigma, over packets of the same cycles."""
    return sum(
        int(np.count_nonzero(is_within_3sigma(truth[key] - navigation[key], navigation[sigma])))
        for key, sigma in SIGMA_OF.items()
    )


def share_inside(truth: NDArray[Any], navigation: NDArray[Any]) -> float | None:
    """What `Consistency` finds, from all the packets of a flight at once."""
    truth, navigation = truth[_STRIDE - 1 :: _STRIDE], navigation[_STRIDE - 1 :: _STRIDE]
    with np.errstate(all="ignore"):
        return _inside(truth, navigation) / (6 * len(truth)) if len(truth) else None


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
            self._inside += _inside(self._truth.base, self._navigation.base)
            self._checked += 6

    @property
    def share_inside(self) -> float | None:
        """Over the six axes of position and velocity; 0.9973 is expected. None before any sample."""
        return self._inside / self._checked if self._checked else None
