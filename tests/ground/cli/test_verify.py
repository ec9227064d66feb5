"""The options of `verify`, and a check that takes long."""

import json
import signal

import pytest

from tests.command_line import finish


@pytest.mark.long
def test_the_budget_and_the_basis_are_in_the_json_and_on_the_page(operator):
    linear = operator.ask("verify", "short.toml", "--linear")
    assert (linear["basis"], linear["flights"], "budget" in linear) == ("lincov", 0, False)
    verdict = operator.ask("verify", "short.toml", "--budget")
    assert sum(each["dispersion_share"] for each in verdict["budget"]) == pytest.approx(1, abs=0.02)
    assert verdict["budget"][0]["source"] in operator.run("verify", "short.toml", "--budget").stdout
    assert operator.run("report", "short.toml", "-o", "short.html").returncode == 0
    page = (operator.folder / "short.html").read_text(encoding="utf-8")
    assert verdict["budget"][0]["source"] in page
    assert f"LinCov, checked by {verdict['flights']} flights" in page


def test_a_long_check_gives_its_reason_and_an_interruption_leaves_the_plan_not_verified(operator):
    process = operator.start("verify", "nrho-rendezvous", "-o", "plan.toml", "--json")
    assert process.stderr.readline().startswith("Flying more, since from step 12 on, the dispersion")
    process.send_signal(signal.SIGINT)
    result = finish(process)
    assert (result.returncode, json.loads(result.stdout)["verified"]) == (1, False)
    assert not (operator.folder / "plan.toml").exists()
