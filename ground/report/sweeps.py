"""A sweep as a CSV table, and as a page of plots that needs no network."""

import csv
import html
import io
import math
from typing import Any

import numpy as np
import plotly.graph_objects as go
from plotly.colors import qualitative
from plotly.subplots import make_subplots

from ground.planner.sweeps import Minimum, Sweep, as_grid

PAGE_HEAD = '<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><meta name="generator" content="proxops">\n'
_TITLES = {
    "dv_nominal_m_s": "Nominal delta-v, m/s",
    "dv_3sigma_m_s": "Delta-v, 3 sigma, m/s",
    "final_dispersion_3sigma_m": "Final dispersion, 3 sigma, m",
    "min_safe_distance_m": "Safe distance, m",
    "allowed": "Delta-v, 3 sigma, where the requirements are met, m/s",
    "coast_s": "Coast before the first burn, s",
    "transfer_s": "Transfer time, s",
}


def as_csv(sweep: Sweep) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*sweep.columns, *(["failures"] if sweep.notes else [])])
    for index, row in enumerate(np.column_stack(list(sweep.columns.values())).tolist()):
        writer.writerow(
            [*(f"{value:.9g}" if math.isfinite(value) else "" for value in row), *sweep.notes[index : index + 1]]
        )
    return text.getvalue()


def as_page(name: str, sweep: Sweep, minima: list[Minimum]) -> str:
    """Curves for one key, or for several against the first; maps over coast and transfer time."""
    is_map = "meets_requirements" in sweep.columns
    if is_map:
        allowed = np.where(sweep.columns["meets_requirements"] == 1.0, sweep.columns["dv_3sigma_m_s"], math.nan)
        sweep = Sweep(sweep.keys, sweep.columns | {"allowed": allowed}, [])
    results = [key for key in _TITLES if key in sweep.columns and key not in sweep.keys]
    figure = make_subplots(
        2, 2, subplot_titles=[_TITLES[key] for key in results], horizontal_spacing=0.16, vertical_spacing=0.15
    )
    for index, key in enumerate(results):
        for trace in _map(figure, index, sweep, key) if is_map else _curves(index, sweep, key):
            figure.add_trace(trace, index // 2 + 1, index % 2 + 1)
    if minima:
        x, y = [each.coast_s for each in minima], [each.transfer_s for each in minima]
        marker = {"color": "white", "size": 9, "line": {"color": "black", "width": 1}}
        figure.add_trace(
            go.Scatter(x=x, y=y, mode="markers", marker=marker, name="Lowest minima", showlegend=True), 1, 1
        )
    figure.update_xaxes(title_text=_TITLES.get(sweep.keys[0], html.escape(sweep.keys[0])))
    figure.update_yaxes(title_text=_TITLES[sweep.keys[1]] if is_map else None)
    if is_map:
        figure.update_xaxes(range=[0.0, sweep.columns["transfer_s"].max()])
    title = html.escape(name) + ("" if is_map else "<br><sup>A cross marks a point that is not verified</sup>")
    figure.update_layout(
        title=title, template="simple_white", legend={"orientation": "h", "y": -0.1}, margin={"t": 110}
    )
    plots = figure.to_html(full_html=False, default_height="97vh", config={"displaylogo": False})
    return f"{PAGE_HEAD}<title>{html.escape(name)}</title>\n{plots}\n</html>\n"


def _map(figure: Any, index: int, sweep: Sweep, key: str) -> list[Any]:
    """Colour goes by the logarithm, and stops short of the peaks at singular times."""
    coasts, transfers, grid = as_grid(sweep, key)
    values = grid[np.isfinite(grid) & (grid > 0.0)]
    low, high = np.log10(np.quantile(values, [0.0, 0.95])) if len(values) else (0.0, 1.0)
    ticks, panel = np.linspace(low, high, 5), figure.get_subplot(index // 2 + 1, index % 2 + 1)
    bar = {"x": panel.xaxis.domain[1], "y": sum(panel.yaxis.domain) / 2.0, "len": 0.42, "thickness": 14}
    bar |= {"tickvals": ticks, "ticktext": [f"{10**tick:.3g}" for tick in ticks]}
    heatmap = go.Heatmap(
        x=coasts,
        y=transfers,
        z=np.log10(grid.T.clip(1e-30)).astype(np.float32),
        customdata=grid.T.astype(np.float32),
        zmin=low,
        zmax=high,
        colorscale="Viridis",
        colorbar=bar,
        hoverongaps=False,
        hovertemplate="coast %{x} s, transfer %{y} s: %{customdata:.5g}<extra></extra>",
    )
    return [heatmap]


def _curves(index: int, sweep: Sweep, key: str) -> list[Any]:
    first, *others = sweep.keys
    groups = np.column_stack([np.zeros(len(sweep.notes)), *(sweep.columns[other] for other in others)])
    curves = []
    for number, group in enumerate(np.unique(groups, axis=0)):
        rows = (groups == group).all(axis=1)
        name = html.escape(", ".join(f"{other} = {value:g}" for other, value in zip(others, group[1:], strict=True)))
        values = [float(f"{value:.6g}") for value in sweep.columns[key][rows]]  # or the axis would magnify rounding
        colour = qualitative.Dark2[number % len(qualitative.Dark2)]
        symbols = np.where(sweep.columns["verified"][rows] == 1.0, "circle", "x").tolist()
        shared = {"x": sweep.columns[first][rows], "y": values, "name": name, "legendgroup": name}
        curves.append(go.Scatter(mode="lines", line={"color": colour}, showlegend=bool(others) and not index, **shared))
        marker = {"symbol": symbols, "size": 9, "color": colour}
        curves.append(go.Scatter(mode="markers", marker=marker, showlegend=False, **shared))
    return curves
