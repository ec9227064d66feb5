"""What OMM, OPM and OEM share: parsing KVN and XML, and the metadata of a segment."""

import re
from typing import Any, TypeAlias

import ccsds_ndm  # type: ignore[import-untyped, unused-ignore]

from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.orbit_files.catalogue import Identity, records_of
from ground.files.orbit_files.reference_frames import to_gcrf
from ground.files.orbit_files.state import Array, OrbitState

# An OmmSegment, OpmSegment or OemSegment of ccsds_ndm, which is not marked as typed.
Segment: TypeAlias = Any

_KINDS = ("OMM", "OPM", "OEM")
_SIGNATURE = re.compile(r"CCSDS_[A-Z]{3}_VERS")
# The parser insists on these fields, which do not bear on the orbit. CelesTrak leaves the first two
# empty, and objects not yet identified lack the others.
_PLACEHOLDERS = {
    "CREATION_DATE": "2000-01-01T00:00:00",
    "ORIGINATOR": "UNKNOWN",
    "OBJECT_NAME": "UNKNOWN",
    "OBJECT_ID": "UNKNOWN",
}
_KVN_ASSIGNMENT = re.compile(r"([A-Z][A-Z0-9_]*)\s*=\s*(.*)")
_KVN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*(\[.*\])?")
_NUMERIC_KEY = re.compile(
    r"[XYZ](_DOT)?|MEAN_MOTION(_D?DOT)?|ECCENTRICITY|INCLINATION|RA_OF_ASC_NODE|ARG_OF_PERICENTER"
    r"|(MEAN|TRUE)_ANOMALY|SEMI_MAJOR_AXIS|BSTAR|MAN_DURATION"
)


def is_message(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def segments_of(text: str, wanted: str | int | None) -> tuple[str, list[Segment]]:
    """The kind of message (OMM, OPM or OEM) and the segments that describe the wanted object."""
    parsed = _parse(text)
    messages = parsed.messages if isinstance(parsed, ccsds_ndm.Ndm) else [parsed]
    kinds = [type(message).__name__.upper() for message in messages]
    entries = [
        (identity_of(segment), (kind, segment))
        for kind, message in zip(kinds, messages, strict=True)
        if kind in _KINDS
        for segment in (message.segments if kind == "OEM" else [message.segment])
    ]
    if not entries:
        raise InputError(
            f"this is a CCSDS {kinds[0] if kinds else 'container'} with no OMM, OPM or OEM in it. "
            "Export the orbit as one of those."
        )
    records = records_of(entries, wanted)
    kinds = sorted({kind for kind, _ in records})
    if len(kinds) > 1:
        raise InputError(f"it describes the object by {' and by '.join(kinds)}. Keep one kind of message.")
    return kinds[0], [segment for _, segment in records]


def identity_of(segment: Segment) -> Identity:
    name, designator = (
        "" if label == "UNKNOWN" else label for label in (segment.metadata.object_name, segment.metadata.object_id)
    )
    number = getattr(getattr(segment.data, "tle_parameters", None), "norad_cat_id", None)
    if not (name or number or designator):
        return Identity("UNKNOWN")
    return Identity(name, str(number or ""), designator)


def epoch_in(segment: Segment, text: str) -> Epoch:
    # In a CCSDS message Z only ends the text, whatever the TIME_SYSTEM.
    return parse_epoch(text.removesuffix("Z"), segment.metadata.time_system)


def require_earth_centre(segment: Segment) -> None:
    require_earth(segment.metadata.center_name)


def require_earth(centre: str) -> None:
    if centre.upper() != "EARTH":
        raise InputError(
            f"the orbit is about {centre} (CENTER_NAME), and only the Earth is supported. "
            "Export it with the Earth as its centre."
        )


def gcrf_state(segment: Segment, epoch: Epoch, state: Array, warnings: tuple[str, ...] = ()) -> OrbitState:
    """Converts a position and velocity [m, m/s] from the segment's frame."""
    frozen_at = segment.metadata.ref_frame_epoch
    frame_epoch = epoch_in(segment, frozen_at) if frozen_at else None
    state, frame_warnings = to_gcrf(state, segment.metadata.ref_frame, epoch, frame_epoch)
    return OrbitState(epoch, state[:3], state[3:], identity_of(segment).title, warnings + frame_warnings)


def _parse(text: str) -> Any:
    tidied = _tidy_xml(text) if text.lstrip().startswith("<") else _tidy_kvn(text)
    try:
        return ccsds_ndm.from_str(tidied)
    except (ValueError, ccsds_ndm.NdmError) as error:
        cause = " ".join(str(error).split()).rstrip(":.")[:300]
        lines = tidied.split("\n")
        if (place := re.search(r"at line (\d+)", cause)) and int(place[1]) <= len(lines):
            cause += f". That line reads {lines[int(place[1]) - 1][:80]!r}"
        raise InputError(f"this is not a valid CCSDS message: {cause}. Correct it, or export the file again.") from None


def _tidy_xml(text: str) -> str:
    # The parser keeps the white space that a formatter puts around a value.
    text = "<".join(piece.rstrip() for piece in re.sub(r">\s+", ">", text).split("<"))
    for key, placeholder in _PLACEHOLDERS.items():
        text = re.sub(rf"<{key}\s*/>|<{key}></{key}>", f"<{key}>{placeholder}</{key}>", text)
    return text


def _tidy_kvn(text: str) -> str:
    """Keeps every line in its place, so that the parser's line numbers are the user's."""
    lines = [line.strip() for line in text.split("\n")]
    seen: set[str] = set()
    for index, line in enumerate(lines):
        if line == "META_START" or _SIGNATURE.match(line):
            seen.clear()
        if line.startswith(("COMMENT", "#")):
            # The standard allows comments only at the start of a block; people put them anywhere.
            lines[index] = ""
        elif assignment := _KVN_ASSIGNMENT.fullmatch(line):
            key, value = assignment.groups()
            if not value and key in _PLACEHOLDERS:
                lines[index] = f"{key} = {_PLACEHOLDERS[key]}"
            _verify_assignment(index + 1, key, value, seen)
    return "\n".join(lines)


def _verify_assignment(line_number: int, key: str, value: str, seen: set[str]) -> None:
    """The parser takes the last of two values silently, and blames a bad number on the next key."""
    # An OEM, known by its START_TIME, repeats EPOCH for each covariance matrix.
    repeats = key.startswith(("MAN_", "COV_", "USER_")) or (key == "EPOCH" and "START_TIME" in seen)
    if key in seen and not repeats:
        raise InputError(f"line {line_number} gives {key} a second time. Keep one of the two.")
    seen.add(key)
    if _NUMERIC_KEY.fullmatch(key) and not _KVN_NUMBER.fullmatch(value):
        raise InputError(f"line {line_number}: {key} = '{value}' is not a number. Write it as in -1234.5 or 1.2e-3.")
