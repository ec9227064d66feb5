import re
import tomllib
import typing

import pytest
from pydantic import BaseModel

from ground.files.tables import Section
from ground.scenario.load import scenario_from_text
from ground.scenario.reference.docstrings import of_field
from ground.scenario.reference.page import page
from ground.scenario.reference.rows import row_of
from ground.scenario.schema import Fsw, ScenarioFile


@pytest.fixture(scope="module")
def text():
    return page()


def keys_within(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for key, field in annotation.model_fields.items():
            yield key
            yield from keys_within(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys_within(argument)


def test_the_page_is_current(text, pytestconfig):
    stored = (pytestconfig.rootpath / "docs/scenario.md").read_text(encoding="utf-8")
    assert stored == text, "run python -m ground.scenario.reference > docs/scenario.md"


def test_every_key_has_a_row_with_a_meaning_or_a_heading(text):
    in_rows = re.findall(r"^\| `(\w+)` \|.*\| [A-Z`][^|]+\. \|$", text, re.MULTILINE)
    in_headings = re.findall(r"^#+ `(?:\[+(?:\w+\.)?)?(\w+)", text, re.MULTILINE)
    assert set(keys_within(ScenarioFile)) == {*in_rows, *in_headings}


def test_a_key_without_a_description_stops_the_page():
    class Undescribed(Section):
        width_m: float = 1.0

    Undescribed.__module__ = Fsw.__module__
    with pytest.raises(ValueError, match="width_m has no description"):
        row_of("width_m", Undescribed.model_fields["width_m"], of_field(Undescribed, "width_m"))


@pytest.mark.parametrize(
    "start",
    [
        "| `eccentricity` | | ≥ 0, < 1 | 0 |",
        "| `max_momentum_n_m_s` | N m s | 1e-9 to 1e9; 0 for none | none |",
        "| `position_error_m` | m | 1 or 3 numbers, ≥ 0 | [0, 0, 0] |",
        "| `drift_horizon_s` | s | 0 to 2678400 | 0 |",
        "| `range_noise_m` | m | 1e-6 to 1e6 | required |",
        '| `filter` | | `"relative"`, `"inertial"` | `"relative"` |',
    ],
)
def test_a_row_gives_the_unit_the_bounds_and_the_default(text, start):
    assert f"\n{start}" in text


def test_every_link_within_the_page_has_its_heading(text):
    titles = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    anchors = {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}
    assert set(re.findall(r"\]\(#([^)]+)\)", text)) <= anchors


def test_the_pages_examples_make_one_scenario(text):
    examples = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    lidar = "[sensors.lidar]\nperiod_s = 1\nrange_noise_m = 0.1\nangle_noise_rad = 0.001\nrange_bias_m = 1\n"
    file = scenario_from_text("".join([*examples, lidar])).file
    assert file.fsw.sensors.lidar.range_noise_m == 0.3
    assert list(file.goal.free) == list(tomllib.loads(examples[-1])["goal"]["free"])
