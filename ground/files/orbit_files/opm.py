"""Orbit Parameter Messages: one state, and the manoeuvres planned around it."""

import dataclasses

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds
from ground.files.orbit_files.state import DAY, KILOMETRE, OrbitState, Propagator

_LONGEST_PROPAGATION_DAYS = 7
_SHORT_PROPAGATION = 3600.0


def state_at(segments: list[ccsds.Segment], epoch: Epoch | None, propagate: Propagator) -> OrbitState:
    """The state from whichever of one object's messages is nearest in time."""
    when = epoch or min(map(_own_epoch, segments))
    segment = min(segments, key=lambda segment: abs(when.seconds_since(_own_epoch(segment))))
    ccsds.require_earth_centre(segment)
    vector = segment.data.state_vector
    in_file_frame = np.array([vector.x, vector.y, vector.z, vector.x_dot, vector.y_dot, vector.z_dot])
    given = ccsds.gcrf_state(segment, _own_epoch(segment), KILOMETRE * in_file_frame)
    if when == given.epoch:
        return given
    # A state in the wrong unit is refused before a propagator can choke on it.
    given.require_earth_orbit()
    for other in segments:
        _require_no_manoeuvre(other, given.epoch, when)
    return _propagated(given, when, propagate)


def _own_epoch(segment: ccsds.Segment) -> Epoch:
    return ccsds.epoch_in(segment, segment.data.state_vector.epoch)


def _require_no_manoeuvre(segment: ccsds.Segment, own_epoch: Epoch, when: Epoch) -> None:
    for manoeuvre in segment.data.maneuver_parameters:
        ignition = ccsds.epoch_in(segment, manoeuvre.man_epoch_ignition)
        earlier, later = sorted((own_epoch, when))
        # A state at the instant of ignition is the state before the burn.
        if ignition < later and earlier.seconds_since(ignition) <= manoeuvre.man_duration:
            raise InputError(
                f"the manoeuvre at {ignition.utc_text()} lies between the state, at {own_epoch.utc_text()}, "
                f"and {when.utc_text()}. Choose an epoch on the state's side of it, or use an OEM."
            )


def _propagated(given: OrbitState, when: Epoch, propagate: Propagator) -> OrbitState:
    seconds = when.seconds_since(given.epoch)
    if abs(seconds) > _LONGEST_PROPAGATION_DAYS * DAY:
        raise InputError(
            f"its state, at {given.epoch.utc_text()}, is {abs(seconds) / DAY:.2f} days from "
            f"{when.utc_text()}, and the limit is {_LONGEST_PROPAGATION_DAYS} days. "
            "Choose a nearer epoch, or use an OEM."
        )
    state = propagate(np.concatenate([given.position, given.velocity]), seconds)
    warnings = given.warnings
    if abs(seconds) > _SHORT_PROPAGATION:
        warnings += (
            f"its state is propagated {seconds / 3600:.1f} h from {given.epoch.utc_text()}, with forces "
            "that may differ from its author's. An OEM that covers the epoch avoids this.",
        )
    return dataclasses.replace(given, epoch=when, position=state[:3], velocity=state[3:], warnings=warnings)
