"""What OMM, OPM, OEM and CDM share: the object, the time system, the frame and the covariance of a segment."""

import contextlib
import difflib
import re

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.bodies import require_centre
from ground.files.orbit_files.catalogue import Identity, records_of
from ground.files.orbit_files.ccsds_syntax import STATE_UNITS, Segment as Segment, split
from ground.files.orbit_files.covariance import Covariance, symmetric
from ground.files.orbit_files.keywords import Block, number_in
from ground.files.orbit_files.reference_frames import require_frame, to_gcrf
from ground.files.orbit_files.state import KILOMETRE, Array, OrbitState

_KINDS = ("OMM", "OPM", "OEM", "CDM")
_SIGNATURE = re.compile(r"CCSDS_[A-Z]{3}_VERS", re.IGNORECASE)
_NO_LABEL = ("UNKNOWN", "N/A", "NONE", "TBD")
# A file is read without these, so a misspelt one would change the result unnoticed.
_OPTIONAL_KEYS = ("REF_FRAME_EPOCH", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "COV_REF_FRAME", "EPHEMERIS_TYPE")


def is_message(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def segments_of(text: str, wanted: str | int | None) -> tuple[str, list[Segment]]:
    """The kind of message (OMM, OPM, OEM or CDM) and the segments that describe the wanted object."""
    segments = split(text)
    usable = [segment for segment in segments if segment.kind in _KINDS]
    if not segments:
        raise InputError("no message starts in it. Each begins with a line such as CCSDS_OPM_VERS = 2.0.")
    if not usable:
        raise InputError(
            f"this is a CCSDS {segments[0].kind} with no OMM, OPM, OEM or CDM in it. Export the orbit as one of those."
        )
    if all(each.kind == "CDM" and not each.fields.items.keys() & STATE_UNITS for each in usable):
        raise InputError("this CDM has no state vector (X to Z_DOT) for either object. Ask for the full message.")
    chosen = records_of([(identity_of(segment), segment) for segment in usable], wanted)
    kinds = sorted({segment.kind for segment in chosen})
    if len(kinds) > 1:
        raise InputError(f"it describes the object by {' and by '.join(kinds)}. Keep one kind of message.")
    return kinds[0], chosen


def identity_of(segment: Segment) -> Identity:
    keys = ("OBJECT_NAME", "NORAD_CAT_ID", "OBJECT_ID", "OBJECT")
    if segment.kind == "CDM":
        keys = ("OBJECT_NAME", "OBJECT_DESIGNATOR", "INTERNATIONAL_DESIGNATOR", "OBJECT")
    labels = (segment.fields.items[key][0].value if key in segment.fields else "" for key in keys)
    name, number, designator, role = ("" if label.upper() in _NO_LABEL else label for label in labels)
    return Identity(name if name or number or designator else role or "UNKNOWN", number, designator, role)


def epoch_in(segment: Segment, text: str) -> Epoch:
    # In a CCSDS message Z only ends the text, whatever the TIME_SYSTEM.
    return parse_epoch(text.removesuffix("Z"), segment.fields.text("TIME_SYSTEM", _usual(segment, "UTC")))


def optional_epoch(segment: Segment, key: str) -> Epoch | None:
    return epoch_in(segment, segment.fields.text(key)) if key in segment.fields else None


def created(segment: Segment) -> Epoch | None:
    """When the message was issued, if it says so in a way that can be read."""
    with contextlib.suppress(InputError):
        return parse_epoch(segment.header.text("CREATION_DATE"))
    return None


def require_earth_centre(segment: Segment) -> None:
    require_about(segment, "earth")


def require_earth(centre: str) -> None:
    require_centre(centre, "earth")


def require_about(segment: Segment, centre: str) -> None:
    key = "ORBIT_CENTER" if segment.kind == "CDM" else "CENTER_NAME"
    require_centre(segment.fields.text(key, _usual(segment, "EARTH")), centre, key)
    require_frame(segment.fields.text("REF_FRAME"), centre)


def _usual(segment: Segment, value: str) -> str | None:
    """A CDM is in UTC, and about the Earth unless it names another centre. The other messages must say."""
    return value if segment.kind == "CDM" else None


def state_vector(segment: Segment) -> Array:
    """Position and velocity [m, m/s] in the segment's frame."""
    return KILOMETRE * np.array([segment.fields.number(key, unit) for key, unit in STATE_UNITS.items()])


def gcrf_state(segment: Segment, epoch: Epoch, state: Array, warnings: tuple[str, ...] = ()) -> OrbitState:
    """Converts a position and velocity [m, m/s] from the segment's frame."""
    frame_epoch = optional_epoch(segment, "REF_FRAME_EPOCH")
    state, frame_warnings = to_gcrf(state, segment.fields.text("REF_FRAME"), epoch, frame_epoch)
    warnings += frame_warnings + misspellings(segment)
    return OrbitState(epoch, state[:3], state[3:], identity_of(segment).title, warnings)


def misspellings(segment: Segment) -> tuple[str, ...]:
    """A warning for each line that is ignored, but looks like an optional key that bears on the result."""
    unknown = [items[0] for key, items in segment.fields.items.items() if key not in _OPTIONAL_KEYS]
    unknown += [row for row in segment.fields.rows if row.value[0].isalpha()]
    return tuple(
        f"line {line} is ignored. If it is meant as {meant}, write it as {meant} = ..."
        for line, key, value in unknown
        if key != "REF_FRAME"
        for meant in difflib.get_close_matches(key or value.split()[0], _OPTIONAL_KEYS, 1, 0.88)
    )


def triangle(block: Block, axes: tuple[str, ...], length: str) -> list[float]:
    """The lower triangle of a covariance whose keys are as CY_X, in the unit of `length` and seconds."""
    units = (f"{length}**2", f"{length}**2/s", f"{length}**2/s**2")
    return [
        block.number(f"C{axes[row]}_{axes[column]}", units[row // 3 + column // 3])
        for row in range(6)
        for column in range(row + 1)
    ]


def has_covariance(segment: Segment) -> bool:
    return any(key.startswith(("CX_", "CY_", "CZ_")) for key in segment.fields.items)


def covariance_in(segment: Segment, block: Block, epoch: Epoch) -> Covariance:
    """That of an OMM, an OPM or an OEM, as keys or as the rows of a matrix."""
    if segment.kind == "OEM" and block.rows:
        values = [number_in(word, f"line {row.line}:") for row in block.rows for word in row.value.split()]
        if len(values) != 21:
            raise InputError(f"{block.title} has {len(values)} numbers, where a lower triangle has 21. Correct it.")
    else:
        values = triangle(block, tuple(STATE_UNITS), "km")
    own_frame = segment.fields.text("REF_FRAME")
    frame = block.text("COV_REF_FRAME", own_frame)
    frame_epoch = optional_epoch(segment, "REF_FRAME_EPOCH") if frame.upper() == own_frame.upper() else None
    return Covariance(KILOMETRE**2 * symmetric(values), frame, epoch, frame_epoch)
