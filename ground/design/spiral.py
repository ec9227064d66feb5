"""A rendezvous on a walking safety ellipse, and then hops down the radial axis. Gaylor and Barbee, eq. 25."""

import itertools
import math
from dataclasses import replace

import numpy as np

from fsw.astro.frames import gcrf_to_ric, rate_ric
from ground.design.draft import (
    Design,
    Values,
    bent,
    chaser_at,
    drafted,
    ellipse_steps,
    in_whole_cycles,
    orbit_notes,
    orbit_rate,
    rounded,
    transfer_step,
    zones_with,
)
from ground.design.drift import DAY_S, coasted
from ground.design.injection import ellipse_figures
from ground.errors import Impossible
from ground.safety.ellipse import ROOM, Ellipse
from ground.scenario.designs import Spiral
from ground.scenario.load import Scenario
from ground.verification.verify import verify
from telemetry_defs.records import Floats

ZONE = "approach ellipsoid"
_GATE = 1.5  # of the approach ellipsoid's height: where the hop that enters it starts
_HOP_RATIO, _HOP_ORBITS = 0.72, 0.06
_GROWTH, _MOST_GROWTHS = 1.15, 8


def spiral_ellipse(request: Spiral, rate: float) -> Ellipse:
    """From ahead it is at its top at 90 degrees, and enters from above. From behind, all is upside down."""
    walk = -request.start_m * rate / (2.0 * math.pi * request.orbits)
    bias = Ellipse(rate, 1.0, 1.0, walk_m_s=walk).bias_m
    return Ellipse(rate, request.entry_m - abs(bias), request.cross_track_m, request.start_m, walk)


def _clears(request: Spiral, rate: float) -> bool:
    ellipse, (height, _, width) = spiral_ellipse(request, rate), request.approach_ellipsoid_m
    return replace(ellipse, cross_track_m=ellipse.cross_track_m * height / width).clearance_m > height


def _check(request: Spiral, rate: float) -> None:
    height, length, width = request.approach_ellipsoid_m
    if abs(request.start_m) <= length:
        raise Impossible(f"the start is inside the {ZONE}", "start_m", math.copysign(ROOM * length, request.start_m))
    if request.entry_m <= _GATE * height:
        raise Impossible(f"the hops must start well outside the {ZONE}", "entry_m", ROOM * _GATE * height)
    if not request.keep_out_radius_m < request.end_m < _GATE * height:
        nearest = min(max(request.end_m, ROOM * request.keep_out_radius_m), _GATE * height / ROOM)
        raise Impossible(f"the hops end between the keep-out sphere and the gate of the {ZONE}", "end_m", nearest)
    if abs(request.cross_track_m) <= width:
        tilt = f"{abs(request.cross_track_m):g} m wide" if request.cross_track_m else "with no tilt"
        nearest = math.copysign(1.1 * width, request.cross_track_m)
        raise Impossible(f"a spiral {tilt} passes through the {ZONE}", "cross_track_m", nearest)
    if not _clears(request, rate):
        walk = spiral_ellipse(request, rate).walk_m_s
        slower = (
            count for count in range(request.orbits, 101) if _clears(request.model_copy(update={"orbits": count}), rate)
        )
        reason = f"a walk of {walk:.3g} m/s takes the spiral so far off the velocity axis that it meets the {ZONE}"
        if (orbits := next(slower, None)) is None:
            raise Impossible(reason, "entry_m", ROOM * (2.0 * height + abs(4.0 * walk / (3.0 * rate))))
        raise Impossible(reason, "orbits", orbits)
    spiral_ellipse(request, rate).check(request.keep_out_radius_m)


def _on_the_track(scenario: Scenario, distance_m: float) -> Floats:
    """Where the target will be, or was, that far along: so the two do not drift apart, J2 and all."""
    target = scenario.orbits.target_gcrf
    if scenario.world.environment.linear:
        return np.array([0.0, distance_m, 0.0, 0.0, 0.0, 0.0])
    lead_s = distance_m / (rate_ric(target).z * math.hypot(*target.position))
    return np.ravel(gcrf_to_ric(target, coasted(scenario, np.zeros(6), lead_s).target))


