"""Long logs: what is read, what is kept, and what thinning keeps."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from ground.report.flight import flight_page
from ground.telemetry.archive import Archive
from ground.telemetry.channels import CHANNELS
from ground.telemetry.export import export_csv
from ground.telemetry.thinning import Outline, Series, thinned
from telemetry_defs.codec import PacketCodec, decode
from telemetry_defs.dictionary import NavigationPacket, TruthPacket, fields_of
from telemetry_defs.log import LogError, LogReader, LogWriter

STORED = Path(__file__).parents[2] / "stored" / "format-2" / "flight.mcap"
SPIKES = {1234: 50.0, 47_001: -70.0}


def write_cycles(writer, cycles):
    """The estimate is the cycle's number, in-track. Truth follows it in batches, with an error in two cycles."""
    packets = {"navigation": NavigationPacket.new(), "truth": TruthPacket.new()}
    codecs = {name: PacketCodec(name, packet) for name, packet in packets.items()}
    for first in range(cycles.start, cycles.stop, 100):
        for name, packet in packets.items():
            for cycle in range(first, min(first + 100, cycles.stop)):
                packet.cycle, packet.time_s = cycle, cycle / 10
                packet.position_m = [0.0 if name == "navigation" else -SPIKES.get(cycle, 0.0), cycle, 0.0]
                writer.write(name, cycle / 10, codecs[name].encode())
    writer.flush()


@pytest.fixture(scope="module")
def long_log(tmp_path_factory):
    writer = LogWriter(path := tmp_path_factory.mktemp("long") / "long.mcap")
    write_cycles(writer, range(150_000))
    writer.close()
    return path


@pytest.mark.long
def test_a_long_log_keeps_its_peaks_and_gives_any_moment_exactly(long_log):
    archive = Archive.of(long_log)
    times, errors = thinned(archive.outline("error.position_m").column(0), 100)
    assert len(times) <= 204
    assert {time: error for time, error in zip(times, errors[:, 0], strict=True) if error} == {123.4: 50, 4700.1: -70}
    assert [archive.record_at("truth", time)["cycle"] for time in (9000.05, 0, 14_999.9, 1e9)] == [
        90_000,
        0,
        149_999,
        149_999,
    ]
    close = archive.series(["navigation.position_m"], (7000, 8000))["navigation.position_m"]
    assert close.values[:, 1].tolist() == [*range(69_999, 80_002)]
    assert (archive.cycles, archive.errors_checked - archive.errors_inside_3sigma) == (150_000, 2)


@pytest.mark.long
def test_memory_does_not_grow_with_the_log(long_log):
    archive, sizes = Archive(long_log), []
    tracemalloc.start()
    while archive.read_more():
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes[len(sizes) // 2 :]) < 1.1 * max(sizes[: len(sizes) // 4])


def test_a_log_is_followed_as_it_grows(tmp_path):
    writer = LogWriter(tmp_path / "a.mcap")
    archive = Archive(tmp_path / "a.mcap")
    for first in range(0, 30, 10):
        assert archive.cycles == first
        write_cycles(writer, range(first, first + 10))
        assert (archive.read_more(), archive.read_more(), archive.record_at("truth", 99)["cycle"]) == (
            True,
            False,
            first + 9,
        )
    writer.close()
    assert (archive.read_more(), archive.is_whole) == (True, True)


@settings(max_examples=50)
@given(seed=st.integers(0, 2**32), pieces=st.integers(1, 30))
def test_thinning_piece_by_piece_keeps_the_extremes_of_every_stretch(seed, pieces):
    random = np.random.default_rng(seed)
    times, values = np.sort(random.uniform(0, 1024, 40_000)), random.standard_cauchy((40_000, 3))
    outline = Outline(3)
    for rows in np.array_split(np.arange(len(times)), pieces):
        outline.add(Series(times[rows], values[rows]))
    kept = thinned(outline.series, 16)
    assert len(kept.times) <= 16 * 6 + 2
    for stretch in range(16):
        own, all_of_them = kept.values[kept.times // 64 == stretch], values[times // 64 == stretch]
        assert [own.min(0).tolist(), own.max(0).tolist()] == [all_of_them.min(0).tolist(), all_of_them.max(0).tolist()]


@pytest.mark.parametrize("message", ["sensors", "actuators", "navigation", "truth", "timing"])
def test_every_field_is_a_channel_with_its_unit_and_the_values_that_msgpack_gives(message):
    packets, archive = [decode(data)[1] for name, data in LogReader(STORED) if name == message], Archive.of(STORED)
    for key, field in fields_of(message).items():
        if key not in ("time_s", "on_time_s") and "group" not in field:
            channel = CHANNELS[f"{message}.{key}"]
            flag = next((f for f in packets[0] if f.endswith("_valid") and f != key and key.startswith(f[:-5])), None)
            wanted = [np.ravel(packet[key]).tolist() for packet in packets if not flag or packet[flag]]
            assert (archive.outline(channel.name).values.tolist(), channel.units[0]) == (wanted, field.get("unit", ""))


@settings(max_examples=25)
@given(length=st.integers(0, STORED.stat().st_size - 9))  # the last eight bytes follow the footer
def test_a_cut_log_gives_a_report_that_says_so_or_a_clear_error(tmp_path_factory, length):
    (path := tmp_path_factory.mktemp("cut") / "cut.mcap").write_bytes(STORED.read_bytes()[:length])
    try:
        page = flight_page(Archive.of(path))
    except LogError as error:
        page = str(error)
    assert any(
        words in page[:9000] for words in ("CUT SHORT", "cut before it was closed", "cut at its start", "not an MCAP")
    )


@pytest.mark.parametrize(("channel", "is_cut"), [("truth", True), ("event", True), ("event", False), ("name", False)])
def test_an_export_says_whether_the_log_was_cut(tmp_path, channel, is_cut):
    (path := tmp_path / "a.mcap").write_bytes(STORED.read_bytes()[: -100 if is_cut else None])
    assert export_csv(path, tmp_path / "a.csv", [channel])[1] == is_cut
