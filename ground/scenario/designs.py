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
    speed_m_s: Annotated[float, Field(ge=1e-4, le=100)] = 0.1
    attachment_m: Three[Annotated[float, Field(ge=-1e3, le=1e3)]] = [0.0, 0.0, 0.0]
    days: Days = 7.0
    required_range_m: Length = 1000.0
    grid_deg: Annotated[float, Field(ge=1, le=45)] = 5.0
    coast_s: Span | None = None


class _Continuing(Section):
    keep_steps: Annotated[int, Field(ge=0, le=1000)] | None = None


class EllipseRequest(_Continuing):
    radial_m: Length | None = None
    cross_track_m: Offset | None = None
    tilt_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    centre_m: Offset | None = None
    walk_m_s: Speed | None = None
    phase_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    transfer_s: Span | None = None
    duration_s: Span | None = None

    @model_validator(mode="after")
    def _one_tilt(self) -> Self:
        if self.cross_track_m is not None and self.tilt_deg is not None:
            raise ValueError("give at most one of cross_track_m and tilt_deg")
        return self


class Inspection(_Continuing):
    collision_probability: Annotated[float, Field(ge=1e-15, le=0.5)] = 0.02
    target_covariance_m2: Covariance | None = None
    chaser_covariance_m2: Covariance | None = None
    from_filter: bool = False
    margin_m: Annotated[float, Field(ge=0, le=1e6)] = 10.0
    turn: Literal["face", "radial", "cross_track", "fitted"] = "face"
    closed: bool = False
    range_m: Length | None = None
    leg_s: Span | None = None
    budget_m_s: Annotated[float, Field(ge=1e-6, le=1e4)] | None = None
    fit_range: bool = False
    walk_m_s: Speed = 0.0
    days: Days = 7.0
    duration_s: Span | None = None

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
    start_m: Offset = 15000.0
    entry_m: Length = 3000.0
    cross_track_m: Offset = 2000.0
    orbits: Annotated[int, Field(ge=1, le=100)] = 3
    approach_ellipsoid_m: Three[Length] = [1000.0, 2000.0, 1000.0]
    keep_out_radius_m: Length = 200.0
    end_m: Length = 300.0


class Translunar(Section):
    parking_altitude_m: Annotated[float, Field(ge=100e3, le=5e6)] = 185e3
    flyby_altitude_m: Annotated[float, Field(ge=1e3, le=5e6)] = 150e3
    flyby_s: Annotated[float, Field(ge=2 * 86400, le=7 * 86400)] = 4 * 86400.0
    insertion_s: Annotated[float, Field(ge=4 * 3600, le=5 * 86400)] = 86400.0
    rendezvous_s: Annotated[float, Field(ge=4 * 3600, le=4 * 86400)] = 86400.0
    insertion_m: Three[Offset] = [0.0, 0.0, 300e3]
    rendezvous_m: Three[Offset] = [0.0, 0.0, 30e3]
    profile: Annotated[int, Field(ge=1, le=4)] = 1
    offset_m: Length = 50e3

    @model_validator(mode="after")
    def _has_an_approach(self) -> Self:
        if self.insertion_m == self.rendezvous_m:
            raise ValueError("insertion_m and rendezvous_m are the same point: move one")
        return self


class Designs(Section):
    separation: OptionalTable[Separation] = None
    ellipse: OptionalTable[EllipseRequest] = None
    inspection: OptionalTable[Inspection] = None
    spiral: OptionalTable[Spiral] = None
    translunar: OptionalTable[Translunar] = None
