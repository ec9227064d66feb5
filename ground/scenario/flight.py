"""Turns a scenario into the flight software's parameters: statistics and nominal values, never a draw."""

import math
from typing import Any

from fsw.astro.kepler import mean_motion, osculating_ellipse
from fsw.astro.vectors import motion
from fsw.parameters import FlightParameters
from fsw.protection.repair import SETTLING_READINGS
from fsw.sequencer.validation import FASTEST_LOOP
from ground.errors import Impossible, InputError
from ground.safety.ellipse import Ellipse
from ground.scenario.schema import ScenarioFile
from sim.dynamics.atmosphere import fit_at_perigee
from sim.parameters import InertialSensor, TruthParameters
from telemetry_defs.dictionary import code
from telemetry_defs.records import as_dict, digest

_FIT_SPAN_M = 40e3
_MOMENTUM_FOR_SLEWS = 0.5  # the rest is for disturbances, and for following the target
_LEAST_SETTLING_S = 60.0


def flight_parameters(file: ScenarioFile, world: TruthParameters) -> FlightParameters:
    fsw, start = file.fsw, world.start
    speed = fsw.attitude_frequency_rad_s * max(1.0, fsw.damping_ratio) / fsw.rate_hz
    if not world.ideal_attitude and speed > FASTEST_LOOP:
        raise InputError("fsw.rate_hz: too slow for attitude control. Raise it, or lower attitude_frequency_rad_s")
    assumptions = [
        as_dict(world),
        file.requirements.model_dump(exclude={"zone": {"__all__": {"name"}}}),
        file.thrusters.proportional_to,
    ]
    return FlightParameters.new(
        rate_hz=fsw.rate_hz,
        model=code("model", fsw.model),
        forces=_forces(world) | {"curved": fsw.model == "ltv" and not world.environment.linear},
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
        actuators={
            "max_delta_v": world.thrusters.most,
            "min_delta_v": world.thrusters.least,
            "delta_v_budget": file.thrusters.budget_m_s or 0.0,
            "max_torque": world.torquers.most,
            "max_slew_rate": _MOMENTUM_FOR_SLEWS * world.torquers.most_momentum / max(world.chaser.inertia),
        },
        protection=_protection(file, world),
    )


def _protection(file: ScenarioFile, world: TruthParameters) -> dict[str, Any]:
    period = max(sensor.period for sensor in (world.lidar, world.position, world.camera, world.gps, world.opnav))
    return file.protection.tuning() | {
        "keep_out_radius": file.sphere_radius_m,
        "refuge": _refuge(file, world),
        "verified_drift": file.requirements.drift_horizon_s,
        "settling": max(_LEAST_SETTLING_S, (SETTLING_READINGS + 1) * max(period, 1.0 / world.rate_hz)),
    }


def _refuge(file: ScenarioFile, world: TruthParameters) -> dict[str, float]:
    if (refuge := file.protection.refuge) is None:
        return {}
    rate = mean_motion(osculating_ellipse(motion(world.start.target_gcrf)))
    ellipse = Ellipse(rate, refuge.radial_m, refuge.cross_track_m, walk_m_s=refuge.walk_m_s)
    try:
        ellipse.check(file.sphere_radius_m)
    except Impossible as reason:
        raise InputError(f"protection.refuge: {reason}") from None
    return {"radial": refuge.radial_m, "cross_track": refuge.cross_track_m, "walk": refuge.walk_m_s}


def _forces(world: TruthParameters) -> dict[str, Any]:
    environment = world.environment
    forces: dict[str, Any] = {
        "zonal_degree": environment.zonal_degree,
        "gravity_gradient": environment.gravity_gradient,
        "earth_moon": environment.earth_moon,
    }
    if environment.drag:
        radius, density, scale_height = fit_at_perigee(motion(world.start.target_gcrf), _FIT_SPAN_M)
        forces |= {"density": density, "reference_radius": radius, "scale_height": scale_height} if density else {}
        forces |= {"target_ballistic": world.target.ballistic, "chaser_ballistic": world.chaser.ballistic}
    return forces


def _markov(sigma: float, time_constant: float) -> dict[str, float]:
    return {"sigma": sigma, "time_constant": time_constant}


