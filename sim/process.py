"""The simulator process: the clock and the sockets around the truth."""

import contextlib
import math
import sys
import threading
import time
from dataclasses import dataclass
from typing import Any

from fsw.astro.kernel import bind
from sim.faults import outage_table
from sim.pacing import Pacer
from sim.parameters import TruthParameters
from sim.step import seeded_truth, start_truth, step_truth
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import MalformedMessage, Message, PacketCodec, decode, encode
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket, TruthPacket, code, label
from telemetry_defs.ending import Ending
from telemetry_defs.log_feed import LogFeed
from telemetry_defs.records import assign
from telemetry_defs.sockets import Client, LinkError, Refusal, Server, acknowledgement, check_hello

_COMPLETE, _ABORTED = code("mode", "complete"), code("mode", "aborted")
_SILENCE_LIMIT_S = 60.0
_INTERRUPTED = Ending("interrupted", "the simulator was told to stop")


@dataclass(frozen=True)
class SimulatorSetup:
    """The fields of the log's `truth_header`, and the pace."""

    name: str
    scenario: str
    epoch_utc: str
    seed: int
    run: int
    parameters: dict[str, Any]
    keep_out_radius_m: float
    world_digest: int
    faults: list[dict[str, Any]]
    speed: float  # multiple of real time; 0 is lockstep, as fast as the flight software answers
    dynamics: str = "own"  # or "basilisk"


class _FlightOver(Exception):
    def __init__(self, ending: Ending) -> None:
        self.ending = ending


class SimulatorProcess:
    def __init__(self, setup: SimulatorSetup, addresses: Addresses) -> None:
        world = TruthParameters.new(**setup.parameters)
        state, outages = seeded_truth(setup.seed, setup.run), outage_table(setup.faults)
        sensors, self._actuators, report = SensorPacket.new(), ActuatorPacket.new(), TruthPacket.new()
        start_truth(state, world, outages, sensors)
        arguments = (state, world, outages, self._actuators, report, sensors)
        if setup.dynamics == "basilisk":
            from sim.basilisk import basilisk_step  # an optional extra

            self._step = basilisk_step(*arguments)
        else:
            self._step = bind(step_truth, *arguments)
        self._sensor_packet = PacketCodec("sensors", sensors).encode
        self._truth_packet = PacketCodec("truth", report).encode
        self._actuator_codec = PacketCodec("actuators", self._actuators)
        self._mode, self._min_range = self._actuators.base["mode"], report.base["min_range_m"]
        self._rate_hz, self._collision_range = float(world.rate_hz), float(world.collision_range)
        self._speed, self._world_digest = setup.speed, setup.world_digest
        self._cycles = 0
        self._pacer: Pacer | None = None
        self._stop = threading.Event()

        self._server = Server(addresses.truth)
        self._flight = Client(addresses.flight, "the flight process")
        self._log = LogFeed(self._server)
        header = {key: value for key, value in vars(setup).items() if key != "speed"}
        self._log.add("truth_header", 0.0, encode("truth_header", **header))

    def run(self, stop: threading.Event) -> Ending:
        """Wait for the flight software's word to start, then fly until the table ends."""
        self._stop = stop
        with contextlib.closing(self._server), contextlib.closing(self._flight):
            began = math.inf
            try:
                self._await_start()
                began = time.perf_counter()
                ending = self._fly()
            except _FlightOver as over:
                ending = over.ending
            except (LinkError, Refusal) as error:
                ending = Ending("failed", str(error))
            ending = ending._replace(
                cycles=self._cycles,
                missed_deadlines=self._pacer.missed_deadlines if self._pacer else 0,
                flying_time_s=max(time.perf_counter() - began, 0.0),
            )
            with contextlib.suppress(LinkError):
                self._flight.send(ending.encoded("sim"))
            return self._log.finish(max(self._cycles - 1, 0) / self._rate_hz, ending, "sim")

    def _await_start(self) -> None:
        self._flight.say_hello("simulator", self._rate_hz)
        start = None
        while start is None or (start["recording"] and self._log.recorder is None):
            self._check_stop()
            self._greet_recorder()
            start = self._read_waiting().get("start", start)
        self._log.enabled = start["recording"]
        if start["world_digest"] != self._world_digest:  # allowed, as a test of robustness
            print("warning: the plan was verified with another scenario, so its verdict does not hold", file=sys.stderr)

    def _greet_recorder(self) -> None:
        received = self._server.receive()
        with contextlib.suppress(MalformedMessage):
            if received is not None and (message := decode(received[1]))[0] == "hello":
                refusal = None
                try:
                    check_hello(message[1])
                    self._log.admit(received[0])
                except Refusal as error:
                    refusal = error
                self._server.offer(received[0], acknowledgement("hello", refusal))

    def _fly(self) -> Ending:
        if self._speed:
            self._pacer = Pacer(1.0 / (self._rate_hz * self._speed), self._stop, self._check_peers)
        self._flight.send(self._sensor_packet())
        while True:
            self._await_actuators()
            self._step()
            self._cycles += 1
            ending = self._ending()
            if ending is None and self._pacer is None:
                self._flight.send(self._sensor_packet())  # first, so that logging overlaps the flight cycle
            self._log.add("truth", (self._cycles - 1) / self._rate_hz, self._truth_packet())
            self._log.flush_if_due()
            if ending is not None:
                return ending
            if self._pacer is not None:
                self._pacer.wait_for(self._cycles)
                self._flight.send(self._sensor_packet())

    def _ending(self) -> Ending | None:
        min_range, mode = self._min_range.item(), self._mode.item()
        if min_range < self._collision_range:
            return Ending("collision", f"the vehicles touched: their centres came within {min_range:.2f} m")
        if mode == _COMPLETE:
            return Ending("completed", "the table was flown to its end")
        if mode == _ABORTED:
            return Ending("aborted", "the flight software aborted")
        return _INTERRUPTED if self._stop.is_set() else None

    def _await_actuators(self) -> None:
        deadline = None
        while True:
            data = self._flight.receive()
            if data is None:
                self._check_stop()
                self._log.check_recorder()
                deadline = deadline or time.monotonic() + _SILENCE_LIMIT_S
                if time.monotonic() > deadline:
                    raise LinkError(f"the flight process has been silent for {_SILENCE_LIMIT_S:g} s")
            elif self._actuator_codec.try_decode(data):
                return
            elif (message := self._read(data))[0] == "actuators":
                assign(self._actuators, message[1])
                return

    def _read(self, data: bytes) -> tuple[str, Message]:
        name, values = self._flight.read(data)
        if name == "end":
            raise _FlightOver(Ending.decoded(values))
        if name == "ack" and values["reason"]:
            raise Refusal(label("refusal", values["reason"]), values["detail"])
        return name, values

    def _read_waiting(self) -> dict[str, Message]:
        messages = []
        while self._flight.has_message():
            messages.append(self._read(self._flight.receive() or b""))
        self._flight.check_connected()
        return dict(messages)

    def _check_peers(self) -> None:
        self._read_waiting()
        self._log.check_recorder()

    def _check_stop(self) -> None:
        if self._stop.is_set():
            raise _FlightOver(_INTERRUPTED)
