"""Long work is spread over cycles, and comes to the same."""

import time

import numpy as np
import pytest

from fsw.sequencer.validation import table_hash
from fsw.table_work import TableWork
from tests.fsw.closed_loop import APPROACH, Flight, row, verification

FAR = """
target.elements = { semi_major_axis_m = 6900e3, eccentricity = 0.01, inclination_deg = 51.6 }
chaser = { position_m = [-300, -9000, 40] }
"""


@pytest.mark.parametrize("kind", ["lambert", "waypoint"])
def test_a_long_leg_is_aimed_over_several_cycles_with_the_same_pulse(kind):
    def pulse(setting):
        flight = Flight(FAR + setting)
        assert flight.upload([row(kind, 8000.0, position_m=[0.0, -500.0, 0.0], pulses=1)]) == "none"
        return flight.until(200).events("pulse_fired")

    ((at_once, _, whole),), ((later, _, spread),) = pulse(""), pulse("fsw.work_per_cycle = 200")
    assert at_once == 0 < 2 < later
    assert spread["delta_v_m_s"] == pytest.approx(whole["delta_v_m_s"], rel=1e-9)


def test_an_abort_search_over_several_cycles_leaves_as_safely():
    def aborted(setting):
        flight = Flight(APPROACH + setting, run=0).begun().until(600)
        assert flight.command("abort") == "none"
        ranges = np.linalg.norm(flight.fly()[0].position_m, axis=1)
        time_s, _, burn = flight.events("escape_planned")[0]
        return time_s, burn["delta_v_m_s"], ranges.min()

    whole, spread = aborted(""), aborted("fsw.work_per_cycle = 2000")
    assert spread[0] > whole[0] + 1
    assert min(whole[2], spread[2]) > 60
    assert spread[1] == pytest.approx(whole[1], rel=0.2)


def test_cycles_run_between_the_slices_of_a_large_tables_check():
    flight, undisturbed = (Flight(APPROACH, run=0).begun() for _ in range(2))
    rows = [row("coast", 1.0 + number) for number in range(300)]
    load = {"steps": rows, "verification": verification(flight.parameters, rows)}
    for name, values in (("load_table", load), ("validate_table", {"table_hash": table_hash(rows)})):
        told, began = len(flight.events("table_loaded", "table_validated")), flight.computer.cycles
        for _ in flight.computer.obeying(name, values | {"request_id": name}):
            flight.cycle(), undisturbed.cycle()
        assert flight.computer.cycles - began >= len(rows)
        assert len(flight.events("table_loaded", "table_validated")) == told + 1
    assert flight.computer.navigation_packet() == undisturbed.computer.navigation_packet()


def taken(*names):
    """The work that is left, and the list of slices done. Each command has two."""
    done, work = [], TableWork()

    def job(name):
        for _ in range(2):
            yield done.append(name)

    for name in names:
        work.take(name, "request", job(name))
    return work, done


def test_work_on_a_table_gives_way_to_a_cycle_that_is_due():
    work, done = taken("load_table")
    work.go_on(due=time.monotonic())
    assert (done, bool(work)) == (["load_table"], True)


@pytest.mark.parametrize(
    ("sent", "order"),
    [
        ("load_table validate_table load_table", "load_table validate_table"),
        ("validate_table abort", "abort validate_table"),
        ("schedule_table abort", "schedule_table abort"),
        ("validate_table activate_table hold", "validate_table activate_table hold"),
    ],
)
def test_a_command_passes_a_tables_check_but_never_its_start(sent, order):
    work, done = taken(*sent.split())
    while work:
        work.go_on(due=float("inf"))
    assert done[::2] == done[1::2] == order.split()
