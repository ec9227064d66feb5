"""A table shows each value, however small it is beside the others."""

import re

import pytest
from rich.console import Console

from ground.cli.printing.campaign import step_table
from ground.cli.printing.quantities import fixed_text, length_text
from ground.cli.printing.verdict import print_verdict
from ground.montecarlo.intervals import Compared
from ground.montecarlo.statistics import StepStatistics
from ground.report.steps import step_rows
from ground.scenario.load import scenario_from_text
from ground.scenario.plan import plan_from_text
from ground.verification.verify import verify

CLOSE_IN = """
target.mean_motion_rad_s = 0.001
chaser = { position_m = [0, -0.4, 0], position_error_m = 0.001 }
environment.dynamics = "linear"
step = [{ do = "coast", duration_s = 10 }, { do = "match_velocity", velocity_m_s = [0, 0, 0.0003] }]
"""


@pytest.mark.parametrize(
    ("metres", "text"), [(3.8e8, "380000km"), (2640, "2.64km"), (50, "50.0m"), (0.004, "0.004m"), (0, "0.00m")]
)
def test_a_length_has_the_unit_that_shows_it(metres, text):
    assert length_text(metres) == text


def test_rounding_error_prints_as_a_plain_zero():
    assert fixed_text(1e-12, 3) == "0.000"


def test_a_cislunar_campaign_gives_each_length_its_own_unit(capsys):
    pairs = (Compared(flown, 0, 0, lincov) for flown, lincov in ((120e3, 118e3), (50, 0.03), (1.5, 1.25)))
    Console(width=80).print(step_table([StepStatistics(1, "correction", 100, *pairs, 0.0)], is_cislunar=True))
    assert re.search(r"1 correction +120km +118km +50.0m +0.03m +1.5 +1.25", capsys.readouterr().out)


def test_a_verdict_shows_decimetres_of_position_millimetres_of_dispersion_and_a_tiny_burn(capsys, compiled):
    scenario = scenario_from_text(CLOSE_IN)
    print_verdict(scenario, verify(scenario, linear=True))
    assert re.search(r"2 match_velocity +10 +\(0, -0.4, 0\) +0.003 +0.003 .* 0.0003 +0.0003", capsys.readouterr().out)


def test_a_report_shows_a_burn_of_under_a_millimetre_a_second():
    plan = plan_from_text('step = [{ do = "burn", delta_v_m_s = [0, 0, 0.0003], duration_s = 10 }]', "plan.toml")
    assert step_rows(plan.rows)[0][3] == "(0, 0, 0.0003) m/s"
