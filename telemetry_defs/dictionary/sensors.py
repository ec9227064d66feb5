"""The built-in sensors, and the errors of the engines. The rest of the product derives from these declarations.

Packets, part numbers and fault tables follow the order of SENSORS, so a new sensor goes at the end.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from telemetry_defs.declarations import (
    Constant,
    Error,
    Field,
    Key,
    Markov,
    Measurement,
    Misalignment,
    Reading,
    Sensor,
    White,
)
from telemetry_defs.plugin_records import SENSOR_SLOTS, PluginSensor

PERIOD = Key("period_s", positive=True)
BIAS_TIME = Key("bias_time_s", 1e5, positive=True, stored_as="time_constant")
MAX_RANGE = Key("max_range_m", None, positive=True, absent=math.inf)

_SUN_EXCLUSION = Key("sun_exclusion_deg", 0.0, low=0, high=180)
_MISALIGNMENT = Misalignment("misalignment_rad", high=1)


def _boresight(table: Mapping[str, Any]) -> Any:
    if (given := table["boresight"]) is not None and max(map(abs, given)) < 1e-9:
        raise ValueError("boresight must not be zero")
    return given and [part / math.hypot(*given) for part in given]


# Where an optical sensor is on the chaser, and what it sees. A boresight that is left out is the x axis.
MOUNT = Key("position_m", None, size=3, low=-1e3, high=1e3, stored_as="mount", shared=True)
BORESIGHT = Key("boresight", None, size=3, worked_out=_boresight)
FIELD_OF_VIEW = Key("field_of_view_deg", None, positive=True, high=360)
_OPTICS = (MOUNT, BORESIGHT, FIELD_OF_VIEW)
_AXES, _ACROSS = ("x", "y", "z"), ("across", "up")

LIDAR = Sensor(
    "lidar",
    doc="The lidar has a reading",
    fields=(
        Field("range_m", "Distance to the target"),
        Field("azimuth_rad", "Of the target, from x toward y", kind="angle", frame="body"),
        Field("elevation_rad", "Of the target, from the x-y plane toward z", kind="elevation", frame="body"),
    ),
    errors=(
        White("range_noise_m", on="range", low=1e-6),
        White("angle_noise_rad", on=("azimuth", "elevation"), high=1),
        Markov("range_bias_m", on="range"),
        Markov("angle_bias_rad", on=("azimuth", "elevation"), high=1),
        replace(_MISALIGNMENT, estimated=True),
    ),
    keys=(MAX_RANGE, *_OPTICS),
    measurements=(
        Measurement(
            "lidar",
            "Range [m], azimuth and elevation [rad]",
            ("range", "azimuth", "elevation"),
            trust="fix",
            sights=True,
        ),
    ),
)

POSITION = Sensor(
    "position",
    doc="The position sensor has a reading",
    fields=(Field("position_m", "Chaser minus target", size=3, frame="RIC"),),
    errors=(White("noise_m", low=1e-6), Markov("bias_m", estimated=True)),
    measurements=(
        Measurement(
            "position", "Radial, in-track and cross-track [m]", ("radial", "in-track", "cross-track"), trust="fix"
        ),
    ),
)

CAMERA = Sensor(
    "camera",
    doc="The camera has a reading",
    fields=(
        Field("direction", "Unit vector toward the target", kind="direction", size=3, frame="body", offset="turn_rad"),
    ),
    errors=(White("angle_noise_rad", stored_as="noise", high=1), _MISALIGNMENT),
    keys=(
        _SUN_EXCLUSION,
        Key("earth_limb_exclusion_deg", -90.0, low=-90, high=180, stored_as="limb_exclusion"),
        Key("eclipse", False, stored_as="needs_sunlight"),
        replace(MAX_RANGE, absent=0.0),
        *_OPTICS,
    ),
    measurements=(Measurement("camera", "Two angles across the line of sight [rad]", ("", *_ACROSS), sights=True),),
)

_PROPORTIONAL_ERRORS = (
    Constant("scale_error", high=1, known_as="scale"),
    Markov("markov_scale_error", high=1, known_as="markov_scale"),
    Constant("misalignment_rad", high=1),
)

GYRO = Sensor(
    "gyro",
    doc="The gyro has a reading",
    fields=(Field("rate_rad_s", "Turn since the last cycle, divided by its time", size=3, frame="body"),),
    errors=(
        White("random_walk_rad_sqrt_s", 0.0, low=0, high=1),
        Markov("bias_deg_h", high=1e5, estimated=True, always=True),  # a reset of the filter inflates it
        Constant("constant_bias_deg_h", high=1e5, estimated=True),
        *_PROPORTIONAL_ERRORS,
    ),
    module="imu",
    integrates=True,
    fitted="estimates_attitude",
)


def _roll_noise(table: Mapping[str, Any]) -> float:
    if (roll := table["boresight_noise_rad"] or table["noise_rad"]) < table["noise_rad"]:
        raise ValueError("boresight_noise_rad must be at least noise_rad: roll is a star tracker's weak axis")
    return math.sqrt(roll**2 - table["noise_rad"] ** 2)


STAR_TRACKER = Sensor(
    "star_tracker",
    doc="The star tracker has a reading",
    fields=(Field("attitude", "Quaternion, of either sign", kind="attitude", size=4, frame="GCRF", offset="turn_rad"),),
    errors=(
        White("noise_rad", high=1),
        White("boresight_noise_rad", None, on="z", high=1, stored_as="roll_noise", worked_out=_roll_noise),
        replace(_MISALIGNMENT, estimated=True),
    ),
    measurements=(
        Measurement("star_tracker", "Turn about each body axis [rad]", _AXES, trust="attitude", locates=False),
    ),
    needs="gyro",
    first_fix=True,
)

ACCELEROMETER = Sensor(
    "accelerometer",
    doc="The accelerometer has a reading",
    fields=(
        Field(
            "delta_v_m_s",
            "Thrust and drag since the last cycle, in its axes",
            kind="integral",
            size=3,
            frame="body",
            offset="acceleration_m_s2",
        ),
    ),
    errors=(
        White("random_walk_m_s_sqrt_s", 0.0, low=0, high=1, known_as="noise"),
        Markov("bias_m_s2", high=1, estimated=True),
        Constant("constant_bias_m_s2", high=1, estimated=True),
        *_PROPORTIONAL_ERRORS,
    ),
    needs="gyro",
    module="imu",
    integrates=True,
    screened=False,
    fitted="has_accelerometer",
)


def _receiver(name: str, vehicle: str, in_gcrf: str) -> Sensor:
    position, velocity = f"{name}_position", f"{name}_velocity"
    title = name.replace("gps", "GPS").replace("target_", "Target ")
    return Sensor(
        name,
        doc=f"The {vehicle}'s GPS receiver has a reading",
        fields=[
            Field(key, f"Of the {vehicle}", kind="gcrf", size=3, frame="GCRF") for key in ("position_m", "velocity_m_s")
        ],
        errors=(
            White("position_noise_m", on=position, low=1e-6),
            White("velocity_noise_m_s", on=velocity, low=1e-6),
            Markov("position_bias_m", on=position),
            Markov("velocity_bias_m_s", on=velocity),
        ),
        measurements=(
            Measurement(
                position, f"{in_gcrf} [m]", _AXES, title=f"{title} position", part=name, locates=vehicle == "chaser"
            ),
            Measurement(
                velocity, f"{in_gcrf} [m/s]", _AXES, title=f"{title} velocity", trust="velocity", locates=False
            ),
        ),
        module="gps",
        needs="inertial",
        first_fix=vehicle == "chaser",
        grouped=True,
    )


GPS, TARGET_GPS = _receiver("gps", "chaser", "The chaser's, in GCRF"), _receiver("target_gps", "target", "In GCRF")

_DISC = (
    Field("direction", "Unit vector toward its centre", kind="direction", size=3, frame="body", offset="turn_rad"),
    Field("diameter_rad", "Apparent"),
)
_BODIES = ("earth", "moon")

OPNAV = Sensor(
    "opnav",
    readings=(
        Reading("earth", "A camera would see the whole Earth. The table says when one looks", _DISC),
        Reading("moon", "A camera would see the whole Moon", _DISC),
    ),
    errors=(
        White("centroid_noise_rad", on=_ACROSS, high=1),
        White("diameter_noise_rad", on=("earth diameter", "moon diameter"), high=1),
        replace(_MISALIGNMENT, stored_as="pointing", estimated=True),
        *(
            Markov(f"{body}_radius_bias_m", on=f"{body} diameter", estimated=True, drawn_as=f"{body}.radius_bias")
            for body in _BODIES
        ),
    ),
    keys=(
        Key("cameras", 1, low=1, high=2, flight_only=True),
        Key("field_of_view_deg", 16.0, positive=True, high=120),
        _SUN_EXCLUSION,
    ),
    measurements=[
        Measurement(
            f"camera_{body}",
            "Diameter, and two angles across the line of sight [rad]",
            (f"{body} diameter", *_ACROSS),
            title=body.capitalize(),
            reading=body,
        )
        for body in _BODIES
    ],
    needs="three_body",
    grouped=True,
    since=3,
)

RANGING = Sensor(
    "ranging",
    doc="The ranging radio has a reading",
    fields=(Field("range_m", "Distance to the target"), Field("rate_m_s", "Its rate of change")),
    errors=(
        White("range_noise_m", on="range", low=1e-6),
        White("rate_noise_m_s", on="range rate", low=1e-6),
        Markov("range_bias_m", on="range", estimated=True),
    ),
    keys=(MAX_RANGE,),
    measurements=(Measurement("ranging", "Range [m] and range rate [m/s]", ("range", "range rate", "")),),
    grouped=True,
    since=3,
)


POSE = Sensor(
    "pose",
    doc="The pose sensor has a reading",
    fields=(
        Field("position_m", "The target's port, from the sensor", size=3, frame="body"),
        Field("attitude", "Quaternion of that port's frame", kind="attitude", size=4, frame="body", offset="turn_rad"),
    ),
    errors=(
        White("position_noise_m", on="pose_position", low=1e-6),
        White("angle_noise_rad", on="pose_attitude", high=1),
        Markov("position_bias_m", on="pose_position"),
        Markov("angle_bias_rad", on="pose_attitude", high=1),
    ),
    keys=(MAX_RANGE, *_OPTICS, Key("max_aspect_deg", None, positive=True, high=180)),
    measurements=(  # the port's place depends on the target's attitude, so that comes first
        Measurement(
            "pose_attitude", "Turn about each body axis [rad]", _AXES, title="Pose attitude", trust="fix", locates=False
        ),
        Measurement(
            "pose_position", "Along each body axis [m]", _AXES, title="Pose position", part="pose", trust="fix"
        ),
    ),
    needs="gyro",
    sees_port=True,
    grouped=True,
    since=4,
)


def _slot(number: int) -> Sensor:
    """The place of a plug-in's sensor. They fill the slots in the order of their names."""
    name = f"plugin_{number}"
    return Sensor(
        name,
        doc=f"The sensor in plug-in slot {number} has a reading",
        fields=(Field("values", "In the order and the units that it declares", size=3),),
        errors=(
            *(White(f"noise_{value}", on=value) for value in _AXES),
            *(Markov(f"bias_{value}", on=value, time_constant=f"time_constant_{value}") for value in _AXES),
            _MISALIGNMENT,
        ),
        keys=(MAX_RANGE,),
        measurements=(Measurement(name, "In the order and the units that the sensor declares", _AXES, sights=True),),
        module="plugin",
        grouped=True,
        extras={"part": PluginSensor},
        since=4,
    )


