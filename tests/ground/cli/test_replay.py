import msgpack
import pytest

from telemetry_defs.log import LogReader, LogWriter


@pytest.fixture
def flown(operator):
    operator.ask("run", "short.toml", "--log", "a.mcap")
    return operator


def rewrite(operator, change):
    """Copy the log through a general msgpack writer. `change` edits a message, or returns True to drop it."""
    writer = LogWriter(operator.folder / "b.mcap")
    for name, data in LogReader(operator.folder / "a.mcap"):
        values = msgpack.unpackb(data)
        if not change(name, values):
            writer.write(name, values.get("time_s", 0.0), msgpack.packb(values))
    writer.close()
    return "b.mcap"


@pytest.mark.long
def test_the_same_values_in_other_bytes_are_identical(flown):
    assert flown.ask("replay", rewrite(flown, lambda name, values: None))["identical"]


def test_one_measurement_changed_by_a_nanometre_is_found(flown):
    def change(name, values):
        if name == "sensors" and values["cycle"] == 200:
            values["lidar_range_m"] += 1e-9

    result = flown.ask("replay", rewrite(flown, change), code=1)
    assert not result["identical"]
    assert result["first_difference"]["cycle"] == 200


@pytest.mark.long
@pytest.mark.parametrize("lost", ["sensors", "actuators", "navigation"])
def test_a_missing_packet_is_a_difference(flown, lost):
    log = rewrite(flown, lambda name, values: name == lost and values["cycle"] == 77)
    assert not flown.ask("replay", log, code=1)["identical"]


def test_a_log_of_a_newer_format_asks_for_an_upgrade(flown):
    log = rewrite(flown, lambda name, values: values.update(log_format=99) if name == "flight_header" else None)
    result = flown.run("replay", log)
    assert result.returncode == 2
    assert "newer format" in result.stderr


@pytest.mark.long
@pytest.mark.parametrize(
    ("machine", "error_m", "verdict"),
    [("abacus", 1e-12, "ROUNDING ONLY"), ("abacus", 1e-2, "DIFFERENT"), ("", 1e-12, "DIFFERENT")],
)
def test_another_machines_rounding_is_told_from_a_real_difference(flown, machine, error_m, verdict):
    def change(name, values):
        if name == "flight_header" and machine:
            values["machine"] = machine
        if name == "navigation" and values["cycle"] == 200:
            values["position_m"][1] += error_m

    result = flown.run("replay", rewrite(flown, change))
    assert (result.returncode, result.stdout.startswith(verdict), "abacus" in result.stdout) == (1, True, bool(machine))
