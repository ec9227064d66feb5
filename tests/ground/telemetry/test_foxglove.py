"""The export for Foxglove, read by the stock MCAP reader and held to Foxglove's own message definitions."""

import datetime
import json
import math
from collections import defaultdict

import jsonschema
import numpy as np
import pytest
from foxglove_schemas_protobuf.FrameTransform_pb2 import FrameTransform
from foxglove_schemas_protobuf.Log_pb2 import Log
from foxglove_schemas_protobuf.PoseInFrame_pb2 import PoseInFrame
from mcap.reader import NonSeekingReader, make_reader

from ground.errors import InputError
from ground.telemetry.foxglove import export_mcap
from telemetry_defs.codec import encode
from telemetry_defs.dictionary import NavigationPacket, TruthPacket
from telemetry_defs.log import LogWriter
from telemetry_defs.records import as_dict

KNOWN = {kind.DESCRIPTOR.full_name: kind.DESCRIPTOR for kind in (FrameTransform, Log, PoseInFrame)}
HALF = math.sqrt(0.5)


def check_readable(schema):
    """Foxglove refuses a channel whose schema has any other form."""
    if "oneOf" in schema:
        assert all(type(choice["const"]) is int and choice["title"] for choice in schema["oneOf"])
    elif schema["type"] == "object":
        for each in schema["properties"].values():
            check_readable(each)
    else:
        assert (schema["items"] if schema["type"] == "array" else schema)["type"] in (
            "number",
            "integer",
            "boolean",
            "string",
        )


def check_fields(values, descriptor):
    if descriptor.full_name == "google.protobuf.Timestamp":
        assert values.keys() == {"sec", "nsec"}
        return
    assert values.keys() == {field.name for field in descriptor.fields}
    for field in descriptor.fields:
        if field.message_type:
            check_fields(values[field.name], field.message_type)


def topics_in(path, validate=True):
    """Each topic's times in seconds and its messages, in the order of the file."""
    found, times = defaultdict(list), []
    with path.open("rb") as file:
        for schema, channel, message in NonSeekingReader(file, validate_crcs=True).iter_messages(log_time_order=False):
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            values = json.loads(message.data, parse_constant=pytest.fail)
            if schema.name.startswith("foxglove."):
                check_fields(values, KNOWN[schema.name])
                assert values["timestamp"]["sec"] * 10**9 + values["timestamp"]["nsec"] == message.log_time
            if validate and len(found[channel.topic]) % 100 == 0:
                check_readable(json.loads(schema.data))
                jsonschema.validate(values, json.loads(schema.data))
            found[channel.topic].append((message.log_time / 1e9, values))
            times.append(message.log_time)
        file.seek(0)
        assert make_reader(file).get_summary().statistics.message_count == len(times)
    assert times == sorted(times)
    return found


def state(record, name, time_s, **values):
    """Of a target on the y axis that moves toward -x. Its RIC frame is GCRF, turned a quarter about z."""
    orbit = {"target_position_m": [0, 7e6, 0], "target_velocity_m_s": [-7.5e3, 0, 0]}
    return name, time_s, encode(name, **as_dict(record.new(time_s=time_s, **orbit | values)))


def written(path, *entries):
    writer = LogWriter(path)
    for entry in entries:
        writer.write(*entry)
    writer.close()
    return path


