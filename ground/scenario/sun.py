"""Where the Sun and the Moon are: by ERFA's series, or by JPL's ephemeris DE421."""

from pathlib import Path

import erfa
import numpy as np
from numpy.polynomial import chebyshev

from fsw.astro.bodies import EARTH, MARS, MOON
from fsw.astro.cislunar_frames import EarthMoon
from fsw.astro.ephemeris import PIECE_S, PIECES, TERMS, Ephemeris
from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.scenario.extras import from_extra
from telemetry_defs.records import Floats

_SUN_STEP_S, _DAY_S = 43200.0, 86400.0
_LEAD_S = _DAY_S  # of an ephemeris, before the flight
EPHEMERIS_SPAN_S = PIECES * PIECE_S - _LEAD_S
_JPL_KEY = 'environment.dynamics = "ephemeris"'


def _by_erfa(body: int, day: float, fractions: Floats) -> tuple[Floats, Floats]:
    """The Moon from the Earth, and the Sun from that body."""
    # The raw ufuncs do not warn after 2100, where the series are still far better than lighting needs.
    moon = erfa.moon98(day, fractions)["p"]
    from_sun = erfa.ufunc.plan94(day, fractions, 4)[0] if body == MARS else erfa.ufunc.epv00(day, fractions)[0]
    return moon * erfa.DAU, -(from_sun["p"] + moon * (body == MOON)) * erfa.DAU


def _by_jpl(body: int, day: float, fractions: Floats) -> tuple[Floats, Floats]:
    file = Path(from_extra("skyfield_data", _JPL_KEY).__file__).parent / "data" / "de421.bsp"
    with from_extra("jplephem.spk", _JPL_KEY).SPK.open(str(file)) as kernel:
        try:
            moon, earth, both, sun, mars = (
                kernel[pair].compute(day, fractions).T * 1e3 for pair in ((3, 301), (3, 399), (0, 3), (0, 10), (0, 4))
            )
        except ValueError:
            raise InputError(
                "target.epoch: JPL's ephemeris DE421 ends in October 2053, and a month of it is needed"
            ) from None
    return moon - earth, sun - (both + earth, both + moon, mars)[body]


def ephemeris_at(epoch: Epoch, body: int, by_jpl: bool, lead_s: float = _LEAD_S) -> Ephemeris:
    """Its terms are rounded, the Moon's to a metre, so that a plan's hash is the same on any machine."""
    nodes, (day, fraction) = chebyshev.chebpts1(TERMS), epoch.tt_julian_date()
    times = (np.arange(PIECES) + 0.5 * (nodes[:, None] + 1.0)) * PIECE_S - lead_s
    places = (_by_jpl if by_jpl else _by_erfa)(body, day, fraction + times.ravel() / _DAY_S)
    moon, sun = (
        chebyshev.chebfit(nodes, each.reshape(TERMS, -1), TERMS - 1).reshape(TERMS, PIECES, 3).swapaxes(0, 1)
        for each in places
    )
    return Ephemeris.new(lead=lead_s, moon=np.round(moon), sun=np.round(sun, -4))


def sun_direction_gcrf(epoch: Epoch, body: int = EARTH) -> Floats:
    """Unit vector from that body's centre to the Sun. Geometric: aberration would move it 0.006 deg."""
    day, fraction = epoch.tt_julian_date()
    if body == EARTH:
        position = -np.asarray(erfa.ufunc.epv00(day, fraction)[0]["p"], dtype=np.float64)
    else:
        position = _by_erfa(body, day, np.array(fraction))[1]
    return position / float(np.linalg.norm(position))


def sun_and_rate(epoch: Epoch, body: int = EARTH) -> tuple[Floats, Floats]:
    now, later = sun_direction_gcrf(epoch, body), sun_direction_gcrf(epoch.plus(_SUN_STEP_S), body)
    return now, (later - now) / _SUN_STEP_S


def earth_moon_at(epoch: Epoch, by_jpl: bool = False, lead_s: float = _LEAD_S) -> EarthMoon:
    """The circle starts in the real Moon's direction, and lies in the plane of its orbit then."""
    moon = erfa.moon98(*epoch.tt_julian_date())
    ahead, (sun, sun_rate) = np.cross(np.cross(moon["p"], moon["v"]), moon["p"]), sun_and_rate(epoch)
    axes = {"moon": moon["p"] / np.linalg.norm(moon["p"]), "ahead": ahead / np.linalg.norm(ahead)}
    ephemeris = ephemeris_at(epoch, EARTH, True, lead_s) if by_jpl else Ephemeris.new()
    return EarthMoon.new(on=True, sun=sun, sun_rate=sun_rate, ephemeris=ephemeris, **axes)
