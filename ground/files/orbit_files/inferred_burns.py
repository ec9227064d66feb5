"""Finds the burns in a table of states: the velocity changes that coasting does not explain.

Each state is propagated to the next. What is left over is a burn if it is more than the forces that the
propagator may lack could give, or if it stands far out from what is left over in the steps around it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ground.files.epochs import Epoch
from ground.files.orbit_files.bodies import BODIES
from ground.files.orbit_files.local_frames import dcm_gcrf_from
from ground.files.orbit_files.state import Array, Burn, Propagator
from ground.files.orbit_files.timeline import END_TOLERANCE, Arc
from ground.files.orbit_files.two_body import coast
from ground.files.orbit_files.unmodelled_forces import largest_unmodelled

_SMALLEST_BURN = 1e-4  # m/s
# Sunlight switches on and off at the edge of a shadow, with up to this acceleration [m/s^2].
_SUNLIGHT = 1e-6
# Steps on each side that give the trend of the residuals, and their scatter.
_TREND_STEPS, _SCATTER_STEPS = 5, 10
_FEWEST_STEPS = 8
_STANDS_OUT = 15.0  # times the scatter; the Moon's mascons reach 11
_UNEVEN = 1.5  # the ratio of two steps' lengths
_QUIET = 0.03  # of the natural forces. Over that, a real gravity field can look like a switch.
_CLEAR_FACTOR = 3.0
_STEADY_THRUST = 0.2  # the largest change of acceleration within one burn, as a fraction


class _Step(NamedTuple):
    start: float
    stop: float
    before: Array
    after: Array


def burns_in(arcs: list[Arc], initial: Array, when: Epoch, propagate: Propagator, centre: str) -> list[Burn]:
    """Those after `when`, at which the state is `initial`."""
    times, states = np.concatenate([arc.times for arc in arcs]), np.vstack([arc.states for arc in arcs])
    if len(times) < 2:
        return []
    errors, lengths = np.concatenate([arc.velocity_errors for arc in arcs]), np.diff(times)
    is_joint, is_stated = np.zeros((2, len(lengths)), dtype=bool)
    joints = np.cumsum([len(arc.times) for arc in arcs], dtype=int)[:-1] - 1
    is_joint[joints], is_stated[joints] = True, [arc.follows_burn for arc in arcs[1:]]

    propagate = _better_model(states, lengths, propagate, centre)
    coasts = [propagate(state, float(step)) if step else state for state, step in zip(states, lengths, strict=False)]
    residuals = states[1:, 3:] - np.array(coasts)[:, 3:]
    natural = largest_unmodelled(times, states, when, centre)
    floor = _SMALLEST_BURN + _SUNLIGHT * lengths + 2.0 * (errors[:-1] + errors[1:])
    is_burn = is_stated | ~(np.linalg.norm(residuals, axis=1) <= natural * lengths + floor)
    trend, inside = np.zeros_like(residuals), ~is_joint
    if inside.sum() >= _FEWEST_STEPS:
        trend[inside], limit = _trend_and_limit(residuals[inside], lengths[inside], natural[inside])
        is_burn[inside] |= np.linalg.norm(residuals - trend, axis=1)[inside] > limit + floor[inside]

    burns: list[Burn] = []
    lasts = is_burn & (lengths > END_TOLERANCE)
    has_neighbour = np.r_[False, lasts[:-1]] | np.r_[lasts[1:], False]
    for index in np.flatnonzero(is_burn & (times[1:] > END_TOLERANCE)):
        step, drift = _Step(times[index], times[index + 1], states[index], states[index + 1]), trend[index]
        if step.start < 0.0:
            # The interpolated state already holds a part of this step's burn.
            step, drift = step._replace(start=0.0, before=initial), drift * step.stop / lengths[index]
        _append(burns, _burn(step, drift, bool(has_neighbour[index] and lasts[index]), propagate))
    return burns


def _better_model(states: Array, lengths: Array, propagate: Propagator, centre: str) -> Propagator:
    """In a table that was made with a point mass, the lack of J2 would look like thrust."""
    steps = np.flatnonzero(lengths > END_TOLERANCE)
    if not len(steps):
        return propagate
    samples, point_mass = steps[:: len(steps) // _FEWEST_STEPS + 1], partial(coast, BODIES[centre].mu)

    def misfit(model: Propagator) -> float:
        misses = [(model(states[i], float(lengths[i])) - states[i + 1])[3:] for i in samples]
        return float(np.quantile(np.linalg.norm(misses, axis=1), 0.25, method="lower"))

    return point_mass if _CLEAR_FACTOR * misfit(point_mass) < misfit(propagate) else propagate


def _trend_and_limit(residuals: Array, lengths: Array, natural: Array) -> tuple[Array, Array]:
    """For each step: the residual [m/s] that its neighbours predict, and how far from that it may lie."""
    # As fractions of the natural forces, which peak sharply at the low point of an eccentric orbit.
    shares = residuals / (natural * lengths)[:, None]
    trend = _running_median(shares, _TREND_STEPS)
    changes = np.linalg.norm(np.diff(shares, axis=0), axis=1)
    scatter = _running_median(np.r_[changes, changes[-2]], _SCATTER_STEPS)
    usual = _running_median(lengths, _SCATTER_STEPS)
    # Neighbours say nothing of a step much longer than they are, nor if they are burning too.
    is_judged = (lengths < _UNEVEN * usual) & (np.linalg.norm(trend, axis=1) < 1.0)
    limit = np.where(is_judged, _STANDS_OUT * scatter * natural * np.maximum(lengths, usual), np.inf)
    is_thrust = _weak_thrust(shares, lengths, natural)
    return trend * ((is_judged & ~is_thrust) * natural * lengths)[:, None], np.where(is_thrust, 0.0, limit)


def _weak_thrust(shares: Array, lengths: Array, natural: Array) -> NDArray[np.bool_]:
    """The steps of a long burn that is too weak to exceed the natural forces, but that switches on or off.

    Only sizes are compared, since the thrust may turn with the orbit. A switch may take up a part of two steps.
    """
    sizes = np.linalg.norm(shares, axis=1)
    steady = _running_median(sizes, _TREND_STEPS)
    scatter = _running_median(np.abs(sizes[2:] - sizes[:-2]), _SCATTER_STEPS)
    is_even = np.abs(np.log(lengths[2:] / lengths[:-2])) < np.log(_UNEVEN)
    is_switch = is_even & (np.abs(steady[2:] - steady[:-2]) > _STANDS_OUT * scatter + 2.0 * _SUNLIGHT / natural[1:-1])
    stretches = [each for each in np.split(steady, np.flatnonzero(is_switch) + 1) if len(each) > _TREND_STEPS]
    if not is_switch.any() or not stretches:
        return np.zeros(len(sizes), dtype=bool)
    coasting = min(float(np.quantile(each, 0.75)) for each in stretches)
    return np.asarray((steady > _CLEAR_FACTOR * coasting) & (coasting < _QUIET))


def _running_median(values: Array, reach: int) -> Array:
    """Near the ends the window stays whole, and so is not centred."""
    size = min(2 * reach + 1, len(values))
    medians = np.median(sliding_window_view(values, size, axis=0), axis=-1)
    return np.asarray(medians[(np.arange(len(values)) - reach).clip(0, len(values) - size)])


def _burn(step: _Step, drift: Array, is_spread: bool, propagate: Propagator) -> Burn:
    """The impulse is where the coast from the step's start comes nearest to the coast back from its end."""
    start, stop = float(step.start), float(step.stop)
    if stop - start <= END_TOLERANCE:
        return Burn(stop, 0.0, step.after[3:] - step.before[3:], "gcrf", inferred=True)
    # What the natural forces added is taken out, as a constant acceleration.
    after = step.after - np.concatenate([drift * (stop - start) / 2.0, drift])
    time = better = (start + stop) / 2.0
    for _ in range(4):
        time = better
        coasting = propagate(step.before, time - start)
        change = propagate(after, time - stop) - coasting
        if speed_squared := change[3:] @ change[3:]:
            better = float(np.clip(time - change[:3] @ change[3:] / speed_squared, start, stop))
    if not is_spread:
        return Burn(time, 0.0, change[3:], "gcrf", inferred=True)
    half = min(time - start, stop - time)
    return Burn(time - half, 2.0 * half, dcm_gcrf_from("ric", coasting).T @ change[3:], "ric", inferred=True)


def _append(burns: list[Burn], burn: Burn) -> None:
    """Joins the steps of one steady burn."""
    if burns and burn.duration_s and (last := burns[-1]).duration_s:
        thrust, pause = last.delta_v / last.duration_s, burn.start_s - last.start_s - last.duration_s
        is_steady = np.linalg.norm(burn.delta_v / burn.duration_s - thrust) < _STEADY_THRUST * np.linalg.norm(thrust)
        if is_steady and pause < _STEADY_THRUST * burn.duration_s:
            duration = burn.start_s + burn.duration_s - last.start_s
            burns[-1] = Burn(last.start_s, duration, last.delta_v + burn.delta_v, "ric", inferred=True)
            return
    burns.append(burn)
