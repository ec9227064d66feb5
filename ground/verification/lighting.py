"""The lighting at arrival, at every time at which a flight may arrive."""

import math
from collections.abc import Iterator

import numpy as np

from fsw.astro.vectors import motion
from ground.flights.waits import wait_limits
from ground.lincov.nominal import Analysis
from ground.scenario.lighting import is_well_lit, light_at, light_margins, poor_light
from ground.scenario.load import Scenario
from ground.verification.validity import own_position
from ground.verification.verdict import Arrival, Failure, Verdict
from sim.dynamics.translation import LONGEST_STEP_S, Pair, coast_from
from telemetry_defs.records import Floats

LIGHTING = "requirements.lighting"
_STEP_S, _MOST_SAMPLES = 2.0, 4000


def _end_positions(analysis: Analysis, times: Floats) -> Floats:
    """In RIC, for a flight that ends at each time. A point of the port's frame turns with the target."""
    last = analysis.last
    if not last.manner:
        return np.tile(last.truth[:3], (len(times), 1))
    from scipy.spatial.transform import Rotation

    moments = analysis.every_moment
    moments = moments[np.argsort(moments["time"], kind="stable")]
    next_ones = moments[np.minimum(np.searchsorted(moments["time"], times), len(moments) - 1)]
    frames, ahead = next_ones["port"], (times - next_ones["time"])[:, None]
    there = frames[:, 9:12] + np.array(own_position(last, last.truth)) @ frames[:, :9].reshape(-1, 3, 3)
    return np.asarray(Rotation.from_rotvec(frames[:, 12:15] * ahead).apply(there))


def arrival_of(scenario: Scenario, verdict: Verdict) -> Arrival | None:
    """From no wait to the longest, with 3 sigma of the triggers' times and of the direction from the target."""
    if not (required := scenario.file.requirements.lighting) or not verdict.steps:
        return None
    waits, last = np.array(wait_limits(verdict.plan.rows)), verdict.analysis.last
    spread = 3.0 * math.sqrt(max(verdict.analysis.steps[-1].time_sigma ** 2 - np.sum(waits**2) / 12.0, 0.0))
    time = scenario.departure.time_s if scenario.departure else 0.0
    earliest, latest = max(last.time - waits.sum() - spread, time), last.time + spread
    if not math.isfinite(latest + earliest):
        return Arrival(math.nan, math.nan, math.nan, math.nan, False, math.nan, "it could not be computed")
    times = np.linspace(earliest, latest, min(math.ceil((latest - earliest) / _STEP_S), _MOST_SAMPLES) + 1)
    pair, targets = Pair(scenario.orbits.target_gcrf, motion(last.truth)), []
    for later in times.tolist():
        pair, time = coast_from(scenario.world, pair, time, later - time, LONGEST_STEP_S), later
        targets.append(np.ravel(pair.target))
    phases, is_lit = light_at(scenario.world, times, np.array(targets), _end_positions(verdict.analysis, times))
    margin = math.degrees(verdict.final_dispersion_3sigma_m / math.hypot(*last.truth[:3]))
    if last.manner:  # the dispersion is then relative to the port, whose own direction is not sure
        margin += 3.0 * math.degrees(verdict.analysis.port_sigma_rad)
    poor = np.flatnonzero(~is_well_lit(required, phases, is_lit, margin))
    least, most = max(phases.min() - margin, 0.0), min(phases.max() + margin, 180.0)
    found = float(earliest), float(latest), float(least), float(most), bool(is_lit.all())
    room = float(light_margins(required, scenario.world, times, np.array(targets), phases).min()) - margin
    if not len(poor):
        return Arrival(*found, margin_deg=room)
    phase = phases[poor[0]] + (margin if phases[poor[0]] + margin > required.max_phase_angle_deg else -margin)
    return Arrival(
        *found,
        float(times[poor[0]]),
        poor_light(required, np.clip(phase, 0.0, 180.0), is_lit[poor[0]], scenario.orbits.body),
        room,
    )


def missed_lighting(verdict: Verdict) -> Iterator[str]:
    if (arrival := verdict.arrival) and arrival.fault:
        span = f"Flights arrive from {arrival.earliest_s:.0f} to {arrival.latest_s:.0f} s"
        yield Failure(f"for a flight that arrives at {arrival.fault_at_s:.0f} s, {arrival.fault}. {span}", LIGHTING)
