"""The pictures of results. Each works in the present folder, on the files that its page tells the reader to save."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from style import panels

import proxops
from ground.report.figures import BAND, BRANCH, BURN, DANGER, ESTIMATE, PLAN, TRUTH

DOCS = Path(__file__).resolve().parents[1]
IN_PLANE = "In-track, m", "Radial, m"


def _save_files(page: str) -> str:
    """Returns the page."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, content in re.findall(r"Save this as `(.+?)`.*?```\w+\n(.*?)```", text, re.DOTALL):
        Path(name).write_text(content, encoding="utf-8")
    return text


def _commands(text: str, start: str) -> list[list[str]]:
    lines = re.findall(rf"^{start}.*", text, re.MULTILINE)
    return [[sys.executable, "-m", *shlex.split(line, comments=True)] for line in lines]


def _run(commands: list[list[str]]) -> None:
    for command in commands:
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def _trace(figure: Any, name: str) -> tuple[Any, Any]:
    """From one of the reports' figures."""
    return next((trace.x, trace.y) for trace in figure.data if trace.name == name)


def _mark_target(axes: Axes, keep_out_m: float = 0.0) -> None:
    if keep_out_m:
        axes.add_patch(Circle((0, 0), keep_out_m, color=DANGER, alpha=0.15, linewidth=0, label="Keep-out sphere"))
    axes.plot(0, 0, "*", color=DANGER, markersize=10, label="Target")
    axes.set_aspect("equal", "datalim")


def tutorial() -> Figure:
    _save_files("tutorial.md")
    figures = proxops.plan("hop.toml").figures()
    plan, missed = figures["In the orbit's plane"], figures["Missed burns, in the orbit's plane"]
    (axes,) = panels(("The planned hop, seen from the target", *IN_PLANE))
    axes.plot(*_trace(missed, "After a missed burn"), color=BRANCH, label="After a missed burn")
    axes.plot(*_trace(missed, "The worst"), color=BRANCH)
    axes.plot(*_trace(plan, "Nominal"), color=ESTIMATE, linewidth=2.2, label="Plan")
    axes.plot(*_trace(plan, "Burns"), "^", color=BURN, markersize=8, label="Burn")
    _mark_target(axes, 30)
    axes.figure.legend(loc="outside lower center", ncols=5)
    return axes.figure


def verification() -> Figure:
    _save_files("verification.md")
    figures = proxops.montecarlo("approach.toml", runs=200).figures()
    history, ends = panels(
        ("Position errors, 3 sigma", "Time, s", "Along the longest axis, m"),
        ("The final miss of 200 flights", *IN_PLANE),
        widths=[3, 2.2],
    )
    for name, colour in (("Dispersion", ESTIMATE), ("Navigation error", BURN)):
        figure = figures[f"{name}, 3 sigma"]
        history.fill(*_trace(figure, "99% interval"), color=colour, alpha=0.25, linewidth=0, label=f"{name}, flown")
        history.plot(*_trace(figure, "LinCov"), color=colour, label=f"{name}, LinCov")
    history.set_yscale("log")
    history.yaxis.set_major_formatter("{x:g}")
    history.legend(loc="center", bbox_to_anchor=(0.5, 0.47))
    figure = figures["Ends about the nominal's, in the orbit's plane"]
    ends.plot(*_trace(figure, "Flights"), ".", color=PLAN, markersize=4, label="Flights")
    ends.plot(*_trace(figure, "LinCov, 3 sigma"), color=ESTIMATE, label="LinCov, 3 sigma")
    ends.set_aspect("equal", "datalim")
    ends.legend(loc="lower left", fontsize=8, handlelength=1, borderaxespad=0.1)
    return ends.figure


