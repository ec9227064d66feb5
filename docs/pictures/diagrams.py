"""The pictures that show connections, and no data."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from style import panels

from ground.report.figures import BAND, BURN, ESTIMATE, PLAN

_YOURS = "#fdebd3"
Point = tuple[float, float]


def _canvas(height_in: float) -> Axes:
    """Its units are about inches."""
    (axes,) = panels(("", "", ""), height_in=height_in)
    axes.set(xlim=(0, 9), ylim=(0, height_in))
    axes.set_axis_off()
    return axes


def _box(axes: Axes, centre: Point, text: str, is_yours: bool = False) -> None:
    fill, edge = (_YOURS, BURN) if is_yours else (BAND, ESTIMATE)
    corner = centre[0] - 0.8, centre[1] - 0.25
    axes.add_patch(FancyBboxPatch(corner, 1.6, 0.5, boxstyle="round,pad=0.05", facecolor=fill, edgecolor=edge))
    axes.text(*centre, text, ha="center", va="center")


def _arrow(axes: Axes, start: Point, end: Point, text: str, heads: str = "->") -> None:
    axes.annotate("", end, start, arrowprops={"arrowstyle": heads, "color": PLAN, "linewidth": 1.3})
    x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    if start[0] == end[0]:
        axes.text(x + 0.08, y, text, va="center", size=8.5)
    else:
        axes.text(x, y + 0.05, text, ha="center", va="bottom", size=8.5)


def hardware() -> Figure:
    axes = _canvas(3.4)
    _box(axes, (1.0, 3.0), "proxops build")
    _box(axes, (1.0, 1.7), "The C library, on\nyour processor", is_yours=True)
    _box(axes, (4.3, 1.7), "The flight process\nproxops fsw")
    _box(axes, (4.3, 3.0), "proxops bridge\n--commands")
    _box(axes, (4.3, 0.4), "proxops bridge\n--device")
    _box(axes, (8.0, 3.0), "Mission control,\nsuch as Yamcs", is_yours=True)
    _box(axes, (8.0, 0.4), "Your device, in the\nsimulator's place", is_yours=True)
    _arrow(axes, (1.0, 2.7), (1.0, 2.0), "proxops.o")
    _arrow(axes, (1.85, 1.7), (3.45, 1.7), "--program\nstdin and stdout", "<->")
    _arrow(axes, (4.3, 2.0), (4.3, 2.7), "telemetry and commands", "<->")
    _arrow(axes, (4.3, 0.7), (4.3, 1.4), "sensors and actuators", "<->")
    for height in (3.0, 0.4):
        _arrow(axes, (5.15, height), (7.15, height), "CCSDS space packets\nUDP, TCP or serial", "<->")
    return axes.figure


def simulators() -> Figure:
    axes, yours, ours = _canvas(3.6), 2.6, 6.0
    _box(axes, (yours, 3.25), "Your simulator", is_yours=True)
    _box(axes, (ours, 3.25), "proxops fsw")
    axes.vlines([yours, ours], 0.1, 2.95, color=PLAN, linewidth=1.0)
    axes.add_patch(FancyBboxPatch((0.5, 0.68), 8.0, 0.92, boxstyle="round,pad=0.05", color="#f1f4f7", zorder=0))
    for height, name, is_sent in (
        (2.6, "hello", True),
        (2.25, "ack", False),
        (1.9, "start, once a table is active", False),
        (1.3, "sensors", True),
        (0.85, "actuators", False),
        (0.25, "end", True),
    ):
        start, end = (yours, ours) if is_sent else (ours, yours)
        _arrow(axes, (start, height), (end, height), name)
    axes.text(0.55, 1.45, "In every cycle", weight="bold", va="center")
    axes.text(yours - 0.1, 0.9, "Apply the impulse,\nand advance the truth", ha="right", va="center", size=8.5)
    axes.text(ours + 0.1, 1.08, "Navigate, guide and control", va="center", size=8.5)
    return axes.figure
