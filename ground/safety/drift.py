"""The worst moments of a free drift, for each zone and each measure of risk. Stastny (2022), section 8.4."""

import math
from typing import Annotated, Any

from numpy.typing import NDArray

from fsw.astro.bodies import mu_of
from fsw.astro.cislunar_frames import EarthMoon, gcrf_transition
from fsw.astro.frames import dcm_ric_from_gcrf, gcrf_to_ric, offset_to_gcrf, offset_to_ric, ric_to_gcrf
from fsw.astro.listed_burns import delta_v_between, error_density
from fsw.astro.matrices import (
    add_random_walk,
    block,
    copy_corner,
    get_column,
    map_motion,
    set_column,
    transform_covariance,
    unit_motion,
)
from fsw.astro.port_frame import StoredFrame, frame_after, frame_of
from fsw.astro.three_body import DISTANCE, RATE
from fsw.astro.tschauner_hempel import natural_acceleration
from fsw.astro.vectors import Mat3, Motion, Vec3, motion, norm, product, store_motion, transpose
from fsw.kernels.kernel import Matrix, kernel, rows_of
from fsw.kernels.scratch import scratch_matrix, scratch_vector
from fsw.navigation.ltv import ltv_transition
from fsw.navigation.pushes import drag_effect
from fsw.parameters import ForceModel
from ground.safety.bodies import Passages, note_passages
from ground.safety.metrics import SCORE_COUNT, TOUCH_LEVEL, score
from ground.safety.port_zones import arc_sag, port_standing
from ground.safety.zones import CLEARANCE, Standing, Zone, Zones, applies, room, standing
from sim.dynamics.drawn import AirDraws, drag_shares
from sim.dynamics.translation import LONGEST_STEP_S as TRUTH_STEP_S, Pair, coast_from
from sim.parameters import TruthParameters
from telemetry_defs.records import Array6, Array6x6, Record

LONGEST_STEP_S = 20.0
_TOLERANCE_M = 0.005  # by which the least distance between two samples may undercut both
_CISLUNAR_STEP_S, _CISLUNAR_TOLERANCE = 600.0, 1e-4  # the tolerance is a share of the distance
_PASSING_SHARE = 0.03  # of the distance from the Earth or the Moon, in one step


class DriftStart(Record):
    time: float
    step: int  # to which a missed burn is charged
    flying_step: int  # whose zones apply: the one that the chaser was flying
    missed_burn: bool  # if not, it is a stretch of the plan, and lasts until the next one starts
    target_gcrf: Array6
    relative_ric: Array6
    dispersion: Array6x6
    port: StoredFrame  # with its origin where the chaser's centre is when the ports are at one place
    blur: float  # rad: the sigma of that frame's attitude, unless the dispersion is relative to it
    by_port: bool  # it is a stretch of a step in that frame
    ric_dispersion: Array6x6  # of such a stretch, for the zones that do not turn with the port
    sway: float  # rad: the sigma of the frame's attitude, which has swung that dispersion along an arc
    with_drag: Array6  # the state's covariance with the error of the differential drag, over that error's sigma


class Worst(Record):
    value: float  # the least margin or score; NaN, for good, once a drift could not be computed
    drift_start: float
    at: DriftStart
    before: DriftStart  # the sample before, from which to look closer
    span: float  # from there to the sample after


class Search(Record):
    world: TruthParameters
    forces: ForceModel
    sigmas: float
    zone_radius: float  # for the bounded probability
    body_radius: float  # for the collision probability
    passages: Passages  # of the drifts after missed burns; the search writes it
    lookahead: float  # s, of the keep-out monitor
    near_level: float  # the least sigma level that touches the zone on the plan, or that soon after a missed burn
    floor: float  # the least distance from the central body's centre; 0 does not watch it
    air: AirDraws  # the errors of drag that the filter has estimated in a flight under way; otherwise zero


DriftStarts = Annotated[NDArray[Any], rows_of(DriftStart)]
Worsts = Annotated[NDArray[Any], rows_of(Worst)]


