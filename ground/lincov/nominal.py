"""Flies the nominal: the real flight cycle against the real simulator with every error at zero.

So the gains, the outages, the trigger times and any bias from the flight software's models are those of
a flight, and the covariance follows it cycle by cycle.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

import numpy as np

from fsw.astro.matrices import copy_corner
from fsw.astro.port_frame import frame_of
from fsw.astro.vectors import Motion, motion, norm, store_motion, vec
from fsw.control.steering import CONTINUOUS, NO_BURN, PULSE
from fsw.cycle import ABORTED, FLYING, FlightState, flight_cycle, initial_state, start_table
from fsw.events import failed_plugin
from fsw.guidance.plugin import blamed_part
from fsw.guidance.port import manner_of, seen_as
from fsw.kernels.kernel import bind, kernel
from fsw.navigation.core import ACCEPTED
from fsw.navigation.state import MEASURED, MEASUREMENT_COUNT, update_of
from fsw.parameters import FlightParameters, ProtectionTuning
from fsw.plugins.registry import Part
from fsw.sequencer.steps import IN_PORT, IN_RIC, Table
from fsw.sequencer.tables import table_of
from fsw.sequencer.triggers import trigger_margin
from ground.lincov.error_model import start_covariance
from ground.lincov.findings import (
    BurnResult,
    BurnResults,
    Moment,
    Moments,
    StepResult,
    StepResults,
    note_drift,
    note_moment,
)
from ground.lincov.follow import Follower, follow_burn, follow_navigation, follow_sequence
from ground.lincov.last_burn import LastBurnWatch
from ground.lincov.port import contact_covariance, look_from, turn_sigma_at_a_time
from ground.lincov.pushes import link_to_drag
from ground.lincov.sight import Levels, lose_far_readings, watch_views
from ground.lincov.timeline import BurnCounter, Slots, Timeline, burn_owner, burn_slot, moment_slot
from ground.lincov.triggers import trigger_sigma
from ground.lincov.tube import SAMPLES_AT_A_TIME, Samples, TubeBuilder, note_allowances, note_sample
from ground.safety.bodies import Passages, start_passages
from ground.safety.drift import DriftStart, DriftStarts
from sim.faults import Outages, outage_table
from sim.parameters import TruthParameters
from sim.step import TruthState, start_truth, step_truth
from telemetry_defs.codec import Message
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, Step, TruthPacket
from telemetry_defs.dictionary.sensors import OPTICAL
from telemetry_defs.records import Floats, Record, copy_of

_PLAN_SAMPLE_S, _CISLUNAR_SAMPLE_S = 1.0, 300.0
_CYCLES_AT_A_TIME = SAMPLES_AT_A_TIME
_PATIENCE = 4  # turns of the loop in which a last burn gains nothing
_EARLY_DRIFT_S, _EARLY_DRIFT_SHARE = 3.0, 0.3  # between drifts: the least, and a share of the time in the step
_DEEP_ENOUGH = 8.0  # sigmas past a trigger
NO_CONTACT, CRASH = 1, 2


class Nominal(Record):
    flight: FlightState
    truth: TruthState
    follower: Follower
    sensors: SensorPacket
    actuators: ActuatorPacket
    telemetry: NavigationPacket
    report: TruthPacket
    burn_counter: BurnCounter
    range_margin: float
    drift_interval: float
    next_drift: float
    next_sample: float
    stop_time: float  # before this cycle; 0 flies to the end of the table
    wheels_full_at: float
    last: Moment  # where it stopped
    readings: int
    sample_count: int
    samples: Samples
    watches_closing: bool
    commands: Annotated[Floats, np.dtype((np.float64, (_CYCLES_AT_A_TIME, 3, 3)))]  # each cycle's `model.commanded`
    overstayed: Step  # a row whose trigger is only watched, where the table has that row without it
    depth: float  # the most sigmas by which its threshold has been passed
    view_levels: Levels
    mishap: int  # that has stopped it


class LeadIn(NamedTuple):
    """How the flight gets from its snapshot to a departure."""

    state: FlightState
    truth: TruthState  # on the estimate
    actuators: ActuatorPacket
    steering: FlightParameters
    rows: list[Message]


@dataclass(frozen=True)
class Departure:
    """The start of a plan in a flight under way."""

    time_s: float
    run: Nominal  # flown up to then
    flight: FlightParameters  # these two as for a flight that begins there, for the planner's inner loop
    world: TruthParameters
    lead_in: LeadIn | None = None


class Reading(NamedTuple):
    measurement: str
    time: float


@dataclass(frozen=True)
class Analysis:
    steps: StepResults
    moments: Moments  # after any burn; these two are laid out by the timeline
    burns: BurnResults
    timeline: Timeline
    covariance: Floats  # the augmented one, at the end
    aborted_at: float | None  # when the flight software met a number that was not finite
    rejected: int
    surprise: float
    last: Moment = field(default_factory=Moment.new)  # later than the last step's end if a finite burn outlasts that
    wheels_full_at: float | None = None
    tube: list[list[float]] = field(default_factory=list)
    fastest_closing_m_s: float = 0.0
    longest_gap_s: float = 0.0  # between measurements of the position
    passages: Passages = field(default_factory=lambda: start_passages(0.0))
    target_passages: Passages = field(default_factory=lambda: start_passages(0.0))
    drift_passages: Passages = field(default_factory=lambda: start_passages(0.0))  # after missed burns
    refused: list[str] = field(default_factory=list)  # the measurements of which some were rejected
    unusable_at: dict[str, float] = field(default_factory=dict)  # when each first was
    failed_part: Part | None = None  # the plug-in's that caused the abort
    target: int = 0  # where the target's dispersion starts in `covariance`; 0 under the relative filter
    surprise_in: Reading | None = None
    first_rejected: Reading | None = None
    is_endless: bool = False  # the last burn is, and the analysis gave up at `aborted_at`
    readings: int = 0  # that the filter took
    outside_chance: float = 0.0  # of straying from the tube
    too_fast_chance: float = 0.0  # of closing faster than it, or the scenario, allows
    keep_out_level: float = math.inf  # the sigmas within which the keep-out monitor has no cause to trip
    mishap: int = 0  # NO_CONTACT or CRASH, at `aborted_at`
    view_levels: dict[str, float] = field(default_factory=dict)  # each optical sensor's sigmas from losing the target
    propellant_kg: float = 0.0
    port_sigma_rad: float = 0.0  # of the target's true attitude, among the flights that end at one time
    contact: tuple[Floats, Floats] | None = None  # how the ports lie then, in twelve numbers, and the covariance

    @property
    def every_moment(self) -> Moments:
        """Those that the nominal reached, then each step's end."""
        return np.concatenate([self.moments[self.moments["reached"]], self.steps["end"]])


