"""Starts a plan in a flight under way, from the flight software's own estimate and covariance.

Truth is taken to lie about that estimate, with that covariance. LinCov then follows whatever the chaser is doing
until the plan's start, so that the plan is verified from the dispersion that there will be then.
"""

from dataclasses import replace

import numpy as np

from fsw.astro.vectors import motion
from fsw.cycle import FLYING, FlightState, initial_state, start_table
from fsw.format_3 import as_of_format_3
from fsw.navigation.layout import ATTITUDE
from fsw.navigation.state import Estimate, forget_biases
from fsw.parameters import FlightParameters, parameters_hash
from fsw.parts import THRUSTERS_BIT
from fsw.protection.responses import hold_frequency
from fsw.protection.state import HOLDING, ON_TABLE, RESUMING, RETREATING
from fsw.sequencer.sequence import cycle_time
from fsw.sequencer.tables import Uploads
from fsw.sequencer.validation import names_parameters
from fsw.snapshot import restore
from ground.errors import InputError
from ground.lincov.engine import DISPERSION, ERROR, Augmented
from ground.lincov.error_model import ErrorModel, start_covariance
from ground.lincov.nominal import Departure, LeadIn, Nominal, NominalFlight
from ground.lincov.timeline import BurnCounter
from ground.scenario.load import Scenario
from ground.scenario.steps import Coast, Hold
from sim.faults import outage_table
from sim.parameters import TruthParameters
from sim.step import start_truth, step_truth
from telemetry_defs.codec import MalformedMessage, Message
from telemetry_defs.dictionary.sensors import AIR
from telemetry_defs.records import at_path, copy_of
from telemetry_defs.suite import SOURCES

_LONGEST_LEAD_CYCLES = 10**6


def departing(scenario: Scenario, snapshot: Message, start_s: float) -> Scenario:
    """The scenario, with its plans starting at the first cycle at or after `start_s`."""
    if snapshot["parameters_hash"] == parameters_hash(earlier := as_of_format_3(scenario.flight)):
        scenario = replace(scenario, flight=earlier)  # an earlier release began it, or nothing has changed since
    flight, world = scenario.flight, scenario.world
    if not names_parameters(snapshot, flight):
        raise InputError(f"{scenario.source}: the flight was started from another scenario, or with other --set values")
    run, tables = Nominal.new(flight=initial_state(flight)), Uploads(flight)
    try:
        restore(snapshot, run.flight, tables)
    except MalformedMessage as error:
        raise InputError(str(error)) from None
    _check_can_depart(run.flight, snapshot["cycles"], start_s, flight.rate_hz)
    run.stop_time = start_s = cycle_time(start_s, flight.rate_hz)
    steering = copy_of(flight)
    rows = _meanwhile(run.flight, tables, steering, start_s)
    _start_on_estimate(run, scenario)
    beginning = LeadIn(copy_of(run.flight), copy_of(run.truth), copy_of(run.actuators), steering, rows)
    step_truth(run.truth, world, outage_table([]), run.actuators, run.report, run.sensors)
    lead_in = NominalFlight(run, steering, world, rows)
    lead_in.steps["least_margin"] = np.inf
    while not run.last.reached:
        lead_in.fly_on()
    if run.mishap or run.report.contact:
        raise InputError(f"the chaser docks or hits the target before {start_s:g} s: choose an earlier --at")
    if run.flight.mode != FLYING:
        raise InputError("the estimate or its covariance is not finite, so there is nothing to plan from")
    if run.flight.gates.passed > beginning.state.gates.passed:
        raise InputError(
            f"a hold that waits for go ends before {start_s:g} s: choose an earlier --at, or send `hold` first"
        )
    if (lead_in.steps["triggered"] | (lead_in.steps["least_margin"] < 3.0)).any():
        raise InputError(f"a trigger may fire before {start_s:g} s: choose an earlier --at, or send `hold` first")

    run.stop_time, run.flight.awaits_table, run.burn_counter = 0.0, False, BurnCounter.new()
    run.next_drift = run.next_sample = 0.0
    target, relative = (motion(state) for state in (run.truth.target_gcrf, run.truth.relative_ric))
    orbits = replace(
        scenario.orbits, epoch=scenario.orbits.epoch.plus(start_s), target_gcrf=target, relative_ric=relative
    )
    return replace(
        scenario, orbits=orbits, departure=Departure(start_s, run, *_begun_at(run, scenario, start_s), beginning)
    )


def _check_can_depart(state: FlightState, cycles: int, start_s: float, rate_hz: float) -> None:
    protection, now = state.protection, state.estimate.time
    on_the_way = protection.sheltering and now <= protection.arrival
    if not cycles or state.mode != FLYING:
        raise InputError("the flight is not under way: verify the plan without --at")
    if not 1.5 < (start_s - now) * rate_hz <= _LONGEST_LEAD_CYCLES:
        raise InputError(
            f"--at: give a time from 2 to {_LONGEST_LEAD_CYCLES} cycles after the flight's, which is {now:g} s"
        )
    if state.jets.closed:
        raise InputError("a nozzle has failed, and no plan is verified for the chaser without it: fly on, or abort")
    if state.health.inhibited & THRUSTERS_BIT:
        raise InputError("the thrusters are inhibited: send `enable thrusters` first")
    if protection.activity == RESUMING or protection.restarted or state.health.unsettled:
        raise InputError("the chaser is resuming, or its filter is settling: try again in a few cycles")
    if protection.activity == HOLDING and protection.limited and start_s >= protection.deadline:
        raise InputError(f"this hold turns into a retreat at {protection.deadline:g} s: send `hold` to lift that limit")
    if protection.activity == RETREATING and (not protection.escaping or protection.owed.any() or on_the_way):
        raise InputError("the abort burn is not over: try again after it")
    if protection.activity == RETREATING and start_s >= protection.deadline:
        raise InputError(f"the retreat ends the flight at {protection.deadline:g} s: choose an earlier --at")


