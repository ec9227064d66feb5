"""What the operator does from the page: commands, and plans to check and upload."""

import contextlib
import math
import threading
import uuid
from collections.abc import Callable
from typing import Any

from fsw.parameters import FlightParameters
from fsw.sequencer.validation import check_verification
from ground.errors import InputError
from ground.files.text import decode
from ground.operations.uplink import Uplink
from ground.report.steps import step_rows
from ground.scenario.load import Scenario, scenario_from_text
from ground.scenario.plan import Plan, plan_from_text
from ground.telemetry.story import Story
from ground.verification.requirements import RESULTS
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message
from telemetry_defs.failures import LinkError, Refusal

COMMANDS = ("hold", "resume", "go", "abort")
_TIMEOUT_S = 5.0
_MOST_PLANS = 8

Answer = dict[str, Any]


class Desk:
    def __init__(self, addresses: Addresses, scenario: Scenario | None) -> None:
        self._addresses, self._scenario = addresses, scenario
        self._plans: dict[str, Plan] = {}  # by ticket, so that what is uploaded is what was shown
        self._verifying = threading.Lock()

    def _uplink(self) -> contextlib.closing[Uplink]:
        return contextlib.closing(Uplink(self._addresses, _TIMEOUT_S))

    def snapshot(self) -> Message:
        with self._uplink() as uplink:
            return uplink.ask("dump", "snapshot")

    def _send(self, order: Callable[[Uplink], None], done: str) -> Answer:
        try:
            with self._uplink() as uplink:
                order(uplink)
                return {"accepted": True, "text": done + f", but {uplink.remark}" * bool(uplink.remark)}
        except Refusal as refusal:
            return {"accepted": False, "text": f"refused: {refusal}"}
        except LinkError as error:
            return {"accepted": False, "text": f"not acknowledged: {error}"}

    def command(self, name: str) -> Answer:
        return self._send(lambda uplink: uplink.command(name), "accepted")

    def upload(self, ticket: str) -> Answer:
        if (plan := self._plans.get(ticket)) is None:
            return {"accepted": False, "text": "not sent: choose the plan again"}
        start_s = plan.verification["start_time_s"]
        done = "loaded, validated and " + (f"scheduled for {start_s:g} s" if start_s else "activated")
        return self._send(lambda uplink: uplink.upload(plan), done)

    def check(self, name: str, data: bytes, lead: str, story: Story) -> Answer:
        """With a `lead`, the plan is verified from the flight, to start that many seconds from now."""
        try:
            plan = plan_from_text(decode(data, name).text, name)
            if plan.verification and not lead:
                answer = self._by_its_record(plan, self._scenario.flight if self._scenario else story.parameters)
            else:
                with self._verifying:
                    plan, answer = self._verified(plan, lead, story)
        except (InputError, LinkError) as error:
            return {"verified": False, "word": "NOT CHECKED", "failures": str(error).splitlines()}
        if plan.verification:
            ticket = uuid.uuid4().hex
            self._plans = dict([*self._plans.items()][1 - _MOST_PLANS :]) | {ticket: plan}
            answer |= {"ticket": ticket, "start_s": plan.verification["start_time_s"]}
        word = "VERIFIED" if answer["verified"] else "NOT VERIFIED"
        return {"word": word, "steps": step_rows(plan.rows)} | answer

    def _by_its_record(self, plan: Plan, parameters: FlightParameters | None) -> Answer:
        answer = {"verified": True, "failures": []} | {key: plan.verification[key] for key in RESULTS}
        try:
            check_verification(
                plan.rows, plan.verification, FlightParameters.new() if parameters is None else parameters
            )
        except Refusal as refusal:
            if parameters is not None or refusal.reason != "other_parameters":
                return {"verified": False, "failures": [str(refusal)]}
            answer["warnings"] = [
                "only the flight software can tell whether it was verified with this flight's scenario"
            ]
        return answer

    def _verified(self, plan: Plan, lead: str, story: Story) -> tuple[Plan, Answer]:
        from ground.compute.compiling import VERDICT, ensure_compiled, whole
        from ground.verification.departure import departing
        from ground.verification.verify import verify

        if not (self._scenario or story.truth_header):
            raise InputError(
                f"{plan.source} must be verified, and the console does not know this flight's scenario: "
                "start it with --scenario, or choose a plan that `proxops verify -o` wrote"
            )
        scenario = self._scenario or scenario_from_text(
            story.truth_header["scenario"], "the flight's scenario (give --scenario)"
        )
        ensure_compiled(whole(VERDICT))
        snapshot = self.snapshot()
        if lead:
            scenario = departing(scenario, snapshot, snapshot["state"]["estimate"]["time"] + _seconds(lead))
        elif snapshot["cycles"]:
            raise InputError("the flight is under way: say in how many seconds the plan is to start")
        verdict = verify(scenario, plan, recalls=True)
        figures = {key: getattr(verdict, key) for key in ("verified", "failures", "warnings", *RESULTS)}
        return verdict.plan, figures


def _seconds(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0.0 < (value := float(text)) < math.inf:
            return value
    raise InputError(f"the start must be a number of seconds above 0, not '{text}'")
