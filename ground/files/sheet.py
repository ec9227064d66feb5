"""Finds the table in CSV text, however a spreadsheet saved it."""

import contextlib
import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ground.errors import InputError

SHEET_SUFFIXES = (".csv", ".tsv")
REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "name", "label")
_DELIMITERS = ",;\t|"
_MOST_ROWS_ABOVE = 100
_HEAD_CHARACTERS = 100_000
_LINE = re.compile(r".*\n|.+")
_SEPARATOR_LINE = re.compile(r'\s*"?sep=(.)', re.IGNORECASE)
_FAILED_FORMULA = re.compile(r"#([^\sa-z]+[!?]|N/?[ADV])")  # such as #REF! and #N/A, in any language
_END = "\x01"  # no text that `read_text` gives holds it


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not _FAILED_FORMULA.fullmatch(self.cells[0])


@dataclass(frozen=True)
class Sheet:
    text: str
    delimiter: str
    above: list[Row]
    header: Row
    last_title_line: int = 0  # if the titles go on below the header

    def rows(self, whole: bool = False) -> Iterator[Row]:
        """Those below the header that are not empty. A short one is filled up or, if they must be `whole`, refused."""
        for row in self.rows_as_written():
            if whole:
                self.check_whole(row)
            yield Row(row.line, row.cells + [""] * (len(self.header.cells) - len(row.cells)))

    def rows_as_written(self) -> Iterator[Row]:
        width = len(self.header.cells)
        for line, cells in _rows(self.text, self.delimiter):
            if line <= max(self.header.line, self.last_title_line):
                continue
            if any(part.count(self.delimiter) >= width - 1 for c in cells if "\n" in c for part in c.split("\n")[1:]):
                raise InputError(f"line {line} opens a quote that takes in the rows after it. Close it, or remove it")
            yield Row(line, cells)

    def check_whole(self, row: Row) -> None:
        count, width = len(row.cells), len(self.header.cells)
        if count < width and not row.is_comment:
            raise InputError(f"line {row.line} ends after {count} of {width} cells. Check that the file is whole")

    def check_width(self, row: Row) -> None:
        """A delimiter inside a value moves every later value to the wrong column, even if the last is empty."""
        width = len(self.header.cells)
        may_be_split = self.delimiter == "," and re.search(r"\d,\d", ",".join(row.cells))
        if any(row.cells[width:]) or (len(row.cells) > width and may_be_split):
            raise InputError(
                f"line {row.line} has {len(row.cells)} cells, and the titles in line {self.header.line} have {width}. "
                f"Put quotes round a value that holds {self.delimiter!r}"
                + ", such as a vector or a number with a decimal comma"
                * (self.delimiter == ",")
            )


def as_key(title: str) -> str:
    """`Velocity (m/s)` as `velocity_m_s`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", title).casefold()))


def find_sheet(text: str, is_title: Callable[[str], bool], least: int = 1) -> Sheet | None:
    """The header is the row near the top that has the most cells which are titles, and at least `least`.

    A row that starts like a comment is the last resort.
    """
    declared = _SEPARATOR_LINE.match(text)
    best, most = None, (False, least - 1)
    for delimiter in declared[1] if declared and declared[1] in _DELIMITERS else _DELIMITERS:
        above: list[Row] = []
        with contextlib.suppress(InputError):
            for row in itertools.islice(_rows(text[:_HEAD_CHARACTERS], delimiter), _MOST_ROWS_ABOVE):
                count = sum(map(is_title, row.cells))
                if (rank := (count >= max(least, 2) and not row.is_comment, count)) > most:
                    best, most = Sheet(text, delimiter, above.copy(), row), rank
                above.append(row)
    return best


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    # A quote in a comment opens nothing. The end mark shows up one that was never closed.
    lines = (line[0].replace('"', "") if line[0][0] == "#" else line[0] for line in _LINE.finditer(text))
    reader = csv.reader(itertools.chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise InputError(f"line {line} opens a quote that is never closed. Close it, or remove it")
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} is not CSV: {error}. Check its quotes") from None
