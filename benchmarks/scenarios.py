"""A seeded generator of ordinary scenarios: `python benchmarks/scenarios.py 17` prints number 17.

Each is drawn from its number alone, with figures of real hardware, and none is tuned or thrown away. To cover a new
feature, add a draw to the function for its part; each part has its own stream, so the others stay as they are.
Those from number 5000 on are drawn in vehicles.py, and those from 7000 on are moved into the worlds of worlds.py.
"""

import math
import sys

import numpy as np
import tomli_w
from vehicles import vehicle_scenario
from worlds import FIRST_WORLD, WORLDS, moved_into, orbit_in

MU, EARTH_RADIUS = 3.986004418e14, 6378137.0
FIRST_VEHICLE = 5000
ORBITS = ("low", "low", "low", "medium", "geostationary", "eccentric")
VEHICLES = {  # mass [kg], area [m^2], inertia [kg m^2], and the least and most acceleration [m/s^2]
    "CubeSat": (12, 0.12, [0.15, 0.25, 0.3], (0.004, 0.04)),
    "small satellite": (150, 1.5, [12, 15, 18], (0.007, 0.1)),
    "servicer": (2300, 20, [3000, 4500, 5000], (0.006, 0.05)),
    "freighter": (12000, 35, [40000, 110000, 120000], (0.01, 0.06)),
}
SUITES = (
    "lidar",
    "lidar",
    "lidar and camera",
    "relative GPS",
    "relative GPS and lidar",
    "camera and radio",
    "bearings",
    "GPS",
)


class Draws:
    def __init__(self, number, part):
        self._random = np.random.default_rng([number, *part.encode()])

    def even(self, low, high):
        return rounded(self._random.uniform(low, high))

    def spread(self, low, high):
        """Evenly in the logarithm."""
        return rounded(math.exp(self._random.uniform(math.log(low), math.log(high))))

    def chance(self, share):
        return bool(self._random.random() < share)

    def one_of(self, choices):
        return list(choices)[self._random.integers(len(choices))]

    def some(self, share, **ranges):
        """Each key with that chance."""
        return {key: self.spread(*ends) for key, ends in ranges.items() if self.chance(share)}


def rounded(value):
    return float(f"{value:.3g}")


def orbit(draw, kind):
    perigee = {"low": (400e3, 800e3), "medium": (8e6, 21e6), "geostationary": (35.7e6, 36.1e6)}.get(kind, (500e3, 2e6))
    eccentricity = draw.even(0.1, 0.72) if kind == "eccentric" else draw.spread(1e-4, 5e-3)
    return {
        "semi_major_axis_m": round((EARTH_RADIUS + draw.even(*perigee)) / (1.0 - eccentricity)),
        "eccentricity": eccentricity,
        "inclination_deg": draw.even(0.1, 5) if kind == "geostationary" else draw.even(5, 99),
        **{key: draw.even(0, 360) for key in ("raan_deg", "arg_perigee_deg", "true_anomaly_deg")},
    }


