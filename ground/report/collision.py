"""The plot of collision probability over time, on the plan and after missed burns. Stastny (2022), figures 8.5, 9.2."""

import math
from dataclasses import dataclass

import numpy as np

from ground.report import page
from ground.report.drift_risk import LEAST, Curve, DriftRisk, Peak
from ground.report.figures import DANGER, PALETTE, PLAN, TRUTH, Figure, Trace, line, notice, points, time_figure
from ground.safety.drift import DriftStarts, Search
from ground.safety.tree import Extreme
from ground.scenario.load import Scenario
from ground.verification.verdict import Verdict
from ground.verification.verify import search_for

_DRAWN, _MOST_TRIED = 4, 24  # missed burns
_SAMPLES_IN_AN_ORBIT, _MOST_SAMPLES = 90, 3000
_INTEGRALS, _DECADES = 36, 12  # for each curve; and shown under the peak
_TOLERANCE = 0.01
_TITLE = "Instantaneous collision probability"


@dataclass(frozen=True)
class _Drawn:
    missed_s: float | None  # None for the plan itself
    curve: Curve
    peak: Peak

    @property
    def name(self) -> str:
        return "The plan" if self.missed_s is None else f"Burn missed at {self.missed_s:.0f} s"


def _riskiest(scenario: Scenario, missed: DriftStarts, search: Search, found: Extreme) -> dict[float, DriftRisk]:
    """The missed burns whose probability is greatest where its bound peaks, and the verdict's."""
    if not (horizon_s := scenario.file.requirements.drift_horizon_s):
        return {}
    position, velocity = scenario.orbits.target_gcrf
    orbits = horizon_s * math.hypot(*velocity) / (2.0 * math.pi * math.hypot(*position))
    elapsed = np.linspace(0.0, horizon_s, min(round(_SAMPLES_IN_AN_ORBIT * max(orbits, 1.0)), _MOST_SAMPLES))

    def drift(index: int) -> DriftRisk:
        return DriftRisk(missed[index : index + 1], search, missed["time"][index] + elapsed)

    bounds = np.array([drift(index).bound for index in range(len(missed))])
    tried = [index for index in np.argsort(-bounds)[:_MOST_TRIED].tolist() if bounds[index] >= LEAST]
    tried.sort(key=lambda index: -(each := drift(index)).probability(each.likeliest_s))
    chosen = {*tried[:_DRAWN], *np.flatnonzero(missed["time"] == found.missed_burn_at_s).tolist()}
    return {float(missed["time"][index]): drift(index) for index in sorted(chosen)}


def _drawn(missed_s: float | None, drift: DriftRisk, floor: float, found: Extreme) -> _Drawn:
    curve = drift.curve(floor, _INTEGRALS)
    if missed_s == found.missed_burn_at_s:
        curve = _with(curve, Peak(drift.probability(found.time_s), found.time_s))
    peak = drift.peak(curve)
    return _Drawn(missed_s, _with(curve, peak), peak)


def _with(curve: Curve, point: Peak) -> Curve:
    times, first = np.unique(np.r_[curve.times, point.time_s], return_index=True)
    return Curve(times, np.r_[curve.probabilities, point.probability][first])


def _traces(drawn: list[_Drawn], worst: _Drawn, floor: float) -> list[Trace]:
    """What is under the floor is drawn just below the plot, so that each curve runs out of it."""
    colours, traces = [colour for colour in PALETTE if colour != DANGER], []
    for each in drawn:
        if each.peak.probability > floor:
            colour = DANGER if each is worst else TRUTH if each.missed_s is None else colours.pop(0)
            values = np.maximum(each.curve.probabilities, 0.5 * floor)
            traces.append(line(each.curve.times, values, each.name, colour, 2.0 if each is worst else 1.2))
    return traces


class CollisionPlot:
    """Without radii or a keep-out radius there is no probability, and so no figure and no section."""

    def __init__(self, scenario: Scenario, verdict: Verdict, trunk: DriftStarts, missed: DriftStarts) -> None:
        self.figures: list[Figure] = []
        self._words = ""
        if (found := verdict.risk.collision_probability) is None or not len(trunk):
            return
        search, within = search_for(scenario), f"within {verdict.risk.hard_body_radius_m:g} m"
        drifts: dict[float | None, DriftRisk] = {None: DriftRisk(trunk, search)}
        drifts.update(_riskiest(scenario, missed, search, found).items())
        highest = max(found.value, *(each.probability(each.likeliest_s) for each in drifts.values()))
        floor = max(highest * 10.0**-_DECADES, LEAST)
        drawn = [_drawn(missed_s, drift, floor, found) for missed_s, drift in drifts.items()]
        worst = max(drawn, key=lambda each: each.peak.probability)
        peak, peak_s = worst.peak
        self._words = f"The probability of lying {within} of the target, by LinCov. It is not summed over time."
        self._words += " Steps in the port's frame are left out." * bool(trunk["by_port"].any())
        if peak <= LEAST:
            self.figures = [notice(_TITLE, f"It stays under {LEAST:g}.")]
            return
        self._words += " Only the riskiest missed burns are drawn." * (len(drifts) > 1)
        if peak > (1.0 + _TOLERANCE) * found.value:
            self._words += f" The peak is above the verdict's {found.value:.3g}, which is the largest at three moments."
        traces = [
            *_traces(drawn, worst, floor),
            points([peak_s], [peak], f"Peak: {peak:.3g} at {peak_s:.0f} s", DANGER),
        ]
        if found.value > floor:
            traces.append(points([found.time_s], [found.value], "In the verdict", PLAN, "circle-open", 14))
        shown = [each.curve.times[each.curve.probabilities > floor].max(initial=0.0) for each in drawn]
        span = float(trunk["time"][0]), 1.03 * max(float(trunk["time"][-1]), *shown)
        axis = {"type": "log", "range": [math.log10(floor), math.log10(peak) + 1.0], "tickformat": ".0e", "dtick": 2}
        self.figures = [time_figure(_TITLE, traces, f"Probability {within}", span, yaxis=axis)]

    def section(self) -> str:
        parts = page.paragraph(self._words), page.plots(self.figures, 1, 340)
        return page.section("Risk", *parts) if self.figures else ""
