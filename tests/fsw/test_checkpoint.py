import threading

import pytest

from fsw.checkpoint import CheckpointWriter, read_checkpoint
from telemetry_defs.codec import encode
from telemetry_defs.lifetime import CheckpointError
from tests.command_line import await_true


def snapshot(cycles):
    return encode("snapshot", cycles=cycles, parameters_hash="x" * 100_000, state={}, tables={}, answers={})


@pytest.fixture
def writer(tmp_path):
    writer = CheckpointWriter(tmp_path / "kept")
    number = writer.save(snapshot(0))
    await_true(lambda: writer.done == number)
    yield writer
    writer.discard()
    assert not list(tmp_path.iterdir())


def test_whenever_it_is_read_it_is_whole(writer):
    saving, seen = threading.Thread(target=lambda: [writer.save(snapshot(n)) for n in range(1, 3000)]), []
    saving.start()
    while saving.is_alive() or writer.done < writer.asked:
        seen.append(read_checkpoint(writer.path)["cycles"])
    assert seen == sorted(seen)
    assert read_checkpoint(writer.path)["cycles"] == 2999


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:-1], "damaged"),
        (lambda data: data.replace(b"xx", b"xy", 1), "damaged"),
        (lambda data: b"name = 'mine'", "is not a checkpoint"),
    ],
)
def test_a_spoilt_one_is_named(writer, spoil, cause):
    writer.path.write_bytes(spoil(writer.path.read_bytes()))
    with pytest.raises(CheckpointError, match=cause):
        read_checkpoint(writer.path)


def test_a_full_disk_is_reported_and_keeps_the_last_one(writer):
    writer.path.with_name("kept.part").symlink_to("/dev/full")
    number = writer.save(snapshot(1))
    await_true(lambda: writer.done == number)
    assert "No space left on device" in writer.error
    assert read_checkpoint(writer.path)["cycles"] == 0
