"""The `[design.*]` tables: what `proxops design` is asked for."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ground.files.subtables import OptionalTable
from ground.files.tables import Section, Three, Triple

Length = Annotated[float, Field(ge=1e-3, le=1e6)]
Offset = Annotated[float, Field(ge=-1e6, le=1e6)]
Speed = Annotated[float, Field(ge=-100, le=100)]
Span = Annotated[float, Field(ge=1, le=31 * 86400)]
Days = Annotated[float, Field(ge=0.01, le=31)]


def _is_a_covariance(rows: list[list[float]]) -> list[list[float]]:
    matrix = np.array(rows)
    if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] < -1e-9 * np.trace(matrix):
        raise ValueError("a covariance is symmetric, and has no negative variance in any direction")
    return rows


Covariance = Annotated[Three[Triple], AfterValidator(_is_a_covariance)]


class Separation(Section):
    """Maps the directions in which a spring could push the chaser off the target, and chooses the best."""

    speed_m_s: Annotated[float, Field(ge=1e-4, le=100)] = 0.1
    """The speed that the spring gives (`--speed`)."""
    attachment_m: Three[Annotated[float, Field(ge=-1e3, le=1e3)]] = [0.0, 0.0, 0.0]
    """Where the chaser is attached, in the target's body axes (`--attachment`)."""
    days: Days = 7.0
    """How many days each direction is followed on the truth model (`--days`)."""
    required_range_m: Length = 1000.0
    """The least closest approach that is acceptable (`--required-range`)."""
    grid_deg: Annotated[float, Field(ge=1, le=45)] = 5.0
    """The spacing of the map's directions (`--grid`)."""
    coast_s: Span | None = None
    """The length of the design's one step (`--coast`). Default: a sixteenth of an orbit."""


class _Continuing(Section):
    keep_steps: Annotated[int, Field(ge=0, le=1000)] | None = None
    """How many of the scenario's steps are kept before the design. `--append` keeps all of them. Default: only those
    of a separation."""


class EllipseRequest(_Continuing):
    """Joins the nearest safety ellipse that fits the keys that are given. The other quantities are free. Give at
    most one of `cross_track_m` and `tilt_deg`."""

    radial_m: Length | None = None
    """The radial semi-axis (`--radial`). Default: free, but at least twice the keep-out radius."""
    cross_track_m: Offset | None = None
    """The cross-track amplitude, of either sign (`--cross-track`). Default: free."""
    tilt_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    """The tilt, whose tangent is `cross_track_m` over twice `radial_m` (`--tilt`). Default: free."""
    centre_m: Offset | None = None
    """The in-track position of the centre when the phase is 90° (`--centre`). Default: free."""
    walk_m_s: Speed | None = None
    """The in-track speed of the centre. Give 0 for an ellipse that stands still (`--walk`). Default: free."""
    phase_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    """The phase of the injection point, where 90 is the top (`--phase`). Default: free."""
    transfer_s: Span | None = None
    """The length of the transfer to the ellipse (`--transfer`). Default: the cheapest under half an orbit."""
    duration_s: Span | None = None
    """The time on the ellipse (`--duration`). Default: one orbit."""

    @model_validator(mode="after")
    def _one_tilt(self) -> Self:
        if self.cross_track_m is not None and self.tilt_deg is not None:
            raise ValueError("give at most one of cross_track_m and tilt_deg")
        return self


class Inspection(_Continuing):
    """Visits the corners of an octahedron about the target, and then joins a safety ellipse. The sum of the two
    covariances sizes a safety sphere. They only size the design, and are not simulated.

    | `turn` | the octahedron |
    |---|---|
    | `"face"` | Has a face toward the velocity, so no edge comes near the velocity axis |
    | `"radial"`, `"cross_track"` | Is turned by 45° about that axis. Two edges cross the V-bar, and are not flown |
    | `"fitted"` | Lets a long error ellipsoid through two of its faces, and so comes much closer |
    """

    collision_probability: Annotated[float, Field(ge=1e-15, le=0.5)] = 0.02
    """Sets the size of the error ellipsoid in sigmas (`--probability`)."""
    target_covariance_m2: Covariance | None = None
    """The covariance of the target's position, in RIC. `--sigma` gives its diagonal as sigmas. Default: from
    `target.position_error_m`."""
    chaser_covariance_m2: Covariance | None = None
    """The covariance of the chaser's position, in RIC. Default: from `chaser.position_error_m`."""
    from_filter: bool = False
    """Replaces both covariances by the filter's covariance of the relative position, at the end of the steps that
    are kept (`--from-filter`)."""
    margin_m: Annotated[float, Field(ge=0, le=1e6)] = 10.0
    """The safety sphere's radius is the ellipsoid's longest semi-axis, plus both vehicles' radii, plus this
    (`--margin`)."""
    turn: Literal["face", "radial", "cross_track", "fitted"] = "face"
    """How the octahedron is oriented (`--turn`)."""
    closed: bool = False
    """Whether the tour returns to its first waypoint (`--closed`)."""
    range_m: Length | None = None
    """The distance of the waypoints from the target (`--range`). Default: the least that is safe."""
    leg_s: Span | None = None
    """The length of each leg (`--leg`). Default: the quickest that meets `budget_m_s`; without a budget, 1,200 s in
    GEO and in proportion to the period elsewhere."""
    budget_m_s: Annotated[float, Field(ge=1e-6, le=1e4)] | None = None
    """The nominal delta-v allowed for all the burns that the design adds (`--budget`)."""
    fit_range: bool = False
    """Whether the range may change too, to meet the budget. The result is then the nearest to `range_m` and `leg_s`.
    It needs `budget_m_s` (`--fit-range`)."""
    walk_m_s: Speed = 0.0
    """The in-track speed of the final ellipse's centre (`--walk`). It widens the octahedron by 4 times the walk over
    the mean motion, to at most twice its size unless `range_m` is given."""
    days: Days = 7.0
    """How many days the drift from each waypoint is followed on the truth model (`--days`)."""
    duration_s: Span | None = None
    """The time on the final ellipse (`--duration`). Default: an eighth of an orbit."""

    @model_validator(mode="after")
    def _has_a_budget_to_fit(self) -> Self:
        if self.fit_range and self.budget_m_s is None:
            raise ValueError("fit_range fits the range to a budget: give budget_m_s")
        return self

    @model_validator(mode="after")
    def _has_one_covariance(self) -> Self:
        if self.from_filter and (self.target_covariance_m2 or self.chaser_covariance_m2):
            raise ValueError("from_filter takes the filter's covariance: give no other (--sigma, or a *_covariance_m2)")
        return self


