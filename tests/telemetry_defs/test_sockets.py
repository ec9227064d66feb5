import contextlib
from pathlib import Path

import pytest

from telemetry_defs.addresses import AddressError, Addresses
from telemetry_defs.codec import PacketCodec
from telemetry_defs.dictionary import NavigationPacket
from telemetry_defs.sockets import Client, LinkError, Publisher, Refusal, Server, Viewer, check_hello
from tests.command_line import await_true


@pytest.fixture
def addresses(socket_folder):
    return Addresses.of("test")


def test_a_client_reads_all_that_was_sent_and_then_learns_that_the_server_has_gone(addresses):
    with contextlib.closing(Client(addresses.flight, "the server")) as client:
        client.send(b"early")
        with contextlib.closing(Server(addresses.flight)) as server:
            while (received := server.receive()) is None:
                pass
            server.send(received[0], received[1] + b" and late")
        heard = []
        with pytest.raises(LinkError, match="the server has gone"):
            await_true(lambda: heard.append(client.receive()))
        assert [data for data in heard if data] == [b"early and late"]


@pytest.mark.long
def test_a_viewer_counts_the_packets_that_it_missed(addresses):
    def packet(cycle):
        return PacketCodec("navigation", NavigationPacket.new(cycle=cycle)).encode()

    with (
        contextlib.closing(Publisher(addresses.telemetry)) as publisher,
        contextlib.closing(Viewer(addresses.telemetry)) as viewer,
    ):
        await_true(lambda: publisher.publish(packet(0)) or viewer.receive())
        for cycle in range(1, 10_000):  # far more than the queues hold
            publisher.publish(packet(cycle))
        cycles = {values["cycle"] for _, values in iter(viewer.receive, None)}
        publisher.publish(packet(10_000))
        await_true(viewer.receive)
        assert 0 < viewer.lost == len(set(range(1, 10_000)) - cycles)


def test_a_peer_with_another_dictionary_is_refused():
    with pytest.raises(Refusal, match="wrong_dictionary"):
        check_hello({"role": 0, "dictionary_hash": "other"})


def test_sockets_are_not_made_in_a_folder_that_others_can_enter(addresses):
    Path(addresses.flight.removeprefix("ipc://")).parent.chmod(0o755)
    with pytest.raises(AddressError, match="private"):
        Addresses.of("test")
