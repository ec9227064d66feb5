"""Basilisk's closed loop: two rigid vehicles under J2, with attitude and relative control, and no filter or noise."""

import math
import time

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, hillFrameRelativeControl, hillPoint, mrpFeedback
from Basilisk.simulation import extForceTorque, simpleNav, spacecraft
from Basilisk.utilities import SimulationBaseClass

from fsw.astro.earth import MU
from sim.basilisk import earth

MASS_KG, INERTIA = 1000.0, np.diag([600.0, 800.0, 1000.0])
ORBIT_RADIUS_M, HOLD_POINT_M = 6795e3, [0.0, -100.0, 0.0]


def vehicle(body, behind_m):
    angle, speed = -behind_m / ORBIT_RADIUS_M, math.sqrt(MU / ORBIT_RADIUS_M)
    node, ahead = np.array([1.0, 0.0, 0.0]), np.array([0.0, math.cos(0.9), math.sin(0.9)])
    craft, navigation = spacecraft.Spacecraft(), simpleNav.SimpleNav()
    craft.hub.mHub, craft.hub.IHubPntBc_B = MASS_KG, INERTIA.tolist()
    craft.hub.r_CN_NInit = ORBIT_RADIUS_M * (node * math.cos(angle) + ahead * math.sin(angle))
    craft.hub.v_CN_NInit = speed * (ahead * math.cos(angle) - node * math.sin(angle))
    craft.gravField.setGravBodies(spacecraft.GravBodyVector([body]))
    navigation.scStateInMsg.subscribeTo(craft.scStateOutMsg)
    return craft, navigation


def microseconds_per_step(steps):
    """At 1 Hz, with the whole loop inside Basilisk's own scheduler."""
    body = earth(2)
    (target, target_nav), (chaser, chaser_nav) = vehicle(body, 0.0), vehicle(body, 580.0)
    mass = messaging.VehicleConfigMsg().write(
        messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA.ravel().tolist(), massSC=MASS_KG)
    )
    pointing, error, attitude = hillPoint.hillPoint(), attTrackingError.attTrackingError(), mrpFeedback.mrpFeedback()
    pointing.transNavInMsg.subscribeTo(chaser_nav.transOutMsg)
    error.attRefInMsg.subscribeTo(pointing.attRefOutMsg)
    error.attNavInMsg.subscribeTo(chaser_nav.attOutMsg)
    attitude.K, attitude.P, attitude.Ki = 3.5, 37.0, -1.0
    attitude.guidInMsg.subscribeTo(error.attGuidOutMsg)
    attitude.vehConfigInMsg.subscribeTo(mass)

    relative = hillFrameRelativeControl.HillFrameRelativeControl()
    relative.setMu(MU)
    relative.setK((4e-4 * np.eye(3)).ravel().tolist())
    relative.setP((0.028 * np.eye(3)).ravel().tolist())
    relative.setReferencePosition(HOLD_POINT_M)
    relative.chiefTransInMsg.subscribeTo(target_nav.transOutMsg)
    relative.deputyTransInMsg.subscribeTo(chaser_nav.transOutMsg)
    relative.deputyVehicleConfigInMsg.subscribeTo(mass)
    actuators = extForceTorque.ExtForceTorque()
    actuators.cmdTorqueInMsg.subscribeTo(attitude.cmdTorqueOutMsg)
    actuators.cmdForceInertialInMsg.subscribeTo(relative.forceOutMsg)
    chaser.addDynamicEffector(actuators)

    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("process").addTask(simulation.CreateNewTask("task", 10**9))
    for model in (target, chaser, target_nav, chaser_nav, pointing, error, attitude, relative, actuators):
        simulation.AddModelToTask("task", model)
    simulation.InitializeSimulation()
    start = time.perf_counter()
    simulation.TotalSim.StepUntilStop(steps * 10**9, -1)
    elapsed = time.perf_counter() - start

    distance = math.dist(chaser.scStateOutMsg.read().r_BN_N, target.scStateOutMsg.read().r_BN_N)
    if abs(distance - math.hypot(*HOLD_POINT_M)) > 1.0:
        raise RuntimeError(f"Basilisk's loop is not closed: it ends {distance:.1f} m from the target")
    return elapsed / steps * 1e6
