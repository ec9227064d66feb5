"""Parts of a report as the HTML of a notebook's cell. All text that comes here is escaped, here or by `page`."""

from html import escape
from pathlib import Path

from ground.report import page
from ground.report.page import shown
from ground.report.steps import step_rows
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan

_STYLE = Path(__file__).with_name("cell.css")
_MOST_OPEN_STEPS = 12


def cell(kind: str, name: str, *parts: str) -> str:
    """The `parts` are HTML."""
    head = f'<p class="title"><span>{escape(kind)}</span> <strong>{escape(name)}</strong></p>'
    return f'<div class="proxops"><style>{_STYLE.read_text(encoding="utf-8")}</style>{head}{"".join(parts)}</div>'


def folded(title: str, content: str, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{content}</details>"


def _steps(plan: Plan) -> str:
    if not plan.steps:
        return page.paragraph("It has no steps.")
    rows = page.table(["Step", "Does", "For, s", "How"], step_rows(plan.rows))
    return folded(f"Steps: {len(plan.steps)}", rows, len(plan.steps) <= _MOST_OPEN_STEPS)


def plan_cell(plan: Plan) -> str:
    words = "It has no verification record."
    if record := plan.verification:
        delta_v, dispersion = shown(record["dv_3sigma_m_s"], "m/s"), shown(record["final_dispersion_3sigma_m"], "m")
        words = f"Its verification record gives a delta-v of {delta_v} and a final dispersion of {dispersion}, 3 sigma."
    return cell("Plan", plan.source, page.paragraph(words), _steps(plan))


def scenario_cell(scenario: Scenario) -> str:
    file, required = scenario.file, scenario.file.requirements
    given = required.model_fields_set
    limits = [f"{key} = {value:g}" for key, value in required if key in given and isinstance(value, float)]
    facts = {
        "Source": scenario.source,
        "Epoch": scenario.orbits.epoch.utc_text(),
        "Chaser at": f"{page.vector(scenario.orbits.relative_ric.position)} m, RIC",
        "Dynamics": file.environment.dynamics,
        "Flight cycle": shown(float(scenario.flight.rate_hz), "Hz"),
        "Sensors": ", ".join(name for name, sensor in file.sensors if sensor),
        "Requirements": ", ".join(limits),
        "Zones": ", ".join(map(required.zone_name, range(len(required.zone)))),
        "Faults": ", ".join(dict.fromkeys(fault.kind for fault in file.fault)),
    }
    rows = [(title, fact) for title, fact in facts.items() if fact]
    return cell("Scenario", scenario.name, page.table([], rows), _steps(scenario.plan))
