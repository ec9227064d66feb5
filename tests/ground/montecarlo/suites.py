"""A short approach with poor thrusters, and sensors with large biases to add to it."""

APPROACH = """
target.elements = { semi_major_axis_m = 7000e3, eccentricity = 0.01, inclination_deg = 60 }
chaser = { position_m = [30, -300, 20], position_error_m = 2, velocity_error_m_s = 0.003 }
environment.accel_noise_m_s_sqrt_s = 5e-5
thrusters = { proportional_noise = 0.005, scale_error = 0.03, misalignment_rad = 0.02, bias_m_s = 2e-5 }
step = [
    { do = "coast", duration_s = 100 },
    { do = "waypoint", position_m = [0, -150, 10], duration_s = 300, pulses = 3 },
    { do = "glideslope", position_m = [-40, -40, 0], duration_s = 300 },
    { do = "hold", duration_s = 100 },
]
"""
LIDAR = """
sensors.lidar.period_s = 2
sensors.lidar.range_noise_m = 0.2
sensors.lidar.angle_noise_rad = 5e-4
sensors.lidar.range_bias_m = 0.5
sensors.lidar.angle_bias_rad = 1e-3
sensors.lidar.misalignment_rad = 1e-3
sensors.lidar.bias_time_s = 600
"""
ATTITUDE = """
sensors.gyro = { bias_deg_h = 2, constant_bias_deg_h = 5, scale_error = 5e-3, misalignment_rad = 5e-3 }
sensors.star_tracker = { period_s = 10, noise_rad = 2e-4, misalignment_rad = 2e-4 }
"""
INERTIAL = f"""{ATTITUDE}
fsw.filter = "inertial"
sensors.gps = {{ period_s = 5, position_noise_m = 3, velocity_noise_m_s = 0.02, position_bias_m = 3 }}
"""
POSITION = "sensors.position = { period_s = 5, noise_m = 0.5, bias_m = 2 }\n"
RANGING = "sensors.ranging = { period_s = 2, range_noise_m = 0.2, rate_noise_m_s = 0.005, range_bias_m = 0.5 }\n"
CAMERA = "sensors.camera = { period_s = 2, angle_noise_rad = 3e-4, misalignment_rad = 1e-3 }\n"
RADAR = """
sensors.radar.period_s = 2
sensors.radar.range_noise_m = 0.3
sensors.radar.rate_noise_m_s = 0.005
sensors.radar.angle_noise_rad = 1e-3
sensors.radar.range_bias_m = 0.4
sensors.radar.misalignment_rad = 1e-3
"""
