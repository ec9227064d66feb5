"""The simulator process: the clock and the sockets around the truth."""

import contextlib
import gc
import math
import sys
import threading
import time
from dataclasses import dataclass, field
from typing import Any

from fsw.kernels.kernel import bind, prepare_whole
from fsw.plugins.registry import require
from sim.controls import Controls
from sim.faults import outage_table
from sim.flight_link import FlightLink, FlightOver
from sim.link import SLOTS, Slot, deliver_sensors, has_link_fault, pass_actuators, post_sensors, seeded_link
from sim.outcome import ending_after_cycle
from sim.pacing import Pacer
from sim.parameters import TruthParameters, carried_sensors
from sim.step import seeded_truth, start_truth, step_truth
from sim.tables import hold_tables
from telemetry_defs.addresses import Addresses
from telemetry_defs.codec import Message, PacketCodec, encode
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket, TruthPacket, fields_of
from telemetry_defs.dictionary.sensors import SLOTS as SENSOR_SLOTS
from telemetry_defs.ending import Ending
from telemetry_defs.log_feed import LogFeed
from telemetry_defs.sockets import WAIT_S, LinkError, Refusal, Server
from telemetry_defs.worlds import is_one_world

_INTERRUPTED = Ending("interrupted", "the simulator was told to stop")
_LOOK_INTERVAL_S = 0.02  # at the controls and the peers, in lockstep
_SHORTEST_PERIOD_S = 5e-4  # that two processes can keep on their own clocks
_LATE_PERIODS = 4  # from here the flight software's clock is stopped, and stepped until the simulator has caught up
_HOPELESS_S = 0.5  # lost time that is not caught up on
_MOST_FAULTS = 256


@dataclass(frozen=True)
class SimulatorSetup:
    """The fields of the log's `truth_header`, and how to run."""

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
    real_time: bool = False  # the flight process keeps its own clock; otherwise a speed only paces the lockstep
    patience_s: float = 0.0  # for a lost peer to come back
    until_s: float = math.inf  # when to pause
    tables: dict[str, str] = field(default_factory=dict)  # that the parameters name
    inputs_digest: int = 0


