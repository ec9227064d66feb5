"""The report of a campaign, from its JSON: Monte Carlo over LinCov."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ground.flights.tally import COMPLETED
from ground.montecarlo.campaign import Campaign
from ground.montecarlo.docking import misses_capture
from ground.montecarlo.intervals import CONFIDENCE
from ground.montecarlo.result import CampaignResult
from ground.report import page
from ground.report.contact import contact_figures
from ground.report.figures import (
    BURN,
    ESTIMATE,
    LOGARITHMIC,
    TRUTH,
    Figure,
    band,
    figure,
    line,
    numbers,
    points,
    time_figure,
)
from ground.report.page import Margin, shown
from ground.report.sections import Grid, Section, figures_in
from ground.report.space import ALONG_TRACK, ORBIT_PLANE, Ellipsoids, plane_about
from ground.scenario.contact import QUANTITIES
from ground.scenario.requirements import Contact
from ground.verification.verdict import FLIGHTS, ContactSummary, Spread, plain
from ground.verification.words import contact_in_words

Result = dict[str, Any]
_MOST_FLIGHTS = 2000
_HISTOGRAMS = (
    ("dv_total_m_s", "Delta-v", "m/s"),
    ("min_range_m", "Least range", "m"),
    ("propellant_kg", "Propellant", "kg"),
)


def stored_result(result: CampaignResult, campaign: Campaign) -> Result:
    """What `--json` prints, and how the first flights ended."""
    runs, end = campaign.flown.runs, result.lincov.analysis.last
    runs = runs[runs["outcome"] == COMPLETED][:_MOST_FLIGHTS]
    # In the port's frame, LinCov's covariance is that of flights rotated to the nominal target's attitude.
    ends = runs["last_state"][:, :3] if end.manner else runs["final_position"]
    flights = {
        "final_offset_m": (ends - end.truth[:3]).tolist(),
        "dv_total_m_s": runs["delta_v"].tolist(),
        "min_range_m": runs["min_range"].tolist(),
        "lincov_covariance_m2": end.dispersion[:3, :3].tolist(),
    }
    if result.propellant_kg:
        flights["propellant_kg"] = runs["propellant"].tolist()
    return result.as_json() | {"completed_flights": plain(flights)}


def _over_lincov(title: str, history: list[Result], key: str, unit: str, scale: dict[str, Any]) -> Figure:
    times = [moment["time_s"] for moment in history]
    flown, low, high, lincov = (
        np.array([each[key][part] for each in history], float) for part in ("flown", "low", "high", "lincov")
    )
    traces = [band(times, low, high, f"{CONFIDENCE:.0%} interval"), line(times, lincov, "LinCov", TRUTH)]
    return time_figure(title, [*traces, points(times, flown, "Monte Carlo", BURN, size=4)], unit, yaxis=scale)


def _over_time(history: list[Result]) -> list[Figure]:
    return [
        _over_lincov("Dispersion, 3 sigma", history, "dispersion_3sigma_m", "m", LOGARITHMIC),
        _over_lincov("Navigation error, 3 sigma", history, "navigation_error_3sigma_m", "m", LOGARITHMIC),
        _over_lincov("Normalised estimation error squared", history, "nees", "NEES", {"rangemode": "tozero"}),
    ]


def _ends(flights: Result) -> list[Figure]:
    offsets = np.array(flights["final_offset_m"], float).reshape(-1, 3)
    shape = 9.0 * np.array(flights["lincov_covariance_m2"], float)
    predicted = Ellipsoids(np.zeros((1, 3)), shape[None], "LinCov, 3 sigma", TRUTH)
    figures = [plane_about(offsets, predicted, axes, "Ends about the nominal's") for axes in (ORBIT_PLANE, ALONG_TRACK)]
    for key, title, unit in (each for each in _HISTOGRAMS if each[0] in flights):
        counts = {"type": "histogram", "x": numbers(np.array(flights[key], float)), "marker": {"color": ESTIMATE}}
        figures.append(figure(title, [counts], unit, "Flights", showlegend=False, bargap=0.05))
    return figures


def _contacts(result: Result) -> list[Figure]:
    if not (result.get("contact_points") and result.get("contact_limits")):
        return []
    return contact_figures(np.array(result["contact_points"], float), Contact(**result["contact_limits"]))


def _contact_spreads(result: Result) -> str:
    if not (flown := result.get("contact")):
        return ""
    figures = np.array([[flown[key]["mean"], flown[key]["sigma"]] for key in QUANTITIES], float)
    if not np.isfinite(figures).all():
        return page.paragraph("Too few flights made contact to give its spread.")
    speed, drift, offset, tilt, roll, rate = (Spread(*row) for row in figures.tolist())
    summary = ContactSummary(speed, drift, offset, tilt, roll, rate, flown["captured"])
    lines = contact_in_words(summary, Contact(**result["contact_limits"]))
    return page.table([], ((title.strip().capitalize(), words) for title, words in lines))


def _vehicle_margins(result: Result) -> Iterator[Margin]:
    if spent := result.get("propellant_kg"):
        needed = (result.get("verdict") or result["lincov"]).get("propellant_3sigma_kg")
        remark = f"mean {shown(spent['mean'], 'kg')}; the verdict's {shown(needed, 'kg')}, 3 sigma"
        yield Margin(
            "Most propellant of any flight",
            spent["most"],
            "kg",
            result.get("limits", {}).get("propellant_kg"),
            remark=remark,
        )
    if contact := result.get("contact"):
        share, required = contact["captured"], result["contact_limits"]["capture_probability"]
        remark = f"{round(share * result['runs']):,} of {result['runs']:,} flights"
        if share < required and not misses_capture(ContactSummary(**contact), result["runs"], required):
            yield Margin(
                "Captured", 100.0 * share, "%", remark=f"{remark}: within chance of the {required:.2%} required"
            )
        else:
            yield Margin("Captured", 100.0 * share, "%", 100.0 * required, False, remark)


def _nearness(result: Result) -> Margin:
    """A chaser may enter the sphere through the port's cone, so the range alone does not show that it kept out."""
    least, radius = result["min_range_m"]["least"], result.get("limits", {}).get("keep_out_radius_m")
    if radius and any("port_position_m" in step for step in result["lincov"]["steps"]):
        title = f"Flights within {radius:g} m, outside the port's cone"
        return Margin(title, len(result["keep_out_violations"]), "", 0, remark=f"least range {shown(least, 'm')}")
    distance = result["lincov"]["min_safe_distance_m"]
    remark = "" if distance is None else f"LinCov's safe distance {shown(distance, 'm')}"
    return Margin("Least range of any flight", least, "m", radius, False, remark)


