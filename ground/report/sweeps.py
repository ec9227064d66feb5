"""A sweep as a CSV table, and as a report."""

import csv
import io
import itertools
import math
from pathlib import Path

import numpy as np

from ground.errors import InputError
from ground.files.numerals import Numerals
from ground.files.sheet import REMARKS, Row, Sheet, as_key, find_sheet
from ground.outputs import as_text_cell
from ground.planner.sweeps import RESULTS, Minimum, Sweep, as_grid
from ground.report import page
from ground.report.figures import PALETTE, Figure, figure, line, notice, numbers, points
from ground.report.page import PAGE_HEAD as PAGE_HEAD, shown

_TITLES = {
    "dv_nominal_m_s": "Nominal delta-v, m/s",
    "dv_3sigma_m_s": "Delta-v, 3 sigma, m/s",
    "final_dispersion_3sigma_m": "Final dispersion, 3 sigma, m",
    "min_safe_distance_m": "Safe distance, m",
    "duration_s": "Time, s",
    "allowed": "Delta-v, 3 sigma, where the requirements are met, m/s",
    "coast_s": "Coast before the first burn, s",
    "transfer_s": "Transfer time, s",
}
_OUTCOMES = (*RESULTS, "min_safe_distance_m", "duration_s", "verified", "meets_requirements")
_WORDS = ("", "failures", *REMARKS)  # the titles of columns that hold no numbers
_MAP_KEYS = ("coast_s", "transfer_s")
_LONGEST_HEADER_BYTES = 10_000
NO_TITLES = (
    f"it is a table, but no column has a title of a sweep, such as {', '.join(RESULTS)}. "
    "If they were renamed, give them back the titles that `proxops sweep` wrote"
)
_MOST_ROWS, _MOST_CELLS = 60, 4_000_000


def as_csv(sweep: Sweep) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*map(as_text_cell, sweep.columns), *(["failures"] if sweep.notes else [])])
    for index, row in enumerate(np.column_stack(list(sweep.columns.values())).tolist()):
        notes = map(as_text_cell, sweep.notes[index : index + 1])
        writer.writerow([*(f"{value:.9g}" if math.isfinite(value) else "" for value in row), *notes])
    return text.getvalue()


def _sheet(text: str) -> Sheet | None:
    return find_sheet(text, lambda title: as_key(title) in {*_OUTCOMES, *_MAP_KEYS} - {"duration_s"})  # plans have that


def header_line(text: str) -> int | None:
    """The index of the line that holds a sweep's column titles, or some of them. None if no line does."""
    sheet = _sheet(text)
    if sheet is None or len(sheet.header.cells) < 2 or {*"".join(sheet.header.cells)} & {*"={"}:
        return None
    return sheet.header.line - 1


def check_sweep_path(path: Path) -> None:
    """A sweep's table replaces nothing but another, to which no column has been added."""
    if path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            titles = file.readline(_LONGEST_HEADER_BYTES).decode("utf-8-sig", "replace").strip().split(",")
        keys = set(itertools.takewhile(lambda title: "." in title or title == "sigma_level", titles))
        if not set(RESULTS) <= set(titles) <= {*keys, *_MAP_KEYS, *_OUTCOMES, "failures"}:
            raise InputError(
                f"{path}: it exists and is not a table as a sweep wrote it, so it is kept. Choose another file"
            )


def _titles(header: Row) -> list[str]:
    """A varied key, such as `fsw.rate_hz`, keeps its dots."""
    titles = [as_key(cell) if as_key(cell) in (*_OUTCOMES, *_MAP_KEYS) else cell.lower() for cell in header.cells]
    is_map = "meets_requirements" in titles or ("verified" not in titles and "transfer_s" in titles)
    needed = (*_MAP_KEYS, *RESULTS, "meets_requirements") if is_map else (*RESULTS, "verified")
    missing = [key for key in needed if key not in titles]
    if not (missing or is_map):  # these may be deleted, but under another title they would pass for varied keys
        strangers = {*titles[titles.index(RESULTS[0]) :]} - {*_OUTCOMES, *_WORDS}
        missing = [key for key in ("min_safe_distance_m", "failures") if strangers and key not in titles]
    if missing:
        raise InputError(
            f"line {header.line} has no column titled {' or '.join(missing)}. "
            "If the columns of a sweep were renamed, give them back the titles that `proxops sweep` wrote"
        )
    if twice := [title for title in titles if title and titles.count(title) > 1]:
        raise InputError(f"line {header.line} has two columns titled {twice[0]}. Keep one of the two")
    return titles


