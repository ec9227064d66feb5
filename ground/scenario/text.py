"""Reads the text files that users supply, however their editor saved them."""

import codecs
import re
from pathlib import Path

from ground.errors import InputError

# A month of ephemeris at one state every 10 s is about 40 MB as KVN and 140 MB as XML.
MAX_MEGABYTES = 256

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Without a mark, the zero bytes of the first two characters, which are ASCII, give the encoding away.
_ZERO_BYTE_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_XML_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w.-]+)""")
_NON_BREAKING_SPACE = re.compile("[\u00a0\u2007\u202f]")
# Files joined end to end keep a byte-order mark at each seam; web pages add zero-width spaces.
_INVISIBLE = re.compile("[\ufeff\u200b]")
_CONTROL_CHARACTER = re.compile("[\x00-\x08\x0e-\x1f]")
_DOS_END_OF_FILE = "\x1a"
_SAVE_AS_TEXT = "Unpack it if it is an archive, or save it as plain UTF-8 text."


def read_text(path: Path) -> str:
    """The file's text, with line feeds for line ends, plain spaces and no byte-order mark."""
    text = _decode(_read_bytes(path))
    if text is None:
        raise InputError(f"{path}: this is binary data, or text in an unknown encoding. {_SAVE_AS_TEXT}")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL_CHARACTER.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"{path}: this is binary or damaged data: line {line} holds the control character "
            f"{control[0]!r}. {_SAVE_AS_TEXT}"
        )
    text = _NON_BREAKING_SPACE.sub(" ", _INVISIBLE.sub("", text))
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Check that it was saved or downloaded in full.")
    return text


def _read_bytes(path: Path) -> bytes:
    limit = MAX_MEGABYTES * 1_000_000
    try:
        if path.is_dir():
            raise IsADirectoryError
        with path.open("rb") as file:
            # A pipe or a device reports no size, so the limit is put on the read itself.
            data = file.read(limit + 1)
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a directory. Name a file inside it.") from None
    except PermissionError:
        raise InputError(f"{path}: you have no permission to read it. Change its permissions.") from None
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"{path}: it cannot be read ({cause}). Check the path.") from None
    if len(data) > limit:
        raise InputError(f"{path}: the file is over the limit of {MAX_MEGABYTES} MB. Cut it down to the part you need.")
    return data


def _decode(data: bytes) -> str | None:
    for encoding in _likely_encodings(data):
        try:
            return data.decode(encoding).removesuffix(_DOS_END_OF_FILE)
        except (UnicodeError, LookupError):
            continue
    return None


def _likely_encodings(data: bytes) -> tuple[str, ...]:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return (encoding,)
    if wide := _ZERO_BYTE_PATTERNS.get(tuple(byte == 0 for byte in data[:4])):
        return (wide,)
    if data.startswith(codecs.BOM_UTF8):
        return ("utf-8",)
    # UTF-8 comes before a declared encoding: editors convert a file and leave its declaration as it was.
    if declared := _XML_ENCODING.match(data):
        return ("utf-8", declared[1].decode(), "cp1252")
    return ("utf-8", "cp1252")
