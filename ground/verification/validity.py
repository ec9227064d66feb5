"""Where the analysis itself stops being true: what voids a verdict, and what deserves a warning."""

import math
from collections.abc import Iterator

import numpy as np

from fsw.guidance.glideslope import STEEPEST
from fsw.navigation.relative_motion import NONLINEAR
from fsw.sequencer.steps import DOCK
from ground.errors import InputError
from ground.lincov.findings import Moment, StepResult
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.cislunar import check_targeting, withheld_burns
from ground.verification.digits import fixed
from ground.verification.verdict import Failure
from ground.verification.world import burn_notices
from telemetry_defs.codec import Message
from telemetry_defs.dictionary.sensors import FIELD_OF_VIEW
from telemetry_defs.records import Floats
from telemetry_defs.suite import MEASUREMENTS

FILTER = "filter"
SAFE_GATE = 4.5  # true sigmas: about one good reading in 7,000 lies beyond it


def three_sigma(covariance: np.ndarray) -> float:
    """Along the longest axis of position. Stastny (2022), eq. 4.79."""
    position = covariance[:3, :3]
    if not np.isfinite(position).all():
        return math.nan
    return 3.0 * math.sqrt(max(np.linalg.eigvalsh(position)[-1], 0.0))


def check_transfer_times(scenario: Scenario, plan: Plan, analysis: Analysis) -> None:
    """A singular time is allowed only where the aim point can be reached all the same."""
    if scenario.world.environment.earth_moon.on:
        check_targeting(plan, analysis)
        return
    period = 2.0 * math.pi / scenario.orbits.rate
    start = np.array(scenario.orbits.relative_ric.position)
    for number, (step, result) in enumerate(zip(plan.steps, analysis.steps, strict=True), 1):
        if result.miss > max(0.01, 1e-3 * float(np.linalg.norm(result.end.truth[:3] - start))):
            time = result.miss_transfer_time
            raise InputError(
                f"{plan.source}: step {number} ({step.do}): a transfer time of {time:g} s ({time / period:.5f} "
                f"orbits) is singular: no burn reaches the aim point then, and the best misses by "
                f"{result.miss:.3g} m. Change duration_s or pulses"
            )
        start = result.end.truth[:3]


def voids(scenario: Scenario, plan: Plan, analysis: Analysis) -> Iterator[str]:
    """Reasons for which LinCov's numbers cannot be trusted, so that they do not verify the plan."""
    yield from fatal_voids(scenario, analysis)
    if analysis.aborted_at is None:
        yield from linear_voids(scenario, plan, analysis)


