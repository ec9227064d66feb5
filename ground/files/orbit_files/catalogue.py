"""Finds the object that the user asked for among those in a file."""

import difflib
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ground.errors import InputError

Record = TypeVar("Record")

_MOST_LISTED = 5


@dataclass(frozen=True)
class Identity:
    """What a file calls an object. Any part may be empty."""

    name: str
    number: str = ""
    designator: str = ""

    @property
    def title(self) -> str:
        return self.name or self.number or self.designator

    @property
    def aliases(self) -> set[str]:
        return {_folded(part) for part in (self.name, self.number, self.designator) if part}

    @property
    def key(self) -> str:
        """Equal for records of one object. Names change over the years; catalogue numbers do not."""
        return _folded(self.number) or f"{_folded(self.name)} {_folded(self.designator)}"

    def __str__(self) -> str:
        code = self.number or self.designator
        return f"'{self.name}' ({code})" if self.name and code else f"'{self.title}'"


def records_of(entries: Sequence[tuple[Identity, Record]], wanted: str | int | None) -> list[Record]:
    """All the records of the one object that answers to `wanted`, in the file's order."""
    identities = list(dict.fromkeys(identity for identity, _ in entries))
    if wanted is None:
        matches = identities
    else:
        alias = _folded(str(wanted))
        matches = [identity for identity in identities if alias in identity.aliases]
        if not matches:
            raise InputError(f"there is no object '{wanted}' in it. {_suggestion(alias, identities)}")
    objects = {identity.key: identity for identity in matches}
    if len(objects) > 1 and wanted is None:
        raise InputError(
            f"it holds {len(objects)} objects: {_listed(objects.values())}. Set `object` to the name or number of one."
        )
    if len(objects) > 1:
        raise InputError(
            f"{len(objects)} objects answer to '{wanted}': {_listed(objects.values())}. "
            "Set `object` to something that only one of them has, such as its number."
        )
    return [record for identity, record in entries if identity.key in objects]


def _folded(label: str) -> str:
    label = " ".join(unicodedata.normalize("NFKC", label).split()).casefold()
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
    names = [str(identity) for identity in dict.fromkeys(identities)]
    rest = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")
