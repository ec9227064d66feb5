"""Parts of a verdict in words, for the terminal and the reports."""

from collections.abc import Iterator

from ground.scenario.contact import TITLES, UNITS, limit_text
from ground.scenario.load import Scenario
from ground.scenario.requirements import Contact
from ground.verification.docking import entries, limits_of
from ground.verification.monitors import LIMIT_MONITORS, in_flights
from ground.verification.verdict import FLIGHTS, ContactSummary, Verdict

_RARE = 1e-6


def basis_in_words(verdict: Verdict) -> str:
    if verdict.basis == FLIGHTS:
        return f"{verdict.flights} flights, with figures at their 95 % upper bounds: {verdict.reason}"
    return f"LinCov, checked by {verdict.flights} flights" if verdict.flights else "LinCov alone"


def false_alarms_in_words(verdict: Verdict) -> str:
    risks = [risk for risk in verdict.monitors if risk.monitor not in LIMIT_MONITORS]
    if (total := sum(risk.chance for risk in risks)) < _RARE:
        return f"in under {in_flights(_RARE)}"
    return f"in {in_flights(total)}; the likeliest is {max(risks, key=lambda risk: risk.chance).monitor}"


def share_in_words(share: float) -> str:
    """A sample cannot show that something is certain."""
    return "over 99.99%" if share > 0.9999 else f"{share:.2%}"


def contact_in_words(contact: ContactSummary, limits: Contact) -> Iterator[tuple[str, str]]:
    for index, (title, unit, each) in enumerate(zip(TITLES, UNITS, contact.spreads, strict=True)):
        yield (
            f"  {title}",
            f"{each.mean:.3g} ± {each.sigma:.2g} {unit} (1 sigma); required: {limit_text(index, limits)}",
        )


def vehicle_in_words(scenario: Scenario, verdict: Verdict) -> Iterator[tuple[str, str]]:
    """Titles and lines: of the propellant, the waits, the lighting, the deliberate entry and the contact."""
    rows, tank = verdict.plan.rows, scenario.file.chaser.propellant_kg
    if (needed := verdict.propellant_3sigma_kg) is not None:
        figures = f"{needed:.4g} kg (3 sigma), {verdict.analysis.propellant_kg:.4g} nominal"
        yield "Propellant", figures + (f"; the chaser has {tank:g} kg" if tank else "")
    if waits := [f"step {n} for up to {row['duration_s']:g} s" for n, row in enumerate(rows, 1) if row["wait_for_go"]]:
        yield "Waits for go", f"{', '.join(waits)}; times are those of the longest"
    for each in verdict.retreats:
        spent = f", on {each.propellant_3sigma_kg:.4g} kg in all (3 sigma)" * (needed is not None)
        yield f"  no go in {each.step}", f"it retreats{spent}, and then stays beyond {each.least_range_m:.4g} m"
    if waits and not verdict.retreats:
        yield "  no go", "the retreat was not flown"
    if arrival := verdict.arrival:
        phases = f"phase angle {arrival.least_phase_angle_deg:.0f} to {arrival.most_phase_angle_deg:.0f} deg"
        light = "sunlit" if arrival.sunlit else "not always sunlit"
        yield "Arrival", f"{arrival.earliest_s:.0f} to {arrival.latest_s:.0f} s: {light}, {phases}"
    if enters := [str(number) for number, does in enumerate(entries(scenario, rows), 1) if does]:
        yield "Deliberate entry", f"no missed burn is checked in step{'s' * (len(enters) > 1)} {', '.join(enters)}"
    if verdict.contact:
        limits = limits_of(scenario)
        yield (
            "Capture",
            f"{share_in_words(verdict.contact.captured)}; required: at least {limits.capture_probability:.2%}",
        )
        yield from contact_in_words(verdict.contact, limits)