@kernel
def _note(out: DriftStart, start: DriftStart, elapsed: float, pair: Pair, covariance: Matrix) -> None:
    out.time, out.step, out.flying_step = start.time + elapsed, start.step, start.flying_step
    out.missed_burn, out.by_port, out.blur = start.missed_burn, start.by_port, start.blur
    store_motion(out.target_gcrf, pair.target)
    store_motion(out.relative_ric, pair.chaser)
    copy_corner(covariance, out.dispersion, 6)
    store_motion(out.with_drag, get_column(covariance, 6))


@kernel
def drag_sigma(world: TruthParameters) -> float:
    """The sigma of the differential drag, as a ballistic coefficient."""
    chaser, target, air = world.chaser.ballistic, world.target.ballistic, world.air
    return norm(Vec3(air.density * (chaser - target), air.chaser * chaser, air.target * target))


@kernel
def start_drift(start: DriftStart, covariance: Matrix) -> Pair:
    """The covariance is 7 x 7: its last state is the error of the differential drag, in sigmas."""
    copy_corner(start.dispersion, covariance, 6)
    set_column(covariance, 6, motion(start.with_drag))
    store_motion(covariance[6], motion(start.with_drag))
    covariance[6, 6] = 1.0
    return Pair(motion(start.target_gcrf), motion(start.relative_ric))


def longest_step(search: Search) -> float:
    return _CISLUNAR_STEP_S if search.forces.earth_moon.on else LONGEST_STEP_S


@kernel
def _cislunar_transition(
    system: EarthMoon, pair: Pair, later: Motion, time: float, duration: float, out: Matrix
) -> None:
    """The whole relative dispersion is taken for the chaser's. Near the target, that makes no difference."""
    coast = scratch_matrix(6, 6)
    gcrf_transition(system, time, ric_to_gcrf(pair.target, pair.chaser), duration, coast)
    for column in range(6):
        offset = map_motion(coast, offset_to_gcrf(pair.target, unit_motion(column)))
        set_column(out, column, gcrf_to_ric(later, later + offset))


@kernel
def drift_on(search: Search, pair: Pair, covariance: Matrix, time: float, duration: float) -> Pair:
    """Propagate both vehicles and, in place, the covariance."""
    transition, work, size = scratch_matrix(7, 7), scratch_matrix(7, 7), 6
    after = coast_from(search.world, pair, time, duration, TRUTH_STEP_S, drag_shares(search.air))
    if search.forces.earth_moon.on:
        _cislunar_transition(search.forces.earth_moon, pair, after.target, time, duration, transition)
    else:
        ltv_transition(search.forces, pair.target, duration, transition, time)
    if len(covariance) > 6 and drag_sigma(search.world):
        effect = drag_effect(search.forces, drag_sigma(search.world), after.target, duration)
        set_column(transition, 6, offset_to_ric(after.target, effect))
        transition[6, 6], size = 1.0, 7
    transform_covariance(covariance, transition, work, size)
    density = search.world.environment.accel_noise**2 + error_density(search.world.target_burns, time, duration)
    add_random_walk(covariance, 0, 0, density, duration)
    return after


@kernel
def _pass_bodies(search: Search, pair: Pair, of_position: Mat3, time: float) -> float:
    """Returns the longest step that misses no close pass."""
    chaser, axes = ric_to_gcrf(pair.target, pair.chaser), dcm_ric_from_gcrf(pair.target)
    dispersion = product(product(transpose(axes), of_position), axes)
    distance = note_passages(search.passages, search.forces.earth_moon, time, chaser.position, dispersion)
    return _PASSING_SHARE * distance / (norm(chaser.velocity) + RATE * DISTANCE)


@kernel
def _note_height(search: Search, pair: Pair, of_position: Mat3, time: float) -> None:
    passage, radius = search.passages.central, norm(ric_to_gcrf(pair.target, pair.chaser).position)
    clearance = radius - search.floor - search.sigmas * math.sqrt(abs(of_position.x.x))
    if clearance < passage.clearance:
        passage.clearance, passage.clearance_time = clearance, time