@kernel
def _sooner(run: Nominal, elapsed: float) -> float:
    """A controller first takes out the error with which its step starts, so the drifts then come closer together."""
    return max(run.drift_interval - max(_EARLY_DRIFT_SHARE * elapsed, _EARLY_DRIFT_S), 0.0)


@kernel
def fly_nominal(
    run: Nominal,
    parameters: FlightParameters,
    world: TruthParameters,
    table: Table,
    no_faults: Outages,
    slots: Slots,
    results: StepResults,
    moments: Moments,
    burns: BurnResults,
    drifts: DriftStarts,
) -> int:
    """Fly some cycles, and return how many rows of `drifts` they filled. The plan itself is short drifts."""
    state, follower, count = run.flight, run.follower, 0
    sequence, run.sample_count = state.sequence, 0
    for count_in_turn in range(_CYCLES_AT_A_TIME):
        target, before = motion(run.truth.target_gcrf), motion(run.truth.relative_ric)
        step, elapsed = sequence.step, run.sensors.time_s - sequence.leg_start
        flight_cycle(state, parameters, table, run.sensors, run.actuators, run.telemetry)
        time, burn = run.sensors.time_s, run.actuators.burn
        follow_navigation(follower, state, parameters, world, run.truth.cycle)
        if 0 <= step < sequence.step_count:
            seen, age = motion(state.steered_from), time - state.health.fixed_at
            manner = manner_of(parameters, table, step)
            look_from(follower.augmented, state, parameters, manner, before)
            watched = seen_as(manner, frame_of(sequence.port), seen)
            note_sample(run.samples[run.sample_count], follower.augmented, step, elapsed, watched, age)
            note_allowances(run.samples[run.sample_count], follower.augmented, state.estimate, run.watches_closing)
            run.sample_count += 1
            if run.overstayed.trigger and step == sequence.step_count - 1:
                sigma = trigger_sigma(follower.augmented, run.overstayed, seen.position)
                run.depth = max(run.depth, -trigger_margin(run.overstayed, seen.position) / max(sigma, 1e-12))
        follow_sequence(follower, state, parameters, table, before, results)
        flying, onward = min(max(step, 0), sequence.step_count - 1), min(sequence.step, sequence.step_count - 1)
        owner, goes_on = burn_owner(sequence, table), state.firing.earlier > 0.0
        is_due = time >= run.next_sample or sequence.step != sequence.first_step
        is_due |= burn == PULSE and not (goes_on and state.firing.unfinished)

        if (burn == PULSE and is_due) or (burn == CONTINUOUS and time >= run.next_drift - _sooner(run, elapsed)):
            manner = manner_of(parameters, table, flying) if parameters.filter.target_rotation.tumbles else IN_RIC
            look_from(follower.augmented, state, parameters, manner, before)  # a drift does not follow the port
            note_drift(drifts[count], follower.augmented, time, owner, target, before)
            drifts[count].missed_burn, drifts[count].flying_step = True, flying
            link_to_drag(follower.augmented, follower.model, world, drifts[count].with_drag)
            run.next_drift = time + run.drift_interval
            count += 1
        copy_corner(run.commands[count_in_turn], follower.model.commanded, 3)
        spread = follow_burn(follower, state, parameters, world, table, burn, results)
        copy_corner(follower.model.commanded, run.commands[count_in_turn], 3)
        slot = burn_slot(slots, run.burn_counter, owner) if burn != NO_BURN and not state.firing.unfinished else -1
        if slot >= 0:
            burns[slot].reached, burns[slot].spread = True, spread
            burns[slot].time, burns[slot].delta_v = time, state.firing.earlier + norm(vec(state.firing.delta_v))

        step_truth(run.truth, world, no_faults, run.actuators, run.report, run.sensors)
        if run.range_margin:
            lose_far_readings(
                follower.augmented, world, run.range_margin, before.position, vec(run.truth.relative_ric), run.sensors
            )
        watch_views(follower.augmented, world, run.truth, run.range_margin, run.sensors, run.view_levels)
        after = Motion(before.position, vec(run.report.velocity_m_s))
        manner = manner_of(parameters, table, onward)
        look_from(
            follower.augmented, state, parameters, manner if state.mode == FLYING else min(manner, IN_PORT), after
        )
        store_motion(follower.target_gcrf, target)
        store_motion(follower.relative_ric, after)
        for sensor in range(MEASUREMENT_COUNT):
            run.readings |= (update_of(state.estimate, sensor).status == ACCEPTED) << sensor
        moment = moment_slot(slots, sequence, world.rate_hz)
        if moment >= 0:
            moments[moment].readings, run.readings = run.readings, 0
            estimate = state.estimate
            note_moment(
                moments[moment], follower.augmented, estimate, sequence.step, after, motion(estimate.relative_ric)
            )
        for passed in range(sequence.first_step + 1, sequence.step):  # a step of no length still has its zones
            note_drift(drifts[count], follower.augmented, time, passed, target, after)
            drifts[count].missed_burn = False
            count += 1
        if is_due:
            note_drift(drifts[count], follower.augmented, time, onward, target, after)
            link_to_drag(follower.augmented, follower.model, world, drifts[count].with_drag)
            drifts[count].missed_burn = False
            interval = _CISLUNAR_SAMPLE_S if world.environment.earth_moon.on else _PLAN_SAMPLE_S
            run.next_sample = time + interval - 0.5 / world.rate_hz
            count += 1
        wheels = vec(run.truth.wheel_momentum)
        if not run.wheels_full_at and 0.0 < world.torquers.most_momentum <= max(
            abs(wheels.x), abs(wheels.y), abs(wheels.z)
        ):
            run.wheels_full_at = run.sensors.time_s
        if state.gates.expired or run.truth.mating.crashed:
            state.mode, run.mishap = ABORTED, NO_CONTACT if state.gates.expired else CRASH
        if state.mode != FLYING or 0.0 < run.stop_time <= run.sensors.time_s + 0.5 / world.rate_hz:
            estimate = state.estimate
            note_moment(run.last, follower.augmented, estimate, sequence.step, after, motion(estimate.relative_ric))
            break
    return count


