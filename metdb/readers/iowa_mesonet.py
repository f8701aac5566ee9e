"""Airport reports from the Iowa Environmental Mesonet, in its old and current columns."""

import re
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from metdb.errors import FileError
from metdb.messages import Message
from metdb.readers.read_options import ReadOptions, known_zone
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text import observations, periods, weather_codes
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import Convention, column, parsed_observations, timed_rows
from metdb.readers.text.station_columns import FACT_COLUMNS
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.readers.text.time_zones import STATE_TIME_ZONE

# If a download has a variable in two units, the first listed here is the original, and is used.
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


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    hint = "`station`, `valid` and names such as `tmpf`"
    for table in read_tables(documents, _is_header, hint, coded=_NEEDED.intersection):
        table.rename(_POSITION)
        table.use("metar")
        table.made_from("sky cover", *filter(table.cells.__contains__, _SKY_COLUMNS))
        table.cells["metar"] = table.cells.get("metar", "")
        rows = _timed_rows(table, options)
        rows["special"] = periods.off_schedule(rows) | _reports_where(
            table, weather_codes.is_marked_special
        )
        rows["period_minutes"] = periods.routine_period(rows)
        _cover_five_minute_gaps(table, rows)
        if "drct" in table.cells:
            # North is 360. Zero stands for a calm or a variable wind.
            table.cells["drct"] = table.cells["drct"].mask(table.numbers("drct") == 0)
        for name in filter(table.cells.__contains__, ("p01i", "p01m")):
            table.cells[name] = _hourly_rain(table, rows, name)
        table.cells["sky cover"], rows["cloud_from_cavok"] = _cloud(table)
        columns = [
            column(table, name, *spec) for name, spec in _COLUMNS.items() if name in table.cells
        ]
        yield from parsed_observations(table, rows, columns, options, _CONVENTION)


def _timed_rows(table: Table, options: ReadOptions) -> pd.DataFrame:
    """Converts times to UTC, using the file's time zone line, the option, or else UTC itself.

    An option must agree with the UTC times in the reports' text, if there are any. UTC is assumed
    only if those times confirm it.
    """
    zones = table.places["file_id"].map(
        {key: _stated_zone(file) for key, file in table.documents.items()}
    )
    stated = zones.astype(object).fillna(0) if options.given_zone is None else zones
    rows = timed_rows(table, "valid", options, _CONVENTION, stated)

    time_utc = rows["time_utc"].dt
    reported = per_distinct(table.cells["metar"], weather_codes.time_group).astype(float)
    agrees = (time_utc.day * 10000 + time_utc.hour * 100 + time_utc.minute == reported).astype(
        float
    )
    share = agrees.where(reported.notna()).groupby(rows["file_id"]).transform("mean")
    unconfirmed = ~(share >= 0.95) if options.given_zone is None else share < 0.95
    unconfirmed &= zones[rows.index].isna()
    if unconfirmed.any():
        row = first_row(unconfirmed)
        cause = "the file does not state its time zone"
        if share.notna()[row]:
            cause += f", and the times in its reports do not match UTC{rows['offset'][row]:+g}"
        raise table.error(Message(f"{cause}.", STATE_TIME_ZONE), row)
    return rows


def _cover_five_minute_gaps(table: Table, rows: pd.DataFrame) -> None:
    """Uses the routine report for any hour that has too few five-minute readings for a mean.

    The five-minute feed often stops while the airport's routine reports continue.
    """
    if not (rows["period_minutes"] <= 5).any():
        return

    def has_value(*names: str) -> pd.Series:
        present = [table.numbers(name).notna() for name in names if name in table.cells]
        return pd.DataFrame(dict(enumerate(present)), rows.index).any(axis="columns")

    # With no report text, a five-minute reading is known by its minute and lack of temperature.
    is_five_minute = _reports_where(table, weather_codes.is_five_minute_reading).where(
        _reports_where(table, lambda text: text.strip().upper() not in _CONVENTION.missing),
        (rows["time_utc"].dt.minute % 5 == 0) & ~has_value("tmpf", "tmpc"),
    )
    is_sample = has_value("sknt", "sped") & ~rows["special"]
    hour = [rows["file_id"], rows["station"], rows["time_utc"].dt.ceil("h")]
    samples, reports = (
        counted.groupby(hour).transform("sum")
        for counted in (is_sample, is_sample & ~is_five_minute)
    )
    step = rows["period_minutes"].groupby(hour).transform("min")
    is_sparse = (step <= 5) & (reports > 0) & (samples * step <= 30)
    rows.loc[is_sparse, "period_minutes"] = 60 / reports[is_sparse]
    rows["special"] |= is_sparse & is_five_minute
    table.note("The routine report is used for hours with too few five-minute readings.", is_sparse)


def _stated_zone(document: Document) -> str | None:
    match = _TIME_ZONE.search(document.text[:2000])
    try:
        return known_zone(match[1]) if match else None
    except ValueError as error:
        raise FileError(document.label, str(error)) from error


def _hourly_rain(table: Table, rows: pd.DataFrame, name: str) -> pd.Series:
    """Keeps each hour's largest running total. Outside the US, the column is a false zero."""
    table.cells[name] = per_distinct(
        table.cells[name], lambda cell: "0" if cell.strip().upper() == "T" else cell
    )
    amounts = table.numbers(name)
    signs_of_gauge = (amounts > 0) | _reports_where(table, weather_codes.has_rain_gauge)
    gauged = signs_of_gauge.groupby([rows["file_id"], rows["station"]]).transform("any")
    table.note(
        "Rain is left out: it is zero throughout, which the Mesonet writes if there is no gauge.",
        ~gauged & amounts.notna(),
    )
    return table.cells[name].where(
        observations.once_an_hour(rows, amounts.where(gauged)) | amounts.isna()
    )


def _cloud(table: Table) -> tuple[pd.Series, pd.Series]:
    """Returns the cloud in tenths, and whether it was inferred from CAVOK."""
    tenths = weather_codes.largest_layer(
        table, _SKY_COLUMNS, weather_codes.METAR_TENTHS, _CONVENTION.missing
    )
    cavok = tenths.isna() & _reports_where(table, weather_codes.says_cavok)
    if "skyc1" in table.cells:
        textless = (table.cells["metar"] == "").groupby(table.places["file_id"]).transform("all")
        table.note(
            "Without the `metar` column, CAVOK cannot be distinguished from missing cloud.",
            textless & tenths.isna(),
        )
    return tenths.mask(cavok, 0), cavok


def _reports_where(table: Table, predicate: Callable[[str], bool]) -> pd.Series:
    return per_distinct(table.cells["metar"], predicate).astype(bool)


READER = table_reader("iowa-mesonet", _is_header, _read)
