"""The poses of both vehicles and their ports in RIC, at one moment of a flight."""

from typing import NamedTuple

import numpy as np

from ground.report.space import Placement
from ground.telemetry.archive import Archive
from ground.telemetry.frames import dcms_ric_from_gcrf
from telemetry_defs.records import Floats
from telemetry_defs.vehicle_records import Port


class Poses(NamedTuple):
    time_s: float
    is_true: bool  # or else they are the estimate's
    target: Placement
    chaser: Placement
    docked: Placement | None  # the frame of the target's port, at a mated chaser's centre


def axes_of(quaternion: Floats) -> Floats:
    """The axes of the frame from which the quaternion rotates vectors, one in each row."""
    scalar, vector = quaternion[0], quaternion[1:]
    swept = np.cross(vector, np.eye(3))
    return np.asarray(np.eye(3) + 2.0 * (scalar * swept + np.cross(vector, swept)))


def port_on(body: Placement, port: Port) -> Placement:
    return Placement(body.of(port.position), axes_of(port.frame) @ body.axes)


@np.errstate(all="ignore")
def poses_at(archive: Archive, time_s: float) -> Poses | None:
    """From the truth if the log has it, or else from the estimate. An unknown attitude is aligned with RIC."""
    truth = archive.record_at("truth", time_s)
    record = archive.record_at("navigation", time_s) if truth is None else truth
    if record is None:
        return None
    ric = dcms_ric_from_gcrf(record["target_position_m"], record["target_velocity_m_s"])
    target, chaser = (
        Placement(origin, axes_of(record[key]) @ ric.T if record[key].any() else np.eye(3))
        for origin, key in ((np.zeros(3), "target_attitude"), (np.array(record["position_m"]), "attitude"))
    )
    if not np.isfinite([*target.axes, *chaser.axes, chaser.origin]).all():
        return None
    docked, parameters = None, archive.story.parameters
    if parameters is not None and (ports := parameters.ports).on:
        port = port_on(target, ports.target)
        docked = Placement(port.of(-axes_of(ports.chaser.frame) @ ports.chaser.position), port.axes)
    return Poses(float(record["time_s"]), truth is not None, target, chaser, docked)
