"""Tells a file's format from its content, and hands it to that format's reader."""

import dataclasses
from pathlib import Path

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds, oem, omm, omm_tables, opm, tle
from ground.files.orbit_files.state import OrbitState, Propagator
from ground.files.text import read_decoded


def read_state(path: Path, object_name: str | int | None, epoch: Epoch | None, propagate: Propagator) -> OrbitState:
    """One object's state at `epoch`, or at the file's first usable epoch for it.

    `object_name` is a name, catalogue number or designator; a file of one object needs none.
    `propagate` carries an OPM's state to another epoch. Errors and warnings begin with the path.
    """
    text, doubts = read_decoded(path)
    try:
        # Absurd numbers may overflow on the way; the check that follows refuses the result.
        with np.errstate(all="ignore"):
            state = _state_in(text, object_name, epoch, propagate)
            state.require_earth_orbit()
    except InputError as error:
        raise InputError("\n".join([f"{path}: {error}", *doubts])) from None
    return dataclasses.replace(state, warnings=(*doubts, *(f"{path}: {warning}" for warning in state.warnings)))


def _state_in(text: str, wanted: str | int | None, epoch: Epoch | None, propagate: Propagator) -> OrbitState:
    # These come first: Space-Track's also hold a CCSDS version and the lines of a TLE.
    if records := omm_tables.records_in(text):
        return omm_tables.state_at(records, wanted, epoch)
    if ccsds.is_message(text):
        kind, segments = ccsds.segments_of(text, wanted)
        if kind == "OEM":
            return oem.state_at(segments, epoch)
        if kind == "OPM":
            return opm.state_at(segments, epoch, propagate)
        return omm.state_at(segments, epoch)
    if tle.holds_elements(text):
        return tle.state_at(text, wanted, epoch)
    if "MEAN_MOTION" in text and "NORAD_CAT_ID" in text:
        raise InputError(
            "these are mean elements, but as JSON with other text before it, or as KVN without its "
            "CCSDS_OMM_VERS line. Download them again."
        )
    raise InputError(
        f"this is not an orbit file: it begins {text.strip().splitlines()[0][:60]!r}. "
        "Give a TLE, a CCSDS OMM, OPM or OEM in KVN or XML, or an OMM in CSV or JSON."
    )
