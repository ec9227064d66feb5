"""Plotly figures as plain data, in the one style that the reports and the console share."""

import base64
import html
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ground.telemetry.thinning import Series, thinned

Figure = dict[str, Any]
Trace = dict[str, Any]

ESTIMATE, TRUTH, PLAN, BURN, DANGER, GOOD = "#0b66c3", "#1d2733", "#77828f", "#e07b00", "#c62828", "#1e7d45"
BAND, BRANCH = "#dce8f5", "#a9a2cf"
ESTIMATE_OVER_TRUTH = "#4da3f5"  # light, so that it shows on the truth's dark line
PALETTE = ("#0b66c3", "#e07b00", "#1e7d45", "#8e4ab8", "#c62828", "#77828f")
AXIS_TITLES = ("Radial", "In-track", "Cross-track")
TIME_TITLE = "Time, s"
LOGARITHMIC = {"type": "log", "tickformat": "~g", "nticks": 8}
TOOLBAR_PX = 30  # it stands in the right margin, clear of the legend
PLOT_BINS = 800  # about one for each pixel
# Named one by one, since the library's own choice includes one that uploads the chart.
CONFIG = {"displaylogo": False, "responsive": True, "modeBarButtons": [["zoom2d", "pan2d", "resetViews", "toImage"]]}
_GRID = {
    "gridcolor": "#e9edf1",
    "zerolinecolor": "#c9d0d8",
    "linecolor": "#c9d0d8",
    "exponentformat": "e",
    "minexponent": 6,
}


def numbers(values: ArrayLike, kind: str = "f8") -> dict[str, Any]:
    """Plotly's binary form of an array: compact, and able to hold the NaN that breaks a line."""
    array = np.ascontiguousarray(values, f"<{kind}")
    shape = {"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {}
    return {
        "dtype": kind,
        "bdata": base64.b64encode(np.where(np.isfinite(array), array, math.nan).tobytes()).decode(),
        **shape,
    }


def text(words: str) -> str:
    """Plotly reads a little HTML."""
    return html.escape(words, quote=False)


def broken(pieces: Iterable[ArrayLike], width: int) -> np.ndarray:
    """Several curves as one, with a gap after each."""
    gap = np.full((1, width), math.nan)
    return np.vstack([gap[:0], *(part for piece in pieces for part in (np.asarray(piece, float), gap))])


def line(
    x: ArrayLike, y: ArrayLike, name: str, colour: str, width: float = 1.6, dash: str = "solid", **more: Any
) -> Trace:
    style = {"color": colour, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": numbers(x),
        "y": numbers(y),
        "name": text(name),
        "line": style,
    } | more


def points(
    x: ArrayLike, y: ArrayLike, name: str, colour: str, symbol: str = "circle", size: float = 7, **more: Any
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {
        "type": "scatter",
        "mode": "markers",
        "x": numbers(x),
        "y": numbers(y),
        "name": text(name),
        "marker": marker,
    } | more


def area(x: ArrayLike, y: ArrayLike, name: str, fill: str, edge: str = "", **more: Any) -> Trace:
    return line(x, y, name, edge or fill, 1.0 if edge else 0.0, fill="toself", fillcolor=fill, hoverinfo="skip", **more)


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, fill: str = BAND, **more: Any) -> Trace:
    return area(np.r_[x, np.flip(x)], np.r_[high, np.flip(low)], name, fill, **more)


def history(series: Series, name: str, colour: str, column: int = 0, scale: float = 1.0, **more: Any) -> Trace:
    times, values = thinned(series.column(column), PLOT_BINS)
    return line(times, scale * values[:, 0], name, colour, **more)


def limit(span: Sequence[float], value: float, name: str, colour: str = DANGER) -> Trace:
    return line(span, [value, value], name, colour, 1.2, "dash", hoverinfo="y+name")


def figure(title: str, traces: list[Trace], x: str, y: str, **layout: Any) -> Figure:
    """The title goes above the plot, as text of the page. `layout` may add to `xaxis` and `yaxis`."""
    axes = {
        key: _GRID | {"title": {"text": text(words), "standoff": 6}, "automargin": True} | layout.pop(key, {})
        for key, words in (("xaxis", x), ("yaxis", y))
    }
    style = {
        "font": {"family": "system-ui, sans-serif", "size": 11, "color": "#333d49"},
        "margin": {"l": 56, "r": TOOLBAR_PX, "t": 24, "b": 38},
        "modebar": {"orientation": "v"},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "showlegend": True,
        "hovermode": "closest",
    }
    traces = [trace for trace in traces if not isinstance(trace.get("x"), dict) or trace["x"]["bdata"]]
    return {"title": title, "data": traces, "layout": style | axes | layout, "config": CONFIG}


def time_figure(title: str, traces: list[Trace], y: str, span: Sequence[float] | None = None, **layout: Any) -> Figure:
    shown = {"range": list(span)} if span and span[0] < span[1] else {}
    return figure(title, traces, TIME_TITLE, y, xaxis=shown, **layout) | {"over_time": True}


def notice(title: str, words: str) -> Figure:
    """In the place of a plot that has nothing to show."""
    return {"title": title, "notice": words}
