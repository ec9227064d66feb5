"""The flight process: the sockets around the flight loop, its peers, and its checkpoint."""

import contextlib
import math
import sys
import threading
import time
from collections import deque
from functools import partial
from pathlib import Path

from fsw.checkpoint import CheckpointWriter, read_checkpoint
from fsw.computer import FlightComputer
from fsw.cycle import ABORTED, COMPLETE, STANDBY
from fsw.executive.stepping import step
from fsw.kernels.kernel import prepare_whole
from fsw.loop import FlightLoop
from fsw.parameters import FlightParameters, world_names
from fsw.processor import processor_maker
from fsw.protection.changes import protection_changes
from fsw.table_work import TableWork
from telemetry_defs import VERSION
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import MalformedMessage, Message, decode, decoding_table, encode, prefix_of
from telemetry_defs.dictionary import COMMANDS, DICTIONARY, DICTIONARY_HASH, event_text
from telemetry_defs.ending import Ending
from telemetry_defs.lifetime import CheckpointError
from telemetry_defs.log_feed import LOG_FORMAT, LogFeed
from telemetry_defs.records import as_dict
from telemetry_defs.slices import Sliced
from telemetry_defs.sockets import WAIT_S, LinkError, Publisher, Refusal, Server, acknowledgement, check_hello

_HEALTH_INTERVAL_S = 0.25
_CHECKPOINT_FLIGHT_S, _CHECKPOINT_WALL_S = 1.0, 0.05  # both must have passed, but for a pulse or a command
_SLEEP_S = 0.0013  # a poll ends on a millisecond at best, so the last stretch before a cycle is slept
_DRAIN_S = 0.002
_DISK_WAIT_S = 0.002
_SMALL_MESSAGE_BYTES = 4096  # nothing but a table is larger, and large messages are slow to read
_REJOIN_S = 1.0
_LAST_MESSAGES = 64
_MOST_HELD_BACK = 1024
_END, _LOAD_TABLE = prefix_of("end"), prefix_of("load_table")


