"""Turns a scenario into the flight software's parameters: statistics and nominal values, never a draw."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fsw.astro.bodies import mu_of
from fsw.astro.earth import MU
from fsw.astro.kepler import Ellipse as Shape, mean_motion, osculating_ellipse
from fsw.astro.vectors import motion
from fsw.parameters import ESTIMATED, FlightParameters
from fsw.plugins.calls import Orbit
from fsw.protection.repair import SETTLING_READINGS
from fsw.sequencer.validation import FASTEST_LOOP
from ground.errors import Impossible, InputError
from ground.safety.ellipse import Ellipse
from ground.scenario.air import onboard_air
from ground.scenario.controllers import controller_parameters
from ground.scenario.filters import EKF, check_states, filter_part
from ground.scenario.orbits import is_halo
from ground.scenario.propulsion import Authority, authority_of, check_authority
from ground.scenario.requirements import Contact
from ground.scenario.rotation import told_rotation
from ground.scenario.schema import ScenarioFile
from ground.scenario.target_path import Burn, listed
from ground.scenario.truth import sight_axis
from ground.scenario.tuning import engine_tuning, sensor_tuning
from sim.parameters import TruthParameters, Vehicle
from telemetry_defs.dictionary import code
from telemetry_defs.dictionary.sensors import AIR, ENGINES
from telemetry_defs.plugin_records import without_files
from telemetry_defs.records import as_dict, at_path, digest, nested
from telemetry_defs.suite import SOURCES

_HALO_DRIFT_S = 8 * 3600.0  # stands for an orbit, in judging a drift there
_MOMENTUM_FOR_SLEWS = 0.5  # the rest is for disturbances, and for following the target
_LEAST_SETTLING_S = 60.0
_TIGHT_LOOP_RAD_S, _TIGHT_SHARE = 0.15, 0.4
_NOZZLE_SLEW_RAD_S = math.radians(2.0)
_MISALIGNED = 1.5  # times a limit at contact: the threshold of the alignment monitor
_LEAST_TORQUE = 1e-12
_LEAST_ACCELERATION = 1e-8  # m/s^2, that a model may leave out: half a metre in a low orbit
# Steps of an orbit that take a laptop a quarter of a second; and the rate up to which a cycle needs no limit on them.
_WORK_PER_S, _UNHURRIED_HZ = 2e6, 10.0


def flight_parameters(file: ScenarioFile, world: TruthParameters, burns: Sequence[Burn] = ()) -> FlightParameters:
    """`burns` are the target's, of which it is told those that are announced."""
    fsw, start, model = file.fsw, world.start, _model(file, world)
    authority = authority_of(file, world.nozzles) if world.nozzles.count else None
    if authority:
        check_authority(file, authority)
    control = _control(file)
    speed = control["attitude_frequency"] * max(1.0, fsw.damping_ratio) / fsw.rate_hz
    if not world.ideal_attitude and speed > FASTEST_LOOP:
        raise InputError("fsw.rate_hz: too slow for attitude control. Raise it, or lower attitude_frequency_rad_s")
    described = without_files(as_dict(world))
    del described["environment"]["track"]["table"]  # it depends on how long the scenario's own steps are
    announced = listed([burn for burn in burns if burn.announced], file.target.burn_error / file.sigma_level)
    assumptions = [
        described,
        file.requirements.model_dump(exclude={"zone": {"__all__": {"name"}}}),
        file.thrusters.proportional_to,
    ]
    air = onboard_air(world)
    parameters = FlightParameters.new(
        rate_hz=fsw.rate_hz,
        model=code("model", model),
        forces=_forces(file, world, air)
        | {"target_burns": announced, "curved": model in ("ltv", "nonlinear") and not world.environment.linear},
        start=as_dict(start)
        | {
            "attitude": world.chaser.attitude,
            "pointing": code("pointing", file.chaser.pointing),
            "target_attitude": world.target.attitude,
            "target_rate_body": world.target.rate_body,
        },
        filter=_filter(file, world, air),
        control=control | _controllers(file, world),
        limits={
            "max_range": fsw.max_range_m,
            "max_speed": fsw.max_speed_m_s,
            "start_sigmas": fsw.start_sigma,
        },
        chaser_inertia=world.chaser.inertia,
        target_inertia=world.target.inertia,
        world_digest=int(digest(assumptions)[:9], 16),
        actuators=_actuator_limits(file, world, authority),
        protection=_protection(file, world, air),
        propulsion=_propulsion(world, authority) if authority else {},
        ports=world.ports,
        work_per_cycle=fsw.work_per_cycle or (round(_WORK_PER_S / fsw.rate_hz) if fsw.rate_hz > _UNHURRIED_HZ else 0),
    )
    check_states(parameters.filter)
    return parameters


