"""Both vehicles in three dimensions, with their attitudes and ports. A scenario gives no shapes, so each is a box."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ground.report.docking import final_approach
from ground.report.figures import BURN, DANGER, ESTIMATE, GOOD, PLAN, Figure, Trace, broken, notice
from ground.report.page import shown
from ground.report.poses import Poses, axes_of, poses_at
from ground.report.space import SPACE_AXES, Placement, spatial_figure
from ground.telemetry.archive import Archive
from ground.telemetry.story import Story
from telemetry_defs.records import Floats
from telemetry_defs.vehicle_records import Port

_TITLES = ("Both vehicles", "Close to the chaser")
_INSTANTS = 20  # through the flight, and as many through its final approach
_FURTHEST = 2.0  # times the sum of their radii: from further off, the chaser is drawn nearer than it is
_CLOSE_UP = 2.6  # times the chaser's radius, to each side of it
_PORT_SHARE = 0.25  # of the smaller vehicle's radius, for a port's
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))
_TURN = np.linspace(0.0, 2.0 * math.pi, 16, endpoint=False)
_LIGHT = {"flatshading": True, "lighting": {"ambient": 0.65, "diffuse": 0.5, "specular": 0.0}}
_OPACITY = 0.35  # of a box, so that a port shows from every side
_COLOURS = {
    "Target": PLAN,
    "Target's port": BURN,
    "Chaser": ESTIMATE,
    "Chaser's port": "#0a3866",
    "x": DANGER,
    "y": GOOD,
    "z": "#8e4ab8",
}


class _Part(NamedTuple):
    points: Floats  # in its vehicle's axes
    style: Trace


class _Vehicle(NamedTuple):
    radius_m: float
    parts: list[_Part]


def has_attitudes(story: Story) -> bool:
    """Without a gyro the chaser's attitude is ideal, and there is nothing to see."""
    return story.has_port or bool(story.scenario and story.scenario.sensors.gyro)


def _prism(rim: Floats, depth: Floats, name: str, colour: str, **more: Any) -> _Part:
    """A convex face, swept along `depth`."""
    count = len(rim)
    sides = [(n, (n + 1) % count) for n in range(count)]
    faces = [face for a, b in sides for face in ((a, b, b + count), (a, b + count, a + count))]
    faces += [(end, end + n, end + n + 1) for end in (0, count) for n in range(1, count - 1)]
    corners = dict(zip("ijk", np.transpose(faces).tolist(), strict=True))
    style = {"type": "mesh3d", "name": name, "color": colour, "hoverinfo": "name"}
    return _Part(np.vstack([rim, rim + depth]), style | corners | _LIGHT | more)


def _stroke(points: Floats, name: str, colour: str, width: float) -> _Part:
    style = {"type": "scatter3d", "mode": "lines", "line": {"color": colour, "width": width}, "hoverinfo": "name"}
    return _Part(points, style | {"name": name})


def _half_sides(radius_m: float, moments: Floats, port: Port | None) -> Floats:
    """Half the sides of a uniform box with those moments, scaled to the radius. The port stays outside it."""
    half = np.sqrt(np.maximum(moments.sum() / 2.0 - moments, 0.01 * moments.max()))
    half *= radius_m / np.linalg.norm(half)
    depth = 0.0 if port is None else float(np.abs(port.position / half).max())
    return np.asarray(half * (min(0.92 * depth, 1.0) if depth > 0.3 else 1.0))


def _vehicle(name: str, radius_m: float, moments: Floats, port: Port | None, port_radius_m: float) -> _Vehicle:
    is_target, half = name == "Target", _half_sides(radius_m, moments, port)
    corners, colour, port_colour = _CORNERS * half, _COLOURS[name], _COLOURS[f"{name}'s port"]
    edges = (corners[[a, a | bit]] for a in range(8) for bit in (1, 2, 4) if not a & bit)
    parts = [_prism(corners[[0, 1, 3, 2]], corners[4] - corners[0], name, colour, opacity=_OPACITY)]
    parts.append(_stroke(broken(edges, 3), name, colour, 2.5))
    for axis, side, letter in zip(np.eye(3), half, "xyz", strict=True):
        parts.append(_stroke(np.outer([side, side + 0.35 * radius_m], axis), letter, _COLOURS[letter], 5.0))
    if port is not None:
        frame = Placement(port.position, axes_of(port.frame))
        outward = frame.axes[0] if is_target else -frame.axes[0]
        rim = frame.of(port_radius_m * np.column_stack([0.0 * _TURN, np.cos(_TURN), np.sin(_TURN)]))
        gap_m = float(port.position @ outward - 1.0 / np.abs(outward / half).max())  # from the box
        depth = -outward * (max(gap_m, 0.0) + 0.5 * port_radius_m)
        parts.append(_prism(rim, depth, f"{name}'s port", port_colour))
        key = frame.of(np.outer([0.0, 1.8 * port_radius_m], [0.0, 0.0, 1.0]))  # the two line up when there is no roll
        parts.append(_stroke(key, f"{name}'s port, z", port_colour, 6.0))
    return _Vehicle(radius_m, parts)


