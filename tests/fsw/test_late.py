"""Sensor packets that are late, lost, repeated or out of order."""

import numpy as np
import pytest

from telemetry_defs.codec import MalformedMessage, PacketCodec
from tests.fsw.closed_loop import APPROACH, EVERY_SENSOR, Flight, row


def coasting(delays, cycles=40):
    """`delays` gives, for a cycle, the delays of its packet's copies. All are packets of one flight."""
    flight, on_the_way = Flight(EVERY_SENSOR, run=0), []
    assert flight.upload([row("coast", 100)]) == "none"
    punctual = Flight(EVERY_SENSOR, run=0)
    for cycle in range(cycles):
        packet = PacketCodec("sensors", punctual.sensors).encode()
        punctual.cycle()
        on_the_way += [(cycle + delay, packet) for delay in delays.get(cycle, [0])]
        flight.computer.tick(cycle, [packet for due, packet in reversed(on_the_way) if due == cycle])
    counts = flight.computer.health()
    return flight.computer.navigation_packet(), [counts[f"{kind}_packets"] for kind in ("late", "lost", "repeated")]


def test_by_the_clock_punctual_packets_give_the_bits_of_lockstep():
    by_clock, lockstep = Flight(APPROACH, run=0).begun(), Flight(APPROACH, run=0).begun()
    for _ in range(700):
        by_clock.cycle(link=lambda packet: [packet])
        lockstep.cycle()
        assert by_clock.computer.navigation_packet() == lockstep.computer.navigation_packet()


@pytest.mark.parametrize(
    ("delays", "counts"),
    [
        ({5: [1]}, [1, 0, 0]),
        ({5: [7], 6: [2], 8: [1]}, [3, 0, 0]),
        ({cycle: [3] for cycle in range(30)}, [30, 0, 0]),
        ({5: [0, 0, 2], 9: [2, 4]}, [1, 0, 3]),
    ],
    ids=["late", "reordered", "always late", "repeated"],
)
def test_once_they_have_all_come_the_estimate_is_that_of_punctual_packets_to_the_bit(delays, counts):
    assert coasting(delays) == (coasting({})[0], counts)


def test_a_lost_packet_costs_only_its_own_readings():
    assert coasting({5: [], 7: [2]}) == (coasting({5: []})[0], [1, 1, 0])
    assert coasting({5: []})[0] != coasting({})[0]


def test_a_packet_over_ten_seconds_late_is_dropped():
    assert coasting({5: [12]}) == (coasting({5: []})[0], [0, 1, 1])


def test_burns_fired_meanwhile_stay_in_the_estimate():
    flight, queue = Flight(APPROACH, run=0).begun(), [None] * 4

    def four_cycles_late(packet):
        queue.append(packet)
        return list(filter(None, [queue.pop(0)]))

    errors = []
    for _ in range(1200):
        flight.cycle(four_cycles_late)
        errors.append((flight.navigation.position_m - flight.truth.position_m) / flight.navigation.position_sigma_m)
    assert np.abs(errors).max() < 4.5
    assert (flight.alarms(), flight.events("measurement_rejected")) == ({}, [])
    assert flight.truth.position_m == pytest.approx([0, -60, 0], abs=0.3)


@pytest.mark.parametrize("cycle", [2, -1, 10**9])
def test_the_clock_cannot_go_back_or_leap_by_days(cycle):
    flight = Flight(APPROACH).begun().until(2)
    with pytest.raises(MalformedMessage, match="cannot follow"):
        flight.computer.tick(cycle, [])
