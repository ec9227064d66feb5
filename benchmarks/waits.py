"""What a user waits for, now and in an earlier commit, each beside its peer: `python benchmarks/waits.py COMMIT`.

The two take turns. Each has its Python files compiled, as an installed wheel has, and a kernel cache of its own.
"""

import contextlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time

from against_commit import ROOT, ask, in_tree, server_in, tree_of
from basilisk_loop import microseconds_per_step
from lockstep import bare_round_trip

COMMAND = "from ground.cli.app import main; main()"  # the entry that every release has
CAMPAIGN = "iss-approach fsw.rate_hz=1"  # the lidar and the star tracker then read in every cycle


class Release:
    def __init__(self, tree, folder):
        self.tree, self.folder = tree, folder
        self.environment = in_tree(tree)
        folder.mkdir()
        self.python("-m", "compileall", "-q", *(tree / name for name in ("fsw", "sim", "ground", "telemetry_defs")))
        has_option = "--linear" in self.python("-c", COMMAND, "verify", "--help")[1]
        self.linear = ["--linear"] * has_option  # before that option, every verdict was linear

    def python(self, *arguments):
        """Its seconds, and what it printed."""
        began, command = time.perf_counter(), [sys.executable, "-P", *arguments]
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stderr}")
        return time.perf_counter() - began, done.stdout

    def first_demo(self):
        self.environment["PROXOPS_CACHE"] = tempfile.mkdtemp(dir=self.folder)
        return self.python("-c", COMMAND, "demo")[0]

    def verdict(self):
        return self.python("-c", COMMAND, "verify", "resize-camera", *self.linear)[0]

    def lockstep_microseconds(self):
        return 1e6 / json.loads(self.python("-c", COMMAND, "run", "iss-approach", "--json")[1])["cycles_per_s"]


def on_one_core(measure):
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        return measure()
    finally:
        os.sched_setaffinity(0, cores)


def print_row(title, rounds, aim, inverse=False):
    """Each round is the peer's figure, the earlier commit's and ours. A ratio is the median of the rounds' own."""
    figures = [statistics.median(column) for column in zip(*rounds, strict=True)]
    ratios = [statistics.median((each[side] / each[0]) ** (-1 if inverse else 1) for each in rounds) for side in (1, 2)]
    print(f"| {title} | " + " | ".join(f"{value:.3g}" for value in (*figures, *ratios)) + f" | {aim} |", flush=True)


def main(commit):
    with tree_of(commit) as earlier, contextlib.ExitStack() as stack:
        work = earlier.parent
        releases = Release(earlier, work / "a"), Release(ROOT, work / "b")
        print(f"| wait, and its peer | peer | {commit} | now | ratio then | ratio now | aim |\n" + "|---" * 7 + "|")
        demos = [[release.first_demo() for release in releases] for _ in range(2)]
        print_row(f"The first demo, s; {commit}'s", [(then, then, now) for then, now in demos], "0.5 or less")

        rounds = [[releases[1].python("-c", "import numba")[0], *map(Release.verdict, releases)] for _ in range(11)]
        print_row("A linear verdict, s; importing numba", rounds, "2 or less")

        rounds, together = [], []
        for _ in range(3):
            rounds.append([bare_round_trip(work), *map(Release.lockstep_microseconds, releases)])
            if hasattr(os, "sched_setaffinity"):
                together.append([on_one_core(lambda: bare_round_trip(work)), *rounds[-1][1:]])
        print_row("A lockstep cycle, µs; a bare ZeroMQ round trip", rounds, "1.5 or less")
        if together:
            print_row("The same; a round trip held to one core", together, "none")

        servers = [stack.enter_context(server_in(release.tree, release.environment)) for release in releases]
        rounds = [[microseconds_per_step(50_000), *(ask(each, CAMPAIGN)[0] for each in servers)] for _ in range(12)]
        print_row("A campaign's cycle, µs; Basilisk's (ratio of rates)", rounds[1:], "10 or more", inverse=True)


if __name__ == "__main__":
    main(sys.argv[1])
