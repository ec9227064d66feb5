"""Times one LinCov from injection to rendezvous, and both optimisations. With `trade`, prints the twelve cases."""

import contextlib
import statistics
import sys
import time
import timeit

import numpy as np

from ground.compute.workers import Cores
from ground.design.draft import Design, drafted
from ground.design.requests import asked, worked_out
from ground.planner.planning import PlanOptions, find_plan
from ground.planner.schedule import ScheduleProblem
from ground.scenario.load import load_scenario
from ground.verification.verify import verify

RANGING = {"period_s": 60, "range_noise_m": 30, "rate_noise_m_s": 0.03, "range_bias_m": 30, "max_range_m": 400e3}
SUITES = {"None": {"camera": None}, "Bearings": {}, "Bearings, range and range rate": {"ranging": RANGING}}


def spreads(verdict):
    """3 sigma, in m/s: of all the burns, and of those after the trim."""
    each = [step.dv_3sigma_m_s - step.dv_nominal_m_s for step in verdict.steps]
    return sum(each), sum(each[2:])


def trade():
    print("| relative sensors | 1: direct | 2: direct | 3: observable | 4: observable |\n" + "|---" * 5 + "|")
    requests = [asked(load_scenario("nrho-rendezvous"), "translunar", {"profile": n}) for n in range(1, 5)]
    profiles = [drafted(request, worked_out(request, "translunar")) for request in requests]
    for name, sensors in SUITES.items():
        verdicts = [
            verify(drafted(each, Design("translunar", {}, {"sensors": sensors})), linear=True) for each in profiles
        ]
        cells = [f"{v.final_dispersion_3sigma_m / 1e3:.2f} km, {spreads(v)[1]:.1f} m/s" for v in verdicts]
        marked = [cell if v.verified else f"*{cell}*" for cell, v in zip(cells, verdicts, strict=True)]
        print(f"| {name} |", " | ".join(marked), "|")
    print("Nominal delta-v, m/s:", *(f"{verdict.dv_nominal_m_s:.1f}" for verdict in verdicts))


def numpy_lincov(size, cycles):
    """Only the propagation of a covariance that large, once for each cycle."""
    covariance, mapping = np.eye(size), np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    for _ in range(cycles):
        covariance = mapping @ covariance @ mapping.T


def describe(title, verdict, seconds):
    whole, later = spreads(verdict)
    figures = f"{verdict.final_dispersion_3sigma_m:.0f} m; {whole:.1f} m/s, {later:.1f} after the trim"
    print(f"{title}: {figures}; {'verified' if verdict.verified else 'NOT verified'}; {seconds:.3g} s", flush=True)
    hours = (f"{step.end_time_s / 3600:g}" for step in verdict.steps)
    print("  burns, h:", *(f"{h} ({step.track})" for h, step in zip(hours, verdict.plan.steps[:-1], strict=False)))


def main():
    scenario = load_scenario("nrho-rendezvous")
    baseline, problem = verify(scenario, linear=True), ScheduleProblem(scenario)
    jobs = {
        "Dense propagation alone, in numpy": lambda: numpy_lincov(len(baseline.analysis.covariance), 8641),
        "The whole LinCov": lambda: verify(scenario, linear=True),
        "The planner's inner loop": lambda: problem.outcome(problem.first),
    }
    times = [statistics.median(timeit.repeat(job, number=1, repeat=5)) for job in jobs.values()]
    for title, seconds in zip(jobs, times, strict=True):
        print(f"{title}: {seconds:.3f} s, ratio {seconds / times[0]:.2f}")
    describe("Baseline, two cameras", baseline, times[1])
    one, budget = "sensors.opnav.cameras=1", f"requirements.dv_dispersion_3sigma_m_s={spreads(baseline)[0]}"
    for number, settings in enumerate(([one], [one, budget]), 1):
        began, options = time.perf_counter(), PlanOptions(least_dispersion=number == 2, linear=True)
        with contextlib.closing(Cores(2)) as workers:
            verdict = find_plan(load_scenario("nrho-rendezvous", settings), options, workers)
        describe(f"Problem {number}, one camera", verdict, time.perf_counter() - began)


if __name__ == "__main__":
    trade() if sys.argv[1:] == ["trade"] else main()
