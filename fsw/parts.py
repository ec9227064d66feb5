"""The parts that can be inhibited, as bits of a mask."""

from telemetry_defs.dictionary import code

LIDAR_BIT = 1 << code("part", "lidar")
POSITION_BIT = 1 << code("part", "position")
CAMERA_BIT = 1 << code("part", "camera")
GYRO_BIT = 1 << code("part", "gyro")
STAR_TRACKER_BIT = 1 << code("part", "star_tracker")
THRUSTERS_BIT = 1 << code("part", "thrusters")
ACCELEROMETER_BIT = 1 << code("part", "accelerometer")
GPS_BIT = 1 << code("part", "gps")
TARGET_GPS_BIT = 1 << code("part", "target_gps")
GPS_VELOCITY_BIT = 1 << code("part", "gps_velocity")
TARGET_GPS_VELOCITY_BIT = 1 << code("part", "target_gps_velocity")
CAMERA_EARTH_BIT = 1 << code("part", "camera_earth")
CAMERA_MOON_BIT = 1 << code("part", "camera_moon")
RANGING_BIT = 1 << code("part", "ranging")