def _heights(top_m: float, bottom_m: float) -> list[float]:
    hops = math.ceil(math.log(bottom_m / top_m) / math.log(_HOP_RATIO))
    return [float(height) for height in np.geomspace(top_m, bottom_m, hops + 1)[1:]]


def drawn_up(scenario: Scenario, request: Spiral) -> Design:
    rate, side = orbit_rate(scenario), math.copysign(1.0, request.start_m)
    ellipse, period_s, state = (
        spiral_ellipse(request, rate),
        2.0 * math.pi / rate,
        _on_the_track(scenario, request.start_m),
    )
    joint, entry = (
        bent(scenario, np.array([side * request.entry_m, request.start_m, 0.0])),
        np.array([side * request.entry_m, 0.0, 0.0]),
    )
    steps: list[Values] = [transfer_step(scenario, state[:3], joint, period_s / 4.0)]
    steps += ellipse_steps(
        scenario, ellipse.tilt_deg, ellipse.walk_m_s, (request.orbits - 0.25) * period_s, request.orbits
    )
    steps.append(transfer_step(scenario, entry, entry, period_s / 4.0))  # the last quarter turn takes out the errors
    gate_m = _GATE * request.approach_ellipsoid_m[0]
    outside, inside = _heights(request.entry_m, gate_m), _heights(gate_m, request.end_m)
    last_outside = len(steps) + len(outside)
    for top, bottom in itertools.pairwise([request.entry_m, *outside, *inside]):
        start, end = (np.array([side * height, 0.0, 0.0]) for height in (top, bottom))
        steps.append(transfer_step(scenario, start, end, _HOP_ORBITS * period_s))
    steps.append({"do": "hold", "duration_s": in_whole_cycles(scenario, period_s / 40.0), "pulses": 2})
    zone = {"name": ZONE, "kind": "keep_out", "semi_axes_m": request.approach_ellipsoid_m, "last_step": last_outside}
    required = scenario.file.requirements
    changes = {
        "chaser": chaser_at(state),
        "requirements": {
            "keep_out_radius_m": request.keep_out_radius_m,
            "drift_horizon_s": max(required.drift_horizon_s, DAY_S),
            "zone": zones_with(scenario, (ZONE,), 0, zone),
        },
        "step": steps,
    }
    figures = ellipse_figures(ellipse) | {
        "entry_m": request.entry_m,
        "injection_point_m": rounded(joint),
        "hops_m": rounded(np.multiply(side, [*outside, *inside]), 1),
        "entering_step": last_outside + 1,
    }
    return Design("spiral", figures, changes, orbit_notes(scenario))


def design_spiral(scenario: Scenario, request: Spiral) -> Design:
    """It grows until the safety ellipsoid stays outside the approach ellipsoid after every missed burn."""
    request = request.model_copy(
        update={"keep_out_radius_m": max(request.keep_out_radius_m, scenario.file.sphere_radius_m)}
    )
    _check(request, orbit_rate(scenario))
    design = as_asked = drawn_up(scenario, request)
    remark = f"even three times as wide, a missed burn could enter the {ZONE}"
    for growths in range(_MOST_GROWTHS + 1):
        sizes = {key: rounded(getattr(request, key) * _GROWTH**growths, 0) for key in ("entry_m", "cross_track_m")}
        if growths:
            design = drawn_up(scenario, request.model_copy(update=sizes))
            design.changes["design"] = {"spiral": sizes}
            design.notes.append(
                f"as asked, a missed burn could enter the {ZONE} under this scenario's errors. It has been "
                "widened to entry_m = {entry_m:g} and cross_track_m = {cross_track_m:g}".format(**sizes)
            )
        margin = next(zone.margin for zone in verify(drafted(scenario, design), linear=True).zones if zone.name == ZONE)
        if not margin.value < 0.0:
            return design
        if margin.missed_burn_at_s == 0.0:
            remark = f"if its first burn is missed, the chaser may drift into the {ZONE} within a day, whatever the "
            remark += "spiral's size. Start further off, or lower chaser.position_error_m and velocity_error_m_s"
            break
    return replace(as_asked, notes=[*as_asked.notes, remark])
