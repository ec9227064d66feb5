"""The generator's scenarios with nozzles, sensors that point, ports and waits: those from number 5000 on."""

import math

import numpy as np

MISSIONS = ("docking", "docking", "docking", "capture", "capture", "one face", "nozzles")
CHASERS = {  # mass [kg], radius [m], inertia [kg m^2], and the least and most acceleration [m/s^2]
    "CubeSat": (12, 0.2, [0.15, 0.25, 0.3], (0.003, 0.02)),
    "small satellite": (150, 0.6, [12, 15, 18], (0.007, 0.05)),
    "servicer": (2300, 2, [3000, 4500, 5000], (0.008, 0.04)),
    "freighter": (12000, 4, [40000, 110000, 120000], (0.01, 0.05)),
}
ALONG_AN_AXIS = {"corners-8": 1.0, "box-12": 2, "quads-16": 2, "box-24": 4, "one-face-4": 4}  # nozzles' worth, at least
AXES = [(sign * axis).tolist() for axis in np.eye(3) + 0.0 for sign in (1.0, -1.0)]


def nozzles(draw, layout, chaser, weaker=1.0):
    mass_kg, radius_m, _, accelerations = CHASERS[chaser]
    found = {
        "layout": layout,
        "arm_m": 0.8 * radius_m,
        "isp_s": draw.spread(50, 300),
        "min_on_s": draw.spread(0.005, 0.04),
    }
    found["thrust_n"] = float(f"{weaker * mass_kg * draw.spread(*accelerations) / ALONG_AN_AXIS[layout]:.3g}")
    found["proportional_noise"] = draw.spread(0.003, 0.03)
    return found | draw.some(0.7, scale_error=(0.003, 0.03), misalignment_rad=(0.001, 0.01))


def wheels(draw, chaser):
    inertia = max(CHASERS[chaser][2])
    return {
        "max_torque_n_m": inertia * draw.spread(0.003, 0.02),
        "max_momentum_n_m_s": inertia * draw.spread(0.08, 0.3),
    }


def sensors(draw, cycle_s, radius_m, boresight, pose_range_m):
    optics = {"boresight": boresight, "position_m": [draw.even(-0.4, 0.4) * radius_m for _ in range(3)]}
    found = {
        "gyro": {"bias_deg_h": draw.spread(0.05, 3), "random_walk_rad_sqrt_s": draw.spread(2e-6, 5e-5)},
        "star_tracker": {"period_s": cycle_s * draw.one_of((1, 2, 5)), "noise_rad": draw.spread(3e-5, 3e-4)},
        "lidar": {"period_s": cycle_s * draw.one_of((1, 2, 5)), "range_noise_m": draw.spread(0.03, 0.5)},
    }
    found["lidar"] |= {"angle_noise_rad": draw.spread(2e-4, 3e-3), "field_of_view_deg": draw.even(20, 60)} | optics
    found["lidar"] |= draw.some(0.4, range_bias_m=(0.03, 0.3), misalignment_rad=(2e-4, 2e-3))
    if draw.chance(0.25):
        found["accelerometer"] = {"random_walk_m_s_sqrt_s": draw.spread(1e-6, 3e-5)} | draw.some(
            0.6, bias_m_s2=(1e-6, 3e-5)
        )
    if pose_range_m:
        found["pose"] = {"period_s": cycle_s * draw.one_of((1, 1, 2)), "max_range_m": pose_range_m} | optics
        found["pose"] |= {"position_noise_m": draw.spread(0.003, 0.04), "angle_noise_rad": draw.spread(0.001, 0.01)}
        found["pose"] |= {"field_of_view_deg": draw.even(70, 140)}
        found["pose"] |= draw.some(0.5, position_bias_m=(0.002, 0.02), angle_bias_rad=(0.001, 0.01))
    return found


def final_approach(draw, hold_m):
    """From a hold point of the port's frame."""
    speed = draw.even(0.06, 0.09)
    hold = {"do": "hold", "frame": "port", "duration_s": round(draw.even(100, 240)), "wait_for_go": draw.chance(0.5)}
    return [hold, {"do": "dock", "closing_speed_m_s": speed, "duration_s": round(1.5 * hold_m / speed)}]


def docking(draw, values, chaser_m):
    """To a station or a satellite that holds its attitude, along the V-bar or the R-bar."""
    radius_m, axis = draw.spread(2, 50), draw.one_of(AXES[:4])
    port = np.multiply(axis, radius_m * draw.even(0.5, 1.0)) + np.roll(axis, 1) * radius_m * draw.even(-0.2, 0.2)
    values["target"] |= {
        "radius_m": radius_m,
        "holds_attitude": True,
        "port": {"position_m": port.tolist(), "axis": axis},
    }
    values["target"] |= draw.some(0.7, deadband_deg=(0.05, 0.7), attitude_error_rad=(0.001, 0.01))
    far_m, near_m = 1.5 * (radius_m + chaser_m) + draw.even(30, 100), draw.even(6, 20)
    start = port + np.multiply(axis, far_m + draw.even(30, 150)) + [draw.even(-15, 15) for _ in range(3)]
    values["chaser"]["position_m"] = start.tolist()
    corridor = {"kind": "corridor", "frame": "port", "radius_m": far_m, "half_angle_deg": draw.even(8, 20)}
    values["requirements"] |= {"zone": [corridor]}
    line_up = {"do": "glideslope", "position_m": (port + np.multiply(axis, far_m + chaser_m)).tolist()}
    close = {"do": "glideslope", "frame": "port", "position_m": [near_m, 0, 0]}
    values["step"] = [
        line_up | {"duration_s": round(draw.even(400, 700))} | ({"pulses": 6} if draw.chance(0.5) else {}),
        close | {"duration_s": round(far_m / draw.even(0.15, 0.3))},
        *final_approach(draw, near_m),
    ]
    return near_m + draw.even(5, 60)


