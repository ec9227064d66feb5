"""The sections that a designed scenario adds to its report. Each design is worked out again from its request."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ground.design.draft import Design, drafted, orbit_rate
from ground.design.injection import design_ellipse, nearest_injection
from ground.design.inspection import design_inspection
from ground.design.octahedron import EDGES
from ground.design.requests import worked_out
from ground.design.separation import design_separation, separation_map
from ground.design.spiral import drawn_up, spiral_ellipse
from ground.errors import Impossible, InputError
from ground.report import page
from ground.report.figures import (
    BURN,
    DANGER,
    ESTIMATE,
    GOOD,
    LOGARITHMIC,
    PALETTE,
    PLAN,
    PLOT_BINS,
    Figure,
    broken,
    figure,
    limit,
    line,
    numbers,
    points,
)
from ground.report.space import ALONG_TRACK, FROM_ABOVE, Curve, Ellipsoids, Marks, Scene, in_three_dimensions, plane
from ground.safety.ellipse import Ellipse
from ground.scenario.designs import EllipseRequest, Inspection, Separation, Spiral, Translunar
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.telemetry.thinning import Series, thinned

Drawn = tuple[Design, list[str]]

_UNITS = {"_m_s": "m/s", "_m": "m", "_s": "s", "_deg": "degrees"}
_TITLES = {
    "in_track_closest_approach": "Closest approach, if exactly in-track",
    "share_meeting_requirement": "Share of directions that meet it",
    "guard": "Safety sphere or ellipsoid, semi-axes",
    "straight_range": "Range for straight edges",
    "leg_range": "Least range on the curved legs",
    "axis_clearance": "Least distance of a leg from the velocity axis",
    "best_order_dv": "Delta-v of the cheapest order, from rest",
    "worst_order_dv": "Delta-v of the dearest order",
    "order_dv": "Delta-v of this order",
    "total_dv": "With the transfer and the injection",
    "drift_ranges": "Least range in the drift from each",
    "radial": "Ellipse: radial semi-axis",
    "cross_track": "Ellipse: cross-track semi-axis",
    "clearance": "Ellipse: least distance from the velocity axis",
}


def figure_rows(figures: dict[str, object]) -> list[tuple[str, str]]:
    """A design's results, in words."""
    rows = []
    for key, value in figures.items():
        suffix = next((suffix for suffix in _UNITS if key.endswith(suffix)), "")
        stem, items = key.removesuffix(suffix), value if isinstance(value, list) else [value]
        words = (page.vector(x) if isinstance(x, list) else x if isinstance(x, str) else f"{x:.5g}" for x in items)
        rows.append(
            (_TITLES.get(stem, stem.replace("_", " ").capitalize()), f"{', '.join(words)} {_UNITS.get(suffix, '')}")
        )
    return rows


def _facts(design: Design) -> str:
    notes = "".join(page.paragraph(f"Note: {note}.") for note in design.notes)
    return notes + page.table(["", ""], figure_rows(design.figures))


def _separation(scenario: Scenario, request: Separation) -> Drawn:
    found = separation_map(scenario, request)
    grid = {"x": numbers(found.azimuths_deg), "y": numbers(found.elevations_deg), "z": numbers(found.closest_m / 1e3)}
    hover = "azimuth %{x}, elevation %{y}: %{z:.4g} km<extra></extra>"
    colours = {"type": "heatmap", "colorscale": "Viridis", "zsmooth": "best", "hovertemplate": hover}
    level = {"start": request.required_range_m / 1e3, "end": request.required_range_m / 1e3, "coloring": "none"}
    edge = {"type": "contour", "contours": level, "line": {"color": DANGER, "width": 2}, "hoverinfo": "skip"}
    traces: list[Figure] = [
        grid | colours | {"colorbar": {"title": {"text": "km"}, "thickness": 14}},
        grid | edge | {"name": f"Required, {request.required_range_m:g} m", "showlegend": True, "showscale": False},
        points(found.best_deg[:1] % 360.0, found.best_deg[1:], "Best", DANGER, "star", 13),
    ]
    title = f"Closest approach in {request.days:g} days, after the first peak of range"
    axes = {"xaxis": {"range": [0, 360], "dtick": 45}, "yaxis": {"range": [-90, 90], "dtick": 30}}
    made = figure(title, traces, "Azimuth from radial toward in-track, degrees", "Elevation, degrees", **axes)
    return design_separation(scenario, request, found), [page.plots([made], 1, 420)]


def _wound(ellipse: Ellipse, phase: float, turns: float, sign: float = 1.0) -> Curve:
    path = ellipse.state(phase + np.linspace(0.0, 2.0 * math.pi * turns, round(120 * turns) + 1))[:, :3]
    return Curve(path * sign, "Safety ellipse", GOOD, 1.8)


def _views(scene: Scene, title: str) -> str:
    return page.plots([in_three_dimensions(scene, title), plane(scene, ALONG_TRACK)], height_px=460)


