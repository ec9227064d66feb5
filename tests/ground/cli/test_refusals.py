"""What the ground has not verified does not fly."""

import pytest

from tests.command_line import finish

CHANGES = {
    "table_edited": ("plan.toml", "duration_s = 300", "duration_s = 301"),
    "record_edited": ("plan.toml", "position_sigma_m = [1.0", "position_sigma_m = [9.0"),
    "other_parameters": ("short.toml", "range_noise_m = 0.1", "range_noise_m = 0.2"),
    "not_verified": ("plan.toml", "verified = true", "verified = false"),
}


@pytest.fixture
def verified(operator):
    assert operator.ask("verify", "short.toml", "-o", "plan.toml")["verified"]
    return operator


@pytest.mark.long
def test_a_verified_plan_flies_as_the_scenario_does(verified):
    flown = [verified.ask("run", "short.toml", *plan) for plan in ((), ("--plan", "plan.toml"))]
    assert flown[0]["final_position_m"] == flown[1]["final_position_m"]


def test_a_plan_that_fails_its_requirements_is_neither_written_nor_flown(operator):
    operator.edit("short.toml", "keep_out_radius_m = 20", "keep_out_radius_m = 150")
    verdict = operator.ask("verify", "short.toml", "-o", "plan.toml", code=1)
    assert "inside the keep-out radius of 150 m" in verdict["failures"][0]
    result = operator.ask("run", "short.toml", code=1)
    assert (result["outcome"], result["cycles"], result["log"]) == ("refused", 0, None)
    assert verdict["failures"][0].partition(". ")[0] in result["failures"][0]
    assert [path.name for path in operator.folder.iterdir()] == ["short.toml"]


@pytest.mark.long
@pytest.mark.parametrize("reason", CHANGES)
def test_run_refuses_a_plan_whose_record_does_not_fit(verified, reason):
    verified.edit(*CHANGES[reason])
    result = verified.ask("run", "short.toml", "--plan", "plan.toml", code=1)
    assert (result["outcome"], result["cycles"]) == ("refused", 0)
    assert reason in result["failures"][0]


@pytest.mark.long
@pytest.mark.parametrize("reason", CHANGES)
def test_the_flight_software_refuses_it_too_and_time_waits_for_a_good_one(verified, reason):
    verified.edit(*CHANGES[reason])
    flight, simulator = verified.start("fsw", "short.toml", "--no-record"), verified.start("sim", "short.toml")
    result = verified.run("upload", "plan.toml")
    assert result.returncode == 1
    assert reason in result.stderr
    verified.ask("verify", "short.toml", "-o", "good.toml")
    assert verified.run("upload", "good.toml").returncode == 0  # it would be refused at any time but 0
    assert all("COMPLETED after 401 cycles" in finish(part).stderr for part in (flight, simulator))
