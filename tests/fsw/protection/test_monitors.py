"""Each monitor, tripped by the fault that it is for, and its response."""

import numpy as np
import pytest

from fsw.cycle import ABORTED, COMPLETE
from ground.scenario.load import scenario_from_text
from ground.verification.verify import verify
from tests.fsw.closed_loop import APPROACH, BEHIND, Flight, row

GPS = """
fsw.filter = "inertial"
sensors.gyro = { random_walk_rad_sqrt_s = 1e-6 }
sensors.star_tracker = { period_s = 1, noise_rad = 1e-4 }
sensors.gps = { period_s = 1, position_noise_m = 5, velocity_noise_m_s = 0.05 }
"""


def flight_with(fault, extra=""):
    return Flight(f"{APPROACH}{extra}\nfault = [{{ {fault} }}]", run=0).begun()


def test_the_monitors_change_no_bit_of_a_flight_that_they_let_be():
    guarded, bare = (Flight(APPROACH + extra, run=0).begun() for extra in ("", "protection.enabled = false"))
    assert [packets.tobytes() for packets in guarded.fly()] == [packets.tobytes() for packets in bare.fly()]
    assert (guarded.computer.mode, guarded.alarms()) == (COMPLETE, {})


def test_a_short_outage_is_flown_through():
    flight = flight_with('kind = "sensor_outage", sensor = "lidar", start_s = 200, duration_s = 100')
    flight.fly()
    assert (flight.computer.mode, flight.alarms()) == (COMPLETE, {})


def test_a_long_outage_leads_to_a_hold_and_then_to_a_retreat():
    flight = flight_with('kind = "sensor_outage", sensor = "lidar", start_s = 200')
    truth, _, _ = flight.fly()
    ((monitor, tripped),) = flight.alarms().items()
    assert monitor == "stale_navigation"
    names = ("hold_started", "retreat_started", "retreat_completed")
    assert [time - tripped for time, _, _ in flight.events(*names)] == [0, 300, 900]
    assert np.linalg.norm(truth.velocity_m_s[int(tripped) + 1 : int(tripped) + 300], axis=1).max() < 0.02
    assert (flight.computer.mode, truth.min_range_m[-1] > 50) == (ABORTED, True)


def test_a_limit_on_the_age_of_readings_trips_when_it_has_persisted():
    flight = flight_with('kind = "sensor_outage", sensor = "lidar", start_s = 200', "protection.stale_s = 30")
    assert flight.until(300).alarms() == {"stale_navigation": 199 + 30 + 3}


def test_a_lost_burn_is_found_within_seconds_and_taken_out_of_the_estimate():
    flight = flight_with(
        'kind = "thrust_lost", start_s = 50, duration_s = 1', "protection.responses.missed_burn = 'hold'"
    )
    tripped = flight.until(70).alarms()["missed_burn"]
    assert 53 <= tripped <= 58  # it takes three readings, and the burn of 0.23 m/s soon shows against 0.1 m of noise
    assert flight.until(200).navigation.velocity_m_s == pytest.approx(flight.truth.velocity_m_s, abs=0.003)
    assert list(flight.alarms()) == ["missed_burn"]


def test_thrust_lost_under_pd_control_is_found():
    climb = APPROACH.replace('"hold", duration_s', '"glideslope", position_m = [40, -60, 0], duration_s')
    flight = Flight(climb + 'fault = [{ kind = "thrust_lost", start_s = 900 }]', run=0).begun()
    assert 900 < flight.until(1100).alarms()["missed_burn"] < 1000


def test_an_accelerometer_shows_a_lost_burn_in_the_next_cycle():
    flight = flight_with('kind = "thrust_lost"', GPS + "sensors.accelerometer = { bias_m_s2 = 1e-4 }")
    assert flight.until(60).alarms() == {"missed_burn": 51}


def test_an_abort_burn_that_fails_is_fired_again():
    flight = flight_with('kind = "thrust_lost", start_s = 560, duration_s = 20').until(559)
    spent, start = flight.truth.delta_v_total_m_s, np.linalg.norm(flight.truth.position_m)
    assert flight.command("abort") == "none"
    assert flight.until(579).truth.delta_v_total_m_s == spent
    truth, _, _ = flight.fly()
    assert len(flight.events("escape_planned")) > 1
    assert truth.min_range_m[-1] > 0.8 * start


def test_a_filter_locked_out_by_its_gate_is_widened_and_finds_the_truth_again():
    flight = flight_with('kind = "thrust_stuck", acceleration_m_s2 = [0, 0, 0.3], start_s = 20, duration_s = 1')
    assert 30 <= flight.until(150).alarms()["rejected_readings"] <= 33
    assert flight.navigation.position_m == pytest.approx(flight.truth.position_m, abs=0.2)
    assert flight.until(320).truth.position_m == pytest.approx([0, -200, 0], abs=0.5)


def test_without_the_monitors_it_stays_locked_out():
    fault = 'kind = "thrust_stuck", acceleration_m_s2 = [0, 0, 0.3], start_s = 20, duration_s = 1'
    flight = flight_with(fault, "protection.enabled = false").until(150)
    assert flight.truth.position_m[2] - flight.navigation.position_m[2] == pytest.approx(0.3 * 130, rel=0.05)


def test_a_receiver_that_the_lidar_contradicts_is_inhibited_and_the_flight_goes_on():
    flight = flight_with('kind = "sensor_bias", sensor = "gps", position_m = [0, 80, 0], start_s = 100', GPS)
    flight.fly()
    assert flight.events("part_inhibited") == [(109, "part_inhibited", {"part": "gps"})]
    assert (flight.computer.mode, flight.alarms()) == (COMPLETE, {})


