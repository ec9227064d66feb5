"""Random draws. Each source has a stream of its own, so adding one changes no other draw."""

import hashlib
import math
from collections.abc import Iterator
from functools import cache
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.vectors import ZERO, Vec3, store, vec
from fsw.kernels.kernel import inlined, kernel
from telemetry_defs.records import Array3, Record, raw_bytes

_LAYERS, _TAIL = 256, 3.654152885361009  # with the tail from here, the top layer has the same area as the rest
_WARM_UP = 12  # draws discarded, as numpy does, so that related seeds give unrelated streams


class Stream(Record):
    """numpy's SFC64 generator, in a form that a kernel can carry. One never seeded draws only zeros."""

    seeded: bool
    words: Annotated[NDArray[np.uint64], np.dtype((np.uint64, 4))]


class Bias(Record):
    """An error that is constant, or a first-order Markov process."""

    value: Array3
    stream: Stream


def seed_streams(record: Any, seed: int, run: int) -> None:
    """Seed every stream within a record, each from the seed, the run and the stream's own name."""
    flags, places, salts = _streams_in(record.dtype)
    a, b, c = (np.random.SeedSequence(seed, spawn_key=(run,)).generate_state(3, np.uint64) ^ salts).T
    for count in range(1, _WARM_UP + 1):  # the steps of `uniform`, for all the streams at once
        a, b, c = b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + a + b + count
    memory = raw_bytes(record)
    memory[flags] = True
    memory.view(np.uint64)[places] = np.column_stack([a, b, c, np.full_like(a, _WARM_UP + 1)])


@cache
def _streams_in(layout: np.dtype[Any]) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.uint64]]:
    """For each stream: the byte of its flag, the places of its words, and three words from its name."""

    def find(part: np.dtype[Any], offset: int, path: str) -> Iterator[tuple[int, str]]:
        if part.names == Stream.layout().names:
            yield offset, path
        for name, (member, start, *_) in (part.fields or {}).items():
            yield from find(member, offset + start, f"{path}.{name}")

    offsets, paths = zip(*find(layout, 0, ""), strict=True)
    salts = [np.frombuffer(hashlib.sha256(path.encode()).digest(), "<u8")[:3] for path in paths]
    return np.array(offsets), np.array(offsets)[:, None] // 8 + np.arange(1, 5), np.array(salts)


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
def derive(parent: Stream, salt: int, out: Stream) -> None:
    """A stream of its own for each salt, from one that is never drawn from."""
    out.seeded = parent.seeded
    for i in range(4):
        out.words[i] = parent.words[i]
    out.words[0] ^= np.uint64(salt) * np.uint64(0x5851F42D4C957F2D)
    for _ in range(_WARM_UP):
        uniform(out)


def _layer_edges() -> NDArray[np.float64]:
    """Half-widths of 256 layers of equal area under the bell, from the bottom one, which holds the tail."""
    area = _TAIL * math.exp(-0.5 * _TAIL**2) + math.sqrt(math.pi / 2.0) * math.erfc(_TAIL / math.sqrt(2.0))
    edges = [area / math.exp(-0.5 * _TAIL**2), _TAIL]
    while len(edges) < _LAYERS:
        edges.append(math.sqrt(-2.0 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _layer_edges()


@inlined
def _pick(stream: Stream) -> tuple[int, float]:
    """A layer, and a place in it."""
    pick = uniform(stream) * _LAYERS
    layer = int(pick)
    return layer, (2.0 * (pick - layer) - 1.0) * float(_EDGES[layer])


@kernel
def _beyond_core(stream: Stream, layer: int, x: float) -> float:
    while True:
        if abs(x) < _EDGES[layer + 1]:
            return x
        if layer == 0:
            while True:
                beyond = -math.log1p(-uniform(stream)) / _TAIL
                if beyond * beyond < -2.0 * math.log1p(-uniform(stream)):
                    return math.copysign(_TAIL + beyond, x)
        floor, ceiling = math.exp(-0.5 * _EDGES[layer] ** 2), math.exp(-0.5 * _EDGES[layer + 1] ** 2)
        if floor + uniform(stream) * (ceiling - floor) < math.exp(-0.5 * x * x):
            return x
        layer, x = _pick(stream)


@inlined
def _normal(stream: Stream) -> float:
    """The ziggurat of Marsaglia and Tsang. Nearly every pick lies in its layer's core, and needs no other draw."""
    layer, x = _pick(stream)
    return x if abs(x) < _EDGES[layer + 1] else _beyond_core(stream, layer, x)


@kernel
def _normals(stream: Stream) -> Vec3:
    return Vec3(_normal(stream), _normal(stream), _normal(stream))


@inlined
def gaussian(stream: Stream, sigma: float) -> Vec3:
    if sigma == 0.0 or not stream.seeded:
        return ZERO
    return _normals(stream) * sigma


@kernel
def draw(bias: Bias, sigma: float) -> None:
    store(bias.value, gaussian(bias.stream, sigma))


@kernel
def wander_by(bias: Bias, sigma: float, decay: float) -> None:
    """One exact step of a first-order Markov process. Okasha (2012), eq. 5.14-5.16."""
    store(bias.value, vec(bias.value) * decay + gaussian(bias.stream, sigma * math.sqrt(1.0 - decay * decay)))


@kernel
def wander(bias: Bias, sigma: float, time_constant: float, duration: float) -> None:
    if sigma > 0.0:
        wander_by(bias, sigma, math.exp(-duration / time_constant))
