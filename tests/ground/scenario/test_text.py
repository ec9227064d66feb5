import gzip
import os
from pathlib import Path

import pytest

from ground.errors import InputError
from ground.scenario import text
from ground.scenario.text import read_text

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
