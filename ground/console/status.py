"""The numbers and words at the top of the page, for one moment."""

import math
import time
from typing import Any

import numpy as np

from ground.console.feed import STALE_S, Feed, LiveFeed
from ground.console.views import views_of
from ground.report.steps import step_rows
from ground.scenario.contact import STATE_KEYS, TITLES, UNITS, is_captured, limit_text, quantities, usage
from ground.telemetry.archive import Archive
from ground.telemetry.channels import HEALTH_COUNTS
from telemetry_defs.dictionary import label


def _link(feed: Feed) -> tuple[str, str]:
    """The state of the data, and what the operator should know about it."""
    archive, now = feed.archive, time.monotonic()
    if feed.problem:
        return "stale", f"Reading has stopped. {feed.problem}"
    if archive and archive.share_read < 1.0:
        return "loading", f"Reading the log: {archive.share_read:.0%}"
    endings = list(archive.story.endings.values()) if archive else []
    if not isinstance(feed, LiveFeed):
        return "replay", "" if endings else "This log stops before the end of its flight."
    if endings:
        return "ended", f"The flight is over ({endings[-1].outcome}): {endings[-1].detail}."
    if feed.heard_at == -math.inf:
        return "waiting", "Waiting for the flight process."
    if not feed.is_heard:
        return "stale", f"No telemetry for {now - feed.heard_at:.0f} s. What is shown is old."
    if archive and feed.health and feed.health["time_s"] > max(archive.end_s, 0.0) and now > feed.grown_at + STALE_S:
        return "stale", "The flight goes on, but its log has stopped growing. What is shown is old."
    return "live", ""


def _docking(archive: Archive, estimate: Any, time_s: float) -> dict[str, Any]:
    """The ports' estimated relative state or, once they have touched, the true one at contact."""
    truth, limits = archive.record_at("truth", time_s), archive.story.contact_limits
    has_touched = truth is not None and bool(truth["contact"])
    state = np.concatenate([(truth if has_touched else estimate)[key] for key in STATE_KEYS])
    values = quantities(state)
    is_met = (usage(values, limits) <= 1.0).tolist()
    return {
        "distance_m": float(state[0]),
        "captured": bool(is_captured(state, limits)) if has_touched else None,
        "rows": [
            [TITLES[n].capitalize(), value, UNITS[n], limit_text(n, limits), is_met[n]]
            for n, value in enumerate(values.tolist())
        ],
    }


def _moment(archive: Archive, time_s: float) -> dict[str, Any]:
    story = archive.story
    estimate, health = (archive.record_at(name, time_s) for name in ("navigation", "health"))
    posture, table = story.posture_at(time_s), story.table_at(time_s)
    values: dict[str, Any] = {
        "mode": posture.mode if archive.cycles else None,
        "activity": posture.activity,
        "tripped": sorted(posture.tripped),
        "inhibited": sorted(posture.inhibited),
        "closed_nozzles": sorted(posture.closed_nozzles),
        "go_by_s": posture.go_by_s,
        "table": table and {"name": table.name, "steps": step_rows(table.steps)},
        "counts": None if health is None else {key: int(health[key]) for key in HEALTH_COUNTS},
        "budget_m_s": 0.0 if story.parameters is None else float(story.parameters.actuators.delta_v_budget),
    }
    if estimate is not None:
        position, range_m = estimate["position_m"], math.hypot(*estimate["position_m"])
        with np.errstate(all="ignore"):
            values["range_rate_m_s"] = float(position @ estimate["velocity_m_s"] / range_m)
        values |= {"position_m": position.tolist(), "range_m": range_m, "step": int(estimate["step"])}
        values |= {"time_s": float(estimate["time_s"]), "delta_v_m_s": float(estimate["delta_v_total_m_s"])}
        if story.nozzle_count:
            values |= {"propellant_kg": float(estimate["propellant_kg"]), "tank_kg": story.tank_kg}
        if story.has_port:
            values["port_position_m"] = estimate["port_position_m"].tolist()
            values["docking"] = _docking(archive, estimate, time_s)
    return values


def status(feed: Feed, time_s: float) -> dict[str, Any]:
    """What the page shows for `time_s`. Infinity stands for the latest moment."""
    archive, (link, remark) = feed.archive, _link(feed)
    values: dict[str, Any] = {"generation": feed.generation, "link": link, "remark": remark, "moment": {}}
    if archive:
        story = archive.story
        values |= {"name": story.name, "events": len(story.events), "events_left_out": story.events_left_out}
        values |= {"moment": _moment(archive, time_s), "tables": len(story.tables)}
        values |= {"start_s": archive.start_s, "end_s": archive.end_s, "views": views_of(story)}
    if isinstance(feed, LiveFeed) and feed.health and feed.is_heard:
        health = feed.health
        values |= {"heard": True, "lost_here": feed.lost, "standing_s": time.monotonic() - feed.advanced_at}
        if health["go_by_s"] > 0.0 and link != "ended":  # a command acts now, whichever moment is shown
            values["go_within_s"] = max(health["go_by_s"] - health["time_s"], 0.0)
        if time_s == math.inf and link != "ended":
            values["moment"] |= {key: health[key] for key in ("closed_nozzles", "go_by_s")}
            values["moment"] |= {key: label(key, health[key]) for key in ("mode", "activity")}
            values["moment"] |= {key: health[key] for key in ("tripped", "inhibited", "scheduled_hash")}
            values["moment"]["counts"] = {key: health[key] for key in HEALTH_COUNTS}
    return values
