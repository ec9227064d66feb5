"""Orbit Mean-Elements Messages that carry SGP4 elements."""

import dataclasses
import math
from collections.abc import Mapping
from functools import partial

from sgp4.api import WGS72, Satrec

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files import ccsds
from ground.files.orbit_files.bodies import require_centre
from ground.files.orbit_files.issues import Issue
from ground.files.orbit_files.mean_elements import ElementSet, require_plain_sgp4, state_from
from ground.files.orbit_files.state import OrbitState, Propagator, no_propagator

ELEMENT_KEYS = (
    "MEAN_MOTION",
    "ECCENTRICITY",
    "INCLINATION",
    "RA_OF_ASC_NODE",
    "ARG_OF_PERICENTER",
    "MEAN_ANOMALY",
    "BSTAR",
)
RANGES = {"MEAN_MOTION": (0.0, 20.0), "ECCENTRICITY": (0.0, 1.0), "INCLINATION": (0.0, 180.0)}

_UNITS = dict(zip(ELEMENT_KEYS, ("rev/day", None, "deg", "deg", "deg", "deg", None), strict=True))
_SGP4_THEORIES = ("SGP4", "SGP/SGP4", "SDP4", "TLE")
_SGP4_ORIGIN_JULIAN_DATE = 2433281.5
_MINUTES_PER_DAY = 1440.0


def state_at(
    segments: list[ccsds.Segment], epoch: Epoch | None, propagate: Propagator = no_propagator, centre: str = "earth"
) -> OrbitState:
    issues = [
        Issue(
            segment.header.title,
            partial(_own_epoch, segment),
            partial(_element_set, segment, centre),
            ccsds.created(segment),
            issue_number(segment.fields.items["ELEMENT_SET_NO"][0].value if "ELEMENT_SET_NO" in segment.fields else ""),
        )
        for segment in segments
    ]
    return state_from(issues, [ccsds.identity_of(segment).name for segment in segments], epoch, propagate)


def issue_number(text: str) -> int | None:
    return int(text) if text.strip().isdecimal() and len(text) < 10 else None


def _own_epoch(segment: ccsds.Segment) -> Epoch:
    return ccsds.epoch_in(segment, segment.fields.text("EPOCH"))


def _element_set(segment: ccsds.Segment, centre: str) -> ElementSet:
    fields, name, epoch = segment.fields, ccsds.identity_of(segment).title, _own_epoch(segment)
    require_centre(fields.text("CENTER_NAME"), centre)
    require_sgp4_metadata(*map(fields.text, ("CENTER_NAME", "MEAN_ELEMENT_THEORY", "REF_FRAME")))
    require_plain_sgp4(name, round(fields.number("EPHEMERIS_TYPE")) if "EPHEMERIS_TYPE" in fields else 0)
    if "MEAN_MOTION" not in fields or "BSTAR" not in fields:
        raise InputError("SGP4 needs MEAN_MOTION and BSTAR, and one of them is missing. Add it.")
    values = {key: fields.number(key, unit) for key, unit in _UNITS.items()}
    for key, (low, high) in RANGES.items():
        if not low <= values[key] <= high:
            raise InputError(f"{key} is {fields.text(key)}, outside {low:g} to {high:g}. Correct it.")
    return dataclasses.replace(
        element_set(name, epoch, values),
        warnings=ccsds.misspellings(segment),
        covariance=partial(ccsds.covariance_in, segment, fields, epoch) if ccsds.has_covariance(segment) else None,
    )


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
    if centre.upper() != "EARTH":
        raise InputError(
            f"the orbit is about {centre} (CENTER_NAME), and SGP4 is only for the Earth. Export it as an OPM or an OEM."
        )
    if theory.upper() not in _SGP4_THEORIES:
        raise InputError(
            f"MEAN_ELEMENT_THEORY is {theory}, and only SGP4 is supported. Export the orbit as an OPM or an OEM."
        )
    if frame.upper() != "TEME":
        raise InputError(
            f"REF_FRAME is {frame}, but SGP4 elements are defined in TEME. "
            "Correct it, or export the orbit as an OPM or an OEM."
        )