@pytest.mark.long
def test_a_flight_is_exported_with_both_poses_and_its_events(operator):
    operator.ask("run", "short.toml", "--log", "a.mcap")
    assert operator.run("export", "a.mcap", "-o", "view.mcap").returncode == 0
    topics, truth = topics_in(operator.folder / "view.mcap"), operator.messages("a.mcap", "truth")
    for name in ("truth", "navigation", "sensors", "actuators"):
        shown = [{key: value for key, value in each.items() if key != "range_m"} for _, each in topics[f"/{name}"]]
        assert shown == operator.messages("a.mcap", name)
    assert [[*each["pose"]["position"].values()] for _, each in topics["/pose/chaser"]] == [
        each["position_m"] for each in truth
    ]
    for vehicle in ("chaser", "chaser_estimate"):  # with ideal attitude, the body's axes are RIC
        assert [abs(each["pose"]["orientation"]["w"]) for _, each in topics[f"/pose/{vehicle}"]] == pytest.approx(
            [1.0] * len(truth)
        )
    assert len(topics["/pose/target"]) == len(truth)
    frames = {(each["parent_frame_id"], each["child_frame_id"]) for _, each in topics["/tf"]}
    assert frames == {("ric", name) for name in ("chaser", "target", "chaser_estimate", "target_estimate")}
    start = datetime.datetime.fromisoformat(operator.messages("a.mcap", "truth_header")[0]["epoch_utc"]).timestamp()
    events = [(time_s - start, each["level"], each["message"]) for time_s, each in topics["/events"]]
    assert events[-1] == (400, Log.INFO, "Table completed")

    assert operator.run("export", "a.mcap", "-o", "view.mcap", "--every", 100).returncode == 0
    thinned = topics_in(operator.folder / "view.mcap")
    assert [each["time_s"] for _, each in thinned["/truth"]] == [0, 100, 200, 300, 400]
    assert thinned["/events"] == topics["/events"]
    for log, output, cause in (("a.mcap", "a.mcap", "so it is kept"), ("view.mcap", "b.mcap", "holds no flight")):
        result = operator.run("export", log, "-o", output)
        assert (result.returncode, cause in result.stderr) == (2, True), result.stderr


def test_attitudes_are_given_in_ric_with_the_scalar_last(tmp_path):
    along_gcrf, along_ric = [1, 0, 0, 0], [HALF, 0, 0, HALF]
    truth = state(TruthPacket, "truth", 0.0, position_m=[3, 4, 12], attitude=along_gcrf, target_attitude=along_ric)
    rolled = state(NavigationPacket, "navigation", 0.0, attitude=[0.5, 0.5, 0.5, 0.5])  # body x, y, z on GCRF y, z, x
    export_mcap(written(tmp_path / "a.mcap", truth, rolled), tmp_path / "b.mcap")
    topics = topics_in(tmp_path / "b.mcap")
    expected = {"chaser": [0, 0, -HALF, HALF], "chaser_estimate": [HALF, 0, 0, HALF]}
    for vehicle, quaternion in (expected | {"target": [0, 0, 0, 1], "target_estimate": [0, 0, 0, 1]}).items():
        turn = topics[f"/pose/{vehicle}"][0][1]["pose"]["orientation"]
        assert abs(np.dot([turn[axis] for axis in "xyzw"], quaternion)) == pytest.approx(1), vehicle
    assert topics["/truth"][0][1]["range_m"] == 13


def test_a_log_out_of_order_is_sorted_and_a_nan_is_null(tmp_path):
    entries = [state(TruthPacket, "truth", time_s) for time_s in (2.0, 0.5, 3.0)]
    log = written(tmp_path / "a.mcap", *entries, state(TruthPacket, "truth", 1.0, position_m=[math.nan, 1, math.inf]))
    export_mcap(log, tmp_path / "b.mcap", epoch="2001-09-09T01:46:40Z")
    topics = topics_in(tmp_path / "b.mcap", validate=False)
    assert [time_s - 1e9 for time_s, _ in topics["/truth"]] == [0.5, 1, 2, 3]
    assert [time_s - 1e9 for time_s, _ in topics["/pose/chaser"]] == [0.5, 2, 3]
    assert topics["/truth"][1][1]["position_m"] == [None, 1, None]
    with pytest.raises(InputError, match="ends in 2106"):
        export_mcap(log, tmp_path / "c.mcap", epoch="2150-01-01")
    assert not (tmp_path / "c.mcap").exists()


@pytest.mark.parametrize("folder", ["format-1", "format-2", "format-3", "format-4"])
def test_a_log_of_any_format_is_exported(tmp_path, pytestconfig, folder):
    export_mcap(pytestconfig.rootpath / "tests/stored" / folder / "flight.mcap", tmp_path / "a.mcap")
    topics = topics_in(tmp_path / "a.mcap")
    assert len(topics["/pose/chaser"]) == len(topics["/pose/target"]) == len(topics["/truth"]) > 10
