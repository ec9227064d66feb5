"""Contacts against their limits: one flight's as margins, and a campaign's as points in their box."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ground.report.figures import DANGER, ESTIMATE, GOOD, PLAN, Figure, Trace, area, figure, points
from ground.report.page import Margin
from ground.scenario.contact import QUANTITIES, TITLES, UNITS, limit_text
from ground.scenario.requirements import Contact
from telemetry_defs.records import Floats

ALLOWED = f"{GOOD}1a"  # the fill of what is within the limits
_TURN = np.linspace(0.0, 2.0 * math.pi, 97)
_PAIRS = (("lateral_speed_m_s", "closing_speed_m_s"), ("roll_deg", "tilt_deg"), ("rate_deg_s", "lateral_offset_m"))


def allowed_range(key: str, limits: Contact) -> tuple[float, float]:
    if key == "closing_speed_m_s":
        return limits.min_closing_speed_m_s, limits.max_closing_speed_m_s
    return 0.0, getattr(limits, key)


def contact_margins(contact: Mapping[str, Any], limits: Contact) -> list[Margin]:
    """The closing speed is checked against the nearer of its two limits."""
    entries = []
    for index, (key, title, unit) in enumerate(zip(QUANTITIES, TITLES, UNITS, strict=True)):
        low, high = allowed_range(key, limits)
        is_slow = index == 0 and contact[key] < (low + high) / 2.0
        remark = f"Required: {limit_text(index, limits)}" * (index == 0)
        entries.append(
            Margin(f"At contact: {title}", contact[key], unit, low if is_slow else high, not is_slow, remark)
        )
    return entries


def cross_hairs(title: str, traces: list[Trace], limits: Contact, reach_m: float) -> Figure:
    """The y-z plane of the target's port, with the circle of the lateral limit. It shows at least `reach_m` of it."""
    radius = limits.lateral_offset_m
    circle = area(radius * np.cos(_TURN), radius * np.sin(_TURN), "Limit", ALLOWED, GOOD)
    reach_m = max(1.1 * reach_m, 1.3 * radius)
    axis = {"range": [-reach_m, reach_m], "zerolinecolor": PLAN, "constrain": "domain"}
    return figure(title, [circle, *traces], "Port's y, m", "Port's z, m", xaxis=axis, yaxis=axis | {"scaleanchor": "x"})


def contact_figures(rows: Floats, limits: Contact) -> list[Figure]:
    """Scatter plots of a campaign's `contact_points`, with their limits."""
    columns = dict(zip(("run", "y", "z", *QUANTITIES, "captured"), rows.T, strict=True))
    words = dict(zip(QUANTITIES, zip(TITLES, UNITS, strict=True), strict=True))

    def cloud(x: str, y: str) -> list[Trace]:
        traces = []
        for captured, name, colour, symbol in ((1, "Captured", ESTIMATE, "circle"), (0, "Not captured", DANGER, "x")):
            kept = columns["captured"] == captured
            labels = [f"Run {run:.0f}" for run in columns["run"][kept]]
            size = 4 if captured else 7
            traces.append(points(columns[x][kept], columns[y][kept], name, colour, symbol, size, hovertext=labels))
        return traces

    figures = [cross_hairs("Where the ports touch", cloud("y", "z"), limits, float(np.nanmax(np.abs(rows[:, 1:3]))))]
    for x, y in _PAIRS:
        (left, right), (low, high) = allowed_range(x, limits), allowed_range(y, limits)
        box = area([left, right, right, left, left], [low, low, high, high, low], "Limits", ALLOWED, GOOD)
        across, up = ("{}, {}".format(*words[key]).capitalize() for key in (x, y))
        figures.append(figure(f"{words[y][0].capitalize()} against {words[x][0]}", [box, *cloud(x, y)], across, up))
    return figures
