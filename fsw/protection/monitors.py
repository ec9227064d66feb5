"""The monitors. Each sets its bit when its condition has lasted; responses.py says what follows."""

import math

from fsw.astro.bodies import mu_of
from fsw.astro.earth import MU
from fsw.astro.port_frame import frame_of, is_in_cone, ric_to_port
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import Motion, closest_approach, dot, motion, norm, unit, vec
from fsw.guidance.port import manner_of, seen_as
from fsw.kernels.kernel import kernel
from fsw.kernels.scratch import scratch_matrix
from fsw.navigation.state import Estimate, relative_covariance
from fsw.parameters import MONITOR_COUNT, FlightParameters, ProtectionTuning
from fsw.protection.health import CONVINCING, Health
from fsw.protection.repair import blames_sensors, doubt_filter, isolate_outvoted, take_back_burn
from fsw.protection.state import (
    CLOSING_SPEED,
    FROZEN_SENSOR,
    KEEP_OUT,
    MISSED_BURN,
    MISSED_TRIGGER,
    OFF,
    ON_TABLE,
    OUTSIDE_TUBE,
    REJECTED_READINGS,
    REPORT,
    SILENT_SIMULATOR,
    STALE_NAVIGATION,
    Protection,
)
from fsw.protection.tube import CLOSING, MUST_TRIGGER, RADIUS, STEP, Tube, centre, covers, find_segment
from fsw.sequencer.sequence import Sequence, has_timed_out
from fsw.sequencer.steps import COAST, IN_RIC, Table

_LOOK_INTERVAL_S = 1.0
_DRIFT_STEPS = 12
_LATE_READING_S = 15.0


@kernel
def trip(protection: Protection, tuning: ProtectionTuning, monitor: int) -> None:
    """Each trips once, until the table is resumed or replaced."""
    if tuning.responses[monitor] != OFF and not protection.tripped & 1 << monitor:
        protection.raised |= 1 << monitor
        protection.tripped |= 1 << monitor


@kernel
def drift_range(target: Motion, relative: Motion, duration: float, mu: float = MU) -> float:
    """The least range on a free drift that is short beside the orbit."""
    nearest, step = norm(relative.position), duration / _DRIFT_STEPS
    for _ in range(_DRIFT_STEPS):
        middle = relative + Motion(relative.velocity, natural_acceleration(target, relative, mu)) * (0.5 * step)
        after = relative + Motion(middle.velocity, natural_acceleration(target, middle, mu)) * step
        nearest, relative = min(nearest, closest_approach(relative.position, after.position)), after
    return nearest


@kernel
def _enters_keep_out(estimate: Estimate, radius: float, duration: float, mu: float) -> bool:
    target, relative = motion(estimate.target_gcrf), motion(estimate.relative_ric)
    reach = (norm(relative.velocity) + norm(natural_acceleration(target, relative, mu)) * duration) * duration
    return norm(relative.position) - 2.0 * reach < radius and drift_range(target, relative, duration, mu) < radius


@kernel
def _verified_drift(tuning: ProtectionTuning, table: Table, sequence: Sequence, time: float) -> float:
    """How long a drift from here is known to be clear. A longer look could stop a plan that verified."""
    step = table[sequence.step]
    if step.trigger or not (step.pulses or step.kind == COAST):
        return tuning.verified_drift
    burns = sequence.pulses_fired < step.pulses or step.stop or sequence.step + 1 < sequence.step_count
    until = sequence.leg_end if step.kind == COAST else sequence.next_pulse
    return max(until - time, 0.0) + (tuning.verified_drift if burns else 0.0)