def test_a_frozen_sensor_is_reported_and_flown_as_if_it_were_out():
    window = 'sensor = "lidar", start_s = 200, duration_s = 50'
    flight = flight_with(f'kind = "sensor_freeze", {window}')
    truth, _, navigation = flight.fly()
    assert (flight.computer.mode, flight.alarms()) == (COMPLETE, {"frozen_sensor": 201})
    assert not navigation.lidar.status[201:250].any()
    assert navigation.lidar.status[250:].all()
    assert truth.position_m[-1] == pytest.approx([0, -60, 0], abs=0.3)


def test_a_push_that_the_filter_follows_takes_the_chaser_out_of_its_tube():
    fault = 'kind = "thrust_stuck", acceleration_m_s2 = [0, 0, 0.003], start_s = 700'
    flight = flight_with(fault, "fsw.accel_noise_m_s_sqrt_s = 0.01").until(900)
    assert list(flight.alarms()) == ["outside_tube"]


def test_a_push_toward_the_target_closes_too_fast():
    fault = 'kind = "thrust_stuck", acceleration_m_s2 = [0, 0.02, 0], start_s = 260, duration_s = 40'
    flight = flight_with(fault, "fsw.accel_noise_m_s_sqrt_s = 0.01")
    truth, _, _ = flight.fly()
    assert list(flight.alarms()) == ["closing_speed"]
    assert truth.min_range_m[-1] > 100  # from 151 m, against a push of 0.8 m/s


def test_a_coast_into_the_keep_out_zone_is_seen_a_minute_ahead():
    text = BEHIND.replace("-200, 0]", "-200, 0], velocity_m_s = [0, 2, 0]") + "requirements.keep_out_radius_m = 50"
    flight = Flight(text)
    truth, _, _ = flight.fly([row("coast", 200)])
    assert flight.alarms() == {"keep_out": pytest.approx(150 / 2 - 60 + 3, abs=1)}
    assert truth.min_range_m[-1] > 150


@pytest.mark.parametrize(("verified_to_fire", "alarms"), [(True, {"missed_trigger": 400}), (False, {})])
def test_a_trigger_that_should_have_fired_stops_the_table_before_the_next_burn(verified_to_fire, alarms):
    steps = f"""step = [
        {{ do = "match_velocity", velocity_m_s = [0, 0, 0.1] }},
        {{ do = "coast", duration_s = 400, until = {{ range_above_m = {201 if verified_to_fire else 300} }} }},
        {{ do = "match_velocity", velocity_m_s = [0, 1, 0] }},
    ]
    fault = [{{ kind = "thrust_lost", duration_s = 1 }}]
    protection.responses = {{ missed_burn = "off", outside_tube = "off", rejected_readings = "off" }}
    fsw.gate_sigma = 1000
    fsw.accel_noise_m_s_sqrt_s = 0.01
    """
    flight = Flight(APPROACH.partition("step =")[0].replace("0.3", "0.01") + steps, run=0).begun().until(410)
    assert flight.alarms() == alarms
    assert (flight.truth.velocity_m_s[1] > 0.9) != verified_to_fire


def test_a_silent_link_stops_the_table_and_nothing_fires_into_it():
    flight = Flight(APPROACH, run=0).begun().until(100)
    spent = flight.navigation.delta_v_total_m_s
    for _ in range(100):
        flight.cycle(link=lambda packet: [])
    assert (flight.alarms(), flight.navigation.delta_v_total_m_s) == ({"silent_simulator": 107}, spent)
    flight.cycle(link=lambda packet: [packet])
    assert np.linalg.norm(flight.truth.velocity_m_s) < 0.03


def test_the_burn_that_would_overrun_the_budget_is_not_fired():
    flight = Flight(BEHIND + "thrusters.budget_m_s = 0.25")
    steps = [row("match_velocity", velocity_m_s=[0, 0, 0.2]), row("coast", 10), row("match_velocity"), row("coast", 10)]
    truth, _, _ = flight.fly(steps)
    assert flight.alarms() == {"delta_v_budget": 10}
    assert truth.delta_v_total_m_s[10] == pytest.approx(0.2)
    assert flight.events("retreat_completed")


def usual_plan():
    """Verified without a limit that every flight would break."""
    return verify(scenario_from_text(APPROACH), linear=True).plan


@pytest.mark.parametrize(
    ("response", "events"),
    [("off", []), ("report", []), ("hold", ["hold_started"]), ("retreat", ["retreat_started"])],
)
def test_the_scenario_chooses_the_response(response, events):
    extra = f"protection = {{ max_closing_speed_m_s = 0.1, responses.closing_speed = '{response}' }}"
    flight = Flight(APPROACH + extra, run=0).begun(usual_plan()).until(100)
    assert list(flight.alarms()) == ["closing_speed"] * (response != "off")
    assert [name for _, name, _ in flight.events("hold_started", "retreat_started")] == events


def test_the_response_inhibit_fires_nothing_more():
    extra = "protection = { max_closing_speed_m_s = 0.1, responses.closing_speed = 'inhibit' }"
    flight = Flight(APPROACH + extra, run=0).begun(usual_plan())
    _, actuators, _ = flight.fly()
    assert np.flatnonzero(actuators.burn).tolist() == [50]
    assert flight.computer.mode == ABORTED
