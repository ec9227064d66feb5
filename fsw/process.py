"""The flight process: the sockets around the flight computer. Each sensor packet drives one cycle."""

import contextlib
import threading

from fsw.computer import FlightComputer
from fsw.cycle import STANDBY
from fsw.parameters import FlightParameters
from telemetry_defs import VERSION
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import MalformedMessage, Message, decode, encode
from telemetry_defs.dictionary import COMMANDS, DICTIONARY, DICTIONARY_HASH
from telemetry_defs.ending import Ending
from telemetry_defs.log_feed import LOG_FORMAT, LogFeed
from telemetry_defs.records import as_dict
from telemetry_defs.sockets import LinkError, Publisher, Refusal, Server, acknowledgement, check_hello


class FlightProcess:
    def __init__(self, parameters: FlightParameters, addresses: Addresses, recording: bool = True) -> None:
        with contextlib.ExitStack() as sockets:
            self._server = sockets.enter_context(contextlib.closing(Server(addresses.flight)))
            self._telemetry = sockets.enter_context(contextlib.closing(Publisher(addresses.telemetry)))
            self._computer = FlightComputer(parameters)
            self._sockets = sockets.pop_all()
        self._log = LogFeed(self._server, recording)
        self._simulator: bytes | None = None
        self._ground: set[bytes] = set()
        self._started = False
        self._ending: Ending | None = None
        self.dropped = 0  # messages that were malformed, or not their sender's to send
        header = encode(
            "flight_header",
            version=VERSION,
            log_format=LOG_FORMAT,
            dictionary=DICTIONARY,
            dictionary_hash=DICTIONARY_HASH,
            parameters=as_dict(parameters),
        )
        self._log.add("flight_header", 0.0, header)

    def run(self, stop: threading.Event) -> Ending:
        """Serve until the flight ends, a peer is lost or `stop` is set."""
        with self._sockets:
            try:
                while self._ending is None and not stop.is_set():
                    self._serve()
                ending = self._ending or Ending("interrupted", "the flight process was told to stop")
            except LinkError as error:
                ending = Ending("failed", str(error))
            ending = ending._replace(cycles=self._computer.cycles)
            if self._simulator is not None and self._ending is None:
                self._server.offer(self._simulator, ending.encoded("fsw"))
            return self._log.finish(self._computer.time_s, ending, "fsw")

    def _serve(self) -> None:
        received = self._server.receive()
        if received is None:
            self._check_peers()
            return
        client, data = received
        try:
            if client == self._simulator and self._computer.sensor_codec.try_decode(data):
                self._cycle(client, data)
            else:
                self._handle(client, data)
        except MalformedMessage:
            self.dropped += 1

    def _cycle(self, simulator: bytes, sensors: bytes) -> None:
        computer, log = self._computer, self._log
        computer.cycle()
        actuators = computer.actuator_packet()
        self._server.offer(simulator, actuators)
        navigation = computer.navigation_packet()
        self._telemetry.publish(navigation)
        log.add("sensors", computer.time_s, sensors)
        log.add("actuators", computer.time_s, actuators)
        log.add("navigation", computer.time_s, navigation)
        if computer.events:
            self._send_events()
        log.flush_if_due()

    def _handle(self, client: bytes, data: bytes) -> None:
        name, values = decode(data)
        if name == "hello":
            self._greet(client, values)
        elif name in COMMANDS and client in self._ground:
            answer = self._computer.command(name, values)
            self._server.offer(client, answer)
            self._log.add(name, self._computer.time_s, data)
            self._log.add("ack", self._computer.time_s, answer)
            self._send_events()
        elif name == "sensors" and client == self._simulator:
            self._computer.sensor_codec.decode(data)
            self._cycle(client, data)
        elif name == "end" and client == self._simulator:
            self._ending = Ending.decoded(values)
        else:
            self.dropped += 1
        self._start_if_ready()

    def _greet(self, client: bytes, hello: Message) -> None:
        refusal = None
        try:
            role = check_hello(hello)
            if role == "simulator":
                self._admit_simulator(client, hello["rate_hz"])
            elif role == "recorder":
                self._log.admit(client)
            else:
                self._ground = {known for known in self._ground if self._server.is_connected(known)} | {client}
        except Refusal as error:
            refusal = error
        self._server.offer(client, acknowledgement("hello", refusal))

    def _admit_simulator(self, client: bytes, rate_hz: float) -> None:
        if self._simulator not in (None, client):
            raise Refusal("role_taken", "this flight already has a simulator")
        if rate_hz != (own_rate := self._computer.parameters.rate_hz):
            rates = f"the simulator runs at {rate_hz:g} Hz and the flight software at {own_rate:g} Hz"
            raise Refusal("wrong_rate", f"{rates}: start both from one scenario")
        self._simulator = client

    def _start_if_ready(self) -> None:
        recorded = self._log.recorder is not None or not self._log.enabled
        if not self._started and self._simulator is not None and recorded and self._computer.mode != STANDBY:
            self._started = True
            world = int(self._computer.parameters.world_digest)
            self._server.offer(self._simulator, encode("start", recording=self._log.enabled, world_digest=world))

    def _send_events(self) -> None:
        for event in self._computer.events:
            self._telemetry.publish(event)
            self._log.add("event", self._computer.time_s, event)
        self._computer.events.clear()

    def _check_peers(self) -> None:
        self._log.check_recorder()
        if self._simulator is not None and not self._server.is_connected(self._simulator):
            raise LinkError("the simulator has gone")