def drop_min_impulse(parameters: FlightParameters, world: TruthParameters) -> None:
    parameters.actuators.min_delta_v = world.thrusters.least = 0.0
    parameters.propulsion.nozzles.min_on[:] = world.nozzles.min_on[:] = 0.0


class NominalFlight:
    """Flies `run` over a table. It leaves out what is not smooth: the monitors, the minimum impulse and an empty tank.

    Each hold gets its go at its limit, unless `run` has other waits.
    """

    def __init__(self, run: Nominal, parameters: FlightParameters, world: TruthParameters, rows: list[Message]) -> None:
        parameters, world = copy_of(parameters), copy_of(world)
        parameters.protection = ProtectionTuning.new()
        drop_min_impulse(parameters, world)
        world.nozzles.propellant = 0.0
        if not run.flight.gates.standing:
            run.flight.gates.standing, run.flight.gates.waits[:] = True, math.inf
        table = table_of(rows)
        self.timeline = timeline = Timeline.of(table, parameters.rate_hz)
        self.steps, self.moments = StepResult.array(len(rows)), Moment.array(timeline.moment_count)
        self.burns, self._drifts = (
            BurnResult.array(timeline.burn_count),
            DriftStart.array(2 * _CYCLES_AT_A_TIME + len(rows)),
        )
        found = self.steps, self.moments, self.burns, self._drifts
        self._fly = bind(fly_nominal, run, parameters, world, table, outage_table([]), timeline.slots, *found)

    def fly_on(self) -> DriftStarts:
        return self._drifts[: self._fly()]


