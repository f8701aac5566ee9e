"""University of Wyoming soundings as text: whole pages, or a table with its station block apart.

A page holds any number of soundings: a title, a table of 7-character columns and a station block.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import pandas as pd

from metdb.errors import FileError
from metdb.readers.base import Document, Reader, Reading, SetAside, StationFacts, within
from metdb.readers.options import ReadOptions
from metdb.readers.stamps import MONTHS
from metdb.readers.upper_air.soundings import Launches, Lines
from metdb.schema.catalogue import ALOFT, Variable
from metdb.schema.door import parse_number
from metdb.schema.units import Unit
from metdb.settings import station_id

_WIDTH = 7
_VARIABLES = {
    "PRES": "pressure",
    "HGHT": "height",
    "TEMP": "temperature",
    "DWPT": "dew_point",
    "RELH": "relative_humidity",
    "DRCT": "wind_direction",
    "SKNT": "wind_speed",
    "SPED": "wind_speed",
}
_HEADER = re.compile(r"^ *PRES +HGHT +TEMP\b", re.MULTILINE)
_TITLE = re.compile(r"\s*(\S+) *(.*?) *Observations at (\d\d)Z (\d\d) (\w{3}) (\d{4})")
_FACT = re.compile(r"^ *(Station \w+|Observation time): *(.*?) *$", re.MULTILINE)
_END_OF_TABLE = re.compile(r"\s*(Station |Observation time|Description of)")
_TAG = re.compile(r"</?[A-Za-z][^<>\n]*>")

Layout = tuple[tuple[int, Variable, Unit], ...]


@dataclass
class _Sounding:
    line: int
    title: re.Match[str] | None
    table: Lines = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)


def _recognises(text: str) -> bool:
    return bool(_HEADER.search(text[:65536]) or _FACT.search(text[:1000]))


def _partner_name(name: str, text: str) -> str | None:
    """A bare table in `X_data.txt` goes with the station block in `X_info.txt`."""
    if not _HEADER.search(text):
        own, other = "info", "data"
    elif "Observations at" not in text and not _FACT.search(text):
        own, other = "data", "info"
    else:
        return None
    start = name.lower().rfind(own)
    if start < 0:
        raise FileError(name, "this is half of a sounding. Name the two X_data.txt and X_info.txt.")
    return name[:start] + (other.upper() if name[start].isupper() else other) + name[start + 4 :]


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    rows: dict[Layout, list[tuple[object, ...]]] = {}
    launches = Launches(options)
    for document in documents:
        for sounding in _soundings(document):
            facts, time = _station(document, sounding), _time(document, sounding)
            if station := launches.add(document, sounding.line, facts, time):
                layout = _layout(document, sounding)
                rows.setdefault(layout, []).extend(
                    (document.file_id, line, station, time, *cells)
                    for line, cells in _levels(document, sounding, layout, launches.set_aside)
                )
    yield from launches.readings()
    for layout, levels in rows.items():
        units = {variable: unit for _, variable, unit in layout}
        columns = ["file_id", "line", "station", "time_utc", *(v.column for v in units)]
        yield Reading("sounding_levels", pd.DataFrame(levels, columns=columns), units)


def _soundings(document: Document) -> list[_Sounding]:
    soundings: list[_Sounding] = []
    title, in_table = None, False
    for number, line in enumerate(_TAG.sub("", document.text).split("\n"), start=1):
        if "Observations at" in line:
            title, in_table = _TITLE.match(line), False
        elif _HEADER.match(line):
            soundings.append(_Sounding(number, title, [(number, line)]))
            title, in_table = None, True
        elif in_table and not _END_OF_TABLE.match(line):
            if line.strip(" -"):
                soundings[-1].table.append((number, line.rstrip()))
        elif soundings:
            in_table = False
            # The first block after a table is its own.
            soundings[-1].facts = dict(_FACT.findall(line)) | soundings[-1].facts
    if document.partner and len(soundings) == 1:
        soundings[0].facts = dict(_FACT.findall(_TAG.sub("", document.partner.text)))
    elif not soundings and not document.partner:
        raise FileError(document.label, "found no table with the columns PRES, HGHT and TEMP.")
    return soundings


def _station(document: Document, sounding: _Sounding) -> StationFacts:
    facts, title = sounding.facts, sounding.title
    station = facts.get("Station number") or (title and title[1]) or facts.get("Station identifier")
    if not station:
        raise FileError(document.label, "nothing names this sounding's station.", sounding.line)
    return StationFacts(
        document.file_id,
        station_id(station),
        name=(title and title[2]) or facts.get("Station identifier"),
        latitude=within(parse_number(facts.get("Station latitude")), -90, 90),
        longitude=within(parse_number(facts.get("Station longitude")), -180, 180),
        elevation_m=within(parse_number(facts.get("Station elevation")), -450, 6000),
    )


def _time(document: Document, sounding: _Sounding) -> datetime:
    """UTC. Only the title has the century; without it, years run from 1969 to 2068."""
    written, title = sounding.facts.get("Observation time", ""), sounding.title
    try:
        if not title:
            return _block_time(written)
        hour, day, month, year = title.groups()[2:]
        time = datetime(int(year), MONTHS.index(month) + 1, int(day), int(hour))
        if written and f"{_block_time(written):%y%m%d%H}" != f"{time:%y%m%d%H}":
            cause = f"the title says {time:%Y-%m-%d %H}Z, and the station block {written}."
            raise FileError(document.label, cause, sounding.line)
    except ValueError as error:
        cause = "this sounding has no readable time, in a title or a station block."
        raise FileError(document.label, cause, sounding.line) from error
    return time


def _block_time(written: str) -> datetime:
    if len(written) != len("YYMMDD/HHMM"):
        raise ValueError(written)
    return datetime.strptime(written, "%y%m%d/%H%M")


def _layout(document: Document, sounding: _Sounding) -> Layout:
    """Where each variable starts. Its unit is read from the row under the names."""
    names = sounding.table[0][1]
    units = sounding.table[1][1] if len(sounding.table) > 1 else ""
    layout = {}
    for start in range(0, len(names), _WIDTH):
        name, spelling = (row[start : start + _WIDTH].strip() for row in (names, units))
        if name in _VARIABLES:
            variable = ALOFT[_VARIABLES[name]]
            if (unit := variable.find_unit(spelling)) is None:
                cause = f"the unit of {name} is not known: '{spelling}'."
                raise FileError(document.label, cause, sounding.line)
            layout[variable.name] = start, variable, unit
    if not {"pressure", "height", "temperature"} <= layout.keys():
        cause = f"the table's columns are not {_WIDTH} characters wide."
        raise FileError(document.label, cause, sounding.line)
    return tuple(layout.values())


def _levels(
    document: Document, sounding: _Sounding, layout: Layout, set_aside: list[SetAside]
) -> Iterator[tuple[int, list[str]]]:
    for number, line in sounding.table[2:]:
        # Numbers end at their column's edge, so any other length would split one.
        if len(line) % _WIDTH:
            reason = "the row is cut short or out of line"
            set_aside.append(SetAside(document.file_id, number, reason, line[:200]))
        else:
            yield number, [line[start : start + _WIDTH] for start, _, _ in layout]


READER = Reader("wyoming-text", _recognises, _read, _partner_name)