def capture(draw, values, chaser_m):
    """Of a body that tumbles about any axis."""
    radius_m, rate = draw.spread(1, 6), draw.spread(0.2, 2.5)
    way = np.array([draw.even(-1, 1) for _ in range(3)])
    second = np.diag([draw.spread(0.1, 1) for _ in range(3)]) + draw.even(-0.04, 0.04) * (1.0 - np.eye(3))
    axis, hold_m, inertia = (
        draw.one_of(AXES),
        draw.even(2.5, 5),
        100.0 * radius_m**4 * (np.trace(second) * np.eye(3) - second),
    )
    values["target"] |= {
        "radius_m": radius_m,
        "inertia_kg_m2": inertia.tolist(),
        "attitude_error_rad": draw.spread(0.01, 0.3),
    }
    values["target"] |= {"rate_deg_s": (way / np.linalg.norm(way) * rate).tolist()}
    values["target"] |= {"rate_error_deg_s": rate * draw.spread(0.01, 0.1)} | draw.some(0.7, inertia_error=(0.01, 0.1))
    values["target"]["port"] = {"position_m": np.multiply(axis, radius_m * draw.even(0.7, 1.0)).tolist(), "axis": axis}
    park_m = radius_m + chaser_m + hold_m + draw.even(1, 5)
    values["chaser"]["position_m"] = [0.0, -park_m - draw.even(10, 50), 0.0]
    values["step"] = [
        {"do": "glideslope", "position_m": [0.0, -park_m, 0.0], "duration_s": round(draw.even(200, 400))},
        {"do": "glideslope", "frame": "port", "position_m": [hold_m, 0, 0], "duration_s": round(draw.even(200, 400))},
        *final_approach(draw, hold_m),
    ]
    return park_m + draw.even(5, 80)


def transfers(draw, values, period_s, may_hold):
    start_m = draw.spread(300, 1500)
    values["chaser"]["position_m"] = [0.0, -start_m, start_m * draw.even(-0.02, 0.02)]
    hop = {"do": "waypoint", "position_m": [0.0, -start_m * draw.even(0.3, 0.6), 0.0], "pulses": draw.one_of((1, 2, 3))}
    hop["duration_s"] = round(min(period_s, 6000) * draw.even(0.25, 0.4))
    end = {"do": "hold", "duration_s": 300, "wait_for_go": draw.chance(0.5)} if may_hold else {"do": "match_velocity"}
    values["step"] = [{"do": "coast", "duration_s": round(draw.even(100, 300))}, hop, end]
    return 0.0


def vehicle_scenario(draws, number, kind, elements, period_s):
    """`draws` gives the stream of a part, by its name."""
    draw = draws("vehicle")
    mission, chaser = draw.one_of(MISSIONS), draw.one_of(CHASERS)
    chaser = draw.one_of(("CubeSat", "small satellite")) if mission == "one face" else chaser
    layout = "one-face-4" if mission == "one face" else draw.one_of(list(ALONG_AN_AXIS)[:4])
    mass_kg, radius_m, inertia, _ = CHASERS[chaser]
    cycle_s, axis = 0.5 if mission == "capture" else 1.0, draw.one_of(AXES)
    values = {
        "name": f"Audit {number}: {chaser}, {layout}, {kind} orbit, {mission}",
        "target": {"mass_kg": 3000, "drag_area_m2": 20, "elements": elements},
        "chaser": {"mass_kg": mass_kg, "radius_m": radius_m, "inertia_kg_m2": inertia, "drag_area_m2": 3 * radius_m**2},
        "environment": {"accel_noise_m_s_sqrt_s": draw.spread(2e-6, 4e-5), "drag": kind == "low" and draw.chance(0.7)},
        "fsw": {"cycle_s": cycle_s},
        "thrusters": nozzles(draws("nozzles"), layout, chaser, 0.3 if mission == "one face" else 1.0),
        "requirements": {},
    }
    if mission == "one face" or draw.chance(0.25):
        values["wheels"] = wheels(draws("wheels"), chaser)
    if mission in ("docking", "capture"):
        values["chaser"]["port"] = {"position_m": np.multiply(axis, radius_m).tolist(), "axis": axis}
        pose_range_m = (docking if mission == "docking" else capture)(draws(mission), values, radius_m)
    else:
        pose_range_m = transfers(draws("transfers"), values, period_s, mission == "nozzles")
    start_m = math.hypot(*values["chaser"]["position_m"])
    values["chaser"] |= {
        "position_error_m": start_m * draw.spread(0.001, 0.02),
        "velocity_error_m_s": draw.spread(0.001, 0.01),
    }
    return values | {"sensors": sensors(draws("sensors"), cycle_s, radius_m, axis, pose_range_m)}
