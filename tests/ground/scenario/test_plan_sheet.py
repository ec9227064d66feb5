"""Plans as CSV. The expected steps are written out here, or come from the examples' TOML."""

import contextlib
import csv
import io
from typing import Literal

import pytest
from hypothesis import given, strategies as st

from ground.errors import InputError
from ground.examples import example_names
from ground.files.step_columns import columns_of, kinds_of
from ground.files.tables import Positive, Section, Triple
from ground.scenario import plan_sheet
from ground.scenario.load import load_scenario
from ground.scenario.plan import check_uploadable, plan_from_text, read_plan
from ground.scenario.steps import Coast
from telemetry_defs.sockets import Refusal

STEPS = [
    {"do": "waypoint", "duration_s": 1500.0, "position_m": [0.0, -1250.5, 0.0], "pulses": 3},
    {
        "do": "glideslope",
        "duration_s": 600.25,
        "position_m": [2.125, -100.0, 0.0],
        "stop": False,
        "until": {"range_below_m": 120.5},
    },
    {"do": "match_velocity", "pointing": "match_target"},
]
COLUMNS = """do,duration_s,position_x_m,position_y_m,position_z_m,pulses,stop,range_below_m,pointing
waypoint,1500,0,-1250.5,0,3,,,
glideslope,600.25,2.125,-100,0,,FALSE,120.5,
match_velocity,,,,,,,,match_target
"""
SEMICOLONS = COLUMNS.replace(",", ";").replace(".", ",")
FORMS = {
    "commas": COLUMNS,
    "semicolons": SEMICOLONS,
    "semicolons and points": COLUMNS.replace(",", ";"),
    "tabs": SEMICOLONS.replace(";", "\t"),
    "quoted decimal commas": "".join('"' + '","'.join(line.split(";")) + '"\n' for line in SEMICOLONS.splitlines()),
    "capitals": COLUMNS.upper(),
    "blanks": COLUMNS.replace(",", " ,\u00a0").replace("\n", "  \r\n\r\n"),
    "title": "sep=;\nApproche, été; v2\n;;;\n" + SEMICOLONS.replace("FALSE", "FAUX") + ";;;;\n",
    "comments": COLUMNS + '# to do, "later\n#hold,100\n',
    "thousands": COLUMNS.replace("-1250.5", '"\u22121,250.5"').replace("1500", "1 500").replace(",3,", ",3.0,"),
    "one cell": """Step,Do,Duration (s),Position (m),Pulses,Stop,Until,Pointing,Notes,# owner
1,Waypoint,1500,"[0, -1250.5, 0]",3,,,,"two
lines",me
2,Glideslope,600.25,2.125 -100 0,,no,{ range_below_m = 120.5 }
,,,,,,,,a remark alone
3,Match velocity,,,,,,Match target
""",
    "one cell with decimal commas": """do;duration_s;position_m;pulses;stop;until.range_below_m;pointing
waypoint;1500;"(0; -1250,5; 0)";3
glideslope;600,25;2,125 -100 0;;0;120,5
match_velocity;;;;;;match_target
""",
}


def steps_of(text):
    return [step.model_dump(exclude_unset=True) for step in plan_from_text(text, "mine.csv").steps]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("encoding", "name"), [("utf-8-sig", "été.csv"), ("utf-16", "plan.txt")])
def test_every_form_gives_the_same_steps(tmp_path, form, encoding, name):
    (tmp_path / name).write_bytes(FORMS[form].encode(encoding))
    assert [step.model_dump(exclude_unset=True) for step in read_plan(tmp_path / name).steps] == STEPS


@pytest.mark.parametrize("name", [name for name in example_names() if load_scenario(name).file.step])
def test_each_examples_steps_make_the_same_table_from_csv(name):
    plan, text = load_scenario(name).plan, io.StringIO()
    steps = [step.model_dump(exclude_unset=True) for step in plan.steps]
    steps = [step.pop("until", {}) | step for step in steps]
    writer = csv.DictWriter(text, sorted({key for step in steps for key in step}), lineterminator="\n")
    writer.writeheader()
    writer.writerows(steps)
    assert plan_from_text(text.getvalue(), "mine.csv").rows == plan.rows