def _mu(world: TruthParameters) -> float:
    """From the world and not from `Orbits`, since a replay or a search brings a world of its own."""
    return mu_of(world.environment.primary)


def _ellipse(world: TruthParameters) -> Shape:
    return osculating_ellipse(motion(world.start.target_gcrf), _mu(world))


def _control(file: ScenarioFile) -> dict[str, Any]:
    """Unless the scenario chooses, the loops are tighter by a port, and where nozzles disturb the attitude."""
    fsw = file.fsw
    tight = min(_TIGHT_LOOP_RAD_S, _TIGHT_SHARE * FASTEST_LOOP * fsw.rate_hz / max(1.0, fsw.damping_ratio))
    is_tight = (file.has_nozzles or file.target.port) and "attitude_frequency_rad_s" not in fsw.model_fields_set
    port_frequency = fsw.port_frequency_rad_s or max(tight, fsw.translation_frequency_rad_s)
    return {
        "translation_frequency": fsw.translation_frequency_rad_s,
        "attitude_frequency": tight if is_tight else fsw.attitude_frequency_rad_s,
        "damping_ratio": fsw.damping_ratio,
        "port_frequency": port_frequency if file.target.port else 0.0,
        "sight_axis": sight_axis(file),
    }


def _actuator_limits(file: ScenarioFile, world: TruthParameters, authority: Authority | None) -> dict[str, float]:
    limits = {
        "max_delta_v": world.thrusters.most,
        "min_delta_v": world.thrusters.least,
        "delta_v_budget": file.thrusters.budget_m_s or 0.0,
        "max_torque": world.torquers.most,
        "max_slew_rate": _MOMENTUM_FOR_SLEWS * world.torquers.most_momentum / max(world.chaser.inertia),
    }
    if authority:
        nozzles = world.nozzles
        limits["max_delta_v"] = authority.thrust / nozzles.mass / world.rate_hz
        limits["min_delta_v"] = (nozzles.thrust * nozzles.min_on)[: nozzles.count].min() / nozzles.mass
    if authority and authority.steers:
        limits |= {"max_torque": min(authority.torques.values()), "max_slew_rate": _NOZZLE_SLEW_RAD_S}
    if rate := file.fsw.max_slew_rate_deg_s:
        limits["max_slew_rate"] = math.radians(rate)
    return limits


def _propulsion(world: TruthParameters, authority: Authority) -> dict[str, Any]:
    return {
        "nozzles": world.nozzles,
        "arm": authority.arm,
        "steers": authority.steers,
        "burn_axis": authority.burn_axis,
        "wheel_capacity": world.torquers.most_momentum,
    }


def _air(world: TruthParameters, air: dict[str, Any], vehicle: Vehicle) -> tuple[float, float]:
    """The acceleration and the torque of drag on that vehicle, at perigee."""
    if not air:
        return 0.0, 0.0
    density = air["density"] * math.exp(math.hypot(*air.get("bulge", ()))) * (1.0 + world.air.density)
    push = density * MU / air["reference_radius"] * vehicle.ballistic  # with twice the circular speed's square
    return push, push * vehicle.mass * math.hypot(*vehicle.centre_of_pressure)


def _vehicle_watch(file: ScenarioFile, world: TruthParameters, air: dict[str, Any]) -> dict[str, Any]:
    """What the monitors of the nozzles and of the alignment allow."""
    found: dict[str, Any] = {}
    if world.nozzles.count:
        semi_latus, eccentricity, _ = _ellipse(world)
        gradient = 1.5 * _mu(world) * ((1.0 + eccentricity) / semi_latus) ** 3 * np.ptp(world.chaser.inertia)
        (push, twist), wheels = _air(world, air, world.chaser), world.torquers
        noises = wheels.noise + world.environment.torque_noise * math.sqrt(world.rate_hz)
        errors = (wheels.scale_error + wheels.misalignment + wheels.proportional_noise) * wheels.most
        torque = gradient + twist + wheels.bias + noises + errors + _LEAST_TORQUE
        found |= {"stray_push": push, "stray_torque": torque}
    if world.ports.on:
        limits = file.requirements.contact or Contact()
        angles = {"tilt": limits.tilt_deg, "roll": limits.roll_deg, "rate": limits.rate_deg_s}
        sizes = {"offset": limits.lateral_offset_m, "speed": limits.lateral_speed_m_s}
        sizes |= {name: math.radians(angle) for name, angle in angles.items()}
        found["alignment"] = {name: _MISALIGNED * size for name, size in sizes.items()}
    return found


