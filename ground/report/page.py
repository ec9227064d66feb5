"""A report as one HTML file that needs no network. All text that comes here is escaped here."""

import json
import math
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

from ground.outputs import check_replaceable, whole_file
from ground.report.figures import Figure
from telemetry_defs import VERSION

PAGE_HEAD = '<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><meta name="generator" content="proxops">\n'
PLOTLY = Path(str(files("plotly") / "package_data" / "plotly.min.js"))
STYLE = Path(__file__).with_name("page.css")
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data: blob:"
_DRAW = """
for (const plot of document.querySelectorAll(".plot")) {
  Plotly.newPlot(plot, JSON.parse(plot.nextElementSibling.textContent));
}"""


class Margin(NamedTuple):
    quantity: str
    value: float | None
    unit: str
    limit: float | None = None
    at_most: bool = True
    remark: str = ""


def shown(value: float | None, unit: str = "") -> str:
    """Four figures, with no exponent for what is merely large."""
    if value is None or math.isnan(value):
        return "not known"
    if value == math.inf:
        return "unbounded"
    return f"{value:,.0f} {unit}".strip() if 1e4 <= abs(value) < 1e12 else f"{value + 0.0:.4g} {unit}".strip()


def vector(values: Iterable[float | None]) -> str:
    return "(" + ", ".join("?" if value is None else f"{round(value, 1) + 0.0:.10g}" for value in values) + ")"


def verdict(is_good: bool, word: str, failures: Sequence[str], warnings: Sequence[str] = ()) -> str:
    items = [f"<li>{escape(each)}</li>" for each in failures]
    items += [f'<li class="warning">Warning: {escape(each)}</li>' for each in warnings]
    reasons = f"<ul>{''.join(items)}</ul>" if items else ""
    return f'<div class="verdict {"good" if is_good else "bad"}"><strong>{escape(word)}</strong>{reasons}</div>'


def table(titles: Sequence[str], rows: Iterable[Iterable[object]], classes: Sequence[str] = ()) -> str:
    head = "".join(f"<th>{escape(title)}</th>" for title in titles)
    cells = ("".join(f"<td>{escape(str(cell))}</td>" for cell in row) for row in rows)
    body = "".join(f'<tr class="{kind}">{row}</tr>' for row, kind in zip_longest(cells, classes, fillvalue=""))
    return f"<table>{f'<thead><tr>{head}</tr></thead>' * any(titles)}<tbody>{body}</tbody></table>"


def margins(entries: Sequence[Margin]) -> str:
    """A result that is not known meets no limit."""
    rows, classes = [], []
    for quantity, value, unit, limit, at_most, remark in entries:
        room = math.nan if value is None or limit is None else (limit - value) * (1.0 if at_most else -1.0)
        required = "none" if limit is None else f"at {'most' if at_most else 'least'} {shown(limit, unit)}"
        standing = "" if limit is None else "not checked" if math.isnan(room) else "met" if room >= 0.0 else "missed"
        rows.append(
            [quantity, shown(value, unit), required, "" if math.isnan(room) else shown(room, unit), standing, remark]
        )
        classes.append({"met": "met", "": ""}.get(standing, "missed"))
    return f'<div class="margins">{table(["", "Result", "Required", "Margin", "", ""], rows, classes)}</div>'


def facts(lines: Iterable[tuple[str, str]]) -> str:
    """Titles and their lines, as the terminal prints them: an indented title belongs to the one above."""
    rows = list(lines)
    classes = ["part" * title.startswith(" ") for title, _ in rows]
    return f'<div class="facts">{table([], rows, classes)}</div>' * bool(rows)


def paragraph(words: str) -> str:
    return f"<p>{escape(words)}</p>"


def plots(figures: Iterable[Figure], columns: int = 2, height_px: int = 340) -> str:
    cells = []
    for each in figures:
        if "notice" in each:
            content = f'<p class="notice">{escape(each["notice"])}</p>'
        else:
            data = json.dumps({key: each[key] for key in ("data", "layout", "config")}).replace("<", "\\u003c")
            content = (
                f'<div class="plot" style="height:{height_px}px"></div><script type="application/json">{data}</script>'
            )
        cells.append(f"<figure><figcaption>{escape(each['title'])}</figcaption>{content}</figure>")
    return f'<div class="plots" style="grid-template-columns:repeat({columns},minmax(0,1fr))">{"".join(cells)}</div>'


def section(title: str, *parts: str) -> str:
    return f"<section><h2>{escape(title)}</h2>{''.join(parts)}</section>"


def page(name: str, kind: str, *parts: str) -> str:
    return (
        f'{PAGE_HEAD}<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">\n'
        f"<title>{escape(name)}</title>\n<style>{STYLE.read_text(encoding='utf-8')}</style>\n"
        f'<body class="report"><header><p>{escape(kind)}</p><h1>{escape(name)}</h1></header>\n'
        + "\n".join(parts)
        + f"\n<footer>Made by proxops {VERSION}. Positions are chaser minus target, in the target's radial, in-track "
        f"and cross-track (RIC) frame.</footer>\n<script>{PLOTLY.read_text(encoding='utf-8')}</script>\n"
        f"<script>{_DRAW}</script>\n</body></html>\n"
    )


def check_page_path(path: Path) -> None:
    check_replaceable(path, "a report", PAGE_HEAD.splitlines()[1])


def write_page(content: str, path: Path) -> None:
    check_page_path(path)
    with whole_file(path, "report") as file:
        file.write(content)