def _with_zones(scenario: Scenario, curve: Curve) -> list[str]:
    scene = Scene([curve], [Marks(curve.positions[:1], "Injection", BURN, "triangle-up")])
    scene.add_zones(scenario.file.sphere_radius_m, scenario.file.requirements)
    from_above = page.plots([plane(scene, FROM_ABOVE, has_legend=False)], 1, 280)
    return [_views(scene, "The ellipse as designed, along a straightened orbit"), from_above]


def _ellipse(scenario: Scenario, request: EllipseRequest) -> Drawn:
    design, ellipse, phase = design_ellipse(scenario, request)
    return design, _with_zones(scenario, _wound(ellipse, phase, 3.0 if ellipse.walk_m_s else 1.0))


def _spiral(scenario: Scenario, request: Spiral) -> Drawn:
    ahead = spiral_ellipse(request.model_copy(update={"start_m": abs(request.start_m)}), orbit_rate(scenario))
    curve = _wound(ahead, math.pi / 2.0, request.orbits, math.copysign(1.0, request.start_m))
    return drawn_up(scenario, request), _with_zones(scenario, curve)


def _drifts(drifts: list[tuple[np.ndarray, np.ndarray]], order: list[int], radius_m: float) -> Figure:
    traces = []
    for index, (number, (times, path)) in enumerate(zip(order, drifts, strict=True)):
        days, ranges = thinned(Series(times / 86400.0, np.linalg.norm(path, axis=1)[:, None]), PLOT_BINS)
        traces.append(line(days, ranges[:, 0], f"From {number}", PALETTE[index % len(PALETTE)], 1.3))
    traces.append(limit([0.0, float(days[-1])], radius_m, "Safety sphere"))
    return figure("Range after a missed burn at each waypoint", traces, "Days", "m", yaxis=LOGARITHMIC)


def _inspection(scenario: Scenario, request: Inspection) -> Drawn:
    found = design_inspection(scenario, request)
    tour, figures, origin = found.tour, found.design.figures, np.zeros((1, 3))
    order, last = tour.choice[0], tour.waypoints[figures["order"][-1] - 1]
    joined = EllipseRequest(tilt_deg=figures["tilt_deg"], walk_m_s=request.walk_m_s)
    scene = Scene(
        [
            Curve(broken(tour.waypoints[EDGES[EDGES[:, 0] < EDGES[:, 1]]], 3), "Octahedron", PLAN, 0.9),
            Curve(tour.paths[tour.edges[order]].reshape(-1, 3), "Legs", ESTIMATE, 2.4),
            _wound(*nearest_injection(joined, tour.setting.rate, np.r_[last, 0.0, 0.0, 0.0]), 1.5),
        ],
        [Marks(tour.waypoints, "Waypoints", BURN, labels=[f"Waypoint {number}" for number in range(1, 7)])],
        [Ellipsoids(origin, tour.setting.guard[None], "Safety sphere", DANGER, f"{DANGER}1a")],
        [Ellipsoids(origin, found.error_shape[None], "Error ellipsoid", "#8e4ab8")],
    )
    costs = line(np.arange(1, len(tour.costs) + 1), np.sort(tour.costs), "Orders", ESTIMATE)
    chosen = points([1 + np.sum(tour.costs < tour.costs[order])], [tour.costs[order]], "Chosen", BURN, size=10)
    by_order = figure("Delta-v of every order", [costs, chosen], "Rank", "m/s")
    below = page.plots([by_order, _drifts(found.drifts, figures["order"], figures["guard_m"][-1])], height_px=300)
    return found.design, [_views(scene, "The octahedron, and the ellipse that is joined"), below]


def _translunar(scenario: Scenario, request: Translunar) -> Drawn:
    return worked_out(scenario, "translunar"), []  # every cislunar plan is drawn


_SECTIONS: dict[str, tuple[str, Callable[..., Drawn]]] = {
    "separation": ("Separation", _separation),
    "ellipse": ("Safety ellipse", _ellipse),
    "inspection": ("Inspection", _inspection),
    "spiral": ("Spiral", _spiral),
    "translunar": ("Trans-lunar design", _translunar),
}


def _is_flown(design: Design, scenario: Scenario, plan: Plan) -> bool:
    designed = drafted(scenario, design)
    own, other = ([np.hstack(list(row.values())) for row in each.rows] for each in (designed.plan, plan))
    start, actual = (np.ravel(each.orbits.relative_ric) for each in (designed, scenario))
    return (
        len(own) <= len(other)
        and np.allclose(own, other[: len(own)], atol=0.01)
        and np.allclose(start, actual, atol=1e-3)
    )


def design_sections(scenario: Scenario, plan: Plan) -> Iterator[str]:
    for kind, request in scenario.file.design:
        if request:
            title, draw = _SECTIONS[kind]
            try:
                design, drawings = draw(scenario, request)
                is_flown = _is_flown(design, scenario, plan)
                if kind == "translunar" and not is_flown:  # as when the planner has moved its corrections
                    continue
                left_out = "" if is_flown else "this plan does not begin with its steps"
            except (Impossible, InputError) as reason:
                left_out = str(reason)
            if left_out:
                yield page.section(title, page.paragraph(f"[design.{kind}] is not drawn: {left_out}."))
            else:
                yield page.section(title, *drawings, _facts(design))
