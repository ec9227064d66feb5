"""Commands to the flight process, each acknowledged, and safe to repeat."""

import contextlib
import time
import uuid
from collections.abc import Callable
from typing import Any

from fsw.sequencer.validation import table_hash
from ground.scenario.plan import Plan
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import encode
from telemetry_defs.sockets import Client, LinkError

_RETRY_S = 1.0


class Uplink:
    def __init__(self, addresses: Addresses, timeout_s: float = 30.0, check: Callable[[], None] = lambda: None) -> None:
        """`check` is called while waiting, and may raise to give up."""
        self._client = Client(addresses.flight, "the flight process")
        self._timeout_s, self._check = timeout_s, check
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.close)
            self._client.say_hello("ground")
            if not self._client.await_ack("hello", timeout_s, check):
                raise LinkError(
                    f"no flight process answered at {addresses.flight} in {timeout_s:g} s: "
                    "start `proxops fsw` with the same --flight or --port"
                )
            on_failure.pop_all()

    def command(self, name: str, **values: Any) -> None:
        """Returns once the command is accepted. Raises Refusal if it is not."""
        request_id = uuid.uuid4().hex
        deadline = time.monotonic() + self._timeout_s
        while time.monotonic() < deadline:
            self._client.send(encode(name, request_id=request_id, **values))
            if self._client.await_ack(request_id, _RETRY_S, self._check):
                return
        raise LinkError(f"the flight process did not answer {name} in {self._timeout_s:g} s")

    def upload(self, plan: Plan) -> None:
        """Load, validate, activate."""
        rows = plan.rows
        self.command("load_table", steps=rows, verification=plan.verification)
        self.command("validate_table", table_hash=table_hash(rows))
        self.command("activate_table", table_hash=table_hash(rows))

    def close(self) -> None:
        self._client.close(linger_ms=0)