class Spiral(Section):
    """Approaches on a walking safety ellipse, and then hops along the radial axis."""

    start_m: Offset = 15000.0
    """The in-track position at the start. It replaces the chaser's initial state (`--start`)."""
    entry_m: Length = 3000.0
    """The height at which the hops start (`--entry`)."""
    cross_track_m: Offset = 2000.0
    """The cross-track amplitude of the spiral (`--cross-track`)."""
    orbits: Annotated[int, Field(ge=1, le=100)] = 3
    """The number of turns of the spiral (`--orbits`)."""
    approach_ellipsoid_m: Three[Length] = [1000.0, 2000.0, 1000.0]
    """The semi-axes of a keep-out zone. It applies until the hop that starts at 1.5 times its height."""
    keep_out_radius_m: Length = 200.0
    """The keep-out radius throughout, unless the scenario's is larger."""
    end_m: Length = 300.0
    """The height at which the hops end (`--end`)."""


class Translunar(Section):
    """Solves a trajectory from a parking orbit, by a powered lunar flyby, to the target in its halo orbit. The three
    lengths of time are rounded to half hours."""

    parking_altitude_m: Annotated[float, Field(ge=100e3, le=5e6)] = 185e3
    """The altitude of the circular parking orbit."""
    flyby_altitude_m: Annotated[float, Field(ge=1e3, le=5e6)] = 150e3
    """The altitude of the powered flyby."""
    flyby_s: Annotated[float, Field(ge=2 * 86400, le=7 * 86400)] = 4 * 86400.0
    """The time from injection to the flyby."""
    insertion_s: Annotated[float, Field(ge=4 * 3600, le=5 * 86400)] = 86400.0
    """The time from the flyby to insertion into the halo orbit."""
    rendezvous_s: Annotated[float, Field(ge=4 * 3600, le=4 * 86400)] = 86400.0
    """The time from insertion to the rendezvous."""
    insertion_m: Three[Offset] = [0.0, 0.0, 300e3]
    """The point of insertion, in the `sun_lvlh` frame."""
    rendezvous_m: Three[Offset] = [0.0, 0.0, 30e3]
    """The point of rendezvous, in the `sun_lvlh` frame."""
    profile: Annotated[int, Field(ge=1, le=4)] = 1
    """The final approach (`--profile`). Profile 1 goes straight in, with corrections 3, 12 and 22 hours after
    insertion, and profile 2 has them at 6, 18 and 22 hours. Profiles 3 and 4 have the same times, and turn a corner
    at the second correction."""
    offset_m: Length = 50e3
    """The distance of that corner from the straight line."""

    @model_validator(mode="after")
    def _has_an_approach(self) -> Self:
        if self.insertion_m == self.rendezvous_m:
            raise ValueError("insertion_m and rendezvous_m are the same point: move one")
        return self


class Designs(Section):
    """The requests to [`proxops design`](planner.md), one table for each design. Where a key below names an option of
    that command, the option sets it. The scenario that the command writes keeps the table.
    Only `design` and `report`
    read these tables."""

    separation: OptionalTable[Separation] = None
    """A separation from the target by a spring."""
    ellipse: OptionalTable[EllipseRequest] = None
    """An injection onto a safety ellipse."""
    inspection: OptionalTable[Inspection] = None
    """An inspection tour."""
    spiral: OptionalTable[Spiral] = None
    """A spiral approach."""
    translunar: OptionalTable[Translunar] = None
    """A trajectory from low Earth orbit to a halo orbit."""
