"""What a plug-in's author is told, and that no mistake of theirs reaches an actuator."""

import pickle

import numpy as np
import pytest

import proxops
from fsw.parameters import parameters_hash
from ground.examples import example_path, plugin_path
from tests.fsw.closed_loop import Flight

PREDICTION = "    return distance, -dot(view.sight, view.axes @ view.velocity) / distance, math.atan2(y, x)"
FORCE = "    return acceleration"


def line_of(source, text):
    return source[: source.index(text)].count("\n") + 1


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        ("    return distance, , 0", "invalid syntax"),
        ("    return distance, 0.0, view.range", "Unknown attribute 'range'"),
        ("    return distance, 0.0, undefined", "undefined"),
        ("    return distance, 0.0, np.zeros(3)[0]", "no heap"),
        ("    return distance, 0.0, view.sun.x", "Unknown attribute 'sun'"),
    ],
)
def test_code_that_does_not_compile_is_named_by_file_and_line(load, new, cause):
    changes = ("import math\n", "import math, numpy as np\n")
    line = line_of(plugin_path("radar.py").read_text(), PREDICTION)
    with pytest.raises(proxops.PluginError, match=rf"radar\.py, line {line}: .*{cause}"):
        load("radar.py", *changes, PREDICTION, new)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        (
            "radar.py",
            PREDICTION,
            "    return distance, 0.0",
            "predict of the sensor radar must give a number for each of its 3",
        ),
        ("radar.py", PREDICTION, "    distance += 1", "It gives None"),
        ("radar.py", "(across, along),", "across,", r"six partials.*groups of \[6, 3, 6\]"),
        ("radar.py", "def sees(scene: Scene, keys: Any)", "def sees(scene: Scene)", r"must take \(scene, keys\)"),
        ("radar.py", PREDICTION, "    print(x)\n" + PREDICTION, "NUMBA_DISABLE_JIT"),
        ("radar.py", "import math\n", "import cmath as math\n", "uses math, from cmath"),
        ("radar.py", 'on="azimuth_rad"', 'on="azimuth"', "none of its fields"),
        ("radar.py", '"angle_noise_rad"', '"angle_noise_deg"', "the same unit"),
        ("radar.py", '        White("rate_noise_m_s", on="range_rate_m_s"),\n', "", "range_rate_m_s needs one White"),
        ("radar.py", '    "radar",', '    "lidar",', "the name lidar is taken"),
        ("radar.py", "radar = Sensor(", "Sensor(", "declares no part"),
        ("radar.py", "low=0", 'low="0"', "low and high must be numbers"),
        ("radar.py", "low=0", "low=6", "its default lies outside its own limits"),
        ("lqr.py", FORCE, "    return acceleration.x", "control of the controller lqr must give one vector"),
    ],
)
def test_a_wrong_shape_or_declaration_is_named(load, name, old, new, cause):
    with pytest.raises(proxops.PluginError, match=rf"{name}.*{cause}"):
        load(name, old, new)


@pytest.mark.parametrize(
    ("old", "new", "partial"),
    [
        ("(across, along)", "(across, -along)", "range_rate_m_s by velocity"),
        ("(across, along)", "((0, 0, 0), along)", "range_rate_m_s by position"),
        ("view.axes.x * sight.y - view.axes.y * sight.x", "Vec3(sight.y, -sight.x, 0)", "azimuth_rad by position"),
    ],
)
def test_a_wrong_jacobian_is_named_by_its_partial(load, old, new, partial):
    load("radar.py", old, new, "import Field,", "import Vec3, Field,")
    with pytest.raises(proxops.InputError, match=rf"radar\.py, line \d+: the Jacobian .* For {partial}"):
        proxops.verify("radar-approach")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("radar", "math.atan2(y, x)", "math.atan2(y, x) + 0 * math.sqrt(999 - view.time)", "not finite at 1000 s"),
        (
            "radar",
            "return distance, dot",
            "return distance + 0 * math.sqrt(999 - scene.time), dot",
            "not finite at 1000 s",
        ),
        ("radar", "return distance, dot", "return distance + 50, dot", "read and predict may disagree"),
        ("lqr", FORCE, FORCE + " * (1 + 0 * (499.5 - state.time) ** 0.5)", "not finite at 500 s"),
        ("lqr", FORCE, FORCE + " * (1 + 0 * state.position.z**0.5)", "just beside it"),
        ("lqr", FORCE, FORCE + " * (1 + 0 * gains[0, 12 * int(state.time / 600)])", "not finite at 600 s"),
    ],
)
def test_a_nominal_flight_that_meets_a_bad_number_is_not_verified(load, name, old, new, cause):
    load(f"{name}.py", old, new)
    (failure, *_) = proxops.verify(f"{name}-approach").failures
    assert f" {name} of " in failure
    assert cause in failure


