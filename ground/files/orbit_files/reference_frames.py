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
from ground.files.orbit_files.state import Array

_EARTH_FIXED = re.compile(r"ITRF[-_ ]?\d*|ITRS|ECEF|EFG|GTOD|TDR|GRC")
# Leap seconds hold UT1 - UTC within 0.9 s, and the pole wanders up to about 0.6 arcsec from its origin.
_LARGEST_UT1_ERROR = 0.9
_LARGEST_POLAR_MOTION = np.radians(0.6 / 3600)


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
}


def to_gcrf(state: Array, frame: str, epoch: Epoch, frame_epoch: Epoch | None = None) -> tuple[Array, tuple[str, ...]]:
    """Position and velocity [m, m/s] in GCRF, and any warning. `frame_epoch` freezes a frame of date."""
    frame = frame.strip().upper()
    if _EARTH_FIXED.fullmatch(frame):
        return _earth_fixed_to_gcrf(state, epoch), (_earth_orientation_warning(state, frame),)
    if frame not in _DCM_FROM_GCRF:
        raise InputError(
            f"the frame '{frame}' is not supported. Export the orbit in one of {', '.join(_DCM_FROM_GCRF)} or ITRF."
        )
    to_frame = _DCM_FROM_GCRF[frame](frame_epoch or epoch)
    return np.concatenate([to_frame.T @ state[:3], to_frame.T @ state[3:]]), ()


def _earth_fixed_to_gcrf(state: Array, epoch: Epoch) -> Array:
    to_fixed = erfa.c2t06a(*epoch.tt_julian_date(), *epoch.utc_julian_date(), 0.0, 0.0)
    inertial_velocity = state[3:] + np.cross([0.0, 0.0, earth.ROTATION_RATE], state[:3])
    return np.concatenate([to_fixed.T @ state[:3], to_fixed.T @ inertial_velocity])


def _earth_orientation_warning(state: Array, frame: str) -> str:
    spin_error = _LARGEST_UT1_ERROR * earth.ROTATION_RATE * np.linalg.norm(state[:2])
    error = spin_error + _LARGEST_POLAR_MOTION * np.linalg.norm(state[:3])
    return (
        f"{frame} is Earth-fixed, and is converted without Earth orientation data (UT1 and polar motion), "
        f"so the position may be off by up to {error:.0f} m. Two Earth-fixed files share that error. "
        "Export the orbit in GCRF or EME2000 to avoid it."
    )
