"""Finds the object that the user asked for among those in a file."""

import difflib
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ground.errors import InputError

Record = TypeVar("Record")

_MOST_LISTED = 5
# Analysts and launch providers use these numbers over and over, for objects that are not yet catalogued.
_TEMPORARY_NUMBERS = range(70_000, 100_000)
_DESIGNATOR = re.compile(r"(?:19|20)?(\d\d)-?(\d{3})-?([a-z]{1,3})")

_Parts = tuple[str, ...]  # a name, a number and a designator, folded


@dataclass(frozen=True)
class Identity:
    """What a file calls an object. Any part may be empty."""

    name: str
    number: str = ""
    designator: str = ""
    role: str = ""  # in a CDM: OBJECT1 or OBJECT2

    @property
    def title(self) -> str:
        return self.name or self.number or self.designator

    @property
    def aliases(self) -> set[str]:
        labels = (self.name, self.number, self.designator, self.role, str(self).replace("'", ""))
        return {_folded(label) for label in labels if label}

    @property
    def parts(self) -> _Parts:
        return _folded(self.name), _folded(self.number), _folded(self.designator)

    @property
    def key(self) -> str:
        """Equal for records of one object. A catalogued object keeps its number and designator when renamed."""
        name, number, designator = self.parts
        is_catalogued = number.isdecimal() and number != "0" and int(number[:18]) not in _TEMPORARY_NUMBERS
        return "|".join(("" if is_catalogued and designator else name, number, designator))

    def __str__(self) -> str:
        code = self.number or self.designator
        return f"'{self.name}' ({code})" if self.name and code else f"'{self.title}'"


def records_of(entries: Sequence[tuple[Identity, Record]], wanted: str | int | None) -> list[Record]:
    """All the records of the one object that answers to `wanted`, in the file's order."""
    identities = list(dict.fromkeys(identity for identity, _ in entries))
    alias = None if wanted is None else _folded(str(wanted))
    matches = [identity for identity in identities if alias is None or alias in identity.aliases]
    if alias is not None and not matches:
        raise InputError(f"there is no object '{wanted}' in it. {_suggestion(alias, identities)}")
    owners = _owners(identities)
    objects = {owners[identity]: identity for identity in matches}
    if len(objects) > 1 and wanted is None:
        raise InputError(
            f"it holds {len(objects)} objects: {_listed(objects.values())}. Set `object` to the name or number of one."
        )
    if len(objects) > 1:
        raise InputError(
            f"{len(objects)} objects answer to '{wanted}': {_listed(objects.values())}. "
            "Set `object` to something that only one of them has: its name, number or designator."
        )
    chosen = {identity for identity in identities if owners[identity] in objects}
    if not any(alias in (None, *identity.parts[1:], _folded(identity.role)) for identity in matches):
        # People copy an element set to make a second vehicle, so a name never gives a record that has another.
        names = {"", *(identity.parts[0] for identity in matches)}
        chosen = {identity for identity in chosen if identity.parts[0] in names}
    return [record for identity, record in entries if identity in chosen]


def _owners(identities: list[Identity]) -> dict[Identity, str]:
    """Each identity's object. One that lacks a part belongs to the fuller one that it fits, if only one does."""
    parts = {identity: identity.parts for identity in identities}
    present = set(parts.values())
    within: dict[_Parts, list[Identity]] = {}
    for identity, own in parts.items():
        for fewer in present.intersection(itertools.product(*((part, "") for part in own))) - {own}:
            within.setdefault(fewer, []).append(identity)
    owners = {}
    for identity, own in parts.items():
        fullest = {other.key for other in within.get(own, ()) if parts[other] not in within}
        owners[identity] = fullest.pop() if len(fullest) == 1 else identity.key
    return owners


def _folded(label: str) -> str:
    label = " ".join(unicodedata.normalize("NFKC", label).split()).casefold()
    if designator := _DESIGNATOR.fullmatch(label):  # 1998-067A, 1998-067-A and 98067A are one
        return "".join(designator.groups())
    return (label.lstrip("0") or "0") if label.isdigit() else label


def _suggestion(alias: str, identities: list[Identity]) -> str:
    owners = {known: identity for identity in identities for known in sorted(identity.aliases)}
    # Part of a name, such as ISS for ISS (ZARYA), is a better lead than a similar spelling.
    containing = sorted(
        (known for known in owners if alias in known), key=lambda known: (alias not in known.split(), known)
    )
    if nearest := containing or difflib.get_close_matches(alias, owners):
        return f"Set `object` to one that is. Nearest: {_listed(owners[known] for known in nearest)}."
    return f"Set `object` to one that is: {_listed(identities)}."


def _listed(identities: Iterable[Identity]) -> str:
    unique = list(dict.fromkeys(identities))
    counts = Counter(map(str, unique))
    names = [f"{each} {each.designator}".strip() if counts[str(each)] > 1 else str(each) for each in unique]
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")
