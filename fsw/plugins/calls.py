"""What a plug-in's functions are given, and how the kernels pass it to them: as one vector of numbers."""

import math
from typing import NamedTuple

from fsw.astro.frames import rate_ric
from fsw.astro.vectors import Mat3, Motion, Vec3, motion, store, store_motion, vec_at
from fsw.kernels.foreign import RESULT_LENGTH, call_entry
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.scratch import scratch_vector
from telemetry_defs.plugin_records import GAIN_SHAPE, MOST_NUMBERS, PluginSensor

FUNCTIONS = ("read", "sees", "predict", "jacobian", "path", "burn", "control", "points", "propagate", "update")
READ, SEES, PREDICT, JACOBIAN, PATH, BURN, CONTROL, POINTS, PROPAGATE, UPDATE = range(len(FUNCTIONS))

# Where each thing starts in the vector.
FUNCTION, _TIME, _TIME_LEFT, RELATIVE, TARGET, _AXES, _SUN, _WANTED, _LEG, KEYS = 0, 1, 2, 3, 9, 15, 24, 27, 39, 44
_GAINS = KEYS + MOST_NUMBERS
_GAIN_ROWS, _GAIN_COLUMNS = GAIN_SHAPE


class View(NamedTuple):
    """What a sensor's reading depends on, as the filter estimates it."""

    time: float  # s, from the start of the flight
    position: Vec3  # m, chaser minus target, RIC
    velocity: Vec3  # m/s, in that rotating frame
    sight: Vec3  # m, from the chaser to the target, in the sensor's axes
    axes: Mat3  # turns a vector from RIC into the sensor's axes, which are the body's but for a misalignment
    target: Motion  # its position and velocity in GCRF


class Scene(NamedTuple):
    """The same as it truly is, and the direction of the Sun in RIC."""

    time: float
    position: Vec3
    velocity: Vec3
    sight: Vec3
    axes: Mat3
    target: Motion
    sun: Vec3


class Leg(NamedTuple):
    origin: Vec3  # m, RIC: the estimated position when the step began
    duration: float  # s
    elapsed: float  # s


class State(NamedTuple):
    """The filter's estimate, for guidance and control."""

    time: float
    position: Vec3
    velocity: Vec3
    target: Motion
    orbit_rate: float  # rad/s, at which RIC turns now
    time_left: float  # s, of the step


class Wanted(NamedTuple):
    """The path's present point, in RIC."""

    position: Vec3
    velocity: Vec3
    acceleration: Vec3
    feedforward: Vec3  # the thrust acceleration that keeps a chaser on the path


class Orbit(NamedTuple):
    """What a controller is designed for."""

    mean_motion: float  # rad/s
    eccentricity: float
    cycle: float  # s


@kernel
def ask(code: int, function: int, given: Vector, result: Vector) -> None:
    given[FUNCTION] = function
    call_entry(code, given, result)


@kernel
def ask_jacobian(part: PluginSensor, given: Vector, out: Matrix) -> None:
    """Fill the first six columns of `out` with the sensor's own partials, a row for each of its values."""
    result = scratch_vector(RESULT_LENGTH)
    ask(part.code, JACOBIAN, given, result)
    for index in range(6 * part.value_count):
        out[index // 6, index % 6] = result[index]


@kernel
def give_state(given: Vector, time: float, target: Motion, relative: Motion, time_left: float) -> None:
    given[_TIME], given[_TIME_LEFT] = time, time_left
    store_motion(given[RELATIVE:], relative)
    store_motion(given[TARGET:], target)


@kernel
def give_axes(given: Vector, axes: Mat3) -> None:
    for row in range(3):
        store(given[_AXES + 3 * row :], axes[row])


@kernel
def give_sun(given: Vector, sun: Vec3) -> None:
    store(given[_SUN:], sun)


@kernel
def give_leg(given: Vector, origin: Vec3, duration: float, elapsed: float) -> None:
    store(given[_LEG:], origin)
    given[_LEG + 3], given[_LEG + 4] = duration, elapsed


@kernel
def give_wanted(given: Vector, wanted: Wanted) -> None:
    for index in range(4):
        store(given[_WANTED + 3 * index :], wanted[index])


@kernel
def give_keys(given: Vector, numbers: Vector) -> None:
    for index in range(MOST_NUMBERS):
        given[KEYS + index] = numbers[index]


@kernel
def give_gains(given: Vector, gains: Matrix, rows: int, columns: int) -> None:
    """What the design did not give is NaN, so that reading it shows."""
    for i in range(_GAIN_ROWS):
        for j in range(_GAIN_COLUMNS):
            given[_GAINS + _GAIN_COLUMNS * i + j] = gains[i, j] if i < rows and j < columns else math.nan


@kernel
def take_view(given: Vector) -> View:
    position, velocity = motion(given[RELATIVE:])
    axes = Mat3(vec_at(given, _AXES), vec_at(given, _AXES + 3), vec_at(given, _AXES + 6))
    return View(given[_TIME], position, velocity, axes @ -position, axes, motion(given[TARGET:]))


@kernel
def take_scene(given: Vector) -> Scene:
    time, position, velocity, sight, axes, target = take_view(given)
    return Scene(time, position, velocity, sight, axes, target, vec_at(given, _SUN))


@kernel
def take_leg(given: Vector) -> Leg:
    return Leg(vec_at(given, _LEG), given[_LEG + 3], given[_LEG + 4])


@kernel
def take_state(given: Vector) -> State:
    (position, velocity), target = motion(given[RELATIVE:]), motion(given[TARGET:])
    return State(given[_TIME], position, velocity, target, rate_ric(target).z, given[_TIME_LEFT])


@kernel
def take_wanted(given: Vector) -> Wanted:
    position, velocity = motion(given[_WANTED:])
    return Wanted(position, velocity, vec_at(given, _WANTED + 6), vec_at(given, _WANTED + 9))


@kernel
def take_gains(given: Vector, out: Matrix) -> None:
    for i in range(_GAIN_ROWS):
        for j in range(_GAIN_COLUMNS):
            out[i, j] = given[_GAINS + _GAIN_COLUMNS * i + j]
