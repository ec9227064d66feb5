"""Paths and shapes about the target, drawn in the RIC planes and in three dimensions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ground.report.figures import (
    AXIS_TITLES,
    BAND,
    BURN,
    CONFIG,
    DANGER,
    GOOD,
    PLAN,
    TOOLBAR_PX,
    TRUTH,
    Figure,
    Trace,
    area,
    broken,
    figure,
    line,
    numbers,
    points,
    text,
)
from ground.scenario.requirements import Corridor, Exclusion, Requirements
from telemetry_defs.records import Floats

ORBIT_PLANE, FROM_ABOVE, ALONG_TRACK = (1, 0), (1, 2), (2, 0)  # which axes go across and up
_PLANE_TITLES = {ORBIT_PLANE: "In the orbit's plane", FROM_ABOVE: "From above", ALONG_TRACK: "Along the track"}
_TURN = np.linspace(0.0, 2.0 * math.pi, 49)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])
_MERIDIANS = [
    np.array([[1.0, 0.0, 0.0], [0.0] * 3, [0.0, math.sin(a), math.cos(a)]]) for a in (math.pi / 4, -math.pi / 4)
]
_ZONE_COLOURS = {"keep_out": DANGER, "speed_limit": "#b58900", "corridor": "#1e7d45", "exclusion": "#8e4ab8"}
SPACE_AXES = {"x": 1, "y": 2, "z": 0}  # which of RIC each of Plotly's shows
_DIAGONAL = 1.4  # of the box, in the camera's units: any longer, and a narrow plot cuts off the axes' titles
_SYMBOLS_3D = {"triangle-up": "diamond", "star": "diamond"}


@dataclass(frozen=True)
class Curve:
    positions: Floats  # a row of NaN breaks it
    name: str
    colour: str
    width: float = 1.6
    dash: str = "solid"
    in_legend: bool = True


@dataclass(frozen=True)
class Marks:
    positions: Floats
    name: str
    colour: str
    symbol: str = "circle"
    labels: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Ellipsoids:
    centres: Floats
    shapes: Floats  # each matrix is the covariance whose 1 sigma is the surface
    name: str
    colour: str
    fill: str = ""


class Placement(NamedTuple):
    """A frame, in RIC."""

    origin: Floats
    axes: Floats  # a row for each

    def of(self, points: Floats) -> Floats:
        return np.asarray(self.origin + points @ self.axes)


@dataclass
class Scene:
    curves: list[Curve] = field(default_factory=list)
    marks: list[Marks] = field(default_factory=list)
    zones: list[Ellipsoids] = field(default_factory=list)
    spreads: list[Ellipsoids] = field(default_factory=list)
    tube: Floats = field(default_factory=lambda: np.zeros((0, 7)))  # each segment's two ends, and its radius

    def add_zones(self, sphere_radius_m: float, requirements: Requirements, port: Placement | None = None) -> None:
        """`port` has its origin at a mated chaser's centre, since the paths are those of its centre.

        Without it, the zones in that frame are left out.
        """
        if sphere_radius_m:
            self.zones.append(about_target([sphere_radius_m] * 3, "Keep-out", DANGER))
        for index, zone in enumerate(requirements.zone):
            axes, name = zone.semi_axes_m or [zone.radius_m or 0.0] * 3, requirements.zone_name(index)
            frame, colour = port if zone.frame else Placement(np.zeros(3), np.eye(3)), _ZONE_COLOURS[zone.kind]
            if frame is None:
                continue
            if not isinstance(zone, Exclusion):  # of which only the cone is forbidden
                own = about_target(axes, name, colour)
                shapes = frame.axes.T @ own.shapes @ frame.axes
                self.zones.append(replace(own, centres=frame.origin[None], shapes=shapes))
            if isinstance(zone, Corridor | Exclusion):
                cone = frame.of(_cone(zone, np.array(axes)))
                self.curves.append(Curve(cone, f"{name}, its cone", colour, 1.0, in_legend=isinstance(zone, Exclusion)))
        if port is not None:
            self.marks.append(Marks(port.origin[None], "Docked", GOOD, "circle-open"))


def about_target(semi_axes: list[float], name: str, colour: str) -> Ellipsoids:
    return Ellipsoids(np.zeros((1, 3)), np.diag(np.square(semi_axes))[None], name, colour, f"{colour}1a")


def _across(direction: Floats) -> Floats:
    """Two unit vectors at right angles to it."""
    return np.linalg.svd(direction[None])[2][1:]


def _cone(zone: Corridor | Exclusion, semi_axes: Floats) -> Floats:
    """From its throat, which may be a point, to where it leaves the zone's ellipsoid."""
    rule = zone.rule()
    angle, outward = rule["half_angle"], _CIRCLE @ _across(rule["axis"])
    throat = outward * math.hypot(*rule.get("tip", ())) * math.tan(angle)
    edges = math.cos(angle) * rule["axis"] + math.sin(angle) * outward
    a, b, c = (np.sum(u * v / semi_axes**2, axis=1) for u, v in ((edges, edges), (edges, throat), (throat, throat)))
    rim = throat + edges * ((np.sqrt(np.maximum(b * b - a * (c - 1.0), 0.0)) - b) / a)[:, None]
    return broken([rim, throat, *np.stack([throat, rim], axis=1)[:-1:12]], 3)


