"""The allocation and the ready layouts, against scipy's linear programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

from fsw.control.allocation import ERROR_COST, SHORTFALL_COST, Impulse, Terms, allocate, impulse_of
from ground.scenario.nozzles import LAYOUTS, laid_out
from telemetry_defs.vehicle_records import MAX_NOZZLES, Nozzles
from tests.fsw.mechanics import as_vec

CYCLE_S = 0.5
WHOLE = ["corners-8", "box-12", "quads-16", "box-24"]
RANDOM = ["random-12", "random-20", "random-32"]
AXES = {
    f"{sign}{name}": np.eye(6)[k] * float(f"{sign}1")
    for k, name in enumerate(["Fx", "Fy", "Fz", "Tx", "Ty", "Tz"])
    for sign in "+-"
}


class Layout:
    """A wrench is a force over a torque. Each column is one nozzle's."""

    def __init__(self, name, seed=0):
        self.random = random = np.random.default_rng(seed)
        if name in LAYOUTS:
            places, directions = np.transpose([(n.position_m, n.direction) for n in laid_out(name, 1.5)], (1, 0, 2))
            thrusts, speeds = np.full(len(places), 10.0), np.full(len(places), 2200.0)
        else:
            places, directions = random.normal(size=(2, int(name.removeprefix("random-")), 3))
            directions /= np.linalg.norm(directions, axis=1)[:, None]
            thrusts, speeds = random.uniform(1, 30, len(places)), random.uniform(700, 3200, len(places))
        self.count, self.arm, self.flows = len(places), np.linalg.norm(places, axis=1).max(), thrusts / speeds
        self.columns = np.vstack([directions.T, np.cross(places, directions).T]) * thrusts
        self.record = Nozzles.new(count=self.count)
        for key, values in {"position": places, "direction": directions, "thrust": thrusts}.items():
            self.record[key][: self.count] = values
        self.record.exhaust_speed[: self.count] = speeds

    def allocate(self, wrench, closed=0, keeps_direction=True, torque_weight=5.0):
        on_times, terms = np.zeros(MAX_NOZZLES), Terms(self.arm, torque_weight, keeps_direction, CYCLE_S, closed)
        shortfall = allocate(self.record, Impulse(as_vec(wrench[:3]), as_vec(wrench[3:])), terms, on_times)
        assert ((on_times >= 0) & (on_times <= CYCLE_S)).all()
        return on_times[: self.count], shortfall

    def bounds(self, closed=0):
        return [(0, 0 if closed >> i & 1 else CYCLE_S) for i in range(self.count)]

    def least_propellant(self, wrench, closed=0):
        return linprog(self.flows * 1e3, A_eq=self.columns, b_eq=wrench, bounds=self.bounds(closed)).fun / 1e3

    def largest_multiple(self, wrench, closed=0):
        equal, bounds = np.column_stack([self.columns, -wrench]), [*self.bounds(closed), (0, None)]
        return -linprog(-np.eye(self.count + 1)[-1], A_eq=equal, b_eq=np.zeros(6), bounds=bounds).fun

    def axes(self, closed=0):
        return {name for name, axis in AXES.items() if self.largest_multiple(axis, closed) > 1e-6}

    def feasible_wrench(self, closed=0):
        return self.columns @ [self.random.uniform(*bound) for bound in self.bounds(closed)]


@pytest.mark.parametrize("name", [*LAYOUTS, *RANDOM])
def test_a_feasible_demand_is_met_exactly_with_the_least_propellant(name):
    for seed in range(30):
        layout = Layout(name, seed)
        wrench = layout.feasible_wrench()
        on_times, shortfall = layout.allocate(wrench)
        assert_allclose(layout.columns @ on_times, wrench, rtol=0, atol=1e-10 * np.linalg.norm(wrench))
        assert layout.flows @ on_times == pytest.approx(layout.least_propellant(wrench), rel=1e-9)
        assert shortfall == 0


@pytest.mark.parametrize("name", WHOLE)
def test_a_demand_along_one_axis_is_met_with_the_least_propellant(name):
    layout = Layout(name)
    for axis in AXES.values():
        wrench = 0.9 * layout.largest_multiple(axis) * axis
        on_times, _ = layout.allocate(wrench)
        assert_allclose(layout.columns @ on_times, wrench, rtol=0, atol=1e-10)
        assert layout.flows @ on_times == pytest.approx(layout.least_propellant(wrench), rel=1e-9)


@pytest.mark.parametrize("name", WHOLE)
def test_too_large_a_force_keeps_its_direction_and_gets_the_largest_share_there_is(name):
    for seed in range(30):
        layout = Layout(name, seed)
        wrench = np.r_[layout.random.normal(size=3) * 1e4, np.zeros(3)]
        size, share = np.linalg.norm(wrench), layout.largest_multiple(wrench)
        on_times, shortfall = layout.allocate(wrench)
        assert_allclose(layout.columns @ on_times, share * wrench, rtol=0, atol=1e-8)
        assert shortfall == pytest.approx((1 - share) * size, rel=1e-9)


