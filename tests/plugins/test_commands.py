"""Plug-ins on the command line, with real processes."""

import csv
import os
import shutil
import sys

import pytest

from fsw.kernels.cache import cache_root
from tests.command_line import finish

EACH = pytest.mark.parametrize("name", ["radar", "lqr"])
EDITS = {"radar": ('"min_range_m", 5.0', '"min_range_m", 6.0'), "lqr": ("3 * n**2", "4 * n**2")}


@pytest.mark.long
@EACH
def test_an_example_verifies_flies_and_replays_only_with_the_source_that_it_had(user, name):
    scenario, plugin = f"{name}-approach", ("--plugin", f"{name}.py")
    assert user.ask("verify", scenario, *plugin, "-o", "plan.toml")["verified"]
    assert user.ask("run", scenario, *plugin, "--plan", "plan.toml", "--log", "f.mcap")["outcome"] == "completed"
    assert user.ask("replay", "f.mcap", *plugin)["identical"]
    for arguments in (("verify", scenario), ("replay", "f.mcap"), ("report", "plan.toml")):
        refused = user.run(*arguments)
        assert (refused.returncode, f"--plugin {name}.py" in refused.stderr) == (2, True), refused.stderr

    user.edit(f"{name}.py", *EDITS[name])
    refusal = user.ask("run", scenario, *plugin, "--plan", "plan.toml", code=1)
    assert (refusal["outcome"], f"{name}.py is not as it was" in refusal["failures"][0]) == ("refused", True)
    assert "as it was then" in user.run("replay", "f.mcap", *plugin).stderr


@pytest.mark.long
def test_no_file_that_names_a_plugin_runs_it(user):
    user.ask("run", "radar-approach", "--plugin", "radar.py", "--log", "f.mcap")
    user.ask("verify", "radar-approach", "--plugin", "radar.py", "-o", "plan.toml")
    user.run("fsw", "radar-approach", "--plugin", "radar.py", "--write-setup", "setup.toml")
    user.write("radar.py", "open('ran', 'w')")
    codes = [
        user.run(*words).returncode
        for words in (("check", "radar-approach"), ("replay", "f.mcap"), ("report", "plan.toml"))
    ]
    codes.append(finish(user.start("setup.toml", program=(sys.executable, "-m", "fsw"))).returncode)
    assert codes == [2, 2, 2, 2]
    assert user.run("report", "f.mcap").returncode == 0
    assert not (user.folder / "ran").exists()


@pytest.mark.long
def test_a_plugins_sensor_is_plotted_and_exported_by_its_own_names_without_the_plugin(user):
    user.ask("run", "radar-approach", "--plugin", "radar.py", "--log", "f.mcap")
    user.run("export", "f.mcap", "-c", "truth.range_m,sensors.radar_range_m", "-o", "f.csv")
    with (user.folder / "f.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["sensors.radar_range_m [m]"]]
    assert len(rows) == 2720 / 2
    assert max(abs(float(row["sensors.radar_range_m [m]"]) - float(row["truth.range_m [m]"])) for row in rows) < 4
    user.run("report", "f.mcap")
    page = (user.folder / "f.html").read_text(encoding="utf-8")
    assert ("Radar residuals" in page, "plugin_1" in page) == (True, False)


@pytest.mark.long
def test_the_parts_run_apart_and_take_commands_that_name_the_sensor(user):
    plugin = ("--plugin", "radar.py")
    user.ask("verify", "radar-approach", *plugin, "-o", "plan.toml")
    parts = [user.start("fsw", "radar-approach", *plugin), user.start("sim", "radar-approach", *plugin, "--until", 20)]
    parts.append(user.start("record", "--log", "f.mcap"))
    assert user.run("upload", "plan.toml").returncode == 0
    for words in (
        ("step",),
        ("inhibit", "radar"),
        ("fault", "sensor_bias", "sensor=radar", "range_m=50", "duration_s=8"),
    ):
        user.ask("command", *words, *plugin)
    assert user.ask("command", "status")["inhibited"] == ["radar"]
    for words in (("step", 20), ("enable", "radar"), ("run",)):
        user.ask("command", *words, *plugin)
    assert [finish(part).returncode for part in parts] == [0, 0, 0]
    assert {"part": "radar"} in [event["values"] for event in user.messages("f.mcap", "event")]
    assert user.ask("replay", "f.mcap", *plugin)["identical"]


@pytest.mark.long
def test_a_cluster_gets_the_plugin_from_the_campaign(user, cluster):
    arguments = ("montecarlo", "lqr-approach", "--plugin", "lqr.py", "--runs", 50)
    here, there = user.ask(*arguments, code=None), user.ask(*arguments, "--scheduler", cluster[0], code=None)
    assert here["steps"] == there["steps"]


@EACH
@pytest.mark.long
def test_an_example_agrees_with_2000_runs(user, name):
    assert user.ask("montecarlo", f"{name}-approach", "--plugin", f"{name}.py", "--runs", 2000)["agrees"]


@pytest.mark.long
def test_an_edit_compiles_nothing_but_the_plugin(user, tmp_path, monkeypatch):
    user.ask("verify", "radar-approach", "--plugin", "radar.py")
    copy = tmp_path / "cache"
    shutil.copytree(cache_root(), copy, copy_function=os.symlink, ignore=shutil.ignore_patterns("*.part"))
    monkeypatch.setenv("PROXOPS_CACHE", str(copy))
    before = set(copy.rglob("*.code"))
    user.edit("radar.py", "Try it", f"{tmp_path.name} {os.getpid()} Try it")
    user.ask("verify", "radar-approach", "--plugin", "radar.py")
    assert [path.name.partition("-")[0] for path in set(copy.rglob("*.code")) - before] == ["radar"]