def _roots(shapes: Floats) -> Floats:
    variances, axes = np.linalg.eigh(np.nan_to_num(shapes, posinf=0.0, neginf=0.0))
    return np.asarray(axes * np.sqrt(np.maximum(variances, 0.0))[:, None, :])


def _outlines(group: Ellipsoids, axes: list[int]) -> Trace:
    """An ellipsoid's shadow on a plane is the ellipse of that plane's part of its matrix."""
    roots = _roots(group.shapes[:, axes][:, :, axes])
    x, y = broken((centre + _CIRCLE @ root.T for centre, root in zip(group.centres[:, axes], roots, strict=True)), 2).T
    if group.fill:
        return area(x, y, group.name, group.fill, group.colour)
    return line(x, y, group.name, group.colour, 1.0, hoverinfo="skip")


def _capsule(start: Floats, end: Floats, radius: float) -> Floats:
    angles = math.atan2(*(end - start)[::-1]) + np.linspace(-0.5, 0.5, 21) * math.pi
    half = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([end + half, start - half])


def plane(scene: Scene, axes: tuple[int, int], has_legend: bool = True) -> Figure:
    pair = list(axes)
    capsules = (_capsule(row[:3][pair], row[3:6][pair], row[6]) for row in scene.tube)
    x, y = broken(capsules, 2).T
    traces = [area(x, y, "Tube", BAND), *(_outlines(group, pair) for group in (*scene.zones, *scene.spreads))]
    for curve in scene.curves:
        x, y = curve.positions[:, pair].T
        traces.append(line(x, y, curve.name, curve.colour, curve.width, curve.dash, showlegend=curve.in_legend))
    for marks in scene.marks:
        x, y = marks.positions.reshape(-1, 3)[:, pair].T
        traces.append(points(x, y, marks.name, marks.colour, marks.symbol, hovertext=list(map(text, marks.labels))))
    traces.append(points([0.0], [0.0], "Target", TRUTH, "cross", showlegend=False))
    across, up = (f"{AXIS_TITLES[axis]}, m" for axis in axes)
    return figure(_PLANE_TITLES[axes], traces, across, up, yaxis={"scaleanchor": "x"}, showlegend=has_legend) | {
        "axes": pair
    }


def plane_about(samples: Floats, predicted: Ellipsoids, axes: tuple[int, int], title: str) -> Figure:
    """A cloud of positions, with the ellipse that should hold nearly all of them."""
    x, y = samples[:, list(axes)].T
    traces = [points(x, y, "Flights", BURN, size=3), _outlines(predicted, list(axes))]
    across, up = (f"{AXIS_TITLES[axis]}, m" for axis in axes)
    return figure(f"{title}, {_PLANE_TITLES[axes].lower()}", traces, across, up, yaxis={"scaleanchor": "x"})


