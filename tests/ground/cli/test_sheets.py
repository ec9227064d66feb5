"""CSV files, given to the commands and to the console."""

import json
import tomllib

import pytest

from ground.cli.printing.report import page_for
from ground.errors import InputError
from ground.report.sweeps import check_sweep_path, from_csv
from tests.bench import Bench
from tests.ground.console.test_server import Server

# The steps of short.toml.
SHEET = "Approach\nDo;Duration (s);Position (m);Pulses\nWaypoint;300,0;0 -100 0;3\nHold;100;;\n"
SWEEP = """fsw.rate_hz,dv_nominal_m_s,dv_3sigma_m_s,final_dispersion_3sigma_m,min_safe_distance_m,verified,failures
1,0.352,0.41,1.25,95.5,1,
2,0.352,1.123,12.5,40.25,0,too wide
"""


@pytest.mark.long
def test_a_sheet_verifies_and_flies_as_the_same_steps_in_toml_do(operator):
    operator.write("mine.csv", SHEET)
    own = operator.ask("verify", "short.toml", "-o", "own.toml")
    assert operator.ask("verify", "short.toml", "--plan", "mine.csv", "-o", "plan.toml") == own
    plans = [tomllib.loads((operator.folder / name).read_text()) for name in ("own.toml", "plan.toml")]
    assert plans[0] == plans[1]
    assert operator.ask("run", "short.toml", "--plan", "mine.csv")["outcome"] == "completed"
    assert operator.run("report", "mine.csv", "--scenario", "short.toml").returncode == 0
    assert operator.run("verify", "short.toml", "--plan", "mine.csv", "-o", "mine.csv").returncode == 2
    assert (operator.folder / "mine.csv").read_text() == SHEET


@pytest.mark.long
def test_the_console_verifies_and_uploads_a_sheet_that_upload_refuses(operator):
    Bench(operator).fly("--until", 5)
    server = Server(operator, "--scenario", "short.toml")
    refused = operator.run("upload", operator.write("mine.csv", SHEET))
    assert (refused.returncode, "proxops verify" in refused.stderr) == (1, True)

    def post(path, body=None):
        return json.loads(server.request("POST", path, body, Authorization=f"Bearer {server.token}")[1])

    wrong = post("/api/plan?name=mine.csv&lead=10", SHEET.replace("100;;", "x;;").encode())
    assert wrong["failures"][0].startswith("mine.csv: line 4 (hold): duration_s")
    answer = post("/api/plan?name=mine.csv&lead=10", SHEET.encode("utf-16"))
    assert answer["word"] == "VERIFIED"
    assert post(f"/api/upload?ticket={answer['ticket']}")["accepted"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("dv_3sigma_m_s", "Delta-v", "line 1 has no column titled dv_3sigma_m_s"),
        ("verified", "OK?", "line 1 has no column titled verified"),
        ("min_safe_distance_m", "Distance", "line 1 has no column titled min_safe_distance_m"),
        ("failures", "Why", "line 1 has no column titled failures"),
        (SWEEP.partition("\n")[0], "Rate,Nominal,Worst,Spread,Distance,OK,Why", "no column has a title of a sweep"),
    ],
)
@pytest.mark.parametrize("name", ["trade.csv", "trade.txt"])
def test_a_sweep_with_renamed_columns_is_refused_for_that(tmp_path, name, old, new, cause):
    (tmp_path / name).write_text(SWEEP.replace(old, new))
    with pytest.raises(InputError, match=f"{name}: .*{cause}.*renamed") as refusal:
        page_for(str(tmp_path / name), None, None, [])
    assert "TOML" not in str(refusal.value)


def test_a_sweep_is_read_as_a_spreadsheet_saved_it():
    header, rows = SWEEP.replace(",", ";").split("\n", 1)
    sweep = from_csv(f"sep=;\nMy trade\n{header.upper()};Notes\n{rows.replace('.', ',')}", "trade.csv")
    assert (sweep.keys, sweep.notes) == (["fsw.rate_hz"], ["", "too wide"])
    assert sweep.columns["dv_3sigma_m_s"].tolist() == [0.41, 1.123]


def test_a_sweep_replaces_only_a_sweep(tmp_path):
    (tmp_path / "a.csv").write_text(SWEEP)
    check_sweep_path(tmp_path / "a.csv")
    (tmp_path / "a.csv").write_text(SHEET)
    with pytest.raises(InputError, match="so it is kept"):
        check_sweep_path(tmp_path / "a.csv")


def test_no_output_takes_the_place_or_the_name_of_a_sheet(operator):
    operator.write("mine.csv", SHEET)
    for arguments, cause in (
        (("sweep", "short.toml", "--vary", "fsw.rate_hz=1,2", "-o", "mine.csv"), "so it is kept"),
        (("design", "spiral", "iss-spiral", "-o", "new.csv"), "such as new.toml"),
    ):
        result = operator.run(*arguments)
        assert (result.returncode, cause in result.stderr) == (2, True), result.stderr
    assert (operator.folder / "mine.csv").read_text() == SHEET


def test_a_step_that_cannot_be_flown_is_named_by_its_line(operator):
    operator.write("mine.csv", SHEET.replace("-100", "-1e7"))
    assert "mine.csv: line 3, step 1" in operator.run("verify", "short.toml", "--plan", "mine.csv").stderr


def test_upload_says_how_to_verify_a_sheet_without_waiting_for_a_flight(operator):
    result = operator.run("upload", operator.write("mine.csv", SHEET))
    assert (result.returncode, "--plan mine.csv -o plan.toml" in result.stderr) == (1, True)


def test_a_scenario_in_another_code_page_gets_a_warning_until_it_names_it(operator, monkeypatch):
    path = operator.folder / "short.toml"
    text = 'name = "Сближение"\n' + path.read_text()
    path.write_bytes(text.encode("cp1251"))
    assert "Windows-1252" in operator.ask("check", "short.toml")["warnings"][0]
    path.write_bytes(f"# encoding: cp1251\n{text}".encode("cp1251"))
    result = operator.ask("check", "short.toml")
    assert (result["name"], result["warnings"]) == ("Сближение", [])
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    assert operator.run("check", "short.toml").returncode == 0


@pytest.mark.parametrize("titles", ["{},note", "my remarks,{}"])
def test_a_sweep_keeps_a_table_with_a_column_of_the_users(tmp_path, titles):
    (tmp_path / "a.csv").write_text(titles.format(SWEEP.partition("\n")[0]))
    with pytest.raises(InputError, match="so it is kept"):
        check_sweep_path(tmp_path / "a.csv")


def test_a_plan_verified_into_itself_keeps_its_comments_its_link_and_its_mode(operator):
    operator.write(
        "real.toml", '# Agreed with ops\nscenario = "a#b"\n[[step]]\ndo = "hold"  # it\'s short\nduration_s = 9\n'
    )
    real, link = operator.folder / "real.toml", operator.folder / "link.toml"
    link.symlink_to(real)
    real.chmod(0o600)
    again = ("verify", "short.toml", "--set", "requirements={}", "--plan", "link.toml", "-o", "link.toml")
    assert [operator.run(*again).returncode for _ in range(2)] == [0, 0]
    assert (
        real.read_text().startswith("# Agreed with ops\n# it's short\nformat") and "[verification]" in real.read_text()
    )
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o600
    real.chmod(0o400)
    assert "read-only" in operator.run(*again).stderr
