"""The coasts that targeting flies, in as many cycles as their work takes.

A law is run from its start in each cycle, on the same inputs. Its coasts are numbered as it comes to them, and each
goes on from where the cycle before left it. Once the cycle's allowance is spent, their results must be discarded.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from fsw.astro.matrices import copy_corner, get_column, set_identity
from fsw.astro.vectors import Motion, motion, store_motion
from fsw.kernels.kernel import Matrix, Vector, kernel
from fsw.kernels.memory import member_reader
from fsw.navigation.ltv import WIDTH, ltv_steps
from fsw.navigation.relative_motion import LTV, NONLINEAR, coast_transition
from fsw.navigation.target_orbit import orbit_steps, steps_over
from fsw.parameters import FlightParameters, ForceModel
from telemetry_defs.records import Floats, Record

MOST_COASTS = 36
UNLIMITED = 2**62
# The unit of work is one integration step of an orbit. These are the costs of an LTV step and of checking a drift.
_LTV_STEP, DRIFT = 6, 16


class Work(Record):
    left: int  # in this cycle
    is_short: bool
    coasts: int  # so far in this cycle
    taken: Annotated[NDArray[np.int64], np.dtype((np.int64, MOST_COASTS))]  # steps of each
    states: Annotated[Floats, np.dtype((np.float64, (MOST_COASTS, 6)))]
    transition: Annotated[Floats, np.dtype((np.float64, (6, WIDTH)))]


WORK_NUMBERS = Work.layout().itemsize // 8
_work_in = member_reader(Work)


@kernel
def allow(work: Work, units: int) -> None:
    """Begin a cycle. 0 is no limit."""
    work.left, work.is_short, work.coasts = units if units > 0 else UNLIMITED, False, 0


@kernel
def unlimited(scratch: Vector) -> Work:
    """Work without a limit, held in a scratch vector of `WORK_NUMBERS`."""
    work = _work_in(scratch, 0)
    allow(work, 0)
    return work


@kernel
def _next_stretch(work: Work, state: Motion, steps: int, cost: int) -> tuple[int, int, int]:
    """The next coast's number, and the steps from and to which this cycle takes it."""
    coast = work.coasts
    first = int(work.taken[coast])
    last = first if work.is_short else min(steps, first + (work.left + cost - 1) // cost)
    if not first:
        store_motion(work.states[coast], state)
    work.coasts, work.taken[coast], work.left = coast + 1, last, max(work.left - (last - first) * cost, 0)
    work.is_short |= last < steps
    return coast, first, last


@kernel
def coast_orbit(
    work: Work, forces: ForceModel, ballistic: float, state: Motion, duration: float, time: float
) -> Motion:
    """As `propagate_orbit`."""
    steps = steps_over(duration)
    coast, first, last = _next_stretch(work, state, steps, 1)
    state = orbit_steps(forces, ballistic, motion(work.states[coast]), duration / max(steps, 1), time, first, last)
    store_motion(work.states[coast], state)
    return state


@kernel
def coast_linear(
    work: Work, parameters: FlightParameters, target: Motion, duration: float, out: Matrix, time: float
) -> Motion:
    """As `coast_transition`. A law may call it only once."""
    if parameters.model not in (LTV, NONLINEAR):
        return coast_transition(parameters, target, duration, out, time)
    steps = steps_over(max(duration, 0.0))
    coast, first, last = _next_stretch(work, target, steps, _LTV_STEP)
    if not first:
        set_identity(work.transition)
    h, target = duration / max(steps, 1), motion(work.states[coast])
    store_motion(work.states[coast], ltv_steps(parameters.forces, target, h, time, first, last, work.transition))
    copy_corner(work.transition, out, 6)
    return get_column(work.transition, 6)
