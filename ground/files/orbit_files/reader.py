"""Tells a file's format from its content, and hands it to that format's reader."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds, cdm, horizons, oem, omm, omm_tables, opm, sp3, stk, tle
from ground.files.orbit_files.bodies import BODIES, require_centre
from ground.files.orbit_files.state import OrbitState, Propagator
from ground.files.text import read_decoded

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_TABLE_READERS = ((sp3.is_sp3, sp3.state_at), (stk.is_stk, stk.state_at), (horizons.is_horizons, horizons.state_at))
_MESSAGE_READERS = {"OEM": oem.state_at, "OPM": opm.state_at, "OMM": omm.state_at, "CDM": cdm.state_at}


def read_state(
    path: Path, object_name: str | int | None, epoch: Epoch | None, propagate: Propagator, centre: str = "earth"
) -> OrbitState:
    """One object's state at `epoch`, or at the file's first usable epoch for it.

    `object_name` is a name, catalogue number or designator; a file of one object needs none.
    `propagate` coasts a state about `centre`, which is "earth", "moon" or "mars".
    Errors and warnings begin with the path, also those of the state's functions.
    """
    if centre not in BODIES:
        raise InputError(f"the centre '{centre}' is not supported. Use one of {', '.join(BODIES)}.")
    text, of_encoding = read_decoded(path)

    def with_path(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        def call(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            try:
                # Absurd numbers may overflow on the way; the checks that follow refuse the result.
                with np.errstate(all="ignore"):
                    return function(*arguments, **options)
            except InputError as error:
                raise InputError("\n".join([f"{path}: {error}", *of_encoding])) from None

        return call

    state = with_path(_state_in)(text, object_name, epoch, propagate, centre)
    with_path(state.require_orbit)(centre)
    return dataclasses.replace(
        state,
        warnings=(*of_encoding, *(f"{path}: {warning}" for warning in state.warnings)),
        covariance_of=with_path(state.covariance_of) if state.covariance_of else None,
        burns_of=with_path(state.burns_of),
        track_of=with_path(state.track_of) if state.track_of else None,
    )


def _state_in(
    text: str, wanted: str | int | None, epoch: Epoch | None, propagate: Propagator, centre: str
) -> OrbitState:
    for is_format, reader in _TABLE_READERS:
        if is_format(text):
            return reader(text, wanted, epoch, propagate, centre)
    # These come before the messages: Space-Track's also hold a CCSDS version and the lines of a TLE.
    if records := omm_tables.records_in(text):
        require_centre("EARTH", centre, "as all SGP4 elements are")
        return omm_tables.state_at(records, wanted, epoch)
    if ccsds.is_message(text):
        kind, segments = ccsds.segments_of(text, wanted)
        return _MESSAGE_READERS[kind](segments, epoch, propagate, centre)
    if tle.holds_elements(text):
        require_centre("EARTH", centre, "as every TLE is")
        return tle.state_at(text, wanted, epoch)
    if "MEAN_MOTION" in text and "NORAD_CAT_ID" in text:
        raise InputError(
            "these are mean elements, but as JSON with other text before it, or as KVN without its "
            "CCSDS_OMM_VERS line. Download them again."
        )
    raise InputError(
        f"this is not an orbit file: it begins {text.strip().splitlines()[0][:60]!r}. "
        "Give a TLE, a CCSDS OMM, OPM, OEM or CDM in KVN or XML, an OMM in CSV or JSON, an SP3 file, "
        "an STK ephemeris or a JPL Horizons vector table."
    )
