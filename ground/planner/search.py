"""Differential evolution with restarts, since the landscape has many basins; then a local polish."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import differential_evolution, minimize

from ground.compute.workers import Workers, give_up_if_stopped, in_order
from ground.errors import InputError
from ground.planner.problem import Candidate, Problem
from ground.planner.setting import DELTA_V, DETOUR
from telemetry_defs.records import Floats

# The penalty's weight. A light one lets a population cross an infeasible ridge; the last one must forbid a violation.
_ROAMING, STRICT = (1.0, 4.0), 60.0
_STRETCH = 5.0  # of the burns' scale near zero, where the good ones lie
_LARGEST_BURN = 4.0  # in costs of the cheapest two-burn plan
_REFINED = 4


class Genes:
    """Maps the unit cube onto designs whose times are in order and far enough apart."""

    def __init__(self, problem: Problem, burns: int, form: int, burn_scale: float) -> None:
        self.problem, self.burns, self.form = problem, burns, form
        self.zones = problem.zones(burns)
        self._scale = burn_scale * _LARGEST_BURN / math.sinh(_STRETCH)
        self._gaps = problem.spacing_s * np.arange(burns)
        self._earliest = max(problem.earliest_s, float(self._gaps[-1]))
        self._powers = 1.0 / np.arange(1, burns + 1)  # so that every ordered set of times is as likely
        self._free = int(problem.final_s > self._earliest)
        self.count = burns + self._free + 3 * (burns - 2)

    def designs(self, genes: Floats) -> Floats:
        burns, genes = self.burns, np.clip(genes, 0.0, 1.0)
        final = np.full((len(genes), 1), self.problem.final_s)
        if self._free:
            final = self._earliest + genes[:, burns : burns + 1] * (final - self._earliest)
        shares = np.cumprod((genes[:, :burns] ** self._powers)[:, ::-1], axis=1)[:, ::-1]
        vectors = self._scale * np.sinh(_STRETCH * (2.0 * genes[:, burns + self._free :] - 1.0))
        return self.problem.on_cycles(np.hstack([shares * (final - self._gaps[-1]) + self._gaps, final, vectors]))

    def of(self, design: Floats) -> Floats:
        burns, final = self.burns, design[self.burns]
        free = np.r_[design[:burns] - self._gaps, final - self._gaps[-1]].clip(1e-9)
        window = [(final - self._earliest) / (self.problem.final_s - self._earliest)] if self._free else []
        vectors = 0.5 + 0.5 * np.arcsinh(design[burns + 1 :] / self._scale) / _STRETCH
        return np.asarray(np.r_[(free[:-1] / free[1:]) ** (1.0 / self._powers), window, vectors].clip(0.0, 1.0))

    def scores(self, genes: Floats, weight: float) -> Floats:
        give_up_if_stopped()
        return self.problem.scores(self.form, self.designs(genes), self.zones, weight)

    def candidate(self, genes: Floats) -> Candidate:
        return Candidate(self.form, self.designs(genes[None])[0], float(self.scores(genes[None], STRICT)[0]))

    def evolve(self, population: Floats, generations: int, weight: float, random: np.random.Generator) -> Floats:
        """Each generation is one call of the compiled inner loop."""
        result = differential_evolution(
            lambda columns: self.scores(columns.T, weight),
            [(0.0, 1.0)] * self.count,
            strategy="randtobest1bin",
            maxiter=generations,
            init=population,
            mutation=(0.5, 0.9),
            recombination=0.9,
            tol=0.0,
            atol=2e-4,
            seed=random,
            polish=False,
            vectorized=True,
            updating="deferred",
        )
        return np.asarray(result.population)


def burn_scale(problem: Problem) -> float:
    """About the cost of the cheapest two-burn plan [m/s], errors included."""
    genes = Genes(problem, 2, DELTA_V, 1.0)
    outcomes = problem.evaluate(
        DELTA_V, genes.designs(np.random.default_rng(0).random((500, genes.count))), genes.zones[:0]
    )
    costs = outcomes["dv_3sigma"][np.isfinite(outcomes["dv_3sigma"])]
    return max(float(np.quantile(costs, 0.02)), 1e-6) if len(costs) else 1.0


def check_room(problem: Problem, burns: int) -> None:
    if (burns - 1) * problem.spacing_s > problem.final_s:
        raise InputError(f"{problem.scenario.source}: goal.time_s is too short for {burns} burns, min_spacing_s apart")


def _with_one_more_burn(problem: Problem, parent: Candidate, random: np.random.Generator) -> Floats:
    """The same nominal, with a burn of zero at some time before its last."""
    count, vectors = parent.burns, problem.outcome(parent).burns
    time = random.uniform(0.0, parent.design[count - 1])
    place = int(np.searchsorted(parent.design[:count], time))
    vectors = np.insert(vectors[:count], place, 0.0, axis=0)
    return np.asarray(np.r_[np.insert(parent.design[: count + 1], place, time), vectors[: count - 1].ravel()])


def _restart(genes: Genes, parent: Candidate | None, weight: float, seed: tuple[int, ...]) -> Candidate:
    random = np.random.default_rng(seed)
    size = min(10 * genes.count, 100)
    if parent is None:
        population = random.random((3 * size, genes.count))
        population = population[np.argsort(genes.scores(population, weight))[:size]]
    else:
        population = np.array([genes.of(_with_one_more_burn(genes.problem, parent, random)) for _ in range(size)])
        population[size // 4 :] += random.normal(scale=0.02, size=population.shape)[size // 4 :]
    population = genes.evolve(population.clip(0.0, 1.0), 70, weight, random)
    return genes.candidate(genes.evolve(population, 30, STRICT / 4.0, random)[0])


def refine(
    problem: Problem,
    candidate: Candidate,
    scale: float,
    seed: tuple[int, ...],
    spread: float = 0.01,
    generations: int = 150,
) -> Candidate:
    """Evolve a close cloud about it, which follows a curved limit better than a simplex does; then Nelder and Mead."""
    genes, random = Genes(problem, candidate.burns, candidate.form, scale), np.random.default_rng(seed)
    start = genes.of(candidate.design)
    population = start + random.normal(scale=spread, size=(min(8 * genes.count, 100), genes.count))
    population[0] = start
    best = genes.evolve(population.clip(0.0, 1.0), generations, STRICT, random)[0] if generations else start
    simplex = np.vstack([best, best + 1e-3 * np.eye(genes.count)])
    options = {"initial_simplex": simplex, "maxfev": 300, "adaptive": True, "xatol": 1e-6, "fatol": 1e-5}
    return genes.candidate(
        minimize(lambda x: genes.scores(x[None], STRICT)[0], best, method="Nelder-Mead", options=options).x
    )


def distinct(candidates: list[Candidate], span_s: float) -> list[Candidate]:
    """The first from each basin."""
    kept: list[Candidate] = []
    for candidate in candidates:
        times = candidate.design[: candidate.burns]
        alike = (other.design[: other.burns] for other in kept if other.burns == candidate.burns)
        if all(np.abs(times - other).max() > 0.02 * span_s for other in alike):
            kept.append(candidate)
    return kept


def restart_count(burns: int, effort: float) -> int:
    return math.ceil(effort * (8 if burns == 2 else 20 if burns == 3 else 12))


def search(
    problem: Problem,
    burns: int,
    parent: Candidate | None,
    seed: int,
    effort: float,
    workers: Workers,
    should_stop: Callable[[], bool],
) -> Iterator[Candidate]:
    """Yields each restart's best, and then the best few of those refined. `parent` has one burn fewer."""
    scale = burn_scale(problem)
    forms = [Genes(problem, burns, form, scale) for form in (DELTA_V, DETOUR)]
    tasks = [
        (
            forms[index % 2],
            parent if index % 4 == 0 and burns > 3 else None,
            _ROAMING[index // 2 % 2],
            (seed, burns, index),
        )
        for index in range(restart_count(burns, effort))
    ]
    found = []
    for _, candidate in in_order(workers, _restart, tasks, should_stop):
        if candidate:
            found.append(candidate)
            yield candidate
    best = distinct(sorted(found, key=lambda each: each.score), problem.final_s)[:_REFINED]
    refining = [(problem, candidate, scale, (seed, burns, index, 1)) for index, candidate in enumerate(best)]
    yield from (candidate for _, candidate in in_order(workers, refine, refining, should_stop) if candidate)
