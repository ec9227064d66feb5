"""Where dispersions grow so large that partials taken on the nominal no longer describe every flight."""

import math
from collections.abc import Iterator

import numpy as np

from fsw.astro.vectors import norm
from fsw.kernels.plain import IS_PLAIN
from fsw.navigation.target_orbit import drag_acceleration
from ground.flights.waits import wait_limits
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.cislunar import nonlinearities
from ground.verification.digits import fixed, percent
from ground.verification.docking import in_port
from ground.verification.validity import SAFE_GATE, three_sigma
from ground.verification.world import burn_doubts
from telemetry_defs.dictionary.sensors import CAMERA

_WIDEST_SIGHT = 0.25  # sigma over range. On Stastny's plans, navigation errors begin to depart from LinCov's here
_WIDEST_BEARING = 0.03  # the same, beyond which the range's observability from bearings differs between flights
_MOST_BEND = 0.5
_FINEST_TRIGGER = 0.5  # of a cycle: below it, rounding to a cycle is no longer an even noise
_MOST_SAG = 0.1
_MOST_SATURATION = 0.5  # of the PD loop's time constant
_MOST_BURN_LAG = 0.1  # of the dispersion


def can_fly(scenario: Scenario) -> bool:
    """A flight's burn errors follow its commanded burns, so flights cannot check a LinCov that uses the planned."""
    return not IS_PLAIN and scenario.file.thrusters.proportional_to != "planned"


def needs_flights(scenario: Scenario, plan: Plan) -> Iterator[str]:
    """What LinCov follows only roughly, so that the flights' figures always decide."""
    if scenario.flight.propulsion.burn_axis.any():
        yield "each flight turns for its own corrections, and its sensors may lose the target meanwhile"
    elif scenario.world.nozzles.count:
        yield "each nozzle has errors of its own, and a minimum on-time"
    if any(in_port(plan.rows)):
        yield "each flight follows its own target's port"
    if wait_limits(plan.rows):
        yield "each flight waits for go for a time of its own"
    yield from burn_doubts(scenario, plan)


def linear_doubts(scenario: Scenario, analysis: Analysis, plan: Plan) -> Iterator[str]:
    """Every reason to check LinCov with more flights."""
    yield from linearity_warnings(scenario, analysis)
    if scenario.file.fsw.gate_sigma < SAFE_GATE:
        yield f"a gate under {SAFE_GATE:g} sigma rejects some good readings, which LinCov omits: raise fsw.gate_sigma"
    locating = {
        each.slot.name for each in scenario.file.sensors.fitted() if any(m.locates for m in each.slot.measurements)
    }
    if locating == {CAMERA.name} and (widest := float(analysis.steps["sight_spread"].max())) > _WIDEST_BEARING:
        yield f"only bearings tell the range, and the dispersion reaches {percent(3.0 * widest)} of it (3 sigma)"
    yield from _frame_drift(scenario, float(analysis.steps[-1].end.time))
    for number, (row, result) in enumerate(zip(plan.rows, analysis.steps, strict=True), 1):
        length, interval = result.end.time - result.start_time, row["duration_s"] / max(row["pulses"], 1)
        if result.triggered and row["pulses"] > 1 and abs(math.remainder(length, interval)) < 3.0 * result.length_sigma:
            yield f"step {number}: its trigger fires within 3 sigma of a pulse"


def linearity_warnings(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    steps, cycle_s = analysis.steps, 1.0 / scenario.file.fsw.rate_hz
    if (widest := float(steps["sight_spread"].max())) > _WIDEST_SIGHT:
        yield (
            f"step {steps['sight_spread'].argmax() + 1}: the dispersion reaches {3.0 * widest:.2g} times the range "
            f"(3 sigma), so flights see the target from very different places"
        )
    for number, result in enumerate(steps, 1):
        if result.trigger_bend > _MOST_BEND:
            yield (
                f"step {number}: the speed at which flights cross its trigger varies by "
                f"{percent(result.trigger_bend)} (3 sigma)"
            )
        stride = float(np.linalg.norm(result.end.truth[3:])) * cycle_s
        if (
            0.0 < result.length_sigma < _FINEST_TRIGGER * cycle_s
            and stride > three_sigma(result.end.dispersion)
            and result.triggered
        ):
            yield (
                f"step {number}: its trigger's time spreads by less than a cycle, in which the chaser moves "
                f"{stride:.2g} m, so flights may end it a whole cycle apart"
            )
        if result.saturated_time * scenario.file.fsw.translation_frequency_rad_s > _MOST_SATURATION:
            span = f"{result.saturated_time:.0f} s"
            yield f"step {number}: flights 3 sigma off ask for more than max_thrust_n for {span}"
        if result.burn_lag > _MOST_BURN_LAG * three_sigma(result.end.dispersion):
            yield f"step {number}: a correction may burn for so long that it lags by {result.burn_lag:.2g} m"
    if scenario.file.thrusters.min_impulse_n_s:
        yield "LinCov takes the minimum impulse as noise, which is rough"
    if scenario.world.environment.earth_moon.on:
        yield from nonlinearities(scenario, analysis)
    elif not scenario.world.environment.linear:
        yield from _curvature(scenario, analysis)


def _curvature(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    """A long dispersion bends with the orbit, and an ellipsoid does not."""
    radius = float(np.linalg.norm(scenario.orbits.target_gcrf.position))
    for moment in analysis.every_moment:
        length = three_sigma(moment["dispersion"])
        if length**2 / (2.0 * radius) > _MOST_SAG * 3.0 * np.sqrt(abs(moment["dispersion"][0, 0])) + 0.1:
            yield (
                f"step {moment['step'] + 1}: the dispersion is {fixed(length / 1e3, 1)} km long (3 sigma), and bends "
                f"with the orbit"
            )
            return


def _frame_drift(scenario: Scenario, duration: float) -> Iterator[str]:
    """The target's share of the random acceleration, and the error of its drag, carry it off its onboard orbit."""
    world, forces, target = scenario.world, scenario.flight.forces, scenario.orbits.target_gcrf
    angles = [angle for angle in (world.lidar.angle_noise, world.camera.noise) if angle > 0.0]
    if angles and not (world.ideal_attitude or world.environment.linear or scenario.flight.filter.inertial):
        along_track = world.environment.accel_noise * math.sqrt(1.5 * duration**3)
        decay = math.hypot(world.air.density, world.air.target) * norm(
            drag_acceleration(forces, forces.target_ballistic, target)
        )
        along_track = math.hypot(along_track, 1.5 * decay * duration**2)
        drift = along_track / math.hypot(*scenario.orbits.target_gcrf.position)
        if drift > min(angles) / 3.0:
            yield f"the onboard RIC frame drifts by {drift:.1e} rad (1 sigma) by the end, which LinCov omits"