def planner() -> Figure:
    text = _save_files("planner.md")
    _run([[*_commands(text, "proxops sweep resize-lidar")[0], "--step", "90"], *_commands(text, "proxops design ell")])
    costs, ellipse = panels(
        ("sweep: two-burn plans for resize-lidar", "Coast time, s", "Transfer time, s"),
        ("design ellipse: seen along the V-bar", "Cross-track, m", "Radial, m"),
        height_in=3.6,
        widths=[3, 2.6],
    )
    rows = np.genfromtxt("map.csv", delimiter=",", names=True)
    (coasts, across), (transfers, up) = (np.unique(rows[key], return_inverse=True) for key in ("coast_s", "transfer_s"))
    grid = np.full((len(transfers), len(coasts)), np.nan)
    grid[up, across] = rows["dv_3sigma_m_s"]
    mesh = costs.pcolormesh(
        coasts,
        transfers,
        grid,
        norm=LogNorm(0.2, 5.0),
        cmap=ListedColormap(colormaps["Blues_r"](np.linspace(0.0, 0.8))),
    )
    costs.figure.get_layout_engine().set(wspace=0.08)
    costs.figure.colorbar(
        mesh, label="Delta-v, 3 sigma, m/s", ticks=[0.2, 0.5, 1, 2, 5], format="{x:g}"
    ).minorticks_off()
    feasible = rows[rows["meets_requirements"] > 0]
    costs.plot(feasible["coast_s"], feasible["transfer_s"], "s", color=BURN, markersize=1.2, label="Meets the limits")
    costs.legend(markerscale=5)
    figure = proxops.verify("ellipse.toml", linear=True).figures()["Along the track"]
    ellipse.plot(*_trace(figure, "Nominal"), color=ESTIMATE)
    ellipse.plot(*_trace(figure, "Burns"), "^", color=BURN, label="Burn")
    _mark_target(ellipse, 30)
    ellipse.annotate("Start, 400 m behind", (0, 0), (35, 42), fontsize=8, ha="center", arrowprops={"arrowstyle": "-"})
    ellipse.legend(loc="center", bbox_to_anchor=(0.5, 0.235), fontsize=8, labelspacing=0.2)
    return ellipse.figure


def operations() -> Figure:
    text = _save_files("operations.md").partition("## The command line")[0]
    with subprocess.Popen(_commands(text, "proxops run")[0], stdout=subprocess.DEVNULL):
        _run(_commands(text, "proxops command"))
    (axes,) = panels(("A flight that is held and resumed", "Time, s", "True range, m"), height_in=2.9)
    plain, held = proxops.fly("close.toml").channels, proxops.read_log("held.mcap", "truth")
    axes.plot(plain["truth.time_s"], plain["truth.range_m"], "--", color=PLAN, label="Without commands")
    axes.plot(held["truth.time_s"], held["truth.range_m"], color=ESTIMATE, label="With the example's commands")
    for time_s, command in ((150, "hold"), (350, "resume")):
        axes.axvline(time_s, color=BURN, linewidth=1.0)
        axes.text(time_s + 5, 193, command, color=BURN)
    axes.legend()
    return axes.figure


def reports() -> Figure:
    channels = proxops.fly(proxops.load_scenario("vbar-hop", ["fsw.rate_hz=0.1"])).channels
    (axes,) = panels(("Navigation error in vbar-hop", "Time, s", "In-track, m"), height_in=2.9)
    bound_m = 3 * channels["navigation.position_sigma_m"][:, 1]
    axes.fill_between(channels["navigation.time_s"], -bound_m, bound_m, color=BAND, label="The filter's 3 sigma")
    axes.plot(
        channels["error.time_s"], channels["error.position_m"][:, 1], color=ESTIMATE, label="Estimate minus truth"
    )
    axes.legend(loc="upper right")
    return axes.figure


def protection() -> Figure:
    (axes,) = panels(("The example dart", "Time, s", "True range, m"))
    unprotected = proxops.fly(proxops.load_scenario("dart", ["protection.enabled=false"]))
    protected = proxops.fly("dart")
    for flight, colour, name in ((unprotected, DANGER, "Monitors off"), (protected, ESTIMATE, "Monitors on")):
        times, ranges = flight.channels["truth.time_s"], flight.channels["truth.range_m"]
        axes.plot(times, ranges, color=colour, label=f"{name}: {flight.outcome}")
    hold_s = protected.alarms[0]["time_s"]
    retreat_s = hold_s + proxops.load_scenario("dart").file.protection.hold_limit_s
    for time_s, event in ((600, "GPS fault"), (hold_s, "hold"), (retreat_s, "retreat")):
        axes.axvline(time_s, color=BURN, linewidth=1.0)
        axes.text(time_s + 12, 960, event, color=BURN)
    axes.set_ylim(bottom=0)
    axes.legend(loc="lower left")
    return axes.figure


