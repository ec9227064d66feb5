"""Times the Monte Carlo cycle beside that of an earlier commit, in turns.

`python benchmarks/against_commit.py COMMIT [SCENARIO ...]`, from a clone. It uses only names that both have.
"""

import contextlib
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
import timeit
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COAST = "truth's coast"
SCENARIOS = (
    COAST,
    "iss-approach fsw.rate_hz=1",
    "iss-approach",
    "resize-camera",
    "elliptic-approach",
    "nrho-rendezvous",
    "two-triggers",
)
ROUNDS = 11


def coast_microseconds():
    """Of one step of the default truth, for both vehicles under J2 to J4 and drag."""
    from fsw.astro.vectors import motion
    from ground.scenario.load import load_scenario
    from sim.dynamics.translation import Pair, coast

    world = load_scenario("iss-approach").world
    pair = Pair(motion(world.start.target_gcrf), motion(world.start.relative_ric))
    return min(timeit.repeat(lambda: coast(world, pair, 40_000.0), number=1, repeat=5)) / 20_000 * 1e6


def serve():
    """For each line that names a scenario and its settings, fly a batch, and print µs a cycle and the states."""
    from ground.montecarlo.flights import fly_batch  # the name that every release has

    from fsw.cycle import initial_state
    from ground.montecarlo.campaign import Campaign
    from ground.scenario.load import load_scenario
    from ground.verification.verify import verify

    jobs = {}
    for line in sys.stdin:
        if line.strip() == COAST:
            print(coast_microseconds(), 0, flush=True)
            continue
        if line not in jobs:
            source, *settings = line.split()
            verdict = verify(scenario := load_scenario(source, settings))
            campaign = Campaign(scenario, verdict.plan, verdict.analysis, 2, 0)
            job, runs = campaign._job, range(campaign._batch_runs)
            jobs[line] = job, runs, initial_state(scenario.flight).estimate.state_count
        job, runs, states = jobs[line]
        began = time.perf_counter()
        cycles = fly_batch(job, runs).runs["cycles"].sum()
        print(1e6 * (time.perf_counter() - began) / cycles, states, flush=True)


@contextlib.contextmanager
def tree_of(commit):
    with tempfile.TemporaryDirectory() as temporary:
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(["git", "archive", commit], cwd=ROOT))) as archive:
            archive.extractall(Path(temporary) / "then", filter="data")
        yield Path(temporary) / "then"


def in_tree(tree):
    return os.environ | {"PYTHONPATH": str(tree)}


def server_in(tree, environment=None):
    """A process that `ask` can ask."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-P", __file__], env=environment or in_tree(tree), **pipes)


def print_row(title, pairs, note=""):
    then, now = map(statistics.median, zip(*pairs, strict=True))
    print(f"{title:34}{then:8.2f}{now:8.2f}{statistics.median(b / a for a, b in pairs):8.2f}  {note}", flush=True)


def ask(server, line):
    print(line, file=server.stdin, flush=True)
    microseconds, states = server.stdout.readline().split()
    return float(microseconds), states


def main(commit, *scenarios):
    with tree_of(commit) as earlier, contextlib.ExitStack() as stack:
        print(f"{'medians':34}{'then':>8}{'now':>8}{'ratio':>8}")
        servers = [stack.enter_context(server_in(tree)) for tree in (earlier, ROOT)]
        for line in scenarios or SCENARIOS:
            answers = [[ask(server, line) for server in servers] for _ in range(ROUNDS)]
            states = " and ".join(states for _, states in answers[0])
            print_row(f"{line[-28:]}, µs", [[each[0] for each in pair] for pair in answers], f"{states} states")


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] else serve()
