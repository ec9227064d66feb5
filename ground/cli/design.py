"""The commands of `proxops design`. Each option is a key of the scenario's `[design.*]` table, and overrides it."""

import enum
from pathlib import Path
from typing import Annotated, Any

import typer

from ground.cli.options import JsonOption, ScenarioArgument, SetOption

Triple = tuple[float, float, float]
OutputOption = Annotated[Path | None, typer.Option("--output", "-o", help="Write the scenario, with its steps, here.")]
AppendOption = Annotated[bool, typer.Option("--append", help="Keep the scenario's steps, and go on from their end.")]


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
    speed_m_s: Annotated[float | None, _option("--speed", "Of the spring, m/s. Default: 0.1.")] = None,
    attachment_m: Annotated[Triple | None, _option("--attachment", "In the host's body axes, m.")] = None,
    required_range_m: Annotated[float | None, _option("--required-range", "m. Default: 1000.")] = None,
    days: Annotated[float | None, _option("--days", "To look ahead. Default: 7.")] = None,
    grid_deg: Annotated[float | None, _option("--grid", "Of the map, degrees. Default: 5.")] = None,
    coast_s: Annotated[float | None, _option("--coast", "Length of the flight, s.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Map the closest approach against the direction of leaving a host, and take the best."""
    return _carry_out("separation", locals())


def ellipse(
    source: ScenarioArgument,
    output: OutputOption = None,
    radial_m: Annotated[float | None, _option("--radial", "Radial semi-axis, m.")] = None,
    cross_track_m: Annotated[
        float | None, _option("--cross-track", "Cross-track semi-axis, m, of either sign.")
    ] = None,
    tilt_deg: Annotated[float | None, _option("--tilt", "In the place of --cross-track, degrees.")] = None,
    centre_m: Annotated[float | None, _option("--centre", "In-track, m.")] = None,
    walk_m_s: Annotated[float | None, _option("--walk", "In-track speed of the centre, m/s.")] = None,
    phase_deg: Annotated[float | None, _option("--phase", "Of the injection point; 90 is the top.")] = None,
    transfer_s: Annotated[float | None, _option("--transfer", "To that point, s. Default: the cheapest.")] = None,
    duration_s: Annotated[float | None, _option("--duration", "On the ellipse, s. Default: an orbit.")] = None,
    append: AppendOption = False,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Join a safety ellipse at its nearest point. What is not given is free."""
    return _carry_out("ellipse", locals())


def inspection(
    source: ScenarioArgument,
    output: OutputOption = None,
    collision_probability: Annotated[float | None, _option("--probability", "Of collision. Default: 0.02.")] = None,
    sigma: Annotated[Triple | None, _option("--sigma", "Of the target's position, m, RIC.")] = None,
    margin_m: Annotated[float | None, _option("--margin", "m. Default: 10.")] = None,
    turn: Annotated[Turn | None, _option("--turn", "How the octahedron lies. Default: face.")] = None,
    closed: Annotated[bool | None, _option("--closed/--open", "Whether to return to the first waypoint.")] = None,
    range_m: Annotated[float | None, _option("--range", "Of the waypoints, m. Default: the least safe.")] = None,
    leg_s: Annotated[float | None, _option("--leg", "Time of each leg, s.")] = None,
    budget_m_s: Annotated[float | None, _option("--budget", "Delta-v to which the leg time is fitted, m/s.")] = None,
    fit_range: Annotated[bool | None, _option("--fit-range/--keep-range", "Fit the range to the budget too.")] = None,
    walk_m_s: Annotated[float | None, _option("--walk", "Of the ellipse that is joined, m/s. Default: 0.")] = None,
    days: Annotated[float | None, _option("--days", "Of the drift from each waypoint. Default: 7.")] = None,
    duration_s: Annotated[float | None, _option("--duration", "On the ellipse, s.")] = None,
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
    start_m: Annotated[float | None, _option("--start", "Ahead of the target, m. Default: 15000.")] = None,
    entry_m: Annotated[float | None, _option("--entry", "Height at which the hops start, m. Default: 3000.")] = None,
    cross_track_m: Annotated[float | None, _option("--cross-track", "Semi-axis, m. Default: 2000.")] = None,
    orbits: Annotated[int | None, _option("--orbits", "On the spiral. Default: 3.")] = None,
    end_m: Annotated[float | None, _option("--end", "Height at which the hops end, m. Default: 300.")] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Approach on a walking safety ellipse, outside the approach ellipsoid, and hop in along the radius."""
    return _carry_out("spiral", locals())


def translunar(
    source: ScenarioArgument,
    output: OutputOption = None,
    parking_altitude_m: Annotated[float | None, _option("--parking-altitude", "m. Default: 185000.")] = None,
    flyby_altitude_m: Annotated[float | None, _option("--flyby-altitude", "m. Default: 150000.")] = None,
    flyby_s: Annotated[float | None, _option("--flyby", "From injection to the flyby, s. Default: 4 days.")] = None,
    insertion_s: Annotated[float | None, _option("--insertion", "From there to insertion, s. Default: a day.")] = None,
    rendezvous_s: Annotated[float | None, _option("--rendezvous", "From there to the end, s. Default: a day.")] = None,
    profile: Annotated[
        int | None, _option("--profile", "1 and 2 are direct, 3 and 4 turn a corner. Default: 1.")
    ] = None,
    settings: SetOption = None,
    as_json: JsonOption = False,
) -> int:
    """Go from low Earth orbit, by a powered flyby of the Moon, to a target in a halo orbit."""
    return _carry_out("translunar", locals())
