"""Flies at 100 Hz on the wall clock, beside a bare loop on the same deadlines; and weighs a flight ten times as long."""

import contextlib
import multiprocessing
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
import psutil

from ground.examples import example_path
from telemetry_defs.codec import decode
from telemetry_defs.log import LogReader

RATE_HZ, SECONDS = 100, 60
PROXOPS = Path(sys.executable).with_name("proxops")


def bare_loop(seconds):
    """How late it wakes for each absolute deadline."""
    start, lateness = time.monotonic(), []
    for cycle in range(1, seconds * RATE_HZ + 1):
        deadline = start + cycle / RATE_HZ
        time.sleep(max(deadline - time.monotonic(), 0.0))
        lateness.append(time.monotonic() - deadline)
    return lateness


def fly(folder, seconds):
    """The parts in their own processes, with checkpoints and a log, under PD control with every sensor of the example."""
    head = example_path("iss-approach").read_text(encoding="utf-8").partition("[[step]]")[0]
    hold = f'[[step]]\ndo = "hold"\nduration_s = {seconds}\n'
    (folder / "hold.toml").write_text(head.replace("rate_hz = 10", f"rate_hz = {RATE_HZ}") + hold, encoding="utf-8")
    scenario, joined = ("hold.toml", "--set", "requirements={}"), ("--flight", uuid.uuid4().hex[:12])
    quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run([PROXOPS, "verify", *scenario, "-o", "plan.toml"], check=True, **quiet)
    options = {"fsw": scenario, "sim": (*scenario, "--speed", "1", "--until", "0"), "record": ("--log", "log.mcap")}
    with contextlib.ExitStack() as stack:
        parts = {
            name: stack.enter_context(psutil.Popen([PROXOPS, name, *options[name], *joined], **quiet))
            for name in options
        }
        peer = stack.enter_context(multiprocessing.get_context("spawn").Pool(1))
        for command in (("upload", "plan.toml"), ("command", "step"), ("command", "run")):  # so that all is loaded
            subprocess.run([PROXOPS, *command, *joined], check=True, **quiet)
        bare, memory = peer.apply_async(bare_loop, [seconds - 1]), dict.fromkeys(parts, 0.0)
        while not bare.ready():
            memory = {name: max(memory[name], part.memory_info().rss / 1e6) for name, part in parts.items()}
            bare.wait(1.0)
    timing = [decode(data)[1] for name, data in LogReader(folder / "log.mcap") if name == "timing"]
    return timing, np.array(bare.get()), memory


def main():
    print(f"{RATE_HZ} Hz, with the bare loop running at the same time. Times are in microseconds, and memory in MB")
    print(
        "seconds  cycles  missed  bare missed  lateness 99%  bare 99%  ratio  execution 50%   99%   fsw   sim  record"
    )
    with tempfile.TemporaryDirectory() as name:
        for seconds in map(int, sys.argv[1:] or (SECONDS, 10 * SECONDS)):
            timing, bare, memory = fly(Path(name), seconds)
            late, bare_late = (
                np.percentile(times, 99) * 1e6 for times in ([each["lateness_s"] for each in timing], bare)
            )
            usual, slow = np.percentile([each["execution_s"] for each in timing], [50, 99]) * 1e6
            print(
                f"{seconds:7}{len(timing):8}{timing[-1]['missed_deadlines']:8}{np.sum(bare > 1 / RATE_HZ):13}{late:14.0f}"
                f"{bare_late:10.0f}{late / bare_late:7.2f}{usual:15.0f}{slow:6.0f}"
                f"{memory['fsw']:6.0f}{memory['sim']:6.0f}{memory['record']:8.0f}",
                flush=True,
            )
    print("The aims: no missed deadline, a ratio of 2 or less, and memory that does not grow")


if __name__ == "__main__":
    main()