def start_nominal(parameters: FlightParameters, world: TruthParameters, errs_on_command: bool, resets: bool) -> Nominal:
    run = Nominal.new(flight=initial_state(parameters))
    run.follower.augmented, run.follower.model = start_covariance(
        parameters, world, run.flight.estimate, errs_on_command, resets
    )
    start_truth(run.truth, world, outage_table([]), run.sensors)
    return run


def _failed_part(state: FlightState, table: Table, bad_step: int) -> Part | None:
    """The plug-in's that gave a number that is not finite, on the nominal or where its partials are taken."""
    if state.mode != ABORTED:
        return None
    part = failed_plugin(state, table)
    if bad_step and not part:
        step = table[bad_step - 1]
        return blamed_part(step, vec(state.origin), step.duration_s, 0.0)
    return part


def _trigger_depth(run: Nominal, parameters: FlightParameters, world: TruthParameters, rows: list[Message]) -> float:
    """Fly the last row on past its trigger. A flight that misses the trigger is at least that many sigmas off."""
    run.overstayed, run.depth, run.flight.sequence.step_count = table_of(rows)[-1], 0.0, len(rows)
    flight = NominalFlight(run, parameters, world, [*rows[:-1], rows[-1] | {"trigger": 0}])
    while run.flight.mode == FLYING and run.flight.sequence.step < len(rows) and run.depth < _DEEP_ENOUGH:
        flight.fly_on()
    return float(run.depth)


