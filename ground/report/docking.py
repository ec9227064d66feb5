"""The docking view of a flight: the port's cross-hairs, and each quantity of a contact against its limits."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ground.report.contact import ALLOWED, allowed_range, cross_hairs
from ground.report.figures import (
    BURN,
    ESTIMATE_OVER_TRUTH,
    PLOT_BINS,
    TRUTH,
    Figure,
    Trace,
    band,
    history,
    line,
    notice,
    points,
    time_figure,
)
from ground.scenario.contact import QUANTITIES, TITLES, UNITS
from ground.telemetry.archive import Archive
from ground.telemetry.story import is_in_port
from ground.telemetry.thinning import Series, thinned
from telemetry_defs.codec import Message

_SOURCES = (("truth", "Truth", TRUTH, 2.2), ("navigation", "Estimate", ESTIMATE_OVER_TRUTH, 1.2))


class Approach(NamedTuple):
    """The last two steps that were flown in the port's frame. Before them, the offsets would dwarf their limits."""

    start_s: float
    last_step_s: float  # when the later began
    end_s: float


def _port_steps(archive: Archive) -> list[tuple[float, float]]:
    """When each step in the port's frame began and ended."""
    story = archive.story
    changes: list[tuple[float, list[Message]]] = []  # each with the step that starts then, if one does
    for event in story.events:
        if event.name == "step_started" and (table := story.table_at(event.time_s)):
            changes.append((event.time_s, table.steps[event.values["step"] - 1 :][:1]))
        elif event.name == "retreat_started":
            changes.append((event.time_s, []))
    pairs = itertools.pairwise([*changes, (archive.end_s, [])])
    return [(start, end) for (start, rows), (end, _) in pairs if start < end and any(map(is_in_port, rows))]


def final_approach(archive: Archive, time_s: float = math.inf) -> Approach | None:
    """The approach as far as it had begun by `time_s`. Before it begins, its first step."""
    steps = _port_steps(archive)
    begun = [step for step in steps if step[0] <= time_s][-2:] or steps[:1]
    return Approach(begun[0][0], *begun[-1]) if begun else None


def _within(series: Series, start_s: float, end_s: float) -> Series:
    kept = (series.times >= start_s) & (series.times <= end_s) & np.isfinite(series.values).all(axis=1)
    return Series(series.times[kept], series.values[kept])


def docking_figures(
    archive: Archive, window: tuple[float, float] | None = None, time_s: float = math.inf
) -> list[Figure]:
    """The cross-hairs, the distance and the six quantities, in the window or the final approach."""
    if not archive.story.has_port:
        return []
    if not archive.cycles:
        return [notice("The port's cross-hairs", "There is no state yet.")]
    whole = Approach(archive.start_s, archive.start_s, archive.end_s)
    start_s, scaled_from_s, end_s = Approach(window[0], *window) if window else final_approach(archive, time_s) or whole
    span, limits = (start_s, end_s), archive.story.contact_limits
    names = [f"{source}.port_{key}" for source, *_ in _SOURCES for key in ("position_m", *QUANTITIES)]
    series = archive.series(names, span)
    last = archive.record_at("truth", end_s)
    has_touched = last is not None and bool(last["contact"])

    def over_time(key: str) -> list[Trace]:
        traces = [
            history(series[f"{source}.port_{key}"], name, colour, width=width)
            for source, name, colour, width in _SOURCES
        ]
        times, values = _within(series[f"truth.port_{key}"], *span)
        return (
            traces + [points(times[-1:], values[-1:, 0], "Contact", BURN, "diamond", 9, cliponaxis=False)] * has_touched
        )

    tracks, reach_m = [], 0.0
    for source, name, colour, width in _SOURCES:
        places = thinned(_within(series[f"{source}.port_position_m"], scaled_from_s, end_s), PLOT_BINS).values[:, 1:]
        tracks.append(line(places[:, 0], places[:, 1], name, colour, 0.6 * width))
        reach_m = max(reach_m, float(np.abs(places).max(initial=0.0)))
    if has_touched:
        tracks.append(points(last["port_position_m"][1:2], last["port_position_m"][2:], "Contact", BURN, "diamond", 11))
    sight = cross_hairs(f"The port's cross-hairs, from {scaled_from_s:.0f} s", tracks, limits, reach_m)
    figures = [sight | {"axes": [1, 2], "position": "port_position_m"}]
    figures.append(time_figure("Distance along the port's axis", over_time("position_m"), "m", span))

    for key, title, unit in zip(QUANTITIES, TITLES, UNITS, strict=True):
        low, high = allowed_range(key, limits)
        late = [_within(series[f"{source}.port_{key}"], scaled_from_s, end_s).values for source, *_ in _SOURCES]
        sizes = np.concatenate([[0.0, 1.2 * high], *(values[:, 0] for values in late)])
        shown = {"range": [sizes.min() - 0.04 * np.ptp(sizes), sizes.max() + 0.04 * np.ptp(sizes)]}
        traces = [band(span, [low] * 2, [high] * 2, "Allowed at contact", ALLOWED), *over_time(key)]
        made = time_figure(f"{title.capitalize()}, with its limit shaded", traces, unit, span, yaxis=shown)
        made["layout"] |= {
            "showlegend": False,
            "margin": made["layout"]["margin"] | {"t": 6},
        }  # the cross-hairs have the legend
        figures.append(made)
    return figures
