"""Random draws. Each source has a stream of its own, so adding one changes no other draw."""

import math
import zlib
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.kernel import kernel
from fsw.astro.vectors import ZERO, Vec3, store, vec
from telemetry_defs.records import Array3, Record


class Stream(Record):
    """numpy's SFC64 generator, in a form that a kernel can carry. One never seeded draws only zeros."""

    seeded: bool
    words: Annotated[NDArray[np.uint64], np.dtype((np.uint64, 4))]


class Bias(Record):
    """An error that lasts."""

    value: Array3
    stream: Stream


def seed_streams(record: Any, seed: int, run: int, path: str = "") -> None:
    """Seed every stream within a record, each from the seed, the run and the stream's own name."""
    if record.dtype.names == Stream.layout().names:
        sequence = np.random.SeedSequence(seed, spawn_key=(run, zlib.crc32(path.encode())))
        record["words"] = np.random.SFC64(sequence).state["state"]["state"]
        record["seeded"] = True
        return
    for name in record.dtype.names:
        if record.dtype[name].names:
            seed_streams(record[name], seed, run, f"{path}.{name}")


@kernel
def uniform(stream: Stream) -> float:
    """From 0 up to 1."""
    words = stream.words
    a, b, c, count = words[0], words[1], words[2], words[3]
    result = a + b + count
    words[0] = b ^ (b >> np.uint64(11))
    words[1] = c + (c << np.uint64(3))
    words[2] = ((c << np.uint64(24)) | (c >> np.uint64(40))) + result
    words[3] = count + np.uint64(1)
    return float(result >> np.uint64(11)) * 2.0**-53


@kernel
def _normal_pair(stream: Stream) -> tuple[float, float]:
    """Marsaglia's polar method."""
    while True:
        u, v = 2.0 * uniform(stream) - 1.0, 2.0 * uniform(stream) - 1.0
        square = u * u + v * v
        if 0.0 < square < 1.0:
            scale = math.sqrt(-2.0 * math.log(square) / square)
            return u * scale, v * scale


@kernel
def gaussian(stream: Stream, sigma: float) -> Vec3:
    if sigma == 0.0 or not stream.seeded:
        return ZERO
    x, y = _normal_pair(stream)
    z, _ = _normal_pair(stream)
    return Vec3(x, y, z) * sigma


@kernel
def draw(bias: Bias, sigma: float) -> None:
    store(bias.value, gaussian(bias.stream, sigma))


@kernel
def wander(bias: Bias, sigma: float, time_constant: float, duration: float) -> None:
    """One exact step of a first-order Markov process. Okasha (2012), eq. 5.14-5.16."""
    if sigma > 0.0:
        decay = math.exp(-duration / time_constant)
        store(
            bias.value,
            vec(bias.value) * decay + gaussian(bias.stream, sigma * math.sqrt(1.0 - decay * decay)),
        )
