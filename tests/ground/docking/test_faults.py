from dataclasses import replace

import numpy as np
import pytest

from ground.flights.flyer import Flyer, finish
from ground.flights.jobs import job_for
from ground.flights.tally import ABORTED, COLLISION
from ground.montecarlo.recording import record_flight
from ground.scenario.contact import is_captured
from ground.scenario.requirements import Contact
from tests.ground.docking.scenarios import DOCKING, loaded, verdict_of


def job_with(fault, *settings):
    verdict = verdict_of(DOCKING, *settings)
    job = job_for(loaded(DOCKING, *settings), verdict.plan, verdict.analysis, 0)
    return replace(job, faults=[{"part": "thrusters", "end": np.inf} | fault])


def flown(kind, nozzle, start_s, *settings):
    flyer = Flyer(job_with({"kind": kind, "nozzle": nozzle, "start": start_s}, *settings))
    flyer.start(nozzle)
    return finish(flyer), int(flyer.run.flight.jets.closed)


def ends_well(run):
    has_left = run.outcome == ABORTED and min(run.outside_range, run.drift_range) > 12
    return has_left or (run.touched and is_captured(run.contact, Contact()))


@pytest.mark.parametrize("nozzle", range(1, 17))
def test_with_any_nozzle_dead_the_chaser_docks_or_leaves(nozzle):
    run, closed = flown("nozzle_off", nozzle, 10.0)
    assert ends_well(run) and closed.bit_count() <= 1


@pytest.mark.parametrize("start_s", [30.0, 150.0])
@pytest.mark.parametrize("nozzle", range(1, 17))
def test_any_nozzle_that_sticks_is_found_and_closed(nozzle, start_s):
    run, closed = flown("nozzle_stuck", nozzle, start_s)
    assert closed == 1 << nozzle - 1 and ends_well(run)


def test_without_its_monitor_a_stuck_nozzle_spoils_the_flight():
    runs = [flown("nozzle_stuck", n, 150.0, "protection.enabled=false")[0] for n in (1, 3)]
    assert all(run.outcome == COLLISION or not ends_well(run) for run in runs)


@pytest.mark.long
def test_a_chaser_that_has_lost_an_axis_retreats():
    run, closed = flown("nozzle_stuck", 1, 20.0, "thrusters.layout=box-12")
    assert closed == 1 and run.outcome == ABORTED and not run.touched


def test_a_retreat_backs_out_along_the_corridor_before_its_abort_burn():
    stuck = {"kind": "stuck", "offset": [0.01, 0, 0, 0, 0, 0], "start": 170.0, "end": 176.0}
    truth = record_flight(job_with(stuck), 0).cycles["truth"]
    inside = np.linalg.norm(truth["position_m"], axis=1) < 12
    along, aside = truth["port_position_m"][inside, 0], np.hypot(*truth["port_position_m"][inside, 1:].T)
    assert not truth["contact"].any() and not inside[-1]
    assert np.all(aside < 1 + along * np.tan(np.radians(30))) and aside[-1] < 0.2
