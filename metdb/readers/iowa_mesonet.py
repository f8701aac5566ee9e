"""Airport reports from the Iowa Environmental Mesonet, in its old and current columns."""

import re
from collections.abc import Callable, Iterator, Sequence
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from metdb.errors import FileError
from metdb.readers import metar, times
from metdb.readers.base import Document, Reader, Reading, SetAside, StationFacts, within
from metdb.readers.options import ReadOptions
from metdb.readers.stations import one_row_each, read_stations
from metdb.readers.tables import Table, find_header, first_row, per_distinct, read_tables
from metdb.schema.catalogue import HEADERS
from metdb.schema.door import parse_number

# Where a download holds a variable in two units, the later one here is the original.
_COLUMNS = {
    "tmpc": "temperature_c",
    "tmpf": "temperature_f",
    "dwpc": "dew_point_c",
    "dwpf": "dew_point_f",
    "relh": "relative_humidity_pct",
    "drct": "wind_direction_deg",
    "sped": "wind_speed_mph",
    "sknt": "wind_speed_kt",
    "p01m": "rain_mm",
    "p01i": "rain_in",
    "alti": "qnh_inhg",
    "mslp": "sea_level_pressure_hpa",
}
_SKY_COLUMNS = ("skyc1", "skyc2", "skyc3", "skyc4")
_MISSING = ("M", "NULL", "", "NA", "NAN", "///")
_TIME_ZONE = re.compile(r"#DEBUG: Time Zone\s*-> *([\w/+-]+)")


def _is_header(names: list[str]) -> bool:
    return {"station", "valid"} <= set(names) and bool({*_COLUMNS, *_SKY_COLUMNS} & set(names))


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for table in read_tables(documents, _is_header, "`station`, `valid` and names such as `tmpf`"):
        if options.stamp == "start":
            table.note("Airport reports are stamped at the end of their period, whatever `stamp`.")
        table.cells["metar"] = table.cells.get("metar", "")
        read_stations(table, options)
        time_utc = _times(table, options)
        rows = table.places.assign(station=table.cells["station"], time_utc=time_utc)
        rows["special"] = _are_special(rows) | _test_reports(table, metar.is_marked_special)
        rows["period_minutes"] = _routine_period(rows)
        units = {}
        for name in filter(table.cells.__contains__, _COLUMNS):
            variable, unit = HEADERS[_COLUMNS[name]]
            rows[variable.column], units[variable] = table.cells[name], unit
        if "wind_direction_deg" in rows:
            # North is 360. Zero stands for a calm or a variable wind.
            directions = rows["wind_direction_deg"]
            rows["wind_direction_deg"] = directions.mask(_numbers(directions) == 0)
        if "rain_mm" in rows:
            rows["rain_mm"] = _hourly_rain(table, rows)
        variable, unit = HEADERS["cloud_tenths"]
        rows["cloud_tenths"], rows["cloud_from_cavok"] = _cloud(table)
        yield Reading(
            "observations",
            rows,
            units | {variable: unit},
            (*_MISSING, *(options.missing or ())),
            _station_facts(table),
            table.set_aside,
            table.notes,
        )


def _times(table: Table, options: ReadOptions) -> pd.Series:
    """UTC, from the zone in the file's heading, else the option, else the reports' own text."""
    stamps = times.read_stamps(table, "valid", options)
    file_ids = table.places["file_id"]
    zones = file_ids.map({key: _zone(document) for key, document in table.documents.items()})
    offsets = pd.Series(options.utc_offset or 0, index=stamps.index, dtype=float)
    for zone, clock in stamps["clock"].groupby(zones):
        local = clock.dt.tz_localize(ZoneInfo(str(zone)), ambiguous="NaT", nonexistent="NaT")
        offsets[clock.index] = (clock - local.dt.tz_convert(None)) / pd.Timedelta(hours=1)
    time_utc = times.to_utc(table, stamps, offsets.fillna(0))

    reported = table.cells["metar"].map(metar.time_group).astype(float)
    stamped = time_utc.dt.day * 10000 + time_utc.dt.hour * 100 + time_utc.dt.minute
    agreement = (stamped == reported).where(reported.notna()).astype(float)
    share = agreement.groupby(file_ids).transform("mean")
    doubtful = (share < 0.95) if options.utc_offset is not None else ~(share >= 0.95)
    doubtful &= zones.isna() & stamps["offset"].isna()
    if doubtful.any():
        row = first_row(doubtful)
        cause = "the file does not name its time zone"
        if share.notna()[row]:
            cause += f", and its reports' own times do not fit UTC{options.utc_offset or 0:+g}"
        raise table.error(f"{cause}. {times.ASK_FOR_OFFSET}", row)

    unclear = offsets.isna()
    table.reject(unclear, "daylight saving repeats or skips this time", table.cells["valid"])
    return time_utc[~unclear]


