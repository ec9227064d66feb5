"""The responses: hold, retreat and inhibit, and the way back to the table."""

from typing import NamedTuple

from fsw.astro.bodies import mu_of
from fsw.astro.vectors import ZERO, Motion, Vec3, motion, norm, store, store_motion, vec, vec_at
from fsw.control.steering import CONTINUOUS, NO_BURN, PULSE
from fsw.control.thrust import Firing, shortened
from fsw.control.translation_pd import pd_acceleration
from fsw.guidance.escape import search_escape
from fsw.guidance.reference import Reference
from fsw.kernels.kernel import kernel, on_demand
from fsw.navigation.state import Estimate
from fsw.parameters import MONITOR_COUNT, FlightParameters
from fsw.parts import THRUSTERS_BIT
from fsw.protection.health import Health
from fsw.protection.refuge import give_up_refuge, seek_refuge
from fsw.protection.state import (
    HOLD,
    HOLDING,
    INHIBIT,
    MISSED_BURN,
    ON_TABLE,
    REJECTED_READINGS,
    REPORT,
    RESUMING,
    RETREAT,
    RETREATING,
    Protection,
)

_FIRST_REVIEW_S, _REVIEW_S = 10.0, 20.0
_FASTEST_HOLD = 0.3  # frequency times cycle time. A table at too slow a rate is refused, but a hold must be flown


class Demand(NamedTuple):
    burn: int
    delta_v: Vec3  # m/s, RIC


@kernel
def respond(protection: Protection, health: Health, parameters: FlightParameters, monitors: int, time: float) -> None:
    """Respond to the monitors in the mask. A fault that comes again in the hold that it caused leads to a retreat."""
    was_limited = protection.limited
    for monitor in range(MONITOR_COUNT):
        response = parameters.protection.responses[monitor] if monitors & 1 << monitor else -1
        if response == INHIBIT:
            health.inhibited |= THRUSTERS_BIT
            health.altered = True
        if response > REPORT and protection.sheltering:
            give_up_refuge(protection)
        again = was_limited and monitor in (REJECTED_READINGS, MISSED_BURN)
        if response == RETREAT or (response == HOLD and again):
            protection.activity = RETREATING
        elif response in (HOLD, INHIBIT) and protection.activity != RETREATING:
            protection.activity = HOLDING
            if not protection.limited:
                protection.limited, protection.deadline = True, time + parameters.protection.hold_limit


@kernel
def is_blocked(protection: Protection, health: Health) -> bool:
    return bool(protection.silent or health.inhibited & THRUSTERS_BIT)


@kernel
def keep_time(protection: Protection, health: Health, estimate: Estimate, parameters: FlightParameters) -> bool:
    """Begin a hold or a retreat that has been asked for, and end a hold that has run out. True when a retreat ends."""
    time = estimate.time
    if not protection.paused:
        protection.paused, protection.paused_at, protection.braked = True, time, False
        store_motion(protection.paused_state, motion(estimate.relative_ric))
    if protection.activity == HOLDING and protection.limited and time >= protection.deadline:
        protection.activity = RETREATING
    if protection.activity == RETREATING and not protection.under_way:
        protection.under_way, protection.deadline = True, time + parameters.protection.retreat_duration
        protection.next_review, protection.review_interval = time, _FIRST_REVIEW_S
        return False
    has_burned = (protection.escaping and not norm(vec(protection.owed))) or is_blocked(protection, health)
    has_burned |= estimate.blocks.coasts_in_hold
    return protection.activity == RETREATING and time >= protection.deadline and has_burned


@kernel
def rejoins(protection: Protection, estimate: Estimate, parameters: FlightParameters) -> bool:
    """True, and the hold is over, in the cycle that can give back the velocity with which it began."""
    lacking = norm(vec_at(protection.paused_state, 3) - vec_at(estimate.relative_ric, 3))
    if protection.activity != RESUMING or 0.0 < parameters.actuators.max_delta_v < lacking:
        return False
    protection.activity, protection.paused = ON_TABLE, False
    return True


@kernel
def hold_frequency(parameters: FlightParameters) -> float:
    control = parameters.control
    return min(control.translation_frequency, _FASTEST_HOLD * parameters.rate_hz / max(1.0, control.damping_ratio))


@kernel
def _retreat(protection: Protection, estimate: Estimate, parameters: FlightParameters) -> Demand:
    """Review the drift periodically. After each burn the interval doubles, in case the thrusters are dead."""
    is_due = protection.next_review <= estimate.time < protection.deadline or not protection.escaping
    if is_due and not norm(vec(protection.owed)):
        delta_v = ZERO
        if parameters.protection.refuge.radial and not protection.no_refuge:
            delta_v = seek_refuge(protection, estimate, parameters)
        if protection.no_refuge or not parameters.protection.refuge.radial:
            found = search_escape(protection.search, estimate, parameters, protection.escaping, protection.kept)
            delta_v, protection.kept, protection.margin = found.delta_v, found.wanted, found.margin
        if protection.search.tried:
            return Demand(NO_BURN, ZERO)
        protection.escaping, protection.planned = True, norm(delta_v)
        store(protection.owed, delta_v)
        protection.next_review = estimate.time + (protection.review_interval if protection.planned else _REVIEW_S)
        protection.next_review = max(protection.next_review, protection.arrival * protection.sheltering)
        protection.review_interval *= 2.0 if protection.planned else 1.0
    owed = vec(protection.owed)
    store(protection.owed, owed - shortened(owed, parameters.actuators.max_delta_v))
    return Demand(PULSE if norm(owed) else NO_BURN, owed)


@on_demand
def steer_response(
    protection: Protection, health: Health, estimate: Estimate, parameters: FlightParameters, firing: Firing
) -> Demand:
    """Nothing fires on a filter that is still settling, or into a link that is silent.

    On three-body dynamics a hold or a retreat is a coast: to stop beside the target may take kilometres a second.
    """
    if health.unsettled or is_blocked(protection, health) or estimate.blocks.coasts_in_hold:
        protection.braked, protection.search.tried, protection.search.best = False, 0, 0
        store(protection.owed, ZERO)
        return Demand(NO_BURN, ZERO)
    if protection.activity == RETREATING:
        return _retreat(protection, estimate, parameters)
    position, velocity = motion(estimate.relative_ric)
    velocity += vec(firing.carry)
    point, paused_velocity = motion(protection.paused_state)
    if protection.activity == RESUMING:
        protection.braked = False
        return Demand(PULSE, paused_velocity - velocity)
    if not protection.braked:
        protection.braked = not 0.0 < parameters.actuators.max_delta_v < norm(velocity)
        return Demand(PULSE, -velocity)
    gains, wanted = (hold_frequency(parameters), parameters.control.damping_ratio), Reference(point, ZERO, ZERO)
    mu = mu_of(parameters.forces.primary)
    acceleration = pd_acceleration(*gains, motion(estimate.target_gcrf), Motion(position, velocity), wanted, mu)
    return Demand(CONTINUOUS, acceleration / parameters.rate_hz)


@kernel
def settle_response(protection: Protection, firing: Firing, delta_v: Vec3) -> None:
    """Nozzles are stronger in some directions, so what is left of a pulse is known only once they have fired."""
    if protection.activity == RETREATING and firing.asked == PULSE:
        store(protection.owed, delta_v - vec(firing.delta_v) if firing.unfinished else ZERO)
    elif protection.activity == HOLDING and firing.asked == PULSE:
        protection.braked = not firing.unfinished
