"""The target's RIC frame, for whole arrays of logged states. It needs no compiler."""

import numpy as np

from telemetry_defs.records import Floats


def dcms_ric_from_gcrf(positions: Floats, velocities: Floats) -> Floats:
    """A matrix for each of the target's GCRF states. Its rows are the radial, in-track and cross-track axes."""
    directions = positions, np.cross(positions, velocities)
    radial, normal = (each / np.linalg.norm(each, axis=-1, keepdims=True) for each in directions)
    return np.stack([radial, np.cross(normal, radial), normal], axis=-2)
