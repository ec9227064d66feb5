"""The sections of a report that hold plots. A report lists them once, for its page and for a notebook's figures."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from ground.report import page
from ground.report.figures import Figure


class Plotted(Protocol):
    @property
    def figures(self) -> list[Figure]: ...

    def section(self) -> str:
        """The HTML, which is empty if there is nothing to show."""


class Grid(NamedTuple):
    figures: list[Figure]
    columns: int = 2
    height_px: int = 340
    shares_legend: bool = False  # on the page, its first figure relies on the legend of the grid above

    def html(self) -> str:
        figures = list(self.figures)
        if self.shares_legend:
            figures[0] = figures[0] | {"layout": figures[0]["layout"] | {"showlegend": False}}
        return page.plots(figures, self.columns, self.height_px) if figures else ""


class Section:
    """Grids of figures under a title. A part that is a string is HTML."""

    def __init__(self, title: str, *parts: Grid | str) -> None:
        self._title, self._parts = title, parts
        self.figures = [figure for part in parts if isinstance(part, Grid) for figure in part.figures]

    def section(self) -> str:
        content = "".join(part.html() if isinstance(part, Grid) else part for part in self._parts)
        return page.section(self._title, content) if content else ""


def figures_in(sections: Iterable[Plotted]) -> list[Figure]:
    return [figure for each in sections for figure in each.figures]
