"""SHA-256 (FIPS 180-4) as kernels, since the library links nothing but libm."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from fsw.kernels.kernel import Text, kernel
from telemetry_defs.records import Record

_MASK = 2**32 - 1
_PRIMES = [number for number in range(2, 312) if all(number % divisor for divisor in range(2, number))]
# The first 32 bits of the fractional parts of those primes' roots.
_FIRST_WORDS = np.array([int(math.sqrt(prime) % 1.0 * 2**32) for prime in _PRIMES[:8]])
_ROUND_WORDS = np.array([int(math.cbrt(prime) % 1.0 * 2**32) for prime in _PRIMES])
_HEXADECIMAL = np.frombuffer(b"0123456789abcdef", np.int8).copy()


class Hasher(Record):
    length: int  # in bytes
    words: Annotated[NDArray[np.int64], np.dtype((np.int64, 8))]
    schedule: Annotated[NDArray[np.int64], np.dtype((np.int64, 64))]  # the first 16 hold the block


@kernel
def begin(hasher: Hasher) -> None:
    hasher.length = 0
    for index in range(8):
        hasher.words[index] = _FIRST_WORDS[index]


@kernel
def _turned(word: int, bits: int) -> int:
    return (word >> bits | word << 32 - bits) & _MASK


@kernel
def _compress(hasher: Hasher) -> None:
    w, words = hasher.schedule, hasher.words
    for t in range(16, 64):
        early = _turned(w[t - 15], 7) ^ _turned(w[t - 15], 18) ^ w[t - 15] >> 3
        late = _turned(w[t - 2], 17) ^ _turned(w[t - 2], 19) ^ w[t - 2] >> 10
        w[t] = w[t - 16] + early + w[t - 7] + late & _MASK
    a, b, c, d, e, f, g, h = words[0], words[1], words[2], words[3], words[4], words[5], words[6], words[7]
    for t in range(64):
        first = h + (_turned(e, 6) ^ _turned(e, 11) ^ _turned(e, 25)) + (e & f ^ ~e & g) + _ROUND_WORDS[t] + w[t]
        second = (_turned(a, 2) ^ _turned(a, 13) ^ _turned(a, 22)) + (a & b ^ a & c ^ b & c)
        a, b, c, d, e, f, g, h = first + second & _MASK, a, b, c, d + first & _MASK, e, f, g
    mixed = a, b, c, d, e, f, g, h
    for index in range(8):
        words[index] = words[index] + mixed[index] & _MASK


@kernel
def feed(hasher: Hasher, byte: int) -> None:
    word = (hasher.length & 63) >> 2
    hasher.schedule[word] = (hasher.schedule[word] << 8 | byte & 0xFF) & _MASK
    hasher.length += 1
    if hasher.length & 63 == 0:
        _compress(hasher)


@kernel
def finish(hasher: Hasher, out: Text) -> None:
    """Write the hash as 64 hexadecimal digits, and a zero."""
    bits = 8 * hasher.length
    feed(hasher, 0x80)
    while hasher.length & 63 != 56:
        feed(hasher, 0)
    for shift in range(56, -8, -8):
        feed(hasher, bits >> shift)
    for digit in range(64):
        out[digit] = _HEXADECIMAL[hasher.words[digit >> 3] >> 28 - 4 * (digit & 7) & 15]
    out[64] = 0
