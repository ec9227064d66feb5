"""Runs the cycles, and sends out what each gives.

Three things can drive them. In lockstep each sensor packet does. Once the simulator has sent a `clock` message, the
flight process's own clock does or, while that stands, further `clock` messages.
"""

import gc
import math
import time
from collections import deque
from collections.abc import Callable

from fsw.clock import FlightClock
from fsw.computer import LONGEST_LEAP_S, FlightComputer
from fsw.cycle import FLYING, STANDBY
from fsw.late import PAST_CYCLES
from telemetry_defs.codec import MalformedMessage, Message, PacketCodec, encode
from telemetry_defs.dictionary import BURN_REPEATS, TimingPacket
from telemetry_defs.log_feed import LogFeed

_MOST_PACKETS = 4 * PAST_CYCLES  # that wait for their cycles
_ALIVE_S = 1.0


class FlightLoop:
    def __init__(
        self,
        computer: FlightComputer,
        log: LogFeed,
        answer: Callable[[bytes], object],
        publish: Callable[[bytes], object],
        speed: float = 0.0,
    ) -> None:
        """With a `speed`, the clock starts at the first sensor packet, for a simulator that sends no `clock`."""
        self._computer, self._log, self._answer, self._publish, self._speed = computer, log, answer, publish, speed
        self._rate_hz = float(computer.parameters.rate_hz)
        self._clock = FlightClock(self._rate_hz)
        self._revision: int | None = None
        self._by_clock = False
        self._packets: list[tuple[int, bytes]] = []
        self._heard_at = -math.inf
        self._burns: deque[tuple[int, bytes]] = deque(maxlen=BURN_REPEATS)
        self._timing = TimingPacket.new()
        self._timing_packet = PacketCodec("timing", self._timing).encode
        self.missed_deadlines = self._repeated = self._lost = 0

    @property
    def due(self) -> float:
        """When the next cycle is, by `time.monotonic`; infinite if only a message can bring it."""
        runs = self._clock.is_running and self._computer.mode in (FLYING, STANDBY)
        return self._clock.due(self._computer.next_cycle) if runs else math.inf

    def counts(self) -> Message:
        health = self._computer.health()
        health["repeated_packets"] += self._repeated
        health["lost_packets"] += self._lost
        return health | {"missed_deadlines": self.missed_deadlines}

    def forget_simulator(self) -> None:
        """One that joins again sets the clock anew."""
        self._revision = None

    def take_sensors(self, data: bytes) -> None:
        """The packet that the computer's codec has just decoded."""
        computer = self._computer
        stamp_s = computer.stamp_s
        if self._by_clock or self._speed:
            self._keep(stamp_s, data)
        elif computer.cycles and 0.0 <= stamp_s <= computer.time_s:
            self._repeated += 1
            if stamp_s == computer.time_s:  # the answer may have been lost
                self._answer(computer.actuator_packet())
        else:
            gap = 0.0 if computer.is_restarted or not computer.cycles else (stamp_s - computer.time_s) * self._rate_hz
            computer.cycle()
            self._lost += round(gap) - 1 if gap > 1.5 else 0
            self._send_outputs(("sensors", data))

    def _keep(self, stamp_s: float, data: bytes) -> None:
        if not 0.0 <= stamp_s <= self._computer.time_s + LONGEST_LEAP_S:
            raise MalformedMessage(f"a sensor packet for {stamp_s} s")
        cycle, self._heard_at = round(stamp_s * self._rate_hz), time.monotonic()
        if not self._by_clock:
            self._set_clock(cycle, self._speed)
        self._packets.append((cycle, data))
        if len(self._packets) > _MOST_PACKETS:
            del self._packets[0]

    def take_clock(self, values: Message) -> None:
        cycle, speed, computer = values["cycle"], values["speed"], self._computer
        if not (0.0 <= speed < math.inf and 0 <= cycle <= (computer.time_s + LONGEST_LEAP_S) * self._rate_hz):
            raise MalformedMessage(f"a clock at cycle {cycle} and speed {speed}")
        if self._revision is None or values["revision"] > self._revision:
            self._revision = values["revision"]
            self._set_clock(cycle, speed)
        elif values["revision"] < self._revision:
            return
        elif self._clock.is_running:
            self._clock.correct(cycle, time.monotonic())
        if computer.mode not in (FLYING, STANDBY) or (not self._clock.is_running and cycle < computer.next_cycle):
            self._answer(computer.actuator_packet())  # it may have been lost
        while not self._clock.is_running and computer.next_cycle <= cycle and computer.mode in (FLYING, STANDBY):
            self._tick(self._next_toward(cycle), link_alive=False)

    def _set_clock(self, cycle: int, speed: float) -> None:
        self._by_clock, now = True, time.monotonic()
        if speed and self._log.may_wait:
            self._log.may_wait = False
            gc.freeze()  # or a collection would walk all that the compiler left, for tens of milliseconds
        self._clock.set(cycle, speed, now)

    def _next_toward(self, latest: int) -> int:
        """Cycles that are overdue are run one after another, unless they are too many to catch up on."""
        computer = self._computer
        if not (computer.is_restarted or latest - computer.next_cycle > PAST_CYCLES):
            return computer.next_cycle
        furthest = math.floor((computer.time_s + LONGEST_LEAP_S) * self._rate_hz) - 1
        return min(max(latest, computer.next_cycle), furthest)

    def run_due(self, began: float) -> None:
        """The cycle that fell due before `began`."""
        clock, computer, timing = self._clock, self._computer, self._timing
        cycle = self._next_toward(clock.latest_due(began))
        self.missed_deadlines += 0 if computer.is_restarted else cycle - computer.next_cycle
        self._tick(cycle, link_alive=began - self._heard_at < _ALIVE_S)
        ended = time.monotonic()
        self.missed_deadlines += ended > clock.due(cycle + 1)
        timing.cycle, timing.missed_deadlines = cycle, self.missed_deadlines
        timing.lateness_s, timing.execution_s = began - clock.due(cycle), ended - began
        self._publish(packet := self._timing_packet())
        self._log.add("timing", computer.time_s, packet)

    def _tick(self, cycle: int, link_alive: bool) -> None:
        computer = self._computer
        packets = [data for stamp, data in self._packets if stamp <= cycle]
        self._packets = [entry for entry in self._packets if entry[0] > cycle]
        computer.tick(cycle, packets, link_alive)
        for fired_in, burn in self._burns:
            if cycle - fired_in <= BURN_REPEATS:
                self._answer(burn)
        if self._revision is not None and computer.should_repeat:
            self._burns.append((cycle, computer.actuator_packet()))
        tick = encode("tick", cycle=cycle, packets=len(packets), link_alive=link_alive)
        self._send_outputs(("tick", tick), *(("sensors", data) for data in packets))

    def _send_outputs(self, *inputs: tuple[str, bytes]) -> None:
        computer, log = self._computer, self._log
        actuators = computer.actuator_packet()
        self._answer(actuators)
        navigation = computer.navigation_packet()
        self._publish(navigation)
        for name, data in inputs:
            log.add(name, computer.time_s, data)
        log.add("actuators", computer.time_s, actuators)
        log.add("navigation", computer.time_s, navigation)
        if computer.events:
            self.send_events()

    def send_events(self) -> None:
        for event in self._computer.events:
            self._publish(event)
            self._log.add("event", self._computer.time_s, event)
        self._computer.events.clear()