def _vehicles(story: Story) -> list[_Vehicle]:
    """The target and the chaser. Telemetry alone gives their radii, but not their inertias."""
    ports = story.parameters.ports if story.parameters is not None and story.has_port else None
    radii, moments = [1.0, 1.0], [np.ones(3)] * 2
    if file := story.scenario:
        radii, moments = [file.target.radius_m, file.chaser.radius_m], [file.target.inertia, file.chaser.inertia]
        moments = [each.diagonal() for each in moments]
    elif ports is not None:
        radii = [ports.body_range - ports.chaser_radius, ports.chaser_radius]
    radii = [float(radius) or 0.1 * max(radii) or 1.0 for radius in radii]
    own = (None, None) if ports is None else (ports.target, ports.chaser)
    return [
        _vehicle(name, radius, inertia, port, _PORT_SHARE * min(radii))
        for name, radius, inertia, port in zip(("Target", "Chaser"), radii, moments, own, strict=True)
    ]


def _figure(title: str, placed: list[tuple[_Vehicle, Placement]], middle: Floats, reach_m: float, note: str) -> Figure:
    """Plain lists, since a slider's steps cannot hold Plotly's binary arrays."""
    traces = []
    for vehicle, placement in placed:
        for part in vehicle.parts:
            columns = placement.of(part.points).round(5).T.tolist()
            traces.append(
                part.style | {key: [None if x != x else x for x in columns[n]] for key, n in SPACE_AXES.items()}
            )
    made = spatial_figure(title, traces, middle, np.full(3, 2.0 * reach_m))
    place = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "xanchor": "left", "yanchor": "top"}
    names = {trace["name"] for trace in traces}
    legend = "  ".join(f'<span style="color:{c}">■</span> {name}' for name, c in _COLOURS.items() if name in names)
    words = place | {"text": f"{legend}<br>{note}", "showarrow": False, "align": "left", "yshift": 22}
    made["layout"] |= {"annotations": [words], "showlegend": False}  # Plotly's own would take three lines
    return made


def _figures(target: _Vehicle, chaser: _Vehicle, poses: Poses) -> list[Figure]:
    position = poses.chaser.origin
    range_m, furthest_m = math.hypot(*position), _FURTHEST * (target.radius_m + chaser.radius_m)
    note = f"{'The truth' if poses.is_true else 'The estimate'} at {poses.time_s:g} s, {shown(range_m, 'm')} apart"
    nearer = poses.chaser._replace(origin=position * furthest_m / max(range_m, furthest_m))
    both = [(target, poses.target), (chaser, nearer)]
    points = np.vstack([placement.of(part.points) for vehicle, placement in both for part in vehicle.parts])
    low, high = np.nanmin(points, axis=0), np.nanmax(points, axis=0)
    remark = "<br>The chaser is drawn nearer, in its true direction" * (range_m > furthest_m)
    return [
        _figure(_TITLES[0], both, (low + high) / 2.0, 0.52 * float((high - low).max()), note + remark),
        _figure(_TITLES[1], [both[0], (chaser, poses.chaser)], position, _CLOSE_UP * chaser.radius_m, note),
    ]


def vehicles_at(archive: Archive, time_s: float) -> list[Figure]:
    if not has_attitudes(archive.story):
        return []
    if not (poses := poses_at(archive, time_s)):
        return [notice(_TITLES[0], "There is no state yet.")]
    target, chaser = _vehicles(archive.story)
    return _figures(target, chaser, poses)


def _with_slider(instants: dict[float, Figure]) -> Figure:
    """The last instant's figure, with a slider that goes back to the others."""
    steps = []
    for time_s, each in instants.items():
        points = {key: [trace[key] for trace in each["data"]] for key in SPACE_AXES}
        layout = {f"scene.{key}axis.range": each["layout"]["scene"][f"{key}axis"]["range"] for key in SPACE_AXES}
        layout["annotations[0].text"] = each["layout"]["annotations"][0]["text"]
        steps.append({"method": "update", "label": f"{time_s:.0f} s", "args": [points, layout]})
    *_, last = instants.values()
    slider = {"steps": steps, "active": len(steps) - 1, "currentvalue": {"visible": False}, "x": 0.04, "len": 0.92}
    return last | {"layout": last["layout"] | {"sliders": [slider | {"pad": {"t": 4, "b": 4}}]}}


def vehicles_through_flight(archive: Archive) -> list[Figure]:
    """At the flight's end, with a slider for earlier moments."""
    if not (has_attitudes(archive.story) and archive.cycles):
        return []
    spans = [(archive.start_s, archive.end_s)]
    if approach := final_approach(archive):
        spans.append((approach.last_step_s, approach.end_s))
    times = np.unique([np.linspace(*span, _INSTANTS) for span in spans]).tolist()
    target, chaser = _vehicles(archive.story)
    drawn = {poses.time_s: _figures(target, chaser, poses) for t in times if (poses := poses_at(archive, t))}
    return [_with_slider({time_s: pair[n] for time_s, pair in drawn.items()}) for n in range(2 * bool(drawn))]
