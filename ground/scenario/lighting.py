"""The light on the target, as the chaser sees it. The central body's shadow is a cylinder."""

import numpy as np
from numpy.typing import NDArray

from fsw.astro.bodies import EARTH, TITLES, radius_of
from ground.scenario.requirements import Lighting
from sim.parameters import TruthParameters
from telemetry_defs.records import Floats


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _sun_at(world: TruthParameters, times: Floats) -> Floats:
    return _unit(world.environment.sun_gcrf + np.outer(times, world.environment.sun_rate_gcrf))


def light_at(world: TruthParameters, times: Floats, targets: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """The phase angle [deg], and whether the target is sunlit. Its states are in GCRF, and the positions in RIC."""
    sun = _sun_at(world, times)
    up, normal = _unit(targets[:, :3]), _unit(np.cross(targets[:, :3], targets[:, 3:]))
    outward = _unit(up * positions[:, :1] + np.cross(normal, up) * positions[:, 1:2] + normal * positions[:, 2:3])
    is_lit = (np.sum(up * sun, axis=1) >= 0.0) | (
        np.linalg.norm(np.cross(targets[:, :3], sun), axis=1) >= radius_of(world.environment.primary)
    )
    return np.degrees(np.arccos(np.clip(np.sum(outward * sun, axis=1), -1.0, 1.0))), is_lit


def is_well_lit(required: Lighting, phases: Floats, is_lit: Floats, margin_deg: float = 0.0) -> NDArray[np.bool_]:
    least, most = np.maximum(phases - margin_deg, 0.0), np.minimum(phases + margin_deg, 180.0)
    in_range = (required.min_phase_angle_deg <= least) & (most <= required.max_phase_angle_deg)
    return np.asarray(in_range & np.logical_or(is_lit, not required.sunlit))


def light_margins(required: Lighting, world: TruthParameters, times: Floats, targets: Floats, phases: Floats) -> Floats:
    """[deg] by which the phase angle is within its limits, and the Sun above the target's horizon."""
    margins, radii = [np.full(len(times), 180.0)], np.linalg.norm(targets[:, :3], axis=1)
    margins += [phases - required.min_phase_angle_deg] * (required.min_phase_angle_deg > 0.0)
    margins += [required.max_phase_angle_deg - phases] * (required.max_phase_angle_deg < 180.0)
    if required.sunlit:
        height = np.arcsin(np.clip(np.sum(targets[:, :3] * _sun_at(world, times), axis=1) / radii, -1.0, 1.0))
        margins.append(np.degrees(height + np.arccos(np.minimum(radius_of(world.environment.primary) / radii, 1.0))))
    return np.asarray(np.min(margins, axis=0))


def poor_light(required: Lighting, phase: float, is_lit: bool, body: int = EARTH) -> str:
    """Why the lighting fails the requirement."""
    if required.sunlit and not is_lit:
        return f"the target is in {TITLES[body]}'s shadow"
    allowed = f"{required.min_phase_angle_deg:g} to {required.max_phase_angle_deg:g}"
    return f"the phase angle is {phase:.1f} deg, and must be {allowed}"
