"""The docking ports of a scenario, and the record that they become."""

import math
from typing import Annotated, Any

from pydantic import Field

from fsw.astro.rotations import compose, turn, turn_onto
from fsw.astro.vectors import X_AXIS, Z_AXIS, Vec3
from ground.files.tables import Section
from ground.scenario.nozzles import Direction, Place


class Port(Section):
    """The chaser's docking port. It needs a `[target.port]`. Without this table, the chaser's port is at its centre
    of mass and faces along its x axis."""

    position_m: Place = [0.0, 0.0, 0.0]
    """Where the port is, in body axes from the centre of mass."""
    axis: Direction = [1.0, 0.0, 0.0]
    """The port's outward direction, in body axes."""
    roll_deg: Annotated[float, Field(ge=-360, le=360)] = 0.0
    """The turn of the port's frame about that axis."""

    def record(self, is_chasers: bool) -> dict[str, Any]:
        """The shortest turn takes the body's x axis to the port's. The chaser's frame is turned about to face in."""
        frame = turn(turn_onto(X_AXIS, Vec3(*self.axis)) if self.axis[0] > -1.0 else Z_AXIS * math.pi)
        frame = compose(frame, turn(X_AXIS * math.radians(self.roll_deg)))
        frame = compose(frame, turn(Z_AXIS * math.pi)) if is_chasers else frame
        return {"position": self.position_m, "frame": [frame.scalar, *frame.vector]}


class TargetPort(Port):
    """The target's docking port. A scenario with a port needs a gyro. [Docking](docking.md) shows how to fly to it.

    The port's frame is the body's frame, turned the shortest way until x lies along `axis`, and then turned about x by
    `roll_deg`. Mated ports have their z axes together. The vehicles are spheres, except that a cone in front of this
    port is clear.
    """

    clear_radius_m: Annotated[float, Field(ge=1e-3, le=1e3)] = 1.0
    """The radius of the clear cone at the port."""
    clear_angle_deg: Annotated[float, Field(ge=1, le=80)] = 30.0
    """The half angle of the clear cone."""
