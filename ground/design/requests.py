"""From a request to its design or, if there is none, to the nearest request that gives a verified plan."""

import math
from collections.abc import Callable
from dataclasses import replace

from ground.design import inspection, spiral
from ground.design.draft import Design, Values, drafted, kept_count, zones_with
from ground.design.injection import design_ellipse
from ground.design.separation import design_separation, separation_map
from ground.design.translunar import design_translunar
from ground.errors import Impossible, InputError
from ground.scenario.load import Scenario
from ground.verification.verify import verify

_ZONES = {"inspection": inspection.ZONE, "spiral": spiral.ZONE}
_COVARIANCES = ("target_covariance_m2", "chaser_covariance_m2")
# A key of a request displaces these from the scenario's table.
_RIVALS = {"tilt_deg": ("cross_track_m",), "cross_track_m": ("tilt_deg",), "from_filter": _COVARIANCES}
_RIVALS |= dict.fromkeys(_COVARIANCES, ("from_filter",))
_MOST_TRIES = 14
# A value at the limit of the geometry leaves no room for errors. These factors make some, a try at a time.
_SAFER = {"end_m": 1.05, "start_m": 1.4, "range_m": 1.1, "walk_m_s": 0.7}
_SAFER |= dict.fromkeys(("radial_m", "cross_track_m", "tilt_deg"), 1.25)


def asked(scenario: Scenario, kind: str, request: Values) -> Scenario:
    """The scenario with the request in it. Designs whose steps it replaces lose their requests and their zones."""
    tables: Values = {kind: {rival: None for key in request for rival in _RIVALS.get(key, ())} | request}
    own, changes = getattr(scenario.file.design, kind), Values()
    made = tuple(zone for other, zone in _ZONES.items() if getattr(scenario.file.design, other))
    if not request.get("keep_steps", getattr(own, "keep_steps", None)):
        kept = ("separation",) if kind in ("ellipse", "inspection") else ()
        tables = {other: None for other, _ in scenario.file.design if other not in kept} | tables
        changes |= {"requirements": {"zone": zones_with(scenario, made, 0) or None}} if made else {}
    return drafted(scenario, Design(kind, {}, changes | {"design": tables}))


def worked_out(scenario: Scenario, kind: str, progress: Callable[[float], None] = lambda share: None) -> Design:
    """The design of that kind, from the request that the scenario holds."""
    request, requirements = getattr(scenario.file.design, kind), scenario.file.requirements
    if (kind == "translunar") != scenario.world.environment.earth_moon.on:
        need = (
            "a target in a halo orbit: give target.nrho"
            if kind == "translunar"
            else "a target in Earth orbit, or in orbit about the Moon or Mars"
        )
        raise InputError(f"{scenario.source}: the {kind} design needs {need}")
    if scenario.flight.forces.least_drift_rate:
        raise InputError(f"{scenario.source}: the {kind} design needs an ellipse, and a halo is none: write the steps")
    if kind == "translunar":
        design = design_translunar(scenario, request)
    elif kind == "separation":
        design = design_separation(scenario, request, separation_map(scenario, request, progress))
    elif kind == "spiral":
        design = spiral.design_spiral(scenario, request)
    else:
        design = (
            design_ellipse(scenario, request)[0]
            if kind == "ellipse"
            else inspection.design_inspection(scenario, request).design
        )
    kept = kept_count(scenario, request.keep_steps) if kind in ("ellipse", "inspection") else 0
    stale = [
        f"the step numbers of {requirements.zone_name(index)} now mean other steps: check them"
        for index, zone in enumerate(requirements.zone)
        if not (1 <= zone.first_step <= max(kept, 1) and (zone.last_step == -1 or 1 <= zone.last_step <= kept))
        and not (kind in _ZONES and (zone.name or "").startswith(_ZONES[kind]))
    ]
    return replace(design, notes=[*design.notes, *stale])


def nearest_request(scenario: Scenario, kind: str, error: Impossible) -> tuple[dict[str, float], str]:
    """The keys to change. Then why even that plan is not verified, or nothing if it is."""
    changes, first = {error.key: error.nearest}, None
    for _ in range(_MOST_TRIES):
        changes |= {"orbits": round(changes["orbits"])} if "orbits" in changes else {}
        try:
            changed = asked(scenario, kind, changes)
            failures = verify(drafted(changed, worked_out(changed, kind)), linear=True).failures
        except Impossible as another:
            changes[another.key] = another.nearest
            continue
        except InputError as refusal:
            failures = [str(refusal)]
        if not failures:
            return changes, ""
        first = first or (dict(changes), failures[0])
        if not changes.keys() & _SAFER.keys():
            break
        changes = {key: _safer(key, value) for key, value in changes.items()}
    return first or (changes, "other keys stand in its way too")


def _safer(key: str, value: float) -> float:
    if key == "tilt_deg" and abs(value) > 45.0:
        return math.copysign(float(f"{90.0 - (90.0 - abs(value)) * _SAFER[key]:.4g}"), value)
    return float(f"{value * _SAFER[key]:.4g}") if key in _SAFER else value
