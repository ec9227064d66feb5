"""Opens and scrubs a log of a million cycles in the console, beside the stock MCAP reader's pass over it."""

import json
import random
import struct
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np
import psutil
from command_line import PROXOPS
from mcap.reader import make_reader

from telemetry_defs.codec import PacketCodec
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, TruthPacket
from telemetry_defs.log import LogReader, LogWriter


def write_log(log, cycles):
    """The cycles of `iss-approach`, again and again under later times and numbers: a real flight would take minutes."""
    short = log.with_name("short.mcap")
    if not short.exists():
        subprocess.run([PROXOPS, "run", "iss-approach", "--log", short], check=True, capture_output=True)
    kinds = {"sensors": SensorPacket, "actuators": ActuatorPacket, "navigation": NavigationPacket, "truth": TruthPacket}
    entries, writer = [entry for chunk in LogReader(short).chunks() for entry in chunk], LogWriter(log)
    count = sum(name == "truth" for name, _, _ in entries)
    places = {}
    for name, kind in kinds.items():
        template = PacketCodec(name, kind.new()).encode()
        places[name] = template.index(b"cycle") + 6, template.index(b"time_s") + 7
    for first in range(0, cycles, count):
        for name, time_s, data in entries:
            cycle = first + round(10 * time_s)
            if name in places and cycle < cycles:
                a, b = places[name]
                stamped = data[:a] + struct.pack(">q", cycle) + data[a + 8 : b] + struct.pack(">d", cycle / 10)
                writer.write(name, cycle / 10, stamped + data[b + 8 :])
            elif not first and name not in places:
                writer.write(name, time_s, data)
    writer.close()


def timed(url):
    began = time.perf_counter()
    with urllib.request.urlopen(url) as response:
        return json.load(response), time.perf_counter() - began


def measure(log, cycles):
    began = time.perf_counter()
    with log.open("rb") as file:
        for _ in make_reader(file).iter_messages(log_time_order=False):
            pass
    stock_s, began = time.perf_counter() - began, time.perf_counter()
    with psutil.Popen([PROXOPS, "console", log], stdout=subprocess.PIPE, text=True) as console:
        try:
            api, memory = console.stdout.readline().split()[-1] + "api", 0
            timed(f"{api}/view/trajectory")
            first_s = time.perf_counter() - began
            while timed(f"{api}/status")[0]["link"] == "loading":
                memory = max(memory, console.memory_info().rss)
                time.sleep(0.5)
            whole_s, draws = time.perf_counter() - began, random.Random(0)
            scrubs = [timed(f"{api}/status?time={draws.uniform(0, cycles / 10)}")[1] for _ in range(30)]
            view_s = timed(f"{api}/view/navigation")[1]
            memory = max(memory, console.memory_info().rss) / 1e6
        finally:
            console.terminate()
    figures = (
        f"{first_s:12.1f}{whole_s:10.1f}{stock_s:14.1f}{whole_s / stock_s:7.2f}{np.median(scrubs):8.3f}{view_s:7.3f}"
    )
    print(f"{cycles:9}{log.stat().st_size / 1e6:8.0f}{figures}{memory:11.0f}", flush=True)


def main():
    print("   cycles  log MB  first plot  all read  stock reader  ratio   scrub   view  memory MB   (times in seconds)")
    with tempfile.TemporaryDirectory() as folder:
        for cycles in (100_000, 1_000_000):
            write_log(log := Path(folder) / "long.mcap", cycles)
            measure(log, cycles)


if __name__ == "__main__":
    main()