def sensors(draw, suite, cycle_s, start_m):
    def period():
        return cycle_s * draw.one_of((1, 1, 2, 5))

    found = {}
    if "lidar" in suite or suite == "GPS":
        found["lidar"] = {
            "period_s": period(),
            "range_noise_m": draw.spread(0.03, 1),
            "angle_noise_rad": draw.spread(2e-4, 3e-3),
        }
        found["lidar"] |= draw.some(
            0.4, range_bias_m=(0.03, 0.5), angle_bias_rad=(1e-4, 1e-3), misalignment_rad=(2e-4, 2e-3)
        )
        if suite != "lidar" and draw.chance(0.6):
            found["lidar"]["max_range_m"] = rounded(start_m * draw.even(0.4, 0.9))
    if "camera" in suite or suite == "bearings":
        found["camera"] = {"period_s": period(), "angle_noise_rad": draw.spread(1e-4, 1e-3)}
        found["camera"] |= draw.some(0.3, misalignment_rad=(1e-4, 1e-3), sun_exclusion_deg=(15, 40))
    if "radio" in suite:
        found["ranging"] = {
            "period_s": period(),
            "range_noise_m": draw.spread(0.1, 3),
            "rate_noise_m_s": draw.spread(2e-3, 3e-2),
        }
        found["ranging"] |= draw.some(0.5, range_bias_m=(0.1, 2))
    if "relative GPS" in suite:
        found["position"] = {"period_s": period(), "noise_m": draw.spread(0.1, 3)}
        found["position"] |= draw.some(0.6, bias_m=(0.1, 2), bias_time_s=(300, 5000))
    if suite == "GPS":
        receiver = {
            "period_s": 5 * cycle_s,
            "position_noise_m": draw.spread(1, 5),
            "velocity_noise_m_s": draw.spread(0.01, 0.05),
        }
        found["gps"] = found["target_gps"] = receiver | draw.some(0.6, position_bias_m=(0.5, 3))
    if suite == "GPS" or draw.chance(0.3):
        found["gyro"] = {"bias_deg_h": draw.spread(0.05, 3), "random_walk_rad_sqrt_s": draw.spread(2e-6, 5e-5)}
        found["star_tracker"] = {"period_s": period(), "noise_rad": draw.spread(3e-5, 3e-4)}
        found["star_tracker"] |= draw.some(0.5, misalignment_rad=(5e-5, 5e-4))
        if draw.chance(0.25):
            found["accelerometer"] = {"random_walk_m_s_sqrt_s": draw.spread(1e-6, 3e-5)}
            found["accelerometer"] |= draw.some(0.6, bias_m_s2=(1e-6, 3e-5), scale_error=(1e-4, 1e-3))
    return found


def thrusters(draw, mass_kg, accelerations, cycle_s):
    found = {"proportional_noise": draw.spread(0.003, 0.03)}
    found |= draw.some(0.6, scale_error=(0.003, 0.03), misalignment_rad=(0.001, 0.01))
    thrust_n = rounded(mass_kg * draw.spread(*accelerations))
    if draw.chance(0.45):
        found["max_thrust_n"] = thrust_n
    if draw.chance(0.25):
        found["min_impulse_n_s"] = rounded(thrust_n * draw.spread(0.005, 0.05))
    return found


def steps(draw, start, pace_s, cycle_s, can_close):
    """A transfer, an approach, and a survey or a wait. Times are shares of `pace_s`."""

    def lasting(low, high):
        return {"duration_s": cycle_s * round(pace_s * draw.even(low, high) / cycle_s)}

    def control():
        return {"pulses": draw.one_of((4, 6, 10, 16))} if draw.chance(0.5) else {}

    side, start_m = math.copysign(1.0, start[1]), abs(start[1])
    middle_m = rounded(start_m * draw.even(0.3, 0.55))
    aside = 0.0 if can_close else rounded(middle_m * draw.even(0.1, 0.3))
    transfer = {"do": "waypoint", "position_m": [aside, side * middle_m, aside], "pulses": draw.one_of((1, 1, 2, 3, 5))}
    found = [{"do": "coast", **lasting(0.03, 0.1)}, transfer | lasting(0.22, 0.38)]
    if draw.chance(0.3):
        threshold_m = rounded(middle_m + (start_m - middle_m) * draw.spread(0.04, 0.5))
        key = draw.one_of(("range_below_m", "downrange_below_m" if side > 0 else "downrange_above_m"))
        found[-1]["until"] = {key: threshold_m if key == "range_below_m" else side * threshold_m}
    elif draw.chance(0.3):
        found += [{"do": "match_velocity"}, {"do": "coast", **lasting(0.02, 0.08)}]
    near_m = rounded(middle_m * (draw.even(0.15, 0.4) if can_close else draw.even(0.5, 0.8)))
    point = [-near_m, 0.0, 0.0] if can_close and draw.chance(0.35) else [0.0, side * near_m, 0.0]
    if draw.chance(0.75):
        found.append({"do": "glideslope", "position_m": point, **lasting(0.18, 0.33), **control()})
    else:
        found += [{"do": "waypoint", "position_m": point, "pulses": 2, **lasting(0.18, 0.33)}, {"do": "match_velocity"}]
    ending = draw.one_of(("hold", "hold", "flyaround", "coast", "none"))
    if ending == "flyaround":
        turn = {"radius_m": near_m, "revolutions": draw.one_of((0.25, 0.5, 1.0))}
        found.append({"do": "flyaround", **turn, **lasting(0.2, 0.35), **control()})
    return found + [{"do": ending, **lasting(0.03, 0.08)}] * (ending in ("hold", "coast"))