def _meanwhile(state: FlightState, tables: Uploads, steering: FlightParameters, start_s: float) -> list[Message]:
    """The table that is flown until then. A hold and a retreat become tables too, which LinCov can follow."""
    protection, duration_s, rows = state.protection, start_s - float(state.estimate.time) + 1.0, tables.flying.steps
    if protection.activity != ON_TABLE:
        point = protection.paused_state[:3].tolist() if protection.paused else None
        point = protection.port_point.tolist() if protection.by_port and point else point
        holding = Hold(
            do="hold", duration_s=duration_s, position_m=point, frame="port" if protection.by_port else "ric"
        )
        rows = [(holding if protection.activity == HOLDING else Coast(do="coast", duration_s=duration_s)).row()]
        rows[0]["pointing"] = int(state.pointing)
        steering.control.translation_frequency = hold_frequency(steering)
        start_table(state, 1)
    state.awaits_table, state.firing.carry[:], state.jets.owed_turn[:] = True, 0.0, 0.0
    state.gates.standing, state.gates.waits[:] = True, state.gates.waits if state.gates.standing else np.inf
    state.health.inhibited |= state.health.frozen
    return rows


def _start_on_estimate(run: Nominal, scenario: Scenario) -> None:
    """The nominal has no biases, so neither have their estimates. It has the drag that the filter has found."""
    estimate, truth, follower, world = run.flight.estimate, run.truth, run.follower, scenario.world
    of_air = {source: getattr(estimate, source.field).copy() for source in SOURCES if source.owner == AIR}
    forget_biases(estimate)
    estimate.awaits_accelerometer = False
    errs_on_command = scenario.file.thrusters.proportional_to == "commanded"
    follower.augmented, follower.model = start_covariance(scenario.flight, world, estimate, errs_on_command, True)
    _take_covariance(follower.augmented, follower.model, estimate)
    follower.origin = run.flight.origin
    start_truth(truth, world, outage_table([]), run.sensors)
    for source, value in of_air.items():
        getattr(estimate, source.field)[:] = at_path(truth, source.draw).value[:] = value
    follower.target_gcrf = truth.target_gcrf = estimate.target_gcrf
    follower.relative_ric = truth.relative_ric = estimate.relative_ric
    estimate.target_inertia_errors[:] = 0.0
    truth.cycle = round(estimate.time * world.rate_hz)
    truth.chaser.attitude, truth.chaser.rate = estimate.attitude, estimate.rate_body
    truth.target.attitude, truth.target.rate = world.target.attitude, world.target.rate_body
    if not world.ideal_attitude:
        truth.target.attitude, truth.target.rate = estimate.target_attitude, estimate.target_rate_body
    run.actuators.torque_n_m = world.chaser.inertia * estimate.commanded_spin_up
    truth.nozzles.spent, truth.mating.outside_range = run.flight.jets.spent, np.inf


def _take_covariance(augmented: Augmented, model: ErrorModel, estimate: Estimate) -> None:
    """The estimate is known, so the dispersion is the navigation error."""
    count = int(estimate.state_count)
    places, states = np.r_[DISPERSION : DISPERSION + 6, ERROR : ERROR + count], np.r_[0:6, 0:count]
    if augmented.target:
        places = np.r_[places, augmented.target : augmented.target + 6]
        states = np.r_[states, estimate.blocks.target : estimate.blocks.target + 6]
    if augmented.attitude:
        places = np.r_[places, augmented.attitude : augmented.attitude + 3]
        states = np.r_[states, ATTITUDE : ATTITUDE + 3]
    places = np.r_[places, augmented.spin : augmented.spin + augmented.spin_count]
    states = np.r_[states, estimate.blocks.spin : estimate.blocks.spin + augmented.spin_count]
    for source, error, truth in zip(SOURCES, model.error, model.truth, strict=True):
        if error != truth:
            places = np.r_[places, truth : truth + source.size]
            states = np.r_[states, error - ERROR : error - ERROR + source.size]
    augmented.covariance[np.ix_(places, places)] = estimate.covariance[np.ix_(states, states)]


def _begun_at(run: Nominal, scenario: Scenario, start_s: float) -> tuple[FlightParameters, TruthParameters]:
    flight, world = copy_of(scenario.flight), copy_of(scenario.world)
    flight.start.target_gcrf, flight.start.relative_ric = run.truth.target_gcrf, run.truth.relative_ric
    flight.start.position_sigma, flight.start.velocity_sigma = np.split(
        np.sqrt(np.abs(run.last.dispersion.diagonal())), 2
    )
    flight.start.mixing[:] = 0.0
    for ephemeris in (flight.forces.earth_moon.ephemeris, world.environment.earth_moon.ephemeris):
        ephemeris.lead += start_s if ephemeris.lead else 0.0
    world.environment.sun_gcrf += world.environment.sun_rate_gcrf * start_s
    return flight, world
