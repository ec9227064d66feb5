"""Static gravity fields in the ICGEM format, `.gfc`."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ground.errors import InputError
from ground.files.text import read_decoded
from telemetry_defs.records import Floats

_MOST_MEGABYTES = 512  # EGM2008 to its full degree has 240
_VARYING = ("trnd", "dot", "acos", "asin")
_LARGEST_COEFFICIENT = 0.1


@dataclass(frozen=True)
class Coefficients:
    """Fully normalised, by degree and order."""

    mu: float
    radius: float
    cosines: Floats
    sines: Floats
    warnings: tuple[str, ...] = ()


def _number(text: str, line: int) -> float:
    try:
        value = float(text.lower().replace("d", "e"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or "_" in text:
        raise InputError(f"line {line}: '{text}' is not a number. Write it as in -0.4841e-03")
    return value


def _normalising(n: int, m: int) -> float:
    return math.exp(0.5 * (math.lgamma(n + m + 1) - math.lgamma(n - m + 1))) / math.sqrt((2 - (m == 0)) * (2 * n + 1))


def _head(lines: list[str]) -> tuple[dict[str, tuple[str, int]], int]:
    """Each key's value and line, and where the head ends. Free text may come first, so the last of a key counts."""
    keys: dict[str, tuple[str, int]] = {}
    for number, line in enumerate(lines, 1):
        key, value, *_ = [*line.lower().split(), "", ""]
        if key.startswith("end_of_head"):
            return keys, number
        keys = {} if key.startswith("begin_of_head") else keys
        keys["gravity_constant" if key.endswith("gravity_constant") else key] = value, number
    raise InputError("this is not an ICGEM gravity field: it has no end_of_head line")


def _parse(text: str, degree: int) -> Coefficients:
    lines = text.split("\n")
    head, start = _head(lines)
    for key in {"gravity_constant", "radius"} - head.keys():
        raise InputError(f"its head gives no {key}")
    if (norm := head.get("norm", ("fully_normalized", 0))[0]) not in ("fully_normalized", "unnormalized"):
        raise InputError(f"its norm is '{norm}', and must be fully_normalized or unnormalized")
    terms, varies = np.full((degree + 1, degree + 1, 2), math.nan), False
    for number, line in enumerate(lines[start:], start + 1):
        words = line.split(None, 5)
        if not words or words[0].startswith("#"):
            continue
        if words[0].lower() in _VARYING:
            varies = True
            continue
        if words[0].lower() not in ("gfc", "gfct") or len(words) < 5 or not (words[1] + words[2]).isdecimal():
            raise InputError(f"line {number} is not 'gfc', a degree, an order and two coefficients: {line[:60]!r}")
        n, m = int(words[1]), int(words[2])
        if m > n:
            raise InputError(f"line {number}: its order, {m}, is above its degree")
        if n > degree:
            continue
        term = np.array([_number(word, number) for word in words[3:5]])
        term *= _normalising(n, m) if norm == "unnormalized" else 1.0
        if not (np.isnan(terms[n, m, 0]) or np.array_equal(term, terms[n, m])):
            raise InputError(f"line {number} gives degree {n}, order {m} a second time. Use a static field")
        if np.abs(term - [n == 0, 0.0]).max() > _LARGEST_COEFFICIENT:
            raise InputError(f"line {number}: no body has such coefficients: {line[:60]!r}")
        terms[n, m] = term
    terms[0, 0, 0] = 1.0 if np.isnan(terms[0, 0, 0]) else terms[0, 0, 0]
    for n, m in np.argwhere(np.tril(np.isnan(terms[:, :, 0]))[2:]).tolist():
        raise InputError(f"it lacks degree {n + 2}, order {m}. Lower environment.gravity_degree, or use a whole file")
    warnings = ("its terms that vary with time are left out",) * varies
    cosines, sines = np.nan_to_num(terms).transpose(2, 0, 1)
    return Coefficients(_number(*head["gravity_constant"]), _number(*head["radius"]), cosines, sines, warnings)


def read_coefficients(path: Path, degree: int) -> Coefficients:
    """To that degree and order. Errors begin with the path."""
    text = read_decoded(path, _MOST_MEGABYTES).text
    try:
        return _parse(text, degree)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