def fatal_voids(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    """Failures of the nominal flight itself, which no flights can lift."""
    if analysis.is_endless:
        yield "the last burn never ends, since the orbit pulls harder than thrusters.max_thrust_n pushes"
        return
    if analysis.aborted_at is not None:
        yield f"the flight software aborts the nominal flight at {analysis.aborted_at:g} s: a number is not finite"
        return
    if analysis.wheels_full_at is not None:
        yield f"a wheel reaches wheels.max_momentum_n_m_s at {analysis.wheels_full_at:g} s, so the attitude is not held"
    if first := analysis.first_rejected:
        yield Failure(
            f"the filter rejects {analysis.rejected} readings even of the nominal flight, so it diverges. The first is "
            f"of the {sensor_name(scenario, first.measurement)}, at {first.time:g} s. {_retuning(scenario)}",
            FILTER,
        )


def linear_voids(scenario: Scenario, plan: Plan, analysis: Analysis) -> Iterator[str]:
    """Reasons to distrust LinCov that flights may show to be harmless."""
    surprise, where = math.sqrt(analysis.surprise), analysis.surprise_in
    if where and not analysis.rejected and surprise > max(scenario.file.fsw.gate_sigma / SAFE_GATE, 1.1):
        yield Failure(
            f"true innovations reach {surprise:.3g} times the filter's sigma, in the "
            f"{sensor_name(scenario, where.measurement)} at {where.time:g} s, so in some flights it will reject good "
            "readings and diverge",
            FILTER,
        )
    for number, (row, result) in enumerate(zip(plan.rows, analysis.steps, strict=True), 1):
        if row["trigger"] and (doubt := _trigger_doubt(row, result)):
            yield f"step {number}: {doubt}. LinCov cannot follow that"


def sensor_name(scenario: Scenario, measurement: str) -> str:
    slot = next(taken.sensor.name for taken in MEASUREMENTS if taken.name == measurement)
    names = {each.slot.name: each.declared.name for each in scenario.file.sensors.fitted()}
    name = names.get(slot, slot)
    return "position sensor" if name == "position" else name.replace("_", " ")


def _retuning(scenario: Scenario) -> str:
    if scenario.world.target_burns.count > scenario.flight.forces.target_burns.count:
        return "The target burns unannounced: announce that, or raise fsw.accel_noise_m_s_sqrt_s"
    has_fuller = scenario.flight.model != NONLINEAR and not (
        scenario.flight.filter.inertial or scenario.world.environment.linear
    )
    fuller = 'Choose a fuller fsw.model, such as "nonlinear", or raise' if has_fuller else "Raise"
    return f"{fuller} fsw.accel_noise_m_s_sqrt_s"


def _trigger_doubt(row: Message, result: StepResult) -> str | None:
    """LinCov follows one order of events. Flights that take another may go anywhere."""
    length, spread = result.end.time - result.start_time, 3.0 * result.length_sigma
    if not spread <= row["duration_s"]:
        return f"the path only grazes its trigger, whose time spreads by {spread:.3g} s (3 sigma)"
    if not result.triggered or length == 0.0:
        return "its trigger fires in some flights and not in others" if result.least_margin < 3.0 else None
    if not spread <= length <= row["duration_s"] - spread:
        return "its trigger fires within 3 sigma of the step's start or time limit"
    return None


def warnings(scenario: Scenario, plan: Plan, analysis: Analysis) -> Iterator[str]:
    yield from scenario.orbits.warnings
    yield from burn_notices(scenario, analysis)
    if analysis.aborted_at is not None:
        return
    requirements = scenario.file.requirements
    keeps_out = requirements.keep_out_radius_m or any(zone.kind == "keep_out" for zone in requirements.zone)
    if keeps_out and not requirements.drift_horizon_s:
        yield "missed burns are not checked against the keep-out zone: set requirements.drift_horizon_s"
    if scenario.file.thrusters.proportional_to == "planned" and scenario.world.thrusters.proportional_noise:
        yield 'with proportional_to = "planned", LinCov omits the errors of corrections, which real flights have'
    if requirements.contact and plan.rows[-1]["kind"] != DOCK:
        yield "the plan has no dock step, so requirements.contact is not checked"
    yield from _blind_sensors(scenario, analysis)
    yield from _overconfidence(analysis)
    yield from withheld_burns(scenario, plan, analysis)
    start = scenario.orbits.relative_ric.position
    for number, (row, result) in enumerate(zip(plan.rows, analysis.steps, strict=True), 1):
        if not result.end.manner and row["start_speed_m_s"] * row["duration_s"] > STEEPEST * math.dist(
            start, row["position_m"]
        ):
            yield f"step {number}: start_speed_m_s is flown as {STEEPEST:g} times the mean speed, which is its limit"
        start = result.end.estimate[:3]
        for warning in _trigger_warnings(row, result) if row["trigger"] else ():
            yield f"step {number}: {warning}"
        if (miss := aim_miss(row, result)) > max(1.0, three_sigma(result.end.dispersion)):
            yield f"step {number}: even without errors it ends {fixed(miss, 1)} m from its aim point"


def _blind_sensors(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    used = int(np.bitwise_or.reduce(analysis.moments["readings"]))
    heard = {taken.sensor.name for bit, taken in enumerate(MEASUREMENTS) if used >> bit & 1}
    cause = ". Without a gyro the body lies along RIC, and nothing aims its boresight" * bool(
        scenario.world.ideal_attitude
    )
    for each in scenario.file.sensors.fitted():
        if each.table.get(FIELD_OF_VIEW.name) and each.slot.name not in heard:
            yield f"sensors.{each.declared.name} never has the target in view and in reach on the nominal{cause}"


def _overconfidence(analysis: Analysis) -> Iterator[str]:
    steps = analysis.steps["end"]
    true = np.einsum("nii->n", steps["navigation_error"][:, :3, :3])
    true = true + np.sum((steps["truth"] - steps["estimate"])[:, :3] ** 2, axis=1)
    ratios = np.sqrt(true / (np.einsum("nii->n", steps["filter_covariance"][:, :3, :3]) + 1e-6))
    if ratios.max() > 2.0:
        yield (
            f"the filter is overconfident: after step {ratios.argmax() + 1} its true position error is "
            f"{ratios.max():.3g} times its own sigma. The results allow for this"
        )


def _trigger_warnings(row: Message, result: StepResult) -> Iterator[str]:
    if not result.triggered:
        yield "its trigger does not fire within duration_s"
    elif result.end.time == result.start_time:
        yield "its trigger holds from the start, so the step is skipped"


def aim_miss(row: Message, result: StepResult) -> float:
    """How far [m] the nominal ends from the step's own aim point; 0 if it has none, or a trigger cut it short."""
    if not row["has_position"] or result.triggered:
        return 0.0
    return math.dist(own_position(result.end, result.end.truth), row["position_m"])


def own_position(moment: Moment, state: Floats) -> list[float]:
    """The position of a RIC state, in the frame of the moment's step."""
    axes, origin = moment.port[:9].reshape(3, 3), moment.port[9:12]
    return list((axes @ (state[:3] - origin) if moment.manner else state[:3]).tolist())
