"""Turns a scenario's nozzles into parameters, and finds what forces and torques they can give."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsw.control.allocation import ERROR_COST, SHORTFALL_COST
from ground.errors import InputError
from ground.scenario.nozzles import SHARED_KEYS, STANDARD_GRAVITY, laid_out
from ground.scenario.schema import ScenarioFile
from telemetry_defs.records import Floats
from telemetry_defs.vehicle_records import MAX_NOZZLES, Nozzles

AXES = {f"{sign}{name}": np.eye(3)[k] * float(f"{sign}1") for k, name in enumerate("xyz") for sign in "+-"}
# The torque that the allocator leaves to the wheels, divided by the arm, as a fraction of the force.
_STRAY_SHARE = 0.9 * SHORTFALL_COST / ERROR_COST
_NONE = 1e-6  # of the strongest nozzle


def _gyration_radius(file: ScenarioFile) -> float:
    return math.sqrt(float(np.mean(file.chaser.inertia_kg_m2)) / file.chaser.mass_kg)


def nozzle_record(file: ScenarioFile) -> dict[str, Any]:
    """The fields of `Nozzles`; none where thrust is an impulse in any direction."""
    shared, level = file.thrusters, file.sigma_level
    nozzles = laid_out(shared.layout, shared.arm_m or _gyration_radius(file)) if shared.layout else []
    nozzles += file.thruster
    if not nozzles:
        return {}
    if len(nozzles) > MAX_NOZZLES:
        raise InputError(f"thruster: a chaser has at most {MAX_NOZZLES} nozzles, and this has {len(nozzles)}")
    rows = [{key: getattr(shared, key) for key in SHARED_KEYS} | each.model_dump(exclude_none=True) for each in nozzles]
    for number, row in enumerate(rows, 1):
        for key in (key for key in ("thrust_n", "isp_s") if row[key] is None):
            raise InputError(f"nozzle {number} has no {key}: give it in [thrusters], or in its own [[thruster]]")
        if (row["min_on_s"] or 0.0) > 1.0 / file.fsw.rate_hz:
            raise InputError(f"nozzle {number}: min_on_s is longer than a cycle: lower fsw.rate_hz")

    def column(key: str, factor: float = 1.0) -> Floats:
        values = np.array([row[key] or 0.0 for row in rows], float) * factor
        return np.concatenate([values, np.zeros((MAX_NOZZLES - len(rows), *values.shape[1:]))])

    return {
        "count": len(rows),
        "mass": file.chaser.mass_kg,
        "propellant": file.chaser.propellant_kg or 0.0,
        "position": column("position_m"),
        "direction": column("direction"),
        "thrust": column("thrust_n"),
        "exhaust_speed": column("isp_s", STANDARD_GRAVITY),
        "min_on": column("min_on_s"),
        "proportional_noise": column("proportional_noise", 1.0 / level),
        "scale_error": column("scale_error", 1.0 / level),
        "misalignment": column("misalignment_rad", 1.0 / level),
    }


@dataclass(frozen=True)
class Authority:
    """The most that the nozzles give along and about each body axis, with nothing else. Zero if they give none."""

    forces: dict[str, float]
    torques: dict[str, float]
    arm: float
    steers: bool
    burn_axis: list[float]  # zero if they give every force
    thrust: float  # along that axis, or the weakest

    @property
    def lacking_forces(self) -> list[str]:
        return [axis for axis, force in self.forces.items() if not force]


def _most(columns: Floats, thrusts: Floats, wanted: Floats, stray_share: float) -> float:
    """The largest multiple of a force and torque, if the other torques may sum to that share of it."""
    return _solved(columns.tobytes(), thrusts.tobytes(), wanted.tobytes(), stray_share)


@functools.lru_cache(maxsize=256)  # a search builds the same vehicle again and again
def _solved(of_columns: bytes, of_thrusts: bytes, of_wanted: bytes, stray_share: float) -> float:
    from scipy.optimize import linprog

    columns = np.frombuffer(of_columns).reshape(6, -1)
    thrusts, wanted = np.frombuffer(of_thrusts), np.frombuffer(of_wanted)
    count, slack = len(thrusts), np.vstack([np.zeros((3, 3)), np.eye(3)])
    equal = np.column_stack([columns, -wanted, slack, -slack])
    under = np.r_[np.zeros(count), -stray_share, np.ones(6)][None]
    bounds = [*((0.0, thrust) for thrust in thrusts / thrusts.max()), *[(0.0, None)] * 7]
    best = -linprog(-np.eye(count + 7)[count], under, [0.0], equal, np.zeros(6), bounds).fun
    return float(f"{best * thrusts.max():.6g}") if best > _NONE else 0.0  # rounded, so that every solver agrees


def authority_of(file: ScenarioFile, nozzles: Nozzles) -> Authority:
    count, is_ideal = int(nozzles.count), file.sensors.gyro is None
    places, directions, thrusts = nozzles.position[:count], nozzles.direction[:count], nozzles.thrust[:count]
    arm = max(float(np.linalg.norm(places, axis=1).max()), _gyration_radius(file))
    steers = not (is_ideal or file.wheels or file.attitude_thrusters)
    columns, stray = np.vstack([directions.T, np.cross(places, directions).T / arm]), 0.0 if steers else _STRAY_SHARE

    def force_along(direction: Floats) -> float:
        return _most(columns, thrusts, np.r_[direction, np.zeros(3)], stray)

    forces = {name: force_along(axis) for name, axis in AXES.items()}
    torques = {name: arm * _most(columns, thrusts, np.r_[np.zeros(3), axis], 0.0) for name, axis in AXES.items()}
    if all(forces.values()):
        return Authority(forces, torques, arm, steers, [0.0] * 3, min(forces.values()))
    others = [
        each / np.linalg.norm(each) for each in (thrusts @ directions, *directions) if np.linalg.norm(each) > 1e-9
    ]
    axis = max([*AXES.values(), *others], key=force_along)
    return Authority(forces, torques, arm, steers, axis.tolist(), force_along(axis))


def check_authority(file: ScenarioFile, authority: Authority) -> None:
    """Refuses nozzles with which no plan could be flown."""
    if authority.steers and (lacking := [axis for axis, torque in authority.torques.items() if not torque]):
        raise InputError(
            f"thruster: the nozzles give no torque about {', '.join(lacking)} without a force, so they cannot hold "
            "the attitude. Add nozzles, or [wheels]"
        )
    if not authority.thrust:
        raise InputError(
            "thruster: the nozzles give no force along any axis without a large torque. "
            "Aim them through the centre of mass"
        )
    if file.sensors.gyro is None and authority.lacking_forces:
        raise InputError(
            f"thruster: the nozzles give no force along {', '.join(authority.lacking_forces)}, and a chaser with ideal "
            "attitude cannot turn. Add nozzles, or [sensors.gyro]"
        )
