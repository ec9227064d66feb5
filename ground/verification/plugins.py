"""What a verdict asks of the plug-ins that it rests on."""

import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from fsw.astro.rotations import body_axes, turn
from fsw.astro.vectors import motion, vec_at
from fsw.kernels.foreign import GIVEN_LENGTH
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_vector
from fsw.needs import require_plugins
from fsw.parameters import plugin_sensors
from fsw.plugins.calls import ask_jacobian, give_axes, give_keys, give_state
from fsw.plugins.functions import place_of
from fsw.plugins.registry import Part, part_named, part_with
from fsw.sensors.plugin import ANGLE_STEP, SPEED_STEP, differentiate
from ground.errors import InputError
from ground.lincov.nominal import Analysis
from ground.scenario.load import Scenario
from ground.scenario.plan import Plan
from telemetry_defs.declarations import Sensor
from telemetry_defs.plugin_records import PluginSensor

_TOLERANCE = 1e-3  # of a value's largest partial by position, or by velocity
_NUDGE, _LEAST_SPEED = 0.05, 0.01  # of the range and the speed, so that no term hides behind a zero of the nominal
_ROUNDING = 1e-7  # of a value's noise, over one step of the differences
DOUBTFUL_BEND, VOID_BEND = 0.2, 0.5  # linearisation errors of a law at one sigma, as shares of its response
_STATES = [f"{what}.{axis}" for what in ("position", "velocity") for axis in "xyz"]


def parts_of(scenario: Scenario, plan: Plan) -> list[Part]:
    laws = [part for step in plan.steps if (part := getattr(step, "part", None))]
    return list({part.code: part for part in [*require_plugins(scenario.flight, scenario.source), *laws]}.values())


def check_current(scenario: Scenario, plan: Plan) -> None:
    for part in parts_of(scenario, plan):
        if (now := part_named(part.name)) is None or now.code != part.code:
            raise InputError(f"{scenario.source}: the plug-in {part.file} was loaded anew since: load this again too")


@kernel
def probe_partials(
    part: PluginSensor, time: float, target: Vector, point: Vector, given_out: Matrix, found: Matrix
) -> None:
    """The plug-in's own, and those by differences. `point` is a relative state, and a turn of the sensor from RIC."""
    given, axes = scratch_vector(GIVEN_LENGTH), body_axes(turn(vec_at(point, 6)))
    give_state(given, time, motion(target), motion(point), 0.0)
    give_axes(given, axes)
    give_keys(given, part.numbers)
    differentiate(part, given, axes, 0, 6, found)
    ask_jacobian(part, given, given_out)


def check_jacobians(scenario: Scenario, analysis: Analysis) -> None:
    """About the nominal's states. A mismatch must show at two nearby points, so that a kink is not taken for one."""
    moments = analysis.every_moment
    visited = [(0.0, scenario.flight.start.relative_ric)]
    visited += [
        (each["time"], each["truth"]) for each in moments if each["reached"] and np.isfinite(each["truth"]).all()
    ]
    for slot, record in plugin_sensors(scenario.flight).items():
        random, tuning = np.random.default_rng(0), getattr(scenario.flight.filter, slot)
        noises = np.array([[tuning.noise_x], [tuning.noise_y], [tuning.noise_z]])
        for time, state in visited if record.has_jacobian else ():
            sizes = np.repeat([np.linalg.norm(state[:3]), np.linalg.norm(state[3:]) + _LEAST_SPEED], 3)
            floor = _ROUNDING * noises / np.repeat([ANGLE_STEP * max(sizes[0], 1e-3), SPEED_STEP], 3)
            wrong, (given, found) = np.ones((3, 6), bool), np.zeros((2, 3, 6))
            for point in np.c_[state + _NUDGE * sizes * random.normal(size=(2, 6)), random.normal(size=(2, 3))]:
                probe_partials(record, time, scenario.flight.start.target_gcrf, point, given, found)
                largest = np.abs(found).reshape(3, 2, 3).max(axis=2).repeat(3, axis=1)
                wrong &= np.isfinite(found) & ~(np.abs(given - found) <= _TOLERANCE * largest + floor)
            for row, column in np.argwhere(wrong):
                part = cast(Part, part_with(int(record.code)))
                sensor = cast(Sensor, part.declaration)
                raise InputError(
                    f"{place_of(sensor.jacobian)}: the Jacobian of the {part.title} is wrong. "
                    f"For {sensor.fields[row].name} by {_STATES[column]} it gives {given[row, column]:.6g}, "
                    f"where differences of its prediction give {found[row, column]:.6g}. "
                    "Correct it, or leave jacobian out"
                )


def bends(plan: Plan, analysis: Analysis, least: float, most: float = math.inf) -> Iterator[str]:
    """The steps whose plug-ins are that far from linear, on average."""
    for number, (step, result) in enumerate(zip(plan.steps, analysis.steps, strict=True), 1):
        if least < (share := result.bend / max(result.bend_count, 1)) <= most:
            parts = filter(None, [getattr(step, "part", None), part_named(getattr(step, "control", None))])
            yield (
                f"step {number}: the {' with the '.join(part.title for part in parts)} is not linear within the "
                f"dispersion: at one sigma its partials mispredict its response by {100 * share:.0f} %. LinCov cannot "
                "follow a switch, a deadband or a limit"
            )


def own_filter(scenario: Scenario) -> Iterator[str]:
    if part := part_with(int(scenario.flight.filter.part.code)):
        yield f"the {part.title} is a plug-in's, which LinCov cannot follow: only flights can verify the plan"


def plugin_failures(scenario: Scenario, analysis: Analysis) -> Iterator[str]:
    if part := analysis.failed_part:
        yield (
            f"the {part.title} of {part.path} gives a number that is not finite at {analysis.aborted_at:g} s, "
            "on the nominal or just beside it. An exception or an index out of bounds does that too"
        )
    for slot, record in plugin_sensors(scenario.flight).items():
        part = cast(Part, part_with(int(record.code)))
        if slot in analysis.unusable_at:
            yield (
                f"the {part.title} of {part.path} gives a number that is not finite "
                f"at {analysis.unusable_at[slot]:g} s, in its reading, its prediction or their partials"
            )
        elif slot in analysis.refused:
            yield f"the {part.title} of {part.path} is rejected even without errors: its read and predict may disagree"
