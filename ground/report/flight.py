"""The report of a flight, from its log."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsw.parameters import world_names
from ground.operations.summary import Flight, alarm_text, ending_of, flight_summary
from ground.operations.zone_watch import broken_zones, lasting_zones
from ground.report import page
from ground.report.contact import contact_margins
from ground.report.docking import docking_figures
from ground.report.figures import Figure
from ground.report.flight_plots import FlightPlots
from ground.report.nozzles import nozzle_figures
from ground.report.page import Margin, shown
from ground.report.sections import Grid, Section, figures_in
from ground.report.space import FROM_ABOVE, ORBIT_PLANE, in_three_dimensions, plane
from ground.report.steps import step_rows
from ground.report.vehicles import vehicles_through_flight
from ground.telemetry.archive import Archive
from ground.telemetry.story import Story, is_in_port
from telemetry_defs.declarations import LARGEST
from telemetry_defs.ending import Ending
from telemetry_defs.records import as_dict
from telemetry_defs.worlds import is_one_world

_MOST_EVENTS, _CISLUNAR_SAMPLES = 200, 1441


def _planned_end(story: Story) -> list[float] | None:
    """Where the last table ends in RIC. None if it ends in the port's frame, which differs between flights."""
    if not story.tables or any(map(is_in_port, story.tables[-1].steps[-1:])):
        return None
    ends: list[list[float]] = story.tables[-1].segments["end_m"].tolist()
    return ends[-1] if ends else None


def _summary(archive: Archive) -> dict[str, Any]:
    """The summary that `proxops run` gives, except that the plan's end is taken from the last table's tube."""
    story, last = archive.story, [archive.record_at(name, math.inf) for name in ("truth", "navigation")]
    truth, navigation = (None if record is None else as_dict(record) for record in last)
    known = [story.endings[source] for source in ("sim", "fsw") if source in story.endings]
    flight = Flight(
        ending_of(known, Ending("cut short", "the log stops before the end of the flight")),
        truth,
        archive.errors_inside_3sigma / archive.errors_checked if archive.errors_checked else None,
        archive.path,
        story.truth_header.get("keep_out_radius_m", 0.0),
        [*story.alarms.values()],
        len(story.tables),
        story.health,
        navigation,
        story.scenario,
        story.world,
    )
    summary = flight_summary(flight, _planned_end(story), story.requirements.final_dispersion_3sigma_m)
    summary["min_outside_range_m"] = truth and truth["min_outside_range_m"]
    requirements, summary["warnings"] = story.requirements, []
    if len(story.tables) != 1 or archive.start_s > 0.0:
        requirements, summary["warnings"] = lasting_zones(requirements)
    summary["failures"] += broken_zones(archive.path, requirements, len(story.tables[0].steps) if story.tables else 1)
    return summary


def _warnings(archive: Archive) -> list[str]:
    story, warnings = archive.story, []
    if archive.record_at("truth", math.inf) is None:
        warnings.append(
            "the log holds no truth, so the distance from the target and the filter's errors are not checked"
        )
    if archive.cycles and archive.start_s > 0.0:
        warnings.append(f"the log begins at {archive.start_s:g} s, in flight")
    if story.endings and not archive.is_whole:
        warnings.append("the log was cut before it was closed")
    if (
        story.parameters is not None
        and story.truth_header
        and not is_one_world(story.truth_header, world_names(story.parameters))
    ):
        warnings.append("the plan was verified with another scenario than was simulated")
    return warnings


def _least_range(story: Story, summary: dict[str, Any]) -> tuple[str, float | None]:
    """A chaser may enter the sphere by the cone of the port."""
    if not story.has_port:
        return "Least range", summary["min_range_m"]
    outside_m = summary.get("min_outside_range_m")
    if outside_m and outside_m >= LARGEST:  # which a packet holds in the place of infinity
        return "Least range outside the port's cone, which it never left", math.inf
    return "Least range outside the port's cone", outside_m


def _margins(story: Story, summary: dict[str, Any]) -> list[Margin]:
    share = summary["navigation_within_3sigma"]
    record = story.tables[0].verification if len(story.tables) == 1 else {}
    dispersion = story.requirements.final_dispersion_3sigma_m
    budget = None if story.parameters is None else float(story.parameters.actuators.delta_v_budget) or None

    def verified(key: str, unit: str, what: str) -> str:
        return f"Verified: {shown(record[key], unit)}, {what}" if record else ""

    title, nearest_m = _least_range(story, summary)
    entries = [
        Margin(
            title,
            nearest_m,
            "m",
            story.sphere_radius_m or None,
            False,
            verified(
                "min_safe_distance_m",
                "m",
                "missed burns included" if story.requirements.drift_horizon_s else "on the plan",
            ),
        ),
        Margin("Delta-v", summary["dv_total_m_s"], "m/s", budget, remark=verified("dv_3sigma_m_s", "m/s", "3 sigma")),
        Margin(
            "Errors within the filter's 3 sigma",
            None if share is None else 100.0 * share,
            "%",
            remark="99.73 % is expected",
        ),
    ]
    if (miss := summary["final_miss_m"]) is not None:
        remark = verified("final_dispersion_3sigma_m", "m", "3 sigma") + ". One flight may have twice the limit" * bool(
            dispersion
        )
        entries.insert(
            1, Margin("Distance from the plan's end", miss, "m", dispersion and 2.0 * dispersion, remark=remark)
        )
    if (spent := summary.get("propellant_kg")) is not None:
        closed = ", ".join(map(str, summary["closed_nozzles"]))
        entries.insert(
            -1, Margin("Propellant", spent, "kg", story.tank_kg or None, remark=closed and f"Closed nozzles: {closed}")
        )
    if contact := summary.get("contact"):
        entries += contact_margins(contact, story.contact_limits)
    return entries


