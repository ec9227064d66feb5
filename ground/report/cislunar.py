"""A cislunar flight, drawn in the rotating and the Sun-referenced LVLH frames."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsw.astro.cislunar_frames import (
    EarthMoon,
    coast_in_frame,
    dcm_sun_lvlh_from_gcrf,
    earth_shift,
    gcrf_to_rotating,
    moon_state,
)
from fsw.astro.earth import RADIUS
from fsw.astro.frames import ric_to_gcrf
from fsw.astro.three_body import DISTANCE, MOON_RADIUS
from fsw.astro.vectors import X_AXIS, motion
from fsw.parameters import ForceModel
from ground.report.figures import BAND, BURN, DANGER, ESTIMATE, PLAN, Figure, area, figure, line, notice, points
from ground.report.sections import Grid, Section
from telemetry_defs.records import Floats

_NEAR_MOON_KM, _NEAR_TARGET_KM = 80_000.0, 400.0
_APPROACH = "The approach, in Sun-referenced LVLH"
_TURN = np.linspace(0.0, 2.0 * math.pi, 49)
_Body = tuple[str, Floats, float]
_MOON: _Body = ("Moon", np.zeros(3), MOON_RADIUS)
_HALO_S, _HALO_SAMPLES = 7.0 * 86400.0, 2000


def _disc(body: _Body, axes: list[int]) -> Any:
    name, centre, radius = body
    x, y = (centre[axes, None] + radius * np.array([np.cos(_TURN), np.sin(_TURN)])) / 1e3
    return area(x, y, name, BAND, PLAN, showlegend=False)


def _to_scale(title: str, traces: list[Any], axes: list[int]) -> Figure:
    across, up = (f"{'xyz'[axis]}, km" for axis in axes)
    return figure(title, traces, across, up, yaxis={"scaleanchor": "x"})


def _view(
    title: str, axes: list[int], chaser: Floats, target: Floats, burns: Floats, bodies: Sequence[_Body]
) -> Figure:
    """In kilometres, to one scale."""
    if not len(chaser):
        return notice(title, "The chaser does not come here.")
    traces = [_disc(body, axes) for body in bodies]
    (x, y), (u, v), (a, b) = (each[:, axes].T for each in (chaser, target, burns))
    traces.append(line(u, v, "Target", DANGER, 1.2) if bodies else points(u, v, "Target", DANGER, "star", 10))
    traces += [line(x, y, "Chaser", ESTIMATE, 2.0), points(a, b, "Burns", BURN, "triangle-up")]
    return _to_scale(title, traces, axes)


def cislunar_figures(
    system: EarthMoon, times: Floats, targets: Floats, relatives: Floats, burn_times: Floats
) -> list[Figure]:
    """A row for each time: the target's state in GCRF, and the relative one in RIC."""
    rows = []
    for time_s, target_gcrf, relative_ric in zip(times.tolist(), targets, relatives, strict=True):
        target = motion(np.array(target_gcrf))
        chaser = ric_to_gcrf(target, motion(np.array(relative_ric)))
        offset = dcm_sun_lvlh_from_gcrf(system, time_s) @ (chaser.position - target.position)
        rows.append([*(gcrf_to_rotating(system, time_s, each).position for each in (chaser, target)), offset])
    if not rows:
        return []
    path_km = np.array(rows) / 1e3
    burns_km = path_km[np.abs(times[:, None] - burn_times).argmin(axis=0)]

    def within(samples: Floats, column: int, reach_km: float) -> Floats:
        return np.asarray(samples[np.linalg.norm(samples[:, column], axis=1) < reach_km, column])

    near, near_burns = (within(each, 0, _NEAR_MOON_KM) for each in (path_km, burns_km))
    close, close_burns = (within(each, 2, _NEAR_TARGET_KM) for each in (path_km, burns_km))
    earth = "Earth", np.array(earth_shift(system).position - X_AXIS * DISTANCE), RADIUS
    whole = _view(
        "From above, in the rotating frame", [0, 1], path_km[:, 0], path_km[:, 1], burns_km[:, 0], (earth, _MOON)
    )
    return [
        whole,
        _view("At the Moon, looking toward the Earth", [1, 2], near, path_km[:, 1], near_burns, (_MOON,)),
        *(
            _view(f"{_APPROACH}: {name} and z", [axis, 2], close, np.zeros((1, 3)), close_burns, ())
            for axis, name in enumerate("xy")
        ),
    ]


def halo_figures(system: EarthMoon, times: Floats, targets: Floats) -> list[Figure]:
    """Where on its orbit a flight about the Moon takes place. The target's states are from the Moon."""
    if not len(times):
        return []
    states = [
        gcrf_to_rotating(system, time_s, motion(np.array(target)) + moon_state(system, time_s))
        for time_s, target in zip(times.tolist(), targets, strict=True)
    ]
    orbit, step_s = states[:1], _HALO_S / _HALO_SAMPLES
    for sample in range(_HALO_SAMPLES):
        orbit.append(coast_in_frame(system, float(times[0]) + sample * step_s, orbit[-1], step_s))
    flown_km, orbit_km = (np.array(each)[:, 0] / 1e3 for each in (states, orbit))
    figures = []
    for title, axes in (("looking toward the Earth", [1, 2]), ("with the Earth to the left", [0, 2])):
        (x, y), (u, v) = orbit_km[:, axes].T, flown_km[:, axes].T
        traces = [_disc(_MOON, axes), line(x, y, "The target, for a week", PLAN, 1.2)]
        traces += [line(u, v, "This flight", ESTIMATE, 4.0), points(u[-1:], v[-1:], "Its end", DANGER, "star", 10)]
        figures.append(_to_scale(f"In the rotating frame, {title}", traces, axes))
    return figures


def flight_views(
    forces: ForceModel, times: Floats, targets: Floats, relatives: Floats, burn_times: Floats
) -> list[Figure]:
    """The views of a transfer to the Moon or of a halo orbit. An ordinary orbit has none."""
    if forces.earth_moon.on:
        return cislunar_figures(forces.earth_moon, times, targets, relatives, burn_times)
    return halo_figures(forces.earth_moon, times, targets) if forces.least_drift_rate else []


def as_section(figures: list[Figure]) -> Section:
    """Lays out the figures of `flight_views`: two of a halo orbit, or four of a transfer from the Earth."""
    if len(figures) < 3:
        return Section("The target's orbit", Grid(figures, 2, 380))
    return Section("From the Earth to the target", Grid(figures[:1], 1, 380), Grid(figures[1:], 3, 380))


def cislunar_section(system: EarthMoon, times: Floats, targets: Floats, relatives: Floats, burn_times: Floats) -> str:
    """`cislunar_figures`, as the HTML of a section. It is a released name, which the reports do not use."""
    return as_section(cislunar_figures(system, times, targets, relatives, burn_times)).section()
