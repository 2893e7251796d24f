"""Decode a file's bytes."""

import codecs
import re

from xspatialreg.errors import SpregError, warn
from xspatialreg.io.sources import Source

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_FIX = "name its encoding with --encoding (encoding= in Python), such as cp1250, cp1251 or gbk"


def read_text(source: Source, encoding: str | None) -> str:
    """Decode as told, or as the file is marked, or as UTF-8, or as plainly Western text."""
    path, raw = source.path, source.content.read_bytes()
    known = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(known or "utf-8", "replace").count("\n") + 1
        problem = f"Line {line} of {path} is not {(known or 'utf-8').upper()} text"
        if known or not _is_western(raw):
            raise SpregError(f"{problem}. Save the file as UTF-8, or {_FIX}.") from None
        text = raw.decode("cp1252")
        word = re.findall(r"\w*[^\x00-\x7f]\w*", text)[0]
        warn(
            f"{problem}, so the file was read in the encoding cp1252, which gives {word!r}. "
            f"If that is wrong, {_FIX}."
        )
    return text.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows: every other byte of ASCII text is zero.
    for start, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        half = raw[start:200:2]
        if half.count(0) > len(half) / 2:
            return encoding
    return None


def _is_western(raw: bytes) -> bool:
    """Tell accents among ASCII letters from another script, and from UTF-8 with a stray byte."""
    has_utf8 = not raw.decode("utf-8", "ignore").isascii()
    return not has_utf8 and re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw) is None
