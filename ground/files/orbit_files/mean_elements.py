"""Turns the mean elements of a TLE or an OMM into a state, by SGP4."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.covariance import Covariance, carried
from ground.files.orbit_files.issues import Issue, choose
from ground.files.orbit_files.reference_frames import to_gcrf
from ground.files.orbit_files.state import DAY, KILOMETRE, OrbitState, Propagator, no_propagator

_STALE_AFTER_DAYS = 3.0
# Over years the drag polynomials can turn round, and SGP4 then returns nonsense with no error code.
_USELESS_AFTER_DAYS = 366.0
_SGP4_XP_EPHEMERIS_TYPE = 4


@dataclass(frozen=True)
class ElementSet:
    name: str
    epoch: Epoch
    model: Satrec
    warnings: tuple[str, ...] = ()
    covariance: Callable[[], Covariance] | None = None


def require_plain_sgp4(name: str, ephemeris_type: int | None) -> None:
    if ephemeris_type == _SGP4_XP_EPHEMERIS_TYPE:
        raise InputError(
            f"the elements of {name} are for SGP4-XP (ephemeris type 4), which SGP4 would misread. "
            "Use elements of type 0, or an OEM."
        )


def sgp4_state(history: Sequence[ElementSet], epoch: Epoch | None) -> OrbitState:
    """The state from whichever of one object's element sets is nearest in time."""

    def issue(number: int, elements: ElementSet) -> Issue[ElementSet]:
        return Issue(f"element set {number}", lambda: elements.epoch, lambda: elements)

    return state_from([issue(*each) for each in enumerate(history, 1)], [each.name for each in history], epoch)


def state_from(
    issues: Sequence[Issue[ElementSet]],
    names: Sequence[str],
    epoch: Epoch | None,
    propagate: Propagator = no_propagator,
) -> OrbitState:
    """As `sgp4_state`, but only the set that is used is read. `names` are the object's, in all of them."""
    elements, warnings = choose(issues, epoch, _substance)
    if len(distinct := {name.casefold(): name for name in names if name}) > 1:
        warnings += (
            f"{' and '.join(map(repr, distinct.values()))} share a number and a designator, so they are taken as "
            f"one object. The elements of {elements.name} are used. Set `object` to a name to choose.",
        )
    state = _state(elements, epoch or elements.epoch, warnings + elements.warnings)
    if (covariance := elements.covariance) is None:
        return state
    return dataclasses.replace(state, covariance_of=lambda: carried(covariance(), state, propagate, "earth"))


def _substance(elements: ElementSet) -> object:
    model = elements.model
    return model.no_kozai, model.ecco, model.inclo, model.nodeo, model.argpo, model.mo, model.bstar


def _state(elements: ElementSet, when: Epoch, warnings: tuple[str, ...]) -> OrbitState:
    age = when.seconds_since(elements.epoch)
    distance = (
        f"{when.utc_text()} is {abs(age) / DAY:.1f} days {'before' if age < 0 else 'after'} "
        f"the epoch of the elements of {elements.name}, {elements.epoch.utc_text()}"
    )
    if abs(age) > _USELESS_AFTER_DAYS * DAY:
        raise InputError(f"{distance}. SGP4 means nothing after a year: use elements from nearer the epoch.")
    code, position, velocity = elements.model.sgp4_tsince(age / 60.0)
    if code:
        raise InputError(
            f"SGP4 fails with error {code}: {SGP4_ERRORS.get(code, 'unknown cause')}. {distance}. "
            "Check the elements, or use a set from nearer the epoch."
        )
    state, _ = to_gcrf(KILOMETRE * np.array([*position, *velocity]), "TEME", when)
    if abs(age) > _STALE_AFTER_DAYS * DAY:
        warnings += (f"{distance}. SGP4 can drift by kilometres a day: use elements from nearer the epoch.",)
    return OrbitState(when, state[:3], state[3:], elements.name, warnings, "elements", age)
