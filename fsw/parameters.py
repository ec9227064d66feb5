"""All that the flight software is told before a flight. Errors are one standard deviation, in SI units."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from fsw.astro.bodies import Primary
from fsw.astro.cislunar_frames import EarthMoon
from fsw.astro.listed_burns import ListedBurns
from telemetry_defs.dictionary import DICTIONARY
from telemetry_defs.dictionary.sensors import SENSORS, SLOTS
from telemetry_defs.plugin_records import CONTROLLER_SLOTS, PluginController, PluginPart, PluginSensor, without_files
from telemetry_defs.records import Array3, Array3x3, Array4, Array6, Array6x6, Derived, Record, as_dict, digest, growing
from telemetry_defs.suite import SOURCES, noises_of, tuning_path
from telemetry_defs.vehicle_records import Nozzles, Port, Ports

# A steady error in a rate or a thrust that has no state is no white noise either. The filter covers it with the
# random walk that grows as large in this time.
STEADY_ERROR_TIME_S = 100.0

_ORIGIN_DIGITS = 15  # hexadecimal, so that they fit an integer

ESTIMATED, CONSIDERED = 1, 2
CONTROLLER_FIELDS = tuple(f"plugin_{number}" for number in range(1, CONTROLLER_SLOTS + 1))

MONITORS: tuple[str, ...] = tuple(DICTIONARY["enums"]["monitor"])
MONITOR_COUNT = len(MONITORS)
ForEachMonitor = Annotated[NDArray[np.int64], growing(np.int64, MONITOR_COUNT)]


class ForceModel(Record):
    zonal_degree: int  # below 2 the body is a point mass
    density: float  # kg/m^3 at reference_radius; 0 turns drag off
    reference_radius: float
    scale_height: float
    target_ballistic: float  # drag coefficient times area over mass
    chaser_ballistic: float
    gravity_gradient: bool
    curved: bool  # the filter adds second-order differential gravity to its linear model
    earth_moon: EarthMoon
    primary: Primary
    bulge: Array3  # the density's logarithm rises by this times the unit position, toward the day side
    polar_thinning: float  # and falls by this times the square of the sine of the latitude
    least_drift_rate: float  # rad/s: a floor on the mean motion by which a drift is judged, far from a Kepler orbit
    target_burns: ListedBurns  # those that are announced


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
    mixing: Array6x6  # a root of the correlation of the chaser's six errors; zero if they are independent
    target_mixing: Array6x6


class MarkovModel(Record):
    """A bias, as the filter takes it. Without a sigma it has no state, and without a time constant it never changes."""

    sigma: float
    time_constant: float
    use: int  # ESTIMATED or CONSIDERED. At 0 it is as the sensor declares or, with ideal attitude, left out


class TargetRotation(Record):
    """What the filter is told of it. All zero, it has no states, and is only predicted."""

    on: bool
    attitude_sigma: float
    rate_sigma: Array3
    rate_noise: float  # rad/s^1.5
    tumbles: bool  # it turns freely, and not with the RIC frame
    inertia: Array3x3
    inertia_sigma: float  # a fraction of each second moment of the mass. Without it, the inertia has no states
    mass_axes: Array3x3  # each row is a principal axis, times the root of the second moment along it
    # A target that holds its attitude moves in its deadband as a damped oscillator does under noise.
    holds: bool
    held_attitude: Array4  # in RIC
    stiffness: float
    damping: float
    port: Port  # that the pose sensor sees


class FilterTuning(Derived):
    """It also has derived fields: each sensor's noises, and a model of each declared bias."""

    estimates_attitude: bool  # false where attitude is ideal, with the body axes along RIC
    inertial: bool  # the filter is on both vehicles' inertial states
    has_accelerometer: bool
    accel_noise: float  # m/s^1.5
    accel_noise_axes: Array3  # more of it, along each RIC axis
    gate: float  # largest Mahalanobis distance of an accepted innovation
    part: PluginPart  # the filter of a plug-in; without one, the EKF runs
    target_rotation: TargetRotation

    # Noise that covers errors without a state.
    gyro_rate_error: float  # as a fraction of the rate
    accelerometer_scale_error: float  # as a fraction of a burn
    burn_proportional_noise: float
    burn_noise: float  # m/s
    burn_proportional_bias: float  # the parts of those two that are the same in every burn
    burn_bias: float

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for sensor in SENSORS:
            fields |= {tuning_path(sensor, noise): float for noise in noises_of(sensor)}
            fields |= {tuning_path(sensor, key): int for key in sensor.keys if key.flight_only}
            fields |= {tuning_path(sensor, key): Array3 for key in sensor.keys if key.shared}
            fields |= {f"{sensor.name}.{name}": kind for name, kind in sensor.extras.items()}
        # The main engine takes the burns from `least` [m/s] up, which is 0 where there is none.
        fields |= dict.fromkeys(("main_engine.least", "main_engine.proportional_noise", "main_engine.noise"), float)
        return fields | {source.tuning: MarkovModel for source in SOURCES}


