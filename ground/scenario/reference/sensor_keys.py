"""What the built-in sensors, and the keys that they declare, mean to the author of a scenario."""

from telemetry_defs.declarations import Constant, Markov, Sensor
from telemetry_defs.suite import keys_of

_SENSORS = {
    "lidar": "Measures the range, the azimuth and the elevation of the target's centre.",
    "position": "Measures the relative position directly, in RIC.",
    "camera": "Measures the direction of the target's centre, when the light allows.",
    "gyro": "Measures the body rate in every cycle. With a gyro, the attitude is simulated, estimated and controlled.",
    "star_tracker": "Measures the attitude.",
    "accelerometer": "Measures the delta-v of each cycle. The filter uses it only in a cycle with a burn.",
    "gps": "Measures the chaser's inertial position and velocity. At the Moon or Mars it stands for any orbit fix.",
    "target_gps": "Measures the target's inertial position and velocity.",
    "opnav": (
        "Optical navigation: measures the centroid and the apparent diameter of the Earth or the Moon, while the whole "
        "body is in view and not hidden by the other. "
        "With this sensor, both it and `camera` look only in the passes that a step's `track` sets."
    ),
    "ranging": "A radio that measures the range and the range rate.",
    "pose": "Measures the position and the attitude of the target's port, or of its body if it has no port.",
}
_NEEDS = {
    "": "",
    "gyro": " It needs a gyro.",
    "inertial": ' It needs `fsw.filter = "inertial"`.',
    "three_body": " It needs a [three-body scenario](#three-body-scenarios).",
}

# A key alone stands for every sensor that has no entry of its own.
_KEYS = {
    "period_s": "The time between readings. The first reading is one period after the start.",
    "bias_time_s": "The time constant of the sensor's Markov errors.",
    "max_range_m": "The sensor gives no reading beyond this range. Default: no limit.",
    "position_m": "Where the sensor is mounted, in body axes from the centre of mass. Default: [0, 0, 0].",
    "boresight": (
        'Where the sensor looks, in body axes. `pointing = "target"` aims the boresight of the first sensor with a '
        "field of view. Default: [1, 0, 0]."
    ),
    "field_of_view_deg": "The full angle of the cone that the sensor sees. Default: all round.",
    "sun_exclusion_deg": "The sensor is blind within this angle of the Sun.",
    "range_noise_m": "The noise of the range.",
    "range_bias_m": "The bias of the range.",
    "angle_noise_rad": "The noise of each angle.",
    "angle_bias_rad": "The bias of each angle.",
    "noise_m": "The noise of the position.",
    "bias_m": "The bias of the position.",
    "position_noise_m": "The noise of the position.",
    "position_bias_m": "The bias of the position.",
    "velocity_noise_m_s": "The noise of the velocity.",
    "velocity_bias_m_s": "The bias of the velocity.",
    "rate_noise_m_s": "The noise of the range rate.",
    "misalignment_rad": "The misalignment of the sensor's axes.",
    "scale_error": "The error of scale, as a fraction.",
    "markov_scale_error": "A further error of scale, which varies.",
    "earth_limb_exclusion_deg": (
        "The camera is blind when the target is less than this angle above the central body's limb. At -90 it also "
        "sees the target against the body."
    ),
    "eclipse": "Whether the camera is blind while the target is in the central body's shadow.",
    "random_walk_rad_sqrt_s": "The angle random walk.",
    "bias_deg_h": "The bias that varies.",
    "constant_bias_deg_h": "The turn-on bias.",
    "random_walk_m_s_sqrt_s": "The velocity random walk.",
    "bias_m_s2": "The bias that varies.",
    "constant_bias_m_s2": "The turn-on bias.",
    "noise_rad": "The noise about each axis.",
    "boresight_noise_rad": "The noise about the body's z axis. It must be at least `noise_rad`. Default: `noise_rad`.",
    "centroid_noise_rad": "The noise of the direction to the body's centre.",
    "diameter_noise_rad": "The noise of the apparent diameter.",
    "earth_radius_bias_m": "The bias of the Earth's radius, as the camera sees it.",
    "moon_radius_bias_m": "The bias of the Moon's radius, as the camera sees it.",
    "cameras": "The number of cameras. Two can track all the bodies in one pass.",
    "opnav.field_of_view_deg": "The full angle of the view, in which the whole body must fit.",
    "max_aspect_deg": "The sensor gives no reading from further than this off the port's axis. Default: no limit.",
}


def of_sensor(sensor: Sensor) -> str:
    return _SENSORS[sensor.name] + _NEEDS[sensor.needs]


def of_key(sensor: Sensor, name: str) -> str:
    text = _KEYS.get(f"{sensor.name}.{name}") or _KEYS.get(name, "")
    key = next(key for key in keys_of(sensor) if key.name == name)
    if not (text and isinstance(key, Markov)):
        return text
    use = "estimates" if key.estimated else "only considers"
    return f"{text}{' It is constant.' * isinstance(key, Constant)} The filter {use} it."
