"""What the functions return, held against the commands' JSON and reports."""

import html
import pickle
import re

import numpy as np
import pytest
from plotly.graph_objects import Figure

import proxops
from ground.scenario.plan import read_plan
from ground.verification.verdict import Verdict
from tests.command_line import SHORT_FLIGHT

NAME = "<img src=x onerror=alert(1)> & co"


@pytest.fixture(scope="module")
def results(tmp_path_factory, compiled):
    path = tmp_path_factory.mktemp("results") / "short.toml"
    path.write_text(f'name = "{NAME}"\n{SHORT_FLIGHT}', encoding="utf-8")
    scenario = proxops.load_scenario(path)
    verdict, flight = proxops.verify(scenario), proxops.fly(scenario)
    campaign = proxops.montecarlo(scenario, runs=6, seed=4)
    return {"Scenario": scenario, "Plan": verdict.plan, "Verdict": verdict, "Flight": flight, "Campaign": campaign}


@pytest.mark.long
def test_a_verdict_and_a_campaign_hold_what_the_commands_print(operator, results):
    verdict, campaign, source = results["Verdict"], results["Campaign"], results["Scenario"].source
    printed = operator.ask("montecarlo", source, "--runs", 6, "--seed", 4, code=None)
    assert campaign.as_json() == printed | {"cycles_per_s": campaign.cycles_per_s}
    assert verdict.as_json() == printed["verdict"]
    assert all(hasattr(campaign, key) for key in printed)
    assert all(hasattr(verdict, key) for key in printed["lincov"])
    assert isinstance(verdict, Verdict)


@pytest.mark.parametrize("kind", ["Scenario", "Plan", "Verdict", "Flight", "Campaign"])
def test_each_shows_itself_briefly_and_safely_and_can_be_pickled(results, kind):
    result = results[kind]
    assert isinstance(result, getattr(proxops, kind))
    assert re.fullmatch(rf"<{kind} .{{20,200}}>", repr(result))
    shown = result._repr_html_()
    assert "<img" not in shown
    assert kind == "Plan" or html.escape(NAME) in shown
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_a_plan_is_the_same_after_a_trip_through_its_file(results, tmp_path):
    proxops.write_plan(results["Plan"], path := tmp_path / "plan.toml")
    assert proxops.read_plan(str(path)) == read_plan(path) == proxops.read_plan(path) != results["Scenario"].plan
    assert proxops.verify(results["Scenario"], path).plan.verification == results["Plan"].verification


def _plotted_in(operator, file):
    operator.run("report", file, "-o", "page.html")
    page = (operator.folder / "page.html").read_text(encoding="utf-8")
    return [html.unescape(title) for title in re.findall(r'<figcaption>([^<]*)</figcaption><div class="plot"', page)]


@pytest.mark.long
def test_the_figures_are_those_of_the_reports(operator, results):
    operator.ask("run", "short.toml", "--log", "a.mcap")
    operator.ask("montecarlo", "short.toml", "--runs", 6, "-o", "a.json", code=None)
    for kind, file in (("Verdict", "short.toml"), ("Flight", "a.mcap"), ("Campaign", "a.json")):
        figures = results[kind].figures()
        assert list(figures) == _plotted_in(operator, file)
        assert all(isinstance(each, Figure) and each.data for each in figures.values())


def test_a_figure_holds_the_flight_s_numbers_as_arrays(results):
    (truth,) = results["Flight"].figures()["Range"].select_traces({"name": "Truth"})
    assert (truth.x[0], truth.x[-1]) == (0, 400)
    np.testing.assert_allclose(truth.y[[0, -1]], [200, 100], atol=4)


@pytest.mark.long
def test_a_flight_to_the_moon_has_the_four_cislunar_views(compiled):
    for result in (proxops.verify("nrho-rendezvous", linear=True), proxops.fly("nrho-rendezvous")):
        assert sum(bool(re.search("rotating frame|the Moon|LVLH", title)) for title in result.figures()) == 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: proxops.verify("vbar-hopp"), "no such file or example.*vbar-hop"),
        (lambda _: proxops.verify(None), "scenario must be a Scenario, a path, or the name of an example, not None"),
        (lambda given: proxops.fly(given["Plan"]), "scenario must be .* not a Plan"),
        (lambda given: proxops.fly("vbar-hop", given["Verdict"]), "not a Verdict: give its `plan`"),
        (lambda _: proxops.fly("vbar-hop", "missing.toml"), "missing.toml"),
        (lambda _: proxops.fly("vbar-hop", seed=-1), "seed must be an integer from 0 to .*, not -1"),
        (lambda _: proxops.fly("vbar-hop", run=1.5), "run must be an integer"),
        (lambda _: proxops.montecarlo("vbar-hop", 100), "plan must be a Plan or a path, not 100"),
        (lambda _: proxops.montecarlo("vbar-hop", runs=1), "runs must be an integer from 2"),
        (lambda _: proxops.plan("vbar-hop", effort=float("nan")), "effort must be a finite number above 0"),
        (lambda _: proxops.load_scenario("vbar-hop", {"fsw.rate_hz": 2}), 'settings must be a list of "KEY=VALUE"'),
        (lambda given: proxops.write_plan(given["Plan"], None), "path must be a path, not None"),
        (lambda _: proxops.read_log("a.mcap", ["truth"]), "each channel must be a name"),
    ],
)
def test_a_bad_argument_is_named(results, call, message):
    with pytest.raises(proxops.InputError, match=message):
        call(results)
