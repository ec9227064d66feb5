"""Splits CCSDS messages, in KVN or XML, into segments of keywords and rows.

Nothing here holds a message to the standard's schema: few writers keep to all of it, and each reader
checks the values that it uses.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from ground.errors import InputError
from ground.files.orbit_files.keywords import Block, Item

STATE_UNITS = {"X": "km", "Y": "km", "Z": "km", "X_DOT": "km/s", "Y_DOT": "km/s", "Z_DOT": "km/s"}

_VERSION = re.compile(r"CCSDS_([A-Z]{3})_VERS")
_ASSIGNMENT = re.compile(r"([A-Za-z]\w*)\s*=\s*(.*)", re.ASCII)
_MARKERS = ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP")
_DATED = re.compile(r"\d{4}-\d")
_XML_MESSAGES = ("omm", "opm", "oem", "cdm", "ocm", "tdm", "aem", "apm", "acm", "rdm")
# Comments often hold a bare & or <, and files joined end to end repeat the declaration.
_XML_UNUSED = re.compile(r"<\?xml[^<>]*>|<COMMENT>[^\n]{0,2000}?</COMMENT>")
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


@dataclass
class Segment:
    """One object's part of a message: an OMM, an OPM, a segment of an OEM or an object of a CDM."""

    kind: str
    header: Block  # shared by the segments of an OEM or a CDM
    fields: Block
    manoeuvres: list[Block] = field(default_factory=list)
    covariances: list[Block] = field(default_factory=list)  # of an OEM; other messages hold theirs in `fields`


def split(text: str) -> list[Segment]:
    messages: list[list[Item]] = []
    for item in _xml_items(text) if text.lstrip().startswith("<") else _kvn_items(text):
        if _VERSION.fullmatch(item.key):
            messages.append([])
        if messages:
            messages[-1].append(item)
    return [segment for items in messages for segment in _segments(items)]


def _segments(items: list[Item]) -> list[Segment]:
    kind = items[0].key.split("_")[1]
    header = Block(f"the {kind} at line {items[0].line}")
    opener = {"OEM": "META_START", "CDM": "OBJECT"}.get(kind)
    segments = [Segment(kind, header, header)]
    in_covariance = False
    for item in items:
        if item.key == opener:
            segments.append(Segment(kind, header, Block(f"the {kind}'s segment at line {item.line}")))
        segment = segments[-1]
        if item.key in _MARKERS:
            in_covariance = kind == "OEM" and item.key == "COVARIANCE_START"
        elif kind == "OPM" and item.key.startswith("MAN_"):
            _add_to_series(segment.manoeuvres, item, "manoeuvre")
        elif in_covariance and (item.key or not _DATED.match(item.value)):
            _add_to_series(segment.covariances, item, "covariance")
        else:
            segment.fields.add(item)
    if opener and len(segments) == 1:
        raise InputError(f"{header.title} has no {opener}, and so no state. Export the file again.")
    return segments[1:] if opener else segments


def _add_to_series(blocks: list[Block], item: Item, noun: str) -> None:
    """A key that comes again, or after the rows of a matrix, starts the next block."""
    if not blocks or item.key in blocks[-1] or (item.key and blocks[-1].rows):
        blocks.append(Block(f"the {noun} at line {item.line}"))
    blocks[-1].add(item)


def _kvn_items(text: str) -> Iterator[Item]:
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.upper().startswith(("COMMENT", "#")):
            continue
        if line.upper() in _MARKERS:
            yield Item(number, line.upper(), "")
        elif assignment := _ASSIGNMENT.fullmatch(line):
            yield Item(number, assignment[1].upper(), assignment[2])
        else:
            yield Item(number, "", line)


def _xml_items(text: str) -> list[Item]:
    reader = _XmlReader()
    text = _BARE_AMPERSAND.sub("&amp;", _XML_UNUSED.sub(lambda found: "\n" * found[0].count("\n"), text))
    try:
        reader.parser.Parse(f"<file>{text}</file>", True)
    except expat.ExpatError as error:
        raise InputError(
            f"this is not valid XML: {expat.ErrorString(error.code)} at line {error.lineno}. "
            "Check that it was saved or downloaded in full."
        ) from None
    return reader.items


class _XmlReader:
    """Gives the items that the same message would have in KVN."""

    def __init__(self) -> None:
        self.items: list[Item] = []
        self._kind, self._text, self._unit, self._row_start = "", "", "", 0
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._characters

    def _add(self, key: str, value: str = "") -> None:
        self.items.append(Item(self.parser.CurrentLineNumber, key, value))

    def _characters(self, text: str) -> None:
        self._text += text

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._text, self._unit = "", attributes.get("units", "")
        if tag.lower() in _XML_MESSAGES:
            self._kind = tag.upper()
            self._add(f"CCSDS_{self._kind}_VERS")
        elif tag == "metadata":
            self._add("META_START")
        elif tag == "covarianceMatrix":
            self._add("COVARIANCE_START")
        elif tag == "stateVector":
            self._row_start = len(self.items)

    def _end(self, name: str) -> None:
        tag, value = name.rpartition(":")[2], " ".join(self._text.split())
        if tag == "covarianceMatrix":
            self._add("COVARIANCE_STOP")
        elif tag == "stateVector" and self._kind == "OEM":
            self._join_row()
        elif value and tag != "COMMENT":
            self._add(tag.upper(), f"{value} [{self._unit}]" if self._unit else value)
        self._text = ""

    def _join_row(self) -> None:
        """A value that is missing, or in another unit, stays in the row as a word that is no number."""
        values = {key: value for _, key, value in self.items[self._row_start :]}
        del self.items[self._row_start :]
        cells = [
            values.get(key, f"no-{key}").removesuffix(f" [{unit}]").replace(" ", "")
            for key, unit in ({"EPOCH": ""} | STATE_UNITS).items()
        ]
        self._add("", " ".join(cells))
