"""Times a lockstep cycle of `proxops run`, logging included, beside a bare ZeroMQ round trip; and weighs it."""

import contextlib
import json
import multiprocessing
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import msgpack
import psutil
import zmq

from ground.examples import example_path

ROUNDS = 3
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
    command = [Path(sys.executable).with_name("proxops"), "run", scenario, "--json", "--log", folder / "log.mcap"]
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
        subprocess.run([Path(sys.executable).with_name("proxops"), "verify", "iss-approach"], stdout=subprocess.DEVNULL)
        print("iss-approach in lockstep; microseconds\nround trip   cycle   ratio")
        ratios = []
        for _ in range(ROUNDS):
            bare = bare_round_trip(folder)
            result, memory = fly("iss-approach", folder)
            cycle = 1e6 / result["cycles_per_s"]
            ratios.append(cycle / bare)
            print(f"{bare:10.0f}{cycle:8.0f}{ratios[-1]:8.2f}")
        print(f"median ratio {statistics.median(ratios):.2f}; the aim is 2.5 or less\n")

        text = example_path("iss-approach").read_text(encoding="utf-8")
        (folder / "long.toml").write_text(re.sub("duration_s = 300\n", "duration_s = 45000\n", text), encoding="utf-8")
        print(f"most resident memory, MB; the aim is under 300\n{'cycles':>8}{'ground':>8}{'fsw':>8}{'sim':>8}")
        for flight, peaks in ((result, memory), fly(folder / "long.toml", folder)):
            print(f"{flight['cycles']:8}" + "".join(f"{peaks[part]:8.0f}" for part in ("ground", "fsw", "sim")))


if __name__ == "__main__":
    main()
