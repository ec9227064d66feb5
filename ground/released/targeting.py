"""Targeting and searches that finish in one call, and targeting in the circular three-body problem."""

from fsw.astro.cislunar_frames import EarthMoon
from fsw.astro.vectors import Motion, Vec3
from fsw.guidance.cislunar import burn_to_point
from fsw.guidance.escape import Escape, Search, search_escape, search_refuge
from fsw.guidance.far_range import aim_by_lambert
from fsw.guidance.waypoint import Departure, aim_at
from fsw.guidance.work import UNLIMITED, Work
from fsw.navigation.state import Estimate
from fsw.parameters import FlightParameters
from telemetry_defs.records import copy_of


def aimed_burn(state: Motion, guess: Vec3, aim_point: Vec3, duration: float) -> tuple[Vec3, float]:
    return burn_to_point(EarthMoon.new(), 0.0, state, guess, aim_point, duration)


def departure_velocity(
    parameters: FlightParameters, target: Motion, relative: Motion, aim_point: Vec3, duration: float, time: float = 0.0
) -> Departure:
    return aim_at(Work.new(left=UNLIMITED), parameters, target, relative, aim_point, duration, time)


def lambert_departure(
    parameters: FlightParameters, target: Motion, relative: Motion, aim_point: Vec3, duration: float, time: float = 0.0
) -> Departure:
    return aim_by_lambert(Work.new(left=UNLIMITED), parameters, target, relative, aim_point, duration, time)


def toward_refuge(estimate: Estimate, parameters: FlightParameters) -> tuple[Escape, float]:
    return search_refuge(Search.new(), estimate, _unhurried(parameters))


def escape(estimate: Estimate, parameters: FlightParameters, reviewing: bool, kept: float) -> Escape:
    return search_escape(Search.new(), estimate, _unhurried(parameters), reviewing, kept)


def _unhurried(parameters: FlightParameters) -> FlightParameters:
    copy = copy_of(parameters)
    copy.work_per_cycle = 0
    return copy
