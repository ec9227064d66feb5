"""Fits the burn that is asked for to what the thrusters can give in one cycle."""

from fsw.astro.vectors import ZERO, Vec3, norm, store, vec
from fsw.control.steering import CONTINUOUS, NO_BURN, PULSE
from fsw.kernels.kernel import kernel
from fsw.parameters import ActuatorLimits
from telemetry_defs.records import Array3, Array3x3, Record


class Firing(Record):
    """The burn of the latest cycle."""

    asked: int  # the kind of burn that steering asked for
    demand: float  # m/s: the size of that burn
    kind: int  # what is fired
    delta_v: Array3  # RIC
    unfinished: bool  # a pulse that the limit cut short
    earlier: float  # m/s, fired in the earlier cycles of the same pulse
    carry: Array3  # of continuous thrust, saved up until it reaches the minimum impulse
    lag: float  # cycles by which it may reach the thrusters late, to judge by the sensor packets
    fired: bool  # some nozzle fired, if only to turn the chaser
    errors: Array3x3  # the covariance of what the nozzles give, in body axes


@kernel
def shortened(delta_v: Vec3, most: float) -> Vec3:
    return delta_v * (most / norm(delta_v)) if 0.0 < most < norm(delta_v) else delta_v


@kernel
def fit_burn(firing: Firing, limits: ActuatorLimits, burn: int, delta_v: Vec3) -> None:
    """A pulse under the minimum impulse is rounded up to it, or down to nothing."""
    goes_on = firing.unfinished and burn == PULSE
    firing.earlier = firing.earlier + norm(vec(firing.delta_v)) if goes_on else 0.0
    if limits.min_delta_v and burn != NO_BURN:
        delta_v += vec(firing.carry)
    size = norm(delta_v)
    firing.asked, firing.demand = burn, size
    firing.unfinished = burn == PULSE and 0.0 < limits.max_delta_v < size
    store(firing.carry, delta_v if burn == CONTINUOUS and size < limits.min_delta_v else ZERO)
    if size < limits.min_delta_v:
        if burn == PULSE and size >= 0.5 * limits.min_delta_v:
            delta_v = delta_v * (limits.min_delta_v / size)
        else:
            burn, delta_v = NO_BURN, ZERO
    firing.kind = burn
    store(firing.delta_v, shortened(delta_v, limits.max_delta_v))


@kernel
def withhold(firing: Firing) -> None:
    firing.kind, firing.unfinished = NO_BURN, False
    store(firing.delta_v, ZERO)
    store(firing.carry, ZERO)
