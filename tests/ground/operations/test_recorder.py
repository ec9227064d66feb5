import contextlib

import msgpack

from ground.operations.recorder import Recorder
from telemetry_defs.addresses import Addresses
from telemetry_defs.ending import Ending
from telemetry_defs.log import LogReader
from telemetry_defs.sockets import Server, acknowledgement
from tests.command_line import await_true


def test_it_waits_for_a_simulator_whose_answer_comes_after_the_flight_processs_end(socket_folder, tmp_path):
    addresses, log = Addresses.of("late"), tmp_path / "a.mcap"
    with contextlib.ExitStack() as held:
        flight, simulator = (
            held.enter_context(contextlib.closing(Server(a))) for a in (addresses.flight, addresses.truth)
        )
        recorder = held.enter_context(contextlib.closing(Recorder(addresses, log, print)))
        await_true(lambda: recorder.poll() and flight.has_message() and simulator.has_message())
        for server, source in ((flight, "fsw"), (simulator, "sim")):
            client, end = server.receive()[0], Ending("completed", "flown", cycles=5).encoded(source)
            server.send(client, acknowledgement("hello", None))
            server.send(client, msgpack.packb({"message": "batch", "messages": [["end", 4.0, end]]}))
            await_true(lambda: (recorder.poll(), server.receive())[1] == (client, end))  # noqa: B023
            assert recorder.poll() == (source == "fsw")
    assert [name for name, _ in LogReader(log)] == ["end", "end"]
