"""Times one evaluation of the planner beside the same work in plain numpy; then plans, beside an earlier commit's.

`python benchmarks/planner.py [COMMIT]`, from a clone.
"""

import contextlib
import itertools
import math
import statistics
import subprocess
import sys
import time

import numpy as np
from against_commit import ROOT, in_tree, tree_of

N, STEP_S, SIGMAS = 0.001, 30, 4.0
EYE, TURNS = np.eye(6), 3


def coast(t):
    """Clohessy and Wiltshire's transition."""
    s, c = math.sin(N * t), math.cos(N * t)
    return np.array(
        [
            [4 - 3 * c, 0, 0, s / N, 2 * (1 - c) / N, 0],
            [6 * (s - N * t), 1, 0, 2 * (c - 1) / N, 4 * s / N - 3 * t, 0],
            [0, 0, c, 0, 0, s / N],
            [3 * N * s, 0, 0, c, 2 * s, 0],
            [6 * N * (c - 1), 0, 0, -2 * s, 4 * c - 3, 0],
            [0, 0, -N * s, 0, 0, c],
        ]
    )


def distance_of(position, covariance):
    """From the origin to the ellipsoid, by Newton's method on Stastny's eq. 8.30."""
    variances, axes = np.linalg.eigh(covariance)
    squares, offset, alpha = SIGMAS**2 * variances.clip(1e-12), axes.T @ position, 0.0
    while (size := np.linalg.norm(terms := np.sqrt(squares) * offset / (alpha + squares))) > 1 + 1e-6:
        alpha += (size - 1) * size**2 / np.sum(terms**2 / (alpha + squares))
    return alpha * np.linalg.norm(offset / (alpha + squares))


def breach_of(x, d, duration, horizon, radius):
    """Of one coast and its drift. As in the inner loop, a cheap bound spares most distances, and sets the strides."""
    now, least = 0.0, 0.0
    while True:
        phi = coast(now)
        state, spread = phi @ x, phi @ d @ phi.T
        distance = np.linalg.norm(state[:3]) - SIGMAS * math.sqrt(spread[:3, :3].trace())
        if distance < radius + least:
            distance = distance_of(state[:3], spread[:3, :3])
        least = min(least, distance - radius)
        if now >= duration + horizon:
            return -least
        leeway = max(distance - radius - least, math.sqrt(8 * (3e-4 * radius - 0.1 * least) * distance))
        speed = np.linalg.norm(state[3:]) + SIGMAS * math.sqrt(spread[3:, 3:].trace())
        pull = 3 * N**2 * (abs(state[0]) + abs(state[2]) + SIGMAS * math.sqrt(spread[0, 0])) + 2 * N * speed
        stride = 2 * leeway / (speed + math.sqrt(speed**2 + 2 * pull * leeway))
        now = min(now + min(max(stride, 1e-3 / N), 0.6 / N), duration if now < duration else duration + horizon)