@pytest.mark.parametrize(
    ("text", "duration_s"),
    [
        ("do,duration_s\ncoast,1.500", 1.5),
        ("do;duration_s\ncoast;1,500", 1.5),
        ("do\tduration_s\ncoast\t1,500\ncoast\t0,5", 1.5),
        ("do;duration_s\ncoast;1.500,5", 1500.5),
        ("do;duration_s\ncoast;1.209.600", 1_209_600),
        (",do,duration_s\n0,coast,1.5E+03", 1500),
    ],
)
def test_the_decimal_mark_is_that_of_the_file(text, duration_s):
    assert steps_of(text)[0]["duration_s"] == duration_s


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('do,duration_s\ncoast,"1,500"', "line 2 .coast.: duration_s: '1,500' is ambiguous"),
        ("do;duration_s\ncoast;1.500", "line 2.*'1.500' is ambiguous"),
        ("do\tduration_s\ncoast\t1.500", "line 2.*'1.500' is ambiguous"),
        ("do;duration_s\ncoast;0.5\ncoast;1,500", "line 3.*'1,500' is ambiguous"),
        ("do,duration_s,pulses\nhold,100,5,", "line 2 has 4 cells.*decimal comma"),
        ("do,duration_s,position_m\nhold,100,[0,-5,0]", "line 2 has 5 cells.*vector"),
        ("do;position_m\nhold;0,5,-100,0", "line 2.*not three numbers"),
        ("do,position_x_m,position_y_m\nhold,0,1", "line 2.*no value for position_m_z"),
        ("do,position_m,position_x_m\nhold,0 0 0,1", "line 2.*both in one cell and in columns"),
        ("do,duration_s,Duration (s)\nhold,1,2", "line 1.*the same column"),
        ("Title\ndo,duration_s,pulse\nhold,1,2", "line 2: unknown column 'pulse'.*Did you mean 'pulses'"),
        ("do,duration_s,,pulses\nhold,1,2,", "line 2: '2' is in column 3, which has no title"),
        ("kind of step,seconds\nhold,1", "no row near its top holds the titles"),
        ("duration_s,pulses\n1,2", "line 1: no column is titled 'do'"),
        ("do,duration_s\n", "no steps below the titles in line 1"),
        ("coast,5\ndo,duration_s\nhold,1", "line 1 is a step, above the titles"),
        ("step,do,duration_s\n2,coast,5\n1,hold,1", "line 3: step 1 comes after step 2"),
        ("step,do,duration_s\n#1,coast,5\n2,hold,1", "line 2 starts with #"),
        ("do,duration_s\n#REF!,5\nhold,1", "line 2: do cannot be '#REF!'"),
        ('do,duration_s,note\ncoast,5,"a\nhold,1,b', "line 2 opens a quote that is never closed"),
        ('do,duration_s,note\ncoast,5,"a\nhold,1,b"', "line 2 opens a quote that takes in the rows"),
        ("do,duration_s\n//hold,5", "line 2: do cannot be '//hold'"),
        ("do,duration_s\n,5", "line 2: do is empty"),
        ("do,duration_s\nhodl,5", "line 2: do cannot be 'hodl'. Did you mean 'hold'"),
        ("do,duration_s\ncoast,5 min", "line 2.*it is in s, not min"),
        ("do,duration_s\ncoast,1e999", "line 2.*finite"),
        ("do,duration_s\n\n\ncoast,-5", "line 4 .coast.: duration_s: .*negative"),
        ("do,duration_s\nwaypoint,5", "line 2 .waypoint.: position_m: is missing"),
        ("do,duration_s,pulses\nhold,5,2.5", "line 2 .hold.: pulses: must be a valid integer"),
        ("do,duration_s,pulses\ncoast,5,2", "line 2 .coast.: pulses: this kind of step does not take it"),
        ("do,duration_s,stop\nflyaround,5,maybe", "line 2.*neither TRUE nor FALSE"),
        ("do,duration_s,until\ncoast,5,range < 5", "line 2.*Did you mean 'range_"),
        ("do,duration_s,range_below_m,range_above_m\ncoast,5,1,2", "line 2 .coast.: until: give exactly one"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused_by_line_and_cause(text, cause):
    with pytest.raises(InputError, match=rf"^mine\.csv: .*{cause}"):
        steps_of(text)


def test_a_new_kind_of_step_needs_no_change_to_the_reader(monkeypatch):
    class Dock(Section):
        do: Literal["dock"]
        port: str
        gap_m: Positive | None = None
        approach: Triple | Literal["sun"]

    kinds = kinds_of(Coast | Dock)
    monkeypatch.setattr(plan_sheet, "_KINDS", kinds)
    monkeypatch.setattr(plan_sheet, "_COLUMNS", columns_of(kinds))
    text = "do;port;gap_m;approach;approach_x;approach_y;approach_z\ndock;Node 2;0,5;SUN\ndock;007;;;1;2;3"
    assert steps_of(text) == [
        {"do": "dock", "port": "Node 2", "gap_m": 0.5, "approach": "sun"},
        {"do": "dock", "port": "007", "approach": [1.0, 2.0, 3.0]},
    ]


def test_a_complaint_about_a_step_gains_its_line():
    plan = plan_from_text("Title\ndo,duration_s\ncoast,5\n\nhold,5", "mine.csv")
    assert plan.with_line("step 2 (hold): too short") == "line 5, step 2 (hold): too short"
    assert plan.with_line("too many cycles") == "too many cycles"


def test_an_upload_is_told_how_to_get_a_record():
    with pytest.raises(Refusal, match=r"proxops verify SCENARIO --plan mine\.csv -o plan\.toml"):
        check_uploadable(plan_from_text(COLUMNS, "mine.csv"))


@given(st.sampled_from(list(FORMS.values())), st.integers(0, 250), st.text(',;\t\n"#=.-e09 x[', max_size=4))
def test_a_damaged_sheet_is_read_or_refused(text, place, damage):
    with contextlib.suppress(InputError):
        steps_of(text[:place] + damage + text[place + 2 :])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("do,duration_s\ncoast,100\n\nstep,do,duration_s,pulses\n1,hold,600,2", "line 2 is a step, above"),
        ("match_velocity\ndo,duration_s\ncoast,100", "line 1 is a step, above"),
        ("do,duration_s,note\ncoast,1,500", "line 2: '1,500' may be one number"),
        ("step,do,duration_s\n2.0,coast,10\n1.0,hold,10", "line 3: step 1 comes after step 2"),
    ],
)
def test_a_sheet_that_would_lose_or_change_a_step_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        plan_sheet.read_steps(text, "a.csv")


