"""Flies a campaign of `iss-approach` for each kind of fault, and prints what became of it, as a Markdown table."""

from collections import Counter

from command_line import ask

RUNS = 200  # for each start
STARTS_S = (1000, 1800, 2500)  # on the glideslope, before its last pulses, and on the flyaround
FAULTS = {
    "Lidar out for 100 s": 'kind="sensor_outage", sensor="lidar", duration_s=100',
    "Lidar out for good": 'kind="sensor_outage", sensor="lidar"',
    "Lidar range 20 m long": 'kind="sensor_bias", sensor="lidar", range_m=20',
    "Gyro bias of 2 mrad/s": 'kind="sensor_bias", sensor="gyro", rate_rad_s=[0, 0, 0.002]',
    "Lidar frozen": 'kind="sensor_freeze", sensor="lidar"',
    "A tenth of the ranges 30 m off": 'kind="sensor_outliers", sensor="lidar", range_m=30',
    "Thrust lost for 130 s": 'kind="thrust_lost", duration_s=130',
    "Thrust lost for good": 'kind="thrust_lost"',
    "10 mm/s² toward the target for 20 s": 'kind="thrust_stuck", acceleration_m_s2=[0.01, 0, 0], duration_s=20',
    "2 mm/s² toward the target for good": 'kind="thrust_stuck", acceleration_m_s2=[0.002, 0, 0]',
    "Link delay of 1 to 3 s": 'kind="link_delay", delay_s=1, jitter_s=2',
    "A tenth of the packets lost": 'kind="link_loss", probability=0.1',
    "Link cut for 200 s": 'kind="link_loss", duration_s=200',
}


def campaign(*arguments):
    return ask("montecarlo", *arguments, "--runs", RUNS)


def row(title, results):
    ended, alarms = Counter(), Counter()
    for result in results:
        ended.update({outcome: len(runs) for outcome, runs in result["unfinished_runs"].items()})
        alarms.update({monitor: len(runs) for monitor, runs in result["alarms"].items()})
    drifts = [result["drift_range_m"] for result in results if result["drift_range_m"] is not None]
    cells = [
        title,
        sum(result["runs"] for result in results),
        ended["aborted"],
        sum(len(result["keep_out_violations"]) for result in results),
        ended["collision"],
        f"{min(result['min_range_m']['least'] for result in results):.0f}",
        f"{min(drifts):.0f}" if drifts else "",
        f"`{alarms.most_common(1)[0][0]}`" if alarms else "",
    ]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    titles = [
        "fault",
        "runs",
        "aborted",
        "in the zone",
        "collided",
        "least range, m",
        "in the drift after, m",
        "usual monitor",
    ]
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    for title, fault in FAULTS.items():
        faults = (f"fault=[{{{fault}, start_s={start}}}]" for start in STARTS_S)
        row(title, [campaign("iss-approach", "--set", "fsw.rate_hz=1", "--set", each) for each in faults])
    row("`dart`", [campaign("dart")])
    row("`dart`, protection off", [campaign("dart", "--set", "protection.enabled=false")])


if __name__ == "__main__":
    main()