def _number(cell: str, numerals: Numerals, title: str, line: int) -> float:
    """A sweep writes no thousands marks, so a lone point is a decimal one."""
    try:
        return float(cell or "nan")
    except ValueError:
        try:
            return numerals.read(cell)
        except InputError as error:
            raise InputError(f"line {line} is not a row of a sweep: {title}: {error}") from None


def from_csv(text: str, source: str) -> Sweep:
    """What `as_csv` wrote, also after a spreadsheet has saved it with semicolons or tabs."""
    try:
        if (sheet := _sheet(text)) is None:
            raise InputError(NO_TITLES)
        titles = _titles(sheet.header)
        names, rows, notes = [title for title in titles if title not in _WORDS], [], []
        numerals = Numerals("." if sheet.delimiter == "," else ",")
        for each in (each for each in sheet.rows() if not each.is_comment):
            sheet.check_width(each)
            row = dict(zip(titles, each.cells, strict=False))
            rows.append([_number(row[name], numerals, name, each.line) for name in names])
            notes.append(row.get("failures", ""))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    keys = [name for name in names if name not in _OUTCOMES]
    is_map = "meets_requirements" in names and sorted(keys) == [*_MAP_KEYS]
    if not (keys and rows and (is_map or "verified" in names)):
        raise InputError(
            f"{source}: it has no rows, or other columns than a sweep's. Give the file that `proxops sweep` wrote"
        )
    keys, found = sorted(keys) if is_map else keys, dict(zip(names, np.array(rows).T, strict=True))
    columns = {name: found[name] for name in (*keys, *_OUTCOMES) if name in found}
    if not all(np.isfinite(columns[key]).all() for key in keys):
        raise InputError(f"{source}: a row has no value for {' or '.join(keys)}")
    if is_map and math.prod(len(np.unique(columns[key])) for key in keys) > _MOST_CELLS:
        raise InputError(f"{source}: its times do not lie on a grid")
    return Sweep(keys, columns, [] if is_map else notes)


def cheapest(sweep: Sweep) -> tuple[int, dict[str, float] | None]:
    """How many points meet the requirements, and the one of them with the least 3 sigma delta-v."""
    met = np.flatnonzero(sweep.columns.get("verified", sweep.columns.get("meets_requirements")) == 1.0)
    if not len(met):
        return 0, None
    best = met[np.argmin(sweep.columns["dv_3sigma_m_s"][met])]
    return len(met), {key: float(column[best]) for key, column in list(sweep.columns.items())[:-1]}


def as_page(name: str, sweep: Sweep, minima: list[Minimum]) -> str:
    """Curves for one key, or for several against the first; maps over coast and transfer time."""
    if "duration_s" in sweep.columns:
        return _front_page(name, sweep)
    (met, best), count, is_map = (
        cheapest(sweep),
        len(sweep.columns[sweep.keys[0]]),
        "meets_requirements" in sweep.columns,
    )
    parts = [page.verdict(bool(met), f"{met:,} OF {count:,} POINTS MEET THE REQUIREMENTS", [])]
    parts += [page.paragraph(f"{sweep.method}.")] if sweep.method else []
    if best:
        parts.append(
            page.section(
                "The cheapest of them", page.table([_TITLES.get(key, key) for key in best], [map(shown, best.values())])
            )
        )
    if is_map:
        allowed = np.where(sweep.columns["meets_requirements"] == 1.0, sweep.columns["dv_3sigma_m_s"], math.nan)
        sweep = Sweep(sweep.keys, sweep.columns | {"allowed": allowed}, [])
    results = [key for key in _TITLES if key in sweep.columns and key not in sweep.keys]
    if is_map:
        figures = [_map(sweep, key, minima * (key == "dv_nominal_m_s")) for key in results]
        parts.append(page.section("Two-burn plans", page.plots(figures, height_px=420)))
    else:
        legend = page.paragraph("A cross marks a point that is not verified.")
        parts.append(page.section("The trade", legend, page.plots(_curves(sweep, key) for key in results)))
    if minima:
        rows = [(f"{each.coast_s:.0f}", f"{each.transfer_s:.0f}", f"{each.dv_nominal_m_s:.5f}") for each in minima]
        parts.append(page.section("Minima of nominal delta-v", page.table(["Coast, s", "Transfer, s", "m/s"], rows)))
    if failed := [index for index, note in enumerate(sweep.notes) if note]:
        reasons = [[*(f"{sweep.columns[key][i]:g}" for key in sweep.keys), sweep.notes[i]] for i in failed[:_MOST_ROWS]]
        title = "Points that are not verified" + f", the first {_MOST_ROWS}" * (len(failed) > _MOST_ROWS)
        parts.append(page.section(title, page.table([*sweep.keys, "Why"], reasons)))
    return page.page(name, "Sweep report", *parts)