def _margins(result: Result) -> list[Margin]:
    lincov, limits, final = result["lincov"], result.get("limits", {}), result["steps"][-1]["dispersion_3sigma_m"]
    interval = f"{shown(final['low'])} to {shown(final['high'], 'm')} by sampling; LinCov {shown(final['lincov'], 'm')}"
    spent = (
        f"mean {shown(result['dv_total_m_s']['mean'], 'm/s')}; LinCov {shown(lincov['dv_3sigma_m_s'], 'm/s')}, 3 sigma"
    )
    unfinished = sum(map(len, result["unfinished_runs"].values()))
    alarms = ", ".join(f"{name} tripped in {len(runs)}" for name, runs in result.get("alarms", {}).items())
    return [
        Margin(
            "Final dispersion, 3 sigma", final["flown"], "m", limits.get("final_dispersion_3sigma_m"), remark=interval
        ),
        _nearness(result),
        Margin("Most delta-v of any flight", result["dv_total_m_s"]["most"], "m/s", remark=spent),
        *_vehicle_margins(result),
        Margin("Flights that did not complete", unfinished, "", 0, remark=alarms),
        Margin("The filter's NEES", result["nees"]["flown"], "", remark="1 in a consistent filter"),
    ]


def step_table(result: Result) -> str:
    keys = ("dispersion_3sigma_m", "navigation_error_3sigma_m", "dv_spread_m_s")
    rows = [
        [
            step["step"],
            step["do"],
            step["flights"],
            *(shown(step[key][part]) for key in keys for part in ("flown", "lincov")),
        ]
        for step in result["steps"]
    ]
    titles = ["Dispersion, m", "LinCov", "Navigation error, m", "LinCov", "Delta-v spread, m/s", "LinCov"]
    words = "Step {}'s trigger has a 1 sigma of {}, and {} by LinCov."
    triggers = (
        page.paragraph(
            words.format(each["step"], *(shown(each["time_1sigma"][key], "s") for key in ("flown", "lincov")))
        )
        for each in result["events"]
    )
    return "".join(triggers) + page.table(["Step", "Does", "Flights", *titles], rows)


def _worst(result: Result) -> str:
    runs = {run["run"]: run for ranked in result["worst_runs"].values() for run in ranked}
    rows = [
        [number, run["outcome"], *(shown(run[key]) for key in ("final_miss_m", "min_range_m", "dv_total_m_s"))]
        for number, run in runs.items()
    ]
    again = page.paragraph(
        f"The furthest, nearest and costliest. `proxops run --seed {result['seed']} --run K` flies one again."
    )
    return again + page.table(["Run", "Outcome", "From the plan's end, m", "Least range, m", "Delta-v, m/s"], rows)


def campaign_head(result: Result) -> str:
    """The verdict and the margins, as HTML."""
    problems, verdict = result["failures"] + result["disagreements"], result.get("verdict") or result["lincov"]
    by_flights = verdict.get("basis") == FLIGHTS
    word = (
        ("AGREES WITH" if result["agrees"] else "DISAGREES WITH")
        + (" THE VERDICT" if by_flights else " LINCOV")
        + ", AND THE FLIGHTS FAIL" * bool(result["failures"])
        + ". THE PLAN IS NOT VERIFIED" * (not verdict["verified"])
    )
    problems, warnings = problems + verdict["failures"], list(verdict["warnings"])
    if by_flights:
        warnings.append(f"the verdict rests on flights, since {verdict['reason']}")
        if unlike := result["lincov_disagreements"]:
            others = f"; and so for {len(unlike) - 1} more figures" * (len(unlike) > 1)
            warnings.append(f"LinCov alone does not hold: {unlike[0]}{others}")
    if (resolution := result["resolution"] or 0.0) > 0.2:
        warnings.append(f"so few runs cannot show a spread {resolution:.0%} larger than LinCov's")
    return page.verdict(not problems, word, problems, warnings) + page.margins(_margins(result))


def _sections(result: Result) -> list[Section]:
    over_time, flights = _over_time(result["history"]), result.get("completed_flights")
    return [
        Section("Contact", _contact_spreads(result), Grid(_contacts(result))),
        Section("Monte Carlo over LinCov", Grid(over_time[:2]), Grid(over_time[2:], 1, 220)),
        Section("How the flights end", Grid(_ends(flights) if flights else [], height_px=320)),
    ]


def campaign_figures(result: Result) -> list[Figure]:
    return figures_in(_sections(result))


def campaign_page(result: Result, name: str) -> str:
    return page.page(
        result.get("name") or name,
        f"Campaign report: {result['runs']:,} runs, seed {result['seed']}",
        campaign_head(result),
        *(each.section() for each in _sections(result)),
        page.section("At each step's end", step_table(result)),
        page.section("The worst runs", _worst(result)),
    )
