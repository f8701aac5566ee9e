"""University of Wyoming soundings as text: whole pages, or separate table and station files.

A page holds any number of soundings. Each has a title, a table with 7-character columns, and a
station block.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.common.identifiers import station_id
from metdb.errors import FileError
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, ParsedData, Reader, StationFacts
from metdb.readers.text.coded_columns import coded
from metdb.readers.text.date_orders import MONTHS
from metdb.readers.text.splitting import fixed_columns
from metdb.readers.text.station_columns import is_no_number
from metdb.readers.upper_air.paired_files import other_name
from metdb.readers.upper_air.soundings import Launches, Lines
from metdb.schema.catalogue import ALOFT, Variable
from metdb.schema.units import Unit
from metdb.schema.validation import parse_number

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
_ENDS_OF_TABLE = ("Station ", "Observation time", "Description of")
_TAG = re.compile(r"</?[A-Za-z][^<>\n]*>")

_Layout = tuple[tuple[int, Variable, Unit], ...]


@dataclass
class _Sounding:
    line: int
    title: re.Match[str] | None
    table: Lines = field(default_factory=list)
    facts: dict[str, str] = field(default_factory=dict)


class _Ascent(NamedTuple):
    file_id: int
    station: str
    time: datetime
    levels: Lines


def _recognises(text: str) -> bool:
    return bool(_has_table(text[:65536]) or _has_facts(text[:1000]))


def _has_table(text: str) -> bool:
    # With thousands of files, a substring search first is much faster than the pattern alone.
    return "HGHT" in text and bool(_HEADER.search(text))


def _has_facts(text: str) -> bool:
    return ("Station " in text or "Observation time" in text) and bool(_FACT.search(text))


def _partner_name(name: str, text: str) -> str | None:
    """A bare table in `X_data.txt` goes with the station block in `X_info.txt`."""
    has_table = _has_table(text)
    if has_table and ("Observations at" in text or _has_facts(text)):
        return None
    if (other := other_name(name, "data" if has_table else "info")) is None:
        raise FileError(name, "this is half of a sounding. Name the two X_data.txt and X_info.txt.")
    return other


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    by_layout: dict[_Layout, list[_Ascent]] = {}
    launches = Launches(options)
    for document in documents:
        for sounding in _split_soundings(document):
            facts, time = _station(document, sounding), _time(document, sounding)
            if station := launches.add(document, sounding.line, facts, time):
                ascents = by_layout.setdefault(_layout(document, sounding), [])
                levels = _levels(document, sounding, launches.excluded)
                ascents.append(_Ascent(document.file_id, station, time, levels))
    yield from launches.parsed_data()
    for layout, ascents in by_layout.items():
        yield _reading(layout, ascents)


def _reading(layout: _Layout, ascents: list[_Ascent]) -> ParsedData:
    file_ids, stations, times, levels = zip(*ascents, strict=True)
    ascent_of = np.repeat(np.arange(len(ascents)), list(map(len, levels)))
    lines = list(chain.from_iterable(levels))
    starts, variables, units = zip(*layout, strict=True)
    cells = fixed_columns([line for _, line in lines], starts, _WIDTH)
    rows = pd.DataFrame(dict(zip((variable.column for variable in variables), cells, strict=True)))
    rows = rows.assign(
        file_id=np.array(file_ids)[ascent_of],
        line=np.array([number for number, _ in lines], int),
        station=coded(stations, ascent_of, rows.index),
        time_utc=np.array(times, "datetime64[us]")[ascent_of],
    )
    return ParsedData("sounding_levels", rows, dict(zip(variables, units, strict=True)))


def _split_soundings(document: Document) -> list[_Sounding]:
    soundings: list[_Sounding] = []
    title, in_table = None, False
    text = _TAG.sub("", document.text)
    for number, line in enumerate(text.split("\n") if "HGHT" in text else [], start=1):
        if "Observations at" in line:
            title, in_table = _TITLE.match(line), False
        elif "HGHT" in line and _HEADER.match(line):
            soundings.append(_Sounding(number, title, [(number, line)]))
            title, in_table = None, True
        elif in_table and not line.lstrip().startswith(_ENDS_OF_TABLE):
            if line.strip(" -"):
                soundings[-1].table.append((number, line.rstrip()))
        elif soundings:
            in_table = False
            # A table takes its details from the first station block after it.
            soundings[-1].facts = dict(_FACT.findall(line)) | soundings[-1].facts
    if document.partner and len(soundings) == 1:
        soundings[0].facts = dict(_FACT.findall(_TAG.sub("", document.partner.text)))
    elif not soundings and not document.partner:
        raise FileError(document.label, "found no table with the columns PRES, HGHT and TEMP.")
    return soundings


def _station(document: Document, sounding: _Sounding) -> StationFacts:
    facts, title = sounding.facts, sounding.title
    given = (facts.get("Station number"), title and title[1], facts.get("Station identifier"))
    if not (names := list(filter(None, given))):
        raise FileError(document.label, "this sounding has no station identifier.", sounding.line)
    station = min(names, key=is_no_number)
    return StationFacts(
        document.file_id,
        station_id(station),
        name=(title and title[2]) or facts.get("Station identifier"),
        latitude=parse_number(facts.get("Station latitude")),
        longitude=parse_number(facts.get("Station longitude")),
        elevation_m=parse_number(facts.get("Station elevation")),
    )


def _time(document: Document, sounding: _Sounding) -> datetime:
    """Returns the UTC time. Only the title has the century, so otherwise years are 1969 to 2068."""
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


def _layout(document: Document, sounding: _Sounding) -> _Layout:
    """Returns each variable's starting column and its unit, from the row under the names."""
    names = sounding.table[0][1]
    units = sounding.table[1][1] if len(sounding.table) > 1 else ""
    try:
        return _parse_layout(names, units)
    except ValueError as error:
        raise FileError(document.label, str(error), sounding.line) from error


@lru_cache(maxsize=16)
def _parse_layout(names: str, units: str) -> _Layout:
    layout = {}
    for start in range(0, len(names), _WIDTH):
        name, spelling = (row[start : start + _WIDTH].strip() for row in (names, units))
        if name in _VARIABLES:
            variable = ALOFT[_VARIABLES[name]]
            if (unit := variable.find_unit(spelling)) is None:
                raise ValueError(f"the unit of {name} is not known: '{spelling}'.")
            layout[variable.name] = start, variable, unit
    if not {"pressure", "height", "temperature"} <= layout.keys():
        raise ValueError(f"the table's columns are not {_WIDTH} characters wide.")
    return tuple(layout.values())


def _levels(document: Document, sounding: _Sounding, excluded: list[Exclusion]) -> Lines:
    # Numbers are right-aligned, so a line of any other length would split one.
    excluded += [
        Exclusion(document.file_id, number, "the row is cut short or out of line", line[:200])
        for number, line in sounding.table[2:]
        if len(line) % _WIDTH
    ]
    return [level for level in sounding.table[2:] if not len(level[1]) % _WIDTH]


READER = Reader("wyoming-text", _recognises, _read, _partner_name)
