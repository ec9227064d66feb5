"""Differential evolution with restarts, since the landscape has many basins; then the best are refined."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

from ground.compute.workers import Workers, give_up_if_stopped, in_order
from ground.errors import InputError
from ground.planner.evolution import Populations, Scorer, evolved
from ground.planner.problem import STRICT, Candidate, Problem
from ground.planner.setting import DELTA_V, DETOUR
from telemetry_defs.records import Floats

# The penalty's weight at first. A light one lets a population cross an infeasible ridge.
_ROAMING = (1.0, 4.0, 10.0)
_STRETCH = 5.0  # of the burns' scale near zero, where the good ones lie
_LARGEST_BURN = 4.0  # in costs of the cheapest two-burn plan
_MEMBERS, _LEAST_MEMBERS, _MOST_MEMBERS = 5, 15, 60  # of a population: for each gene, and in all
_SAMPLED = 6  # random designs for each first member
_SAMPLED_OF_TWO = 20  # two burns have few genes, and basins so narrow that a rough inner loop hides them
_SHARPER = 4.0  # than the rough inner loop
_IN_A_WAVE, _REMEMBERED = 12, 200  # restarts. Two burns take one wave
_BASIN = 0.05  # of the final time: plans whose burn times differ by less lie in one basin
_FOUND_ENOUGH, _SHUNNED = 3, 10.0  # once a basin has been found so often, it costs later restarts this much score
_ROAMING_GENERATIONS, _STRICT_GENERATIONS = 38, 12
_REFINED, _POLISHED = 4, 2  # basins, on the rough inner loop and then on the fine one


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
        self.members = min(max(_MEMBERS * self.count, _LEAST_MEMBERS), _MOST_MEMBERS)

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

    def starts(self, numbers: list[int], size: int, random: np.random.Generator) -> Floats:
        """For the restarts of those numbers. Good plans often end with a burn or stay in a plane, so some start so."""
        points, kinds = random.random((len(numbers), size, self.count)), np.array(numbers)
        points[kinds % 5 % 2 == 1, :, self.burns - 1] **= 0.02
        flat = kinds % 3 < 2, slice(None), slice(self.burns + self._free + 2, None, 3)
        points[flat] = random.normal(0.5, 0.02, points[flat].shape)
        return points

    def scores(self, genes: Floats, weight: float, to_beat: Floats | None = None) -> Floats:
        give_up_if_stopped()
        return self.problem.scores(self.form, self.designs(genes), self.zones, weight, to_beat)

    def scorer(self, weight: float) -> Scorer:
        return lambda genes, to_beat: self.scores(genes, weight, to_beat)

    def candidate(self, genes: Floats) -> Candidate:
        return Candidate(self.form, self.designs(genes[None])[0], float(self.scores(genes[None], STRICT)[0]))

    def evolve(self, population: Floats, generations: int, weight: float, random: np.random.Generator) -> Floats:
        """The best comes first."""
        score = self.scorer(weight)
        found = evolved(Populations.of(population[None], score), score, generations, random)
        return np.asarray(found.fittest(len(population)).points[0])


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


def _restarts(
    genes: Genes, parent: Candidate | None, weight: float, numbers: list[int], known: Floats, seed: tuple[int, ...]
) -> list[Candidate]:
    """The best of each. They first keep away from the `known` burn times, since a wide basin would draw them all."""
    random, size, count = np.random.default_rng(seed), genes.members, len(numbers)

    def score(points: Floats, to_beat: Floats | None) -> Floats:
        gaps = np.abs(genes.designs(points)[:, None, : genes.burns] - known).max(axis=2)
        is_known = (gaps < _BASIN * genes.problem.final_s).any(axis=1)
        return np.asarray(genes.scores(points, weight, to_beat) + _SHUNNED * is_known)

    if parent is None:
        sampled = (_SAMPLED_OF_TWO if genes.burns == 2 else _SAMPLED) * size
        found = Populations.of(genes.starts(numbers, sampled, random), score).fittest(size)
    else:
        heirs = [genes.of(_with_one_more_burn(genes.problem, parent, random)) for _ in range(count * size)]
        points = np.reshape(heirs, (count, size, -1))
        points[:, size // 4 :] += random.normal(scale=0.02, size=points.shape)[:, size // 4 :]
        found = Populations.of(points, score)
    points, strict = evolved(found, score, _ROAMING_GENERATIONS, random).points, genes.scorer(STRICT / 4.0)
    return list(
        map(genes.candidate, evolved(Populations.of(points, strict), strict, _STRICT_GENERATIONS, random).leaders)
    )


def refine(
    problem: Problem,
    candidate: Candidate,
    scale: float,
    seed: tuple[int, ...],
    spread: float = 0.01,
    generations: int = 150,
) -> Candidate:
    """Evolve a close cloud about it. Each reading gained or lost is a step in the cost, which misleads a gradient.

    With no generations, Nelder and Mead's simplex polishes it instead.
    """
    genes, random = Genes(problem, candidate.burns, candidate.form, scale), np.random.default_rng(seed)
    start = genes.of(candidate.design)
    if not generations:
        simplex = np.vstack([start, start + 1e-3 * np.eye(genes.count)])
        options = {"initial_simplex": simplex, "maxfev": 300, "adaptive": True, "xatol": 1e-6, "fatol": 1e-5}
        polished = minimize(lambda x: genes.scores(x[None], STRICT)[0], start, method="Nelder-Mead", options=options)
        return genes.candidate(polished.x)
    population = start + random.normal(scale=spread, size=(genes.members, genes.count))
    population[0] = start
    return genes.candidate(genes.evolve(population, generations, STRICT, random)[0])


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
    return math.ceil(effort * (36 if burns == 3 else 20 if burns == 2 else 12))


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
    rough, finer_than_rough = (problem, problem) if burns == 2 else (problem.rough(), problem.rough(_SHARPER))
    scale = burn_scale(rough)
    forms = [Genes(rough, burns, form, scale) for form in (DELTA_V, DETOUR)]
    numbers, found = np.arange(restart_count(burns, effort)), list[Candidate]()
    for wave, in_wave in enumerate(np.array_split(numbers, 1 if burns == 2 else math.ceil(len(numbers) / _IN_A_WAVE))):
        times = np.reshape([each.design[:burns] for each in found[-_REMEMBERED:]], (-1, burns))
        alike = np.abs(times[:, None] - times).max(axis=2, initial=0.0) < _BASIN * problem.final_s
        known, tasks = times[alike.sum(axis=1) >= _FOUND_ENOUGH], []
        for index, share in enumerate(np.array_split(in_wave, min(4, len(in_wave)))):
            heir, weight = (
                parent if index == wave % 4 and burns > 3 else None,
                _ROAMING[(index // 2 + wave) % len(_ROAMING)],
            )
            tasks.append(
                (
                    forms[index % 2],
                    heir,
                    weight,
                    share.tolist(),
                    known[:0] if heir else known,
                    (seed, burns, wave, index),
                )
            )
        for _, candidates in in_order(workers, _restarts, tasks, should_stop):
            found += candidates or []
            yield from map(problem.scored, candidates or ())
    for finer, kept, generations in ((finer_than_rough, _REFINED, 50), (problem, _POLISHED, 26)):
        best = distinct(sorted(found, key=lambda each: each.score), problem.final_s)[:kept]
        refining = [
            (finer, each, scale, (seed, burns, index, kept), 0.01, generations) for index, each in enumerate(best)
        ]
        found = [candidate for _, candidate in in_order(workers, refine, refining, should_stop) if candidate]
        yield from map(problem.scored, found)
