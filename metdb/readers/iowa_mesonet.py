"""Airport reports from the Iowa Environmental Mesonet, in its old and current columns."""

import re
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from metdb.errors import FileError
from metdb.readers.read_options import ReadOptions, known_zone
from metdb.readers.reader import Document, Reading
from metdb.readers.text import observations, periods, weather_codes
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import Convention, column, readings, timed_rows
from metdb.readers.text.station_columns import FACT_COLUMNS
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.readers.text.time_zones import ASK_FOR_CLOCK

# Where a download holds a variable in two units, the first one here is the original.
_COLUMNS = {
    "tmpf": ("temperature", "F"),
    "tmpc": ("temperature", "C"),
    "dwpf": ("dew_point", "F"),
    "dwpc": ("dew_point", "C"),
    "relh": ("relative_humidity", "%"),
    "drct": ("wind_direction", "deg"),
    "sknt": ("wind_speed", "knots"),
    "sped": ("wind_speed", "mph"),
    "gust": ("wind_gust", "knots"),
    "gust_mph": ("wind_gust", "mph"),
    "p01i": ("rain", "in"),
    "p01m": ("rain", "mm"),
    "alti": ("qnh", "inHg"),
    "mslp": ("sea_level_pressure", "hPa"),
    "sky cover": ("cloud", "tenths"),
}
_POSITION = {
    "lat": "station_latitude",
    "lon": "station_longitude",
    "elevation": "station_elevation",
}
_SKY_COLUMNS = ("skyc1", "skyc2", "skyc3", "skyc4")
_NEEDED = {
    *("station", "valid", "metar", "height_m"),
    *(*_COLUMNS, *_POSITION, *_SKY_COLUMNS, *FACT_COLUMNS),
}
_CONVENTION = Convention(kind="bureau", missing=("M", "NULL", "", "NA", "NAN", "///"))
_TIME_ZONE = re.compile(r"#DEBUG: Time Zone\s*-> *([\w/+-]+)")


def _is_header(names: list[str]) -> bool:
    return {"station", "valid"} <= set(names) and bool({*_COLUMNS, *_SKY_COLUMNS} & set(names))


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    hint = "`station`, `valid` and names such as `tmpf`"
    for table in read_tables(documents, _is_header, hint, coded=_NEEDED.intersection):
        table.rename(_POSITION)
        table.use("metar")
        table.made_from("sky cover", *filter(table.cells.__contains__, _SKY_COLUMNS))
        table.cells["metar"] = table.cells.get("metar", "")
        rows = _timed_rows(table, options)
        rows["special"] = periods.off_schedule(rows) | _test_reports(
            table, weather_codes.is_marked_special
        )
        rows["period_minutes"] = periods.routine_period(rows)
        _stand_in_for_five_minute_readings(table, rows)
        if "drct" in table.cells:
            # North is 360. Zero stands for a calm or a variable wind.
            table.cells["drct"] = table.cells["drct"].mask(table.numbers("drct") == 0)
        for name in filter(table.cells.__contains__, ("p01i", "p01m")):
            table.cells[name] = _hourly_rain(table, rows, name)
        table.cells["sky cover"], rows["cloud_from_cavok"] = _cloud(table)
        columns = [
            column(table, name, *held) for name, held in _COLUMNS.items() if name in table.cells
        ]
        yield from readings(table, rows, columns, options, _CONVENTION)


def _timed_rows(table: Table, options: ReadOptions) -> pd.DataFrame:
    """The clock is the zone in the file's heading, else the option, else UTC.

    Those last two must fit the times in the reports' own text, and UTC needs them.
    """
    zones = table.places["file_id"].map({key: _zone(file) for key, file in table.documents.items()})
    stated = zones.astype(object).fillna(0) if options.clock is None else zones
    rows = timed_rows(table, "valid", options, _CONVENTION, stated)

    time_utc = rows["time_utc"].dt
    reported = per_distinct(table.cells["metar"], weather_codes.time_group).astype(float)
    agrees = (time_utc.day * 10000 + time_utc.hour * 100 + time_utc.minute == reported).astype(
        float
    )
    share = agrees.where(reported.notna()).groupby(rows["file_id"]).transform("mean")
    doubtful = ~(share >= 0.95) if options.clock is None else share < 0.95
    doubtful &= zones[rows.index].isna()
    if doubtful.any():
        row = first_row(doubtful)
        cause = "the file does not name its time zone"
        if share.notna()[row]:
            cause += f", and its reports' own times do not fit UTC{rows['offset'][row]:+g}"
        raise table.error(f"{cause}. {ASK_FOR_CLOCK}", row)
    return rows


