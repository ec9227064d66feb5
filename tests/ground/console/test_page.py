"""The console in a browser, on real flights."""

import json
import math
import signal

import pytest
from playwright.sync_api import expect

from ground.console.views import VIEWS
from tests.bench import Bench
from tests.browser import address_in
from tests.command_line import await_true, finish

SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"


def choose_plan(page, path, lead=""):
    page.click("#open-plan")
    page.fill("#lead", lead)
    page.set_input_files("#plan-file", [])
    page.set_input_files("#plan-file", path)
    return page.locator("#verdict")


@pytest.mark.long
def test_an_operator_uploads_watches_holds_replans_and_aborts(visit, operator):
    bench, folder = Bench(operator, f"name={SCRIPT}"), operator.folder
    console = operator.start("console", "--flight", "default")
    seen = visit(address_in(console.stdout))
    page = seen.page
    answer, doing = page.locator("#answers li").first, page.locator("#doing")
    expect(page.locator("#link")).to_have_text("waiting")
    bench.start("fsw"), bench.start("sim", "--until", 50), bench.start("record")
    expect(page.locator("#name")).to_have_text(SCRIPT)
    page.click("#hold")
    expect(answer).to_contain_text("Hold: refused: no table is being flown")

    operator.edit("plan.toml", "pulses = 3", "pulses = 4", into="edited.toml")
    expect(choose_plan(page, folder / "edited.toml")).to_contain_text("NOT VERIFIED")
    page.click("#upload")
    expect(answer).to_contain_text("(table_edited)")
    operator.write("ram.toml", '[[step]]\ndo = "waypoint"\nposition_m = [0, -5, 0]\nduration_s = 300')
    expect(choose_plan(page, folder / "ram.toml")).to_contain_text("inside the keep-out radius of 20 m")
    expect(page.locator("#upload")).to_be_disabled()
    page.keyboard.press("Escape")
    expect(choose_plan(page, folder / "plan.toml").locator("strong")).to_have_text("VERIFIED")
    page.click("#upload")
    expect(answer).to_contain_text("loaded, validated and activated")

    expect(page.locator("#time")).to_have_text("50.0 s")
    expect(page.locator("#steps .active")).to_contain_text("waypoint")
    expect(page.locator("#link")).to_have_text("Time stands")
    await_true(lambda: {"Tube", "Keep-out", "Plan", "Truth", "Estimate", "Burns"} <= seen.traces().keys())
    page.click("#hold")
    expect(doing).to_have_text("Holding")
    page.click("#resume")
    expect(answer).to_contain_text("Resume: accepted")
    bench.send("run_until", "sim", time_s=60)
    expect(page.locator("#time")).to_have_text("60.0 s")
    operator.edit("ram.toml", "-5", "-150", into="next.toml")
    operator.edit("next.toml", "300", "300\npulses = 5")
    expect(choose_plan(page, folder / "next.toml", "20")).to_contain_text("Starts at80.0 s")
    page.click("#upload")
    expect(answer).to_contain_text("scheduled for 80 s")
    bench.send("run_until", "sim", time_s=90)
    expect(page.locator("#steps")).to_contain_text("to (0, -150, 0) m")

    page.click("#abort")
    page.click("#abort-dialog .close")
    assert "retreat_started" not in bench.events()
    page.click("#abort")
    page.click("#confirm-abort")
    expect(doing).to_have_text("Retreating")
    bench.parts["fsw"].send_signal(signal.SIGSTOP)
    expect(page.locator("#remark")).to_contain_text("No telemetry for")
    expect(page.locator("#plots")).to_have_css("filter", "grayscale(1)")
    bench.parts["fsw"].send_signal(signal.SIGCONT)
    bench.send("run_until", "sim", time_s=math.inf)
    expect(page.locator("#remark")).to_contain_text("The flight is over (aborted)")
    assert bench.codes() == {"fsw": 1, "sim": 1, "record": 1}
    page.close()
    console.terminate()
    assert finish(console).returncode == 0


