"""What a plan must pass before a new flight starts on it."""

from collections.abc import Sequence

from fsw.objections import EARLIER_FILTER
from fsw.sequencer.validation import check_verification
from ground.errors import InputError
from ground.scenario.load import Scenario, load_scenario
from ground.scenario.plan import Plan
from ground.verification.verdict import Verdict
from telemetry_defs.failures import Refusal


def check_starts_a_flight(plan: Plan) -> None:
    if plan.verification.get("start_time_s"):
        raise InputError(f"{plan.source}: it was verified to start within a flight under way. Use `proxops upload`")


def check_record(scenario: Scenario, plan: Plan) -> list[str]:
    """A record that no longer fits is a mistake to report, so it is refused even if the plan would verify again.

    One of an earlier release is no mistake. It gives a warning, and the caller must verify the plan again.
    """
    try:
        if plan.verification:
            check_verification(plan.rows, plan.verification, scenario.flight)
    except Refusal as refusal:
        if refusal.reason != "earlier_release":
            raise
        return [f"{plan.source}: {EARLIER_FILTER}, so it is verified again. `proxops verify -o` renews the file"]
    return []


def scenario_of(plan: Plan, source: str | None, settings: Sequence[str]) -> Scenario:
    """The one given or, if none is, the one that the plan names."""
    if source:
        return load_scenario(source, settings)
    if not plan.origin:
        raise InputError(f"{plan.source}: it does not name its scenario. Give --scenario")
    try:
        return load_scenario(plan.origin.source, [*plan.origin.settings, *settings])
    except InputError as error:
        raise InputError(f"{plan.source}: its scenario cannot be read, so give --scenario. {error}") from None


def check_verified(verdict: Verdict) -> None:
    if not verdict.verified:
        raise Refusal("not_verified", f"the plan fails its requirements: {'; '.join(verdict.failures)}")