def _stand_in_for_five_minute_readings(table: Table, rows: pd.DataFrame) -> None:
    """Their feed often stops while the airport's own reports go on.

    In an hour with too few of them for a mean, the routine report stands for the hour.
    """
    if not (rows["period_minutes"] <= 5).any():
        return

    def holds(*names: str) -> pd.Series:
        held = [table.numbers(name).notna() for name in names if name in table.cells]
        return pd.DataFrame(dict(enumerate(held)), rows.index).any(axis="columns")

    # With no text to tell, the feed is known by its minutes, and by giving no temperature.
    is_fed = _test_reports(table, weather_codes.is_five_minute_reading).where(
        _test_reports(table, lambda text: text.strip().upper() not in _CONVENTION.missing),
        (rows["time_utc"].dt.minute % 5 == 0) & ~holds("tmpf", "tmpc"),
    )
    is_sample = holds("sknt", "sped") & ~rows["special"]
    hour = [rows["file_id"], rows["station"], rows["time_utc"].dt.ceil("h")]
    samples, reports = (
        counted.groupby(hour).transform("sum") for counted in (is_sample, is_sample & ~is_fed)
    )
    step = rows["period_minutes"].groupby(hour).transform("min")
    is_thin = (step <= 5) & (reports > 0) & (samples * step <= 30)
    rows.loc[is_thin, "period_minutes"] = 60 / reports[is_thin]
    rows["special"] |= is_thin & is_fed
    table.note(
        "Where five-minute readings are lacking, the routine report gives the hour.", is_thin
    )


def _zone(document: Document) -> str | None:
    match = _TIME_ZONE.search(document.text[:2000])
    try:
        return known_zone(match[1]) if match else None
    except ValueError as error:
        raise FileError(document.label, str(error)) from error


def _hourly_rain(table: Table, rows: pd.DataFrame, name: str) -> pd.Series:
    """The column is a running total within each hour, and a false zero outside the US."""
    table.cells[name] = per_distinct(
        table.cells[name], lambda cell: "0" if cell.strip().upper() == "T" else cell
    )
    amounts = table.numbers(name)
    signs_of_gauge = (amounts > 0) | _test_reports(table, weather_codes.has_rain_gauge)
    gauged = signs_of_gauge.groupby([rows["file_id"], rows["station"]]).transform("any")
    table.note(
        "Rain is left out: it is zero throughout, as the Mesonet writes where it has no gauge.",
        ~gauged & amounts.notna(),
    )
    return table.cells[name].where(
        observations.once_an_hour(rows, amounts.where(gauged)) | amounts.isna()
    )


def _cloud(table: Table) -> tuple[pd.Series, pd.Series]:
    """Tenths, and whether they rest on CAVOK."""
    tenths = weather_codes.largest_layer(
        table, _SKY_COLUMNS, weather_codes.METAR_TENTHS, _CONVENTION.missing
    )
    cavok = tenths.isna() & _test_reports(table, weather_codes.says_cavok)
    if "skyc1" in table.cells:
        textless = (table.cells["metar"] == "").groupby(table.places["file_id"]).transform("all")
        table.note(
            "Without the `metar` column, CAVOK cannot be told from missing cloud.",
            textless & tenths.isna(),
        )
    return tenths.mask(cavok, 0), cavok


def _test_reports(table: Table, test: Callable[[str], bool]) -> pd.Series:
    return per_distinct(table.cells["metar"], test).astype(bool)


READER = table_reader("iowa-mesonet", _is_header, _read)
