"""Maps of two-burn plans over their times (Stastny 2022, ch. 5), and trades over the keys of a scenario."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from ground.compute.workers import Cores, Workers, give_up_if_stopped, in_order
from ground.errors import InputError
from ground.planner.map_points import by_full_lincov, by_inner_loop, disagreement, map_factor
from ground.planner.planning import PlanOptions, find_plan
from ground.planner.problem import Problem
from ground.planner.scope import in_words, lacking
from ground.scenario.load import Scenario, scenario_from_text
from ground.scenario.plan import Plan
from ground.scenario.settings import with_settings
from ground.verification.verify import verify
from telemetry_defs.records import Floats

MOST_POINTS = 2_000_000
_MOST_TRADE_POINTS = 100_000
_POINTS_IN_A_TASK, _FULL_POINTS_IN_A_TASK = 4000, 8
_USUAL_STEP_S, _FULL_ROWS = 30.0, 40
_MOST_MINIMA = 8
RESULTS = ("dv_nominal_m_s", "dv_3sigma_m_s", "final_dispersion_3sigma_m")


@dataclass(frozen=True)
class Sweep:
    """One row for each point. A value that could not be computed is NaN."""

    keys: list[str]
    columns: dict[str, Floats]  # the keys, then the results
    notes: list[str]  # for a trade: why each point is not verified
    method: str = ""  # a sentence, if the full LinCov took the inner loop's place


@dataclass(frozen=True)
class Minimum:
    coast_s: float
    transfer_s: float
    dv_nominal_m_s: float


def _mapped(
    function: Callable[..., Floats],
    problem: Problem,
    times: Floats,
    size: int,
    workers: Workers,
    should_stop: Callable[[], bool],
    progress: Callable[[float], None],
    *settings: int,
) -> Sweep:
    tasks, parts = [(problem, times[start : start + size], *settings) for start in range(0, len(times), size)], []
    for (_, part, *_), values in in_order(workers, function, tasks, should_stop):
        parts.append(np.column_stack([part, np.full((len(part), 4), math.nan) if values is None else values]))
        progress(len(parts) / len(tasks))
    names = ["coast_s", "transfer_s", *RESULTS, "meets_requirements"]
    rows = np.vstack(parts) if parts else np.zeros((0, len(names)))
    return Sweep(names[:2], dict(zip(names, rows.T, strict=True)), [])


def _grid(problem: Problem, step_s: float) -> Floats:
    count = math.floor(problem.final_s / step_s + 1e-9)
    if not 1 <= count * (count + 1) // 2 <= MOST_POINTS:
        raise InputError(
            f"--step {step_s:g} gives {count * (count + 1) // 2} points: choose one that gives 1 to {MOST_POINTS}"
        )
    coasts, ends = np.triu_indices(count + 1, 1)
    return np.asarray(np.column_stack([coasts, ends - coasts]) * step_s)


def time_map(
    problem: Problem,
    step_s: float | None,
    workers: Workers,
    should_stop: Callable[[], bool],
    progress: Callable[[float], None],
) -> Sweep:
    """By the reduced LinCov if that stands for the scenario, or else by the full one. A singular time has no values."""
    problem.check_zones(2)
    given, reason = (workers, should_stop, progress), in_words(lacks) if (lacks := lacking(problem.scenario)) else ""
    if not reason:
        sweep = _mapped(by_inner_loop, problem, _grid(problem, step_s or _USUAL_STEP_S), _POINTS_IN_A_TASK, *given)
        if should_stop() or not (
            reason := disagreement(problem, np.column_stack(list(sweep.columns.values())), workers)
        ):
            return sweep
    step_s = step_s or _USUAL_STEP_S * math.ceil(problem.final_s / _FULL_ROWS / _USUAL_STEP_S)
    times, factor = _grid(problem, step_s), map_factor(problem, step_s)
    sweep = _mapped(by_full_lincov, problem, times, _FULL_POINTS_IN_A_TASK, *given, factor)
    cycle_s = factor / problem.setting.rate_hz
    return replace(sweep, method=f"The map used the full LinCov at a cycle of {cycle_s:g} s, since {reason}")


def as_grid(sweep: Sweep, name: str) -> tuple[Floats, Floats, Floats]:
    """The values of a sweep's two keys, and one result over them."""
    (first, rows), (second, columns) = (np.unique(sweep.columns[key], return_inverse=True) for key in sweep.keys)
    grid = np.full((len(first), len(second)), math.nan)
    grid[rows, columns] = sweep.columns[name]
    return first, second, grid


