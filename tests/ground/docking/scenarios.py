"""Short scenarios with nozzles and ports, and their flights."""

from functools import cache

from ground.flights.flyer import fly_batch
from ground.flights.jobs import job_for
from ground.montecarlo.result import summarise
from ground.scenario.load import scenario_from_text
from ground.scenario.settings import with_settings
from ground.verification.verify import verify

DOCKING = """
[target]
mean_motion_rad_s = 0.0011
radius_m = 6
holds_attitude = true
deadband_deg = 0.2
port = { position_m = [1, -5, 0.5], axis = [0, -1, 0] }

[chaser]
position_m = [1.2, -22, 0.2]
position_error_m = 0.1
velocity_error_m_s = 0.001
pointing = "port"
mass_kg = 500
radius_m = 1
inertia_kg_m2 = [150, 200, 220]
port = { position_m = [0, 0, 1], axis = [0, 0, 1] }

[sensors]
gyro = { bias_deg_h = 1, random_walk_rad_sqrt_s = 1e-5 }
star_tracker = { period_s = 2, noise_rad = 2e-4 }

[sensors.pose]
period_s = 1
position_noise_m = 0.01
angle_noise_rad = 0.003
position_m = [0.3, 0, 0.5]
boresight = [0, 0, 1]
field_of_view_deg = 90

[thrusters]
layout = "quads-16"
thrust_n = 5
isp_s = 220
min_on_s = 0.02
proportional_noise = 0.01
scale_error = 0.02

[requirements]
keep_out_radius_m = 12

[protection]
retreat_s = 60

[[step]]
do = "glideslope"
frame = "port"
position_m = [8, 0, 0]
duration_s = 80

[[step]]
do = "hold"
frame = "port"
duration_s = 60
wait_for_go = true

[[step]]
do = "dock"
closing_speed_m_s = 0.08
duration_s = 130
"""

HOP = """
target = { mean_motion_rad_s = 0.0011 }
thrusters = { layout = "one-face-4", thrust_n = 0.02, isp_s = 60, scale_error = 0.02 }
wheels = { max_torque_n_m = 0.004, max_momentum_n_m_s = 0.03 }

[chaser]
position_m = [0, -200, 0]
position_error_m = 1
velocity_error_m_s = 0.001
mass_kg = 12
inertia_kg_m2 = [0.1, 0.15, 0.18]

[sensors]
gyro = { bias_deg_h = 1, random_walk_rad_sqrt_s = 1e-5 }
star_tracker = { period_s = 2, noise_rad = 2e-4 }
lidar = { period_s = 2, range_noise_m = 0.1, angle_noise_rad = 0.001, field_of_view_deg = 30 }

[[step]]
do = "coast"
duration_s = 20

[[step]]
do = "waypoint"
position_m = [0, -260, 0]
duration_s = 500
"""


def loaded(text, *settings):
    return scenario_from_text(with_settings(text, settings, "scenario"))


@cache
def verdict_of(text, *settings):
    return verify(loaded(text, *settings))


def refusal(text, *settings):
    return " ".join(verify(loaded(text, *settings), linear=True).failures)


def campaign(scenario, verdict, runs, seed=0):
    """The result, and each run's own figures."""
    flown = fly_batch(job_for(scenario, verdict.plan, verdict.analysis, seed), range(runs))
    return summarise(scenario, verdict, flown, seed, 0.0), flown.runs
