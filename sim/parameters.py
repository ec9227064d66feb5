"""The world as it truly is. Errors are one standard deviation, in SI units."""

from telemetry_defs.records import Array3, Array4, Array6, Record


class Vehicle(Record):
    ballistic: float  # drag coefficient times area over mass
    inertia: Array3  # principal, along the body axes
    attitude: Array4  # nominal, at the start
    rate_body: Array3


class Environment(Record):
    linear: bool  # relative motion is the linearised two-body model, as in Stastny (2022)
    zonal_degree: int
    drag: bool
    gravity_gradient: bool
    accel_noise: float  # m/s^1.5, of the relative motion
    torque_noise: float  # N m s^0.5, on each vehicle
    sun_gcrf: Array3  # unit vector at the start
    sun_rate_gcrf: Array3


class Start(Record):
    target_gcrf: Array6
    relative_ric: Array6
    position_sigma: Array3
    velocity_sigma: Array3
    attitude_sigma: float


class Lidar(Record):
    period: float  # 0 where a sensor is not there
    range_noise: float
    angle_noise: float
    max_range: float
    range_bias: float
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


class Gyro(Record):
    random_walk: float
    bias: float
    time_constant: float
    scale_error: float
    misalignment: float


class StarTracker(Record):
    period: float
    noise: float
    misalignment: float
    time_constant: float


class Actuator(Record):
    proportional_noise: float
    noise: float
    bias: float
    scale_error: float
    misalignment: float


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
    gyro: Gyro
    star_tracker: StarTracker
    thrusters: Actuator
    wheels: Actuator
