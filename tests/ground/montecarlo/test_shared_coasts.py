"""The runs of a campaign share the target's orbit, and that must change no bit of any run."""

from functools import partial

import pytest

from ground.flights.flyer import Flyer, finish
from ground.flights.jobs import job_for
from ground.scenario.load import scenario_from_text
from ground.verification.verify import verify
from telemetry_defs.records import as_dict
from tests.command_line import SHORT_FLIGHT

LATE = "[[fault]]\nkind = 'link_delay'\nstart_s = 20\nduration_s = 280\ndelay_s = 1\njitter_s = 2\n"


def job_of(text):
    verdict = verify(scenario := scenario_from_text(text), linear=True)
    return job_for(scenario, verdict.plan, verdict.analysis, 0)


def flown(flyer):
    return [flyer.start(number) or as_dict(finish(flyer)) for number in range(3)]


@pytest.mark.parametrize("faults", ["", LATE], ids=["sound", "late packets"])
@pytest.mark.parametrize("cycles", [100, 1000], ids=["part", "all"])
def test_runs_that_share_their_coasts_end_as_those_that_do_not(faults, cycles):
    job = job_of("fsw.model = 'ltv'" + SHORT_FLIGHT + faults)
    alone = flown(Flyer(job))
    assert flown(Flyer(job, cycles)) == alone
    assert alone[0]["final_position"] != alone[1]["final_position"]


@pytest.mark.long
def test_the_released_loop_flies_the_same_runs(monkeypatch):
    from ground.montecarlo.flights import fly_cycles

    alone = flown(Flyer(job := job_of(SHORT_FLIGHT)))
    monkeypatch.setattr("ground.flights.flyer.bind", lambda loop, *arguments: partial(fly_cycles, *arguments[:-1]))
    assert flown(Flyer(job)) == alone
