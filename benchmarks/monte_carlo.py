"""Times a campaign's closed-loop cycle beside Basilisk's on one core, and then the campaign on two."""

import contextlib
import statistics

from basilisk_loop import microseconds_per_step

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
    print("microseconds for each cycle\nBasilisk  one core  two cores  times Basilisk's rate  two cores over one")
    rounds = []
    for _ in range(ROUNDS):
        peer, one, two = microseconds_per_step(50_000), campaign_microseconds(1), campaign_microseconds(2)
        rounds.append((peer, one, two, peer / one, one / two))
        print("{:8.1f}{:10.2f}{:11.2f}{:23.1f}{:20.2f}".format(*rounds[-1]))
    print("{:8.1f}{:10.2f}{:11.2f}{:23.1f}{:20.2f}  median".format(*map(statistics.median, zip(*rounds, strict=True))))
    print("The aims are at least 5 times Basilisk's rate, better 10, and 1.8 for two cores.")


if __name__ == "__main__":
    main()
