"""With NUMBA_DISABLE_JIT=1, every kernel runs as plain Python."""

import json
import subprocess
import sys

import pytest

from tests.command_line import finish
from tests.ground.montecarlo.suites import APPROACH, CAMERA, INERTIAL, LIDAR, RADAR, RANGING

START = APPROACH[: APPROACH.index("step =")]
EARTH = f"""{START}{LIDAR}{CAMERA}{RANGING}{RADAR}{INERTIAL}
sensors.accelerometer = {{ scale_error = 1e-3 }}
requirements = {{ keep_out_radius_m = 20, drift_horizon_s = 20 }}
protection.retreat_s = 5
fault = [
    {{ kind = "sensor_outliers", sensor = "radar", range_m = 30 }},
    {{ kind = "link_delay", delay_s = 1, start_s = 8, duration_s = 3 }},
    {{ kind = "thrust_lost", start_s = 19 }},
]
step = [
    {{ do = "lambert", position_m = [30, -298, 20], duration_s = 10 }},
    {{ do = "hold", duration_s = 10, control = "lqr" }},
    {{ do = "waypoint", position_m = [30, -290, 20], duration_s = 15 }},
]
"""
FULLER = """
target.elements = { semi_major_axis_m = 6800e3, inclination_deg = 51 }
target.burn = [{ time_s = 5, delta_v_m_s = [0, 0.1, 0], duration_s = 3 }]
chaser = { position_m = [0, -300, 0], position_error_m = 1 }
environment = { dynamics = "ephemeris", gravity_degree = 4, drag = true, atmosphere = "nrlmsise", density_error = 0.2 }
step = [{ do = "hold", duration_s = 20 }]
"""
SCRIPT = """
import json, proxops
for name in ("radar.py", "lqr.py"):
    proxops.load_plugin(name)
verdict, flight = proxops.verify("s.toml", linear=True), proxops.fly("s.toml")
print(json.dumps([verdict.final_dispersion_3sigma_m, verdict.dv_3sigma_m_s, *flight.final_position_m, flight.cycles]))
"""


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["earth", "fuller", "format-2", "format-3"])
def test_plain_python_gives_the_compiled_verdict_and_flight(operator, monkeypatch, pytestconfig, scenario):
    if scenario == "fuller":
        pytest.importorskip("pymsis")
    stored = pytestconfig.rootpath / "tests/stored" / scenario / "scenario.toml"
    operator.write("s.toml", {"earth": EARTH, "fuller": FULLER}.get(scenario) or stored.read_text())
    for name in ("radar.py", "lqr.py"):
        operator.write(name, operator.run("examples", name).stdout)
    compiled = finish(operator.start("-c", SCRIPT, program=[sys.executable]))
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    monkeypatch.setenv("PROXOPS_CACHE", str(operator.folder / "cold"))
    plain = finish(operator.start("-c", SCRIPT, program=[sys.executable]))
    assert (plain.stderr, [*operator.folder.glob("cold/*/*")]) == ("", [])
    assert json.loads(plain.stdout) == pytest.approx(json.loads(compiled.stdout), rel=1e-5, abs=1e-5)


def test_a_breakpoint_in_the_filter_stops_there_with_a_warm_cache(operator, monkeypatch):
    operator.write("debug.py", "import proxops\nproxops.verify('short.toml')")
    operator.write(".pdbrc", "import fsw.navigation.ekf as e\ntbreak e.predict\n")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    orders = "continue\np estimate.relative_ric[1].item()\nquit\n"
    command = [sys.executable, "-m", "pdb", "debug.py"]
    said = subprocess.run(
        command, cwd=operator.folder, input=orders, capture_output=True, text=True, timeout=120
    ).stdout
    assert "ekf.py" in said
    assert "-200.0" in said


@pytest.mark.long
def test_the_processes_of_a_run_fly_in_plain_python_too(operator, monkeypatch, pytestconfig):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    flown = operator.ask("run", pytestconfig.rootpath / "tests/stored/format-4/scenario.toml", "--log", "f.mcap")
    assert (flown["outcome"], operator.ask("replay", "f.mcap")["identical"]) == ("completed", True)