def analyse(
    parameters: FlightParameters,
    world: TruthParameters,
    rows: list[Message],
    errs_on_command: bool,
    drift_interval_s: float,
    take_drifts: Callable[[DriftStarts], None],
    lidar_margin: float = 0.0,
    resets: bool = True,
    departure: Departure | None = None,
    tube_sigmas: float = 6.0,
    clearance_sigmas: float = 4.0,
    wait_share: float = 1.0,
) -> Analysis:
    """Run LinCov over a table. `take_drifts` gets the drifts to check for safety, a batch at a time.

    A sensor of the target reads only where the range is `lidar_margin` true sigmas within its reach and its view.
    Each hold that waits for go does so for `wait_share` of its limit.
    Turning `resets` off serves only to show why the inertial covariance needs them.
    """
    run = copy_of(departure.run) if departure else start_nominal(parameters, world, errs_on_command, resets)
    run.follower.passages = run.follower.target_passages = start_passages(clearance_sigmas)
    run.drift_interval, run.range_margin = drift_interval_s, lidar_margin
    run.view_levels[:], run.flight.gates.standing = math.inf, wait_share < 1.0
    waits = [row["duration_s"] * wait_share for row in rows if row.get("wait_for_go")]
    run.flight.gates.waits[: len(waits)] = waits
    start_table(run.flight, len(rows))
    flight, follower = NominalFlight(run, parameters, world, rows), run.follower
    protection, duration_s = parameters.protection, sum(row["duration_s"] for row in rows)
    limits = protection.keep_out_radius, 1.0 / parameters.rate_hz, protection.max_closing_speed
    tube, run.watches_closing = TubeBuilder(duration_s, tube_sigmas, *limits), protection.max_closing_speed > 0.0
    waiting = [index for index, row in enumerate(rows) if row["trigger"]]
    watch = LastBurnWatch(_PATIENCE)
    while run.flight.mode == FLYING and not watch.is_endless(run.flight):
        before = copy_of(run) if waiting else run
        take_drifts(flight.fly_on())
        tube.add(run.samples[: run.sample_count])
        while waiting and waiting[0] < run.flight.sequence.step:
            if flight.steps[index := waiting.pop(0)].triggered:
                flight.steps[index].trigger_depth = _trigger_depth(
                    copy_of(before), parameters, world, rows[: index + 1]
                )
    size = follower.augmented.state_count
    return Analysis(
        flight.steps,
        flight.moments,
        flight.burns,
        flight.timeline,
        covariance=follower.augmented.covariance[:size, :size].copy(),
        aborted_at=float(run.report.time_s) if run.flight.mode in (ABORTED, FLYING) else None,
        target=int(follower.augmented.target),
        rejected=int(follower.rejected),
        surprise=float(follower.surprise),
        last=copy_of(run.last),
        wheels_full_at=float(run.wheels_full_at) or None,
        tube=tube.finish(flight.steps["triggered"].tolist()),
        fastest_closing_m_s=tube.fastest_closing_m_s,
        longest_gap_s=tube.longest_gap_s,
        passages=copy_of(follower.passages),
        target_passages=copy_of(follower.target_passages),
        refused=[name for bit, name in enumerate(MEASURED) if follower.refused >> bit & 1],
        unusable_at={name: time for name, time in zip(MEASURED, follower.unusable_at.tolist(), strict=True) if time},
        failed_part=_failed_part(run.flight, table_of(rows), int(follower.bad_step)),
        surprise_in=Reading(MEASURED[follower.surprised_by], float(follower.surprise_at))
        if follower.readings
        else None,
        first_rejected=Reading(MEASURED[follower.first_rejected], float(follower.rejected_at))
        if follower.rejected
        else None,
        is_endless=bool(run.flight.mode == FLYING),
        readings=int(follower.readings),
        outside_chance=tube.outside_chance,
        too_fast_chance=tube.too_fast_chance + tube.over_limit_chance,
        mishap=int(run.mishap),
        view_levels={sensor.name: level for sensor, level in zip(OPTICAL, run.view_levels.tolist(), strict=True)},
        port_sigma_rad=turn_sigma_at_a_time(follower.augmented),
        propellant_kg=float(run.truth.nozzles.spent),
        contact=(
            run.truth.mating.state.copy(),
            contact_covariance(follower.augmented, run.flight.estimate, world.ports),
        )
        if run.report.contact
        else None,
    )