@kernel
def _look(
    protection: Protection,
    health: Health,
    estimate: Estimate,
    parameters: FlightParameters,
    table: Table,
    sequence: Sequence,
    tube: Tube,
) -> int:
    """The conditions on the estimated motion that hold now, as a mask. Each allows for the filter's own 3 sigma."""
    tuning, frame, relative = parameters.protection, frame_of(sequence.port), motion(estimate.relative_ric)
    manner = manner_of(parameters, table, min(sequence.step, sequence.step_count - 1)) if protection.by_port else IN_RIC
    position, velocity = seen_as(manner, frame, relative)
    covariance = scratch_matrix(6, 6)
    relative_covariance(estimate, covariance)
    position_3sigma = 3.0 * math.sqrt(abs(covariance[0, 0] + covariance[1, 1] + covariance[2, 2]))
    closing = -dot(unit(position), velocity) - 3.0 * math.sqrt(
        abs(covariance[3, 3] + covariance[4, 4] + covariance[5, 5])
    )
    strays, too_fast, lookahead = False, 0.0 < tuning.max_closing_speed < closing, tuning.lookahead
    in_tube = protection.activity != ON_TABLE
    if protection.activity == ON_TABLE and sequence.step < sequence.step_count:
        elapsed = estimate.time - sequence.leg_start
        protection.segment = find_segment(tube, protection.segment, sequence.step, elapsed)
        lookahead = min(lookahead, _verified_drift(tuning, table, sequence, estimate.time))
        in_tube = covers(tube, protection.segment, sequence.step, elapsed)
        if in_tube:
            row = tube.rows[protection.segment]
            protection.allowance = row[RADIUS]
            strays = norm(position - centre(tube, protection.segment, elapsed)) > row[RADIUS] + position_3sigma
            too_fast |= closing > row[CLOSING]
    age = estimate.time - health.fixed_at
    awaits_reading = estimate.lag_cycles > 0 and age < _LATE_READING_S  # the uncertainty is then about a late burn
    stale = (
        in_tube and not awaits_reading and 0.0 < protection.allowance < position_3sigma
    ) or 0.0 < tuning.stale < age
    if protection.by_port:  # the zone is open along the cone in front of the port
        enters = norm(relative.position) < tuning.keep_out_radius
        enters &= not is_in_cone(parameters.ports, ric_to_port(frame, relative).position)
    else:
        enters = _enters_keep_out(estimate, tuning.keep_out_radius, lookahead, mu_of(parameters.forces.primary))
    return stale << STALE_NAVIGATION | strays << OUTSIDE_TUBE | enters << KEEP_OUT | too_fast << CLOSING_SPEED


@kernel
def _watch_filter(protection: Protection, health: Health, estimate: Estimate, parameters: FlightParameters) -> None:
    """These two correct or reset the filter as they trip, and so may trip again.

    On three-body dynamics they do so also where they only report, since the flight cannot wait in a hold.
    """
    tuning, idle = parameters.protection, OFF if estimate.blocks.coasts_in_hold else REPORT
    if health.evidence >= CONVINCING:
        if tuning.responses[MISSED_BURN] > idle:
            take_back_burn(health, estimate)
            protection.raised |= 1 << MISSED_BURN
        trip(protection, tuning, MISSED_BURN)
    acts = tuning.responses[REJECTED_READINGS] > idle
    if isolate_outvoted(health, tuning.rejections, acts):
        if acts:
            if not blames_sensors(health, tuning.rejections):
                doubt_filter(health, estimate, parameters)
            protection.raised |= 1 << REJECTED_READINGS
        trip(protection, tuning, REJECTED_READINGS)


@kernel
def watch(
    protection: Protection,
    health: Health,
    estimate: Estimate,
    parameters: FlightParameters,
    table: Table,
    sequence: Sequence,
    tube: Tube,
) -> None:
    """Run every monitor but those of the budget, the nozzles and the alignment, before the sequencer moves on."""
    tuning, time = parameters.protection, estimate.time
    if not tuning.rejections or (sequence.step < 0 and protection.activity == ON_TABLE):
        return
    _watch_filter(protection, health, estimate, parameters)
    if health.frozen & ~health.inhibited:
        trip(protection, tuning, FROZEN_SENSOR)
    if protection.silent:
        trip(protection, tuning, SILENT_SIMULATOR)
    on_table = protection.activity == ON_TABLE and sequence.step < sequence.step_count
    if on_table and has_timed_out(sequence, table, time, vec(estimate.relative_ric), parameters.rate_hz):
        row = tube.rows[find_segment(tube, protection.segment, sequence.step, time - sequence.leg_start)]
        if tube.length and row[STEP] == sequence.step and row[MUST_TRIGGER]:
            trip(protection, tuning, MISSED_TRIGGER)
    if time >= protection.next_look and not health.unsettled:
        interval = max(_LOOK_INTERVAL_S, 1.0 / parameters.rate_hz)
        protection.next_look = time + interval - 0.5 / parameters.rate_hz
        conditions = _look(protection, health, estimate, parameters, table, sequence, tube)
        for monitor in range(MONITOR_COUNT):
            protection.looks[monitor] = protection.looks[monitor] + 1 if conditions & 1 << monitor else 0
            if protection.looks[monitor] and protection.looks[monitor] * interval >= tuning.persistence:
                trip(protection, tuning, monitor)