class ControlTuning(Derived):
    translation_frequency: float
    attitude_frequency: float
    damping_ratio: float
    port_frequency: float  # of translation, in the port's frame
    sight_axis: Array3  # which is pointed at the target; zero is the x axis

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        return dict.fromkeys(CONTROLLER_FIELDS, PluginController)


class TableLimits(Record):
    max_range: float
    max_speed: float
    start_sigmas: float  # how far the estimate may lie from a table's nominal start


class ActuatorLimits(Record):
    """Zero is no limit."""

    max_delta_v: float  # in one cycle; with nozzles, along the weakest axis that they are used for
    min_delta_v: float
    delta_v_budget: float
    max_torque: float  # about each axis
    max_slew_rate: float  # for which the wheels have the momentum


class Propulsion(Record):
    nozzles: Nozzles
    arm: float  # m: a torque counts as much as the force that would give it here
    steers: bool  # the nozzles give the torque too, for want of wheels
    burn_axis: Array3  # which is turned along each burn; zero if they thrust in every direction
    wheel_capacity: float  # N m s; 0 if there are no wheels to unload


class Alignment(Record):
    """Beyond these, a docking is called off. Zero is no limit."""

    offset: float
    speed: float  # sideways
    tilt: float
    roll: float
    rate: float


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
    allows_for_biases: bool  # the monitors allow for considered biases. False in flights of formats 1 to 3
    back_out_speed: float
    stray_torque: float  # N m: the largest disturbance expected from the environment and the wheels' errors
    stray_push: float  # m/s^2, likewise
    alignment: Alignment


class Origin(Record):
    """What the ground worked the parameters out from. Their last bits depend on its libraries, and this does not."""

    inputs: int  # a digest of the scenario, its files and the code that read them; 0 if there is none
    result: int  # the start of their hash as they were worked out, so that an edit since then shows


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
    propulsion: Propulsion
    ports: Ports
    work_per_cycle: int  # on targeting or an abort search, in steps of an orbit; 0 is no limit
    origin: Origin


def plugin_sensors(parameters: FlightParameters) -> dict[str, PluginSensor]:
    """By the names of their slots."""
    parts = {slot.name: getattr(parameters.filter, slot.name).part for slot in SLOTS}
    return {name: part for name, part in parts.items() if part.code}


def plugin_controllers(parameters: FlightParameters) -> list[PluginController]:
    return [part for name in CONTROLLER_FIELDS if (part := getattr(parameters.control, name)).code]


def parameters_hash(parameters: FlightParameters) -> str:
    """It leaves out the protection settings. They change nothing until a monitor trips, so a verdict holds with any."""
    return digest(without_files(as_dict(parameters, {"protection", "origin"})))


def short_digest(hexadecimal: str) -> int:
    """The first digits of a hash, as the integer that `Origin` holds."""
    return int(hexadecimal[:_ORIGIN_DIGITS], 16)


def inputs_hash(parameters: FlightParameters, own_hash: str) -> str:
    """The hash of the inputs that the parameters came from. Empty if those are unknown, or after an edit."""
    origin = parameters.origin
    return f"{origin.inputs:0{_ORIGIN_DIGITS}x}" if origin.inputs and origin.result == short_digest(own_hash) else ""


def origin_m(parameters: FlightParameters) -> list[float]:
    """The initial positions of the target and the chaser. They show when two installs differ by more than rounding."""
    return [*parameters.start.target_gcrf[:3].tolist(), *parameters.start.relative_ric[:3].tolist()]


def world_names(parameters: FlightParameters) -> dict[str, Any]:
    """The fields by which `start` and a truth header name the world that they were made for."""
    return {"world_digest": int(parameters.world_digest), "inputs_digest": int(parameters.origin.inputs)}
