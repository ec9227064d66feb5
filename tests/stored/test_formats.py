"""What users stored with an earlier release still opens. The files here are never rewritten."""

from ast import literal_eval
from pathlib import Path

import numpy as np
import pytest

from fsw.checkpoint import read_checkpoint
from fsw.computer import FlightComputer
from fsw.cycle import FLYING
from fsw.parameters import parameters_hash
from fsw.sequencer.validation import check_verification
from ground.scenario.load import load_scenario
from ground.scenario.plan import read_plan
from ground.telemetry.replay import replay
from telemetry_defs.codec import decode
from telemetry_defs.log import LogReader

FOLDERS = sorted(Path(__file__).parent.glob("format-*"))
each_format = pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: path.name)


@each_format
def test_a_stored_plan_is_still_accepted_with_its_scenario(folder):
    scenario, plan = load_scenario(folder / "scenario.toml"), read_plan(folder / "plan.toml")
    check_verification(plan.rows, plan.verification, scenario.flight)
    assert plan.rows == scenario.plan.rows


@each_format
def test_a_stored_log_opens_whole_and_replays_to_its_end(folder):
    """Whether it replays to the last bit depends on the machine's maths library."""
    messages = [decode(data) for _, data in LogReader(folder / "flight.mcap")]
    assert [values["cycle"] for name, values in messages if name == "truth"] == [*range(16)]
    result = replay(LogReader(folder / "flight.mcap"))
    assert (result.cycles, result.truncated) == (16, False)


@pytest.mark.parametrize("folder", FOLDERS[1:], ids=lambda path: path.name)
def test_a_stored_checkpoint_is_recovered_and_flies_on(folder):
    """Format 1 had none."""
    computer = FlightComputer(load_scenario(folder / "scenario.toml").flight)
    computer.restore(read_checkpoint(folder / "flight.checkpoint"))
    computer.tick(12, [], True)
    assert (computer.cycles, computer.mode) == (13, FLYING)


BIASED = Path(__file__).parent / "biased-format-3"


def test_a_checkpoint_whose_filter_has_since_changed_flies_on_with_the_filter_that_it_had():
    scenario, snapshot = load_scenario(BIASED / "scenario.toml"), read_checkpoint(BIASED / "flight.checkpoint")
    computer = FlightComputer(scenario.flight)
    computer.restore(snapshot)
    restored = decode(computer.snapshot())[1]
    kept = np.r_[0:12, 15:18]  # it had three states for a star tracker that is not there
    stored = np.array(snapshot["state"]["estimate"]["covariance"])
    assert restored["state"]["estimate"]["covariance"] == stored[np.ix_(kept, kept)].tolist()
    assert restored["parameters_hash"] == snapshot["parameters_hash"] != parameters_hash(scenario.flight)
    computer.tick(12, [], True)
    assert (computer.cycles, computer.mode) == (13, FLYING)


def test_such_a_log_replays_with_that_filter():
    """To rounding, which depends on the machine's maths library."""
    logged = [decode(data)[1] for name, data in LogReader(BIASED / "flight.mcap") if name == "navigation"]
    result = replay(LogReader(BIASED / "flight.mcap"))
    assert result.cycles == len(logged) == 16
    if difference := result.first_difference:
        assert literal_eval(difference.replayed) == pytest.approx(literal_eval(difference.logged), rel=1e-9, abs=1e-12)


def test_run_verifies_such_a_plan_again_and_says_so(operator):
    flown = operator.ask("run", BIASED / "scenario.toml", "--plan", BIASED / "plan.toml")
    assert flown["outcome"] == "completed"
    assert "verified by an earlier release" in flown["warnings"][0]


def test_upload_verifies_such_a_plan_again_and_says_so(operator):
    operator.start("fsw", BIASED / "scenario.toml", "--no-record")
    result = operator.run("upload", BIASED / "plan.toml")
    assert result.returncode == 0, result.stderr
    assert "so it is verified again" in result.stderr
    assert "activated" in result.stdout


def test_such_a_plan_is_still_refused_with_another_scenario(operator):
    other = ("--set", "sensors.lidar.range_bias_m=0.06")
    flown = operator.ask("run", BIASED / "scenario.toml", "--plan", BIASED / "plan.toml", *other, code=1)
    assert "verified for other parameters" in flown["failures"][0]
