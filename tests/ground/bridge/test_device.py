"""A sensor driver on a pseudo-terminal, with a real bridge, flight process and recorder."""

import json
import math
import os
import pty
import random
import select
import signal
import struct
import time
import tty
from collections import Counter

import numpy as np
import pytest
from scipy.linalg import expm

from tests.bench import Bench
from tests.command_line import PATIENCE_S, finish
from tests.ground.bridge import peers
from tests.ground.bridge.peers import ACK, ACTUATORS, END, START, framed, parsed, start_bridge, telecommand, unframed

HOLD_POINT = [30.0, -200.0, 10.0]  # off the V-bar, so that a chaser left alone drifts away
HOLD = (
    "sensors={ position = { period_s = 1, noise_m = 0.01 } }",
    f"chaser.position_m={HOLD_POINT}",
    'step=[{ do = "hold", duration_s = 300 }]',
    "requirements={}",
)
FLYING, COMPLETE = "flying", "complete"


def hill_step(n=0.001):
    hill = np.eye(6, k=3)
    hill[3, 0], hill[3, 4], hill[4, 3], hill[5, 2] = 3 * n * n, 2 * n, -2 * n, -n * n
    return expm(hill)


class Driver:
    """Its port has a name that stays, as udev gives to a USB adapter."""

    def __init__(self, path):
        self.path, self.count, self.state, self.cycle = path, 0, np.array([*HOLD_POINT, 0, 0, 0]), 0
        self.farthest_m, self._step = 0.0, hill_step()
        self.plug_in()

    def plug_in(self):
        self._near, self._far = pty.openpty()
        tty.setraw(self._far)
        self.path.symlink_to(os.ttyname(self._far))
        self._unread = b""

    def pull_out(self):
        self.path.unlink()
        os.close(self._near), os.close(self._far)

    def write(self, data):
        while data:
            data = data[os.write(self._near, data) :]

    def frame(self, apid, body):
        self.count += 1
        return framed(telecommand(apid, body, self.count))

    def hello(self, rate_hz=1.0):
        return self.frame(peers.HELLO, struct.pack(">dq", rate_hz, self.cycle))

    def sensors(self, position=None, time_s=None, lidar_range=None):
        stamp = struct.pack(">qd", self.cycle, self.cycle if time_s is None else time_s)
        lidar = struct.pack(">?3d", lidar_range is not None, lidar_range or 0, 0, 0)
        body = stamp + lidar + struct.pack(">?3d", True, *(position or self.state[:3]))
        return self.frame(peers.SENSORS, body.ljust(537, b"\0"))

    def expect(self, apid, again=lambda: b"", **values):
        """`again` is sent after each second of silence."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            frame, end, rest = self._unread.partition(b"\xc0")
            if end:
                self._unread, packet = rest, parsed(unframed(frame)) if frame else {}
                if packet.get("ccsds_apid") == apid and all(packet[key] == value for key, value in values.items()):
                    return packet
            elif select.select([self._near], [], [], 1.0)[0]:
                self._unread += os.read(self._near, 4096)
            else:
                self.write(again())
        raise AssertionError(f"no packet {apid} came with {values}")

    def join(self):
        self.write(self.hello())
        self.expect(START, self.hello)

    def fly(self, frames=None, again=None):
        """One cycle, in lockstep. Returns the mode."""
        self.write(frames or self.sensors())
        answer = self.expect(ACTUATORS, again or self.sensors, actuators_cycle=self.cycle)
        assert all(math.isfinite(value) for value in answer.values() if isinstance(value, float))
        self.state[3:] += [answer[f"actuators_delta_v_m_s_{axis}"] for axis in "xyz"]
        self.state, self.cycle = self._step @ self.state, self.cycle + 1
        self.farthest_m = max(self.farthest_m, math.dist(self.state[:3], HOLD_POINT))
        return answer["actuators_mode"]

    def end(self, outcome=0):
        self.write(self.frame(END, struct.pack(">B256sqqd", outcome, b"flown", self.cycle, 0, 0)))


@pytest.fixture
def driver(tmp_path):
    driver = Driver(tmp_path / "tty")
    yield driver
    driver.pull_out()


def start_device_bridge(operator, driver, *options):
    return start_bridge(operator, "--serial", driver.path, "--device", "--patience", PATIENCE_S, *options)[0]


def prepare(operator, driver, *options):
    bench = Bench(operator, *HOLD)
    bench.start("fsw", "--patience", PATIENCE_S), bench.start("record", "--patience", PATIENCE_S)
    bench.parts["bridge"] = start_device_bridge(operator, driver, *options)
    with bench.uplink() as uplink:
        uplink.upload(bench.plan)
    return bench


@pytest.mark.long
def test_a_driver_flies_a_hold_on_a_line_full_of_faults(operator, driver):
    bench, chance, made = prepare(operator, driver), random.Random(19), Counter()
    driver.join()
    far = [1e3, 1e3, 1e3]  # what the flight software would believe, if a bad frame got through

    def damaged():
        frame = driver.sensors(far)
        at = chance.randrange(100, 500)  # among the zeros
        return frame[:at] + b"\x01" + frame[at + 1 :] + driver.sensors()

    faults = {
        "damaged": damaged,
        "cut": lambda: driver.sensors(far)[: chance.randrange(2, 540)] + driver.sensors(),
        "repeated": lambda: driver.sensors() * 2,
        "oversized": lambda: (
            driver.frame(peers.SENSORS, chance.randbytes(chance.randrange(1467, 8000))) + driver.sensors()
        ),
        "unexpected": lambda: driver.frame(peers.ABORT, bytes(40)) + driver.sensors(),
        "not_finite": lambda: driver.sensors(far, time_s=math.nan) + driver.sensors(),
    }
    mode = FLYING
    while mode == FLYING:
        made[fault := chance.choice([*faults])] += 1
        mode = driver.fly(faults[fault]())
    driver.end()

    assert (mode, bench.codes()) == (COMPLETE, {"fsw": 0, "record": 0, "bridge": 0})
    counts = json.loads(bench.results["bridge"].stdout)
    assert {fault: counts[fault] for fault in faults} == made
    drifted = np.linalg.matrix_power(hill_step(), 300) @ [*HOLD_POINT, 0, 0, 0]
    assert driver.farthest_m < 0.1 * math.dist(drifted[:3], HOLD_POINT)
    logged = operator.messages("a.mcap", "sensors")
    assert [each["cycle"] for each in logged] == [*range(301)]
    assert far not in [each["position_m"] for each in logged]
    assert operator.ask("replay", "a.mcap")["identical"]


def test_a_reading_that_is_not_finite_is_left_out_and_the_others_are_used(operator, driver):
    bench = prepare(operator, driver)
    driver.join()
    spoiled = [{"position": [0, math.nan, 0]}, {"position": [-math.inf, 0, 0]}, {"lidar_range": math.nan}, {}]
    for reading in spoiled:
        assert driver.fly(driver.sensors(**reading), again=bytes) == FLYING
    for _ in range(3):  # finite, but their squares are not: `fly` checks what reaches the actuators
        driver.fly(driver.sensors([1e308, -1e308, 1e200]), again=bytes)
    driver.end(outcome=3)
    assert bench.codes()["bridge"] == 1
    logged = operator.messages("a.mcap", "sensors")[:4]
    assert [(each["position_valid"], each["lidar_valid"]) for each in logged] == [(0, 0), (0, 0), (1, 0), (1, 0)]
    assert (logged[0]["position_m"], logged[2]["lidar_range_m"]) == ([0, 0, 0], 0)
    assert json.loads(bench.results["bridge"].stdout)["not_finite"] == 3


@pytest.mark.long
def test_the_flight_goes_on_after_the_port_the_bridge_and_the_flight_process_were_each_lost(operator, driver):
    bench = prepare(operator, driver)
    driver.join()

    def fly_on():
        modes = {driver.fly(again=lambda: driver.hello() + driver.sensors()) for _ in range(5)}
        assert modes == {FLYING}

    fly_on()
    driver.pull_out(), driver.plug_in()
    fly_on()
    bench.kill("bridge")
    bench.parts["bridge"] = start_device_bridge(operator, driver)
    fly_on()
    bench.send("reset_filter")  # its answer shows that there is a checkpoint
    bench.kill("fsw"), bench.start("fsw")
    fly_on()
    assert bench.health()["time_s"] == 19

    bench.parts["bridge"].send_signal(signal.SIGINT)
    assert driver.expect(END)["end_outcome"] == "interrupted"
    assert [finish(bench.parts[part]).returncode for part in ("bridge", "fsw")] == [1, 1]


def test_a_device_is_told_why_it_is_refused_and_may_try_again(operator, driver):
    prepare(operator, driver)
    driver.write(driver.sensors() + driver.hello(rate_hz=2.0))
    assert "runs at 2 Hz" in driver.expect(ACK, ack_reason="wrong_rate")["ack_detail"]
    driver.join()
    assert [driver.fly(), driver.fly()] == [FLYING, FLYING]
    driver.write(driver.hello(rate_hz=5.0))
    assert "runs at 5 Hz" in driver.expect(ACK, ack_reason="wrong_rate")["ack_detail"]
    driver.cycle = 0  # as after a reset
    driver.write(driver.hello())
    driver.expect(ACK, ack_reason="other_flight")


@pytest.mark.long
def test_a_device_that_falls_silent_ends_the_flight(operator, driver):
    bench = prepare(operator, driver, "--patience", 0.5)
    driver.join()
    assert bench.codes() == {"fsw": 3, "record": 3, "bridge": 3}
    assert "the device has sent no sound packet" in driver.expect(END)["end_detail"]


def test_a_device_with_a_clock_gets_answers_for_cycles_that_it_has_not_sampled(operator, driver):
    prepare(operator, driver)
    driver.join()
    driver.write(driver.sensors() + driver.frame(peers.CLOCK, struct.pack(">qdq", 0, 20.0, 1)))
    assert driver.expect(ACTUATORS, actuators_cycle=3)["actuators_time_s"] == 3.0
