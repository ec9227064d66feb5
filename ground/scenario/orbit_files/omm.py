"""Orbit Mean-Elements Messages that carry SGP4 elements."""

import math

from sgp4.api import WGS72, Satrec

from ground.errors import InputError
from ground.scenario.epochs import Epoch
from ground.scenario.orbit_files import ccsds
from ground.scenario.orbit_files.mean_elements import ElementSet, require_plain_sgp4, sgp4_state
from ground.scenario.orbit_files.state import OrbitState

_SGP4_THEORIES = ("SGP4", "SGP/SGP4", "SDP4", "TLE")
_SGP4_ORIGIN_JULIAN_DATE = 2433281.5
_MINUTES_PER_DAY = 1440.0


def state_at(segments: list[ccsds.Segment], epoch: Epoch | None) -> OrbitState:
    return sgp4_state([_element_set(segment) for segment in segments], epoch)


def _element_set(segment: ccsds.Segment) -> ElementSet:
    _require_sgp4_elements(segment)
    name = ccsds.identity_of(segment).title
    elements, parameters = segment.data.mean_elements, segment.data.tle_parameters
    require_plain_sgp4(name, parameters.ephemeris_type)
    epoch = ccsds.epoch_in(segment, elements.epoch)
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
        parameters.bstar,
        mean_motion_dot,
        mean_motion_ddot,
        elements.eccentricity,
        math.radians(elements.arg_of_pericenter),
        math.radians(elements.inclination),
        math.radians(elements.mean_anomaly),
        elements.mean_motion * math.tau / _MINUTES_PER_DAY,
        math.radians(elements.ra_of_asc_node),
    )
    return ElementSet(name, epoch, model)


def _require_sgp4_elements(segment: ccsds.Segment) -> None:
    ccsds.require_earth_centre(segment)
    metadata, data = segment.metadata, segment.data
    if metadata.mean_element_theory.upper() not in _SGP4_THEORIES:
        raise InputError(
            f"MEAN_ELEMENT_THEORY is {metadata.mean_element_theory}, and only SGP4 is supported. "
            "Export the orbit as an OPM or an OEM."
        )
    if metadata.ref_frame.upper() != "TEME":
        raise InputError(
            f"REF_FRAME is {metadata.ref_frame}, but SGP4 elements are defined in TEME. "
            "Correct it, or export the orbit as an OPM or an OEM."
        )
    if data.mean_elements.mean_motion is None or getattr(data.tle_parameters, "bstar", None) is None:
        raise InputError("SGP4 needs MEAN_MOTION and BSTAR, and one of them is missing. Add it.")
