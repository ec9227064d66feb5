"""Axes that follow the orbit, in which files give burns and covariances."""

from typing import Literal

import numpy as np

from ground.files.orbit_files.state import Array

LocalAxes = Literal["ric", "tnw"]

_SAME = np.eye(3)
# Velocity, orbit normal, and their cross product, which points away from the central body.
_TNW_FROM_VNC = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, -1.0], [0.0, 1.0, 0.0]])
_FRAMES: dict[str, tuple[LocalAxes, Array]] = {
    "RTN": ("ric", _SAME),
    "RSW": ("ric", _SAME),
    "RIC": ("ric", _SAME),
    "QSW": ("ric", _SAME),
    "UVW": ("ric", _SAME),
    "TNW": ("tnw", _SAME),
    "VNC": ("tnw", _TNW_FROM_VNC),
    "VNB": ("tnw", _TNW_FROM_VNC),
}


def local_frame(frame: str) -> tuple[LocalAxes, Array] | None:
    """The axes that a file's frame stands for, and the rotation from that frame to them."""
    return _FRAMES.get(frame.strip().upper().removesuffix("_INERTIAL").removesuffix("_ROTATING"))


def dcm_gcrf_from(axes: LocalAxes, state: Array) -> Array:
    normal = np.cross(state[:3], state[3:])
    first = state[:3] if axes == "ric" else state[3:]
    columns = np.column_stack([first, np.cross(normal, first), normal])
    return np.asarray(columns / np.linalg.norm(columns, axis=0))
