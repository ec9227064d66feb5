"""Reads the vehicles' orbit files under the scenario's forces, and says how far their relative state can be trusted."""

import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fsw.astro.bodies import CONSTANTS, EARTH
from fsw.astro.vectors import X_AXIS, ZERO, Motion, motion
from fsw.navigation.target_orbit import propagate_target
from fsw.parameters import ForceModel
from ground.errors import InputError
from ground.files.epochs import Epoch, parse_epoch
from ground.files.gravity_field import Coefficients
from ground.scenario.forces import forces_at, primary_at
from ground.scenario.schema import ScenarioFile
from sim.dynamics.translation import NOMINAL_DRAG, Pair, coast_from
from sim.parameters import TruthParameters
from telemetry_defs.records import Floats

if TYPE_CHECKING:
    from ground.files.orbit_files import OrbitState
    from ground.files.orbit_files.state import Propagator

_ANY_EPOCH = "2025-01-01"  # a pole moves too slowly to matter to the search for burns
_STEP_S = 5.0
_ELEMENTS_ERROR_M = 2000.0
# What J2 to J4 leave out in a low orbit: an acceleration, and the speed at which its effect then grows.
_LEFT_OUT_M_S2, _LEFT_OUT_M_S, _LOW_ORBIT = 2e-4, 0.3, 1.065
_OF_A_FULL_FIELD = 0.02  # the least share of that which is left, for drag


def _read(name: str, file: ScenarioFile, folder: Path, epoch: Epoch | None, propagate: "Propagator") -> "OrbitState":
    from ground.files.orbit_files import read_state  # its libraries load only where a file is named

    vehicle = getattr(file, name)
    return read_state(folder / vehicle.file, vehicle.object, epoch, propagate, file.environment.central_body)


def read_vehicle(
    name: str, file: ScenarioFile, folder: Path, epoch: Epoch | None, field: Coefficients | None
) -> "OrbitState":
    """A single state is carried to the epoch under J2 to J4 or, in a fuller world, under the truth's forces."""
    environment, vehicle = file.environment, getattr(file, name)
    light = ForceModel.new(zonal_degree=4, primary=primary_at(environment, epoch or parse_epoch(_ANY_EPOCH)))
    state = _read(
        name, file, folder, epoch, lambda given, seconds: np.ravel(propagate_target(light, motion(given), seconds, 0.0))
    )
    if state.source != "state" or not state.propagated_s or not environment.keys_of_a_fuller_world():
        return state
    # The truth's forces depend on the state's own epoch, which only the first reading could tell.
    forces = forces_at(file, state.epoch.plus(-max(state.propagated_s, 0.0)), field) | {"solar_pressure": False}
    world = TruthParameters.new(environment=forces, target={"ballistic": vehicle.ballistic})
    start_s = max(-state.propagated_s, 0.0)

    def propagate(given: Floats, seconds: float) -> Floats:
        pair = Pair(motion(given), Motion(X_AXIS, ZERO))
        return np.ravel(coast_from(world, pair, start_s, seconds, _STEP_S, NOMINAL_DRAG).target)

    return _read(name, file, folder, epoch, propagate)


def covariance_in(name: str, state: "OrbitState | None") -> Floats:
    if state is None or state.covariance_of is None:
        raise InputError(f'covariance = "file" needs a {name}.file that holds one')
    return state.covariance_of()


def _propagation_error(file: ScenarioFile, state: "OrbitState", seconds: float) -> float:
    """An estimate, fitted to states of the ISS. The higher harmonics fall off with the radius to the fourth power."""
    environment = file.environment
    nearness = (_LOW_ORBIT * CONSTANTS[environment.body].radius / float(np.linalg.norm(state.position))) ** 4
    share = max((4.0 / max(environment.gravity_degree or 0, 4)) ** 2, _OF_A_FULL_FIELD)
    rougher = 1.0 if environment.body == EARTH else 5.0
    return min(0.5 * _LEFT_OUT_M_S2 * seconds**2, _LEFT_OUT_M_S * seconds) * max(nearness, 0.01) * share * rougher


def chaser_burns(state: "OrbitState", seconds: float) -> Iterator[str]:
    """A warning if its file shows a burn, since the chaser flies only its table."""
    try:
        burns = state.burns_of(seconds)
    except InputError as error:
        yield f"chaser.file: its burns cannot be read, and are not flown: {error}"
        return
    if burns:
        yield f"chaser.file shows a burn at {burns[0].start_s:g} s, which is not flown: the chaser flies its table"


def relative_state_warnings(file: ScenarioFile, states: Mapping[str, "OrbitState"], sigma_m: float) -> Iterator[str]:
    """Of errors that the initial dispersion does not cover. A chaser placed relative to the target has none."""
    if "chaser" not in states:
        return
    advice = f"and the start's error is {sigma_m:.3g} m (1 sigma). Raise chaser.position_error_m, or"
    of_elements = [name for name, state in states.items() if state.source == "elements"]
    if of_elements and sigma_m < _ELEMENTS_ERROR_M:
        whose = "two element sets" if len(of_elements) > 1 else f"the element set of the {of_elements[0]}"
        yield (
            f"the relative state comes from {whose}, so it may be kilometres off: those of docked pairs put them 2 to "
            f"13 km apart, {advice} give the chaser's position_m"
        )
    spans = {name: state.propagated_s for name, state in states.items() if state.source == "state"}
    seconds = abs(spans.get("chaser", 0.0) - spans.get("target", 0.0))  # an error common to both cancels
    if (error_m := _propagation_error(file, states["chaser"], seconds)) > max(3.0 * sigma_m, 1.0):
        fuller = "" if file.environment.gravity_degree else "set environment.gravity_degree, or "
        yield (
            f"one vehicle's state is propagated {math.ceil(seconds / 60.0)} min further than the other's, so the "
            f"relative state is likely to be off by about {float(f'{error_m:.1g}'):,.0f} m, {advice} {fuller}"
            "use states of one epoch"
        )
