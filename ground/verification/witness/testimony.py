"""All that a verdict takes from its flights, and the cache that keeps it after a long check."""

import contextlib
import math
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from fsw.kernels.cache import cache_folder
from ground.flights.burns import MOST_FLIGHTS
from ground.flights.samples import DELAY, NEES, Samples
from ground.flights.tally import ABORTED, COLLISION, FAILED
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from ground.verification.witness.comparison import end_figures, mean_offsets, shared_moments, step_burns, with_final
from ground.verification.witness.spreads import GAUSSIAN_KURTOSIS, covariances, means_of, spreads_of, spreads_of_numbers
from telemetry_defs.records import Floats, as_dict, digest

BOUND = 1.645  # standard errors: a figure of the flights is its upper bound at 95 % confidence
# The root of the kurtosis over 3 is about how much further out than a Gaussian's the 3 sigma quantile lies.
_KURTOSIS_BY_CHANCE, _HEAVIEST_TAIL = 0.5, 3.0
AFTER_BURN_S = 1e-5  # added to the time of a state that follows its cycle's burn
_MOST_KEPT = 200


@dataclass(frozen=True)
class Flown:
    """The flights' figures, at their bounds."""

    sigmas: Floats  # position, velocity, navigation error and attitude: at each step's end, and at the flight's
    offsets: Floats  # of the mean position, at the same places
    burn_ratios: Floats  # of each step's delta-v spread to LinCov's
    total_delta_v: Floats  # its mean plus 3 sigma
    delays: Floats  # the sigma of each step's end in time
    kurtosis: Floats  # the largest of any of them
    error: Floats  # the largest standard error of a position's

    # Along the plan, in the order of time.
    times: Floats
    means: Floats
    covariances: Floats  # widened for heavy tails, so that the ellipsoid holds as many flights as a Gaussian's
    predicted: Floats
    # See vehicle.py.
    contact: Floats = field(default_factory=lambda: np.zeros(0))
    propellant: Floats = field(default_factory=lambda: np.zeros(()))


@dataclass(frozen=True)
class Testimony:
    flights: int  # twins too
    counted: int  # the real ones
    reason: str = ""
    tube: list[list[float]] = field(default_factory=list)
    chances: dict[str, float] = field(default_factory=dict)  # of the monitors' tripping
    tripped: dict[str, list[int]] = field(default_factory=dict)
    lost: list[int] = field(default_factory=list)  # runs in which a number was not finite
    intruders: list[int] = field(default_factory=list)  # runs that broke a zone's rule, or hit something
    nees: float = math.nan
    lost_after_s: float = 0.0  # the first of those lost
    flown: Flown | None = None  # None if LinCov stands
    retreats: list[Any] = field(default_factory=list)  # the values of each Retreat


def flown_figures(analysis: Analysis, samples: Samples, added: Floats, bound: float = BOUND) -> Flown:
    """`added` are variances of position and of velocity, for flights too rare to be among these."""
    figures = end_figures(analysis, samples)
    spreads = [spreads_of(each.values, each.predicted) for each in figures]
    ratios, error = step_burns(analysis, samples)
    totals, delays = samples.runs["delta_v"], spreads_of_numbers(samples.ends[:, :, DELAY])

    shared, (ends, predicted) = shared_moments(analysis, samples), with_final(analysis, samples)
    moments = np.concatenate([analysis.moments[shared], predicted], dtype=predicted.dtype)
    moments["time"] += AFTER_BURN_S * np.r_[np.ones(shared.sum()), np.zeros(len(predicted) - 1), 1.0]
    order = np.argsort(moments["time"], kind="stable")
    states, moments = np.concatenate([samples.moments[:, shared], ends], axis=1)[:, order, :6], moments[order]
    along = spreads_of_numbers(states.reshape(len(states), -1))
    tails = np.clip((along.kurtosis - _KURTOSIS_BY_CHANCE) / GAUSSIAN_KURTOSIS, 1.0, _HEAVIEST_TAIL**2)
    factors = (np.sqrt(tails) * np.exp(bound * np.minimum(along.error, 0.1))).reshape(-1, 6)
    sigmas = np.array([each.sigma * np.exp(bound * each.error) for each in spreads])
    return Flown(
        sigmas=np.sqrt(sigmas**2 + np.vstack([added, 0.0 * added])),
        offsets=mean_offsets(figures[0].values),
        burn_ratios=ratios * math.exp(bound * error),
        total_delta_v=np.array(totals.mean() + 3.0 * totals.std(ddof=1) * math.exp(bound * error)),
        delays=delays.sigma * np.exp(bound * delays.error),
        kurtosis=np.array(max(each.kurtosis.max() for each in spreads)),
        error=np.array(spreads[0].error.max()),
        times=moments["time"],
        means=means_of(states),
        covariances=covariances(states) * factors[:, :, None] * factors[:, None, :],
        predicted=moments["dispersion"],
    )


def mishaps(scenario: Scenario, samples: Samples) -> tuple[list[int], list[int]]:
    """The runs that were lost, and those that intruded."""
    runs = samples.runs
    intrudes = (runs["outcome"] == COLLISION) | (runs["broken_zone"] > 0)
    intrudes |= runs["outside_range"] < scenario.file.sphere_radius_m
    is_lost = np.isin(runs["outcome"], (FAILED, ABORTED)) & ~runs["retreated"]
    return runs["run"][is_lost].tolist(), runs["run"][intrudes].tolist()


def mean_nees(samples: Samples) -> float:
    values = samples.moments[:, :, NEES]
    values = values[:, np.isfinite(values).mean(axis=0) >= MOST_FLIGHTS]
    return float(means_of(values.ravel()))


class Memory:
    """A cached testimony, named for the source code, the scenario and the plan. A faulty file only costs time."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        question = [as_dict(scenario.flight), as_dict(scenario.world), plan.rows, scenario.file.protection.tube_sigma]
        question.append(scenario.file.requirements.model_dump_json(include={"zone", "contact", "drift_horizon_s"}))
        self._path: Path = cache_folder("ground.verification.witness.rounds") / f"{digest(question)[:32]}.flights"

    def recall(self) -> Testimony | None:
        try:
            values = msgpack.unpackb(self._path.read_bytes())
            flown = values["flown"] and Flown(**{name: np.array(item, float) for name, item in values["flown"].items()})
            return Testimony(**values | {"flown": flown})
        except (OSError, ValueError, TypeError, LookupError, AttributeError):
            return None

    def keep(self, testimony: Testimony) -> None:
        flown = testimony.flown and {each.name: getattr(testimony.flown, each.name).tolist() for each in fields(Flown)}
        draft = self._path.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            for old in sorted(self._path.parent.glob("*.flights"), key=os.path.getmtime)[:-_MOST_KEPT]:
                old.unlink()
            draft.write_bytes(msgpack.packb(vars(testimony) | {"flown": flown}))
            draft.replace(self._path)