@pytest.mark.parametrize("keeps_direction", [True, False])
@pytest.mark.parametrize("name", [*LAYOUTS, *RANDOM])
def test_a_force_with_a_torque_gets_the_least_cost_within_the_bound_on_pivots(name, keeps_direction):
    """For demands of any size, most of which cannot be met."""
    for seed in range(20):
        layout = Layout(name, seed)
        wrench = layout.random.normal(size=6) * 10 ** layout.random.uniform(-1, 2.5)
        size, weights = np.linalg.norm(wrench[:3]), ERROR_COST * np.repeat([1, 5 / layout.arm], 3)
        along, prices = np.r_[wrench[:3] / size, np.zeros(3)], layout.flows * layout.record.exhaust_speed[0]
        best = linprog(
            np.r_[prices, SHORTFALL_COST, weights, weights],
            A_eq=np.column_stack([layout.columns, along, np.eye(6), -np.eye(6)]),
            b_eq=wrench,
            bounds=[*layout.bounds(), (0, size * keeps_direction), *[(0, None)] * 12],
        )
        on_times, shortfall = layout.allocate(wrench, keeps_direction=keeps_direction)
        error = wrench - layout.columns @ on_times - shortfall * along
        cost = prices @ on_times + SHORTFALL_COST * shortfall + weights @ np.abs(error)
        assert cost == pytest.approx(best.fun, rel=1e-9)


@pytest.mark.parametrize("name", [*WHOLE, "random-32"])
def test_closed_nozzles_get_nothing_and_the_rest_meet_the_demand(name):
    layout = Layout(name)
    for first in range(layout.count):
        shut = [first, (first + 5) % layout.count]
        closed = sum(1 << i for i in shut)
        wrench = layout.feasible_wrench(closed)
        on_times, _ = layout.allocate(wrench, closed)
        assert not on_times[shut].any()
        assert_allclose(layout.columns @ on_times, wrench, rtol=0, atol=1e-9)
        assert layout.flows @ on_times == pytest.approx(layout.least_propellant(wrench, closed), rel=1e-9)


@pytest.mark.parametrize("scale", [1e-6, 1e-12, 1e-30])
def test_on_times_shrink_in_proportion_to_a_tiny_demand(scale):
    layout = Layout("random-20")
    wrench = layout.feasible_wrench() * 1e-3
    assert_allclose(layout.allocate(wrench * scale)[0] / scale, layout.allocate(wrench)[0], rtol=1e-9)


@pytest.mark.parametrize("name", LAYOUTS)
def test_no_demand_fires_nothing(name):
    on_times, shortfall = Layout(name).allocate(np.zeros(6))
    assert not on_times.any()
    assert shortfall == 0


def test_the_impulse_of_on_times_is_the_sum_of_each_nozzles():
    layout = Layout("random-32")
    on_times = layout.random.uniform(0, CYCLE_S, 32)
    assert_allclose(np.ravel(impulse_of(layout.record, on_times)), layout.columns @ on_times, rtol=1e-12)


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_ready_layout_gives_its_axes_with_nothing_else(name):
    assert Layout(name).axes() == (set(AXES) if name in WHOLE else {"+Fx"})


def test_one_face_turns_the_chaser_both_ways_about_every_axis_while_it_pushes():
    layout = Layout("one-face-4")
    for torque in np.vstack([np.eye(3), -np.eye(3)]):
        assert linprog(layout.flows, A_eq=layout.columns[3:], b_eq=0.1 * torque, bounds=layout.bounds()).success


@pytest.mark.parametrize("name", WHOLE)
def test_only_layouts_of_sixteen_or_more_keep_every_axis_without_any_one_nozzle(name):
    layout = Layout(name)
    assert {layout.axes(1 << i) == set(AXES) for i in range(layout.count)} == {layout.count >= 16}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_demand_that_is_nan_throughout_fires_nothing(name):
    assert not Layout(name).allocate(np.full(6, np.nan))[0].any()


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_demand_with_one_nan_fires_nothing(name):
    for row in range(6):
        assert not Layout(name).allocate(np.where(np.arange(6) == row, np.nan, 1.0))[0].any()


@pytest.mark.parametrize("name", RANDOM[1:])
def test_unlike_nozzles_keep_the_direction_and_give_up_only_what_is_dearer_than_a_shortfall(name):
    for seed in range(30):
        layout = Layout(name, seed)
        wrench = np.r_[layout.random.normal(size=3) * 1e4, np.zeros(3)]
        size, largest = np.linalg.norm(wrench), layout.largest_multiple(wrench) * (1 - 1e-9)
        on_times, shortfall = layout.allocate(wrench)
        assert_allclose(layout.columns @ on_times, (1 - shortfall / size) * wrench, rtol=0, atol=1e-8)
        saved = (layout.least_propellant(largest * wrench) - layout.flows @ on_times) * layout.record.exhaust_speed[0]
        assert SHORTFALL_COST * (shortfall - (1 - largest) * size) <= saved + 1e-8


@pytest.mark.parametrize(("name", "seed"), [("random-12", 823), ("random-20", 895), ("random-32", 488)])
def test_a_force_with_no_torque_does_not_make_the_search_cycle(name, seed):
    layout = Layout(name, seed)
    wrench = np.r_[layout.random.normal(size=3), np.zeros(3)]
    share = min(layout.largest_multiple(wrench), 1.0)
    assert_allclose(layout.columns @ layout.allocate(wrench)[0], share * wrench, atol=1e-9)
