"""The genetic algorithm of Stastny (2022), sections 6.1 and 9.1, for comparison.

Its variables are whole seconds and whole metres of waypoint, and its penalties are steps.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ground.compute.workers import Workers, in_order
from ground.errors import InputError
from ground.planner.problem import STRICT, Candidate, Problem
from ground.planner.search import burn_scale, refine
from ground.planner.setting import WAYPOINT
from telemetry_defs.records import Floats

GENERATIONS = 300
_POPULATION = 200
_PENALTY = 100.0  # m/s
_BOX = 3.0  # the side of the waypoints' cube, over the largest coordinate of the start or the goal


def _fitness(problem: Problem, designs: Floats) -> Floats:
    """Eq. 9.1-9.2. A burn over its limit, or at a singular time, is penalised as a dispersion is."""
    outcomes = problem.evaluate(WAYPOINT, designs)
    fitness = problem.costs(outcomes) + _PENALTY * outcomes["broken_samples"]
    for key, limit in problem.limits.items():
        fitness += np.where(outcomes[key] > limit, _PENALTY * outcomes[key] / limit, 0.0)
    return np.where(np.isfinite(fitness), fitness, 1e12)


def genetic_algorithm(low: Floats, high: Floats, population: int, generations: int, seed: int) -> Any:
    """pymoo's, ready to be asked and told."""
    try:
        from pymoo.algorithms.soo.nonconvex.ga import GA
        from pymoo.core.problem import Problem as Space
        from pymoo.operators.crossover.sbx import SBX
        from pymoo.operators.mutation.pm import PM
    except ImportError:
        raise InputError("--search ga needs pymoo: install proxops with its extra, as in pip install '.[ga]'") from None

    algorithm: Any = GA(pop_size=population, crossover=SBX(eta=5), mutation=PM(eta=10), eliminate_duplicates=False)
    space = Space(n_var=len(low), n_obj=1, xl=low, xu=np.maximum(high, low + 1e-6))
    algorithm.setup(space, termination=("n_gen", generations), seed=seed % 2**32)
    return algorithm


def genetic_search(
    problem: Problem, burns: int, seed: int, effort: float, workers: Workers, should_stop: Callable[[], bool]
) -> Iterator[Candidate]:
    """Yields each generation's best, and then the last of those polished."""
    start = problem.scenario.orbits.relative_ric.position
    reach = 0.5 * _BOX * max(map(abs, [*start, *problem.setting.goal[:3]]))
    low = np.r_[0.0, [problem.spacing_s] * (burns - 1), problem.earliest_s, [-reach] * (3 * burns - 6)]
    high = np.r_[[problem.final_s] * (burns + 1), [reach] * (3 * burns - 6)]

    def designs_of(genes: Floats) -> Floats:
        """Legs that overrun the final time are shrunk to fit (eq. 6.8)."""
        designs = np.clip(np.round(genes), low, high)
        legs, room = designs[:, :burns] - low[:burns], designs[:, burns : burns + 1] - low[:burns].sum()
        legs *= np.minimum(room.clip(0.0) / legs.sum(axis=1, keepdims=True).clip(1e-9), 1.0)
        designs[:, :burns] = np.cumsum(legs + low[:burns], axis=1)
        designs[:, burns] = np.maximum(designs[:, burns], designs[:, burns - 1])
        return problem.on_cycles(designs)

    algorithm = genetic_algorithm(low, high, _POPULATION, max(round(effort * GENERATIONS), 1), seed)
    best, zones = None, problem.zones(burns)
    while algorithm.has_next():
        population = algorithm.ask()
        shares = [(problem, part) for part in np.array_split(designs_of(population.get("X")), workers.count())]
        fitness = [part for _, part in in_order(workers, _fitness, shares, should_stop) if part is not None]
        if len(fitness) < len(shares):
            return
        population.set("F", np.concatenate(fitness)[:, None])
        algorithm.tell(infills=population)
        design = designs_of(algorithm.opt.get("X"))[:1]
        best = Candidate(WAYPOINT, design[0], float(problem.scores(WAYPOINT, design, zones, STRICT)[0]))
        yield problem.as_burns(best)
    if best:
        yield refine(problem, problem.as_burns(best), burn_scale(problem), (seed,), generations=0)
