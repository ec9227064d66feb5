"""Runs `proxops` as a user does: real processes, in a folder of their own."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import msgpack
import psutil

from telemetry_defs.log import LogError, LogReader

PROXOPS = (Path(sys.executable).with_name("proxops"),)
PATIENCE_S = 120  # only a hang takes this long

SHORT_FLIGHT = """
target = { mean_motion_rad_s = 0.001 }
chaser = { position_m = [0, -200, 0], position_error_m = 1, velocity_error_m_s = 0.001 }
environment = { accel_noise_m_s_sqrt_s = 1e-5 }
sensors.lidar = { period_s = 2, range_noise_m = 0.1, angle_noise_rad = 0.001 }
thrusters = { proportional_noise = 0.01 }
requirements = { final_dispersion_3sigma_m = 2, keep_out_radius_m = 20, drift_horizon_s = 100 }

[[step]]
do = "waypoint"
position_m = [0, -100, 0]
duration_s = 300
pulses = 3

[[step]]
do = "hold"
duration_s = 100
"""


class Operator:
    def __init__(self, folder):
        self.folder = folder
        self._started = []
        self.write("short.toml", SHORT_FLIGHT)

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def edit(self, name, old, new, into=None):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        return self.write(into or name, text.replace(old, new))

    def start(self, *arguments, program=PROXOPS):
        """In a process group of its own and open to Ctrl-C, as in a terminal."""
        if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # a shell's background job hands that on
            signal.signal(signal.SIGINT, signal.default_int_handler)
        process = subprocess.Popen(
            [*program, *map(str, arguments)],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self._started.append(process)
        return process

    def run(self, *arguments):
        return finish(self.start(*arguments))

    def ask(self, *arguments, code=0):
        """The JSON that a command prints. With no `code`, the answer may be yes or no."""
        result = self.run(*arguments, "--json")
        assert result.returncode in ((0, 1) if code is None else (code,)), result.stderr
        return json.loads(result.stdout)

    def messages(self, log, wanted):
        packets = (msgpack.unpackb(data) for name, data in LogReader(self.folder / log) if name == wanted)
        return [values for values in packets if values.pop("message") == wanted]

    def await_logged(self, log, *channels):
        def has_them():
            with contextlib.suppress(LogError):
                return all(any(name == wanted for name, _ in LogReader(self.folder / log)) for wanted in channels)

        await_true(has_them)

    def await_flying(self, log):
        self.await_logged(log, "truth", "navigation")

    def close(self):
        for process in self._started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()


def finish(process):
    out, errors = process.communicate(timeout=PATIENCE_S)
    assert "Traceback" not in errors, errors
    return subprocess.CompletedProcess(process.args, process.returncode, out, errors)


def await_true(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def free_ports(count=3):
    """The first of several loopback ports in a row."""
    while True:
        with contextlib.ExitStack() as held, contextlib.suppress(OSError, OverflowError):
            first = held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for port in range(first + 1, first + count):
                held.enter_context(socket.create_server(("127.0.0.1", port)))
            return first
