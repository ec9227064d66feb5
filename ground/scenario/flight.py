"""Turns a scenario into the flight software's parameters: statistics and nominal values, never a draw."""

import math
from typing import Any

from fsw.astro.earth import RADIUS
from fsw.astro.kepler import osculating_ellipse
from fsw.astro.vectors import motion
from fsw.parameters import FlightParameters
from fsw.sequencer.validation import FASTEST_LOOP
from ground.errors import InputError
from ground.scenario.schema import ScenarioFile
from sim.dynamics.atmosphere import density
from sim.parameters import TruthParameters
from telemetry_defs.dictionary import code
from telemetry_defs.records import as_dict, digest

_FIT_SPAN_M = 40e3


def flight_parameters(file: ScenarioFile, world: TruthParameters) -> FlightParameters:
    fsw, start = file.fsw, world.start
    speed = fsw.attitude_frequency_rad_s * max(1.0, fsw.damping_ratio) / fsw.rate_hz
    if not world.ideal_attitude and speed > FASTEST_LOOP:
        raise InputError("fsw.rate_hz: too slow for attitude control. Raise it, or lower attitude_frequency_rad_s")
    assumptions = [as_dict(world), file.requirements.model_dump(), file.thrusters.proportional_to]
    return FlightParameters.new(
        rate_hz=fsw.rate_hz,
        model=code("model", fsw.model),
        forces=_forces(world),
        start=as_dict(start)
        | {
            "attitude": world.chaser.attitude,
            "pointing": code("pointing", file.chaser.pointing),
            "target_attitude": world.target.attitude,
            "target_rate_body": world.target.rate_body,
        },
        filter=_filter(file, world),
        control={
            "translation_frequency": fsw.translation_frequency_rad_s,
            "attitude_frequency": fsw.attitude_frequency_rad_s,
            "damping_ratio": fsw.damping_ratio,
        },
        limits={
            "max_range": fsw.max_range_m,
            "max_speed": fsw.max_speed_m_s,
            "start_sigmas": fsw.start_sigma,
        },
        chaser_inertia=world.chaser.inertia,
        target_inertia=world.target.inertia,
        world_digest=int(digest(assumptions)[:9], 16),
    )


def _forces(world: TruthParameters) -> dict[str, Any]:
    environment = world.environment
    forces: dict[str, Any] = {
        "zonal_degree": environment.zonal_degree,
        "gravity_gradient": environment.gravity_gradient,
    }
    if environment.drag:  # one exponential, fitted where drag is greatest
        p, e, _ = osculating_ellipse(motion(world.start.target_gcrf))
        perigee = p / (1.0 + e)
        low, high = density(perigee - RADIUS), density(perigee - RADIUS + _FIT_SPAN_M)
        if high > 0.0:
            forces |= {
                "density": low,
                "reference_radius": perigee,
                "scale_height": _FIT_SPAN_M / math.log(low / high),
            }
        forces |= {"target_ballistic": world.target.ballistic, "chaser_ballistic": world.chaser.ballistic}
    return forces


def _filter(file: ScenarioFile, world: TruthParameters) -> dict[str, Any]:
    lidar, gyro, tracker, thrusters = world.lidar, world.gyro, world.star_tracker, world.thrusters
    tuned = file.fsw.accel_noise_m_s_sqrt_s
    return {
        "estimates_attitude": not world.ideal_attitude,
        "accel_noise": world.environment.accel_noise if tuned is None else tuned / file.sigma_level,
        "gate": file.fsw.gate_sigma,
        "lidar_range_noise": math.hypot(lidar.range_noise, lidar.range_bias),
        "lidar_angle_noise": math.hypot(lidar.angle_noise, lidar.misalignment if world.ideal_attitude else 0.0),
        "position_noise": math.hypot(world.position.noise, world.position.bias),
        "camera_noise": math.hypot(world.camera.noise, world.camera.misalignment),
        "star_tracker_noise": tracker.noise,
        "gyro_random_walk": gyro.random_walk,
        "gyro_rate_error": math.hypot(gyro.scale_error, gyro.misalignment),
        "gyro_bias": {"sigma": gyro.bias, "time_constant": gyro.time_constant},
        "star_tracker_misalignment": {"sigma": tracker.misalignment, "time_constant": tracker.time_constant},
        "lidar_misalignment": {"sigma": lidar.misalignment, "time_constant": lidar.time_constant},
        "burn_proportional_noise": math.hypot(
            thrusters.proportional_noise, thrusters.scale_error, thrusters.misalignment
        ),
        "burn_noise": math.hypot(thrusters.noise, thrusters.bias),
        "burn_proportional_bias": math.hypot(thrusters.scale_error, thrusters.misalignment),
        "burn_bias": thrusters.bias,
    }
