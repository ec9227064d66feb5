"""All that the flight software is told before a flight. Errors are one standard deviation, in SI units."""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from fsw.astro.cislunar_frames import EarthMoon
from telemetry_defs.dictionary import DICTIONARY
from telemetry_defs.records import Array3, Array4, Array6, Record, as_dict, digest

# A steady error in a rate or a thrust is neither a state of the filter nor white noise. The filter covers
# it with the random walk that grows as large in this time.
STEADY_ERROR_TIME_S = 100.0

MONITORS: tuple[str, ...] = tuple(DICTIONARY["enums"]["monitor"])
MONITOR_COUNT = len(MONITORS)
ForEachMonitor = Annotated[NDArray[np.int64], np.dtype((np.int64, MONITOR_COUNT))]


class ForceModel(Record):
    zonal_degree: int  # below 2 the Earth is a point mass
    density: float  # kg/m^3 at reference_radius; 0 turns drag off
    reference_radius: float
    scale_height: float
    target_ballistic: float  # drag coefficient times area over mass
    chaser_ballistic: float
    gravity_gradient: bool
    curved: bool  # the filter adds the second-order tide to its linear model
    earth_moon: EarthMoon


class InitialState(Record):
    target_gcrf: Array6
    relative_ric: Array6
    position_sigma: Array3
    velocity_sigma: Array3
    target_position_sigma: Array3  # in RIC axes; the inertial filter's only
    target_velocity_sigma: Array3
    attitude: Array4
    attitude_sigma: float
    pointing: int  # held until a table says otherwise
    target_attitude: Array4
    target_rate_body: Array3
    own_axes: bool  # the chaser's errors are its own, in its own RIC axes, and not relative to the target


class MarkovModel(Record):
    sigma: float
    time_constant: float


class GpsModel(Record):
    position_noise: float
    velocity_noise: float
    position_bias: MarkovModel
    velocity_bias: MarkovModel


class OpnavModel(Record):
    cameras: int
    centroid_noise: float
    diameter_noise: float
    pointing: MarkovModel
    earth_radius_bias: MarkovModel
    moon_radius_bias: MarkovModel


class RangingModel(Record):
    range_noise: float
    rate_noise: float
    range_bias: MarkovModel


class MainEngineModel(Record):
    least: float  # m/s: smaller burns go to the thrusters. 0 where there is none
    proportional_noise: float
    noise: float


class FilterTuning(Record):
    """Each noise figure also covers the sensor's errors that the filter has no state for."""

    estimates_attitude: bool  # false where attitude is ideal: six states, and body axes along RIC
    accel_noise: float  # m/s^1.5
    gate: float  # largest Mahalanobis distance of an accepted innovation
    lidar_range_noise: float
    lidar_angle_noise: float
    position_noise: float
    camera_noise: float
    star_tracker_noise: float
    star_tracker_roll_noise: float  # more of it, about the boresight, which is the body's z axis
    gyro_random_walk: float  # rad/s^0.5
    gyro_rate_error: float  # scale and misalignment, as a fraction of the rate
    gyro_bias: MarkovModel
    star_tracker_misalignment: MarkovModel
    lidar_misalignment: MarkovModel
    burn_proportional_noise: float
    burn_noise: float  # m/s
    burn_proportional_bias: float  # the parts of those two that are the same in every burn
    burn_bias: float

    inertial: bool  # the filter is on both vehicles' inertial states; only then is the rest used
    gps: GpsModel
    target_gps: GpsModel
    lidar_range_bias: MarkovModel
    lidar_angle_bias: MarkovModel
    has_accelerometer: bool
    accelerometer_noise: float  # m/s^1.5
    accelerometer_scale_error: float  # with misalignment, as a fraction of a burn
    accelerometer_bias: MarkovModel

    opnav: OpnavModel
    ranging: RangingModel
    main_engine: MainEngineModel


class ControlTuning(Record):
    translation_frequency: float
    attitude_frequency: float
    damping_ratio: float


class TableLimits(Record):
    max_range: float
    max_speed: float
    start_sigmas: float  # how far the estimate may lie from a table's nominal start


class ActuatorLimits(Record):
    """Zero is no limit."""

    max_delta_v: float  # in one cycle
    min_delta_v: float
    delta_v_budget: float
    max_torque: float  # about each axis
    max_slew_rate: float  # for which the wheels have the momentum


class Refuge(Record):
    """The safety ellipse to which an abort goes. All zero, there is none."""

    radial: float
    cross_track: float
    walk: float


class ProtectionTuning(Record):
    """All zero, it turns every monitor off."""

    responses: ForEachMonitor
    keep_out_radius: float
    verified_drift: float  # s, for which the ground checks the drift after a missed burn
    lookahead: float  # s
    persistence: float  # s
    rejections: int
    stale: float  # s without a reading of the position; 0 leaves it to the filter's own sigma
    silence: float  # s
    max_closing_speed: float  # 0 leaves it to the tube
    settling: float  # s, the longest that a reset filter is left to converge
    hold_limit: float  # s
    retreat_duration: float  # s
    refuge: Refuge
    max_correction: float  # m/s, by which a burn may exceed the one in its row; 0 is no limit


class FlightParameters(Record):
    rate_hz: float
    model: int
    forces: ForceModel
    start: InitialState
    filter: FilterTuning
    control: ControlTuning
    limits: TableLimits
    chaser_inertia: Array3
    target_inertia: Array3
    world_digest: int  # opaque: changes with the ground's model of the world, so that old verdicts lapse
    actuators: ActuatorLimits
    protection: ProtectionTuning


def parameters_hash(parameters: FlightParameters) -> str:
    """Without the protection, which changes nothing in a flight that it lets be. A verdict holds with any."""
    return digest(as_dict(parameters) | {"protection": {}})
