"""The look that all the pictures share. The colours are those of the reports and the console."""

import io
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ground.report.figures import PALETTE, TRUTH

WIDTH_IN, DOTS_PER_IN = 9.0, 120

matplotlib.rcParams.update(
    {
        "font.size": 9.5,
        "text.color": TRUTH,
        "axes.titlesize": 10.5,
        "axes.titlelocation": "left",
        "axes.prop_cycle": matplotlib.cycler(color=PALETTE),
        "axes.edgecolor": "#9aa4af",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#e9edf1",
        "legend.frameon": False,
        "lines.linewidth": 1.6,
    }
)


def panels(*labels: tuple[str, str, str], height_in: float = 3.3, widths: list[float] | None = None) -> list[Axes]:
    """Side by side, each with its title and the labels of its two axes."""
    figure = Figure((WIDTH_IN, height_in), layout="constrained")
    row = figure.subplots(1, len(labels), squeeze=False, width_ratios=widths)[0]
    for axes, (title, across, up) in zip(row, labels, strict=True):
        axes.set(title=title, xlabel=across, ylabel=up)
    return list(row)


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=DOTS_PER_IN)
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
