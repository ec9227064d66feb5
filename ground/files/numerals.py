"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from ground.errors import InputError

_PLAIN = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<gap>[., '])\d{3}(?:(?P=gap)\d{3})*(?:(?!(?P=gap))[.,]\d+)?", re.ASCII)
# One and a half, or fifteen hundred.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}", re.ASCII)
# The minus sign and the dash of word processors, a thin space and a curly apostrophe.
_TYPESET = str.maketrans("\u2212\u2013\u2009\u2019", "-- '")
_USUAL_MARKS = {",": ".", ";": ","}  # for each delimiter


@dataclass(frozen=True)
class Numerals:
    mark: str | None  # the file's decimal mark, if it is known

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> Self:
        """The mark is that of the numbers which can be read only one way, or else the delimiter's usual one."""
        clear = (_ungrouped(cell) for cell in cells if not _AMBIGUOUS.fullmatch(_tidy(cell)))
        marks = {mark for cell in clear if _PLAIN.fullmatch(cell) for mark in ".," if mark in cell}
        return cls(_USUAL_MARKS.get(delimiter) if not marks else marks.pop() if len(marks) == 1 else None)

    def read(self, cell: str) -> float:
        if (ambiguous := _AMBIGUOUS.fullmatch(_tidy(cell))) and ambiguous["mark"] != self.mark:
            raise InputError(
                f"'{cell}' is ambiguous: '{ambiguous['mark']}' may mark decimals or thousands. "
                f"Write {ambiguous[0].replace(ambiguous['mark'], '')}, or {ambiguous[0]}0 with a fourth decimal"
            )
        if not is_number(cell):
            raise InputError(f"'{cell[:60]}' is not a number. Write it as in -1234.5 or 1.2e-3")
        return float(_ungrouped(cell).replace(",", "."))


def is_number(cell: str) -> bool:
    return _PLAIN.fullmatch(_ungrouped(cell)) is not None


def _tidy(cell: str) -> str:
    """A leading apostrophe is how a spreadsheet is told that a cell is no formula."""
    return cell.translate(_TYPESET).strip().removeprefix("'")


def _ungrouped(cell: str) -> str:
    cell = _tidy(cell)
    grouped = None if _AMBIGUOUS.fullmatch(cell) else _GROUPED.fullmatch(cell)
    return cell.replace(grouped["gap"], "") if grouped else cell
