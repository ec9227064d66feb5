"""The report of a plan: its verdict, and the plots of Stastny's chapters 7 to 9."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fsw.astro.port_frame import frame_of
from fsw.astro.vectors import Mat3, Vec3
from fsw.navigation.state import MEASURED
from ground.report import page
from ground.report.budget import budget_figures
from ground.report.camera_angles import camera_figures, camera_section
from ground.report.cislunar import as_section, flight_views
from ground.report.collision import CollisionPlot
from ground.report.figures import (
    BRANCH,
    BURN,
    DANGER,
    ESTIMATE,
    LOGARITHMIC,
    PLAN,
    TRUTH,
    Figure,
    band,
    broken,
    figure,
    limit,
    line,
    notice,
    points,
    time_figure,
)
from ground.report.flight_plots import availability, stems
from ground.report.page import Margin, shown
from ground.report.sections import Grid, Plotted, Section, figures_in
from ground.report.space import (
    ALONG_TRACK,
    ORBIT_PLANE,
    Curve,
    Ellipsoids,
    Marks,
    Placement,
    Scene,
    in_three_dimensions,
    plane,
)
from ground.report.steps import step_rows
from ground.safety.drift import DriftStart, DriftStarts
from ground.safety.ellipsoid import ellipsoid_distance
from ground.safety.trace import Trace, traced
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.progress import Progress
from ground.verification.validity import three_sigma
from ground.verification.verdict import FLIGHTS, Verdict
from ground.verification.verify import search_for, verify
from ground.verification.words import basis_in_words, false_alarms_in_words, vehicle_in_words
from telemetry_defs.records import Floats

_TRUNK_SAMPLES, _ELLIPSES, _MOST_BRANCHES = 1500, 24, 40
_REACH = 3.5  # times the plan's greatest range: as far as the drifts are shown
_OF_THE_PORT = (
    "Zones in the port's frame are drawn where the nominal's port is at the end. "
    "In that frame's steps, dispersions are relative to the port."
)
_SAMPLES_IN_AN_ORBIT, _MOST_SAMPLES = 90, 1500


class _Drifts:
    """Keeps enough of the safety tree to draw it."""

    def __init__(self, duration_s: float) -> None:
        self._interval_s, self._due_s = duration_s / _TRUNK_SAMPLES, 0.0
        self._kept = [DriftStart.array(0)]

    def add(self, starts: DriftStarts) -> None:
        keep = starts["missed_burn"].copy()
        keep[1:] |= keep[:-1].copy() | (np.diff(starts["step"]) != 0)
        for index, time_s in enumerate(starts["time"].tolist()):
            if time_s >= self._due_s:
                keep[index], self._due_s = True, time_s + self._interval_s
        self._kept.append(starts[keep])

    def split(self) -> tuple[DriftStarts, DriftStarts]:
        """The plan itself, and the missed burns."""
        kept = np.concatenate(self._kept, dtype=self._kept[0].dtype)
        return kept[~kept["missed_burn"]], kept[kept["missed_burn"]]


def _evenly(count: int, most: int) -> list[int]:
    return sorted({*np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()})


def _worst_moment(verdict: Verdict, has_sphere: bool) -> float | None:
    """When the missed burn is due that leaves the least margin from any keep-out zone."""
    zones = [zone.margin for zone in verdict.zones if zone.kind in ("keep_out", "exclusion")]
    worst = verdict.closest_approach if has_sphere or not zones else min(zones, key=lambda each: each.value)
    return worst.missed_burn_at_s


def _branches(scenario: Scenario, missed: DriftStarts, worst_s: float | None) -> dict[float, Trace]:
    if not (horizon_s := scenario.file.requirements.drift_horizon_s):
        return {}
    chosen = {*_evenly(len(missed), _MOST_BRANCHES), *np.flatnonzero(missed["time"] == worst_s).tolist()}
    position, velocity = scenario.orbits.target_gcrf
    orbits = horizon_s * math.hypot(*velocity) / (2.0 * math.pi * math.hypot(*position))
    samples, search = min(round(_SAMPLES_IN_AN_ORBIT * max(orbits, 1.0)), _MOST_SAMPLES), search_for(scenario)
    return {float(missed[i]["time"]): traced(missed[i], horizon_s, search, samples) for i in sorted(chosen)}


class PlanPlots:
    def __init__(
        self,
        scenario: Scenario,
        plan: Plan,
        progress: Callable[[float], None] | None = None,
        flying: Progress = lambda reason, done, total: None,
        linear: bool = False,
    ) -> None:
        drifts = _Drifts(sum(row["duration_s"] for row in plan.rows))
        self.scenario = scenario
        self.verdict = verify(
            scenario, plan, progress, drifts.add, linear=linear, budget=True, recalls=True, flying=flying
        )
        self._trunk, missed = drifts.split()
        self._worst_s = _worst_moment(self.verdict, bool(scenario.file.sphere_radius_m))
        self._branches = _branches(scenario, missed, self._worst_s)
        self.camera = camera_figures(scenario, self._trunk)
        self.collision = CollisionPlot(scenario, self.verdict, self._trunk, missed)
        analysis = self.verdict.analysis
        moments = analysis.every_moment[analysis.every_moment["reached"]]
        self._moments = moments[np.argsort(moments["time"], kind="stable")]
        self._span = (0.0, float(self._trunk["time"].max(initial=0.0)))

    def _pulses(self) -> Any:
        analysis = self.verdict.analysis
        pulsed = [bool(row["pulses"]) or not row["duration_s"] for row in self.verdict.plan.rows]
        return analysis.burns[analysis.burns["reached"] & np.repeat(pulsed, analysis.timeline.slots["burn_count"])]

    def _bare_scene(self) -> Scene:
        scene, file = Scene(), self.scenario.file
        port = None
        if file.target.port and len(self._moments):
            frame = frame_of(self._moments[-1]["port"])
            port = Placement(np.array(frame.origin), np.array(frame.axes))
        scene.add_zones(file.sphere_radius_m, file.requirements, port)
        scene.curves.append(Curve(self._trunk["relative_ric"][:, :3], "Nominal", TRUTH, 2.0))
        return scene

    def scene(self) -> Scene:
        scene, trunk, pulses = self._bare_scene(), self._trunk, self._pulses()
        chosen = self._moments[_evenly(len(self._moments), _ELLIPSES)]
        scene.spreads.append(
            Ellipsoids(chosen["truth"][:, :3], 9.0 * chosen["dispersion"][:, :3, :3], "3 sigma", ESTIMATE)
        )
        if len(trunk):
            places = np.column_stack(
                [np.interp(pulses["time"], trunk["time"], axis) for axis in trunk["relative_ric"].T[:3]]
            )
            labels = [f"{burn['delta_v']:.4f} m/s at {burn['time']:g} s" for burn in pulses]
            scene.marks.append(Marks(places, "Burns", BURN, "triangle-up", labels))
            scene.marks.append(Marks(trunk["relative_ric"][:1, :3], "Start", PLAN))
        return scene

    def cislunar_views(self) -> list[Figure]:
        """Empty in an ordinary orbit."""
        times, targets, relatives = (self._trunk[key] for key in ("time", "target_gcrf", "relative_ric"))
        return flight_views(self.scenario.flight.forces, times, targets, relatives, self._pulses()["time"])

    def cislunar(self) -> str:
        """The cislunar views, as the HTML of a section. It is a released name, which the reports do not use."""
        return as_section(self.cislunar_views()).section()

    def spreads(self) -> Figure:
        moments, required = self._moments, self.scenario.file.requirements.final_dispersion_3sigma_m
        sizes = {key: [three_sigma(each) for each in moments[key]] for key in ("dispersion", "navigation_error")}
        traces = [line(moments["time"], sizes["dispersion"], "Dispersion", ESTIMATE)]
        traces.append(line(moments["time"], sizes["navigation_error"], "Navigation", BURN))
        if self.verdict.basis == FLIGHTS:
            times, ends = zip(
                *((step.end_time_s, step.dispersion_3sigma_m) for step in self.verdict.steps), strict=True
            )
            traces.append(points(times, ends, "By flights", TRUTH))
        traces += [points([self._span[1]], [required], "Limit", DANGER, "triangle-down", 10)] if required else []
        return time_figure("3 sigma, along the longest axis", traces, "m", yaxis=LOGARITHMIC)

    def availability(self) -> Figure:
        moments = self._moments
        used = {name: moments["time"][moments["readings"] >> bit & 1 > 0] for bit, name in enumerate(MEASURED)}
        return availability({"Used": used}, self._span, self.scenario.flight)

    def tree(self) -> list[Figure]:
        scene, trunk, sigmas = self._bare_scene(), self._trunk, self.scenario.file.requirements.safety_sigma
        reach_m = _REACH * float(np.linalg.norm(trunk["relative_ric"][:, :3], axis=1).max(initial=1.0))

        def near(trace: Trace) -> Floats:
            return np.where(np.linalg.norm(trace.positions, axis=1, keepdims=True) < reach_m, trace.positions, np.nan)

        others = [trace for time_s, trace in self._branches.items() if time_s != self._worst_s]
        scene.curves.insert(0, Curve(broken(map(near, others), 3), "After a missed burn", BRANCH, 1.0))
        nearest = [
            ellipsoid_distance(Vec3(*state[:3]), Mat3(*(Vec3(*row) for row in spread[:3, :3].tolist())), sigmas)
            for state, spread in zip(trunk["relative_ric"].tolist(), trunk["dispersion"], strict=True)
        ]
        x, y = broken((np.column_stack([each.times, each.nearest]) for each in others), 2).T
        traces = [line(x, y, "Near edge of the others' bands", BRANCH, 1.0)]
        named = [(Trace(trunk["time"], trunk["relative_ric"][:, :3], np.array(nearest)), "Nominal", TRUTH)]
        if self._worst_s is not None and (worst := self._branches.get(self._worst_s)):
            scene.curves.append(Curve(near(worst), "The worst", DANGER))
            named.append((worst, "The worst", DANGER))
        for (times, positions, least), name, colour in named:
            ranges = np.linalg.norm(positions, axis=1)
            traces.append(band(times, least, ranges, name, f"{colour}30", showlegend=False))
            traces.append(line(times, ranges, name, colour))
        drawn = [*others, *(trace for trace, _, _ in named)]
        end_s = max(each.times[each.nearest < reach_m].max(initial=self._span[1]) for each in drawn)
        top_m = min(
            reach_m, max(np.nan_to_num(np.linalg.norm(each.positions, axis=1)).max(initial=1.0) for each in drawn)
        )
        traces += [limit([0.0, end_s], radius, "Keep-out") for radius in [self.scenario.file.sphere_radius_m] if radius]
        title = f"Range, with its {sigmas:g} sigma band toward the target"
        return [
            plane(scene, ORBIT_PLANE) | {"title": "Missed burns, in the orbit's plane"},
            time_figure(title, traces, "m", (0.0, end_s), yaxis={"range": [0.0, 1.05 * top_m]}),
        ]

    def delta_v(self) -> list[Figure]:
        pulses, steps = self._pulses(), self.verdict.steps
        traces = stems(
            pulses["time"].tolist(), (pulses["delta_v"] + 3.0 * pulses["spread"]).tolist(), "With 3 sigma", PLAN
        )
        traces += stems(pulses["time"].tolist(), pulses["delta_v"].tolist(), "Nominal", BURN)
        bars = [
            {"type": "bar", "x": [step.step for step in steps], "y": sizes, "name": name, "marker": {"color": colour}}
            for name, colour, sizes in (
                ("Nominal", BURN, [step.dv_nominal_m_s for step in steps]),
                ("3 sigma more", "#c4cbd3", [step.dv_3sigma_m_s - step.dv_nominal_m_s for step in steps]),
            )
        ]
        by_step = figure(
            "Delta-v by step, PD control included", bars, "Step", "m/s", barmode="stack", xaxis={"type": "category"}
        )
        return [
            time_figure("Delta-v by pulse", traces, "m/s")
            if len(pulses)
            else notice("Delta-v by pulse", "The plan has no pulse."),
            by_step,
        ]


def _margins(scenario: Scenario, verdict: Verdict) -> list[Margin]:
    file, required = scenario.file, scenario.file.requirements
    most = min(filter(None, [required.dv_3sigma_m_s, file.thrusters.budget_m_s]), default=None)
    distance = f"Safe distance, {required.safety_sigma:g} sigma"
    entries = [
        Margin(
            "Delta-v, 3 sigma",
            verdict.dv_3sigma_m_s,
            "m/s",
            most,
            remark=f"nominal {shown(verdict.dv_nominal_m_s, 'm/s')}",
        ),
        Margin("Final dispersion, 3 sigma", verdict.final_dispersion_3sigma_m, "m", required.final_dispersion_3sigma_m),
        Margin(
            "Final velocity dispersion, 3 sigma",
            verdict.final_velocity_dispersion_3sigma_m_s,
            "m/s",
            required.final_velocity_dispersion_3sigma_m_s,
        ),
        Margin(
            distance,
            verdict.min_safe_distance_m,
            "m",
            file.sphere_radius_m or None,
            False,
            "never outside the port's frame"
            if verdict.min_safe_distance_m == math.inf
            else verdict.closest_approach.describe(),
        ),
    ]
    if verdict.propellant_3sigma_kg is not None:
        entries.insert(1, Margin("Propellant, 3 sigma", verdict.propellant_3sigma_kg, "kg", file.chaser.propellant_kg))
    for zone in verdict.zones:
        remark = "never entered" if zone.margin.value == math.inf else zone.margin.describe()
        entries.append(
            Margin(zone.name, zone.margin.value, "m/s" if zone.kind == "speed_limit" else "m", 0.0, False, remark)
        )
    if chance := verdict.risk.collision_probability:
        entries.append(
            Margin(
                f"Probability of coming within {verdict.risk.hard_body_radius_m:g} m",
                chance.value,
                "",
                remark=chance.describe() * bool(chance.value),
            )
        )
    return entries


def step_table(verdict: Verdict) -> str:
    fired = {event.step: f" ± {event.time_1sigma_s:.1f}" for event in verdict.events}
    rows = [
        [
            *(number, kind, how, f"{step.end_time_s:.0f}{fired.get(number, '')}"),
            page.vector(step.port_position_m or step.position_m) + " from the port" * bool(step.port_position_m),
            *map(
                shown, (step.dispersion_3sigma_m, step.navigation_error_3sigma_m, step.velocity_dispersion_3sigma_m_s)
            ),
            "ideal" if step.attitude_dispersion_3sigma_deg is None else shown(step.attitude_dispersion_3sigma_deg),
            shown(step.dv_3sigma_m_s),
        ]
        for (number, kind, _, how), step in zip(step_rows(verdict.plan.rows), verdict.steps, strict=False)
    ]
    titles = ["Step", "Does", "How", "Ends, s", "At, m", "Dispersion, m", "Navigation, m"]
    titles += ["Velocity, m/s", "Attitude, deg", "Delta-v, m/s"]
    return page.paragraph("The last five columns are at 3 sigma. A trigger's time has its 1 sigma.") + page.table(
        titles, rows
    )


def plan_head(scenario: Scenario, verdict: Verdict, warnings: Sequence[str] = ()) -> str:
    """The verdict and the margins."""
    word = "VERIFIED" if verdict.verified else "NOT VERIFIED"
    answer = page.verdict(verdict.verified, word, verdict.failures, [*warnings, *verdict.warnings])
    basis = f"Basis: {basis_in_words(verdict)}." + " The plots are LinCov's." * (verdict.basis == FLIGHTS)
    alarms = f" False alarms come {false_alarms_in_words(verdict)}." if verdict.monitors else ""
    vehicle = page.facts(vehicle_in_words(scenario, verdict))
    return answer + page.margins(_margins(scenario, verdict)) + vehicle + page.paragraph(basis + alarms)


def _missed_burns_in_words(scenario: Scenario, verdict: Verdict) -> str:
    if not (horizon_s := scenario.file.requirements.drift_horizon_s):
        return "None was checked: the scenario sets no requirements.drift_horizon_s."
    words = f"{verdict.drifts_checked} drifts of {horizon_s:g} s were checked. They are shown only near the plan."
    if verdict.drifts_checked > _MOST_BRANCHES:
        words += f" About {_MOST_BRANCHES} are drawn, the worst among them."
    return words


def _sections(plots: PlanPlots) -> list[Plotted]:
    scenario, verdict, scene = plots.scenario, plots.verdict, plots.scene()
    return [
        as_section(plots.cislunar_views()),
        Section(
            "Trajectory and dispersion",
            page.paragraph(_OF_THE_PORT) * bool(scenario.file.target.port),
            Grid([plane(scene, ORBIT_PLANE), in_three_dimensions(scene)], height_px=440),
            Grid([plane(scene, ALONG_TRACK), plots.spreads(), plots.availability()], 3, 300, shares_legend=True),
        ),
        camera_section(plots.camera),
        Section(
            "Missed burns", page.paragraph(_missed_burns_in_words(scenario, verdict)), Grid(plots.tree(), height_px=400)
        ),
        plots.collision,
        Section("Delta-v", Grid(plots.delta_v(), height_px=300)),
        Section("Error budget, by LinCov", Grid(budget_figures(verdict.budget or []), height_px=320)),
    ]


def plan_figures(plots: PlanPlots) -> list[Figure]:
    return figures_in(_sections(plots))


def plan_page(scenario: Scenario, plots: PlanPlots, warnings: list[str], *more: str) -> str:
    """The `more` sections follow the margins."""
    return page.page(
        scenario.name,
        f"Plan report: {plots.verdict.plan.source}",
        plan_head(scenario, plots.verdict, warnings),
        *more,
        *(each.section() for each in _sections(plots)),
        page.section("Steps", step_table(plots.verdict)),
    )
