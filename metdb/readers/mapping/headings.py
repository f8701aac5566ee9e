"""The heading of a mapped table, by which later files from the same logger are recognised."""

import json
import re
from typing import NamedTuple

from metdb.readers.mapping.keys import TimeParts
from metdb.readers.read_options import ReadOptions

_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY = "(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_DATE_OR_TIME = re.compile(
    rf"\d+[-/.]\d+[-/.]\d+t?|(?<![+\d-])\d\d?:\d\d(:\d\d)?( ?[ap]m\b)?|\b{_DAY}\b"
    rf"|(\b\d\d?[ -]?)?(?<![a-z]){_MONTH}([ -]?\d\d?\b)?"
    r"|(?<![\d.])(19|20)\d\d([-/]?[01]\d(\d\d)?)?(?!\d)"
)
_MAX_LINES_ABOVE = 100
_LONGEST_LINE = 300


class Heading(NamedTuple):
    """The column names, the rows of units `under` them, and the lines `above` them.

    The lines above may identify the logger, for example by its serial number.
    """

    names: list[str]
    under: list[str]
    above: list[str]

    @classmethod
    def from_json(cls, text: str) -> "Heading":
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(self._asdict(), ensure_ascii=False)

    def is_like(self, other: "Heading") -> bool:
        return (self.names, self.under) == (other.names, other.under)

    def line_unlike(self, other: "Heading") -> str | None:
        """The first line above either header that the other lacks, ignoring dates."""
        for own, others in ((self.above, other.above), (other.above, self.above)):
            known = set(map(_without_dates, others))
            if unlike := [line for line in own if _without_dates(line) not in known]:
                return unlike[0]
        return None


def heading_of(text: str, options: ReadOptions) -> Heading | None:
    """The heading, or None if the table has no header or its mapping fixes the year.

    In those cases the mapping cannot safely be applied to a later file.
    """
    has_own_year = isinstance(options.time, TimeParts) and isinstance(options.time.year, int)
    if not options.columns or has_own_year:
        return None
    from metdb.readers.mapping.mapped_table import find_table

    found = find_table(text, options)
    if found is None or not found.shape.header_rows:
        return None
    above = [line.strip()[:_LONGEST_LINE] for line in found.above if _words(line)]
    under = list(filter(None, map(_words, found.under)))
    return Heading(list(found.header.names), under, above[:_MAX_LINES_ABOVE])


def name_without_dates(name: str) -> str:
    """The part of a file's name that stays the same from one download to the next."""
    stem = name.lower().partition(" [")[0].removesuffix(".gz").rpartition(".")[0] or name.lower()
    return _words(re.sub(r"\d{4,}|\(\d+\)", " ", _without_dates(stem.replace("_", " "))))


def _without_dates(line: str) -> str:
    return _words(_DATE_OR_TIME.sub(" ", line.lower()))


def _words(line: str) -> str:
    """Drops quotes, delimiters and case, which change when a spreadsheet saves the file."""
    return " ".join(re.findall(r"(?:[+-](?=\d))?[\w%°]+", line.lower()))
