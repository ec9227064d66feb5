"""Where the Sun is, and where the Moon's circle lies."""

import erfa
import numpy as np
from numpy.typing import NDArray

from fsw.astro.cislunar_frames import EarthMoon
from ground.files.epochs import Epoch

_SUN_STEP_S = 43200.0


def sun_direction_gcrf(epoch: Epoch) -> NDArray[np.float64]:
    """Unit vector from the Earth's centre to the Sun. Geometric: aberration would move it 0.006 deg."""
    # The raw ufunc does not warn after 2100, where the series is still far better than lighting needs.
    earth_from_sun, _from_barycentre, _status = erfa.ufunc.epv00(*epoch.tt_julian_date())
    position = -np.asarray(earth_from_sun["p"], dtype=np.float64)
    return position / float(np.linalg.norm(position))


def sun_and_rate(epoch: Epoch) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    now, later = sun_direction_gcrf(epoch), sun_direction_gcrf(epoch.plus(_SUN_STEP_S))
    return now, (later - now) / _SUN_STEP_S


def earth_moon_at(epoch: Epoch) -> EarthMoon:
    """The circle starts in the real Moon's direction, and lies in the plane of its orbit then."""
    moon = erfa.moon98(*epoch.tt_julian_date())
    ahead, (sun, sun_rate) = np.cross(np.cross(moon["p"], moon["v"]), moon["p"]), sun_and_rate(epoch)
    axes = {"moon": moon["p"] / np.linalg.norm(moon["p"]), "ahead": ahead / np.linalg.norm(ahead)}
    return EarthMoon.new(on=True, sun=sun, sun_rate=sun_rate, **axes)