class FlightProcess:
    def __init__(
        self,
        parameters: FlightParameters,
        addresses: Addresses,
        recording: bool = True,
        patience_s: float = 0.0,
        checkpoint: Path | bool = False,
        speed: float = 0.0,
        program: str | None = None,
        on_demand: bool = False,
    ) -> None:
        """A lost peer may come back within `patience_s`. With `checkpoint` true, the address names the file.

        With a `program`, that one flies, and this process only carries its messages. With `on_demand`, a cycle may wait
        while a part that is seldom used is loaded or compiled, which only lockstep can bear.
        """
        if program is None and not on_demand:
            prepare_whole(step)
        self._new_computer = partial(FlightComputer, parameters, processor_maker(program))
        self._parameters, self._recording, self._patience_s, self._speed = parameters, recording, patience_s, speed
        self._simulator: bytes | None = None
        self._simulator_lost_at = math.inf
        self._held_back: deque[tuple[bytes, bytes]] = deque(maxlen=_MOST_HELD_BACK)  # while lockstep waits for the log
        self._table_work = TableWork()
        self._ground: set[bytes] = set()
        self._ending: Ending | None = None
        self._writer: CheckpointWriter | None = None
        self._unsaved: list[tuple[int, bytes, bytes]] = []  # acknowledgements that wait for a checkpoint
        self._saved_at = self._saved_time_s = self._health_due = 0.0
        self._logged_health = b""
        self._born = time.monotonic()
        self._passed_over = ""  # why there is a checkpoint that was not recovered
        self._protection_changes = ""  # since the checkpoint that was recovered
        self.dropped = 0  # messages that were malformed, or not their sender's to send
        with contextlib.ExitStack() as held:
            self._server = held.enter_context(contextlib.closing(Server(addresses.flight, addresses.keys)))
            self._telemetry = held.enter_context(contextlib.closing(Publisher(addresses.telemetry, addresses.keys)))
            path = checkpoint if isinstance(checkpoint, Path) else addresses.checkpoint if checkpoint else None
            self._begin(self._recovered(path, checkpoint is True) if path else None)
            if path:
                self._writer = CheckpointWriter(path)
                held.callback(self._discard_checkpoint)
            self._held = held.pop_all()

    def _recovered(self, path: Path, may_ignore: bool) -> FlightComputer | None:
        try:
            if (snapshot := read_checkpoint(path)) is None:
                return None
            computer = self._new_computer()
            computer.restore(snapshot)
        except (CheckpointError, MalformedMessage) as error:
            cause = str(error) if isinstance(error, CheckpointError) else f"{path}: {error}"
            if not may_ignore:
                raise CheckpointError(cause) from None
            _remark(f"The last checkpoint is passed over. {cause}")
            self._passed_over = cause
            return None
        _remark(f"Recovered the flight at {computer.time_s:g} s from {path}.")
        self._protection_changes = protection_changes(snapshot["protection"], computer.parameters.protection)
        return computer

    def _begin(self, recovered: FlightComputer | None) -> None:
        self._computer = recovered or self._new_computer()
        self._log = LogFeed(self._server, self._recording, self._patience_s, self._reopen_log)
        self._loop = FlightLoop(self._computer, self._log, self._answer, self._telemetry.publish, self._speed)
        self._started, self.is_recovered = False, recovered is not None
        # Whether the simulator of the last flight still runs, or this is a new flight.
        self._in_doubt = self._computer.cycles > 0 or bool(self._passed_over)
        if recovered:
            self._reopen_log()
        else:
            self._log_header(continues=False)
        if self._computer.cycles:
            self._restart()
        if recovered and self._protection_changes:
            self._announce("protection_changed", changes=self._protection_changes)

    def _announce(self, name: str, **values: str) -> None:
        """An event of the process, which the flight computer knows nothing of."""
        computer = self._computer
        computer.events.append(encode("event", cycle=computer.cycles, time_s=computer.time_s, name=name, values=values))
        self._loop.send_events()
        _remark(f"{event_text(name, values)}.")

    def _begin_anew(self) -> None:
        if not self._passed_over:
            _remark("A new flight is starting, so the recovered one is dropped.")
        self._passed_over = ""
        self._begin(None)

    def _restart(self) -> None:
        self._computer.restart()
        self._log.add("restart", self._computer.time_s, encode("restart"))
        self._loop.send_events()

    def _log_header(self, continues: bool) -> None:
        header = encode(
            "flight_header",
            version=VERSION,
            log_format=LOG_FORMAT,
            dictionary=DICTIONARY,
            dictionary_hash=DICTIONARY_HASH,
            parameters=as_dict(self._computer.parameters),
            machine=self._computer.machine,
            continues=continues,
        )
        self._log.add("flight_header", self._computer.time_s, header)

    def _reopen_log(self) -> None:
        self._log_header(continues=True)
        self._computer.forget_packets()
        self._log.add("snapshot", self._computer.time_s, self._computer.snapshot())

    def _discard_checkpoint(self) -> None:
        if self._writer and sys.exc_info()[0] is None and not self._passed_over:  # after a crash it is wanted
            self._writer.discard()

    def run(self, stop: threading.Event) -> Ending:
        """Serve until the flight ends, a peer is lost for good or `stop` is set."""
        with self._held:
            try:
                while self._ending is None and not stop.is_set():
                    self._serve()
                ending = self._ending or Ending("interrupted", "the flight process was told to stop")
            except LinkError as error:
                ending = Ending("failed", str(error))
            ending = ending._replace(cycles=self._computer.cycles, missed_deadlines=self._loop.missed_deadlines)
            if self._ending is None:
                self._answer(ending.encoded("fsw"))
            self._send_acks(math.inf)
            self._log.add("health", self._computer.time_s, self._health())
            return self._log.finish(self._computer.time_s, ending, "fsw", self._greet_recorder)

    def _serve(self) -> None:
        if self._table_work:
            self._table_work.go_on(self._loop.due)
        left = self._loop.due - time.monotonic()
        if left <= _SLEEP_S:
            self._keep_deadline(left)
        elif self._table_work:
            self._take(self._server.receive() if self._server.has_message() else None)
        elif (wait_s := min(left - _SLEEP_S + 0.001, _DISK_WAIT_S if self._unsaved else WAIT_S)) == WAIT_S:
            self._take(self._server.receive())
        else:
            self._take(self._server.receive() if self._server.has_message(wait_s) else None)
        while self._held_back and not self._log.holds_up:
            self._take(self._held_back.popleft())
        if self._unsaved and self._writer:
            self._send_acks(self._writer.done)
        if left <= _SLEEP_S or self._loop.due - time.monotonic() > 3.0 * _SLEEP_S:
            self._do_chores()

    def _keep_deadline(self, left: float) -> None:
        if left > 0.0:
            time.sleep(left)
        began = time.monotonic()
        while self._server.has_message() and time.monotonic() < began + _DRAIN_S:
            self._take(self._server.receive())
        if self._loop.due <= began:
            self._loop.run_due(began)

    def _take(self, received: tuple[bytes, bytes] | None) -> None:
        if received is None:
            return
        client, data = received
        try:
            if self._log.holds_up and client == self._simulator and not data.startswith(_END):
                self._held_back.append(received)
            elif client == self._simulator and self._computer.sensor_codec.try_decode(data):
                self._loop.take_sensors(data)
            elif client in self._ground and data.startswith(_LOAD_TABLE):
                self._table_work.take("load_table", (client, data), self._loading(client, data))
            elif len(data) <= _SMALL_MESSAGE_BYTES or client in self._ground:
                self._handle(client, data)
            else:
                self.dropped += 1
        except MalformedMessage:
            self.dropped += 1

    def _answer(self, data: bytes) -> None:
        if self._simulator is not None:
            self._server.offer(self._simulator, data)

    def _handle(self, client: bytes, data: bytes) -> None:
        name, values = decode(data)
        if name == "hello":
            self._greet(client, values)
        elif name == "receipt":
            self._log.take_receipt(client, values)
        elif name == "dump" and client in self._ground:
            for answer in (self._health(), self._computer.snapshot(), acknowledgement(values["request_id"], None)):
                self._server.offer(client, answer)
        elif name in COMMANDS and client in self._ground:
            self._table_work.take(name, (client, data), self._obeying(client, name, values, data))
        elif name == "sensors" and client == self._simulator:
            self._computer.sensor_codec.decode(data)
            self._loop.take_sensors(data)
        elif name == "clock" and client == self._simulator:
            self._loop.take_clock(values)
        elif name == "end" and client == self._simulator:
            self._ending = Ending.decoded(values)
        else:
            self.dropped += 1
        self._start_if_ready()

    def _loading(self, client: bytes, data: bytes) -> Sliced[None]:
        try:
            values = yield from decoding_table(data)
        except MalformedMessage:
            self.dropped += 1
        else:
            yield from self._obeying(client, "load_table", values, data)

    def _obeying(self, client: bytes, name: str, values: Message, data: bytes) -> Sliced[None]:
        if self._in_doubt and name == "load_table" and values["verification"].get("start_time_s") == 0:
            if time.monotonic() < self._born + _REJOIN_S:
                return  # it will be sent again, by when the simulator is back if it is coming
            self._begin_anew()
        computer = self._computer
        answer = yield from computer.obeying(name, values)
        if computer is not self._computer:
            return  # a new flight has begun meanwhile, to which it will be sent again
        self._log.add(name, self._computer.time_s, data)
        self._log.add("ack", self._computer.time_s, answer)
        self._loop.send_events()
        if self._writer and not self._passed_over:
            self._unsaved.append((self._save(self._writer), client, answer))
        else:
            self._server.offer(client, answer)
        self._start_if_ready()

    def _save(self, writer: CheckpointWriter) -> int:
        self._saved_at, self._saved_time_s = time.monotonic(), self._computer.time_s
        return writer.save(self._computer.snapshot())

    def _send_acks(self, saved: float) -> None:
        """A command is acknowledged only once a restart would remember it."""
        while self._unsaved and self._unsaved[0][0] <= saved:
            _, client, answer = self._unsaved.pop(0)
            if self._writer and self._writer.error and not (ack := decode(answer)[1])["reason"]:
                answer = acknowledgement(ack["request_id"], None, f"a restart would lose it: {self._writer.error}")
            self._server.offer(client, answer)

    def _greet(self, client: bytes, hello: Message) -> None:
        refusal = None
        try:
            role = check_hello(hello)
            self._server.adapt_to(client, hello)
            if role == "simulator":
                self._admit_simulator(client, hello)
            elif role != "recorder":
                self._ground = {known for known in self._ground if self._server.is_connected(known)} | {client}
            elif self._in_doubt:
                return  # it asks again
            else:
                self._log.admit(client, hello["identity"])
        except Refusal as error:
            refusal = error
            self.dropped += error.reason == "wrong_dictionary"
        self._server.offer(client, acknowledgement("hello", refusal))
        if client == self._simulator and self._started:
            self._send_start()

    def _greet_recorder(self, client: bytes, data: bytes) -> None:
        with contextlib.suppress(MalformedMessage, Refusal):
            if (message := decode(data))[0] == "hello" and check_hello(message[1]) == "recorder":
                self._greet(client, message[1])

    def _admit_simulator(self, client: bytes, hello: Message) -> None:
        if client == self._simulator:
            return
        if self._simulator is not None and self._server.is_connected(self._simulator):
            raise Refusal("role_taken", "this flight already has a simulator")
        if hello["rate_hz"] != (own_rate := self._parameters.rate_hz):
            rates = f"the simulator runs at {hello['rate_hz']:g} Hz and the flight software at {own_rate:g} Hz"
            raise Refusal("wrong_rate", f"{rates}: start both from one scenario")
        if hello["cycle"] <= 0 and self._in_doubt:
            self._begin_anew()
        elif hello["cycle"] <= 0 and self._computer.cycles:
            raise Refusal("other_flight", "the flight is under way, and a new simulator has lost its true state")
        elif hello["cycle"] > 0:
            if self._passed_over:  # by leaving without a word, it lets the others go on waiting
                raise CheckpointError(
                    f"a flight is under way here. {self._passed_over}. Start again with its scenario and --set values"
                )
            if self._computer.mode == STANDBY:
                raise Refusal(
                    "other_flight", "the flight process was started anew, and has no checkpoint of this flight"
                )
            if not (self._started or self._in_doubt):  # it was killed before its first checkpoint in flight
                self._restart()
            self._started, self._in_doubt = True, False
            self._log.expect_recorder()
        self._simulator, self._simulator_lost_at = client, math.inf
        self._held_back.clear()
        self._loop.forget_simulator()

    def _start_if_ready(self) -> None:
        if self._started or self._simulator is None or self._computer.mode == STANDBY:
            return
        self._log.check_recorder()  # one that has just died would lose the first cycles
        if self._log.recorder is not None or not self._log.enabled:
            self._started = True
            self._send_start()

    def _send_start(self) -> None:
        self._answer(encode("start", recording=self._log.enabled, **world_names(self._parameters)))

    def _health(self) -> bytes:
        return encode("health", **self._loop.counts(), dropped_messages=self.dropped)

    def _do_chores(self) -> None:
        computer, writer, now = self._computer, self._writer, time.monotonic()
        self._log.flush_if_due()
        if writer and computer.time_s > self._saved_time_s:
            aged = computer.time_s >= self._saved_time_s + _CHECKPOINT_FLIGHT_S and writer.done == writer.asked
            if (computer.fired_pulse or aged) and now >= self._saved_at + _CHECKPOINT_WALL_S * (
                not computer.fired_pulse
            ):
                self._save(writer)
        if now >= self._health_due:
            self._health_due = now + _HEALTH_INTERVAL_S
            self._telemetry.publish(health := self._health())
            if health != self._logged_health and computer.cycles:
                self._log.add("health", computer.time_s, health)
                self._logged_health = health
            self._check_peers(now)

    def _check_peers(self, now: float) -> None:
        self._log.check_recorder()
        if self._simulator is not None and not self._server.is_connected(self._simulator):
            for _ in range(_LAST_MESSAGES):  # its `end` may be among them
                if self._server.has_message():
                    self._take(self._server.receive())
            if self._ending or self._server.is_connected(self._simulator):
                return
            self._simulator = None
            self._held_back.clear()
            self._simulator_lost_at = now if self._computer.cycles or not self._patience_s else math.inf
            if self._computer.mode in (COMPLETE, ABORTED):  # its `end` was lost
                self._ending = Ending(
                    "completed" if self._computer.mode == COMPLETE else "aborted", "the simulator left"
                )
                return
        if now >= self._simulator_lost_at + self._patience_s:
            raise LinkError("the simulator has gone")


def _remark(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
