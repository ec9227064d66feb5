"""Which plots each tab of the console shows."""

from collections.abc import Callable
from typing import NamedTuple

from ground.report.docking import docking_figures
from ground.report.figures import Figure
from ground.report.flight import cislunar_views
from ground.report.flight_plots import FlightPlots
from ground.report.nozzles import nozzle_figures
from ground.report.space import ALONG_TRACK, FROM_ABOVE, ORBIT_PLANE, in_three_dimensions, plane
from ground.report.vehicles import has_attitudes, vehicles_at
from ground.telemetry.archive import Archive
from ground.telemetry.story import Story


class Look(NamedTuple):
    """What the page asks to see."""

    archive: Archive
    window: tuple[float, float] | None  # of a zoom
    time_s: float  # of the cursor

    @property
    def plots(self) -> FlightPlots:
        return FlightPlots(self.archive, self.window)


def _trajectory(look: Look) -> list[Figure]:
    return [plane(look.plots.scene(), ORBIT_PLANE), *look.plots.ranges()]


def _space(look: Look) -> list[Figure]:
    scene = look.plots.scene()
    return [in_three_dimensions(scene), *(plane(scene, axes, has_legend=False) for axes in (FROM_ABOVE, ALONG_TRACK))]


def _docking(look: Look) -> list[Figure]:
    """In the place of the distance's plot, the page writes the figures of the cursor's moment."""
    figures = docking_figures(look.archive, look.window, look.time_s)
    return [figures[0], {"title": "", "readout": True}, *figures[2:]] if len(figures) > 1 else figures


VIEWS: dict[str, Callable[[Look], list[Figure]]] = {
    "trajectory": _trajectory,
    "space": _space,
    "moon": lambda look: cislunar_views(look.archive),
    "vehicles": lambda look: vehicles_at(look.archive, look.time_s),
    "docking": _docking,
    "navigation": lambda look: look.plots.navigation(),
    "target": lambda look: look.plots.target_rotation(),
    "residuals": lambda look: [*look.plots.residuals(), look.plots.availability()],
    "delta-v": lambda look: look.plots.delta_v(),
    "nozzles": lambda look: nozzle_figures(look.archive, look.window),
    "health": lambda look: look.plots.health(),
}


def views_of(story: Story) -> list[str]:
    """The views for which this flight has data."""
    needs = {
        "moon": story.is_far_out,
        "vehicles": has_attitudes(story),
        "docking": story.has_port,
        "target": story.estimates_rotation,
        "nozzles": bool(story.nozzle_count),
    }
    return [name for name in VIEWS if needs.get(name, True)]
