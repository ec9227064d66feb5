"""A whole campaign in this process."""

import contextlib

from ground.compute.workers import Cores
from ground.montecarlo.campaign import Campaign
from ground.montecarlo.result import summarise
from ground.verification.verify import verify


def campaign_of(scenario, runs, seed=0, plan=None):
    verdict = verify(scenario, plan, recalls=True)
    campaign = Campaign(scenario, verdict.plan, verdict.analysis, runs, seed)
    with contextlib.closing(Cores()) as workers:
        campaign.fly(workers, lambda: False, lambda done: None)
    return summarise(scenario, verdict, campaign.flown, seed, campaign.cycles_per_s)