@pytest.mark.parametrize("bad", ["np.nan", "np.inf"])
def test_a_command_that_is_not_finite_in_flight_alone_aborts_and_names_the_part(load, bad):
    load("lqr.py", FORCE, f"{FORCE} * ({bad} if state.time > 65 and abs(state.position.z) > 0.1 else 1.0)")
    flight = Flight(example_path("lqr-approach").read_text(), run=0).begun()
    _, actuators, _ = flight.fly()
    assert np.isfinite(actuators.delta_v_m_s).all()
    assert (actuators.burn[-1], actuators.burn[-2] > 0) == (0, True)
    assert [values for *_, values in flight.events("plugin_failed")] == [{"part": "controller lqr", "file": "lqr.py"}]


@pytest.mark.parametrize(
    ("new", "cause"),
    [("1 / 0", r"lqr\.py, line \d+: ZeroDivisionError"), ("np.eye(7)", "up to 6 rows"), ("1j * np.eye(3)", "real")],
)
def test_a_design_that_fails_is_named(load, new, cause):
    load("lqr.py", "np.linalg.solve(r + b.T @ p @ b, b.T @ p @ a)", new)
    with pytest.raises(proxops.InputError, match=cause):
        proxops.load_scenario("lqr-approach")


def test_a_gain_that_the_design_did_not_give_is_not_taken_for_zero(load):
    load("lqr.py", "b.T @ p @ a)", "b.T @ p @ a).T")
    assert "an index out of bounds" in proxops.verify("lqr-approach").failures[0]


@pytest.mark.parametrize(
    "law",
    [
        "wanted.feedforward if abs(wanted.position.y - state.position.y) < 0.3 else acceleration",
        "wanted.feedforward + Vec3(np.sign(offset.x), np.sign(offset.y), np.sign(offset.z)) * 1e-4",
    ],
    ids=["deadband", "switch"],
)
def test_a_law_that_is_not_linear_about_the_nominal_is_not_verified_by_lincov(load, law):
    load("lqr.py", FORCE, f"    return {law}")
    assert "the controller lqr is not linear" in "".join(proxops.verify("lqr-approach", linear=True).failures)


@pytest.mark.parametrize("name", ["radar", "lqr"])
def test_a_flight_with_a_plugin_can_be_pickled(load, name):
    load(f"{name}.py")
    flight = proxops.fly(f"{name}-approach")
    assert pickle.loads(pickle.dumps(flight)).final_position_m == pytest.approx(flight.final_position_m)


def test_a_scenario_from_before_an_edit_must_be_loaded_again(load):
    load("radar.py")
    scenario = proxops.load_scenario("radar-approach")
    load("radar.py", "5.0", "6.0")
    with pytest.raises(proxops.InputError, match="load this again"):
        proxops.verify(scenario)


@pytest.mark.parametrize("use", ["K", "least()", "Least.RANGE.value"])
def test_a_constant_that_comes_from_outside_the_file_is_in_the_hash(load, monkeypatch, use):
    head = "import enum, math, os\nK = float(os.environ['K'])\n"
    head += "def least(k=K):\n    return k\nclass Least(enum.Enum):\n    RANGE = K\n"
    changes = ("import math\n", head, ">= keys.min_range_m", f">= {use}")
    hashes = set()
    for value in "121":
        monkeypatch.setenv("K", value)
        load("radar.py", *changes)
        hashes.add(parameters_hash(proxops.load_scenario("radar-approach").flight))
    assert len(hashes) == 2
