"""Conjunction Data Messages: two objects' states and covariances at their closest approach."""

import dataclasses
from functools import partial

from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds
from ground.files.orbit_files.covariance import Covariance, carried, symmetric
from ground.files.orbit_files.issues import Issue, choose
from ground.files.orbit_files.single_state import propagated
from ground.files.orbit_files.state import Array, OrbitState, Propagator

_AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")
# Each update of a conjunction moves its time a little.
_SAME_CONJUNCTION_S = 60.0


def state_at(segments: list[ccsds.Segment], epoch: Epoch | None, propagate: Propagator, centre: str) -> OrbitState:
    """The state from the latest message on whichever conjunction is nearest in time."""
    segment, warnings = choose([_issue(each) for each in segments], epoch, _substance, _SAME_CONJUNCTION_S)
    ccsds.require_about(segment, centre)
    given = ccsds.gcrf_state(segment, _closest_approach(segment), ccsds.state_vector(segment), warnings)
    state = propagated(given, epoch or given.epoch, propagate, centre)

    def covariance() -> Array:
        matrix = symmetric(ccsds.triangle(segment.fields, _AXES, "m"))
        return carried(Covariance(matrix, "RTN", given.epoch), state, propagate, centre)

    has_covariance = any(f"C{axis}_{axis}" in segment.fields for axis in _AXES)
    return dataclasses.replace(state, covariance_of=covariance if has_covariance else None)


def _issue(segment: ccsds.Segment) -> Issue[ccsds.Segment]:
    return Issue(segment.header.title, partial(_closest_approach, segment), lambda: segment, ccsds.created(segment))


def _closest_approach(segment: ccsds.Segment) -> Epoch:
    return ccsds.epoch_in(segment, segment.header.text("TCA"))


def _substance(segment: ccsds.Segment) -> object:
    return _closest_approach(segment), ccsds.state_vector(segment).tolist()
