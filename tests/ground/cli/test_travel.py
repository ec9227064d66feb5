"""A verdict holds on an install that rounds otherwise, and lapses on any real change."""

import shutil
import sys

import pytest

from fsw.parameters import parameters_hash
from fsw.sequencer.validation import check_verification
from ground.scenario.load import load_scenario
from ground.scenario.plan import read_plan
from ground.verification.verify import verify
from telemetry_defs.sockets import Refusal
from tests.building import HERE
from tests.command_line import finish

WITH_PURE_SGP4 = (
    sys.executable,
    "-c",
    "import sys; sys.modules['sgp4.vallado_cpp'] = None; import ground.cli.app as a; a.main()",
)
PAIR = """
target = { file = "target.tle", epoch = 2024-03-01T05:17:00Z }
chaser = { file = "chaser.tle", position_error_m = 1, velocity_error_m_s = 0.001 }
sensors.position = { period_s = 2, noise_m = 1 }
step = [{ do = "coast", duration_s = 60 }]
"""


def element_set(number, mean_anomaly_deg):
    lines = (
        f"1 {number}U 98067A   24061.10000000  .00016717  00000-0  30306-3 0  999",
        f"2 {number}  51.6416 247.4627 0006703 130.5360 {mean_anomaly_deg:8.4f} 15.49512345 1234",
    )
    return "".join(f"{line}{sum(int(c) if c.isdigit() else c == '-' for c in line) % 10}\n" for line in lines)


@pytest.fixture
def pair(operator):
    operator.write("target.tle", element_set(90001, 325.0288))
    operator.write("chaser.tle", element_set(90002, 325.0200))
    return operator.folder / operator.write("pair.toml", PAIR)


@pytest.fixture
def plan(operator, pair):
    """Verified with sgp4's pure form."""
    result = finish(operator.start("verify", pair, "--linear", "-o", "plan.toml", program=WITH_PURE_SGP4))
    assert result.returncode == 0, result.stderr
    return read_plan(operator.folder / "plan.toml")


def refusal(plan, parameters):
    try:
        check_verification(plan.rows, plan.verification, parameters)
    except Refusal as error:
        return error.reason
    return "none"


@pytest.mark.long
def test_a_plan_from_sgp4s_other_form_flies(operator, pair, plan):
    if plan.verification["parameters_hash"] == parameters_hash(load_scenario(pair).flight):
        pytest.skip("sgp4's two forms agree on this machine")
    for name in ("pair.toml", "target.tle"):
        (operator.folder / name).write_bytes((operator.folder / name).read_bytes().replace(b"\n", b"\r\n"))
    parts = [operator.start("fsw", pair), operator.start("sim", pair, program=WITH_PURE_SGP4)]
    parts += [operator.start("record", "--log", "a.mcap"), operator.start("upload", "plan.toml")]
    results = [finish(part) for part in parts]
    assert [(result.returncode, "another scenario" in result.stderr) for result in results] == [(0, False)] * 4
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
def test_a_program_that_was_built_with_the_other_form_flies(operator, pair):
    HERE.require()
    assert finish(operator.start("build", pair, program=WITH_PURE_SGP4)).returncode == 0
    operator.ask("run", pair, "--program", HERE.link(operator.folder / "library"), "--log", "a.mcap")
    assert operator.ask("replay", "a.mcap")["identical"]


def test_it_lapses_on_a_change_to_a_key_a_file_or_the_parameters(operator, pair, plan):
    for setting in ("name=other", "protection.enabled=false", "step.1.duration_s=70"):
        assert refusal(plan, load_scenario(pair, [setting]).flight) == "none"
    for setting in ("sensors.position.noise_m=1.0000001", "fsw.rate_hz=2", "requirements.keep_out_radius_m=5"):
        assert refusal(plan, load_scenario(pair, [setting]).flight) == "other_parameters"
    edited = load_scenario(pair).flight
    edited.filter.gate += 1e-6
    assert refusal(plan, edited) == "other_parameters"
    operator.write("chaser.tle", element_set(90002, 325.0201))
    assert refusal(plan, load_scenario(pair).flight) == "other_parameters"


@pytest.mark.parametrize(("error_m", "reason"), [(1e-5, "none"), (2e-3, "other_parameters")])
def test_libraries_that_disagree_in_earnest_are_a_real_change(pair, monkeypatch, error_m, reason):
    import ground.scenario.load as loading

    plan, honest = verify(load_scenario(pair), linear=True).plan, loading.flight_parameters

    def mistaken(*arguments):
        parameters = honest(*arguments)
        parameters.start.relative_ric[1] += error_m
        return parameters

    monkeypatch.setattr(loading, "flight_parameters", mistaken)
    assert refusal(plan, load_scenario(pair).flight) == reason


def test_another_reader_of_orbit_files_is_a_real_change(operator, pair, pytestconfig):
    for package in ("telemetry_defs", "fsw", "sim", "ground"):
        shutil.copytree(pytestconfig.rootpath / package, operator.folder / package)
    script = "from ground.scenario.load import load_scenario; print(load_scenario('pair.toml').flight.origin.inputs)"

    def inputs_of_the_copy():
        return int(finish(operator.start("-c", script, program=(sys.executable,))).stdout)

    assert inputs_of_the_copy() == load_scenario(pair).flight.origin.inputs
    operator.edit("ground/files/orbit_files/tle.py", "import io", "import io  # of another release")
    assert inputs_of_the_copy() != load_scenario(pair).flight.origin.inputs