@pytest.mark.parametrize("comment", ["# could add: position_m, pulses, until, control", "#Important!"])
def test_a_comment_is_neither_a_header_nor_a_failed_formula(comment):
    steps = plan_sheet.read_steps(f"{comment}\ndo,duration_s\n{comment}\ncoast,300\n", "a.csv")
    assert steps == {4: Coast(do="coast", duration_s=300.0)}


@pytest.mark.parametrize(
    "text",
    [
        "do,duration_s,position_m,until\n,s,[m],-\nwaypoint,300,0 -100 2.5,range_below_m = 60",
        "do,Duration,Position,until\nunits,(sec),m,\nwaypoint,300,0 -100 2.5,range_below_m = 60",
        "do,duration_s,position_m,until\nwaypoint,300 s,0m -100m 2.5m,range_below_m = 60 m",
        'do;duration_s;position_m;range_below_m\nwaypoint;300s;"[0; -100; 2,5] m";60 metres\nTotal;300;;',
        "step,do,duration_s,position_m,range_below_m\n1,waypoint,300,0 -100 2.5,60\nSUM:,,300,,",
    ],
)
def test_units_and_totals_are_passed_over(text):
    (step,) = plan_sheet.read_steps(text, "a.csv").values()
    assert (step.duration_s, step.position_m, step.until.range_below_m) == (300, [0, -100, 2.5], 60)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("do,duration_s\n,min\nhold,5", "line 2: duration_s: it is in s, not min"),
        ("do,duration\n,min\nhold,5", "unknown column 'duration .min.'"),
        ("do,duration_s,position_m\nhold,5,0 -1 0 km", "it is in m, not km"),
        ("do,duration_s,until\ncoast,5,range_below_m = 1 km", "it is in m, not km"),
        ("do,duration_s\nhold,5\n,5", "line 3: do is empty"),
    ],
)
def test_another_unit_or_an_unlabelled_sum_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        plan_sheet.read_steps(text, "a.csv")
