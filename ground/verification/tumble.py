"""Finds the fastest tumble with which a refused plan verifies."""

import math
from collections.abc import Callable

import numpy as np

from fsw.astro.port_frame import mated_offset
from ground.scenario.load import Scenario
from ground.verification.docking import in_port
from ground.verification.verdict import Verdict

KEY = "target.rate_deg_s"
_TAXING = 0.2  # of the thrust: from here on, turning with the target may be why a plan fails
_SLOWEST_SHARE, _RESOLUTION = 0.05, 1.05


def _demand(scenario: Scenario, verdict: Verdict, rate: float) -> float:
    """The centripetal acceleration at the furthest point of the port's frame that the plan aims at."""
    rows, offset = verdict.plan.rows, np.array(mated_offset(scenario.world.ports))
    points = [row["position_m"] for row, by_port in zip(rows, in_port(rows), strict=True) if by_port]
    return rate**2 * max(math.hypot(*(offset + point)) for point in points)


def fastest_tumble(
    scenario: Scenario, verdict: Verdict, verifies: Callable[[list[str]], bool]
) -> tuple[str, list[str]] | None:
    """A sentence, and the setting of that rate about the same axis. None if no slower tumble would help."""
    given, limits = np.array(scenario.file.target.rate_deg_s), scenario.flight.actuators
    if not (given.any() and any(in_port(verdict.plan.rows)) and (limits.max_delta_v or limits.max_torque)):
        return None
    rate, most = float(np.linalg.norm(given)), float(limits.max_delta_v * scenario.flight.rate_hz)
    needed = _demand(scenario, verdict, math.radians(rate))
    torque = math.radians(rate) ** 2 * float(np.max(scenario.flight.chaser_inertia))
    if not (0.0 < _TAXING * most < needed or 0.0 < _TAXING * limits.max_torque < torque):
        return None

    def setting(speed: float) -> list[str]:
        return [f"{KEY}={[float(f'{part:.3g}') for part in given * speed / rate]}".replace(" ", "")]

    slow, fast = float(f"{min(0.7, math.sqrt(0.5 * most / needed) or 0.7) * rate:.2g}"), rate
    while not verifies(setting(slow)):
        slow, fast = float(f"{0.6 * slow:.2g}"), slow
        if slow < _SLOWEST_SHARE * rate or _demand(scenario, verdict, math.radians(slow)) < 0.1 * _TAXING * most:
            return None
    while fast > _RESOLUTION * slow and slow < (middle := float(f"{math.sqrt(slow * fast):.3g}")) < fast:
        slow, fast = (middle, fast) if verifies(setting(middle)) else (slow, middle)
    thrust = f": to turn with it takes {needed:.2g} m/s^2 before any correction, and they give {most:.2g}" * bool(most)
    return (
        f"A tumble of {rate:.3g} deg/s is too fast for the thrusters{thrust}. "
        f"The fastest that verifies is {slow:g} deg/s, and {fast:.3g} does not"
    ), setting(slow)