def docking() -> Figure:
    _save_files("docking.md")
    scenario = proxops.load_scenario("dock.toml")
    paths, contacts = panels(
        ("20 flights, in the frame of the target's port", "Distance along the axis, m", "Offset along y, cm"),
        ("300 contacts", "Offset along y, cm", "Offset along z, cm"),
        widths=[3, 1.8],
    )
    for run in range(20):
        x, y, _ = proxops.fly(scenario, run=run).channels["truth.port_position_m"].T
        paths.plot(x, 100 * y, color=ESTIMATE, linewidth=0.8, alpha=0.7)
    paths.invert_xaxis()
    _, y, z = 100 * np.array(proxops.montecarlo(scenario, runs=300).contact_points)[:, :3].T
    contacts.add_patch(Circle((0, 0), 10, color=BAND))
    contacts.text(0, 7, "Capture limit", ha="center")
    contacts.plot(y, z, ".", color=ESTIMATE, markersize=2)
    contacts.set_aspect("equal", "datalim")
    return contacts.figure


def worlds() -> Figure:
    figures = proxops.verify("nrho-rendezvous", linear=True).figures()
    views = figures["From above, in the rotating frame"], figures["At the Moon, looking toward the Earth"]
    row = panels(
        ("From above, in the frame that rotates with the Moon", "x, 1,000 km", "y, 1,000 km"),
        ("At the Moon, along x", "y, 1,000 km", "z, 1,000 km"),
        widths=[3, 1.4],
    )
    for axes, view in zip(row, views, strict=True):
        curves = {trace.name: np.array([trace.x, trace.y]) / 1e3 for trace in view.data}
        for body in curves.keys() & {"Earth", "Moon"}:
            axes.fill(*curves[body], color=TRUTH, zorder=3)
            axes.annotate(body, curves[body].mean(axis=1), (-12, 3), textcoords="offset points", ha="right")
        axes.plot(*curves["Target"], color=DANGER, linewidth=1.0, label="Target")
        axes.plot(*curves["Chaser"], color=ESTIMATE, label="Chaser")
        axes.plot(*curves["Burns"], "^", color=BURN, markersize=5, label="Burn")
        axes.set_aspect("equal", "datalim")
        axes.margins(0.12)
    row[0].legend(loc="upper left", ncols=3)
    return row[0].figure


def add_your_own() -> Figure:
    _save_files("add-your-own.md")
    for name in ("stereo.py", "gentle.py", "ease.py"):
        proxops.load_plugin(name)
    channels = proxops.fly("mine.toml").channels
    speed, residuals = panels(
        ("The step ease, under the controller gentle", "Time, s", "True in-track velocity, m/s"),
        ("The sensor stereo", "Time, s", "Residual, sigmas"),
    )
    speed.plot(channels["truth.time_s"], channels["truth.velocity_m_s"][:, 1])
    for values, name in zip(
        channels["navigation.stereo.residual"].T, ("Azimuth", "Elevation", "Disparity"), strict=True
    ):
        residuals.plot(channels["navigation.time_s"], values, ".", markersize=2.5, label=name)
    residuals.set_ylim(-4.5, 4.5)
    residuals.legend(loc="upper center", ncols=3, markerscale=3, borderaxespad=0, handletextpad=0)
    return residuals.figure


def python() -> Figure:
    scenario = proxops.load_scenario("vbar-hop", ["fsw.rate_hz=0.1"])
    (axes,) = panels(("30 flights of vbar-hop", *IN_PLANE), height_in=2.9)
    for run in range(30):
        radial, in_track, _ = proxops.fly(scenario, run=run).channels["truth.position_m"].T
        axes.plot(in_track, radial, color=ESTIMATE, linewidth=0.7, alpha=0.6)
    for name, in_track, marker in (("Start", -250, "o"), ("Goal", -150, "s")):
        axes.plot(in_track, 0, marker, color=BURN)
        axes.annotate(name, (in_track, 0), (0, 7), textcoords="offset points", ha="center")
    axes.set_aspect("equal", "datalim")
    return axes.figure
