"""Converts states from the frames of orbit files to GCRF, by the IAU 2006/2000A models.

Frames of date turn so slowly that their velocities are only rotated, as the tools that write them assume.
"""

import re
from collections.abc import Callable

import erfa
import numpy as np

from fsw.astro import earth
from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.bodies import BODIES
from ground.files.orbit_files.state import DAY, Array

_EARTH_FIXED = re.compile(r"ITRF[-_ ]?\d*|ITRS|ECEF|EFG|GTOD|TDR|GRC")
# Leap seconds hold UT1 - UTC within 0.9 s, and the pole wanders up to about 0.6 arcsec from its origin.
_LARGEST_UT1_ERROR = 0.9
_LARGEST_POLAR_MOTION = np.radians(0.6 / 3600)
# The obliquity of IAU 1976, by which JPL defines the ecliptic of J2000 from the ICRF.
_OBLIQUITY = np.radians(84381.448 / 3600)
# Other frames follow the Earth's pole, and about another body their names may mean that body's.
_ANY_CENTRE = ("GCRF", "ICRF", "EME2000", "J2000", "ECLIPJ2000")


def _teme_from_gcrf(epoch: Epoch) -> Array:
    # TEME is the frame that the 1982 mean sidereal time turns into the Earth-fixed one (Vallado et al.,
    # AIAA 2006-6753, appendix C). UT1 enters both angles alike, so UTC serves for it.
    ut1 = epoch.utc_julian_date()
    return np.asarray(erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), erfa.c2i06a(*epoch.tt_julian_date())))


def _eme2000_from_gcrf(epoch: Epoch) -> Array:
    frame_bias, _precession, _both = erfa.bp06(*epoch.tt_julian_date())
    return np.asarray(frame_bias)


_DCM_FROM_GCRF: dict[str, Callable[[Epoch], Array]] = {
    "GCRF": lambda _: np.eye(3),
    "ICRF": lambda _: np.eye(3),
    "EME2000": _eme2000_from_gcrf,
    "J2000": _eme2000_from_gcrf,
    "MOD": lambda epoch: erfa.pmat06(*epoch.tt_julian_date()),
    "TOD": lambda epoch: erfa.pnm06a(*epoch.tt_julian_date()),
    "TEME": _teme_from_gcrf,
    "ECLIPJ2000": lambda _: erfa.rx(_OBLIQUITY, np.eye(3)),
}


def require_frame(frame: str, centre: str = "earth") -> None:
    frame = frame.strip().upper()
    if centre != "earth" and frame not in _ANY_CENTRE:
        raise InputError(
            f"the frame '{frame}' is not supported about {BODIES[centre].title}. Export the orbit in ICRF or EME2000."
        )
    if frame not in _DCM_FROM_GCRF and not _EARTH_FIXED.fullmatch(frame):
        raise InputError(
            f"the frame '{frame}' is not supported. Export the orbit in one of {', '.join(_DCM_FROM_GCRF)} or ITRF."
        )


def to_gcrf(state: Array, frame: str, epoch: Epoch, frame_epoch: Epoch | None = None) -> tuple[Array, tuple[str, ...]]:
    """Position and velocity [m, m/s] in GCRF, and any warning. `frame_epoch` freezes a frame of date."""
    frame = frame.strip().upper()
    warnings = (_earth_orientation_warning(state, frame),) if _EARTH_FIXED.fullmatch(frame) else ()
    return states_to_gcrf(state[None], frame, epoch, np.zeros(1), frame_epoch)[0], warnings


def states_to_gcrf(states: Array, frame: str, epoch: Epoch, times: Array, frame_epoch: Epoch | None = None) -> Array:
    """As `to_gcrf`, for N x 6 states at `times` [s] from `epoch`."""
    require_frame(frame := frame.strip().upper())
    positions, velocities = states[:, :3], states[:, 3:]
    if _EARTH_FIXED.fullmatch(frame):
        # UT1 is UTC at `epoch` and runs on evenly, so that a leap second puts no jump in a table.
        (tt_day, tt), (ut1_day, ut1) = epoch.tt_julian_date(), epoch.utc_julian_date()
        to_frame = erfa.c2t06a(tt_day, tt + times / DAY, ut1_day, ut1 + times / DAY, 0.0, 0.0)
        velocities = velocities + np.cross([0.0, 0.0, earth.ROTATION_RATE], positions)
    elif frame_epoch or frame in _ANY_CENTRE:
        to_frame = _DCM_FROM_GCRF[frame](frame_epoch or epoch)[None]
    else:
        to_frame = np.array([_DCM_FROM_GCRF[frame](epoch.plus(time)) for time in times])
    return np.asarray((np.stack([positions, velocities], axis=1) @ to_frame).reshape(-1, 6))


def _earth_orientation_warning(state: Array, frame: str) -> str:
    spin_error = _LARGEST_UT1_ERROR * earth.ROTATION_RATE * np.linalg.norm(state[:2])
    error = spin_error + _LARGEST_POLAR_MOTION * np.linalg.norm(state[:3])
    return (
        f"{frame} is Earth-fixed, and is converted without Earth orientation data (UT1 and polar motion), "
        f"so the position may be off by up to {error:.0f} m. Two Earth-fixed files share that error. "
        "Export the orbit in GCRF or EME2000 to avoid it."
    )
