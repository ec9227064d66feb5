"""Flies at 100 Hz on the wall clock, beside a bare loop on the same deadlines, then ten times as long and as fast."""

import contextlib
import multiprocessing
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import numpy as np
import psutil
from command_line import PROXOPS

from ground.examples import example_path
from telemetry_defs.codec import decode
from telemetry_defs.log import LogReader

RATE_HZ, SECONDS = 100, 60
SCENARIO = "hold.toml", "--set", "requirements={}"


def bare_loop(seconds, speed, rate_hz):
    """How late it wakes for each absolute deadline."""
    start, lateness = time.monotonic(), []
    for cycle in range(1, seconds * rate_hz + 1):
        deadline = start + cycle / (rate_hz * speed)
        time.sleep(max(deadline - time.monotonic(), 0.0))
        lateness.append(time.monotonic() - deadline)
    return lateness


def fly(folder, seconds, speed, rate_hz=RATE_HZ):
    """The parts in their own processes, with checkpoints and a log, under PD control with the example's sensors."""
    head = example_path("iss-approach").read_text(encoding="utf-8").partition("[[step]]")[0]
    hold = f'[[step]]\ndo = "hold"\nduration_s = {seconds}\n'
    (folder / "hold.toml").write_text(head.replace("rate_hz = 10", f"rate_hz = {rate_hz}") + hold, encoding="utf-8")
    scenario, joined = SCENARIO, ("--flight", uuid.uuid4().hex[:12])
    quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    subprocess.run([PROXOPS, "verify", *scenario, "-o", "plan.toml"], check=True, **quiet)
    options = {
        "fsw": scenario,
        "sim": (*scenario, "--speed", str(speed), "--until", "0"),
        "record": ("--log", "log.mcap"),
    }
    with contextlib.ExitStack() as stack:
        parts = {
            name: stack.enter_context(psutil.Popen([PROXOPS, name, *options[name], *joined], **quiet))
            for name in options
        }
        peer = stack.enter_context(multiprocessing.get_context("spawn").Pool(1))
        for command in (("upload", "plan.toml"), ("command", "step"), ("command", "run")):  # so that all is loaded
            subprocess.run([PROXOPS, *command, *joined], check=True, **quiet)
        bare, memory = peer.apply_async(bare_loop, [seconds - speed, speed, rate_hz]), dict.fromkeys(parts, 0.0)
        while not bare.ready():
            memory = {name: max(memory[name], part.memory_info().rss / 1e6) for name, part in parts.items()}
            bare.wait(1.0)
    timing = [decode(data)[1] for name, data in LogReader(folder / "log.mcap") if name == "timing"]
    return timing, np.array(bare.get()), memory


def main():
    with tempfile.TemporaryDirectory() as name:
        timing, bare, memory = fly(Path(name), SECONDS, 1)
        late, bare_late = (np.percentile(times, 99) * 1e6 for times in ([each["lateness_s"] for each in timing], bare))
        usual, slow = np.percentile([each["execution_s"] for each in timing], [50, 99]) * 1e6
        print(f"{len(timing)} cycles at {RATE_HZ} Hz, with a bare loop running at the same time; microseconds")
        print(f"{'':16}  missed  lateness, 99 %")
        print(f"{'flight process':16}{timing[-1]['missed_deadlines']:8}{late:16.0f}")
        print(f"{'bare loop':16}{np.sum(bare > 1 / RATE_HZ):8}{bare_late:16.0f}")
        print(f"ratio {late / bare_late:.2f}; the aims are 2 or less and, on a quiet machine, no missed deadline")
        print(f"execution: median {usual:.0f}, 99 % {slow:.0f}")
        print("\nmost resident memory, MB\nseconds" + "".join(f"{part:>8}" for part in memory), flush=True)
        for seconds, sizes in ((SECONDS, memory), (10 * SECONDS, fly(Path(name), 10 * SECONDS, 10)[2])):
            print(f"{seconds:7}" + "".join(f"{size:8.0f}" for size in sizes.values()))


if __name__ == "__main__":
    main()
