import numpy as np
import pytest

from ground.errors import InputError
from ground.files.epochs import parse_epoch
from ground.files.orbit_files import read_state

EPOCH = parse_epoch("2024-01-01T00:00:00Z")
METADATA = {
    "OBJECT_NAME": "TUG",
    "OBJECT_ID": "2023-001A",
    "CENTER_NAME": "Earth",
    "REF_FRAME": "GCRF",
    "TIME_SYSTEM": "GPS",
}
VECTOR = {"EPOCH": "2024-001T00:00:18Z", "X": 7000, "Y": 20, "Z": 3, "X_DOT": 0.1, "Y_DOT": 7.5, "Z_DOT": 0.3}
KVN = "CCSDS_OPM_VERS = 2.0\nCREATION_DATE = 2024-01-01T00:00:00\nORIGINATOR = TEST\n" + "".join(
    f"{key} = {value}\n" for key, value in (METADATA | VECTOR).items()
)
XML = (
    '<opm id="CCSDS_OPM_VERS" version="2.0"><header><CREATION_DATE/><ORIGINATOR/></header><body><segment>'
    "<metadata>{}</metadata><data><stateVector>{}</stateVector></data></segment></body></opm>"
).format(*("".join(f"<{key}>{value}</{key}>" for key, value in part.items()) for part in (METADATA, VECTOR)))


def with_burn(ignition_gps, duration):
    return KVN + (
        f"MASS = 500\nMAN_EPOCH_IGNITION = {ignition_gps}\nMAN_DURATION = {duration}\nMAN_DELTA_MASS = -1\n"
        "MAN_REF_FRAME = RTN\nMAN_DV_1 = 0\nMAN_DV_2 = 0.001\nMAN_DV_3 = 0\n"
    )


def straight_line(state, seconds):
    return np.concatenate([state[:3] + seconds * state[3:], state[3:]])


@pytest.fixture
def read(tmp_path):
    def read(text, seconds=None, propagate=straight_line):
        path = tmp_path / "orbit.txt"
        path.write_text(text)
        return read_state(path, None, None if seconds is None else EPOCH.plus(seconds), propagate)

    return read


@pytest.mark.parametrize("text", [KVN, XML], ids=["KVN", "XML"])
@pytest.mark.parametrize("seconds", [None, 0])
def test_at_its_own_epoch_the_state_is_the_files_in_metres(read, text, seconds):
    state = read(text, seconds, lambda *_: pytest.fail("there is nothing to propagate"))
    assert (state.name, state.epoch, state.warnings) == ("TUG", EPOCH, ())
    assert [*state.position, *state.velocity] == pytest.approx([7e6, 2e4, 3e3, 100, 7500, 300])


def test_another_epoch_is_reached_by_the_given_propagator(read):
    state = read(KVN, -10)
    assert state.epoch == EPOCH.plus(-10)
    assert state.position == pytest.approx([6_999_000, -55_000, 0])


def test_the_frame_epoch_is_honoured(read):
    # The mean equator and equinox of J2000 are EME2000.
    frozen = read(KVN.replace("GCRF", "MOD\nREF_FRAME_EPOCH = 2000-01-01T11:59:08.816"))
    assert frozen.position == pytest.approx(read(KVN.replace("GCRF", "EME2000")).position, abs=1e-3)
    assert np.linalg.norm(frozen.position - read(KVN.replace("GCRF", "MOD")).position) > 30e3


def test_a_long_propagation_is_a_warning_and_over_seven_days_an_error(read):
    (warning,) = read(KVN, 7 * 86400, lambda state, _: state).warnings
    assert "168.0 h" in warning
    with pytest.raises(InputError, match="limit is 7 days"):
        read(KVN, 7 * 86400 + 1)


@pytest.mark.parametrize(
    ("ignition", "duration", "seconds"),
    [
        ("2024-01-01T00:01:18", 0, 61),
        ("2024-01-01T00:00:18", 0, 1),
        ("2023-12-31T23:59:18", 30, -40),
        ("2023-12-31T23:59:18", 90, 10),
    ],
)
def test_propagation_through_a_manoeuvre_is_refused(read, ignition, duration, seconds):
    with pytest.raises(InputError, match=r"the manoeuvre at .* lies between"):
        read(with_burn(ignition, duration), seconds)


@pytest.mark.parametrize("seconds", [-100, 60])
def test_a_manoeuvre_outside_the_propagation_is_no_obstacle(read, seconds):
    assert read(with_burn("2024-01-01T00:01:18", 30), seconds).epoch == EPOCH.plus(seconds)


def test_a_propagator_that_diverges_gives_an_error_and_not_nan(read):
    with pytest.raises(InputError, match="no finite state"):
        read(KVN, 10, lambda state, _: state * np.nan)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Earth", "MARS", "about MARS"),
        ("GCRF", "MCI", "'MCI' is not supported"),
        ("GPS", "MET", "'MET' is not supported"),
        ("X = 7000", "X = 7000000", "in km and km/s"),
        ("X = 7000", "X = 700", "no Earth orbit"),
        ("Y_DOT = 7.5", "Y_DOT = 7500", "in km and km/s"),
        ("X = 7000", "X = 7000000 [m]", "km"),
        ("X = 7000", "X = 7000\nX = 7100", "line 11 gives X a second time"),
        ("Z_DOT = 0.3", "", "Z_DOT"),
    ],
)
def test_a_faulty_message_is_refused_by_cause(read, old, new, cause):
    with pytest.raises(InputError, match=rf"orbit\.txt: .*{cause}"):
        read(KVN.replace(old, new))
