"""A plug-in that adds a sensor: a radar that measures range, range rate and azimuth.

Try it with `proxops run radar-approach --plugin radar.py`.
"""

import math
from typing import Any

from proxops.parts import Field, Key, Markov, Misalignment, Scene, Sensor, View, White, dot, norm


def read(scene: Scene, keys: Any) -> tuple[float, float, float]:
    """The true reading. The simulator adds the declared errors."""
    distance = norm(scene.position)
    return distance, dot(scene.position, scene.velocity) / distance, math.atan2(scene.sight.y, scene.sight.x)


def sees(scene: Scene, keys: Any) -> bool:
    """The echo of a near target comes back before the pulse has ended."""
    return bool(norm(scene.position) >= keys.min_range_m)


def predict(view: View, keys: Any) -> tuple[float, float, float]:
    """The reading that the filter expects. It is written apart from `read`, so one mistake cannot hide in both."""
    x, y, z = view.sight
    distance = math.sqrt(x * x + y * y + z * z)
    return distance, -dot(view.sight, view.axes @ view.velocity) / distance, math.atan2(y, x)


def jacobian(view: View, keys: Any) -> Any:
    """Of each value, by position and by velocity. Without this function, the filter takes differences."""
    distance, sight = norm(view.position), view.sight
    along = view.position / distance
    across = (view.velocity - along * dot(along, view.velocity)) / distance
    sideways = (view.axes.x * sight.y - view.axes.y * sight.x) / (sight.x**2 + sight.y**2)
    return (along, (0, 0, 0)), (across, along), (sideways, (0, 0, 0))


radar = Sensor(
    "radar",
    fields=[Field("range_m"), Field("range_rate_m_s"), Field("azimuth_rad", kind="angle")],
    errors=[
        White("range_noise_m", on="range_m"),
        White("rate_noise_m_s", on="range_rate_m_s"),
        White("angle_noise_rad", on="azimuth_rad"),
        Markov("range_bias_m", on="range_m"),
        Misalignment("misalignment_rad"),
    ],
    keys=[Key("min_range_m", 5.0, low=0)],
    read=read,
    sees=sees,
    predict=predict,
    jacobian=jacobian,
)
