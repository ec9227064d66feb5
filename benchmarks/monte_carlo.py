"""Times a campaign's cycle on one core and on two. waits.py has it beside Basilisk's."""

import contextlib
import statistics

from ground.compute.workers import Cores
from ground.montecarlo.campaign import Campaign
from ground.scenario.load import load_scenario
from ground.verification.verify import verify

ROUNDS = 5
RUNS_FOR_EACH_CORE = 120


def main():
    # At 1 Hz the lidar and the star tracker both have a reading in every cycle.
    scenario = load_scenario("iss-approach", ["fsw.rate_hz=1"])
    verdict = verify(scenario)

    def campaign_microseconds(cores, runs=RUNS_FOR_EACH_CORE):
        campaign = Campaign(scenario, verdict.plan, verdict.analysis, runs * cores, seed=0)
        with contextlib.closing(Cores(cores)) as workers:
            campaign.fly(workers, lambda: False, lambda done: None)
        return 1e6 / campaign.cycles_per_s

    campaign_microseconds(1, runs=2)  # compiles
    rounds = [(campaign_microseconds(1), campaign_microseconds(2)) for _ in range(ROUNDS)]
    one, two = map(statistics.median, zip(*rounds, strict=True))
    print(f"microseconds for each cycle: {one:.2f} on one core, {two:.2f} on two")
    print(f"two cores over one: {statistics.median(one / two for one, two in rounds):.2f}; the aim is 1.8")


if __name__ == "__main__":
    main()
