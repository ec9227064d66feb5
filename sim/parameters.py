"""The world as it truly is. Errors are one standard deviation, in SI units."""

from fsw.astro.cislunar_frames import EarthMoon
from telemetry_defs.records import Array3, Array4, Array6, Record


class Vehicle(Record):
    ballistic: float  # drag coefficient times area over mass
    mass: float
    centre_of_pressure: Array3  # from the centre of mass, in body axes
    inertia: Array3  # principal, along the body axes
    attitude: Array4  # nominal, at the start
    rate_body: Array3
    sunlit_area: float  # times the reflectivity, over the mass; 0 without solar pressure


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


class Start(Record):
    target_gcrf: Array6
    relative_ric: Array6
    position_sigma: Array3
    velocity_sigma: Array3
    target_position_sigma: Array3  # in RIC axes
    target_velocity_sigma: Array3
    attitude_sigma: float
    own_axes: bool  # the chaser's errors are its own, in its own RIC axes, and not relative to the target


class Lidar(Record):
    period: float  # 0 where a sensor is not there
    range_noise: float
    angle_noise: float
    max_range: float
    range_bias: float
    angle_bias: float
    misalignment: float
    time_constant: float  # of a sensor's Markov errors


class PositionSensor(Record):
    period: float
    noise: float
    bias: float
    time_constant: float


class Camera(Record):
    period: float
    noise: float
    misalignment: float
    time_constant: float
    sun_exclusion: float
    limb_exclusion: float
    needs_sunlight: bool
    max_range: float  # 0 is no limit


class Opnav(Record):
    period: float
    field_of_view: float
    sun_exclusion: float
    centroid_noise: float
    diameter_noise: float
    pointing: float
    earth_radius_bias: float
    moon_radius_bias: float
    time_constant: float


class Ranging(Record):
    period: float
    range_noise: float
    rate_noise: float
    range_bias: float
    max_range: float
    time_constant: float


class InertialSensor(Record):
    random_walk: float
    bias: float  # Markov
    constant_bias: float
    time_constant: float
    scale_error: float
    markov_scale_error: float
    misalignment: float


class Gps(Record):
    period: float
    position_noise: float
    velocity_noise: float
    position_bias: float
    velocity_bias: float
    time_constant: float


class StarTracker(Record):
    period: float
    noise: float
    roll_noise: float  # more of it, about the boresight, which is the body's z axis
    misalignment: float
    time_constant: float


class Actuator(Record):
    proportional_noise: float
    noise: float
    bias: float
    scale_error: float
    misalignment: float
    most: float  # delta-v in a cycle, or torque about an axis. Like the next two, 0 is no limit
    least: float  # delta-v in a cycle
    most_momentum: float  # that a wheel stores
    time_constant: float  # of the bias, scale error and misalignment; at 0 they last


class TruthParameters(Record):
    rate_hz: float
    ideal_attitude: bool  # the chaser's axes lie along RIC, and it has no gyro
    collision_range: float
    environment: Environment
    target: Vehicle
    chaser: Vehicle
    start: Start
    lidar: Lidar
    position: PositionSensor
    camera: Camera
    gyro: InertialSensor
    has_accelerometer: bool
    accelerometer: InertialSensor
    gps: Gps
    target_gps: Gps
    star_tracker: StarTracker
    thrusters: Actuator
    has_attitude_thrusters: bool  # in place of wheels
    torquers: Actuator  # whichever of the two it has
    main_engine: Actuator  # it takes the burns from its `least` up
    has_initial_fix: bool  # the GPS and the star tracker read in the first cycle
    opnav: Opnav
    ranging: Ranging
