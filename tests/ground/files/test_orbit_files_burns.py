"""The burns and the track that a file shows, against orbits that scipy integrates and against flown ones."""

import numpy as np
import pytest

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.orbit_files import read_state
from tests.ground.files.test_orbit_files_oem import HEADER, START, segment, stamp
from tests.ground.files.test_orbit_files_opm import KVN
from tests.ground.files.zonal_orbits import MU, onboard, orbit, point_mass, zonal
from tests.shared_files import shared_file

FIRST = np.array([6.79e6, 0, 0, 0, 4760, 6010])
COAST = orbit(FIRST, 0, 6000)
DIRECTION = np.array([0.6, 0.0, 0.8])
MOON = point_mass(4.9028e12)


def after_kick(seconds, size):
    return orbit(COAST(seconds) + np.r_[0, 0, 0, size * DIRECTION], seconds, 6000)


def kicked(seconds, size):
    after = after_kick(seconds, size)
    return lambda time: COAST(time) if time < seconds else after(time)


def manoeuvre(ignition, duration=0, frame="RTN", speed=0.002):
    keys = {"EPOCH_IGNITION": stamp(ignition + 18), "DURATION": duration, "REF_FRAME": frame}  # in GPS time
    return "".join(f"MAN_{key} = {value}\n" for key, value in (keys | {"DV_1": 0, "DV_2": 0, "DV_3": speed}).items())


@pytest.fixture
def read(tmp_path):
    def read(text, seconds=0):
        (tmp_path / "orbit.txt").write_text(text if text.startswith("CCSDS") else HEADER + text)
        return read_state(tmp_path / "orbit.txt", None, START.plus(seconds), onboard)

    return read


@pytest.mark.parametrize(
    ("frame", "axes", "delta_v"),
    [("RSW", "ric", [0, 0, 2]), ("tnw", "tnw", [0, 0, 2]), ("VNC", "tnw", [0, -2, 0]), ("EME2000", "gcrf", [0, 0, 2])],
)
def test_an_opms_manoeuvres_come_in_time_order_from_the_epoch(read, frame, axes, delta_v):
    state = read(KVN + manoeuvre(900) + manoeuvre(100, 30, frame) + manoeuvre(-50, 20), 40)
    assert [burn.start_s for burn in state.burns_of(860)] == [60, 860]
    (burn,) = state.burns_of(859)
    assert (burn.duration_s, burn.axes, burn.inferred) == (30, axes, False)
    assert burn.delta_v == pytest.approx(delta_v, abs=1e-6)


def test_the_rest_of_a_manoeuvre_in_progress_is_a_burn(read):
    (burn,) = read(KVN + manoeuvre(-30, 40)).burns_of(1)
    assert (burn.start_s, burn.duration_s, burn.delta_v[2]) == (0, 10, pytest.approx(0.5))


def test_a_manoeuvre_in_two_messages_is_made_once_as_the_later_issue_has_it(read):
    later = KVN.replace("CREATION_DATE = 2024-01-01", "CREATION_DATE = 2024-01-02")
    state = read(later + manoeuvre(100, speed=0.003) + KVN + manoeuvre(100) + manoeuvre(200))
    assert [(burn.start_s, burn.delta_v[2]) for burn in state.burns_of(600)] == [(100, 3), (200, 2)]
    assert "later issue" in state.warnings[0]


@pytest.mark.parametrize(("fault", "cause"), [({"frame": "SC_BODY"}, "'SC_BODY'"), ({"speed": "?"}, "not a number")])
def test_an_unusable_manoeuvre_refuses_only_a_flight_that_reaches_it(read, fault, cause):
    state = read(KVN + manoeuvre(500, **fault))
    assert state.burns_of(499) == ()
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        state.burns_of(500)


@pytest.mark.parametrize(("last", "first"), [(1230, 1230), (900, 1500)], ids=["meeting", "gap"])
def test_a_jump_between_segments_is_a_burn(read, last, first):
    text = segment(range(0, last + 1, 30), COAST) + segment(range(first, 3000, 30), after_kick(1230, 0.8))
    state = read(text, 100)
    assert state.burns_of(1100) == ()
    (burn,) = state.burns_of(1140)
    assert (burn.start_s, burn.duration_s) == (pytest.approx(1130, abs=0.01), 0)
    assert (burn.axes, burn.inferred, burn.delta_v) == ("gcrf", True, pytest.approx(0.8 * DIRECTION, abs=1e-4))
    assert read(text, first).burns_of(1000) == ()


