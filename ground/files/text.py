"""Reads the text files that users supply, however their editor saved them."""

import codecs
import contextlib
import hashlib
import os
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from ground.errors import InputError

# A month of ephemeris at one state every 10 s is about 40 MB as KVN and 140 MB as XML.
MAX_MEGABYTES = 256

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, the zero bytes of the first two characters, which are ASCII, give the encoding away.
_ZERO_BYTE_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")
_ENCODING_COMMENT = re.compile(rb"(?:[^\n]*\n)??#[^\n]{0,40}coding[ \t]*[:=][ \t]*(?!(?i:utf))([\w.-]+)")
# A whole line, or the end of one where the mark cannot be inside quotes.
_COMMENT = re.compile(r"""^\s*(#|COMMENT\b).*|\s#[^"']*$""")
_NON_BREAKING_SPACE = re.compile("[\u00a0\u2007\u202f]")
# Files joined end to end keep a byte-order mark at each seam; web pages add zero-width spaces.
_INVISIBLE = re.compile("[\ufeff\u200b]")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")
_DOS_END_OF_FILE = "\x1a"
_SAVE_AS_TEXT = "Unpack it if it is an archive, or save it as plain UTF-8 text."
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_SAVE_AS_CSV = "A workbook cannot be read: save its sheet as CSV."


class Decoded(NamedTuple):
    text: str
    warnings: tuple[str, ...]  # each begins with the file's name


def read_text(path: Path) -> str:
    """The file's text, with line feeds for line ends, plain spaces and no byte-order mark."""
    return read_decoded(path).text


def read_decoded(path: Path, most_megabytes: int | None = None) -> Decoded:
    """As `read_text`, with a warning where the encoding had to be guessed."""
    return decode(_read_bytes(path, most_megabytes or MAX_MEGABYTES), str(path))


def content_hash(path: Path) -> str:
    """SHA-256 of a file that has been read, whichever line ends a checkout gave it."""
    return hashlib.sha256(_as_stored(path).read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def decode(data: bytes, source: str) -> Decoded:
    """As `read_decoded`, for a file's content. `source` names it in messages."""
    remedy = _SAVE_AS_CSV if source.lower().endswith(_WORKBOOKS) else _SAVE_AS_TEXT
    text, is_guess = _decode(data)
    if text is None:
        raise InputError(f"{source}: this is binary data, or text in an unknown encoding. {remedy}")
    text = text.removesuffix(_DOS_END_OF_FILE).replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{source}: this is binary or damaged data: line {line} holds the control character "
            f"{control[0]!r}. {remedy}"
        )
    text = _NON_BREAKING_SPACE.sub(" ", _INVISIBLE.sub("", text))
    if not text.strip():
        raise InputError(f"{source}: the file is empty. Check that it was saved or downloaded in full.")
    return Decoded(text, _encoding_warnings(text, source) if is_guess else ())


def _encoding_warnings(text: str, source: str) -> tuple[str, ...]:
    """Code pages cannot be told apart, but they agree on ASCII, and a comment does no harm."""
    for number, line in enumerate(text.split("\n"), 1):
        if not _COMMENT.sub("", line).isascii():
            return (
                f"{source}: it is not UTF-8, so it is read as Windows-1252, and line {number} as "
                f"{line.strip()[:80]!r}. If that is wrong, save it as UTF-8, or name its code page in a "
                "first line such as `# encoding: cp1251`.",
            )
    return ()


def _as_stored(path: Path) -> Path:
    """An accent has two spellings in Unicode, and macOS stores the one that keyboards do not type."""
    if path.exists() or path == path.parent:
        return path
    folder = _as_stored(path.parent)
    name = unicodedata.normalize("NFKC", path.name)
    with contextlib.suppress(OSError):
        alike = [entry for entry in folder.iterdir() if unicodedata.normalize("NFKC", entry.name) == name]
        if len(alike) == 1:
            return alike[0]
    return folder / path.name


def _read_bytes(path: Path, most_megabytes: int) -> bytes:
    limit = most_megabytes * 1_000_000
    try:
        stored = _as_stored(path)
        if stored.is_dir():
            raise IsADirectoryError
        with stored.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe or a device reports no size, so the limit is put on the read too.
            data = file.read(limit + 1) if size <= limit else b""
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a directory. Name a file inside it.") from None
    except PermissionError:
        raise InputError(f"{path}: you have no permission to read it. Change its permissions.") from None
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path}: it cannot be read ({cause}). Check the path.") from None
    if max(size, len(data)) > limit:
        raise InputError(
            f"{path}: the file is over the limit of {most_megabytes} MB. Cut it down to the part you need."
        )
    return data


def _decode(data: bytes) -> tuple[str | None, bool]:
    """The text, and whether its encoding is a guess."""
    marked = _marked_encoding(data)
    # UTF-8 comes before a declared encoding: editors convert a file and leave its declaration as it was.
    for encoding in [marked] if marked else ["utf-8", *_declared_encoding(data)]:
        with contextlib.suppress(UnicodeError, LookupError):
            return data.decode(encoding), False
    # Other code pages use the five bytes that this one leaves out.
    return (None, False) if marked else (data.decode("cp1252", errors="replace"), True)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    return _ZERO_BYTE_PATTERNS.get(tuple(byte == 0 for byte in data[:4]))


def _declared_encoding(data: bytes) -> list[str]:
    declared = _XML_ENCODING.match(data) or _ENCODING_COMMENT.match(data)
    return [declared[1].decode()] if declared else []
