"""How each central body lies and turns.

The Moon's and Mars's angles are those of the IAU Working Group on Cartographic Coordinates, in its report for 2009.
"""

import math

import erfa
import numpy as np

from fsw.astro.bodies import EARTH, MARS
from ground.files.epochs import Epoch
from telemetry_defs.records import Floats

_J2000, _DAY_S = 2451545.0, 86400.0
_EARTH_RATE, _MOON_DEG_A_DAY, _MARS_DEG_A_DAY = 7.292115146706979e-5, 13.17635815, 350.89198226
# Each argument at J2000, its daily change, and its terms in the pole's two angles and in the meridian's.
_LIBRATIONS_DEG = np.array(
    [
        (125.045, -0.0529921, -3.8787, 1.5419, 3.5610),
        (250.089, -0.1059842, -0.1204, 0.0239, 0.1208),
        (260.008, 13.0120009, 0.0700, -0.0278, -0.0642),
        (176.625, 13.3407154, -0.0172, 0.0068, 0.0158),
        (357.529, 0.9856003, 0.0, 0.0, 0.0252),
        (311.589, 26.4057084, 0.0072, -0.0029, -0.0066),
        (134.963, 13.0649930, 0.0, 0.0009, -0.0047),
        (276.617, 0.3287146, 0.0, 0.0, -0.0046),
        (34.226, 1.7484877, 0.0, 0.0, 0.0028),
        (15.134, -0.1589763, -0.0052, 0.0008, 0.0052),
        (119.743, 0.0036096, 0.0, 0.0, 0.0040),
        (239.961, 0.1643573, 0.0, 0.0, 0.0019),
        (25.053, 12.9590088, 0.0043, -0.0009, -0.0044),
    ]
)
_TO_PRINCIPAL_AXES = np.radians(np.array([0.30, 78.56, 67.92]) / 3600.0)  # of DE421, about x, y and z


def _from_angles(ascension_deg: float, declination_deg: float, meridian_deg: float) -> Floats:
    node, tilt, meridian = np.radians([90.0 + ascension_deg, 90.0 - declination_deg, meridian_deg % 360.0])
    return np.asarray(erfa.rz(meridian, erfa.rx(tilt, erfa.rz(node, np.eye(3)))))


def body_axes_at(body: int, epoch: Epoch) -> Floats:
    """From GCRF to the axes of its gravity field. For the Earth, UT1 is taken for UTC, and there is no polar motion."""
    if body == EARTH:
        return np.asarray(erfa.c2t06a(*epoch.tt_julian_date(), *epoch.utc_julian_date(), 0.0, 0.0))
    day, fraction = epoch.tt_julian_date()
    days = day - _J2000 + fraction
    centuries = days / 36525.0
    if body == MARS:
        return _from_angles(
            317.68143 - 0.1061 * centuries, 52.8865 - 0.0609 * centuries, 176.63 + _MARS_DEG_A_DAY * days
        )
    start, pace, of_ascension, of_declination, of_meridian = _LIBRATIONS_DEG.T
    angles = np.radians(start + pace * days)
    mean_earth = _from_angles(
        269.9949 + 0.0031 * centuries + of_ascension @ np.sin(angles),
        66.5392 + 0.0130 * centuries + of_declination @ np.cos(angles),
        38.3213 + _MOON_DEG_A_DAY * days - 1.4e-12 * days**2 + of_meridian @ np.sin(angles),
    )
    x, y, z = _TO_PRINCIPAL_AXES
    return np.asarray(erfa.rz(z, erfa.ry(y, erfa.rx(x, mean_earth))))


def spin_rate(body: int) -> float:
    return _EARTH_RATE if body == EARTH else math.radians(_MARS_DEG_A_DAY if body == MARS else _MOON_DEG_A_DAY) / _DAY_S


def equator_axes(body: int, epoch: Epoch) -> Floats:
    """Those to which elements refer. At the Moon and Mars, x is where the equator rises through that of GCRF."""
    if body == EARTH:
        return np.eye(3)
    pole = body_axes_at(body, epoch)[2]
    node = np.cross([0.0, 0.0, 1.0], pole) / math.hypot(*pole[:2])
    return np.array([node, np.cross(pole, node), pole])
