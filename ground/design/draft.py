"""What every design starts from, and the scenario that it becomes."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from fsw.astro.clohessy_wiltshire import cw_transition
from ground.errors import InputError
from ground.files.tables import read_toml
from ground.files.writing import toml_text
from ground.outputs import seen_from
from ground.scenario.load import Scenario, scenario_from_text
from ground.scenario.plan import Plan
from ground.scenario.requirements import Requirements
from ground.verification.verify import verify
from telemetry_defs.records import Floats

MARK = "# Written by `proxops design"
_NEARLY_CIRCULAR = 0.02
_FAR_M = 2000.0  # from here the orbit's curvature is worth a Lambert burn

Values = dict[str, Any]


@dataclass(frozen=True)
class Design:
    kind: str
    figures: Values  # its results, by the names that `--json` gives them
    changes: Values  # to the scenario: tables are merged, lists replaced, and None removes a key
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Start:
    """Where a design takes over."""

    steps: list[Values]  # those that are kept
    time_s: float
    state: Floats
    filter_covariance: Floats | None = None  # of the relative state, if any step is kept


def orbit_rate(scenario: Scenario) -> float:
    return scenario.orbits.rate


def orbit_notes(scenario: Scenario) -> list[str]:
    eccentricity = scenario.orbits.ellipse.eccentricity
    rough = f"the design takes the orbit as circular, and its eccentricity is {eccentricity:.3f}: go by the verdict"
    return [rough] * (eccentricity > _NEARLY_CIRCULAR)


def transition(rate: float, duration_s: float) -> Floats:
    cw_transition(rate, duration_s, matrix := np.zeros((6, 6)))
    return matrix


def in_whole_cycles(scenario: Scenario, duration_s: float, pulses: int = 2) -> float:
    """The duration, rounded up to whole cycles and seconds, and long enough for its pulses."""
    cycle_s = max(1.0, 1.0 / scenario.file.fsw.rate_hz)
    return math.ceil(max(math.ceil(duration_s / cycle_s - 1e-9), pulses) * cycle_s * 1e6 - 1e-3) / 1e6


def rounded(values: Any, digits: int = 3) -> Any:
    return (np.round(values, digits) + 0.0).tolist()


def chaser_at(state: Floats) -> Values:
    """The changes to [chaser] that start it at a relative state, in the place of any other start."""
    others = dict.fromkeys(("file", "relative_elements", "object"))
    return others | {"position_m": rounded(state[:3]), "velocity_m_s": rounded(state[3:], 7)}


def kept_count(scenario: Scenario, keep_steps: int | None) -> int:
    """By default only the coast after a separation is kept."""
    return int(bool(scenario.file.design.separation and scenario.file.step)) if keep_steps is None else keep_steps


def start_of(scenario: Scenario, keep_steps: int | None) -> Start:
    file, count = scenario.file, kept_count(scenario, keep_steps)
    if count > len(file.step):
        raise InputError(f"{scenario.source}: keep_steps is {count}, and there are only {len(file.step)} steps")
    if not count:
        return Start([], 0.0, np.ravel(scenario.orbits.relative_ric))
    scenario = replace(scenario, file=file.model_copy(update={"requirements": Requirements()}))
    end = verify(scenario, Plan(scenario.source, file.step[:count]), linear=True).analysis.last
    if not np.isfinite(end.truth).all():
        raise InputError(f"{scenario.source}: the steps that are kept cannot be flown. See `proxops verify`")
    steps = [step.model_dump(exclude_unset=True) for step in file.step[:count]]
    return Start(steps, float(end.time), end.truth.copy(), end.filter_covariance.copy())


def _radius(scenario: Scenario) -> float:
    return math.inf if scenario.world.environment.linear else math.hypot(*scenario.orbits.target_gcrf.position)


def bent(scenario: Scenario, position: Floats) -> Floats:
    """From height, distance along the orbit and cross-track, to RIC."""
    if (radius := _radius(scenario)) == math.inf:
        return position
    angle, height = position[1] / radius, position[0]
    return np.array(
        [
            height * math.cos(angle) - 2.0 * radius * math.sin(angle / 2.0) ** 2,
            (radius + height) * math.sin(angle),
            position[2],
        ]
    )


def straightened(scenario: Scenario, position: Floats) -> Floats:
    if (radius := _radius(scenario)) == math.inf:
        return position
    up, along = radius + position[0], position[1]
    return np.array([math.hypot(up, along) - radius, radius * math.atan2(along, up), position[2]])


def transfer_step(scenario: Scenario, start: Floats, end: Floats, duration_s: float, pulses: int = 2) -> Values:
    is_far = max(math.hypot(*start), math.hypot(*end)) > _FAR_M and _radius(scenario) < math.inf
    aim = {"position_m": rounded(end), "duration_s": in_whole_cycles(scenario, duration_s, pulses)}
    return {"do": "lambert" if is_far else "waypoint", **aim, "pulses": pulses}


def ellipse_steps(
    scenario: Scenario, tilt_deg: float, walk_m_s: float, duration_s: float, trims: int = 1
) -> list[Values]:
    """The injection, and trims. The first comes soon, since an error in the walk grows until then."""
    shape = {"do": "safety_ellipse", "tilt_deg": rounded(tilt_deg, 6), "walk_m_s": rounded(walk_m_s, 8)}
    first_s = in_whole_cycles(scenario, min(duration_s / 2.0, 0.1 * math.pi / orbit_rate(scenario)), 1)
    rest = {"duration_s": in_whole_cycles(scenario, duration_s - first_s, trims), "pulses": trims}
    return [shape | {"duration_s": first_s}, shape | rest]


def zones_with(scenario: Scenario, names: tuple[str, ...], kept_steps: int, *zones: Values) -> list[Values]:
    """The scenario's, less those that a design gave these names for steps that are not kept; and then the new ones."""
    own = [
        zone.model_dump(exclude_unset=True)
        for zone in scenario.file.requirements.zone
        if not (zone.name or "").startswith(names) or 1 <= zone.last_step <= kept_steps
    ]
    taken = {zone.get("name") for zone in own}
    return [
        *own,
        *(zone | {"name": f"{zone['name']} {len(own) + 1}"} if zone["name"] in taken else zone for zone in zones),
    ]


def _merge(values: Values, changes: Values) -> None:
    for key, change in changes.items():
        if change is None:
            values.pop(key, None)
        elif isinstance(change, dict):
            _merge(values.setdefault(key, {}), change)
        else:
            values[key] = change


def drafted(scenario: Scenario, design: Design, folder: Path | None = None) -> Scenario:
    """The scenario with the design in it, for a file in that folder."""
    values, folder = read_toml(scenario.text, scenario.source), folder or scenario.folder
    _merge(values, design.changes)
    for table, key in (("target", "file"), ("chaser", "file"), ("environment", "gravity_file")):
        if key in values.get(table, ()):
            values[table][key] = seen_from(folder, scenario.folder / values[table][key]).as_posix()
    text = f"{MARK} {design.kind}`. Its request is under [design.{design.kind}].\n{toml_text(values)}"
    return scenario_from_text(text, scenario.source, folder)
