"""What users stored with an earlier release still opens. The files here are never rewritten."""

from pathlib import Path

import pytest

from fsw.checkpoint import read_checkpoint
from fsw.computer import FlightComputer
from fsw.cycle import FLYING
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