@kernel
def _swayed_standing(zone: Zone, start: DriftStart, state: Motion, sigmas: float) -> Standing:
    of_position, of_velocity = block(start.ric_dispersion, 0, 0), block(start.ric_dispersion, 3, 3)
    found = standing(zone, state, of_position, of_velocity, sigmas, math.inf)
    return Standing(found.distance, found.margin - arc_sag(zone, state.position, sigmas * start.sway))


@kernel
def search_drift(
    start: DriftStart, duration: float, longest: float, search: Search, zones: Zones, worst: Worsts
) -> None:
    """Lower each of `worst`, the scores and then the zones, that this drift undercuts.

    Steps shorten as the drift closes on a zone, so no fast pass slips through.
    """
    covariance, earlier, scores = scratch_matrix(7, 7), scratch_matrix(7, 7), scratch_vector(SCORE_COUNT)
    pair, previous, elapsed, step = start_drift(start, covariance), start_drift(start, earlier), 0.0, 0.0
    mu = mu_of(search.forces.primary)
    while True:
        of_position, of_velocity, leeway = block(covariance, 0, 0), block(covariance, 3, 3), math.inf
        score(pair.chaser.position, of_position, search.sigmas, search.zone_radius, search.body_radius, scores)
        if (elapsed <= search.lookahead or not start.missed_burn) and not start.by_port:
            search.near_level = min(search.near_level, scores[TOUCH_LEVEL])
        for index in range(len(worst)):
            found, value = worst[index], math.inf
            if start.by_port and index <= SCORE_COUNT:
                continue
            if index < SCORE_COUNT:
                value = scores[index]
            elif applies(zones[index - SCORE_COUNT], start.flying_step, start.missed_burn):
                zone = zones[index - SCORE_COUNT]
                if start.by_port and not zone.in_port:
                    now = _swayed_standing(zone, start, pair.chaser, search.sigmas)
                elif not zone.in_port:
                    now = standing(zone, pair.chaser, of_position, of_velocity, search.sigmas, found.value)
                elif zone.kind != CLEARANCE or start.by_port:
                    frame = frame_after(frame_of(start.port), elapsed * (not start.missed_burn))
                    now = port_standing(zone, frame, start.blur, pair.chaser, of_position, of_velocity, search.sigmas)
                else:
                    continue
                tolerance = max(_TOLERANCE_M, _CISLUNAR_TOLERANCE * now.distance * search.forces.earth_moon.on)
                value, leeway = now.margin, min(leeway, room(zone, now, min(found.value, now.margin), tolerance))
            if not value >= found.value and not math.isnan(found.value):
                found.value, found.drift_start, found.span = value, start.time, step + min(longest, duration - elapsed)
                _note(found.at, start, elapsed, pair, covariance)
                _note(found.before, start, elapsed - step, previous, earlier)
        if search.floor:
            _note_height(search, pair, of_position, start.time + elapsed)
        watches_bodies = start.missed_burn and search.forces.earth_moon.on
        passing = _pass_bodies(search, pair, of_position, start.time + elapsed) if watches_bodies else longest
        if elapsed >= duration or math.isnan(worst[SCORE_COUNT].value):
            return

        speed = norm(pair.chaser.velocity) + norm(natural_acceleration(pair.target, pair.chaser, mu)) * longest
        speed += delta_v_between(search.world.target_burns, start.time + elapsed, start.time + elapsed + longest)
        speed += search.sigmas * math.sqrt(abs(covariance[3, 3] + covariance[4, 4] + covariance[5, 5]))
        step = min(leeway / (speed + 1e-12), longest, passing, duration - elapsed)
        if not (step > 0.0 and math.isfinite(speed)):
            worst[SCORE_COUNT].value = math.nan
            return
        previous = pair
        copy_corner(covariance, earlier, 7)
        pair = drift_on(search, pair, covariance, start.time + elapsed, step)
        elapsed = duration if step == duration - elapsed else elapsed + step
