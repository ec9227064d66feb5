"""plan and sweep, as a user runs them."""

import csv
import itertools
import json
import signal

import pytest

from tests.command_line import finish

COMMANDED = ("--set", "thrusters.proportional_to=commanded")


def rows_of(operator, name):
    with (operator.folder / name).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.long
def test_a_confirmed_plan_is_written_and_flies(operator):
    found = operator.ask("plan", "resize-safe", *COMMANDED, "-o", "plan.toml", "--confirm", 200, "--effort", 0.3)
    assert found["verified"]
    assert found["dv_3sigma_m_s"] < 0.870 / 2
    assert found["montecarlo"]["agrees"]
    assert operator.ask("run", "resize-safe", *COMMANDED, "--plan", "plan.toml")["outcome"] == "completed"


@pytest.mark.long
def test_a_plan_that_its_campaign_contradicts_is_not_written(operator):
    found = operator.ask("plan", "coelliptic", "-o", "plan.toml", "--confirm", 300, "--effort", 0.3, code=1)
    assert all(failure.startswith("in flight: ") for failure in found["failures"])
    assert not (operator.folder / "plan.toml").exists()


@pytest.mark.long
def test_where_nothing_is_feasible_it_says_what_binds_and_writes_nothing(operator):
    limit = ("--set", "requirements.final_dispersion_3sigma_m=0.01")
    found = operator.ask("plan", "resize-lidar", *limit, "-o", "plan.toml", code=1)
    failure, _ = found["failures"]
    assert (
        failure == f"final dispersion is {found['final_dispersion_3sigma_m']:.5g} m (3 sigma), over the limit of 0.01 m"
    )
    assert not (operator.folder / "plan.toml").exists()
    assert found["search"]["obstacles"] == ["requirements.final_dispersion_3sigma_m"]
    (setting,) = found["remedy"]
    assert operator.ask("plan", "resize-lidar", "--set", setting)["verified"]
    key, value = setting.split("=")
    operator.ask("plan", "resize-lidar", "--set", f"{key}={0.9 * float(value)}", code=1)


@pytest.mark.long
def test_a_tuned_plan_names_what_it_changed_in_the_scenario_and_flies_with_that(operator):
    free = 'goal.free={ "step.1.duration_s" = [200, 500], "sensors.lidar.period_s" = [1, 20] }'
    found = operator.ask("plan", "short.toml", "--set", free, "-o", "plan.toml", "--effort", 0.4)
    values, (setting,) = found["search"]["values"], found["search"]["settings"]
    assert values["step.1.duration_s"] == found["plan"][0]["duration_s"] == 500  # so short a hop costs 1 / time
    assert setting == f"sensors.lidar.period_s={values['sensors.lidar.period_s']}"
    assert setting in (operator.folder / "plan.toml").read_text()
    assert operator.ask("run", "short.toml", "--set", setting, "--plan", "plan.toml")["outcome"] == "completed"


@pytest.mark.long
@pytest.mark.parametrize(
    ("against", "figure"), [("time=2000,4000,12566", "duration_s"), ("dispersion", "final_dispersion_3sigma_m")]
)
def test_each_point_of_a_front_is_a_plan_that_verifies_and_none_beats_another(operator, against, figure):
    found = operator.ask("sweep", "resize-lidar", "--front", against, "-o", "front.csv", "--effort", 0.5)
    points, key = found["front"], found["key"]
    assert len(points) == len(rows_of(operator, "front.csv")) >= 3
    for near, far in itertools.pairwise(points):
        assert near[figure] < far[figure] and near["dv_3sigma_m_s"] > far["dv_3sigma_m_s"]
    assert all(point[figure] <= point[key] for point in points)
    alone = operator.ask("verify", "resize-lidar", "--set", f"{key}={points[0][key]}", "--plan", points[0]["plan"])
    assert alone["dv_3sigma_m_s"] == pytest.approx(points[0]["dv_3sigma_m_s"])
    assert operator.run("report", "front.csv", "-o", "again.html").returncode == 0
    assert "The front" in (operator.folder / "again.html").read_text(encoding="utf-8")


def test_ctrl_c_keeps_the_best_plan_so_far(operator):
    search = operator.start("plan", "resize-camera", "-o", "plan.toml", "--effort", 1000, "--json")
    next(line for line in search.stderr if "it meets the limits" in line)
    search.send_signal(signal.SIGINT)
    result = finish(search)
    assert (result.returncode, json.loads(result.stdout)["interrupted"]) == (0, True)
    assert operator.ask("verify", "resize-camera", "--plan", "plan.toml")["verified"]


