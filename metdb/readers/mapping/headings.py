"""The heading of a mapped table, by which its logger's next file is known."""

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
_MOST_LINES_ABOVE = 100
_LONGEST_LINE = 300


class Heading(NamedTuple):
    """`under` has the rows of units. The lines `above` may say which logger wrote the file."""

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
        """The first line above either header that the other lacks. Dates do not count."""
        for own, others in ((self.above, other.above), (other.above, self.above)):
            known = set(map(_undated, others))
            if unlike := [line for line in own if _undated(line) not in known]:
                return unlike[0]
        return None


def heading_of(text: str, options: ReadOptions) -> Heading | None:
    """None unless the mapping would be right for a later file, and a header could show which."""
    has_own_year = isinstance(options.time, TimeParts) and isinstance(options.time.year, int)
    if not options.columns or has_own_year:
        return None
    from metdb.readers.mapping.mapped_table import find_table

    found = find_table(text, options)
    if found is None or not found.shape.header_rows:
        return None
    above = [line.strip()[:_LONGEST_LINE] for line in found.above if _words(line)]
    under = list(filter(None, map(_words, found.under)))
    return Heading(list(found.header.names), under, above[:_MOST_LINES_ABOVE])


def name_without_dates(name: str) -> str:
    """What stays the same from one of a logger's files to the next."""
    stem = name.lower().partition(" [")[0].removesuffix(".gz").rpartition(".")[0] or name.lower()
    return _words(re.sub(r"\d{4,}|\(\d+\)", " ", _undated(stem.replace("_", " "))))


def _undated(line: str) -> str:
    return _words(_DATE_OR_TIME.sub(" ", line.lower()))


def _words(line: str) -> str:
    """Quotes, delimiters and case do not count, since a spreadsheet changes them."""
    return " ".join(re.findall(r"(?:[+-](?=\d))?[\w%°]+", line.lower()))