def _events(archive: Archive) -> str:
    story = archive.story
    events = [event for event in story.events if event.name != "pulse_fired"]
    if len(events) > _MOST_EVENTS:
        events = [event for event in events if event.name != "measurement_rejected"]
    kept = events[:_MOST_EVENTS]
    rows = page.table(["Time, s", "Event"], [(f"{e.time_s:.1f}", e.text) for e in kept], [e.severity for e in kept])
    others = len(story.events) + story.events_left_out - len(kept)
    return page.paragraph(f"{others} more, such as pulses, are in the log.") * bool(others) + rows


def cislunar_views(archive: Archive) -> list[Figure]:
    parameters = archive.story.parameters
    if parameters is None or not archive.story.is_far_out or not archive.cycles:
        return []
    from ground.report.cislunar import flight_views  # no other flight's report needs the compiler

    found = (archive.record_at("truth", t) for t in np.linspace(archive.start_s, archive.end_s, _CISLUNAR_SAMPLES))
    keys = ("time_s", "target_position_m", "target_velocity_m_s", "position_m", "velocity_m_s")
    rows = np.reshape([np.hstack([truth[key] for key in keys]) for truth in found if truth is not None], (-1, 13))
    burn_times = np.array([event.time_s for event in archive.story.events if event.name == "pulse_fired"])
    return flight_views(parameters.forces, rows[:, 0], rows[:, 1:7], rows[:, 7:], burn_times)


def _cislunar(archive: Archive) -> list[Section]:
    if not (views := cislunar_views(archive)):
        return []
    from ground.report.cislunar import as_section

    return [as_section(views)]


def _docking(figures: list[Figure]) -> Section:
    if len(figures) < 3:
        return Section("Docking", Grid(figures, 1))
    return Section("Docking", Grid(figures[:2], height_px=400), Grid(figures[2:], 3, 240))


def _sections(archive: Archive) -> list[Section]:
    plots = FlightPlots(archive)
    scene = plots.scene()
    return [
        *_cislunar(archive),
        Section(
            "Trajectory",
            Grid([plane(scene, ORBIT_PLANE), in_three_dimensions(scene)], height_px=440),
            Grid([plane(scene, FROM_ABOVE), *plots.ranges()], 3, 300, shares_legend=True),
        ),
        _docking(docking_figures(archive)),
        Section("The vehicles", Grid(vehicles_through_flight(archive), 2, 520)),
        Section(
            "Navigation",
            Grid(plots.navigation(), 3, 240),
            Grid([*plots.residuals(), plots.availability()], height_px=260),
        ),
        Section("The target's rotation", Grid(plots.target_rotation(), 3, 240)),
        Section("Delta-v", Grid(plots.delta_v(), height_px=300)),
        Section("Nozzles", Grid(nozzle_figures(archive), 2, 360)),
        Section("Loop and links", Grid(plots.health(), height_px=240)),
    ]


def flight_head(story: Story, summary: dict[str, Any], warnings: Sequence[str] = ()) -> str:
    """The verdict and, unless the plan was refused, the margins."""
    outcome, failures = summary["outcome"], summary["failures"]
    word = outcome.upper() + ", WITH FAILURES" * (outcome == "completed" and bool(failures))
    alarms = map(alarm_text, summary["alarms"])
    warnings = [*warnings, *summary["warnings"], *(alarm for alarm in alarms if alarm not in failures)]
    margins = "" if outcome == "refused" else page.margins(_margins(story, summary))
    return page.verdict(not failures, word, failures, warnings) + margins


def flight_figures(archive: Archive) -> list[Figure]:
    return figures_in(_sections(archive))


def flight_page(archive: Archive) -> str:
    story, header = archive.story, archive.story.truth_header
    about = f"Flight report: {archive.path.name}, {archive.cycles:,} cycles"
    about += f", from {header['epoch_utc']}, seed {header['seed']}, run {header['run']}" if header else ""
    return page.page(
        story.name or archive.path.stem,
        about,
        flight_head(story, _summary(archive), _warnings(archive)),
        *(each.section() for each in _sections(archive)),
        *(
            page.section(
                f"Table {table.name}, from {table.start_s:g} s",
                page.table(["Step", "Does", "For, s", "How"], step_rows(table.steps)),
            )
            for table in story.tables[:10]
        ),
        page.section("Events", _events(archive)),
    )
