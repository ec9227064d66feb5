"""What a plan must pass before a new flight starts on it."""

from fsw.sequencer.validation import check_verification
from ground.errors import InputError
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.verdict import Verdict
from telemetry_defs.sockets import Refusal


def check_starts_a_flight(plan: Plan) -> None:
    if plan.verification.get("start_time_s"):
        raise InputError(f"{plan.source}: it was verified to start within a flight under way. Use `proxops upload`")


def check_record(scenario: Scenario, plan: Plan) -> None:
    """A record that no longer fits is a mistake to report, so it is refused even if the plan would verify again."""
    if plan.verification:
        check_verification(plan.rows, plan.verification, scenario.flight)


def check_verified(verdict: Verdict) -> None:
    if not verdict.verified:
        raise Refusal("not_verified", f"the plan fails its requirements: {'; '.join(verdict.failures)}")