def _protection(file: ScenarioFile, world: TruthParameters, air: dict[str, Any]) -> dict[str, Any]:
    period = max(
        (each.table["period_s"] for each in file.sensors.fitted() if any(m.locates for m in each.slot.measurements)),
        default=0.0,
    )
    return file.protection.tuning() | {
        "keep_out_radius": file.sphere_radius_m,
        **_vehicle_watch(file, world, air),
        "refuge": _refuge(file, world),
        "verified_drift": file.requirements.drift_horizon_s,
        "settling": max(_LEAST_SETTLING_S, (SETTLING_READINGS + 1) * max(period, 1.0 / world.rate_hz)),
    }


def _refuge(file: ScenarioFile, world: TruthParameters) -> dict[str, float]:
    if (refuge := file.protection.refuge) is None:
        return {}
    if is_halo(file, motion(world.start.target_gcrf)):
        raise InputError("protection.refuge: a halo orbit has no safety ellipse: remove it")
    rate = mean_motion(_ellipse(world), _mu(world))
    ellipse = Ellipse(rate, refuge.radial_m, refuge.cross_track_m, walk_m_s=refuge.walk_m_s)
    try:
        ellipse.check(file.sphere_radius_m)
    except Impossible as reason:
        raise InputError(f"protection.refuge: {reason}") from None
    return {"radial": refuge.radial_m, "cross_track": refuge.cross_track_m, "walk": refuge.walk_m_s}


def _forces(file: ScenarioFile, world: TruthParameters, air: dict[str, Any]) -> dict[str, Any]:
    environment = world.environment
    forces: dict[str, Any] = {
        "zonal_degree": environment.zonal_degree,
        "gravity_gradient": environment.gravity_gradient,
        "earth_moon": environment.earth_moon if environment.earth_moon.on or environment.sun_and_moon else {},
        "primary": environment.primary,
        "least_drift_rate": math.tau / _HALO_DRIFT_S * is_halo(file, motion(world.start.target_gcrf)),
    }
    if environment.drag:
        forces |= air | {
            "target_ballistic": world.target.ballistic,
            "chaser_ballistic": world.chaser.ballistic,
        }
    return forces


def _model(file: ScenarioFile, world: TruthParameters) -> str:
    """Unless the scenario chooses, the filter follows both orbits where the `ltv` model would leave out too much."""
    fsw, mu = file.fsw, _mu(world)
    if "model" in fsw.model_fields_set or fsw.filter == "inertial" or world.environment.linear:
        return fsw.model
    semi_latus, eccentricity, _ = _ellipse(world)
    perigee, distance = semi_latus / (1.0 + eccentricity), math.hypot(*world.start.relative_ric[:3])
    second_order = 1.5 * mu * distance**2 / perigee**4
    left_out = second_order * (math.sqrt(mu / perigee**3) / fsw.rate_hz + distance / perigee)
    return "nonlinear" if left_out > _LEAST_ACCELERATION else fsw.model


def _filter(file: ScenarioFile, world: TruthParameters, air: dict[str, Any]) -> dict[str, Any]:
    fsw, level, inertial = file.fsw, file.sigma_level, file.fsw.filter == "inertial"
    tuning: dict[str, Any] = {
        "estimates_attitude": not world.ideal_attitude,
        "inertial": inertial,
        "has_accelerometer": world.has_accelerometer,
        "gate": fsw.gate_sigma,
        "part": filter_part(fsw.estimator, file.filters),
        "target_rotation": told_rotation(file, world, _air(world, air, world.target)[1]),
    }
    if isinstance(noise := fsw.accel_noise_m_s_sqrt_s, list):
        tuning["accel_noise_axes"] = [axis / level for axis in noise]
    else:
        tuning["accel_noise"] = world.environment.accel_noise if noise is None else noise / level
    for sensor in file.sensors.fitted():
        tuning |= sensor_tuning(sensor, getattr(fsw.sensors, sensor.declared.name, None), level, world, inertial)
    for engine in ENGINES:
        tuning |= engine_tuning(engine, getattr(fsw, engine), level, world)
    for source in (source for source in SOURCES if source.owner == AIR and at_path(world, source.sigma)):
        tuning[source.tuning] = {"sigma": at_path(world, source.sigma), "use": ESTIMATED}
    if fsw.estimator != EKF:  # a plug-in's filter has no consider states
        tuning |= {each.tuning: tuning[each.tuning] | {"use": ESTIMATED} for each in SOURCES if each.tuning in tuning}
    return nested(tuning)


def named_controls(file: ScenarioFile) -> list[str]:
    """The controllers that its own steps ask for."""
    steps = [*file.step, *(file.goal.then if file.goal else ())]
    return sorted({control for step in steps if (control := getattr(step, "control", None))})


def _controllers(file: ScenarioFile, world: TruthParameters) -> dict[str, Any]:
    ellipse = _ellipse(world)
    orbit = Orbit(mean_motion(ellipse, _mu(world)), ellipse[1], 1.0 / world.rate_hz)
    return controller_parameters(file.controllers, named_controls(file), orbit)
