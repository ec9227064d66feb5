"""The world as it truly is. Errors are one standard deviation, in SI units."""

from typing import Any

from fsw.astro.bodies import Primary
from fsw.astro.cislunar_frames import EarthMoon
from fsw.astro.listed_burns import ListedBurns
from telemetry_defs.declarations import Markov, Sensor
from telemetry_defs.dictionary.sensors import SENSORS
from telemetry_defs.records import Array3, Array3x3, Array4, Array6, Array6x6, Derived, Record
from telemetry_defs.suite import keys_of
from telemetry_defs.vehicle_records import Nozzles, Ports


class Vehicle(Record):
    ballistic: float  # drag coefficient times area over mass
    mass: float
    centre_of_pressure: Array3  # from the centre of mass, in body axes
    inertia: Array3  # principal, along the body axes
    attitude: Array4  # nominal, at the start
    rate_body: Array3
    sunlit_area: float  # times the reflectivity, over the mass; 0 without solar pressure


class TargetRotation(Record):
    """All zero, the target starts as it is given, and its inertia is principal along its axes."""

    on: bool
    attitude_sigma: float
    rate_sigma: Array3
    inertia: Array3x3
    inertia_sigma: float  # a fraction of each second moment of the mass
    holds: bool  # its attitude in RIC, about which it swings from end to end of its deadband
    held_attitude: Array4
    deadband: float
    swing_rate: float


class GravityField(Record):
    """Spherical harmonics, in axes that turn steadily about their own z."""

    table: int  # the key under which a process holds it, as for the other tables; 0 leaves gravity to the zonals
    degree: int
    axes: Array3x3  # from GCRF, at the start
    rate: float


class Track(Record):
    """The accelerations that keep the target on its file's states."""

    table: int
    source: int  # a hash of that file


class AirErrors(Record):
    """Fractions of the density, and of each vehicle's ballistic coefficient."""

    density: float
    chaser: float
    target: float


class Environment(Record):
    linear: bool  # relative motion is the linearised two-body model, as in Stastny (2022)
    zonal_degree: int
    drag: bool
    gravity_gradient: bool
    accel_noise: float  # m/s^1.5, of the relative motion
    torque_noise: float  # N m s^0.5, on each vehicle
    sun_gcrf: Array3  # unit vector at the start
    sun_rate_gcrf: Array3
    sun_and_moon: bool  # their gravity
    solar_pressure: bool
    since_j2000: float  # s of Terrestrial Time at the start; 0 unless one of those two needs it
    earth_moon: EarthMoon
    primary: Primary
    gravity_field: GravityField
    geodetic: bool  # heights are above the ellipsoid
    air_table: int  # of densities, in the place of the exponential layers
    track: Track


class Start(Record):
    target_gcrf: Array6
    relative_ric: Array6
    position_sigma: Array3
    velocity_sigma: Array3
    target_position_sigma: Array3  # in RIC axes
    target_velocity_sigma: Array3
    attitude_sigma: float
    own_axes: bool  # the chaser's errors are its own, in its own RIC axes, and not relative to the target
    mixing: Array6x6  # a root of the correlation of the chaser's six errors; zero if they are independent
    target_mixing: Array6x6


class Actuator(Record):
    proportional_noise: float
    noise: float
    bias: float
    scale_error: float
    misalignment: float
    most: float  # delta-v in a cycle, or torque about an axis. Like the next two, 0 is no limit
    least: float  # delta-v in a cycle
    most_momentum: float  # that a wheel stores
    time_constant: float  # of the bias, scale error and misalignment; at 0 they are constant


def figures_of(sensor: Sensor) -> dict[str, Any]:
    """The fields of a sensor's parameters. `period` is 0 if the chaser lacks that sensor."""
    keys = [key for key in keys_of(sensor) if not key.flight_only]
    times = {error.time_constant: float for error in sensor.errors if isinstance(error, Markov)}
    kinds = {
        key.parameter: bool if isinstance(key.default, bool) else Array3 if key.size > 1 else float for key in keys
    }
    return kinds | times | dict(sensor.extras)


class SensorFigures(Derived):
    """The parameters of one sensor, whose declaration a subclass gives as `sensor`."""

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        return figures_of(vars(cls)["sensor"])


class TruthParameters(Derived):
    """It also has derived fields: the parameters of each declared sensor, under its name."""

    rate_hz: float
    ideal_attitude: bool  # the chaser's axes lie along RIC, and it has no gyro
    collision_range: float
    environment: Environment
    target: Vehicle
    chaser: Vehicle
    start: Start
    has_accelerometer: bool
    has_initial_fix: bool  # the GPS and the star tracker read in the first cycle
    thrusters: Actuator
    has_attitude_thrusters: bool  # in place of wheels
    torquers: Actuator  # whichever of the two it has
    main_engine: Actuator  # it takes the burns from its `least` up
    nozzles: Nozzles
    ports: Ports  # with a port, these say where the vehicles touch, and `collision_range` is 0
    target_rotation: TargetRotation
    air: AirErrors
    target_burns: ListedBurns

    @classmethod
    def derived_fields(cls) -> dict[str, Any]:
        return {sensor.name: figures_of(sensor) for sensor in SENSORS}


def carried_sensors(world: TruthParameters) -> dict[str, str]:
    """Maps the name that users know, for each sensor that the chaser has, to its declared name or its slot's."""
    integrating = {"gyro": not world.ideal_attitude, "accelerometer": world.has_accelerometer}
    tables = {sensor.name: getattr(world, sensor.name) for sensor in SENSORS}
    return {
        str(table.part.name) if "part" in table.dtype.names else name: name
        for name, table in tables.items()
        if (table.period if "period" in table.dtype.names else integrating[name])
    }