SLOTS = tuple(_slot(number) for number in range(1, SENSOR_SLOTS + 1))
SENSORS = (LIDAR, POSITION, CAMERA, GYRO, STAR_TRACKER, ACCELEROMETER, GPS, TARGET_GPS, OPNAV, RANGING, *SLOTS, POSE)
BUILT_IN = tuple(sensor for sensor in SENSORS if sensor not in SLOTS)
OPTICAL = tuple(sensor for sensor in SENSORS if MOUNT in sensor.keys)

ENGINES = ("thrusters", "main_engine")
ENGINE_ERRORS: tuple[Error, ...] = (
    Markov("bias_m_s"),
    Markov("scale_error", high=1, known_as="scale"),
    Markov("misalignment_rad", high=1),
)

# Fractions by which the air's density, and each vehicle's ballistic coefficient, differ from the nominal.
AIR = "air"
AIR_ERRORS: tuple[Markov, ...] = tuple(Constant(name, estimated=True) for name in ("density", "chaser", "target"))

# The order in which a filter takes those of these blocks of states that it has; any others follow. It fixes how sums
# are rounded, so logs replay bit for bit only while it holds. Up to format 3 a filter had every block of the first
# row with attitude, of the second too if it was inertial, and of the third too on three-body dynamics.
STATE_ORDER = (
    ("attitude", "gyro.bias", "star_tracker.misalignment", "lidar.misalignment"),
    (
        *("target", "accelerometer.bias", "lidar.range_bias", "lidar.angle_bias"),
        *("gps.position_bias", "gps.velocity_bias", "target_gps.position_bias", "target_gps.velocity_bias"),
    ),
    ("opnav.pointing", "opnav.earth_radius_bias", "opnav.moon_radius_bias", "ranging.range_bias"),
)
