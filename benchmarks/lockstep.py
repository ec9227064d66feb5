"""The memory of a lockstep flight, and of one ten times as long; and the bare round trip that waits.py times."""

import contextlib
import json
import multiprocessing
import re
import subprocess
import tempfile
import time
from pathlib import Path

import msgpack
import psutil
import zmq
from command_line import PROXOPS

from ground.examples import example_path

TRIPS = 20_000
MESSAGE = {"time_s": 0.1, "values": [0.1] * 41}  # 400 bytes


def echo(address):
    with zmq.Context() as context, context.socket(zmq.REP) as socket:
        socket.bind(address)
        for _ in range(TRIPS + 1):
            socket.send(msgpack.packb(msgpack.unpackb(socket.recv())))


def bare_round_trip(folder):
    """Mean microseconds, between two processes, over the kind of socket that a flight uses."""
    address = f"ipc://{folder}/echo"
    server = multiprocessing.get_context("spawn").Process(target=echo, args=(address,))
    server.start()
    with zmq.Context() as context, context.socket(zmq.REQ) as socket:
        socket.connect(address)
        for trip in range(TRIPS + 1):
            if trip == 1:
                start = time.perf_counter()
            socket.send(msgpack.packb(MESSAGE))
            msgpack.unpackb(socket.recv())
        elapsed = time.perf_counter() - start
    server.join()
    return elapsed / TRIPS * 1e6


def fly(scenario, folder):
    """The result of `proxops run`, and the most resident memory [MB] of each of its processes."""
    command = [PROXOPS, "run", scenario, "--json", "--log", folder / "log.mcap"]
    memory = {}
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as ground:
        while ground.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                for process in (ground, *ground.children()):
                    name = next((part for part in ("fsw", "sim") if part in process.cmdline()), "ground")
                    memory[name] = max(memory.get(name, 0), process.memory_info().rss / 1e6)
            time.sleep(0.25)
        return json.load(ground.stdout), memory


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        result, memory = fly("iss-approach", folder)
        text = example_path("iss-approach").read_text(encoding="utf-8")
        (folder / "long.toml").write_text(re.sub("duration_s = 300\n", "duration_s = 45000\n", text), encoding="utf-8")
        print(f"most resident memory, MB; the aim is under 300\n{'cycles':>8}{'ground':>8}{'fsw':>8}{'sim':>8}")
        for flight, peaks in ((result, memory), fly(folder / "long.toml", folder)):
            print(f"{flight['cycles']:8}" + "".join(f"{peaks[part]:8.0f}" for part in ("ground", "fsw", "sim")))


if __name__ == "__main__":
    main()
