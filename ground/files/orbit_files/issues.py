"""Chooses among an object's records: the nearest in time and, of those at one epoch, the latest issue."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ground.errors import InputError
from ground.files.epochs import Epoch

Content = TypeVar("Content")

# The last digit of a TLE's epoch is 0.864 ms.
_SAME_EPOCH_S = 1e-3


@dataclass(frozen=True)
class Issue(Generic[Content]):
    """A record that is not yet read, but for what orders it. Its functions raise InputError if it is damaged."""

    place: str
    epoch: Callable[[], Epoch]
    read: Callable[[], Content]
    created: Epoch | None = None
    number: int | None = None  # of an element set


def in_order_of_issue(issues: Sequence[Issue[Content]]) -> list[Issue[Content]]:
    """By date of creation, then by number, then as in the file. A key that some of them lack is passed over."""
    ordered = list(issues)
    if all(issue.number is not None for issue in issues):
        ordered.sort(key=lambda issue: issue.number or 0)
    if all(issue.created for issue in issues):
        ordered.sort(key=lambda issue: issue.created or Epoch(0))
    return ordered


def choose(
    issues: Sequence[Issue[Content]],
    epoch: Epoch | None,
    substance: Callable[[Content], object],
    same_epoch_s: float = _SAME_EPOCH_S,
) -> tuple[Content, tuple[str, ...]]:
    """The record for `epoch`, or the earliest, and warnings. Records conflict if their `substance` differs."""
    dated, faults = [], []
    for issue in issues:
        try:
            dated.append((issue.epoch(), issue))
        except InputError as error:
            faults.append(error)
    if not dated:
        raise faults[0]
    when = epoch or min(own for own, _ in dated)
    nearest = min((own for own, _ in dated), key=lambda own: abs(when.seconds_since(own)))
    rivals = [issue for own, issue in dated if abs(own.seconds_since(nearest)) <= same_epoch_s]
    *earlier, latest = in_order_of_issue(rivals)
    content = latest.read()
    warnings = tuple(f"a record with no readable epoch is left out: {fault}" for fault in faults[:1])
    if others := [issue.place for issue in earlier if _differs(issue, substance, substance(content))]:
        warnings += (
            f"{len(others) + 1} records for {nearest.utc_text()} disagree. The later issue is used: {latest.place}, "
            f"not {others[-1]}. Remove one of them to choose.",
        )
    return content, warnings


def _differs(issue: Issue[Content], substance: Callable[[Content], object], chosen: object) -> bool:
    try:
        return substance(issue.read()) != chosen
    except InputError:
        return True
