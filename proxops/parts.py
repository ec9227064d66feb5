"""All that a plug-in imports: the declarations, what its functions are given, and vector algebra.

docs/add-your-own.md is the guide. The flight process imports this module, so it imports neither truth nor the ground.
"""

from proxops.hiding import check_packages

check_packages()

from fsw.astro.rotations import wrap_angle
from fsw.astro.vectors import Mat3, Vec3, angle_between, cross, dot, norm, transpose, unit
from fsw.plugins.calls import Leg, Orbit, Scene, State, View, Wanted
from fsw.plugins.filter_calls import Belief, Coast, Reading
from telemetry_defs.declarations import (
    Constant,
    Controller,
    Field,
    Filter,
    Guidance,
    Key,
    Markov,
    Misalignment,
    Sensor,
    White,
)

__all__ = [
    "Belief",
    "Coast",
    "Constant",
    "Controller",
    "Field",
    "Filter",
    "Guidance",
    "Key",
    "Leg",
    "Markov",
    "Mat3",
    "Misalignment",
    "Orbit",
    "Reading",
    "Scene",
    "Sensor",
    "State",
    "Vec3",
    "View",
    "Wanted",
    "White",
    "angle_between",
    "cross",
    "dot",
    "norm",
    "transpose",
    "unit",
    "wrap_angle",
]
