"""Which plots each tab of the console shows."""

from collections.abc import Callable

from ground.report.figures import Figure
from ground.report.flight_plots import FlightPlots
from ground.report.space import ALONG_TRACK, FROM_ABOVE, ORBIT_PLANE, in_three_dimensions, plane


def _trajectory(plots: FlightPlots) -> list[Figure]:
    scene = plots.scene()
    return [plane(scene, ORBIT_PLANE), *plots.ranges()]


def _space(plots: FlightPlots) -> list[Figure]:
    scene = plots.scene()
    return [in_three_dimensions(scene), *(plane(scene, axes, has_legend=False) for axes in (FROM_ABOVE, ALONG_TRACK))]


VIEWS: dict[str, Callable[[FlightPlots], list[Figure]]] = {
    "trajectory": _trajectory,
    "space": _space,
    "navigation": FlightPlots.navigation,
    "residuals": lambda plots: [*plots.residuals(), plots.availability()],
    "delta-v": FlightPlots.delta_v,
    "health": FlightPlots.health,
}
