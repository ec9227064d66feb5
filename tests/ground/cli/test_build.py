"""`proxops build`, and its program in the flight process's place."""

import re
import subprocess

import numpy as np
import psutil
import pytest

from telemetry_defs.codec import PacketCodec
from telemetry_defs.dictionary import ActuatorPacket, NavigationPacket, SensorPacket, code
from telemetry_defs.log import LogReader
from tests.bench import Bench
from tests.building import AARCH64, ARMV7, CORTEX_M7, DRIVER, HERE
from tests.command_line import finish

KINDS = {"sensors": SensorPacket, "actuators": ActuatorPacket, "navigation": NavigationPacket}
LONG = pytest.mark.long


def built(operator, *arguments, toolchain=HERE, **linking):
    """What `build` says, and the command of its program."""
    said = operator.ask("build", *arguments, *toolchain.require().build_options, "-o", "library")
    return said, toolchain.link(operator.folder / "library", **linking)


def packets_in(log):
    found = {name: [] for name in KINDS}
    for name, data in LogReader(log):
        found.get(name, []).append(data)
    return [PacketCodec(name, KINDS[name].new()).decode_many(found[name]).view(np.uint8) for name in KINDS]


def assert_repeats_from_c(operator, *arguments):
    """With no Python in the loop, and within the stack that is stated."""
    said, driver = built(operator, *arguments, main=DRIVER)
    sensors, *outputs = packets_in(operator.folder / "a.mcap")
    driven = subprocess.run([driver], input=sensors.tobytes(), capture_output=True, check=True)
    cycles = len(sensors) // SensorPacket.layout().itemsize
    assert driven.stdout == np.hstack([each.reshape(cycles, -1) for each in outputs]).tobytes()
    assert 0.5 * said["stack_bytes"] < int(driven.stderr) <= said["stack_bytes"]


def assert_does_not_boot(operator, objection):
    result = subprocess.run([HERE.link(operator.folder / "library")], input="", capture_output=True, text=True)
    number = re.search(rf"PROXOPS_{objection} = (\d+)", (operator.folder / "library/proxops.h").read_text())[1]
    assert (result.returncode, f"objection {number} " in result.stderr) == (1, True)


@pytest.mark.long
def test_the_program_flies_the_flight_that_the_process_flies(operator):
    _, program = built(operator, "short.toml")
    operator.ask("run", "short.toml", "--log", "a.mcap")
    operator.ask("run", "short.toml", "--log", "b.mcap", "--program", program)
    for channel in ("truth", "navigation", "event"):
        assert operator.messages("a.mcap", channel) == operator.messages("b.mcap", channel)
    assert operator.ask("replay", "a.mcap", "--program", program)["identical"]
    assert "as a C library" in operator.ask("replay", "b.mcap")["logged_on_machine"]
    assert_repeats_from_c(operator, "short.toml")


def test_the_object_needs_only_libm_and_has_no_state(operator):
    built(operator, "short.toml")
    library = operator.folder / "library"
    alone = "-shared", "-nostdlib", "-Wl,--no-undefined", "proxops.o", "-lm"
    complaints = subprocess.run(["cc", *alone], cwd=library, capture_output=True, text=True).stderr
    assert set(re.findall(r"undefined reference to `(\w+)", complaints)) <= {"memset", "memcpy", "memmove"}
    listed = subprocess.run(["nm", "--defined-only", "proxops.o"], cwd=library, capture_output=True, text=True).stdout
    symbols = [line.split()[1:] for line in listed.splitlines()]
    assert {name for kind, name in symbols if kind.isupper()} == {
        f"proxops_{name}" for name in ("start", "load_table", "step", "command")
    }
    assert not [name for kind, name in symbols if kind in "bB"]


@pytest.mark.parametrize(
    ("file", "old", "new", "objection"),
    [
        ("parameters.c", ".rate_hz = 1.0", ".rate_hz = 2.0", "CONFIGURATION_EDITED"),
        ("table.c", ".duration_s = 300.0", ".duration_s = 300.000001", "TABLE_EDITED"),
        ("table.c", ".position_sigma_m = {1.0", ".position_sigma_m = {9.0", "RECORD_EDITED"),
        ("table.c", ".radius_m = ", ".radius_m = 1 + ", "RECORD_EDITED"),
    ],
)
def test_an_edited_file_does_not_boot(operator, file, old, new, objection):
    built(operator, "short.toml")
    operator.edit(f"library/{file}", old, new)
    assert_does_not_boot(operator, objection)


