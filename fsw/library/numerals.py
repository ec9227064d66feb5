"""A number as Python's format `.11e` writes it, to the last digit, without printf.

A double is an integer times a power of two, and so an integer times a power of ten. That integer is worked out whole.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from fsw.kernels.kernel import kernel
from fsw.kernels.memory import integers_of
from telemetry_defs.records import Record

_DIGITS, _LIMB_DIGITS = 12, 9
_TENS = 10 ** np.arange(_DIGITS + 1)
_LIMB = 10**_LIMB_DIGITS
_MOST_LIMBS = 88  # 2^53 times 5^1074 has 767 digits
_NOT_FINITE = np.frombuffer(b"naninf", np.int8).copy()
_ZERO, _PLUS, _MINUS, _POINT, _E = b"0+-.e"


class Numeral(Record):
    value: float  # first, so that its bits are the record's first integer
    length: int
    text: Annotated[NDArray[np.int8], np.dtype((np.int8, 24))]
    limb_count: int
    limbs: Annotated[NDArray[np.int64], np.dtype((np.int64, _MOST_LIMBS))]  # the least first


@kernel
def _multiply(numeral: Numeral, factor: int, carry: int) -> None:
    limb = 0
    while limb < numeral.limb_count or carry:
        carry += numeral.limbs[limb] * factor if limb < numeral.limb_count else 0
        numeral.limbs[limb], carry = carry % _LIMB, carry // _LIMB
        limb += 1
    numeral.limb_count = limb


@kernel
def _expand(numeral: Numeral) -> int:
    """Fills the limbs, and gives the power of ten."""
    bits = integers_of(numeral)[0]
    biased, fraction = bits >> 52 & 0x7FF, bits & (1 << 52) - 1
    exponent, numeral.limb_count = max(biased, 1) - 1075, 0
    _multiply(numeral, 1, fraction | 1 << 52 if biased else fraction)
    factor = 1
    for _ in range(abs(exponent)):
        factor *= 2 if exponent > 0 else 5
        if factor > _LIMB:
            _multiply(numeral, factor, 0)
            factor = 1
    _multiply(numeral, factor, 0)
    return int(min(exponent, 0))


@kernel
def _rounded(numeral: Numeral) -> tuple[int, int]:
    """The leading digits, with ties to even, and the power of ten of the first."""
    power, limbs = _expand(numeral), numeral.limbs
    top = _LIMB_DIGITS * numeral.limb_count - 1
    while limbs[top // _LIMB_DIGITS] < _TENS[top % _LIMB_DIGITS]:
        top -= 1
    leading, has_more = 0, False
    for place in range(top, min(top - _DIGITS, 0) - 1, -1):
        digit = limbs[place // _LIMB_DIGITS] // _TENS[place % _LIMB_DIGITS] % 10 if place >= 0 else 0
        if place >= top - _DIGITS:
            leading = 10 * leading + digit
        elif digit:
            has_more = True
            break
    leading, following = leading // 10, leading % 10
    leading += following > 5 or (following == 5 and (has_more or leading & 1 == 1))
    return (leading // 10, power + top + 1) if leading == _TENS[_DIGITS] else (leading, power + top)


@kernel
def _append(numeral: Numeral, character: int) -> None:
    numeral.text[numeral.length] = character
    numeral.length += 1


@kernel
def spell(numeral: Numeral, value: float) -> None:
    """Write the value, which must not be zero, to `numeral.text`."""
    numeral.value, numeral.length = value, 0
    if value < 0.0:
        _append(numeral, _MINUS)
    if not math.isfinite(value):
        for index in range(3):
            _append(numeral, _NOT_FINITE[index if math.isnan(value) else 3 + index])
        return
    leading, power = _rounded(numeral)
    for place in range(_DIGITS - 1, -1, -1):
        _append(numeral, _ZERO + leading // _TENS[place] % 10)
        if place == _DIGITS - 1:
            _append(numeral, _POINT)
    _append(numeral, _E)
    _append(numeral, _MINUS if power < 0 else _PLUS)
    for place in range(2 if abs(power) >= 100 else 1, -1, -1):
        _append(numeral, _ZERO + abs(power) // _TENS[place] % 10)
