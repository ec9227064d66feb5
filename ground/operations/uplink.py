"""Commands to the flight process or the simulator, each acknowledged, and safe to repeat."""

import contextlib
import time
import uuid
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message, encode
from telemetry_defs.sockets import Client, LinkError

if TYPE_CHECKING:
    from ground.scenario.plan import Plan

_RETRY_S = 0.3
_SERVERS = {"fsw": "flight process", "sim": "simulator"}


class Uplink:
    def __init__(
        self,
        addresses: Addresses,
        timeout_s: float = 30.0,
        check: Callable[[], None] = lambda: None,
        server: str = "fsw",
    ) -> None:
        """`check` is called while waiting, and may raise to give up. The flight process may restart meanwhile."""
        address, title = addresses.flight if server == "fsw" else addresses.truth, _SERVERS[server]
        self._client = Client(address, f"the {title}", addresses.keys, server, timeout_s if server == "fsw" else 0.0)
        self._timeout_s, self._check = timeout_s, check
        self.heard: dict[str, Message] = {}  # the latest answer of each name
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self.close)
            if not self._join(time.monotonic() + timeout_s):
                raise LinkError(
                    f"no {title} answered at {address} in {timeout_s:g} s: "
                    f"start `proxops {server}` with the same --flight or --port"
                )
            on_failure.pop_all()

    def _join(self, deadline: float) -> bool:
        """Join the server, or join it again after a break. False if the deadline passes first."""
        client = self._client
        client.check_connected()
        while not client.is_admitted and time.monotonic() < deadline:
            client.keep_joined("ground")
            if client.has_message(0.02) and client.await_ack("hello", 1e-3, self._check):
                client.check_connected()
                client.is_admitted = client.is_up
            self._check()
        return client.is_admitted

    def command(self, name: str, **values: Any) -> None:
        """Returns once the command is accepted. Raises Refusal if it is not."""
        request_id = uuid.uuid4().hex
        deadline = time.monotonic() + self._timeout_s
        while time.monotonic() < deadline and self._join(deadline):
            self._client.send(encode(name, request_id=request_id, **values))
            if self._client.await_ack(request_id, _RETRY_S, self._check, self.heard):
                return
        raise LinkError(
            f"{self._client.server_name} did not answer {name} in {self._timeout_s:g} s, so it may or may not have run"
        )

    def ask(self, name: str, answer: str) -> Message:
        """Send a command that changes nothing, until the message that comes before its `ack` is not lost."""
        self.heard.pop(answer, None)
        while answer not in self.heard:
            self.command(name)
        return self.heard[answer]

    @property
    def remark(self) -> str:
        """What the last acknowledgement had to add."""
        return str(self.heard["ack"]["detail"])

    def upload(self, plan: "Plan") -> None:
        """Load, validate, and activate: at once, or at the later time for which it was verified."""
        from fsw.sequencer.validation import table_hash  # it loads the compiler, for which an abort should not wait

        rows = plan.rows
        self.command("load_table", steps=rows, verification=plan.verification)
        self.command("validate_table", table_hash=table_hash(rows))
        self.command(
            "schedule_table" if plan.verification["start_time_s"] else "activate_table", table_hash=table_hash(rows)
        )

    def close(self) -> None:
        self._client.close(linger_ms=0)