def _zone(document: Document) -> str | None:
    match = _TIME_ZONE.search(document.text[:2000])
    try:
        return ZoneInfo(match[1]).key if match else None
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise FileError(document.label, f"the time zone is not known: {error}") from error


def _are_special(rows: pd.DataFrame) -> pd.Series:
    """The files do not mark special reports. Routine ones come at the same minutes all day."""
    minute, hour = rows["time_utc"].dt.minute, rows["time_utc"].dt.hour
    day = [rows["file_id"], rows["station"], rows["time_utc"].dt.normalize()]
    hours_at_minute = hour.groupby([*day, minute]).transform("nunique")
    hours_in_day = hour.groupby(day).transform("nunique")
    recurring = (hours_at_minute >= 3) & (2 * hours_at_minute >= hours_in_day)
    # A day too thin to show its schedule is taken to follow the half hours.
    routine: pd.Series = recurring.where(recurring.groupby(day).transform("any"), minute % 30 == 0)
    return ~routine


def _routine_period(rows: pd.DataFrame) -> pd.Series:
    period = times.usual_period(rows[~rows["special"]]).reindex(rows.index)
    return period.groupby([rows["file_id"], rows["station"]]).transform("max")


def _hourly_rain(table: Table, rows: pd.DataFrame) -> pd.Series:
    """The column is a running total within each hour, and a false zero outside the US."""
    cells = rows["rain_mm"].mask(rows["rain_mm"].str.strip() == "T", "0")
    amounts = _numbers(cells)
    station = [rows["file_id"], rows["station"]]
    signs_of_gauge = (amounts > 0) | _test_reports(table, metar.has_rain_gauge)
    gauged = signs_of_gauge.groupby(station).transform("any")
    table.note(
        "Rain is left out: it is zero throughout, as the Mesonet writes where it has no gauge.",
        ~gauged & amounts.notna(),
    )
    routine = amounts[gauged & ~rows["special"]].dropna()
    totals = routine.groupby([*station, rows["time_utc"].dt.ceil("h")]).idxmax()
    return cells.where(rows.index.isin(totals) | amounts.isna())


def _cloud(table: Table) -> tuple[pd.Series, pd.Series]:
    """Tenths, and whether they rest on CAVOK. The layers are cumulative, so the largest counts."""
    tenths = pd.Series(np.nan, index=table.cells.index)
    unreadable = pd.Series(False, index=table.cells.index)
    for name in filter(table.cells.__contains__, _SKY_COLUMNS):
        words = per_distinct(table.cells[name], lambda word: word.strip().upper())
        layer = words.map(metar.CLOUD_TENTHS).astype(float)
        tenths = tenths.where(layer.isna() | (tenths > layer), layer)
        unknown = layer.isna() & ~words.isin(_MISSING)
        unreadable |= unknown
        table.set_aside += [
            SetAside(file_id, line, "not a word for cloud cover", word, "cloud_tenths")
            for file_id, line, word in table.places.assign(word=words)[unknown].to_numpy()
        ]
    cavok = tenths.isna() & _test_reports(table, metar.says_cavok)
    if "skyc1" in table.cells:
        textless = (table.cells["metar"] == "").groupby(table.places["file_id"]).transform("all")
        table.note(
            "Without the `metar` column, CAVOK cannot be told from missing cloud.",
            textless & tenths.isna(),
        )
    return tenths.mask(cavok, 0).mask(unreadable), cavok


def _station_facts(table: Table) -> list[StationFacts]:
    rows = table.places.join(table.cells.reindex(columns=["station", "lat", "lon", "elevation"]))
    return [
        StationFacts(
            file_id,
            station,
            kind="bureau",
            latitude=within(parse_number(latitude), -90, 90),
            longitude=within(parse_number(longitude), -180, 180),
            elevation_m=within(parse_number(elevation), -450, 6000),
        )
        for file_id, _, station, latitude, longitude, elevation in one_row_each(rows).to_numpy()
    ]


def _numbers(cells: pd.Series) -> pd.Series:
    return per_distinct(cells, parse_number).astype(float)


def _test_reports(table: Table, test: Callable[[str], bool]) -> pd.Series:
    return table.cells["metar"].map(test).astype(bool)


READER = Reader("iowa-mesonet", lambda text: find_header(text, _is_header) is not None, _read)