def numpy_lincov(scenario):
    """The reduced LinCov of a three-burn camera plan, with its tree."""
    from fsw.astro.earth import MU, RADIUS

    world, steps, required = scenario.world, scenario.plan.steps, scenario.file.requirements
    x, p = world.start.relative_ric.copy(), np.diag(np.r_[world.start.position_sigma, world.start.velocity_sigma] ** 2)
    d, now, delta_v, breach = p, 0.0, 0.0, 0.0
    limb = math.asin(RADIUS / (MU / N**2) ** (1 / 3)) + world.camera.limb_exclusion
    for before, step in itertools.pairwise(steps[:4]):
        breach += breach_of(x, d, before.duration_s, required.drift_horizon_s, required.keep_out_radius_m)
        end, whole = now + before.duration_s, coast(before.duration_s)
        for later in sorted({*range((int(now) // STEP_S + 1) * STEP_S, int(end), STEP_S), end}):
            phi, now = coast(later - now), later
            x, p = phi @ x, phi @ p @ phi.T
            sight, sun = -x[:3] / np.linalg.norm(x[:3]), np.array([math.sin(N * now), math.cos(N * now), 0.0])
            if (
                now % STEP_S == 0
                and math.acos(sight @ sun) > world.camera.sun_exclusion
                and math.acos(-sight[0]) > limb
            ):
                h = np.array([[sight[1], -sight[0], 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]]) / np.linalg.norm(x[:3])
                p = p - p @ h.T @ np.linalg.solve(h @ p @ h.T + world.camera.noise**2 * np.eye(2), h @ p)
        if step.do == "waypoint":
            reach = np.linalg.inv(coast(step.duration_s)[:3, 3:])
            guidance, wanted = -reach @ coast(step.duration_s)[:3], reach @ step.position_m
        else:
            guidance, wanted = -EYE[3:], step.velocity_m_s
        burn, known, pushed = wanted + guidance @ x, whole @ d @ whole.T - p, EYE + EYE[:, 3:] @ guidance
        added = EYE[:, 3:] @ EYE[3:] * world.thrusters.proportional_noise**2 * (burn @ burn)
        delta_v += np.linalg.norm(burn) + 3 * math.sqrt(np.trace(guidance @ known @ guidance.T) + added.trace())
        x, p = x + EYE[:, 3:] @ burn, p + added
        d = pushed @ known @ pushed.T + p
    breach += breach_of(x, d, steps[4].duration_s, 0.0, required.keep_out_radius_m)
    phi = coast(steps[4].duration_s)
    return delta_v, 3 * math.sqrt(np.linalg.eigvalsh((phi @ d @ phi.T)[:3, :3])[-1]), breach


def seconds(job):
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def inner_loop():
    from ground.planner.problem import Problem
    from ground.planner.setting import WAYPOINT
    from ground.scenario.load import load_scenario

    scenario = load_scenario("resize-safe")
    problem, steps = Problem(scenario), scenario.plan.steps
    design = np.r_[np.cumsum([step.duration_s for step in steps[:3]]), problem.final_s, steps[1].position_m]
    designs = np.tile(design, (1000, 1))
    found = problem.evaluate(WAYPOINT, designs)[0]
    rounds = [
        (seconds(lambda: numpy_lincov(scenario))[0], seconds(lambda: problem.evaluate(WAYPOINT, designs))[0] / 1000)
        for _ in range(9)
    ]
    peer, ours = map(statistics.median, zip(*rounds, strict=True))
    print("resize-safe's published plan  microseconds  delta-v  dispersion  breach")
    print("the same work in numpy {:19.0f}{:9.4f}{:12.3f}{:8.2f}".format(peer * 1e6, *numpy_lincov(scenario)))
    results = found.dv_3sigma, found.dispersion, found.breach[0]
    print("the planner's inner loop {:17.0f}{:9.4f}{:12.3f}{:8.2f}".format(ours * 1e6, *results))
    print(f"ratio {peer / ours:.0f}\n")


def serve():
    """For each line, plan or map a scenario on two cores. It uses only names that every release has."""
    from ground.operations.compiling import EVERYTHING, PLANNER, ensure_compiled
    from ground.operations.workers import Cores

    from ground.planner.planning import PlanOptions, find_plan
    from ground.planner.problem import Problem
    from ground.planner.sweeps import time_map
    from ground.scenario.load import load_scenario

    with contextlib.suppress(ImportError):  # a verdict's flights are flown each time, and not taken from the cache
        from ground.verification.witness.testimony import Memory

        Memory.recall = lambda self: None
    ensure_compiled(EVERYTHING + PLANNER)
    with contextlib.closing(Cores(2)) as workers:
        find_plan(load_scenario("resize-lidar"), PlanOptions(effort=0.1), workers)  # loads the kernels
        print(flush=True)
        for line in sys.stdin:
            seed, name, *settings = line.split()
            scenario, began = load_scenario(name, settings), time.perf_counter()
            if seed == "map":
                time_map(Problem(scenario), 30.0, workers, lambda: False, lambda _: None)
                print(time.perf_counter() - began, flush=True)
            else:
                verdict = find_plan(scenario, PlanOptions(int(seed)), workers)
                print(time.perf_counter() - began, f"{verdict.dv_3sigma_m_s:.4g}", verdict.verified, flush=True)


def beside(commit):
    with tree_of(commit) as earlier, contextlib.ExitStack() as stack:
        pipes, servers = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}, []
        for tree in (earlier, ROOT):
            command = [sys.executable, __file__, "--serve"]
            servers.append(stack.enter_context(subprocess.Popen(command, env=in_tree(tree), **pipes)))
            servers[-1].stdout.readline()

        def row(title, *turns):
            answers = []
            for lines in turns:
                for server, line in zip(servers, lines, strict=True):
                    print(line, file=server.stdin, flush=True)
                    answers.append(server.stdout.readline().split())
            then, now = (np.array([float(each[0]) for each in answers[side::2]]) for side in (0, 1))
            figures = f"{np.median(then):7.1f}{np.median(now):7.1f}{np.median(now / then):7.2f}"
            print(f"{title:42}{figures}  {' '.join(answers[-2][1:])}; {' '.join(answers[-1][1:])}", flush=True)

        print(f"{'seconds on two cores':42}{'then':>7}{'now':>7}{'ratio':>7}  m/s and verified")
        for name in ("resize-safe", "coelliptic-safe"):
            row(name, *([f"{seed} {name}"] * 2 for seed in range(TURNS)))
        row("the map of resize-lidar", ["map resize-lidar"] * 2)
        row("a cislunar schedule then, iss-mission now", ["0 nrho-rendezvous sensors.opnav.cameras=1", "0 iss-mission"])


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        inner_loop()
        beside(*sys.argv[1:] or ["0d69e9b"])
