"""Decodes text files in any common encoding, and formats counts, lists and percentages."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

# The UTF-32 marks begin with the UTF-16 ones, so they are tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# A Windows file that is copied in text mode gains a carriage return each time.
_LINE_END = re.compile("\r(?:\n|\r\r?\n|)")


def decode(content: bytes) -> str | None:
    """The text with normalised line endings and spaces, or None if the bytes are not text."""
    text = content.decode(encoding_of(content), errors="replace")
    return None if "\0" in text[:4096] else plain_text(text)


def plain_text(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\N{NO-BREAK SPACE}", " ")
    text = text.lstrip("\N{BYTE ORDER MARK}").rstrip("\x1a")
    return _LINE_END.sub("\n", text) if "\r" in text else text


def encoding_of(start: bytes) -> str:
    """Detects the encoding from a file's first bytes, which may end in mid-character."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if start[1:8:2] == bytes(4):
        return "utf-16-le"
    if start[0:8:2] == bytes(4):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def counted(number: int, noun: str) -> str:
    """`counted(1200, "file")` is "1,200 files"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[object]) -> str:
    """`listed("abc")` is "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def percent(share: float) -> str:
    """To one decimal, or more where that would round a shortfall up to a threshold such as 90%."""
    for decimals in (1, 2, 3):
        shown = round(100 * share, decimals)
        if shown % 5 or shown <= round(100 * share, 9):
            break
    return f"{shown:.{decimals}f}%"