@pytest.mark.parametrize("step", [1, 10, 60, 240])
def test_a_burn_of_half_a_millimetre_a_second_is_found_inside_a_smooth_table(read, step):
    when = 12.3 * step
    (burn,) = read(segment(range(0, 24 * step, step), kicked(when, 5e-4))).burns_of(24 * step)
    assert burn.start_s == pytest.approx(when, abs=0.05 * step)
    assert burn.delta_v == pytest.approx(5e-4 * DIRECTION, abs=1e-5)


def test_a_burn_in_the_step_that_holds_the_epoch_is_not_lost(read):
    state = read(segment(range(0, 3000, 240), kicked(1400, 1.0)), 1230)
    (burn,) = state.burns_of(600)
    at_burn = zonal(np.r_[state.position, state.velocity], burn.start_s) + np.r_[0, 0, 0, burn.delta_v]
    assert zonal(at_burn, 210 - burn.start_s)[3:] == pytest.approx(kicked(1400, 1.0)(1440)[3:], abs=0.01)


@pytest.mark.parametrize("step", [2, 60])
def test_a_long_weak_burn_is_one_burn(read, step):
    """As an ISS reboost: 1.6 m/s in 14 minutes."""
    burning = orbit(COAST(600), 600, 1440, thrust=lambda state: 1.6 / 840 * state[3:] / np.linalg.norm(state[3:]))
    after = orbit(burning(1440), 1440, 3000)
    times = [*range(0, 600, 120), *range(600, 1440, step), *range(1440, 3000, 120)]
    text = segment(times, lambda time: (COAST if time < 600 else burning if time < 1440 else after)(time))
    (burn,) = read(text).burns_of(3000)
    assert [burn.start_s, burn.duration_s] == pytest.approx([600, 840], abs=1)
    assert (burn.axes, burn.delta_v) == ("ric", pytest.approx([0, 1.6, 0], abs=5e-3))
    (rest,) = read(text, 1020).burns_of(500)
    assert [rest.start_s, rest.delta_v[1]] == pytest.approx([0, 0.8], abs=0.05)


@pytest.mark.parametrize("stop", [1830, 3000], ids=["whole", "to the end"])
def test_electric_thrust_far_under_the_natural_forces_is_found_where_it_switches_on(read, stop):
    burning = orbit(COAST(630), 630, stop, thrust=lambda state: 3e-5 * state[3:] / np.linalg.norm(state[3:]))
    after = orbit(burning(stop), stop, 3001)
    text = segment(range(0, 3001, 60), lambda time: (COAST if time < 630 else burning if time < stop else after)(time))
    (burn,) = read(text).burns_of(3000)
    assert [burn.start_s, burn.duration_s] == pytest.approx([630, stop - 630], abs=1)
    assert burn.delta_v == pytest.approx([0, 3e-5 * (stop - 630), 0], abs=2e-4)


@pytest.mark.parametrize("step", [1, 60])
@pytest.mark.parametrize("decimals", [(0, 3), (3, 2), (3, 6)])
def test_rounding_is_no_burn(read, step, decimals):
    def rounded(time):
        return np.r_[COAST(time)[:3].round(decimals[0]), COAST(time)[3:].round(decimals[1])]

    assert read(segment(range(0, 90 * step, step), rounded)).burns_of(6000) == ()


def test_a_table_made_with_a_point_mass_shows_its_burn_and_no_other(read):
    before = orbit(FIRST, 0, 700, point_mass(MU))
    after = orbit(before(700) + np.r_[0, 0, 0, 0.01 * DIRECTION], 700, 2000, point_mass(MU))
    (burn,) = read(segment(range(0, 2000, 60), lambda t: (before if t < 700 else after)(t))).burns_of(2000)
    assert (burn.start_s, burn.delta_v) == (pytest.approx(700, abs=0.1), pytest.approx(0.01 * DIRECTION, abs=1e-5))


