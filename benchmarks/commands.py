"""Times whole commands, as a user meets them: their start, and how they grow with a job ten times as large."""

import contextlib
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from command_line import PROXOPS

HOLD = """
target.mean_motion_rad_s = 0.001
chaser = { position_m = [0, -200, 0], position_error_m = 1 }
environment.accel_noise_m_s_sqrt_s = 1e-5
sensors.lidar = { period_s = 2, range_noise_m = 0.1, angle_noise_rad = 0.001 }
requirements = { keep_out_radius_m = 20, drift_horizon_s = 600 }
step = [{ do = "hold", duration_s = SECONDS }]
"""
JOBS = {
    "LinCov, 10,000 cycles": "verify {size}.toml --linear",
    "run": "run {size}.toml --log {size}.mcap",
    "replay": "replay {size}.mcap",
    "report": "report {size}.mcap -o {size}.html",
    "export": "export {size}.mcap -o {size}.csv",
    "montecarlo, 30 runs": "montecarlo 1.toml --runs {runs}",
}


def measured(command, folder):
    """Seconds, and the most resident memory [MB] of any one of its processes."""
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                peak = max(peak, *(each.memory_info().rss for each in (process, *process.children())))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.1)
    if process.returncode:
        sys.exit(f"{command}: exit code {process.returncode}")
    return time.perf_counter() - began, peak / 1e6


def seconds(*command):
    def once():
        began = time.perf_counter()
        subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(7))


def main():
    print(f"{'seconds':24}{'command':>8}{'peer':>8}{'ratio':>8}   the peer only imports")
    ours, peer = seconds(PROXOPS, "--help"), seconds(sys.executable, "-c", "import typer")
    print(f"{'--help':24}{ours:8.2f}{peer:8.2f}{ours / peer:8.1f}   typer")
    print(f"\n{'':24}{'seconds':>8}{'tenfold':>8}{'ratio':>8}{'MB':>8}{'tenfold':>8}   the aim is 10 or less")
    with tempfile.TemporaryDirectory() as folder:
        for size in (1, 10):
            Path(folder, f"{size}.toml").write_text(HOLD.replace("SECONDS", str(10_000 * size)), encoding="utf-8")
        measured([PROXOPS, "montecarlo", "1.toml", "--runs", "30"], folder)  # compiles
        for title, words in JOBS.items():
            commands = ([PROXOPS, *words.format(size=size, runs=30 * size).split()] for size in (1, 10))
            (short, small), (long, large) = (measured(command, folder) for command in commands)
            print(f"{title:24}{short:8.1f}{long:8.1f}{long / short:8.1f}{small:8.0f}{large:8.0f}", flush=True)


if __name__ == "__main__":
    main()
