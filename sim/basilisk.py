"""Basilisk's dynamics as the truth, under our own sensors and actuators.

Basilisk integrates both vehicles: zonal gravity, drag, gravity-gradient torque and rigid-body motion. Burns and random
accelerations are added to its states between cycles. Its atmosphere is one exponential, and does not turn.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from Basilisk.simulation import (
    GravityGradientEffector,
    dragDynamicEffector,
    exponentialAtmosphere,
    extForceTorque,
    gravityEffector,
    spacecraft,
)
from Basilisk.utilities import SimulationBaseClass

from fsw.astro.earth import J2, J3, J4, MU, RADIUS
from fsw.astro.vectors import Motion, motion
from fsw.kernels.kernel import bind
from sim.dynamics.atmosphere import fit_at_perigee
from sim.dynamics.rotation import Body
from sim.dynamics.translation import LONGEST_STEP_S
from sim.faults import Outages
from sim.parameters import TruthParameters, Vehicle
from sim.step import TruthState, actuate, observe, relate
from telemetry_defs.dictionary import ActuatorPacket, SensorPacket, TruthPacket
from telemetry_defs.records import Floats

_FIT_SPAN_M = 20e3
_THINNEST_AIR = 1e-30  # kg/m^3


def earth(zonal_degree: int) -> Any:
    """Built by hand, since Basilisk's own helpers contact the internet when they are imported."""
    body = gravityEffector.GravBodyData()
    body.planetName, body.mu, body.radEquator, body.isCentralBody = "earth", MU, RADIUS, True
    if zonal_degree >= 2:
        field, zonals = gravityEffector.SphericalHarmonicsGravityModel(), (-1.0, 0.0, J2, J3, J4)[: zonal_degree + 1]
        field.muBody, field.radEquator, field.maxDeg = MU, RADIUS, zonal_degree
        field.cBar = [[-zonal / math.sqrt(2 * n + 1)] + [0.0] * n for n, zonal in enumerate(zonals)]
        field.sBar = [[0.0] * (n + 1) for n in range(len(zonals))]
        body.gravityModel = field
    return body


def _atmosphere(target: Motion) -> Any:
    """Fitted at perigee. Basilisk has no air below its base, so that is put at the ground."""
    air = exponentialAtmosphere.ExponentialAtmosphere()
    air.planetRadius, air.baseDensity, air.scaleHeight = RADIUS, 0.0, 1.0
    radius, density, scale_height = fit_at_perigee(target, _FIT_SPAN_M)
    if density > _THINNEST_AIR:
        air.scaleHeight, air.baseDensity = scale_height, density * math.exp((radius - RADIUS) / scale_height)
    return air


class _Craft:
    """One vehicle in Basilisk, and the parts of our state that it is read from and written to."""

    def __init__(self, vehicle: Vehicle, body: Body, orbit: Floats, planet: Any, air: Any, has_gradient: bool) -> None:
        self._orbit, self._attitude, self._rate, self._torque = orbit, body.attitude, body.rate, body.torque
        self._craft, self._torquer = spacecraft.Spacecraft(), extForceTorque.ExtForceTorque()
        hub, (scalar, *vector) = self._craft.hub, self._attitude * math.copysign(1.0, self._attitude[0])
        hub.mHub, hub.IHubPntBc_B = vehicle.mass, np.diag(vehicle.inertia).tolist()
        hub.r_CN_NInit, hub.v_CN_NInit = orbit[:3].tolist(), orbit[3:].tolist()
        hub.sigma_BNInit, hub.omega_BN_BInit = np.divide(vector, 1.0 + scalar).tolist(), self._rate.tolist()
        self._craft.gravField.setGravBodies(spacecraft.GravBodyVector([planet]))
        effectors = [self._torquer]
        if has_gradient:
            effectors.append(gradient := GravityGradientEffector.GravityGradientEffector())
            gradient.addPlanetName(planet.planetName)
        if air is not None:
            effectors.append(drag := dragDynamicEffector.DragDynamicEffector())
            drag.coreParams.dragCoeff, drag.coreParams.projectedArea = 1.0, vehicle.ballistic * vehicle.mass
            air.addSpacecraftToModel(self._craft.scStateOutMsg)
            drag.atmoDensInMsg.subscribeTo(air.envOutMsgs[-1])
        for effector in effectors:
            self._craft.addDynamicEffector(effector)
        self.models = [*effectors, self._craft]

    def set_inertia(self, inertia: Floats) -> None:
        self._craft.hub.IHubPntBc_B = (0.5 * (inertia + inertia.T)).tolist()

    def link(self) -> None:
        """Call it once the simulation is initialised."""
        hub = self._craft.hub
        names = (hub.nameOfHubPosition, hub.nameOfHubVelocity, hub.nameOfHubSigma, hub.nameOfHubOmega)
        self._states = [self._craft.dynManager.getStateObject(name) for name in names]

    def write(self) -> None:
        self._states[0].setState(self._orbit[:3, None].tolist())
        self._states[1].setState(self._orbit[3:, None].tolist())
        self._torquer.extTorquePntB_B = self._torque[:, None].tolist()

    def read(self) -> None:
        position, velocity, sigma, rate = ([value for (value,) in state.getState()] for state in self._states)
        square = sum(value * value for value in sigma)  # modified Rodrigues parameters
        self._orbit[:], self._rate[:] = position + velocity, rate
        self._attitude[:] = [(1.0 - square) / (1.0 + square), *(2.0 * value / (1.0 + square) for value in sigma)]


def basilisk_step(
    state: TruthState,
    world: TruthParameters,
    outages: Outages,
    actuators: ActuatorPacket,
    report: TruthPacket,
    sensors: SensorPacket,
) -> Callable[[], None]:
    """What takes the place of `step_truth` on these arguments, once `start_truth` has run."""
    environment, planet = world.environment, earth(int(world.environment.zonal_degree))
    air = _atmosphere(motion(state.target_gcrf)) if environment.drag else None
    crafts = [
        _Craft(vehicle, body, orbit, planet, air, bool(environment.gravity_gradient))
        for vehicle, body, orbit in (
            (world.target, state.target, state.target_gcrf),
            (world.chaser, state.chaser, state.chaser_gcrf),
        )
    ]
    if world.target_rotation.on:
        crafts[0].set_inertia(state.target_draws.inertia)
    cycle_ns = 1e9 / float(world.rate_hz)
    parts = math.ceil(cycle_ns * 1e-9 / LONGEST_STEP_S)
    step_ns, steps = round(cycle_ns / parts), itertools.count(parts, parts)
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("truth").addTask(simulation.CreateNewTask("dynamics", step_ns))
    for model in (*([air] if air else []), *crafts[0].models, *crafts[1].models):
        simulation.AddModelToTask("dynamics", model)
    simulation.InitializeSimulation()
    simulation.TotalSim.SingleStepProcesses()  # its first step is at time 0
    for craft in crafts:
        craft.link()
    before = bind(actuate, state, world, outages, actuators, report)
    after = bind(relate, state), bind(observe, state, world, outages, sensors)

    def step(owned: Any = (planet, air)) -> None:  # Basilisk holds no reference to these
        before()
        for craft in crafts:
            craft.write()
        simulation.TotalSim.StepUntilStop(next(steps) * step_ns, -1)
        for craft in crafts:
            craft.read()
        for call in after:
            call()

    return step
