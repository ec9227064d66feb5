"""The plots of a flight, for the console and for its report."""

import math
from collections.abc import Iterator

import numpy as np

from fsw.parameters import FlightParameters
from ground.report.figures import (
    AXIS_TITLES,
    BURN,
    DANGER,
    ESTIMATE,
    ESTIMATE_OVER_TRUTH,
    GOOD,
    PALETTE,
    PLAN,
    PLOT_BINS,
    TRUTH,
    Figure,
    Trace,
    band,
    broken,
    history,
    limit,
    line,
    notice,
    points,
    time_figure,
)
from ground.report.poses import poses_at
from ground.report.space import Curve, Marks, Scene
from ground.telemetry.archive import Archive
from ground.telemetry.channels import HEALTH_COUNTS, measurements_of
from ground.telemetry.story import Event, is_in_port
from ground.telemetry.thinning import Series, thinned


class FlightPlots:
    def __init__(self, archive: Archive, window: tuple[float, float] | None = None) -> None:
        self._archive, self._story, self._window = archive, archive.story, window
        self._span = window or ((archive.start_s, archive.end_s) if archive.cycles else (0.0, 1.0))

    def _series(self, *names: str) -> list[Series]:
        return list(self._archive.series(names, self._window).values())

    def _figure(self, title: str, traces: list[Trace], y: str, **layout: object) -> Figure:
        return time_figure(title, traces, y, self._span, **layout)

    def _pulses(self) -> list[Event]:
        first, last = self._span
        return [event for event in self._story.events if event.name == "pulse_fired" and first <= event.time_s <= last]

    def scene(self) -> Scene:
        scene, story = Scene(), self._story
        poses = poses_at(self._archive, math.inf) if story.has_port else None
        scene.add_zones(story.sphere_radius_m, story.requirements, poses and poses.docked)
        tubes = [segments for table in story.tables if len(segments := table.ric_segments)]
        if tubes:
            rows = np.concatenate(tubes)
            scene.tube = np.column_stack([rows["start_m"], rows["end_m"], rows["radius_m"]])
            paths = (np.stack([tube["start_m"], tube["end_m"]], axis=1).reshape(-1, 3) for tube in tubes)
            scene.curves.append(Curve(broken(paths, 3), "Plan", PLAN, 1.4, "dash"))
        estimate, truth = self._series("navigation.position_m", "truth.position_m")
        scene.curves.append(Curve(thinned(truth, PLOT_BINS // 2).values, "Truth", TRUTH, 2.6))
        scene.curves.append(Curve(thinned(estimate, PLOT_BINS // 2).values, "Estimate", ESTIMATE_OVER_TRUTH, 1.3))
        aims = [(n, row) for table in story.tables for n, row in enumerate(table.steps, 1) if row["has_position"]]
        aims = [(n, row) for n, row in aims if not is_in_port(row)]
        places, labels = np.array([row["position_m"] for _, row in aims]), [f"Step {n}" for n, _ in aims]
        scene.marks.append(Marks(places, "Aim points", PLAN, "square-open", labels))
        if len(estimate.times):
            pulses = self._pulses()
            places = np.column_stack(
                [np.interp([e.time_s for e in pulses], estimate.times, axis) for axis in estimate.values.T]
            )
            scene.marks.append(
                Marks(places, "Burns", BURN, "triangle-up", [f"{e.text} at {e.time_s:g} s" for e in pulses])
            )
        return scene

    def ranges(self) -> list[Figure]:
        ranges, true_ranges, rates, true_rates = self._series(
            "navigation.range_m", "truth.range_m", "navigation.range_rate_m_s", "truth.range_rate_m_s"
        )
        traces = [
            history(true_ranges, "Truth", TRUTH, width=2.6),
            history(ranges, "Estimate", ESTIMATE_OVER_TRUTH, width=1.3),
        ]
        traces += [limit(self._span, radius, "Keep-out") for radius in [self._story.sphere_radius_m] if radius]
        of_rate = [
            history(true_rates, "Truth", TRUTH, width=2.6),
            history(rates, "Estimate", ESTIMATE_OVER_TRUTH, width=1.3),
        ]
        return [
            self._figure("Range", traces, "m", yaxis={"rangemode": "tozero"}),
            self._figure("Range rate", of_rate, "m/s"),
        ]

    def navigation(self) -> list[Figure]:
        return [
            *self._errors("position", "m", "m", [f"{axis} position {{}}" for axis in AXIS_TITLES]),
            *self._errors("velocity", "m_s", "m/s", [f"{axis} velocity {{}}" for axis in AXIS_TITLES]),
        ]

    def target_rotation(self) -> list[Figure]:
        """Errors of the target's attitude and rate, about its own axes. Empty unless the filter estimates them."""
        if not self._story.estimates_rotation:
            return []
        degrees = math.degrees(1.0)
        return [
            *self._errors("target_attitude", "rad", "deg", [f"Target's attitude {{}}, {x}" for x in "xyz"], degrees),
            *self._errors("target_rate", "rad_s", "deg/s", [f"Target's rate {{}}, {x}" for x in "xyz"], degrees),
        ]

    def _errors(self, stem: str, suffix: str, unit: str, titles: list[str], scale: float = 1.0) -> Iterator[Figure]:
        """The axis leaves out the first, wide moments of a filter that has yet to converge."""
        both = self._series(f"error.{stem}_{suffix}", f"navigation.{stem}_sigma_{suffix}")
        errors, sigmas = (Series(times, scale * values) for times, values in both)
        for axis, title in enumerate(titles):
            times, sigma = thinned(sigmas.column(axis), PLOT_BINS)
            traces = [band(times, -3.0 * sigma[:, 0], 3.0 * sigma[:, 0], "The filter's 3 sigma")]
            traces.append(history(errors, "Error", ESTIMATE, axis, width=1.0))
            reach = _usual_reach([Series(times, 3.0 * sigma), errors.column(axis)], self._span)
            what = "error" if len(errors.times) else "uncertainty (no truth)"
            shown = {"range": [-reach, reach]} if reach > 0.0 else {}
            yield self._figure(title.format(what), traces, unit, yaxis=shown)

    def residuals(self) -> list[Figure]:
        figures = []
        measured = measurements_of(self._story.parameters)
        for sensor, series in zip(
            measured, self._series(*(f"navigation.{s.name}.residual" for s in measured)), strict=True
        ):
            if len(self._archive.outline(f"navigation.{sensor.name}.residual").times):
                traces = [band(self._span, [-3.0] * 2, [3.0] * 2, "3 sigma", showlegend=False)]
                for column, name in enumerate(sensor.values):
                    traces += [_readings(series.column(column), name, PALETTE[column])] if name else []
                figures.append(self._figure(f"{sensor.title} residuals", traces, "Sigmas; 3 are shaded"))
        return figures or [notice("Residuals", "The filter has had no reading.")]

    def availability(self) -> Figure:
        measured = measurements_of(self._story.parameters)
        ratios = zip(measured, self._series(*(f"navigation.{s.name}.test_ratio" for s in measured)), strict=True)
        used = {sensor.field: thinned(series, PLOT_BINS) for sensor, series in ratios if len(series.times)}
        accepted, rejected = (
            {sensor: times[(values[:, 0] > 1.0) == over] for sensor, (times, values) in used.items()}
            for over in (False, True)
        )
        return availability({"Used": accepted, "Rejected": rejected}, self._span, self._story.parameters)

    def delta_v(self) -> list[Figure]:
        commanded, delivered = self._series("navigation.delta_v_total_m_s", "truth.delta_v_total_m_s")
        traces = [
            history(delivered, "Delivered", TRUTH, width=2.6),
            history(commanded, "Commanded", ESTIMATE_OVER_TRUTH),
        ]
        story = self._story
        if story.parameters is not None and (budget := story.parameters.actuators.delta_v_budget):
            traces.append(limit(self._span, budget, "Budget"))
        if required := story.requirements.dv_3sigma_m_s:
            traces.append(limit(self._span, required, "Required", BURN))
        if len(story.tables) == 1 and not (record := story.tables[0].verification)["start_time_s"]:
            traces.append(limit(self._span, record["dv_3sigma_m_s"], "Verified, 3 sigma", PLAN))
            traces.append(limit(self._span, record["dv_nominal_m_s"], "Nominal", GOOD))
        pulses = self._pulses()
        by_burn = stems([e.time_s for e in pulses], [e.values["delta_v_m_s"] for e in pulses], "Commanded", BURN)
        return [
            self._figure("Delta-v spent", traces, "m/s", yaxis={"rangemode": "tozero"}),
            self._figure("Delta-v by pulse", by_burn, "m/s")
            if pulses
            else notice("Delta-v by pulse", "No pulse was fired."),
        ]

    def health(self) -> list[Figure]:
        lateness, execution, *counts = self._series(
            "timing.lateness_s", "timing.execution_s", *(f"health.{c}" for c in HEALTH_COUNTS)
        )
        timing = [history(lateness, "Lateness", ESTIMATE, scale=1e3), history(execution, "Execution", BURN, scale=1e3)]
        tallies = [
            history(series, name.replace("_", " ").capitalize(), colour)
            for series, name, colour in zip(counts, HEALTH_COUNTS, PALETTE, strict=False)
        ]
        most = max((float(series.values.max()) for series in counts if len(series.times)), default=0.0)
        return [
            self._figure("The flight loop", timing, "ms of wall-clock time", yaxis={"rangemode": "tozero"})
            if len(lateness.times)
            else notice("The flight loop", "Lockstep has no deadlines. Fly with --speed to time the loop."),
            self._figure(
                "The links", tallies, "Count so far", yaxis={"range": [-0.05 * max(most, 4), 1.05 * max(most, 4)]}
            ),
        ]

    def channel(self, name: str) -> Figure:
        channel, (series,) = self._archive.channels[name], self._series(name)
        title = f"{name}: {channel.doc}" + (f" ({channel.frame})" if channel.frame else "")
        if not len(series.times):
            return notice(title, "This flight has no value for it.")
        parts = (part.replace("_", " " if channel.parts else "-") or name for part in channel.components)
        traces = [
            history(series, part + (f", {unit}" if unit else ""), PALETTE[column % len(PALETTE)], column)
            for column, (part, unit) in enumerate(zip(parts, channel.units, strict=True))
        ]
        ticks = {"tickvals": [*range(len(channel.labels))], "ticktext": channel.labels} if channel.labels else {}
        return self._figure(title, traces, channel.unit_text or "No unit", yaxis=ticks)


def _readings(series: Series, name: str, colour: str) -> Trace:
    """A dot for each reading or, if there are too many, a line through their extremes that breaks at outages."""
    if len(series.times) <= PLOT_BINS:
        return points(series.times, series.values[:, 0], name, colour, size=3)
    times, values = thinned(series, PLOT_BINS // 2)
    gaps = np.flatnonzero(np.diff(times) > 0.02 * (times[-1] - times[0])) + 1
    x, y = broken(np.split(np.column_stack([times, values]), gaps), 2).T
    return line(x, y, name, colour, 0.8, opacity=0.7)


def _usual_reach(group: list[Series], span: tuple[float, float]) -> float:
    start_s = span[0] + (0.02 * (span[1] - span[0]) if span[0] == 0.0 else 0.0)
    sizes = np.abs(np.concatenate([series.values[series.times >= start_s, 0] for series in group]))
    return 1.1 * float(sizes[np.isfinite(sizes)].max(initial=0.0))


def stems(times: list[float], sizes: list[float], name: str, colour: str) -> list[Trace]:
    x, y = broken(([[time, 0.0], [time, size]] for time, size in zip(times, sizes, strict=True)), 2).T
    return [line(x, y, name, colour, showlegend=False, hoverinfo="skip"), points(times, sizes, name, colour, size=6)]


def availability(
    groups: dict[str, dict[str, np.ndarray]], span: tuple[float, float], parameters: FlightParameters | None = None
) -> Figure:
    """For each kind of reading, when each sensor had one."""
    titles = {each.field: each.title for each in measurements_of(parameters)}
    sensors = [name for name in titles if any(len(times.get(name, ())) for times in groups.values())]
    if not sensors:
        return notice("Sensor availability", "The filter has no reading.")
    traces = []
    for (name, times), colour in zip(groups.items(), (GOOD, DANGER), strict=False):
        x = np.concatenate([times.get(sensor, []) for sensor in sensors])
        y = np.concatenate([np.full(len(times.get(sensor, [])), row) for row, sensor in enumerate(sensors)])
        marker = {"symbol": "line-ns", "size": 11, "line": {"color": colour, "width": 2.5}}
        traces.append(points(x, y, name, colour, marker=marker, hoverinfo="x+name"))
    rows = {
        "tickvals": [*range(len(sensors))],
        "ticktext": [titles[name] for name in sensors],
        "zeroline": False,
    }
    return time_figure("Sensor availability", traces, "", span, yaxis=rows | {"range": [len(sensors) - 0.4, -0.6]})
