import gzip
import os
import tracemalloc
import zipfile
from pathlib import Path

import pytest

from ground.errors import InputError
from ground.files import text
from ground.files.text import read_decoded, read_text

SAMPLE = 'name = "Été"\nrate_hz = 2\n'


def saved(folder: Path, data: bytes) -> Path:
    path = folder / "scenario.toml"
    path.write_bytes(data)
    return path


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_reads_alike_with_or_without_a_byte_order_mark(tmp_path, encoding, mark):
    assert read_text(saved(tmp_path, (mark + SAMPLE).encode(encoding))) == SAMPLE


def test_text_that_is_not_utf_8_is_read_as_windows_1252(tmp_path):
    assert read_text(saved(tmp_path, b"# 5 \x80, 3\xb0\n")) == "# 5 €, 3°\n"


@pytest.mark.parametrize("encoding", ["shift_jis", "utf-8"])
def test_xml_is_read_in_its_declared_encoding_unless_it_was_converted_to_utf_8(tmp_path, encoding):
    xml = '<?xml version="1.0" encoding="Shift_JIS"?><name>こうのとり</name>'
    assert read_text(saved(tmp_path, xml.encode(encoding))) == xml


@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_line_ends_become_line_feeds(tmp_path, ending):
    assert read_text(saved(tmp_path, SAMPLE.replace("\n", ending).encode())) == SAMPLE


def test_text_pasted_from_a_web_page_gets_plain_spaces(tmp_path):
    assert read_text(saved(tmp_path, "a\u00a0=\u202f1\u200b\n\ufeffb = 2".encode())) == "a = 1\nb = 2"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (gzip.compress(SAMPLE.encode(), mtime=0), "binary"),
        (b"a = 1\nb = \x00", "line 2 holds the control character"),
        (SAMPLE.encode("utf-16")[:-1], "unknown encoding"),
    ],
)
def test_content_that_is_not_text_is_refused_by_cause(tmp_path, data, cause):
    with pytest.raises(InputError, match=rf"scenario\.toml: .*{cause}"):
        read_text(saved(tmp_path, data))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: there is no such file"):
        read_text(tmp_path / "absent.toml")


def test_a_directory_is_refused(tmp_path):
    with pytest.raises(InputError, match="is a directory"):
        read_text(tmp_path)


def test_an_unreadable_file_is_refused(tmp_path):
    path = saved(tmp_path, b"a = 1")
    path.chmod(0)
    if os.access(path, os.R_OK):
        pytest.skip("this user can read any file")
    with pytest.raises(InputError, match="no permission"):
        read_text(path)


def test_a_file_over_the_limit_is_refused_with_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_MEGABYTES", 1)
    assert len(read_text(saved(tmp_path, b"#" * 1_000_000))) == 1_000_000
    with pytest.raises(InputError, match="limit of 1 MB"):
        read_text(saved(tmp_path, b"#" * 1_000_001))


def test_a_file_far_over_the_limit_is_refused_by_its_size_alone(tmp_path):
    with (tmp_path / "huge.oem").open("wb") as file:
        file.truncate(10**10)  # sparse
    tracemalloc.start()
    with pytest.raises(InputError, match="limit of 256 MB"):
        read_text(tmp_path / "huge.oem")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 10**6


NAMES = [("cp1250", "Přiblížení, šťastně"), ("cp1251", "Сближение"), ("cp932", "接近表"), ("cp1252", "Été")]


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_a_code_page_that_the_file_names_is_used(tmp_path, encoding, name):
    content = f'# encoding: {encoding}\nname = "{name}"\n'
    assert read_decoded(saved(tmp_path, content.encode(encoding))) == (content, ())
    assert read_decoded(saved(tmp_path, content.encode("utf-8"))) == (content, ())


@pytest.mark.parametrize(("encoding", "name"), NAMES)
def test_a_guessed_code_page_gives_a_warning_unless_only_comments_depend_on_it(tmp_path, encoding, name):
    (warning,) = read_decoded(saved(tmp_path, f'# {name}\nname = "{name}"'.encode(encoding))).warnings
    assert all(part in warning for part in ("scenario.toml", "Windows-1252", "line 2", "# encoding:"))
    assert not read_decoded(saved(tmp_path, f"# {name}\nrate_hz = 2  # {name}".encode(encoding))).warnings


def test_a_path_is_found_however_its_accents_and_spaces_are_spelt(tmp_path):
    folder = tmp_path / "e\u0301te\u0301\u00a02024"
    folder.mkdir()
    (folder / "cafe\u0301.tle").write_text("found")
    assert read_text(tmp_path / "\u00e9t\u00e9 2024" / "caf\u00e9.tle") == "found"


def test_a_workbook_is_told_to_be_saved_as_csv(tmp_path):
    with zipfile.ZipFile(tmp_path / "plan.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match="save its sheet as CSV"):
        read_text(tmp_path / "plan.xlsx")
