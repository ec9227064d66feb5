"""Importing `proxops`: what it loads, what it offers, and what it says when a user's file hides a package."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ground.notebook
import proxops
from tests.command_line import finish

ROOT = Path(__file__).parents[2]
TRAP = "open('it-ran', 'w')\n"


def python(folder, *arguments, path=()):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([*path, str(ROOT)])}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def test_importing_it_loads_none_of_the_machinery(modules_loaded_by):
    loaded = modules_loaded_by("import proxops; dir(proxops); proxops.__version__")
    assert "proxops" in loaded
    assert not loaded & {"ground", "sim", "fsw", "numba", "numpy"}


def test_the_command_s_help_does_not_import_numba(modules_loaded_by):
    loaded = modules_loaded_by("sys.argv = ['proxops', '--help']; from proxops.__main__ import main; main()")
    assert "typer" in loaded
    assert not loaded & {"numba", "numpy"}


def test_python_runs_it_as_the_command(tmp_path):
    assert python(tmp_path, "-m", "proxops", "--version").stdout == f"proxops {proxops.__version__}\n"


def test_a_type_checker_sees_every_name_and_each_is_documented():
    imports = (node for node in ast.walk(ast.parse(Path(proxops.__file__).read_bytes())) if type(node) is ast.alias)
    assert sorted(each.asname for each in imports if each.asname) == proxops.__all__
    assert all(getattr(proxops, name).__doc__ for name in proxops.__all__)
    assert not hasattr(proxops, "verfy")


def test_the_earlier_home_of_the_functions_has_them_still():
    for name in ("load_scenario", "plan", "read_log", "read_plan", "verify", "write_plan"):
        assert getattr(ground.notebook, name) is getattr(proxops, name)


@pytest.mark.parametrize("file", ["sim.py", "fsw.py", "ground.py", "telemetry_defs.py", "sim/__init__.py"])
def test_a_file_that_hides_a_package_is_named_and_not_run(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(TRAP)
    hider = tmp_path / Path(file).parts[0]
    words = f"{hider} hides proxops's own package `{hider.stem}`. Rename it"

    assert words in python(tmp_path, "-c", "from proxops import verify").stderr.splitlines()[-1]
    command = python(tmp_path, "-P", "-m", "proxops", "examples", path=["."])
    assert (command.returncode, command.stdout, command.stderr.count("\n")) == (2, "", 1)
    assert words in command.stderr
    assert not (tmp_path / "it-ran").exists()


def test_a_script_called_sim_is_told_so_and_runs_once(tmp_path):
    (script := tmp_path / "work" / "sim.py").parent.mkdir()
    script.write_text("print('started')\nimport proxops\nproxops.fly('vbar-hop')\n")
    result = python(tmp_path, script)
    assert result.stdout == "started\n"
    assert f"your file {script} hides" in result.stderr.splitlines()[-1]


def test_a_user_s_module_that_is_already_imported_needs_a_restart(tmp_path):
    (tmp_path / "sim.py").touch()
    assert "start Python again" in python(tmp_path, "-c", "import sim, proxops; proxops.verify").stderr


def test_a_folder_of_data_with_a_package_s_name_hides_nothing(tmp_path):
    (tmp_path / "sim").mkdir()
    assert python(tmp_path, "-c", "import proxops; proxops.InputError").returncode == 0


@pytest.mark.long
def test_the_example_in_the_manual_runs(operator):
    script = "".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL))
    flown = operator.ask("run", "short.toml", "--log", "flight.mcap")
    result = finish(operator.start(program=(sys.executable, "-c", script)))
    assert float(result.stdout.split()[-1]) == pytest.approx(flown["min_range_m"], abs=1e-3)
    assert operator.ask("verify", "vbar-hop", "--plan", "found.toml")["verified"]
    assert (operator.folder / "range.html").is_file()
