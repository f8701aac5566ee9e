"""NOAA's TD-3240 hourly rain, with one hour a line or one day a line."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.readers.north_america import cards, gauge
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Exclusion, Note, ParsedData, Reader
from metdb.readers.text.observations import column, parsed_observations
from metdb.readers.text.tables import Table

# A tape's four-digit record length may come first. Both unit codes mean hundredths of an inch.
_START = re.compile(
    r"(?:\d{4})?HPD(\d{6})..HPCPH[IT]((?:19|20)\d\d)(\d\d)00(\d\d)([ \d]{3})", re.ASCII
)
_GROUP = re.compile(r"(0[1-9]|1\d|2[0-4])00[ 0](\d{5})(\D)(\D)", re.ASCII)
_GROUP_WIDTH = 12
_DAILY_TOTAL = "25"
_ERRONEOUS = ("Q", "q")
_EPOCH = date(1970, 1, 1)


class _Card(NamedTuple):
    """One line of the file. `day` and the hours of `entries` count from 1970."""

    line: int
    station: str
    day: int
    entries: list[gauge.Entry]


def _parse_card(number: int, line: str, excluded: list[Exclusion], file_id: int) -> _Card:
    if not (start := _START.match(line)):
        raise ValueError("the row does not start as one of hourly rain does")
    station, year, month, day_of_month, count = start.groups()
    try:
        day = (date(int(year), int(month), int(day_of_month)) - _EPOCH).days
    except ValueError:
        raise ValueError("the date cannot be read") from None
    rest = line[start.end() :].rstrip()
    declared = int(count.replace(" ", "") or 1)
    # The last group may be the day's total. It is not needed, and some files cut it short.
    last_at = (declared - 1) * _GROUP_WIDTH
    if rest[last_at:].startswith(_DAILY_TOTAL) and len(rest) <= declared * _GROUP_WIDTH:
        rest, declared = rest[:last_at], declared - 1
    groups = [
        match
        for at in range(0, len(rest), _GROUP_WIDTH)
        if (match := _GROUP.fullmatch(rest[at : at + _GROUP_WIDTH].ljust(_GROUP_WIDTH)))
    ]
    if len(groups) != declared or len(rest) > declared * _GROUP_WIDTH:
        raise ValueError("the row does not hold the groups of hour and amount that it declares")
    entries = []
    for hour, amount, flag, quality in (group.groups() for group in groups):
        if quality in _ERRONEOUS:
            reason = "NOAA flags it as erroneous"
            excluded.append(Exclusion(file_id, number, reason, amount, "rain_mm", by_supplier=True))
            amount = str(gauge.NO_AMOUNT)
        entries.append(gauge.Entry(24 * day + int(hour), int(amount), flag))
    return _Card(number, station, day, entries)


def _days_covered(recorded: list[int]) -> list[int]:
    """Returns the days on which the gauge was working.

    Every month in which it worked has a card, so a month without one is unknown rather than dry.
    Files often end with a single card from beyond their period, which covers only its own day.
    """
    days = np.unique(recorded).astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    end = (months[-1] + np.timedelta64(1, "M")).astype("datetime64[D]")
    calendar = np.arange(days[0], end, np.timedelta64(1, "D"))
    month_of_day = calendar.astype("datetime64[M]")
    whole_months = months if (months == months[-1]).sum() > 1 else months[:-1]
    covered = np.isin(month_of_day, whole_months) | np.isin(calendar, days)
    return list(calendar[covered].astype(int).tolist())


def _station_hours(
    records: list[_Card], bad_lines: list[int], table: Table, file_id: int
) -> pd.DataFrame:
    """Returns a row for every covered hour. A dry hour takes the line of the preceding card."""
    records = sorted(records, key=lambda card: card.day)
    days = _days_covered([card.day for card in records])
    hours = (24 * np.array(days)[:, np.newaxis] + np.arange(1, 25)).ravel()
    lines = {entry.hour: card.line for card in records for entry in card.entries}
    rain = gauge.read_gauge((e for card in records for e in card.entries), hours[0], hours[-1])
    for number in bad_lines:
        # An unreadable card's rain fell between its neighbours, so those hours are unknown.
        before = max((card.day for card in records if card.line < number), default=days[0])
        after = min((card.day for card in records if card.line > number), default=days[-1])
        unknown = hours[(hours > 24 * before) & (hours <= 24 * after + 24)]
        rain.inches = dict.fromkeys(unknown.tolist()) | rain.inches
    table.notes += [Note(file_id, gauge.SPREAD_NOTE) for _ in rain.spread[:1]]
    table.excluded += [
        Exclusion(file_id, lines[total.hour], gauge.EXCLUDED_TOTAL, str(total.amount), "rain_mm")
        for total in rain.excluded
    ]
    latest = np.searchsorted([card.day for card in records], (hours - 1) // 24, side="right") - 1
    return pd.DataFrame(
        {
            "file_id": file_id,
            "line": [lines.get(h, records[at].line) for h, at in zip(hours, latest, strict=True)],
            "station": records[0].station,
            "row time": np.datetime_as_string(hours.astype("datetime64[h]"), "m"),
            "rain": [rain.inches.get(hour, 0) for hour in hours.tolist()],
        }
    )


def _hourly_table(document: Document) -> Table:
    table = Table({document.file_id: document}, pd.DataFrame(), pd.DataFrame())
    by_station, bad_lines = defaultdict(list), []
    for number, line in enumerate(document.text.split("\n"), start=1):
        try:
            if line.strip():
                card = _parse_card(number, line, table.excluded, document.file_id)
                by_station[card.station].append(card)
        except ValueError as error:
            table.excluded.append(Exclusion(document.file_id, number, str(error), line[:200]))
            bad_lines.append(number)
    if not by_station:
        raise table.error("it has no row of TD-3240 hourly rain.")
    frames = []
    for records in by_station.values():
        nearby = [n for n in bad_lines if records[0].line - 1 <= n <= records[-1].line + 1]
        frames.append(_station_hours(records, nearby, table, document.file_id))
    hours = pd.concat(frames, ignore_index=True)
    table.places = hours[["file_id", "line"]]
    table.cells = hours[["station", "row time", "rain"]].astype(object).fillna("")
    return table


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        table = _hourly_table(document)
        table.note("In a month that has records, hours that are not listed are taken as dry.")
        rows = cards.standard_time_rows(table, options)
        columns = [column(table, "rain", "rain", "in")]
        yield from parsed_observations(table, rows, columns, options, cards.HOURLY_REPORTS)


READER = Reader("td3240", lambda text: any(map(_START.match, cards.first_lines(text))), _read)