class SimulatorProcess:
    def __init__(self, setup: SimulatorSetup, addresses: Addresses) -> None:
        self._setup, self._faults = setup, list(setup.faults)
        self._world, self._state = TruthParameters.new(**setup.parameters), seeded_truth(setup.seed, setup.run)
        hold_tables(self._world, setup.tables)
        for slot in SENSOR_SLOTS:
            if (part := getattr(self._world, slot.name).part).code:
                require(str(part.name), str(part.file), int(part.code), "the simulator")
        self._sensors, self._actuators, self._report = SensorPacket.new(), ActuatorPacket.new(), TruthPacket.new()
        self._link, self._slots, self._delivered = (
            seeded_link(setup.seed, setup.run),
            Slot.array(SLOTS),
            SensorPacket.new(),
        )
        self._rate_hz, self._collision_range = float(self._world.rate_hz), float(self._world.collision_range)
        start_truth(self._state, self._world, outage_table(self._faults), self._sensors)
        if setup.speed:  # only lockstep can wait while a part is loaded
            for each in (step_truth, post_sensors, pass_actuators, deliver_sensors):
                prepare_whole(each)
        self._bind_faults()
        self._sensor_packet = PacketCodec("sensors", self._sensors).encode
        self._delivered_packet = PacketCodec("sensors", self._delivered).encode
        self._truth_packet = PacketCodec("truth", self._report).encode
        self._mode, self._min_range = self._actuators.base["mode"], self._report.base["min_range_m"]
        self._contact = self._report.base["contact"]
        self._struck = self._state.base["struck"]  # type: ignore[attr-defined]
        period_s = 1.0 / (self._rate_hz * setup.speed) if setup.speed else 0.0
        self._period_s = period_s if setup.real_time and period_s >= _SHORTEST_PERIOD_S else None
        self._pacer: Pacer | None = None
        self._is_catching_up = self._was_posted = False
        self._look_due = self._recorder_due = 0.0
        self._stop = threading.Event()

        self._server = Server(addresses.truth, addresses.keys)
        with contextlib.ExitStack() as on_failure:
            on_failure.callback(self._server.close)
            self._flight = FlightLink(addresses, self._rate_hz, self._actuators, setup.patience_s)
            on_failure.pop_all()
        self._log = LogFeed(self._server, True, setup.patience_s, lambda: self._log_header(continues=True))
        self._log.may_wait = self._period_s is None
        self._controls = Controls(self._server, self._log, self._rate_hz, self._inject)
        self._controls.run_until(setup.until_s)
        self._log_header(continues=False)

    def _bind_faults(self) -> None:
        faults = outage_table(self._faults)
        arguments = (self._state, self._world, faults, self._actuators, self._report, self._sensors)
        if self._setup.dynamics == "basilisk":
            from sim.basilisk import basilisk_step  # an optional extra

            self._step = basilisk_step(*arguments)
        else:
            self._step = bind(step_truth, *arguments)
        self._has_link_fault = has_link_fault(faults)
        if self._has_link_fault:
            carrier = (self._link, self._slots, faults, self._rate_hz)
            self._post = bind(post_sensors, *carrier, self._sensors)
            self._pass = bind(pass_actuators, *carrier, self._actuators)
            self._deliver = bind(deliver_sensors, self._link, self._slots, self._delivered.base)

    def _inject(self, control: Message) -> None:
        try:
            fault = dict(control["fault"])
            for key in ("start", "end") if control["from_now"] else ():
                fault[key] += self._controls.cycles / self._rate_hz
            parts = carried_sensors(self._world) | {"thrusters": "thrusters", "link": "link"}
            name, fault["part"] = fault["part"], parts.get(fault["part"], "link")
            outage_table([fault])
        except (ValueError, TypeError, KeyError, ArithmeticError) as error:
            raise Refusal("malformed", f"not a fault: {error}") from None
        if name not in parts:
            raise Refusal("no_such_part", f"this chaser has no {name}. It has: {', '.join(parts)}")
        if fault.get("nozzle", 0) > (count := int(self._world.nozzles.count)):
            raise Refusal("no_such_part", f"this chaser has {count or 'no'} nozzles, so no number {fault['nozzle']}")
        if len(self._faults) >= _MOST_FAULTS:
            raise Refusal("outside_limits", f"a flight takes at most {_MOST_FAULTS} faults")
        self._faults.append(fault)
        self._bind_faults()

    def _log_header(self, continues: bool) -> None:
        header = {key: value for key, value in vars(self._setup).items() if key in fields_of("truth_header")}
        header |= {"faults": self._faults, "continues": continues}
        self._log.add("truth_header", self._controls.time_s, encode("truth_header", **header))

    def run(self, stop: threading.Event) -> Ending:
        """Wait for the flight software's word to start, then fly until the table ends."""
        self._stop = stop
        with contextlib.closing(self._server):
            began = math.inf
            try:
                self._await_start()
                began = time.perf_counter()
                ending = self._fly()
            except FlightOver as over:
                ending = over.ending
            except (LinkError, Refusal) as error:
                ending = Ending("failed", str(error))
            ending = ending._replace(
                cycles=self._controls.cycles,
                missed_deadlines=self._pacer.missed_deadlines if self._pacer else 0,
                flying_time_s=max(time.perf_counter() - began, 0.0),
            )
            self._flight.close(ending)
            return self._log.finish(self._controls.time_s, ending, "sim", self._controls.take)

    def _await_start(self) -> None:
        if self._period_s:
            gc.freeze()  # or a collection would walk all that the compiler left, for tens of milliseconds
        while (start := self._flight.start) is None or (start["recording"] and self._log.recorder is None):
            self._look_around(wait_s=0.01)
        self._log.enabled = start["recording"]
        if not is_one_world(start, vars(self._setup)):  # allowed, as a test of robustness
            print("warning: the plan was verified with another scenario, so its verdict does not hold", file=sys.stderr)

    def _fly(self) -> Ending:
        controls = self._controls
        if self._setup.speed:
            slack_s = 0.5 * (self._period_s or 0.0)  # until the flight software's cycle
            self._pacer = Pacer(1.0 / (self._rate_hz * self._setup.speed), self._stop, self._look_around, slack_s)
        self._take_turn()
        while True:
            self._flight.await_answer(self._period_s, self._look_around)
            if self._was_posted:
                self._pass()
            self._step()
            controls.cycles += 1
            ending = self._ending()
            hurries = not (ending or self._pacer or controls.is_paused) and time.monotonic() < self._look_due
            if hurries:
                self._send_sensors()  # first, so that logging overlaps the flight cycle
            self._log.add("truth", controls.time_s, self._truth_packet())
            self._log.flush_if_due()
            if ending is not None:
                return ending
            if not hurries:
                self._take_turn()

    def _take_turn(self) -> None:
        """Wait until the next cycle may run, and is due, and send its sensors."""
        cycle, pacer = self._controls.cycles, self._pacer
        self._look_around()
        if pacer and cycle and not self._must_stand():
            pacer.wait_for(cycle)
        if self._must_stand() or not cycle:
            while self._must_stand():
                if self._period_s and cycle:
                    self._flight.send(cycle - 1, [], speed=0.0)
                self._look_around(wait_s=WAIT_S)
            if pacer:
                pacer.restart(cycle)
        if pacer and self._period_s:
            late_s = pacer.lateness_s(cycle)
            limit_s = self._period_s * (0.5 if self._is_catching_up else _LATE_PERIODS)
            self._is_catching_up = late_s > limit_s and not self._flight.is_mute
            if late_s > max(_HOPELESS_S, _LATE_PERIODS * self._period_s):
                pacer.restart(cycle)
                self._flight.set_time_anew()
        self._send_sensors()

    def _must_stand(self) -> bool:
        """Lockstep also waits for a recorder that is behind, or lost."""
        log = self._log
        return self._controls.is_paused or log.holds_up or (log.enabled and log.recorder is None and log.may_wait)

    def _send_sensors(self) -> None:
        speed = None if self._period_s is None else 0.0 if self._is_catching_up else self._setup.speed
        self._was_posted = self._has_link_fault
        if self._was_posted:
            self._post()
            packets = [self._delivered_packet() for _ in iter(self._deliver, False)]
            self._flight.send(self._controls.cycles, packets, speed or 0.0)
        else:
            self._flight.send(self._controls.cycles, [self._sensor_packet()], speed)

    def _ending(self) -> Ending | None:
        state = (
            self._mode.item(),
            self._min_range.item(),
            self._collision_range,
            self._struck.item(),
            self._contact.item(),
        )
        return ending_after_cycle(*state) or (_INTERRUPTED if self._stop.is_set() else None)

    def _look_around(self, wait_s: float = 0.0) -> None:
        if self._stop.is_set():
            raise FlightOver(_INTERRUPTED)
        self._controls.serve(wait_s)
        self._flight.maintain()
        now = time.monotonic()
        self._look_due = now + _LOOK_INTERVAL_S
        if now >= self._recorder_due:
            self._recorder_due = now + WAIT_S
            self._log.check_recorder()
