"""What a flight's nozzles did: the propellant against the tank, and each one's duty."""

from collections.abc import Iterator

import numpy as np

from ground.report.figures import (
    DANGER,
    ESTIMATE,
    ESTIMATE_OVER_TRUTH,
    TRUTH,
    Figure,
    broken,
    figure,
    history,
    limit,
    line,
    notice,
    numbers,
    points,
    time_figure,
)
from ground.telemetry.archive import Archive
from ground.telemetry.story import Story

_STRETCHES = 200  # over each of which the duty is a mean
_SHADES = [[0.0, "#ffffff"], [1e-4, "#dce8f5"], [0.2, "#5d9fe0"], [1.0, "#08306b"]]  # the least firing must show


def _closures(story: Story, start_s: float, end_s: float) -> Iterator[tuple[int, float, float]]:
    """Each nozzle whose valve was shut in that time: from when, and until when."""
    since = dict.fromkeys(story.posture_at(start_s).closed_nozzles, start_s)
    for event in (each for each in story.events if start_s < each.time_s <= end_s):
        if event.name == "nozzle_closed":
            since[event.values["nozzle"]] = event.time_s
        elif event.name == "nozzle_opened" and event.values["nozzle"] in since:
            yield event.values["nozzle"], since.pop(event.values["nozzle"]), event.time_s
    yield from ((nozzle, time_s, end_s) for nozzle, time_s in since.items())


def _propellant(archive: Archive, window: tuple[float, float] | None, span: tuple[float, float]) -> Figure:
    spent, believed = archive.series(["truth.propellant_kg", "navigation.propellant_kg"], window).values()
    traces = [history(spent, "Spent", TRUTH, width=2.6), history(believed, "Commanded", ESTIMATE_OVER_TRUTH)]
    traces += [limit(span, tank, "The tank") for tank in [archive.story.tank_kg] if tank]
    return time_figure("Propellant", traces, "kg", span, yaxis={"rangemode": "tozero"})


def nozzle_figures(archive: Archive, window: tuple[float, float] | None = None) -> list[Figure]:
    """Empty for a chaser without nozzles."""
    story = archive.story
    if not (story.nozzle_count and archive.cycles):
        return []
    span, (times, totals) = window or (archive.start_s, archive.end_s), story.on_times.series
    propellant = _propellant(archive, window, span)
    if len(times) < 2 or span[0] >= span[1]:
        return [propellant, notice("Nozzle duty", "There are no on-times: only a recorder's log has them.")]
    edges = np.linspace(*span, int(np.clip(np.ptp(np.searchsorted(times, span)), 1, _STRETCHES)) + 1)
    # A cycle's on-time follows its time, so each total is reached at the next cycle.
    reached = np.r_[times[0], times + (times[1] - times[0]) / max(1.0, archive.cycles / len(times))]
    on_times = np.diff([np.interp(edges, reached, np.r_[0.0, column]) for column in totals.T])
    nozzles, closed = np.arange(1, story.nozzle_count + 1), story.posture_at(span[1]).closed_nozzles

    bars = []
    for name, colour, is_closed in (("Open", ESTIMATE, False), ("Valve closed", DANGER, True)):
        kept = np.isin(nozzles, list(closed)) == is_closed
        sizes = {"x": numbers(nozzles[kept]), "y": numbers(on_times.sum(axis=1)[kept])}
        bars.append({"type": "bar", "name": name, "marker": {"color": colour}} | sizes)
    if closed:  # one that was closed early has no bar to colour
        bars.append(
            points(
                sorted(closed), [0.0] * len(closed), "Valve closed", DANGER, "x", 9, showlegend=False, cliponaxis=False
            )
        )
    ticks = {"tick0": 1, "dtick": 1 + (story.nozzle_count > 16), "zeroline": False}
    by_nozzle = figure(
        "Commanded on-time of each nozzle", bars, "Nozzle", "s", xaxis=ticks, barmode="overlay", showlegend=bool(closed)
    )

    duty = {"type": "heatmap", "name": "Duty", "x": numbers(edges), "y": numbers(nozzles), "colorscale": _SHADES}
    shares = 100.0 * on_times / np.diff(edges)
    scale = {"z": numbers(shares, "f4"), "zmin": 0.0, "zmax": float(shares.max()) or 1.0}
    key = {
        "colorbar": {
            "title": {"text": "%"},
            "thickness": 10,
            "outlinewidth": 0,
            "len": 0.7,
            "y": 0,
            "yanchor": "bottom",
        }
    }
    x, y = broken(([[first, n], [last, n]] for n, first, last in _closures(story, *span)), 2).T
    traces = [duty | scale | key, line(x, y, "Valve closed", DANGER, 4.0)]
    rows = ticks | {"range": [story.nozzle_count + 0.5, 0.5], "showgrid": False}
    title = f"Duty: the share of each {edges[1] - edges[0]:.3g} s for which a nozzle is commanded on"
    return [propellant, by_nozzle, time_figure(title, traces, "Nozzle", span, yaxis=rows)]
