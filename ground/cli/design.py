"""The commands of `proxops design`. Each option is a key of the scenario's `[design.*]` table, and overrides it."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from ground.cli.options import JsonOption, ScenarioArgument, SetOption

Triple = tuple[float, float, float]
OutputOption = Annotated[Path | None, typer.Option("--output", "-o", help="Write the scenario, with its steps, here.")]
AppendOption = Annotated[bool, typer.Option("--append", help="Keep the scenario's steps, and add to them.")]


class Turn(enum.StrEnum):
    FACE = "face"
    RADIAL = "radial"
    CROSS_TRACK = "cross_track"
    FITTED = "fitted"


def _option(flag: str, words: str) -> Any:
    return typer.Option(flag, help=words, show_default=False)


def _carry_out(kind: str, options: dict[str, Any]) -> int:
    from ground.cli.printing.design import carry_out

    common = [options.pop(key, None) for key in ("source", "output", "settings", "as_json", "append")]
    return carry_out(kind, {key: value for key, value in options.items() if value is not None}, *common)


def separation(
    source: ScenarioArgument,
    output: OutputOption = None,
    speed_m_s: Annotated[
        float | None, _option("--speed", "The speed that the spring gives, m/s. Default: 0.1.")
    ] = None,
    attachment_m: Annotated[
        Triple | None, _option("--attachment", "Where the chaser is mounted, in the host's body axes, m.")
    ] = None,
    required_range_m: Annotated[
        float | None, _option("--required-range", "The least closest approach allowed, m. Default: 1000.")
    ] = None,
    days: Annotated[float | None, _option("--days", "How long each drift is followed. Default: 7.")] = None,
    grid_deg: Annotated[float | None, _option("--grid", "The map's spacing, degrees. Default: 5.")] = None,
    coast_s: Annotated[float | None, _option("--coast", "The duration of the flight, s.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Map the closest approach against the direction of separation from a host, and choose the best."""
    return _carry_out("separation", locals())


def ellipse(
    source: ScenarioArgument,
    output: OutputOption = None,
    radial_m: Annotated[float | None, _option("--radial", "Radial semi-axis, m.")] = None,
    cross_track_m: Annotated[
        float | None, _option("--cross-track", "Cross-track semi-axis, m, of either sign.")
    ] = None,
    tilt_deg: Annotated[float | None, _option("--tilt", "The tilt, degrees, instead of --cross-track.")] = None,
    centre_m: Annotated[float | None, _option("--centre", "In-track position of the centre, m.")] = None,
    walk_m_s: Annotated[float | None, _option("--walk", "In-track speed of the centre, m/s.")] = None,
    phase_deg: Annotated[
        float | None, _option("--phase", "Phase of the injection point, degrees. 90 is the top.")
    ] = None,
    transfer_s: Annotated[
        float | None, _option("--transfer", "Time to the injection point, s. Default: the cheapest.")
    ] = None,
    duration_s: Annotated[float | None, _option("--duration", "Time on the ellipse, s. Default: an orbit.")] = None,
    append: AppendOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Join a safety ellipse at its nearest point. The design chooses any value that is not given."""
    return _carry_out("ellipse", locals())


def inspection(
    source: ScenarioArgument,
    output: OutputOption = None,
    collision_probability: Annotated[
        float | None,
        _option("--probability", "The collision probability that sizes the error ellipsoid. Default: 0.02."),
    ] = None,
    sigma: Annotated[Triple | None, _option("--sigma", "The target's position error, 1 sigma, m, RIC.")] = None,
    margin_m: Annotated[
        float | None, _option("--margin", "Added to the safety sphere's radius, m. Default: 10.")
    ] = None,
    turn: Annotated[Turn | None, _option("--turn", "The octahedron's orientation. Default: face.")] = None,
    closed: Annotated[bool | None, _option("--closed/--open", "Whether to return to the first waypoint.")] = None,
    range_m: Annotated[
        float | None, _option("--range", "Range of the waypoints, m. Default: the least that is safe.")
    ] = None,
    leg_s: Annotated[float | None, _option("--leg", "Time of each leg, s.")] = None,
    budget_m_s: Annotated[float | None, _option("--budget", "Delta-v to which the leg time is fitted, m/s.")] = None,
    fit_range: Annotated[bool | None, _option("--fit-range/--keep-range", "Fit the range to the budget too.")] = None,
    walk_m_s: Annotated[
        float | None, _option("--walk", "In-track speed of the final ellipse, m/s. Default: 0.")
    ] = None,
    days: Annotated[float | None, _option("--days", "How long each waypoint's drift is followed. Default: 7.")] = None,
    duration_s: Annotated[float | None, _option("--duration", "Time on the final ellipse, s.")] = None,
    append: AppendOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
    from_filter: Annotated[
        bool | None, _option("--from-filter", "Size it from the filter's covariance after the steps that are kept.")
    ] = None,
) -> int:
    """Visit the six corners of a safety octahedron, and join a walking safety ellipse."""
    options = dict(locals())
    if options.pop("sigma"):
        options["target_covariance_m2"] = [[s * s * (i == j) for j in range(3)] for i, s in enumerate(sigma or ())]
    return _carry_out("inspection", options | {"turn": turn and turn.value})


def spiral(
    source: ScenarioArgument,
    output: OutputOption = None,
    start_m: Annotated[float | None, _option("--start", "Distance ahead of the target, m. Default: 15000.")] = None,
    entry_m: Annotated[float | None, _option("--entry", "Height at which the hops start, m. Default: 3000.")] = None,
    cross_track_m: Annotated[float | None, _option("--cross-track", "Cross-track semi-axis, m. Default: 2000.")] = None,
    orbits: Annotated[int | None, _option("--orbits", "Orbits spent on the spiral. Default: 3.")] = None,
    end_m: Annotated[float | None, _option("--end", "Height at which the hops end, m. Default: 300.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Approach on a walking safety ellipse, outside the approach ellipsoid, and hop in along the radius."""
    return _carry_out("spiral", locals())


def translunar(
    source: ScenarioArgument,
    output: OutputOption = None,
    parking_altitude_m: Annotated[
        float | None, _option("--parking-altitude", "Altitude of the parking orbit, m. Default: 185000.")
    ] = None,
    flyby_altitude_m: Annotated[
        float | None, _option("--flyby-altitude", "Altitude above the Moon, m. Default: 150000.")
    ] = None,
    flyby_s: Annotated[
        float | None, _option("--flyby", "Time from injection to the flyby, s. Default: 4 days.")
    ] = None,
    insertion_s: Annotated[
        float | None, _option("--insertion", "Time from the flyby to insertion, s. Default: a day.")
    ] = None,
    rendezvous_s: Annotated[
        float | None, _option("--rendezvous", "Time from insertion to rendezvous, s. Default: a day.")
    ] = None,
    profile: Annotated[
        int | None, _option("--profile", "The approach: 1 and 2 are straight, 3 and 4 have a dogleg. Default: 1.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Go from low Earth orbit, by a powered flyby of the Moon, to a target in a halo orbit."""
    return _carry_out("translunar", locals())
