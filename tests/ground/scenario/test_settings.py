import pytest

from ground.errors import InputError
from ground.scenario.load import load_scenario, scenario_from_text


def test_settings_change_keys_rows_and_axes_and_stand_in_the_text():
    settings = ["fsw.model=th", "step.2.duration_s = 950", "chaser.position_m.3=7", "wheels.noise_n_m=1e-3"]
    scenario = load_scenario("iss-approach", settings)
    file = scenario.file
    assert (file.fsw.model, file.step[1].duration_s, file.chaser.position_m) == ("th", 950, [58, -580, 7])
    assert file.wheels.noise_n_m == 1e-3
    assert scenario_from_text(scenario.text).file == file


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("fsw.rate_hz", "give KEY=VALUE"),
        ("fsw.rate=2", "Did you mean 'rate_hz'"),
        ("fsw.rate_hz=fast", "must be a valid number"),
        ("step.9.duration_s=1", "a number from 1 to 8"),
        ("fsw.rate_hz.x=1", "holds a value"),
        ("target.position_error_m=5", "only the inertial filter"),
    ],
)
def test_a_bad_setting_names_its_cause(setting, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario("iss-approach", [setting])