@pytest.mark.parametrize(
    "name",
    [
        *(f"flown/{name}" for name in ("grace-a.oem", "grace-b.oem", "terrasar-x.oem", "tandem-x.oem", "swarm-a.sp3")),
        *(f"data/oem/{name}" for name in ("GEO_60s.oem", "nasa_iss_2024-02-16.oem", "nasa_iss_2024-02-16.xml")),
        *(f"data/oem/orekit_{name}" for name in ("OEMExample5.txt", "OEMExample5ITRF.txt", "oemLowerCaseValue.oem")),
    ],
)
def test_a_published_coast_shows_no_burn(name):
    state = read_state(shared_file(name), None, None, onboard)
    assert state.covers_s >= 300
    assert state.burns_of(state.covers_s) == ()


def test_lunar_orbits_show_no_burn_but_where_lros_file_jumps():
    def burn_times(name):
        state = read_state(shared_file(name), None, None, lambda *given: zonal(*given, MOON), "moon")
        return [burn.start_s for burn in state.burns_of(state.covers_s)]

    assert burn_times("flown/capstone.oem") == []
    # The state at 01:18 is about 0.5 m/s out of line with its neighbours.
    assert burn_times("flown/lro.oem") == pytest.approx([4620, 4680], abs=60)


@pytest.mark.parametrize(
    ("name", "stride", "size"),
    [("flown/grace-a.oem", 1, 0.06), ("flown/grace-a.oem", 2, 0.12), ("data/oem/nasa_iss_2024-02-16.oem", 1, 0.3)],
)
def test_a_small_burn_added_to_a_flown_orbit_is_found_wherever_it_is(tmp_path, name, stride, size):
    whole = read_state(shared_file(name), None, None, onboard)
    ((times, states),) = whole.track_of(whole.covers_s)
    times, states = times[::stride], states[::stride]
    rng = np.random.default_rng(0)
    for first in rng.integers(0, len(times) - 30, 25):
        own, path = times[first : first + 30] - times[first], states[first : first + 30].copy()
        kick, when = rng.normal(size=3), rng.uniform(own[14], own[15])
        at_burn = onboard(path[14], when - own[14])
        burnt = at_burn + np.r_[0, 0, 0, size * kick / np.linalg.norm(kick)]
        path[15:] += [onboard(burnt, time - when) - onboard(at_burn, time - when) for time in own[15:]]
        (tmp_path / "burn.oem").write_text(HEADER + segment(own, dict(zip(own, path, strict=True)).get))
        (burn,) = read_state(tmp_path / "burn.oem", None, None, onboard).burns_of(own[-1])
        assert own[14] <= burn.start_s <= own[15]


def test_a_track_has_spare_states_at_its_ends_and_no_overlap_between(read):
    after = orbit(zonal(after_kick(1230, 0.8)(1230), -210), 1020, 4000)
    text = segment(range(0, 1501, 60), COAST, usable=(0, 1230)) + segment(
        range(1020, 4001, 60), after, usable=(1230, 3900)
    )
    state = read(text, 900)
    (early, before), (late, behind) = state.track_of(1000)
    assert (state.covers_s, early[-1], late[0]) == (3000, 330, 330)
    assert early[0] <= -8 * 60 < 1000 + 8 * 60 <= late[-1]
    assert before == pytest.approx(COAST(900 + early).T, abs=1e-4)
    assert behind == pytest.approx(after(900 + late).T, abs=1e-4)
    assert len(state.track_of(300)) == 1
    with pytest.raises(InputError, match=r"orbit\.txt: the ephemeris ends .* 3000 s after the epoch"):
        state.track_of(3001)


def test_an_earth_fixed_table_has_no_jump_at_a_leap_second(tmp_path):
    start, times = parse_epoch("2016-12-31T23:50:00Z"), range(0, 1201, 60)
    text = segment(times, lambda time: np.array([42164172.0, 0, 0, 0, 0, 0])).replace("GCRF", "ITRF")
    for time in times:
        text = text.replace(stamp(time), start.plus(time).utc_text())
    (tmp_path / "leap.oem").write_text(HEADER + text)
    state = read_state(tmp_path / "leap.oem", None, None, onboard)
    assert state.burns_of(1200) == ()
    ((_, states),) = state.track_of(1200)
    assert np.linalg.norm(np.diff(states[:, :3], axis=0), axis=1) == pytest.approx(60 * 3074.66, rel=1e-5)
