"""The positions and attitudes of both vehicles, in the target's RIC frame."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ground.telemetry.frames import dcms_ric_from_gcrf
from telemetry_defs.codec import Message

_UNTURNED = [0.0, 0.0, 0.0, 1.0]


class Pose(NamedTuple):
    position_m: list[float]
    quaternion: list[float]  # scalar last; it turns body vectors into RIC


def poses_in(states: list[Message]) -> list[dict[str, Pose]]:
    """The `chaser` and the `target` of each `truth` or `navigation` message; neither, if its numbers are not finite.

    An attitude that is not known is drawn along RIC.
    """
    if not states:
        return []
    keys = ("position_m", "target_position_m", "target_velocity_m_s", "attitude", "target_attitude")
    offset, position, velocity, *attitudes = (np.array([each[key] for each in states], float) for key in keys)
    with np.errstate(all="ignore"):
        sizes = [np.linalg.norm(each, axis=1, keepdims=True) for each in attitudes]
        ric_from_gcrf = dcms_ric_from_gcrf(position, velocity)
        is_sound = np.isfinite(np.hstack([offset, *sizes])).all(axis=1) & (np.linalg.det(ric_from_gcrf) > 0.5)
    ric_from_gcrf[~is_sound] = np.eye(3)
    frames, turns = Rotation.from_matrix(ric_from_gcrf), []
    for attitude, size in zip(attitudes, sizes, strict=True):
        is_known = is_sound[:, None] & (size > 0.5)
        body = Rotation.from_quat(np.where(is_known, np.roll(attitude, -1, axis=1), _UNTURNED))
        turns.append(np.where(is_known, (frames * body).as_quat(), _UNTURNED).tolist())
    return [
        {"chaser": Pose(place, own), "target": Pose([0.0] * 3, other)} if sound else {}
        for sound, place, own, other in zip(is_sound, offset.tolist(), *turns, strict=True)
    ]