@pytest.mark.long
def test_the_map_finds_stastnys_four_minima(operator):
    found = operator.ask("sweep", "resize-lidar", "-o", "map.csv")
    table_5_2 = [(0.01893, 0.67335), (0.30727, 0.67126), (0.51929, 0.67390), (0.80665, 0.67474)]
    for minimum, orbits in zip(found["nominal_minima"], table_5_2, strict=False):
        assert minimum["dv_nominal_m_s"] == pytest.approx(0.21502, abs=2e-5)
        assert (minimum["coast_s"] / 6283.2, minimum["transfer_s"] / 6283.2) == pytest.approx(orbits, abs=0.005)
    assert len(found["nominal_minima"]) >= 4
    assert len(rows_of(operator, "map.csv")) == found["points"] == 418 * 419 // 2
    assert "<script src" not in (operator.folder / "map.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_the_map_finds_the_hops_of_one_and_two_orbits(operator):
    minima = operator.ask("sweep", "vbar-hop", "-o", "map.csv")["nominal_minima"]
    assert [minimum["dv_nominal_m_s"] for minimum in minima[:2]] == pytest.approx([0.0053, 0.0106], abs=5e-5)


@pytest.mark.long
def test_a_trade_gives_what_verify_gives_at_each_point_and_notes_the_bad_ones(operator):
    keys = ("--vary", "thrusters.proportional_noise=0.01:0.03:3", "--vary", "step.1.pulses=2,0")
    assert operator.ask("sweep", "short.toml", *keys, "-o", "trade.csv")["meeting_requirements"] == 3
    rows = rows_of(operator, "trade.csv")
    alone = operator.ask(
        "verify", "short.toml", "--set", "thrusters.proportional_noise=0.02", "--set", "step.1.pulses=2"
    )
    assert float(rows[2]["dv_3sigma_m_s"]) == pytest.approx(alone["dv_3sigma_m_s"], rel=1e-8)
    assert (rows[3]["dv_3sigma_m_s"], rows[3]["failures"][:9]) == ("", "bad input")


@pytest.mark.long
def test_replanning_costs_more_as_the_limit_tightens(operator):
    vary = ("--vary", "requirements.final_dispersion_3sigma_m=100,10")
    operator.ask("sweep", "resize-lidar", *vary, "--replan", "-o", "trade.csv")
    loose, tight = rows_of(operator, "trade.csv")
    assert loose["verified"] == tight["verified"] == "1"
    assert float(loose["dv_3sigma_m_s"]) < float(tight["dv_3sigma_m_s"])


@pytest.mark.parametrize("kind", [("--step", 200), ("--vary", "thrusters.proportional_noise=0.01,0.02")])
@pytest.mark.long
def test_a_cluster_gives_the_same_table(operator, cluster, kind):
    operator.ask("sweep", "resize-lidar", *kind, "-o", "here.csv")
    operator.ask("sweep", "resize-lidar", *kind, "-o", "there.csv", "--scheduler", cluster[0])
    assert rows_of(operator, "here.csv") == rows_of(operator, "there.csv")


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--vary", "fsw.rate=1,2", "-o", "a.csv"), "Did you mean 'rate_hz'"),
        (("--vary", "fsw.rate_hz=1:2", "-o", "a.csv"), "give KEY=FIRST:LAST:COUNT"),
        (("--front", "mass", "-o", "a.csv"), "give time or dispersion"),
        (("--front", "time=0,100", "-o", "a.csv"), "all above zero"),
        (("--front", "time", "--step", 60, "-o", "a.csv"), "leave out --vary, --step"),
        (("--step", 0.01, "-o", "a.csv"), "points: choose one"),
        (("--vary", "fsw.rate_hz=1", "--vary", "fsw.rate_hz=2", "-o", "a.csv"), "given twice"),
        (("-o", "mine.csv"), "mine.html: it exists and is not a report"),
        (("-o", "short.toml"), "ends in .csv"),
    ],
)
def test_a_bad_sweep_names_its_cause(operator, arguments, cause):
    operator.write("mine.html", "<p>notes</p>")
    result = operator.run("sweep", "resize-lidar", *arguments)
    assert result.returncode == 2
    assert cause in result.stderr