def scenario(number):
    """As a dictionary. It has no requirement but the horizon of a missed burn's drift."""
    draw = Draws(number, "mission")
    kind, vehicle, suite = draw.one_of(ORBITS), draw.one_of(VEHICLES), draw.one_of(SUITES)
    elements = orbit(Draws(number, "orbit"), kind)
    world = Draws(number, "world").one_of(WORLDS) if number >= FIRST_WORLD else None
    elements, mu = orbit_in(Draws(number, "world's orbit"), world, elements)
    period_s = 2.0 * math.pi * math.sqrt(elements["semi_major_axis_m"] ** 3 / (mu or MU))
    if world and world != "burning target":
        kind = "eccentric" if world == "halo" or elements["eccentricity"] > 0.02 else "low"
    if Draws(number, "world's vehicle").chance(0.25) if world else number >= FIRST_VEHICLE:
        values = vehicle_scenario(lambda part: Draws(number, part), number, kind, elements, period_s)
    else:
        values = ordinary_scenario(draw, number, (kind, vehicle, suite), elements, period_s)
    return moved_into(Draws(number, "world's figures"), world, values) if world else values


def ordinary_scenario(draw, number, mission, elements, period_s):
    kind, vehicle, suite = mission
    pace_s, cycle_s = min(period_s, draw.even(6000, 30000)), draw.one_of((1, 2, 2, 4))
    cycle_s = cycle_s if pace_s < 8000 else 5 if pace_s < 16000 else 10
    mass_kg, area_m2, inertia, accelerations = VEHICLES[vehicle]
    start_m = draw.spread(400, 6000) if draw.chance(0.85) else draw.spread(6000, 30000)
    start = [
        rounded(start_m * draw.even(-0.03, 0.03)),
        draw.one_of((-1, 1)) * start_m,
        rounded(start_m * draw.even(-0.04, 0.04)),
    ]
    environment = {"accel_noise_m_s_sqrt_s": draw.spread(2e-6, 4e-5), "drag": kind == "low" and draw.chance(0.7)}
    environment["sun_and_moon"] = kind != "low" and draw.chance(0.5)
    plan, velocity = steps(Draws(number, "steps"), start, pace_s, cycle_s, suite != "bearings"), [0.0, 0.0, 0.0]
    if kind != "eccentric" and draw.chance(0.2):  # it first drifts in on a lower or a higher orbit, to a trigger
        drift_s, way_m = pace_s * draw.even(0.15, 0.4), start[1] * draw.even(0.15, 0.5)
        until = {"downrange_below_m" if way_m > 0 else "downrange_above_m": start[1]}
        plan[0] = {
            "do": "coast",
            "duration_s": cycle_s * round(drift_s * draw.even(1.3, 2.5) / cycle_s),
            "until": until,
        }
        velocity[1] = rounded(-way_m / drift_s)
        start = [rounded(-velocity[1] * period_s / (3.0 * math.pi)), rounded(start[1] + way_m), start[2]]
    return {
        "name": f"Audit {number}: {vehicle}, {kind} orbit, {suite}",
        "target": {
            "epoch": f"2025-{draw.one_of(range(1, 13)):02}-15T{draw.one_of(range(24)):02}:00:00Z",
            "mass_kg": 3000,
            "drag_area_m2": 20,
            "elements": elements,
        },
        "chaser": {
            "position_m": start,
            "velocity_m_s": velocity,
            "position_error_m": rounded(start_m * draw.spread(0.001, 0.02)),
            "velocity_error_m_s": draw.spread(0.001, 0.015),
            "mass_kg": mass_kg,
            "drag_area_m2": area_m2,
            "inertia_kg_m2": inertia,
        },
        "environment": environment,
        "fsw": {"cycle_s": cycle_s, "filter": "inertial" if suite == "GPS" else "relative"},
        "sensors": sensors(Draws(number, "sensors"), suite, cycle_s, start_m),
        "thrusters": thrusters(Draws(number, "thrusters"), mass_kg, accelerations, cycle_s),
        "requirements": {"drift_horizon_s": draw.one_of((0, 0, 120, 600))},
        "step": plan,
    }


if __name__ == "__main__":
    print(tomli_w.dumps(scenario(int(sys.argv[1]))))
