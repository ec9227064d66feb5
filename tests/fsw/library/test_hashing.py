"""The library's own SHA-256 and numerals, against Python's."""

import hashlib
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from fsw.astro.lengths import length
from fsw.library.numerals import Numeral, spell
from fsw.library.sha256 import Hasher, begin, feed, finish
from telemetry_defs.records import digest
from telemetry_defs.slices import finished, sliced_digest


def spelt(value):
    spell(numeral := Numeral.new(), value)
    return numeral.text[: numeral.length].tobytes().decode()


@pytest.mark.parametrize("size", [0, 1, 55, 56, 63, 64, 65, 1000])
def test_sha256_is_hashlibs(size):
    data, hasher, out = np.random.default_rng(size).bytes(size), Hasher.new(), np.zeros(72, np.int8)
    begin(hasher)
    for byte in data:
        feed(hasher, byte)
    finish(hasher, out)
    assert out.tobytes().rstrip(b"\0").decode() == hashlib.sha256(data).hexdigest()


def test_numerals_are_pythons_for_any_bits_and_at_ties():
    rng = np.random.default_rng(0)
    ties = [(digits + 0.5) * sign for digits in rng.integers(10**11, 10**12, 200).tolist() for sign in (1, -1)]
    edges = [5e-324, 2.2250738585072014e-308, 1.7976931348623157e308, 9.999999999995, 999999999999.5, 1.0, 1e100]
    beside = [math.nextafter(tie, way) for tie in ties for way in (0, math.inf)]
    values = [*np.frombuffer(rng.bytes(8 * 3000)).tolist(), *ties, *beside, *edges, math.inf, -math.inf, math.nan]
    assert [spelt(value) for value in values] == [f"{value:.11e}" for value in values]


def test_a_length_is_pythons_to_the_bit():
    rng = np.random.default_rng(0)
    vectors = (rng.normal(size=(5000, 3)) * 10.0 ** rng.integers(-3, 4, (5000, 3))).tolist()
    vectors += [[1e200, 1e200, 0], [1e-200, 0, 3e-200], [0, 0, 0], [math.inf, 1, 1], [3, 4, 0]]
    assert [length(*vector) for vector in vectors] == [math.hypot(*vector) for vector in vectors]
    assert math.isnan(length(1.0, math.nan, 1.0))


LEAVES = st.floats() | st.integers(-5, 5) | st.text(max_size=3)
TREES = st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(st.text(max_size=3), inner))


@given(TREES, st.integers(0, 3))
def test_a_digest_in_slices_is_the_digest(values, depth):
    assert finished(sliced_digest(values, depth)) == digest(values)
