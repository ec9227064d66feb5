"""Turns a scenario into the simulator's parameters."""

import math
from typing import Any

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf, rate_ric
from fsw.astro.rotations import Quaternion, attitude_of, compose, inverse, quaternion, rotate, turn, turn_onto
from fsw.astro.vectors import X_AXIS, Z_AXIS, ZERO, Vec3, cross, dot, transpose, unit
from ground.errors import InputError
from ground.scenario.actuators import Engine, Torquers
from ground.scenario.air import nrlmsise_table
from ground.scenario.dispersion import start_errors
from ground.scenario.forces import forces_at
from ground.scenario.orbits import Orbits
from ground.scenario.ports import Port
from ground.scenario.propulsion import nozzle_record
from ground.scenario.rotation import true_rotation
from ground.scenario.schema import ScenarioFile, Vehicle
from ground.scenario.sun import sun_and_rate
from ground.scenario.target_path import follow, listed
from sim.parameters import TruthParameters
from telemetry_defs.dictionary.sensors import OPTICAL

_ATTITUDE_SIGMA_RAD = 0.005  # where the scenario gives no attitude_error_rad


def truth_parameters(file: ScenarioFile, orbits: Orbits) -> TruthParameters:
    level, environment, chaser = file.sigma_level, file.environment, file.chaser
    ideal, main = file.sensors.gyro is None, file.main_engine
    attitude_sigma = _ATTITUDE_SIGMA_RAD if chaser.attitude_error_rad is None else chaser.attitude_error_rad / level
    torquers, nozzles = file.attitude_thrusters or file.wheels or Torquers(), nozzle_record(file)
    for number, fault in enumerate(file.fault, 1):
        if (nozzle := getattr(fault, "nozzle", 0)) > (count := nozzles.get("count", 0)):
            raise InputError(
                f"fault {number}: the chaser has {count or 'no'} nozzle{'s' * (count != 1)}, so no number {nozzle}"
            )
    world = TruthParameters.new(
        rate_hz=file.fsw.rate_hz,
        ideal_attitude=ideal,
        collision_range=0.0 if file.target.port else file.target.radius_m + chaser.radius_m,
        environment={
            **forces_at(file, orbits.epoch, orbits.gravity),
            "gravity_gradient": environment.gravity_gradient,
            "accel_noise": environment.accel_noise_m_s_sqrt_s / level,
            "torque_noise": environment.torque_noise_n_m_sqrt_s / level,
            **_sun(file, orbits),
            "air_table": environment.atmosphere == "nrlmsise"
            and nrlmsise_table(environment, orbits.epoch, orbits.target_gcrf),
        },
        air=_at_one_sigma(
            level, density=environment.density_error, chaser=chaser.ballistic_error, target=file.target.ballistic_error
        ),
        target_burns=listed(orbits.path.burns, file.target.burn_error / level),
        target=_vehicle(file.target, orbits, *_target_pose(file)) | _sunlit(file, file.target),
        chaser=_vehicle(chaser, orbits, *((turn(ZERO), ZERO) if ideal else _chaser_pose(file, orbits)))
        | _sunlit(file, chaser),
        start={
            "target_gcrf": np.ravel(orbits.target_gcrf),
            "relative_ric": np.ravel(orbits.relative_ric),
            "attitude_sigma": 0.0 if ideal else attitude_sigma,
            **(orbits.errors or start_errors(file, orbits.target_gcrf, orbits.relative_ric, {})),
        },
        nozzles=nozzles,
        ports=_ports(file),
        target_rotation=true_rotation(file),
        thrusters=({} if nozzles else _engine(file.thrusters, level))
        | {
            "most": (file.thrusters.max_thrust_n or 0.0) / chaser.mass_kg / file.fsw.rate_hz,
            "least": (file.thrusters.min_impulse_n_s or 0.0) / chaser.mass_kg,
        },
        main_engine=_engine(main, level) | {"least": main.min_burn_m_s} if main else {},
        has_initial_fix=file.sensors.initial_fix is not None,
        has_attitude_thrusters=file.attitude_thrusters is not None,
        torquers=_actuator(torquers, level, torquers.noise_n_m, torquers.bias_n_m)
        | {"most": torquers.max_torque_n_m or 0.0, "most_momentum": torquers.max_momentum_n_m_s or 0.0},
        has_accelerometer=file.sensors.accelerometer is not None,
        **{sensor.slot.name: sensor.figures(level) for sensor in file.sensors.fitted()},
    )
    if len(orbits.path.times):
        follow(world, orbits.path)
    return world


def outages(file: ScenarioFile) -> list[dict[str, Any]]:
    slots = {sensor.declared.name: sensor.slot.name for sensor in file.sensors.fitted()}
    rows = [fault.row() for fault in file.fault]
    return [row | {"part": slots.get(row["part"], row["part"])} for row in rows]


