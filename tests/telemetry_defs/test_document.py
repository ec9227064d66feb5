"""The pages from which others write simulators."""

import json
import re
import sys
from pathlib import Path

import pytest

from telemetry_defs.document import document
from tests.command_line import finish, free_ports

DOCS = Path(__file__).parents[2] / "docs"


def test_the_page_is_that_of_the_present_dictionary():
    assert (DOCS / "dictionary.md").read_text(encoding="utf-8") == document()


@pytest.mark.long
def test_the_simulator_in_the_manual_flies_a_plan_with_no_code_of_ours(operator):
    (script,) = re.findall(r"```python\n(.*?)```", (DOCS / "simulators.md").read_text(encoding="utf-8"), re.DOTALL)
    (dictionary_hash,) = re.findall(r"`(\w{64})`", (DOCS / "dictionary.md").read_text(encoding="utf-8"))
    sensor, port = ("--set", "sensors={ position = { period_s = 1, noise_m = 0.1 } }"), free_ports()
    operator.ask("verify", "short.toml", *sensor, "-o", "plan.toml")
    flight = operator.start("fsw", "short.toml", *sensor, "--port", port)
    recorder = operator.start("record", "--log", "a.mcap", "--port", port)
    start = "[0.5, -201, 0, 0, 0, 0]"
    simulator = operator.start(port, dictionary_hash, 0.001, start, program=(sys.executable, "-c", script))
    assert operator.run("upload", "plan.toml", "--port", port).returncode == 0
    assert json.loads(finish(simulator).stdout) == pytest.approx([0, -100, 0], abs=0.1)
    assert [finish(part).returncode for part in (flight, recorder)] == [0, 0]
    assert operator.ask("replay", "a.mcap")["identical"]
    assert operator.run("report", "a.mcap").returncode == 0
    assert "the log holds no truth" in (operator.folder / "a.html").read_text(encoding="utf-8")
