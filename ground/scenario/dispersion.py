"""The errors of the start: by their sigmas, by a full covariance, or by those of the orbit files."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fsw.astro.frames import dcm_ric_from_gcrf, relative_partials, ric_to_gcrf
from fsw.astro.vectors import Motion
from ground.errors import InputError
from ground.scenario.schema import ScenarioFile
from telemetry_defs.records import Floats

_ROUNDING = 1e-4  # of a correlation: what printing a covariance may cost it


def _as_fields(covariance: Floats, key: str, prefix: str) -> dict[str, Any]:
    """Its sigmas, and a root of its correlation."""
    variances = covariance.diagonal()
    sigmas = np.sqrt(np.abs(variances))
    scale = np.where(sigmas > 0.0, sigmas, 1.0)
    correlation = covariance / scale / scale[:, None] + np.diag(sigmas == 0.0)
    sizes, axes = np.linalg.eigh(correlation)
    if variances.min() < 0.0 or np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise InputError(f"{key}: the matrix must be symmetric, with no variance below zero")
    if sizes[0] < -_ROUNDING or covariance[sigmas == 0.0].any():
        raise InputError(f"{key}: it is no covariance, since its correlations are too strong for its variances")
    mixing = np.round(axes * np.sqrt(np.maximum(sizes, 0.0)) @ axes.T, 9)
    sigmas = np.array([float(f"{sigma:.9g}") for sigma in sigmas])  # for a hash that is the same on any machine
    return {f"{prefix}position_sigma": sigmas[:3], f"{prefix}velocity_sigma": sigmas[3:], f"{prefix}mixing": mixing}


def _in_own_axes(covariance: Floats, state: Motion) -> Floats:
    axes = np.kron(np.eye(2), dcm_ric_from_gcrf(state))
    return np.asarray(axes @ covariance @ axes.T)


def start_errors(
    file: ScenarioFile, target: Motion, relative: Motion, of_files: Mapping[str, Floats]
) -> dict[str, Any]:
    """Fields of the start. `of_files` holds the covariances in GCRF of the vehicles that ask for their file's."""
    level, errors = file.sigma_level, dict[str, Any](own_axes=file.chaser.earth_moon is not None)
    for name, prefix in (("chaser", ""), ("target", "target_")):
        vehicle = getattr(file, name)
        errors[f"{prefix}position_sigma"] = np.divide(vehicle.position_error_m, level)
        errors[f"{prefix}velocity_sigma"] = np.divide(vehicle.velocity_error_m_s, level)
        if isinstance(vehicle.covariance, list):
            errors |= _as_fields(np.array(vehicle.covariance), f"{name}.covariance", prefix)
    if not of_files:
        return errors
    # The vehicles' errors are independent, so the chaser's are its own, and both reach the relative state.
    states = {"chaser": ric_to_gcrf(target, relative), "target": target}
    if file.fsw.filter == "inertial":
        for name, covariance in of_files.items():
            errors |= _as_fields(_in_own_axes(covariance, states[name]), f"{name}.file", "target_" * (name == "target"))
        return errors | {"own_axes": True}
    partials = np.zeros((6, 12))
    relative_partials(target, relative, partials)
    root = np.r_[errors["position_sigma"], errors["velocity_sigma"]][:, None] * errors.get("mixing", np.eye(6))
    total = root @ root.T
    for name, by_state in zip(states, np.hsplit(partials, 2), strict=True):
        total += by_state @ of_files.get(name, np.zeros((6, 6))) @ by_state.T
    return errors | _as_fields(total, "the files' covariance", "")
