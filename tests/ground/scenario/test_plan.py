import pytest

from ground.errors import InputError
from ground.examples import example_names
from ground.scenario.load import load_scenario
from ground.scenario.plan import read_plan, write_plan


@pytest.mark.parametrize("name", example_names())
def test_a_written_plan_holds_the_same_table(name, tmp_path):
    plan = load_scenario(name).plan
    write_plan(plan, tmp_path / "new" / "plan.toml")
    assert read_plan(tmp_path / "new" / "plan.toml").rows == plan.rows


@pytest.mark.parametrize(
    ("record", "cause"),
    [("verifed = true", "Did you mean 'verified'"), ("verified = true", "lacks.*table_hash")],
)
def test_a_damaged_record_is_named(record, cause, tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text(f'[[step]]\ndo = "match_velocity"\n[verification]\n{record}')
    with pytest.raises(InputError, match=cause):
        read_plan(path)
