"""How a flight departs from a moment of the nominal, seen as LinCov sees that moment: see ground/lincov/port.py."""

from fsw.astro.frames import dcm_ric_from_gcrf
from fsw.astro.port_frame import PortFrame, frame_of, port_frame, port_to_ric, ric_to_port
from fsw.astro.rotations import (
    Quaternion,
    attitude_of,
    compose,
    inverse,
    quaternion,
    rotate,
    turn,
    turn_between,
    turn_onto,
)
from fsw.astro.vectors import ZERO, Motion, Vec3, dot, motion, product, transpose, unit, vec
from fsw.guidance.port import seen_as
from fsw.kernels.kernel import kernel
from fsw.sequencer.steps import GOING_ROUND, IN_PORT, IN_RIC
from ground.lincov.findings import Moment
from telemetry_defs.dictionary import TruthPacket
from telemetry_defs.vehicle_records import Ports


@kernel
def true_port(ports: Ports, report: TruthPacket) -> PortFrame:
    orbit = Motion(vec(report.target_position_m), vec(report.target_velocity_m_s))
    return port_frame(ports, orbit, quaternion(report.target_attitude), vec(report.target_rate_rad_s), ZERO)


@kernel
def _onto_nominal(nominal: Moment, ports: Ports, report: TruthPacket) -> Quaternion:
    if nominal.manner == IN_PORT:
        return attitude_of(product(transpose(true_port(ports, report).axes), frame_of(nominal.port).axes))
    return turn(turn_onto(unit(vec(report.position_m)), unit(vec(nominal.truth))))


@kernel
def state_departure(nominal: Moment, ports: Ports, report: TruthPacket, state: Motion) -> Motion:
    known, frame = motion(nominal.truth), frame_of(nominal.port)
    if nominal.manner == GOING_ROUND:
        change, out = seen_as(GOING_ROUND, frame, state) - seen_as(GOING_ROUND, frame, known), unit(known.position)
        return Motion(out * change.position.x, out * change.velocity.x)
    if nominal.manner == IN_RIC:
        return state - known
    offset, axis = port_to_ric(frame, ric_to_port(true_port(ports, report), state)) - known, frame.axes.x
    if report.contact:  # it was within the last cycle, and how far the chaser has gone on since then means nothing
        return Motion(offset.position - axis * dot(axis, offset.position), offset.velocity)
    return offset


@kernel
def turned_error(nominal: Moment, ports: Ports, report: TruthPacket, error: Motion) -> Motion:
    if nominal.manner == IN_RIC:
        return error
    turned = _onto_nominal(nominal, ports, report)
    return Motion(rotate(turned, error.position), rotate(turned, error.velocity))


@kernel
def attitude_departure(nominal: Moment, ports: Ports, report: TruthPacket) -> Vec3:
    frame = attitude_of(dcm_ric_from_gcrf(Motion(vec(report.target_position_m), vec(report.target_velocity_m_s))))
    attitude = compose(inverse(frame), quaternion(report.attitude))
    if nominal.manner != IN_RIC:
        attitude = compose(_onto_nominal(nominal, ports, report), attitude)
    return turn_between(quaternion(nominal.attitude), attitude)
