"""How far from the Sun and the limb the camera looks, on the nominal. Stastny (2022), eq. 4.25, 4.27, figure 4.13."""

import math

import numpy as np

from fsw.astro.bodies import NAMES, radius_of
from fsw.astro.cislunar_frames import moon_position
from fsw.astro.three_body import MOON_RADIUS
from ground.report import page
from ground.report.figures import BURN, DANGER, ESTIMATE, PLAN, Figure, Trace, limit, line, time_figure
from ground.report.sections import Grid, Section
from ground.safety.drift import DriftStarts
from ground.scenario.load import Scenario
from ground.telemetry.frames import dcms_ric_from_gcrf
from telemetry_defs.records import Floats

_WORDS = (
    "The angles are those of the nominal line of sight, between the vehicles' centres. A negative limb angle has the "
    "body's disc in line with the target. The sensor availability above also allows for range, eclipse, passes and "
    "the field of view."
)


def _angles_deg(first: Floats, second: Floats) -> Floats:
    across = np.linalg.norm(np.cross(first, second), axis=1)
    return np.asarray(np.degrees(np.arctan2(across, np.sum(first * second, axis=1))))


def _limb_angles_deg(sights: Floats, to_centre: Floats, radius: float) -> Floats:
    """The limb is at asin(R / r), where eq. 4.23 has atan."""
    limb = np.arcsin(np.minimum(radius / np.linalg.norm(to_centre, axis=1), 1.0))
    return np.asarray(_angles_deg(sights, to_centre) - np.degrees(limb))


def _sights_gcrf(trunk: DriftStarts) -> Floats:
    """From the chaser to the target."""
    axes = dcms_ric_from_gcrf(trunk["target_gcrf"][:, :3], trunk["target_gcrf"][:, 3:])
    return np.asarray(-np.einsum("ni,nij->nj", trunk["relative_ric"][:, :3], axes))


def _against_limit(times: Floats, angles: Floats, name: str, colour: str, least_deg: float | None) -> list[Trace]:
    traces = [line(times, angles, name, colour)]
    if least_deg is not None:
        traces.append(limit([times[0], times[-1]], least_deg, f"Limit, {least_deg:g} deg"))
        if (blind := angles < least_deg).any():
            traces.append(line(times, np.where(blind, angles, math.nan), "Camera blind", DANGER, 3.0))
    return traces


def camera_figures(scenario: Scenario, trunk: DriftStarts) -> list[Figure]:
    """Empty without a camera."""
    world = scenario.world
    if not world.camera.period or not len(trunk):
        return []
    environment, times, sights = world.environment, trunk["time"], _sights_gcrf(trunk)
    observers = trunk["target_gcrf"][:, :3] - (0.0 if environment.linear else sights)  # as in the simulator
    sun_deg, limb_deg = (round(math.degrees(x), 9) for x in (world.camera.sun_exclusion, world.camera.limb_exclusion))
    body = NAMES[scenario.orbits.body].capitalize()

    from_sun = _angles_deg(sights, environment.sun_gcrf + np.outer(times, environment.sun_rate_gcrf))
    of_sun = _against_limit(times, from_sun, "Sun", BURN, sun_deg or None)
    from_limb = _limb_angles_deg(sights, -observers, radius_of(environment.primary))
    of_limb = _against_limit(times, from_limb, body, ESTIMATE, limb_deg if limb_deg > -90.0 else None)
    if environment.earth_moon.on:
        moon = np.array([moon_position(environment.earth_moon, time_s) for time_s in times.tolist()])
        of_limb.append(line(times, _limb_angles_deg(sights, moon - observers, MOON_RADIUS), "Moon", PLAN))
    return [
        time_figure("Angle from the Sun", of_sun, "Degrees", yaxis={"range": [0.0, 182.0], "dtick": 30}),
        time_figure("Angle above the limb", of_limb, "Degrees"),
    ]


def camera_section(figures: list[Figure]) -> Section:
    return Section("Camera", page.paragraph(_WORDS) * bool(figures), Grid(figures, height_px=300))