def nominal_minima(scenario: Scenario, sweep: Sweep) -> list[Minimum]:
    """The map's lowest valleys of nominal delta-v, each followed off the grid to its floor. Cheapest first."""
    problem = Problem(scenario, stochastic=False)
    coasts, transfers, grid = as_grid(sweep, "dv_nominal_m_s")
    grid, step = np.nan_to_num(grid, nan=math.inf), float(transfers[0])
    lowest = np.argwhere(np.isfinite(grid) & (grid <= minimum_filter(grid, 3, mode="nearest") * (1.0 + 1e-6)))

    def cost(times: Floats) -> float:
        inside = times[0] >= 0.0 and 0.0 < times[1] <= problem.final_s - times[0]
        return float(np.nan_to_num(by_inner_loop(problem, times[None])[0, 0], nan=1e9)) if inside else 1e9

    # A transfer that costs the same whenever it starts is one valley: keep its earliest point.
    starts = {
        (j, float(f"{grid[i, j]:.5g}")): i for i, j in lowest[::-1] if np.ptp(grid[: i + 1, j]) < 1e-5 * grid[i, j]
    }
    points = [(i, j) for (j, _), i in starts.items()]
    points += [(i, j) for i, j in lowest if np.ptp(grid[: i + 1, j]) >= 1e-5 * grid[i, j]]
    found: list[Minimum] = []
    for i, j in sorted(points, key=lambda point: grid[point])[: 6 * _MOST_MINIMA]:
        start = np.array([coasts[i], transfers[j]])
        simplex = start + step * np.array([[0.0, 0.0], [0.5, -0.5], [0.0, -0.5]])
        result = minimize(cost, start, method="Nelder-Mead", options={"initial_simplex": simplex, "xatol": 0.1})
        if all(math.dist(result.x, (other.coast_s, other.transfer_s)) > 2.0 * step for other in found):
            found.append(Minimum(float(result.x[0]), float(result.x[1]), float(result.fun)))
    return sorted(found, key=lambda each: (float(f"{each.dv_nominal_m_s:.5g}"), each.coast_s))[:_MOST_MINIMA]


def parse_range(text: str) -> tuple[str, list[float]]:
    """KEY=FIRST:LAST:COUNT, or KEY=A,B,C."""
    key, _, given = text.partition("=")
    try:
        if ":" in given:
            first, last, count = given.split(":")
            values = np.linspace(float(first), float(last), min(int(count), _MOST_TRADE_POINTS + 1)).tolist()
        else:
            values = [float(value) for value in given.split(",")]
    except ValueError:
        values = []
    if not values or not all(map(math.isfinite, values)):
        raise InputError(f"--vary {text}: give KEY=FIRST:LAST:COUNT or KEY=A,B,C, with finite numbers")
    return key.strip(), [float(f"{value:.12g}") for value in values]


def _never_stop_but_give_up() -> bool:
    """A plan cut short would pass for the point's best."""
    give_up_if_stopped()
    return False


def _trade_point(
    text: str, source: str, folder: Path, plan: Plan | None, replan: PlanOptions | None
) -> tuple[list[float], str]:
    """A point that cannot be analysed is noted, and does not end the trade."""
    try:
        scenario = scenario_from_text(text, source, folder)
        if replan:
            workers = Cores(1)
            try:
                verdict = find_plan(scenario, replace(replan, linear=True), workers, _never_stop_but_give_up)
            finally:
                workers.close()
        else:
            verdict = verify(scenario, plan, linear=True)
    except InputError as error:
        return [math.nan] * 4 + [0.0], f"bad input: {error}"
    values = [getattr(verdict, key) for key in (*RESULTS, "min_safe_distance_m", "verified")]
    return values, "; ".join(verdict.failures)


def trade(
    scenario: Scenario,
    ranges: dict[str, list[float]],
    plan: Plan | None,
    replan: PlanOptions | None,
    workers: Workers,
    should_stop: Callable[[], bool],
    progress: Callable[[float], None],
) -> Sweep:
    """By the full LinCov, at every combination of the keys' values. With `replan`, each point gets its own plan."""
    count = math.prod(map(len, ranges.values()))
    if count > _MOST_TRADE_POINTS:
        raise InputError(f"--vary gives over {_MOST_TRADE_POINTS} points: give fewer")
    points = list(itertools.product(*ranges.values()))
    changes = ([f"{key}={value:.12g}" for key, value in zip(ranges, point, strict=True)] for point in points)
    fixed = (scenario.source, scenario.folder, plan, replan)
    tasks = ((with_settings(scenario.text, change, scenario.source), *fixed) for change in changes)
    rows, notes = [], []
    for point, (_, result) in zip(points, in_order(workers, _trade_point, tasks, should_stop), strict=False):
        values, note = result or ([math.nan] * 4 + [0.0], "it kept killing its workers")
        rows.append([*point, *values])
        notes.append(note)
        progress(len(rows) / count)
    if notes and all(note.startswith("bad input: ") for note in notes):
        raise InputError(notes[0].removeprefix("bad input: "))
    names = [*ranges, *RESULTS, "min_safe_distance_m", "verified"]
    return Sweep(list(ranges), dict(zip(names, np.array(rows, float).reshape(-1, len(names)).T, strict=True)), notes)