def test_another_layout_does_not_compile(operator):
    built(operator, "short.toml")
    packed = subprocess.run(
        ["cc", "-fpack-struct", "-c", "main.c"], cwd=operator.folder / "library", capture_output=True
    )
    assert b"static assertion failed" in packed.stderr.replace(b"_", b" ")


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("build", "short.toml", "--target", "abacus"), "LLVM knows no such processor"),
        (("build", "short.toml", "--target", "powerpc64-linux-gnu"), "big-endian"),
        (("build", "short.toml", "--cpu", "pentium-9"), "not a recognized processor"),
        (("build", "short.toml", "--max-steps", 1), "--max-steps: for this plan it must be from 2 to 1000"),
        (("build", "short.toml", "-o", "short.toml"), "it is a file"),
        (("run", "short.toml", "--program", "./nothing"), "cannot be started"),
        (("run", "short.toml", "--program", "true"), "It must be the main.c"),
        (("run", "short.toml", "--program", "yes"), "this release did not build it"),
    ],
)
def test_bad_input_is_named(operator, arguments, words):
    result = operator.run(*arguments)
    assert (result.returncode, words in " ".join(result.stderr.split())) == (2, True), result.stderr
    assert not (operator.folder / "library").exists()


def test_a_users_files_are_kept_and_an_unverified_plan_is_not_built(operator):
    (operator.folder / "library").mkdir()
    operator.write("library/main.c", "mine")
    assert operator.run("build", "short.toml", "--set", "requirements.final_dispersion_3sigma_m=0.001").returncode == 1
    assert "main.c" not in operator.ask("build", "short.toml")["files"]
    operator.write("library/table.c", "mine")
    assert operator.run("build", "short.toml").returncode == 2
    assert [(operator.folder / "library" / name).read_text() for name in ("main.c", "table.c")] == ["mine"] * 2


@pytest.mark.long
def test_a_clock_cannot_drive_a_program_that_was_built_for_lockstep(operator):
    result = operator.run(
        "run", "short.toml", "--speed", 50, "--program", built(operator, "short.toml", "--lockstep-only")[1]
    )
    assert (result.returncode, "built with --lockstep-only" in result.stderr) == (3, True), result.stderr


@pytest.mark.long
def test_a_killed_program_ends_the_flight(operator):
    _, program = built(operator, "short.toml")
    run = operator.start("run", "short.toml", "--program", program, "--speed", 5, "--log", "a.mcap")
    operator.await_flying("a.mcap")
    next(child for child in psutil.Process(run.pid).children(recursive=True) if child.name() == "flight").kill()
    result = finish(run)
    assert (result.returncode, "the program" in result.stderr) == (3, True), result.stderr
    assert [end["outcome"] for end in operator.messages("a.mcap", "end")] == [code("outcome", "failed")] * 2
    assert operator.ask("replay", "a.mcap")["identical"]


@pytest.mark.long
def test_the_program_recovers_a_checkpoint(operator):
    (_, program), bench = built(operator, "short.toml"), Bench(operator).fly("--until", 50)
    bench.await_time(50)
    bench.send("hold")
    bench.kill("fsw")
    bench.start("fsw", "--program", program)
    bench.send("run_until", "sim", time_s=80)
    bench.await_time(80)
    assert operator.ask("command", "status")["activity"] == "hold"
    bench.parts["sim"].terminate()
    assert 3 not in bench.codes().values()
    assert operator.ask("replay", "a.mcap")["identical"]


@LONG
@pytest.mark.parametrize("example", ["iss-approach", "iss-docking"])
def test_driven_from_c_it_repeats_a_log_bit_for_bit(operator, example):
    operator.ask("verify", example, "-o", "plan.toml")
    operator.ask("run", example, "--plan", "plan.toml", "--go", "--log", "a.mcap")
    assert_repeats_from_c(operator, example, "--plan", "plan.toml")


@LONG
@pytest.mark.parametrize(
    ("toolchain", "scenario"), [(AARCH64, "iss-approach"), (ARMV7, "short.toml")], ids=["64", "32"]
)
def test_under_qemu_it_ends_within_a_millimetre(operator, toolchain, scenario):
    _, program = built(operator, scenario, toolchain=toolchain)
    here, there = (operator.ask("run", scenario, *options) for options in ((), ("--program", program)))
    assert (there["outcome"], there["cycles"]) == ("completed", here["cycles"])
    assert np.linalg.norm(np.subtract(there["final_position_m"], here["final_position_m"])) < 1e-3


@LONG
def test_it_links_for_a_cortex_m7_and_fits_a_megabyte(operator):
    said, _ = built(operator, "short.toml", "--max-steps", 20, "--lockstep-only", toolchain=CORTEX_M7)
    assert max(said["object_bytes"], said["memory_bytes"]) < 2**20


@LONG
@pytest.mark.parametrize("name", ["radar", "lqr", "ukf"])
def test_plugins_are_built_in(operator, name):
    plugins = []
    for each in ("radar.py", "lqr.py", "ukf.py"):
        plugins += ["--plugin", operator.write(each, operator.run("examples", each).stdout)]
    operator.ask("run", f"{name}-approach", *plugins, "--go", "--log", "a.mcap")
    assert_repeats_from_c(operator, f"{name}-approach", *plugins)

    operator.ask("build", "short.toml", "-o", "without")
    (operator.folder / "without/proxops.o").replace(operator.folder / "library/proxops.o")
    assert_does_not_boot(operator, "NOT_LINKED")
