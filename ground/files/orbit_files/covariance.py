"""Turns a file's covariance into GCRF axes, and carries it to the epoch of a state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground.errors import InputError
from ground.files.epochs import Epoch
from ground.files.orbit_files.local_frames import dcm_gcrf_from, local_frame
from ground.files.orbit_files.reference_frames import require_frame, states_to_gcrf
from ground.files.orbit_files.state import DAY, Array, OrbitState, Propagator

# Files print as few as four digits, which moves the eigenvalues of the correlations by up to this.
_ROUNDING = 2e-3
_LONGEST_CARRY_DAYS = 7
_NUDGES = np.array([1.0, 1.0, 1.0, 1e-3, 1e-3, 1e-3])  # m and m/s


class Covariance(NamedTuple):
    matrix: Array  # 6 x 6, in m and m/s
    frame: str
    epoch: Epoch
    frame_epoch: Epoch | None = None


def symmetric(lower_triangle: Sequence[float]) -> Array:
    matrix = np.zeros((6, 6))
    matrix[np.tril_indices(6)] = lower_triangle
    return matrix + np.tril(matrix, -1).T


def carried(given: Covariance, state: OrbitState, propagate: Propagator, centre: str) -> Array:
    """The covariance at the state's epoch, with no process noise on the way."""
    matrix, seconds = _semi_definite(given), state.epoch.seconds_since(given.epoch)
    if abs(seconds) > _LONGEST_CARRY_DAYS * DAY:
        raise InputError(
            f"its covariance, at {given.epoch.utc_text()}, is {abs(seconds) / DAY:.2f} days from "
            f"{state.epoch.utc_text()}, and the limit is {_LONGEST_CARRY_DAYS} days. Choose a nearer epoch."
        )
    then, transition = np.concatenate([state.position, state.velocity]), np.eye(6)
    if seconds:
        then = propagate(then, -seconds)
        changes = [propagate(then + nudge, seconds) - propagate(then - nudge, seconds) for nudge in np.diag(_NUDGES)]
        transition = np.column_stack(changes) / (2.0 * _NUDGES)
    mapping = transition @ _gcrf_from_frame(given, then, centre)
    result = mapping @ matrix @ mapping.T
    if not np.isfinite(result).all():
        raise InputError(f"its covariance is not finite at {state.epoch.utc_text()}. Check the numbers in the file.")
    return np.asarray((result + result.T) / 2.0)


def _semi_definite(given: Covariance) -> Array:
    matrix, place = given.matrix, f"its covariance at {given.epoch.utc_text()}"
    if not matrix.any():
        raise InputError(f"{place} is all zeros, which stands for none. Use a file that has one.")
    sigmas = np.sqrt(np.abs(np.diag(matrix)))
    scales = np.outer(*[np.where(sigmas > 0.0, sigmas, 1e-12)] * 2)
    correlations = matrix / scales
    if not np.isfinite(correlations).all():
        raise InputError(f"{place} is not finite. Check the numbers in the file.")
    values, vectors = np.linalg.eigh(correlations)
    if values[0] < -_ROUNDING:
        raise InputError(
            f"{place} is not positive semi-definite: its correlations have an eigenvalue of {values[0]:.3g}. "
            "Check that it is the lower triangle, row by row."
        )
    return matrix if values[0] >= 0.0 else np.asarray((vectors * values.clip(0.0)) @ vectors.T * scales)


def _gcrf_from_frame(given: Covariance, state: Array, centre: str) -> Array:
    """A plain RTN or TNW covariance holds the inertial velocity's errors along those axes, as a CDM's does."""
    frame = given.frame.strip().upper()
    local, is_rotating = local_frame(frame), frame.endswith("_ROTATING")
    if local is None or (is_rotating and local[0] != "ric"):
        try:
            require_frame(frame, centre)
        except InputError:
            raise InputError(
                f"its covariance is in the frame '{given.frame}', which is not supported. "
                "Export it in RTN, TNW, GCRF or EME2000."
            ) from None
        return states_to_gcrf(np.eye(6), frame, given.epoch, np.zeros(6), given.frame_epoch).T
    rotation = dcm_gcrf_from(local[0], state) @ local[1]
    mapping = np.kron(np.eye(2), rotation)
    if is_rotating:
        rate = np.cross(state[:3], state[3:]) / (state[:3] @ state[:3])
        mapping[3:, :3] = np.cross(rate, rotation.T).T
    return np.asarray(mapping, dtype=float)
