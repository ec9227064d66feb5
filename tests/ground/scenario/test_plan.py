import pytest

from fsw.sequencer.steps import MAX_STEPS
from ground.errors import InputError
from ground.examples import example_names
from ground.scenario import limits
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


COAST = '[[step]]\ndo = "coast"\nduration_s = {}\n'


def saved(folder, text, name="plan.toml"):
    (folder / name).write_text(text)
    return folder / name


def test_the_limit_on_steps_is_that_of_the_flight_software():
    assert limits.MAX_STEPS == MAX_STEPS


def test_the_longest_plan_and_a_flight_of_a_year_are_read(tmp_path):
    assert len(read_plan(saved(tmp_path, COAST.format(31_558) * 1000)).steps) == 1000
    assert len(read_plan(saved(tmp_path, "do,duration_s\n" + "coast,31558\n" * 1000)).steps) == 1000


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (COAST.format(1) * 1001 + "this is never parsed", "1 to 1000 steps"),
        ("step = [" + '{ do = "coelliptic" },' * 1001 + "]", "1 to 1000 steps"),
        ("do,duration_s\n" + "coast,1\n" * 1001 + '"this is never parsed', "1 to 1000 steps"),
        (COAST.format(6e7) * 2, "last 120000000 s, over the limit of 1e.08 s"),
        (COAST.format(1) + "#" * 8_000_000, "limit of 8 MB"),
    ],
    ids=["tables", "array", "csv", "duration", "size"],
)
def test_a_plan_past_a_limit_is_refused_with_the_limit(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"plan\.toml: .*{cause}"):
        read_plan(saved(tmp_path, text))


@pytest.mark.parametrize("name", ["mine.csv", "MINE.CSV", "mine.txt", "mine.toml"])
def test_a_plan_is_never_written_over_csv(tmp_path, name):
    path = saved(tmp_path, "do,duration_s\ncoast,5\n", name)
    with pytest.raises(InputError, match="CSV"):
        write_plan(read_plan(path), path)
    assert path.read_text() == "do,duration_s\ncoast,5\n"


def test_toml_is_never_written_under_the_name_of_a_csv_file(tmp_path):
    with pytest.raises(InputError, match=r"such as new\.toml"):
        write_plan(load_scenario("iss-approach").plan, tmp_path / "new.csv")
    assert not list(tmp_path.iterdir())


def test_toml_under_the_name_of_a_csv_file_is_still_read(tmp_path):
    assert read_plan(saved(tmp_path, COAST.format(5), "old.csv")).rows[0]["duration_s"] == 5