def _front_page(name: str, sweep: Sweep) -> str:
    against = "duration_s" if sweep.keys == ["goal.time_s"] else "final_dispersion_3sigma_m"
    shown_keys = [key for key in sweep.columns if key != "verified"]
    rows = np.column_stack([sweep.columns[key] for key in shown_keys]).tolist()
    traces = [
        line(sweep.columns[against], sweep.columns[key], title, colour, mode="lines+markers", marker={"size": 9})
        for key, title, colour in (("dv_3sigma_m_s", "3 sigma", PALETTE[0]), ("dv_nominal_m_s", "Nominal", PALETTE[1]))
    ]
    plot = figure("Delta-v", traces, _TITLES[against], "m/s", yaxis={"rangemode": "tozero"})
    table = page.table(
        ["Plan", *(_TITLES.get(key, key) for key in shown_keys)],
        [[str(number), *map(shown, row)] for number, row in enumerate(rows, 1)],
    )
    verified = int(sweep.columns["verified"].sum())
    head = page.verdict(verified == len(rows), f"{verified} VERIFIED PLAN{'S' * (verified != 1)}", [])
    return page.page(name, "Sweep report", head, page.section("The front", page.plots([plot], height_px=420), table))


def _map(sweep: Sweep, key: str, minima: list[Minimum]) -> Figure:
    """Colour goes by the logarithm, and stops short of the peaks at singular times."""
    coasts, transfers, grid = as_grid(sweep, key)
    values = grid[np.isfinite(grid) & (grid > 0.0)]
    if not len(values):
        return notice(_TITLES[key], "No point has a value.")
    low, high = np.log10(np.quantile(values, [0.0, 0.95])).tolist()
    ticks = np.linspace(low, high, 5).tolist()
    heatmap = {
        "type": "heatmap",
        "x": numbers(coasts),
        "y": numbers(transfers),
        "z": numbers(np.log10(grid.T.clip(1e-30)), "f4"),
        "customdata": numbers(grid.T, "f4"),
        "zmin": low,
        "zmax": high,
        "colorscale": "Viridis",
        "colorbar": {"thickness": 14, "tickvals": ticks, "ticktext": [f"{10**tick:.3g}" for tick in ticks]},
        "hoverongaps": False,
        "hovertemplate": "coast %{x} s, transfer %{y} s: %{customdata:.5g}<extra></extra>",
    }
    marker = {"color": "white", "size": 9, "line": {"color": "black", "width": 1}}
    lowest = points(
        [m.coast_s for m in minima], [m.transfer_s for m in minima], "Lowest minima", "white", marker=marker
    )
    span = {"range": [0.0, float(transfers.max())]}
    return figure(_TITLES[key], [heatmap, lowest], _TITLES["coast_s"], _TITLES["transfer_s"], xaxis=span)


def _curves(sweep: Sweep, key: str) -> Figure:
    first, *others = sweep.keys
    groups = np.column_stack([np.zeros(len(sweep.notes)), *(sweep.columns[other] for other in others)])
    traces = []
    for number, group in enumerate(np.unique(groups, axis=0)):
        rows = (groups == group).all(axis=1)
        name = ", ".join(f"{other} = {value:g}" for other, value in zip(others, group[1:], strict=True))
        values = [float(f"{value:.6g}") for value in sweep.columns[key][rows]]  # or the axis would magnify rounding
        symbols = np.where(sweep.columns["verified"][rows] == 1.0, "circle", "x").tolist()
        colour = PALETTE[number % len(PALETTE)]
        marker = {"symbol": symbols, "size": 9, "color": colour}
        traces.append(line(sweep.columns[first][rows], values, name, colour, mode="lines+markers", marker=marker))
    return figure(
        _TITLES[key], traces, _TITLES.get(first, first), _TITLES[key].rpartition(", ")[2], showlegend=bool(others)
    )
