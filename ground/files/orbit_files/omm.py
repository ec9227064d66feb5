"""Orbit Mean-Elements Messages that carry SGP4 elements."""

import math
from collections.abc import Mapping

from sgp4.api import WGS72, Satrec

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds
from ground.files.orbit_files.mean_elements import ElementSet, require_plain_sgp4, sgp4_state
from ground.files.orbit_files.state import OrbitState

ELEMENT_KEYS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)

_SGP4_THEORIES = ("SGP4", "SGP/SGP4", "SDP4", "TLE")
_SGP4_ORIGIN_JULIAN_DATE = 2433281.5
_MINUTES_PER_DAY = 1440.0


def state_at(segments: list[ccsds.Segment], epoch: Epoch | None) -> OrbitState:
    return sgp4_state([_element_set(segment) for segment in segments], epoch)


def _element_set(segment: ccsds.Segment) -> ElementSet:
    metadata, elements, parameters = segment.metadata, segment.data.mean_elements, segment.data.tle_parameters
    require_sgp4_metadata(metadata.center_name, metadata.mean_element_theory, metadata.ref_frame)
    if elements.mean_motion is None or getattr(parameters, "bstar", None) is None:
        raise InputError("SGP4 needs MEAN_MOTION and BSTAR, and one of them is missing. Add it.")
    name = ccsds.identity_of(segment).title
    require_plain_sgp4(name, parameters.ephemeris_type)
    values = {key: getattr(parameters if key == "BSTAR" else elements, key.lower()) for key in ELEMENT_KEYS}
    return element_set(name, ccsds.epoch_in(segment, elements.epoch), values)


def element_set(name: str, epoch: Epoch, values: Mapping[str, float]) -> ElementSet:
    """`values` holds each of ELEMENT_KEYS, in the standard's units: degrees and revolutions a day."""
    day, fraction = epoch.utc_julian_date()
    # sgp4.omm takes only one spelling of the epoch and no catalogue number over 339999. SGP4 itself uses
    # neither that number nor the derivatives of the mean motion.
    catalogue_number, mean_motion_dot, mean_motion_ddot = 0, 0.0, 0.0
    model = Satrec()
    model.sgp4init(
        WGS72,
        "i",
        catalogue_number,
        day - _SGP4_ORIGIN_JULIAN_DATE + fraction,
        values["BSTAR"],
        mean_motion_dot,
        mean_motion_ddot,
        values["ECCENTRICITY"],
        math.radians(values["ARG_OF_PERICENTER"]),
        math.radians(values["INCLINATION"]),
        math.radians(values["MEAN_ANOMALY"]),
        values["MEAN_MOTION"] * math.tau / _MINUTES_PER_DAY,
        math.radians(values["RA_OF_ASC_NODE"]),
    )
    return ElementSet(name, epoch, model)


def require_sgp4_metadata(centre: str, theory: str, frame: str) -> None:
    ccsds.require_earth(centre)
    if theory.upper() not in _SGP4_THEORIES:
        raise InputError(
            f"MEAN_ELEMENT_THEORY is {theory}, and only SGP4 is supported. Export the orbit as an OPM or an OEM."
        )
    if frame.upper() != "TEME":
        raise InputError(
            f"REF_FRAME is {frame}, but SGP4 elements are defined in TEME. "
            "Correct it, or export the orbit as an OPM or an OEM."
        )
