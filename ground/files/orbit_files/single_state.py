"""Carries the one state of an OPM or a CDM to the epoch that is asked for."""

import dataclasses

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.state import DAY, OrbitState, Propagator

_LONGEST_PROPAGATION_DAYS = 7
_SHORT_PROPAGATION = 3600.0


def propagated(given: OrbitState, when: Epoch, propagate: Propagator, centre: str) -> OrbitState:
    seconds = when.seconds_since(given.epoch)
    given = dataclasses.replace(given, source="state", propagated_s=seconds)
    if not seconds:
        return given
    # A state in the wrong unit is refused before a propagator can choke on it.
    given.require_orbit(centre)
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