@pytest.mark.long
def test_a_log_is_played_scrubbed_and_shown_in_every_view(visit, operator):
    operator.ask("run", "short.toml", "--log", "a.mcap", "--speed", 200)
    truth, estimates = (operator.messages("a.mcap", name) for name in ("truth", "navigation"))
    seen = visit(address_in(operator.start("console", "a.mcap").stdout))
    page, time = seen.page, seen.page.locator("#time")
    expect(page.locator("#length")).to_have_text("400 s")
    expect(page.locator("#commands")).to_be_hidden()
    page.locator("#scrub").fill("123")
    expect(time).to_have_text("123.0 s")
    expect(page.locator("#range")).to_have_text(f"{math.hypot(*estimates[123]['position_m']):.1f} m")
    page.get_by_text("Step 2 started: hold").click()
    expect(time).to_have_text("300.0 s")
    expect(page.locator("#steps .active")).to_contain_text("hold")
    page.select_option("#speed", "1")
    page.click("#play")
    expect(time).not_to_have_text("300.0 s")
    page.select_option("#speed", "1000")
    expect(page.locator("#doing")).to_have_text("Complete")
    expect(page.locator("#play")).to_have_text("Play")

    offered = page.locator("#tabs :visible").evaluate_all("tabs => tabs.map(tab => tab.dataset.view)")
    assert VIEWS.keys() - offered == {"moon", "vehicles", "docking", "target", "nozzles"}
    for view in VIEWS.keys() & offered:
        seen.look_at(view)
        expect(page.locator("#plots .notice")).to_have_count(0)
    seen.look_at("channel")
    page.select_option("#channel", "truth.velocity_m_s")
    expect(page.locator("#plots figcaption")).to_contain_text("truth.velocity_m_s")
    page.wait_for_selector("#plots[data-drawn*='truth.velocity']")
    assert seen.traces()["in-track, m/s"][1] == [packet["velocity_m_s"][1] for packet in truth]
    page.mouse.move(300, 300), page.mouse.down(), page.mouse.move(500, 302, steps=4), page.mouse.up()
    await_true(lambda: 50 < len(seen.traces()["in-track, m/s"][0]) < 150)
    page.click("#unzoom")
    await_true(lambda: len(seen.traces()["in-track, m/s"][0]) == 401)


@pytest.mark.long
def test_run_shows_its_flight_and_keeps_the_page_until_ctrl_c(visit, operator):
    flight = operator.start("run", "short.toml", "--console", "--json")
    page = visit(address_in(flight.stderr)).page
    expect(page.locator("#link")).to_have_text("ended")
    expect(page.locator("#time")).to_have_text("400.0 s")
    page.close()
    assert any("Ctrl-C ends it" in line for line in flight.stderr)
    flight.send_signal(signal.SIGINT)
    result = finish(flight)
    assert (result.returncode, json.loads(result.stdout)["outcome"]) == (0, "completed")


@pytest.mark.long
def test_without_a_recorder_it_shows_the_telemetry_and_asks_for_the_table(visit, operator):
    bench = Bench(operator)
    bench.start("fsw", "--no-record"), bench.start("sim", "--speed", 3), operator.start("upload", "plan.toml")
    seen = visit(address_in(operator.start("console").stdout).partition("#")[0])
    expect(seen.page.locator("#steps .active")).to_contain_text("waypoint")
    expect(seen.page.locator("#abort")).to_be_disabled()
    await_true(lambda: {"Plan", "Estimate"} <= seen.traces().keys())
    assert "Truth" not in seen.traces()


@pytest.mark.long
def test_a_replay_is_a_live_stream(visit, operator):
    operator.ask("run", "short.toml", "--log", "a.mcap")
    seen = visit(address_in(operator.start("console", "--flight", "again").stdout))
    replay = operator.start("replay", "a.mcap", "--speed", 100, "--flight", "again", "--json")
    expect(seen.page.locator("#link")).to_have_text("ended")
    expect(seen.page.locator("#time")).to_have_text("400.0 s")
    await_true(lambda: seen.traces().get("Truth", [[0]])[0][-1] == pytest.approx(-100, abs=1))
    assert json.loads(finish(replay).stdout)["identical"]