def _in_space(positions: Floats, name: str, **style: object) -> Trace:
    radial, in_track, cross_track = map(numbers, positions.reshape(-1, 3).T)
    return {"type": "scatter3d", "x": in_track, "y": cross_track, "z": radial, "name": text(name)} | style


def _hoops(group: Ellipsoids) -> Floats:
    """Each ellipsoid's three principal sections; a lone one gets more."""
    circles = [np.insert(_CIRCLE, axis, 0.0, axis=1) for axis in range(3)]
    if len(group.centres) == 1:
        circles += [circles[1] @ about for about in _MERIDIANS]
        circles += [np.insert(_CIRCLE * math.sqrt(1.0 - h * h), 0, h, axis=1) for h in (-0.8, -0.45, 0.45, 0.8)]
    placed = zip(group.centres, _roots(group.shapes), strict=True)
    return broken((centre + circle @ root.T for centre, root in placed for circle in circles), 3)


def _rings(tube: Floats) -> Iterator[Floats]:
    last = np.full(3, math.inf)
    for row in tube:
        if math.dist(last, row[3:6]) > 0.7 * row[6]:  # any closer, they would hide what is inside
            last = row[3:6]
            yield last + row[6] * _CIRCLE[::2] @ _across(last - row[:3])


def in_three_dimensions(scene: Scene, title: str = "In three dimensions") -> Figure:
    curves = [Curve(broken(_rings(scene.tube), 3), "Tube", "#a9c4e2", 0.8)]
    curves += [Curve(_hoops(group), group.name, group.colour, 0.8) for group in (*scene.zones, *scene.spreads)]
    curves += scene.curves
    traces = [
        _in_space(
            each.positions,
            each.name,
            mode="lines",
            line={"color": each.colour, "width": 2.0 * each.width, "dash": each.dash},
            showlegend=each.in_legend,
        )
        for each in curves
    ]
    for marks in (*scene.marks, Marks(np.zeros((1, 3)), "Target", TRUTH, "cross")):
        marker = {"color": marks.colour, "size": 3.5, "symbol": _SYMBOLS_3D.get(marks.symbol, marks.symbol)}
        traces.append(
            _in_space(
                marks.positions, marks.name, mode="markers", marker=marker, hovertext=list(map(text, marks.labels))
            )
        )

    # The axes share one scale, and none is drawn under a third as long as the longest.
    everything = np.vstack([np.zeros((1, 3)), *(curve.positions for curve in curves)])
    everything = everything[np.isfinite(everything).all(axis=1)]
    middle, extent = (everything.max(axis=0) + everything.min(axis=0)) / 2.0, np.ptp(everything, axis=0) + 1e-3
    return spatial_figure(title, traces, middle, 1.08 * np.maximum(extent, extent.max() / 3.0)) | {
        "axes": list(SPACE_AXES.values())
    }


def spatial_figure(title: str, traces: list[Trace], middle: Floats, extent: Floats) -> Figure:
    """A 3-D figure of the RIC box with that middle and extent. Its axes share one scale."""
    space: dict[str, object] = {
        f"{key}axis": {
            "title": {"text": f"{AXIS_TITLES[axis]}, m"},
            "range": (middle[axis] + np.array([-0.5, 0.5]) * extent[axis]).tolist(),
            "gridcolor": "#dde3e9",
            "zerolinecolor": PLAN,
            "nticks": 6,
        }
        for key, axis in SPACE_AXES.items()
    }
    ratios = {key: _DIAGONAL * extent[axis] / math.hypot(*extent) for key, axis in SPACE_AXES.items()}
    space |= {
        "aspectmode": "manual",
        "aspectratio": ratios,
        "camera": {"eye": {"x": 0.7, "y": -1.6, "z": 0.65}, "center": {"x": 0.04, "y": 0, "z": -0.12}},
    }
    made = figure(title, traces, "", "", scene=space, margin={"l": 0, "r": TOOLBAR_PX, "t": 24, "b": 0})
    buttons = [["orbitRotation", "tableRotation", "pan3d", "resetViews", "toImage"]]
    return made | {"config": CONFIG | {"modeBarButtons": buttons}}