def _ports(file: ScenarioFile) -> dict[str, Any]:
    """Without a port, a pose sensor sees the target's own axes."""
    if not (port := file.target.port):
        return {"target": Port().record(False)} if file.sensors.pose else {}
    return {
        "on": True,
        "target": port.record(False),
        "chaser": (file.chaser.port or Port()).record(True),
        "throat": port.clear_radius_m,
        "spread": math.tan(math.radians(port.clear_angle_deg)),
        "body_range": file.target.radius_m + file.chaser.radius_m,
        "chaser_radius": file.chaser.radius_m,
    }


def sight_axis(file: ScenarioFile) -> Vec3:
    """What is pointed at the target: the boresight of the first optical sensor, those with a field of view first."""
    optical = [each.figures(1.0) for each in file.sensors.fitted() if each.slot in OPTICAL]
    ranked = sorted(optical, key=lambda figures: (not figures["field_of_view"], not any(figures["boresight"])))
    return Vec3(*ranked[0]["boresight"]) if ranked else ZERO


def _sun(file: ScenarioFile, orbits: Orbits) -> dict[str, Any]:
    if file.environment.sun_direction is not None:  # it stays fixed among the stars: Stastny (2022), eq. 4.26
        gcrf_from_ric = transpose(dcm_ric_from_gcrf(orbits.target_gcrf))
        return {"sun_gcrf": gcrf_from_ric @ unit(Vec3(*file.environment.sun_direction))}
    sun, rate = sun_and_rate(orbits.epoch, orbits.body)
    return {"sun_gcrf": sun, "sun_rate_gcrf": rate}


def _radians(degrees: list[float]) -> Vec3:
    return Vec3(*map(math.radians, degrees))


def _target_pose(file: ScenarioFile) -> tuple[Quaternion, Vec3]:
    """Attitude and rate [rad/s, RIC], both relative to the RIC frame."""
    attitude = turn(_radians(file.target.attitude_deg))
    return attitude, rotate(attitude, _radians(file.target.rate_deg_s))


def _chaser_pose(file: ScenarioFile, orbits: Orbits) -> tuple[Quaternion, Vec3]:
    attitude, rate = turn(ZERO), ZERO
    if file.chaser.pointing == "match_target":
        attitude, rate = _target_pose(file)
    elif file.chaser.pointing == "port":
        (attitude, rate), ports = _target_pose(file), _ports(file)
        others, own = (quaternion(np.array(ports[name]["frame"])) for name in ("target", "chaser"))
        attitude = compose(compose(attitude, others), inverse(own))
    elif file.chaser.pointing == "inertial":
        rate = -rate_ric(orbits.target_gcrf)
    elif file.chaser.pointing == "target":
        position, velocity = orbits.relative_ric
        yaw = turn(Z_AXIS * math.atan2(-position.y, -position.x))  # keeps the body's z axis near the normal
        attitude = compose(yaw, turn(turn_onto(X_AXIS, rotate(inverse(yaw), unit(-position)))))
        if (axis := sight_axis(file)) != ZERO:
            attitude = compose(attitude, turn(turn_onto(axis, X_AXIS)))
        rate = cross(position, velocity) / dot(position, position)
    return compose(attitude, turn(_radians(file.chaser.attitude_offset_deg))), rate


def _vehicle(vehicle: Vehicle, orbits: Orbits, attitude_in_ric: Quaternion, rate_in_ric: Vec3) -> dict[str, Any]:
    attitude = compose(attitude_of(dcm_ric_from_gcrf(orbits.target_gcrf)), attitude_in_ric)
    return {
        "ballistic": vehicle.ballistic,
        "mass": vehicle.mass_kg,
        "centre_of_pressure": vehicle.centre_of_pressure_m,
        "inertia": vehicle.inertia.diagonal(),
        "attitude": [attitude.scalar, *attitude.vector],
        "rate_body": rotate(inverse(attitude_in_ric), rate_in_ric + rate_ric(orbits.target_gcrf)),
    }


def _sunlit(file: ScenarioFile, vehicle: Vehicle) -> dict[str, float]:
    area = vehicle.drag_area_m2 if vehicle.solar_area_m2 is None else vehicle.solar_area_m2
    return {"sunlit_area": vehicle.reflectivity * area / vehicle.mass_kg * file.environment.solar_pressure}


def _actuator(actuator: Engine | Torquers, level: float, noise: float, bias: float) -> dict[str, float]:
    return _at_one_sigma(
        level,
        proportional_noise=actuator.proportional_noise,
        noise=noise,
        bias=bias,
        scale_error=actuator.scale_error,
        misalignment=actuator.misalignment_rad,
    )


def _engine(engine: Engine, level: float) -> dict[str, float]:
    return _actuator(engine, level, engine.noise_m_s, engine.bias_m_s) | {"time_constant": engine.bias_time_s or 0.0}


def _at_one_sigma(level: float, **errors: float) -> dict[str, float]:
    return {name: value / level for name, value in errors.items()}
