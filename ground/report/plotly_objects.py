"""The reports' figures as Plotly's own objects, which a user can show, change and save."""

import base64
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ground.report.figures import Figure, text

if TYPE_CHECKING:
    from plotly import graph_objects

_TITLE_PX = 44


def _with_arrays(value: Any) -> Any:
    """The inverse of `figures.numbers`, at any depth."""
    if isinstance(value, list):
        return [_with_arrays(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "bdata" not in value:
        return {key: _with_arrays(item) for key, item in value.items()}
    shape = [int(size) for size in value.get("shape", "-1").split(",")]
    return np.frombuffer(base64.b64decode(value["bdata"]), f"<{value['dtype']}").reshape(shape)


def plotly_figures(figures: Iterable[Figure]) -> "dict[str, graph_objects.Figure]":
    """By title. A notice, which stands for a plot with nothing to show, is left out."""
    from plotly import graph_objects  # slow to import, and most scripts draw nothing

    made = {}
    for each in figures:
        if "notice" not in each:
            layout = each["layout"] | {
                "template": "none",
                "title": {"text": text(each["title"]), "x": 0.01, "y": 0.98, "yanchor": "top", "font": {"size": 14}},
                "margin": each["layout"]["margin"] | {"t": each["layout"]["margin"]["t"] + _TITLE_PX},
            }
            made[each["title"]] = graph_objects.Figure(_with_arrays(each["data"]), _with_arrays(layout))
    return made
