"""Times one evaluation of the planner, safety tree included, beside a plain numpy LinCov; then a plan and a map."""

import contextlib
import math
import statistics
import time

import numpy as np
from scipy.linalg import block_diag, expm

from fsw.astro.earth import MU, RADIUS
from ground.compute.workers import Cores
from ground.planner.planning import PlanOptions, find_plan
from ground.planner.problem import Problem
from ground.planner.setting import WAYPOINT
from ground.planner.sweeps import time_map
from ground.scenario.load import load_scenario

N, STEP_S = 0.001, 30
EYE, NOTHING = np.eye(6), np.zeros((6, 6))
HILL = np.zeros((6, 6))
HILL[:3, 3:], HILL[3, 0], HILL[3, 4], HILL[4, 3], HILL[5, 2] = np.eye(3), 3 * N**2, 2 * N, -2 * N, -(N**2)


def distance_of(position, covariance, sigmas=4.0):
    """From the origin to the ellipsoid, by Newton's method on Stastny's eq. 8.30."""
    variances, axes = np.linalg.eigh(covariance)
    squares, offset, alpha = sigmas**2 * variances.clip(1e-12), axes.T @ position, 0.0
    while (size := np.linalg.norm(terms := np.sqrt(squares) * offset / (alpha + squares))) > 1 + 1e-6:
        alpha += (size - 1) * size**2 / np.sum(terms**2 / (alpha + squares))
    return alpha * np.linalg.norm(offset / (alpha + squares))


def numpy_lincov(scenario):
    """The 12 x 12 LinCov of a three-burn camera plan, with its tree, as the dissertation steps it."""
    world, steps, horizon = scenario.world, scenario.plan.steps, scenario.file.requirements.drift_horizon_s
    times = np.cumsum([step.duration_s for step in steps[:3]]).tolist()
    x, p = world.start.relative_ric.copy(), np.diag(np.r_[world.start.position_sigma, world.start.velocity_sigma] ** 2)
    c, now, delta_v, nearest, coasts = block_diag(p, NOTHING), 0.0, 0.0, math.inf, {}
    limb = math.asin(RADIUS / (MU / N**2) ** (1 / 3)) + world.camera.limb_exclusion

    def coast(duration):
        return coasts[duration] if duration in coasts else coasts.setdefault(duration, expm(HILL * duration))

    for later in sorted({*range(STEP_S, int(scenario.file.goal.time_s), STEP_S), *times, scenario.file.goal.time_s}):
        phi, now = coast(later - now), later
        both = np.kron(np.eye(2), phi)
        x, p, c = phi @ x, phi @ p @ phi.T, both @ c @ both.T
        nearest = min(nearest, distance_of(x[:3], c[:3, :3]))
        sight, sun = -x[:3] / np.linalg.norm(x[:3]), np.array([math.sin(N * now), math.cos(N * now), 0.0])
        if now % STEP_S == 0 and math.acos(sight @ sun) > world.camera.sun_exclusion and math.acos(-sight[0]) > limb:
            h = np.array([[sight[1], -sight[0], 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]]) / np.linalg.norm(x[:3])
            noise = world.camera.noise**2 * np.eye(2)
            gain = np.linalg.solve(h @ p @ h.T + noise, h @ p).T
            update, added = np.block([[EYE, NOTHING], [gain @ h, EYE - gain @ h]]), gain @ noise @ gain.T
            p, c = update[6:, 6:] @ p @ update[6:, 6:].T + added, update @ c @ update.T
            c[6:, 6:] += added
        if now in times:
            drift, spread = x, c[:6, :6]
            for _ in range(int(horizon // STEP_S)):
                drift, spread = coast(STEP_S) @ drift, coast(STEP_S) @ spread @ coast(STEP_S).T
                nearest = min(nearest, distance_of(drift[:3], spread[:3, :3]))
            step = steps[times.index(now) + 1]
            if step.do == "waypoint":
                reach = np.linalg.inv(coast(step.duration_s)[:3, 3:])
                guidance, wanted = -reach @ coast(step.duration_s)[:3], reach @ step.position_m
            else:
                guidance, wanted = -EYE[3:], step.velocity_m_s
            burn = wanted + guidance @ x
            added, pushed = (
                EYE[:, 3:] @ EYE[3:] * world.thrusters.proportional_noise**2 * (burn @ burn),
                EYE[:, 3:] @ guidance,
            )
            delta_v += np.linalg.norm(burn) + 3 * math.sqrt(
                np.trace(guidance @ c[6:, 6:] @ guidance.T) + np.trace(added)
            )
            correct = np.block([[EYE, pushed], [NOTHING, EYE + pushed]])
            x, p, c = x + EYE[:, 3:] @ burn, p + added, correct @ c @ correct.T + block_diag(added, NOTHING)
    return delta_v, 3 * math.sqrt(np.linalg.eigvalsh(c[:3, :3])[-1]), nearest


def seconds(job):
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def main():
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
    print("resize-safe's published plan  microseconds  delta-v  dispersion  safe distance")
    print("plain numpy 12 x 12 {:22.0f}{:9.4f}{:12.3f}{:15.1f}".format(peer * 1e6, *numpy_lincov(scenario)))
    results = found.dv_3sigma, found.dispersion, problem.sphere_radius - found.breach[0]
    print("the planner's inner loop {:17.0f}{:9.4f}{:12.3f}{:15.1f}".format(ours * 1e6, *results))
    print(f"ratio {peer / ours:.0f}; the aim is 100 or more\n\nseconds on two cores; the aim is 20 or less")
    with contextlib.closing(Cores(2)) as workers:
        find_plan(load_scenario("resize-lidar"), PlanOptions(effort=0.1), workers)  # loads the kernels
        for name in ("resize-safe", "coelliptic-safe"):
            elapsed, verdict = seconds(
                lambda name=name: find_plan(load_scenario(name), PlanOptions(linear=True), workers)
            )
            print(f"{elapsed:5.1f}  plan {name}: {verdict.dv_3sigma_m_s:.4f} m/s, verified: {verdict.verified}")
        elapsed, sweep = seconds(
            lambda: time_map(Problem(load_scenario("resize-lidar")), 30.0, workers, lambda: False, lambda _: None)
        )
        print(f"{elapsed:5.1f}  map of resize-lidar: {len(sweep.columns['coast_s'])} points")


if __name__ == "__main__":
    main()
