"""A retreat to a safety ellipse: one burn if the chaser is already that far from the orbit's track, otherwise two."""

import math

from fsw.astro.bodies import mu_of
from fsw.astro.frames import gcrf_to_ric, ric_to_gcrf
from fsw.astro.kepler import orbit_rate
from fsw.astro.vectors import ZERO, Vec3, motion, norm
from fsw.guidance.escape import search_refuge
from fsw.guidance.far_range import target_abeam
from fsw.guidance.safety_ellipse import radial_bias, safety_ellipse_velocity
from fsw.kernels.kernel import kernel
from fsw.navigation.state import Estimate
from fsw.parameters import FlightParameters
from fsw.protection.state import Protection

_NEAR_ENOUGH = 0.3  # of the refuge's clearance: by how much the ellipse that is joined may be smaller
_WORTH_A_TRIM = 0.02  # fraction of the speed on the ellipse: a smaller correction is not fired


@kernel
def give_up_refuge(protection: Protection) -> None:
    """Fall back at once to the ordinary abort burn."""
    protection.escaping &= not protection.sheltering
    protection.sheltering, protection.no_refuge = False, True


@kernel
def seek_refuge(protection: Protection, estimate: Estimate, parameters: FlightParameters) -> Vec3:
    """The burn that is due now. If there is no way, it gives the refuge up. While it searches, none is due."""
    tuning, refuge, forces = parameters.protection, parameters.protection.refuge, parameters.forces
    target, relative = motion(estimate.target_gcrf), motion(estimate.relative_ric)
    rate, chaser = orbit_rate(target, mu_of(forces.primary)), ric_to_gcrf(target, relative)
    seen = (
        gcrf_to_ric(target_abeam(forces, target, chaser.position, estimate.time), chaser) if forces.curved else relative
    )
    bias = radial_bias(refuge.walk, rate)
    scale = math.hypot((seen.position.x - bias) / refuge.radial, seen.position.z / refuge.cross_track)
    designed = min(refuge.radial - abs(bias), abs(refuge.cross_track)) - tuning.keep_out_radius
    margin = min(scale * refuge.radial - abs(bias), scale * abs(refuge.cross_track)) - tuning.keep_out_radius
    was_sheltering, protection.sheltering = protection.sheltering, True
    if margin >= (1.0 - _NEAR_ENOUGH) * designed:
        tilt = math.atan(0.5 * refuge.cross_track / refuge.radial)
        velocity = safety_ellipse_velocity(forces, target, relative.position, tilt, refuge.walk, estimate.time)
        delta_v, protection.search.tried, protection.search.best = velocity - relative.velocity, 0, 0
        protection.margin, protection.arrival = margin, protection.arrival if was_sheltering else estimate.time
        return delta_v if norm(delta_v) > _WORTH_A_TRIM * rate * refuge.radial else ZERO
    if not was_sheltering:
        found, duration = search_refuge(protection.search, estimate, parameters)
        if protection.search.tried:
            protection.sheltering = False
            return ZERO
        if duration:
            protection.margin, protection.arrival = found.margin, estimate.time + duration
            protection.deadline += duration
            return found.delta_v
    give_up_refuge(protection)
    return ZERO
