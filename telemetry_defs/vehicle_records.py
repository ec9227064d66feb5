"""The nozzles and the docking ports, as the flight software and the simulator are both told of them."""

from typing import Annotated

import numpy as np

from telemetry_defs.records import Array3, Array4, Floats, Record

MAX_NOZZLES = 32

ForEachNozzle = Annotated[Floats, np.dtype((np.float64, MAX_NOZZLES))]
VectorForEachNozzle = Annotated[Floats, np.dtype((np.float64, (MAX_NOZZLES, 3)))]


class Nozzles(Record):
    """In body axes, from the centre of mass. Errors are one standard deviation."""

    count: int  # 0 where thrust is an impulse in any direction
    mass: float  # of the chaser at the start
    propellant: float  # kg; 0 is no limit
    position: VectorForEachNozzle
    direction: VectorForEachNozzle  # of the force
    thrust: ForEachNozzle
    exhaust_speed: ForEachNozzle
    min_on: ForEachNozzle
    proportional_noise: ForEachNozzle  # a fraction of the thrust, drawn in each cycle
    scale_error: ForEachNozzle  # this and the next are drawn once for a flight
    misalignment: ForEachNozzle


class Port(Record):
    """In body axes. Two ports are mated when their frames coincide."""

    position: Array3
    frame: Array4  # turns vectors from it into the body. Its x axis points out of the target, and into the chaser


class Ports(Record):
    on: bool  # the target has one
    target: Port
    chaser: Port
    # The space that is clear in front of the target's port is a cone, cut off at the port.
    throat: float  # its radius there
    spread: float  # the tangent of its half angle
    body_range: float  # at which the vehicles touch anywhere else
    chaser_radius: float
