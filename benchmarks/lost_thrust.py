"""Loses the thrust for good after each burn of `iss-spiral` in turn, up to the deliberate entry."""

from command_line import ask

from proxops import load_scenario, verify

RUNS = 200


def main():
    scenario = load_scenario("iss-spiral")
    verdict = verify(scenario)
    burns = verdict.analysis.burns
    entering_s = verdict.steps[scenario.file.requirements.zone[0].last_step - 1].end_time_s
    print("lost after, s  runs  aborted  in the ellipsoid  least range, m")
    for time_s in burns["time"][burns["reached"] & (burns["time"] < entering_s)]:
        fault = f'fault=[{{kind="thrust_lost", start_s={time_s + 1}}}]'
        result = ask("montecarlo", "iss-spiral", "--runs", RUNS, "--set", fault)
        aborted, entered = result["unfinished_runs"]["aborted"], result["zone_violations"]["approach ellipsoid"]
        least_m = min(result["min_range_m"]["least"], result["drift_range_m"])
        print(f"{time_s:13.0f}{RUNS:6}{len(aborted):9}{len(entered):18}{least_m:16.0f}", flush=True)


if __name__ == "__main__":
    main()