def _lasting_bias(sensor: InertialSensor) -> dict[str, float]:
    """One state stands for both biases."""
    return _markov(math.hypot(sensor.bias, sensor.constant_bias), sensor.time_constant)


def _proportional_error(sensor: InertialSensor) -> float:
    return math.hypot(sensor.scale_error, sensor.markov_scale_error, sensor.misalignment)


def _filter(file: ScenarioFile, world: TruthParameters) -> dict[str, Any]:
    lidar, gyro, tracker, thrusters = world.lidar, world.gyro, world.star_tracker, world.thrusters
    tuned, inertial = file.fsw.accel_noise_m_s_sqrt_s, file.fsw.filter == "inertial"
    # An angle bias that has no state of its own acts much as a misalignment does.
    misalignment = math.hypot(lidar.misalignment, 0.0 if inertial else lidar.angle_bias)
    tuning = {
        "estimates_attitude": not world.ideal_attitude,
        "accel_noise": world.environment.accel_noise if tuned is None else tuned / file.sigma_level,
        "gate": file.fsw.gate_sigma,
        "lidar_range_noise": math.hypot(lidar.range_noise, 0.0 if inertial else lidar.range_bias),
        "lidar_angle_noise": math.hypot(lidar.angle_noise, misalignment if world.ideal_attitude else 0.0),
        "position_noise": math.hypot(world.position.noise, world.position.bias),
        "camera_noise": math.hypot(world.camera.noise, world.camera.misalignment),
        "star_tracker_noise": tracker.noise,
        "star_tracker_roll_noise": tracker.roll_noise,
        "gyro_random_walk": gyro.random_walk,
        "gyro_rate_error": _proportional_error(gyro),
        "gyro_bias": _lasting_bias(gyro),
        "star_tracker_misalignment": _markov(tracker.misalignment, tracker.time_constant),
        "lidar_misalignment": _markov(misalignment, lidar.time_constant),
        "burn_proportional_noise": math.hypot(
            thrusters.proportional_noise, thrusters.scale_error, thrusters.misalignment
        ),
        "burn_noise": math.hypot(thrusters.noise, thrusters.bias),
        "burn_proportional_bias": math.hypot(thrusters.scale_error, thrusters.misalignment),
        "burn_bias": thrusters.bias,
    }
    return tuning | _inertial_filter(world) | _cislunar_filter(file, world) if inertial else tuning


def _inertial_filter(world: TruthParameters) -> dict[str, Any]:
    lidar, accelerometer = world.lidar, world.accelerometer
    receivers = {
        name: {
            "position_noise": gps.position_noise,
            "velocity_noise": gps.velocity_noise,
            "position_bias": _markov(gps.position_bias, gps.time_constant),
            "velocity_bias": _markov(gps.velocity_bias, gps.time_constant),
        }
        for name, gps in (("gps", world.gps), ("target_gps", world.target_gps))
    }
    return receivers | {
        "inertial": True,
        "lidar_range_bias": _markov(lidar.range_bias, lidar.time_constant),
        "lidar_angle_bias": _markov(lidar.angle_bias, lidar.time_constant),
        "has_accelerometer": world.has_accelerometer,
        "accelerometer_noise": accelerometer.random_walk,
        "accelerometer_scale_error": _proportional_error(accelerometer),
        "accelerometer_bias": _lasting_bias(accelerometer),
    }


def _cislunar_filter(file: ScenarioFile, world: TruthParameters) -> dict[str, Any]:
    opnav, radio, main = world.opnav, world.ranging, world.main_engine
    biases = ("pointing", "earth_radius_bias", "moon_radius_bias")
    return {
        "opnav": {
            "cameras": file.sensors.opnav.cameras if file.sensors.opnav else 0,
            "centroid_noise": opnav.centroid_noise,
            "diameter_noise": opnav.diameter_noise,
            **{name: _markov(getattr(opnav, name), opnav.time_constant) for name in biases},
        },
        "ranging": {
            "range_noise": radio.range_noise,
            "rate_noise": radio.rate_noise,
            "range_bias": _markov(radio.range_bias, radio.time_constant),
        },
        "main_engine": {
            "least": main.least,
            "proportional_noise": math.hypot(main.proportional_noise, main.scale_error, main.misalignment),
            "noise": math.hypot(main.noise, main.bias),
        },
    }
