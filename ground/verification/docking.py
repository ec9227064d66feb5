"""What a verdict says of a docking: each quantity at contact, and the chance of capture."""

import math
from collections.abc import Iterator

import numpy as np

from fsw.astro.port_frame import mated_offset
from fsw.sequencer.steps import DOCK, HOLD, MATCH_VELOCITY, PORT
from ground.lincov.nominal import CRASH, Analysis
from ground.scenario.contact import QUANTITIES, TITLES, UNITS, limit_text, quantities, usage
from ground.scenario.load import Scenario
from ground.scenario.requirements import Contact
from ground.verification.verdict import ContactSummary, Failure, Spread, Verdict
from telemetry_defs.codec import Message
from telemetry_defs.records import Floats

CAPTURE = "requirements.contact"
CLEARANCE = "the cone in front of the port"
_DRAWS, _ROUGH_DRAWS, _SEED = 2**17, 2**12, 16


def limits_of(scenario: Scenario) -> Contact:
    return scenario.file.requirements.contact or Contact()


def in_port(rows: list[Message]) -> list[bool]:
    return [row.get("frame") == PORT for row in rows]


def entries(scenario: Scenario, rows: list[Message]) -> list[bool]:
    """Which steps are a deliberate entry: those in the port's frame that start or end in the keep-out sphere."""
    if not any(in_port(rows)):
        return [False] * len(rows)
    offset, radius = np.array(mated_offset(scenario.world.ports)), scenario.file.sphere_radius_m
    was_inside, found = math.hypot(*scenario.orbits.relative_ric.position) < radius, []
    for row, by_port in zip(rows, in_port(rows), strict=True):
        is_inside = was_inside if row["kind"] in (HOLD, MATCH_VELOCITY) else row["kind"] == DOCK
        if row["has_position"]:
            is_inside = math.hypot(*(offset * by_port + row["position_m"])) < radius
        found.append(by_port and (was_inside or is_inside))
        was_inside = is_inside
    return found


def gaussian_contacts(mean: Floats, covariance: Floats, draws: int = _DRAWS) -> Floats:
    """The six quantities, for a fixed sample of contacts from that distribution."""
    if not np.isfinite(covariance).all():
        return np.full((2, len(QUANTITIES)), math.nan)
    sigmas = np.sqrt(np.abs(covariance.diagonal())) + 1e-300
    variances, axes = np.linalg.eigh(covariance / sigmas / sigmas[:, None])
    root = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
    return quantities(mean + np.random.default_rng(_SEED).normal(size=(draws, len(mean))) @ root * sigmas)


def share_outside(values: Floats, limits: Contact) -> float:
    return float(np.mean(~(usage(values, limits) <= 1.0).all(axis=1)))


def contact_summary(means: Floats, sigmas: Floats, captured: float) -> ContactSummary:
    spreads = dict(zip(QUANTITIES, map(Spread, means.tolist(), sigmas.tolist()), strict=True))
    return ContactSummary(**spreads, captured=float(captured))


def linear_contact(scenario: Scenario, analysis: Analysis, is_rough: bool = False) -> ContactSummary | None:
    if analysis.contact is None:
        return None
    values = gaussian_contacts(*analysis.contact, _ROUGH_DRAWS if is_rough else _DRAWS)
    return contact_summary(values.mean(axis=0), values.std(axis=0), 1.0 - share_outside(values, limits_of(scenario)))


def nominal_mishap(analysis: Analysis, rows: list[Message]) -> Failure:
    step = int(analysis.last.step)
    if analysis.mishap == CRASH:
        return Failure(
            f"even without errors the chaser hits the target, at {analysis.aborted_at:g} s in step {step + 1}", CAPTURE
        )
    return Failure(
        f"even without errors step {step + 1} makes no contact within its duration_s of {rows[step]['duration_s']:g}",
        CAPTURE,
    )


def usage_at(contact: ContactSummary, limits: Contact, sigmas: float) -> Floats:
    """The share of its limit that each quantity uses, that many sigmas from its mean on the worse side."""
    means, reach = np.transpose([(each.mean, sigmas * each.sigma) for each in contact.spreads])
    return np.asarray(np.maximum(usage(means + reach, limits), usage(np.maximum(means - reach, 0.0), limits)))


def missed_capture(scenario: Scenario, verdict: Verdict) -> Iterator[str]:
    limits = limits_of(scenario)
    if (contact := verdict.contact) is None or contact.captured >= limits.capture_probability:
        return
    reach = usage_at(contact, limits, 3.0)
    spread = contact.spreads[worst := int(np.argmax(np.nan_to_num(reach)))]
    cause = (
        f"the {TITLES[worst]} is {spread.mean:.3g} ± {spread.sigma:.2g} {UNITS[worst]} (1 sigma), "
        f"and must be {limit_text(worst, limits)}"
    )
    cause = cause if reach[worst] > 0.5 else "some flights call the docking off, or never make contact"
    chance = f"the chance of capture is {contact.captured:.2%}, under the {limits.capture_probability:.2%} required"
    yield Failure(f"{chance}: {cause}", CAPTURE)
