"""From low Earth orbit to a rendezvous in a halo orbit. Woffinden, Shuster, Geller and Bieniawski.

The paper gives the order of its burns, and few of their times. Those of the corrections here are a first schedule,
which `proxops plan` improves.
"""

import math

import numpy as np

from fsw.astro.cislunar_frames import EarthMoon, coast_in_frame, earth_shift, rotating_to_gcrf, sun_lvlh_point
from fsw.astro.vectors import Z_AXIS, ZERO, Motion, Vec3, angle_between, cross, norm, perpendicular, unit
from fsw.guidance.cislunar import burn_to_point
from ground.cislunar.flyby import Flyby, FlybyProblem, flybys
from ground.design.draft import Design, Values, rounded
from ground.errors import InputError
from ground.scenario.designs import Translunar
from ground.scenario.load import Scenario

# Each correction's place in its phase. By default, in hours: 3, 24, 72, 90; 3, 18; 3, 12, 22 or 6, 18, 22.
_OUTBOUND, _INBOUND = (1 / 32, 1 / 4, 3 / 4, 15 / 16), (1 / 8, 3 / 4)
_APPROACHES = ((1 / 8, 1 / 2, 11 / 12), (1 / 4, 3 / 4, 11 / 12))
_GRID_S = 1800.0


def _on_grid(scenario: Scenario, time_s: float) -> float:
    rate_hz = scenario.file.fsw.rate_hz
    return round(round(round(time_s / _GRID_S) * _GRID_S * rate_hz) / rate_hz, 6)


def _leg(
    system: EarthMoon, time_s: float, state: Motion, aim_point: Vec3, duration_s: float, guess: Vec3
) -> tuple[Vec3, Motion]:
    """The burn, and the state in which it ends."""
    burn, miss = burn_to_point(system, time_s, state, guess, aim_point, duration_s)
    if miss:
        raise InputError("design.translunar: no burn was found for the approach. Shorten rendezvous_s")
    return burn, coast_in_frame(system, time_s, state + Motion(ZERO, burn), duration_s)


def _transfer(point: Vec3, frame: str, arrival_s: float, burn: Vec3) -> Values:
    aim = {"position_m": rounded(point), "frame": frame, "arrival_time_s": arrival_s}
    return {"do": "transfer", **aim} | ({"delta_v_m_s": rounded(burn, 4)} if norm(burn) else {})


def _with_durations(scenario: Scenario, burns: list[tuple[float, Values]]) -> list[Values]:
    """Two cameras track everything. One takes the Earth on the way out, then the Moon, then the target."""
    sensors, steps = scenario.file.sensors, list[Values]()
    last = "target" if sensors.camera else "moon"
    bodies = ["none", "earth", "earth", *["moon"] * 6, *[last] * 4]
    for (start_s, step), (end_s, _), body in zip(burns, burns[1:], bodies, strict=False):
        if end_s <= start_s:
            raise InputError("design.translunar: two burns fall in one half hour. Lengthen its shortest phase")
        track = "none" if not sensors.opnav else "all" if sensors.opnav.cameras > 1 and steps else body
        steps.append(step | {"duration_s": round(end_s - start_s, 6)} | ({"track": track} if track != "none" else {}))
    return [*steps, burns[-1][1]]


def design_translunar(scenario: Scenario, request: Translunar) -> Design:
    system, target = scenario.flight.forces.earth_moon, scenario.orbits.target_gcrf
    lengths = np.cumsum([request.flyby_s, request.insertion_s, request.rendezvous_s])
    flyby_s, insertion_s, end_s = (_on_grid(scenario, time_s) for time_s in lengths.tolist())

    def placed(offset: Vec3, time_s: float) -> Vec3:
        return sun_lvlh_point(system, 0.0, target, time_s, offset)

    def spread(shares: tuple[float, ...], start_s: float, stop_s: float) -> list[tuple[float, Values]]:
        return [(_on_grid(scenario, start_s + share * (stop_s - start_s)), {"do": "correction"}) for share in shares]

    entry, goal = Vec3(*request.insertion_m), Vec3(*request.rendezvous_m)
    altitudes = request.parking_altitude_m, request.flyby_altitude_m
    found = flybys(FlybyProblem(*altitudes, flyby_s, insertion_s - flyby_s, placed(entry, insertion_s), system))
    if not found:
        raise InputError(
            f"{scenario.source}: design.translunar: no flyby was found that reaches the target. Insertion works best "
            "about a day after the target's perilune: change target.nrho.since_apolune_s, flyby_s or insertion_s"
        )
    halo_velocity = (placed(ZERO, insertion_s + 1.0) - placed(ZERO, insertion_s - 1.0)) / 2.0
    path = min(found, key=lambda each: norm(each.braking) + norm(halo_velocity - each.arrival.velocity))

    approach = spread(_APPROACHES[(request.profile - 1) % 2], insertion_s, end_s)
    first, first_s = goal, end_s
    if request.profile > 2:  # a corner at the second correction, so that bearings can tell the range
        first_s, aside = approach[1][0], perpendicular(unit(goal - entry)) * request.offset_m
        first = entry + (goal - entry) * ((first_s - insertion_s) / (end_s - insertion_s)) + aside
    guess = halo_velocity - path.arrival.velocity
    insertion, state = _leg(system, insertion_s, path.arrival, placed(first, first_s), first_s - insertion_s, guess)
    if first_s < end_s:
        turn, _ = _leg(system, first_s, state, placed(goal, end_s), end_s - first_s, ZERO)
        approach[1] = first_s, _transfer(goal, "sun_lvlh", end_s, turn)

    burns = [
        (0.0, {"do": "burn", "delta_v_m_s": rounded(path.injection, 8)}),
        (_on_grid(scenario, _GRID_S), _transfer(path.perilune.position, "earth_moon", flyby_s, ZERO)),
        *spread(_OUTBOUND, 0.0, flyby_s),
        (flyby_s, _transfer(entry, "sun_lvlh", insertion_s, path.braking)),
        *spread(_INBOUND, flyby_s, insertion_s),
        (insertion_s, _transfer(first, "sun_lvlh", first_s, insertion)),
        *approach,
        (end_s, {"do": "match_velocity"}),
    ]
    start = path.parked - earth_shift(system)
    parked = {"position_m": rounded(start.position, 5), "velocity_m_s": rounded(start.velocity, 8)}
    chaser = {"earth_moon": parked, "position_m": None, "velocity_m_s": None}
    figures = _figures(scenario, path) | {"insertion_dv_m_s": norm(insertion)}
    return Design("translunar", figures, {"chaser": chaser, "step": _with_durations(scenario, burns)})


def _figures(scenario: Scenario, path: Flyby) -> Values:
    normal = cross(*rotating_to_gcrf(scenario.flight.forces.earth_moon, 0.0, path.parked))
    return {
        "parking_inclination_deg": math.degrees(angle_between(normal, Z_AXIS)),
        "injection_dv_m_s": norm(path.injection),
        "flyby_dv_m_s": norm(path.braking),
    }
