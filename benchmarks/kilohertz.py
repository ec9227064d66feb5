"""Flies a hold for 60 s at 1 kHz, by the flight process and then by the C library, each beside a bare loop."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from command_line import PROXOPS
from real_time import SCENARIO, SECONDS, fly

from telemetry_defs.codec import PacketCodec
from telemetry_defs.dictionary import SensorPacket
from telemetry_defs.log import LogReader

RATE_HZ = 1000


def paced_in_c(folder):
    """For the library and for a bare loop at the same time: how long after it was due each cycle began and ended."""
    quiet = {"cwd": folder, "check": True, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run([PROXOPS, "run", *SCENARIO, "--plan", "plan.toml", "--log", "lockstep.mcap"], **quiet)
    subprocess.run([PROXOPS, "build", *SCENARIO, "--plan", "plan.toml", "-o", "."], **quiet)
    sources = Path(__file__).with_name("paced.c"), "parameters.c", "table.c", "proxops.o"
    subprocess.run(["cc", "-O2", "-I.", "-o", "paced", *sources, "-lm"], **quiet)
    packets = [data for name, data in LogReader(folder / "lockstep.mcap") if name == "sensors"]
    PacketCodec("sensors", SensorPacket.new()).decode_many(packets).tofile(folder / "sensors.bin")
    command = [folder / "paced", str(RATE_HZ), folder / "sensors.bin"]
    loops = [subprocess.Popen([*command, *words], stdout=subprocess.PIPE, text=True) for words in ([], ["bare"])]
    return [np.loadtxt(loop.communicate()[0].splitlines()).T for loop in loops]


def main():
    with tempfile.TemporaryDirectory() as name:
        timing, bare, _ = fly(Path(name), SECONDS, 1, RATE_HZ)
        in_c, bare_in_c = paced_in_c(Path(name))
    began = np.array([each["lateness_s"] for each in timing])
    ended = began + [each["execution_s"] for each in timing]
    print(f"{SECONDS} s at {RATE_HZ} Hz, each beside a bare loop that runs at the same time; microseconds")
    print(f"{'':20}{'cycles':>8}{'missed':>8}{'lateness, 99 %':>16}{'execution, median':>19}")
    rows = {
        "flight process": (began, ended),
        "bare loop, Python": (bare, bare),
        "C library": in_c,
        "bare loop, C": bare_in_c,
    }
    for title, (began, ended) in rows.items():
        missed = np.sum(ended > 1 / RATE_HZ)
        if title == "flight process":  # a cycle that the simulator had to step, being behind, has no timing
            missed += SECONDS * RATE_HZ - len(began)
        late, usual = np.percentile(began, 99) * 1e6, np.median(ended - began) * 1e6
        print(f"{title:20}{len(began):8}{missed:8}{late:16.0f}{usual:19.0f}")
    print("The aim is at most twice the bare loop's missed deadlines.")


if __name__ == "__main__":
    main()
