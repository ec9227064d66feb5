"""A start in quasi-nonsingular relative orbital elements. D'Amico, Autonomous Formation Flying in Low Earth Orbit."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from fsw.astro.bodies import mu_of, pole_of
from fsw.astro.kepler import Ellipse, elements_to_gcrf, osculating_ellipse, true_anomaly_after
from fsw.astro.rotations import rotate, turn
from fsw.astro.vectors import Motion, vec
from fsw.navigation.target_orbit import propagate_orbit
from fsw.parameters import ForceModel
from ground.errors import InputError
from ground.files.tables import Section

_Length = Annotated[float, Field(ge=-1e7, le=1e7)]
_Pair = Annotated[list[_Length], Field(min_length=2, max_length=2)]
_EQUATORIAL = 1e-6  # the sine of an inclination that has no node


class RelativeElements(Section):
    """D'Amico's quasi-nonsingular relative orbital elements, each multiplied by the target's semi-major axis. They
    are differences of mean elements to first order, so a chaser with the target's semi-major axis does not drift."""

    semi_major_axis_m: _Length = 0.0
    """The relative semi-major axis."""
    mean_longitude_m: _Length = 0.0
    """The relative mean longitude."""
    eccentricity_m: _Pair = [0.0, 0.0]
    """The relative eccentricity vector."""
    inclination_m: _Pair = [0.0, 0.0]
    """The relative inclination vector."""


def _mean_anomaly(e: float, true_anomaly: float) -> float:
    anomaly = math.atan2(math.sqrt(1.0 - e * e) * math.sin(true_anomaly), e + math.cos(true_anomaly))
    return anomaly - e * math.sin(anomaly)


def chaser_from(elements: RelativeElements, target: Motion, forces: ForceModel) -> Motion:
    """The differences are taken from the target as it will be at the chaser's longitude, where both feel J2 alike.

    So they are differences of mean elements, to first order.
    """
    mu = mu_of(forces.primary)
    p, e, _ = osculating_ellipse(target, mu)
    lead_s = elements.mean_longitude_m * math.sqrt(p / (1.0 - e * e) / mu)
    abeam = propagate_orbit(forces, 0.0, target, lead_s, 0.0)
    p, e, true_anomaly = osculating_ellipse(abeam, mu)
    axis, normal = p / (1.0 - e * e), np.cross(*abeam) / np.linalg.norm(np.cross(*abeam))
    node = np.cross(pole_of(forces.primary), normal)
    node = node if np.linalg.norm(node) > _EQUATORIAL else np.cross(np.cross(normal, [1.0, 0.0, 0.0]), normal)
    plane = np.array([node, np.cross(normal, node)]) / np.linalg.norm(node)
    x, y = plane @ abeam.position
    perigee = math.atan2(y, x) - true_anomaly
    x, y = e * np.array([math.cos(perigee), math.sin(perigee)]) + np.divide(elements.eccentricity_m, axis)
    own_axis, own_e, own_perigee = axis + elements.semi_major_axis_m, math.hypot(x, y), math.atan2(y, x)
    if not (own_e < 1.0 and own_axis > 0.0):
        raise InputError("chaser.relative_elements: they give no closed orbit. They are in metres")
    shape = Ellipse(own_axis * (1.0 - own_e**2), own_e, 0.0)
    since_s = math.remainder(perigee + _mean_anomaly(e, true_anomaly) - own_perigee, math.tau) * math.sqrt(
        own_axis**3 / mu
    )
    shape = shape._replace(true_anomaly=true_anomaly_after(shape, since_s, mu))
    state = np.array(elements_to_gcrf(shape, 0.0, 0.0, own_perigee, mu))[:, :2] @ plane
    tilt = turn(vec(np.divide(elements.inclination_m, axis) @ plane))
    return Motion(*(rotate(tilt, vec(each)) for each in state))
