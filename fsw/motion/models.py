"""The motion models' declarations. Each has a module in this folder, with a kernel `propagate`.

That kernel moves the estimate's positions and velocities, and adds their part to a zeroed transition matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass

from fsw.navigation.layout import Layout
from fsw.parameters import FlightParameters
from telemetry_defs.dictionary import code


@dataclass(frozen=True)
class MotionModel:
    name: str
    is_asked_for: Callable[[FlightParameters], bool]
    coasts_in_hold: bool = False  # to stop beside the target may take kilometres a second


# The first that the parameters ask for is flown.
MODELS = (
    MotionModel("three_body", lambda parameters: parameters.forces.earth_moon.on, coasts_in_hold=True),
    MotionModel("two_orbits", lambda parameters: parameters.filter.inertial),
    MotionModel("nonlinear", lambda parameters: parameters.model == code("model", "nonlinear")),
    MotionModel("linear", lambda parameters: True),
)


def motion_number(name: str) -> int:
    return [model.name for model in MODELS].index(name)


def set_motion(layout: Layout, name: str) -> None:
    layout.motion = motion_number(name)
    layout.coasts_in_hold = MODELS[layout.motion].coasts_in_hold


def choose_motion(layout: Layout, parameters: FlightParameters) -> None:
    set_motion(layout, next(model.name for model in MODELS if model.is_asked_for(parameters)))
