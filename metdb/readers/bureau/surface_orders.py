"""The Bureau's one-minute, ten-minute, half-hourly (HM01X) and synoptic (HC06D) observations.

An order may hold wind and rain over several periods. For example, hourly rows from the one-minute
product still have the last minute's values. The columns that best suit the interval between rows
are read.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from metdb.common.text import listed
from metdb.messages import Message, NextStep
from metdb.readers.bureau import orders
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text import observations, periods, time_zones, weather_codes
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import Column, column, parsed_observations, stated_column
from metdb.readers.text.tables import Table
from metdb.readers.text.timestamps import read_timestamps
from metdb.schema.catalogue import OBSERVED

# The patterns are anchored, because the names of extremes and counts start differently.
_PATTERNS = {
    "sigma_theta": r"^standard_deviation_of_wind(?!.*speed)",
    "temperature": r"^(average_)?air_temperature(?!.*(max|min)imum)",
    "dew_point": r"^(average_)?dew_?point(?!.*(max|min)imum)",
    "relative_humidity": r"^(average_)?relative_humidity(?!.*(max|min)imum)",
    "pressure": r"^(average_)?station_level_pressure",
    "sea_level_pressure": r"^(average_)?mean_sea_level_pressure",
    "qnh": r"^(average_)?qnh",
    "total cloud": r"^total_cloud_amount",
    "rain since 9 am": r"^precipitation_since_9_?am",
    "sky clear": r"^ceilometer_sky_clear",
}
_NO_GAUGE_TIME_ZONE = Message(
    "the gauge is reset at 9 am local time, and this district's time zone is not known.",
    NextStep(
        "Order the data with local time, or order UTC and give the time zone.",
        options=("--time-zone",),
        site_keys=("load.time_zone",),
    ),
)
_MANDATORY = ("wind_speed", "wind_direction", "temperature")
# The midpoints of the ceilometer's ranges: 1-3, 4-6 and 7-8 eighths.
_CEILOMETER_TENTHS = {"CLR": 0, "SKC": 0, "FEW": 2, "SCT": 2.5, "BKN": 6.25, "OVC": 9.375}

_WIND = {
    "wind_speed": r"(average_)?wind_(\(.*\)_)?speed",
    "wind_direction": r"((vector_)?average_)?(wind_(\(.*\)_)?direction|direction_of_wind)",
    "wind_gust": r"(speed_of_|highest_)?maximum_(3_sec_)?wind_?gust",
}
_RAIN = r"precipitation_(since_last|in_mm)|(total_)?precipitation_in_last_\d+_min"
_RAIN_PERIOD = "period_over_which_precipitation_since_last"
_MINUTES = re.compile(r"(\d+)[_-]min")


def _needed(names: list[str]) -> set[str]:
    found = orders.find_columns(names, _PATTERNS)
    layers = [name for layers, _ in _cloud_sources(names, found) for name in layers]
    needed = orders.needed_columns(names, [*found.values(), *layers, *_period_columns(names)])
    if "rain since 9 am" in found:
        needed.update(orders.time_groups(names).get("local", []))
    return needed


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    hint = "`Station Number` and a time group"
    for table in read_tables(documents, orders.is_header, hint, coded=_needed):
        if len(table.documents) > 1 and _has_several_periods(table.header):
            # Files with one header may differ in the spacing of their rows.
            for document in table.documents.values():
                yield from _read([document], options)
        else:
            yield from _read_table(table, options)


def _read_table(table: Table, options: ReadOptions) -> Iterator[ParsedData]:
    found = orders.find_columns(table.cells.columns, _PATTERNS)
    rows = orders.order_rows(table, options)
    rows["special"] = False
    if (half_hourly := rows["period_minutes"].between(11, 60)).any():
        rows["special"] = half_hourly & periods.off_schedule(rows)
        rows["period_minutes"] = periods.routine_period(rows)
    spacing = rows["period_minutes"].median() if rows["period_minutes"].notna().any() else 1
    found = _wind_columns(table, spacing) | found
    columns = [
        _value_column(table, name, key, options) for key, name in found.items() if key in OBSERVED
    ]
    columns += _cloud_columns(table, found) + _rain_columns(table, rows, found, spacing, options)
    # Headers vary between orders, so report any essential column that was not recognised.
    if absent := [name for name in _MANDATORY if name not in found]:
        table.note(f"No column was found for {listed(absent)}.")
    yield from parsed_observations(table, rows, columns, options, orders.CONVENTION)


def _value_column(table: Table, name: str, variable: str, options: ReadOptions) -> Column:
    orders.exclude_flagged(table, name, OBSERVED[variable].column)
    unit = orders.unit_in(name) if len(OBSERVED[variable].units) > 1 else None
    return stated_column(table, name, variable, unit, options)


def _matching(names: Sequence[str], pattern: str) -> list[str]:
    return [name for name in names if re.match(pattern, name) and "quality" not in name]


def _period_columns(names: Sequence[str]) -> list[str]:
    patterns = (*_WIND.values(), _RAIN, _RAIN_PERIOD)
    return [name for pattern in patterns for name in _matching(names, pattern)]


def _has_several_periods(names: Sequence[str]) -> bool:
    return any(len(_matching(names, pattern)) > 1 for pattern in (*_WIND.values(), _RAIN))


def _minutes(name: str) -> int | None:
    match = _MINUTES.search(name)
    return int(match[1]) if match else None


def _wind_columns(table: Table, spacing_minutes: float) -> dict[str, str]:
    """For each wind variable, picks the longest period that fits between rows, or the shortest."""

    def misfit(name: str) -> tuple[bool, float]:
        minutes = _minutes(name) or 10  # the Bureau's standard averaging period
        return minutes > spacing_minutes, abs(minutes - spacing_minutes)

    chosen = {}
    for variable, pattern in _WIND.items():
        if names := _matching(table.header, pattern):
            chosen[variable] = min(names, key=misfit)
            _note_choice(table, chosen[variable], names, spacing_minutes)
    return chosen


def _rain_column(table: Table, spacing_minutes: float) -> tuple[str | None, int | None]:
    """Returns the rain column, and its period in minutes or None for "since the previous row"."""
    lengths = {name: _rain_minutes(table, name) for name in _matching(table.header, _RAIN)}
    if not lengths:
        return None, None
    name = min(
        lengths, key=lambda name: (lengths[name] != spacing_minutes, lengths[name] is not None)
    )
    _note_choice(table, name, list(lengths), spacing_minutes)
    return name, lengths[name]


def _rain_minutes(table: Table, name: str) -> int | None:
    if "since_last" not in name:
        return _minutes(name)
    for stated in _matching(table.header, _RAIN_PERIOD):
        table.use(stated)
        if len(minutes := table.numbers(stated).dropna()):
            return int(minutes.median())
    # In an order thinned from one-minute data, the last observation was one minute earlier.
    return 1 if any(_minutes(other) == 1 for other in table.header) else None


def _note_choice(table: Table, chosen: str, names: list[str], spacing_minutes: float) -> None:
    if len(names) > 1:
        table.note(f"'{chosen}' is read, as it best suits rows {spacing_minutes:g} minutes apart.")


def _cloud_sources(
    names: list[str], found: dict[str, str]
) -> list[tuple[list[str], Mapping[str, float]]]:
    """Columns and codes in order of preference: observed total, observed layers, ceilometer."""
    total = [found["total cloud"]] if "total cloud" in found else []
    layers = [name for name in names if re.match(r"cloud_amount.*eighths", name)]
    ceilometer = [name for name in names if name.startswith("ceilometer_cloud_amount")]
    eighths = weather_codes.EIGHTHS_TO_TENTHS
    return [(total, eighths), (layers, eighths), (ceilometer, _CEILOMETER_TENTHS)]


def _cloud_columns(table: Table, found: dict[str, str]) -> list[Column]:
    sources = _cloud_sources(list(table.cells.columns), found)
    if not any(layers for layers, _ in sources):
        return []
    tenths = pd.Series(float("nan"), table.cells.index)
    for layers, codes in sources:
        # If one layer is excluded, the remaining layers would understate the total.
        flagged = sum(orders.exclude_flagged(table, name, "cloud_tenths") for name in layers)
        total = weather_codes.largest_layer(table, layers, codes, orders.CONVENTION.missing)
        tenths = tenths.fillna(total.where(pd.Series(flagged, total.index) == 0))
    if "sky clear" in found:
        # With no layers, 0 is an instrument error and a blank is an obscured sky.
        tenths = tenths.mask(tenths.isna() & (table.numbers(found["sky clear"]) == 1), 0)
    table.cells["cloud amounts"] = tenths
    table.made_from("cloud amounts", *(name for layers, _ in sources for name in layers))
    table.use(found.get("sky clear", "cloud amounts"))
    return [column(table, "cloud amounts", "cloud")._replace(unit_text="eighths or words")]


def _rain_columns(
    table: Table, rows: pd.DataFrame, found: dict[str, str], spacing: float, options: ReadOptions
) -> list[Column]:
    """Prefers rain over the interval between rows, and otherwise differences totals since 9 am."""
    name, minutes = _rain_column(table, spacing)
    if (name is None or minutes not in (None, spacing)) and "rain since 9 am" in found:
        name = found["rain since 9 am"]
        totals = _value_column(table, name, "rain", options)
        local = _local_times(table, rows, options)
        _omit_rain(table, name, local.isna(), _NO_GAUGE_TIME_ZONE)
        observations.since_last_report(table, rows, name, local)
        return [totals._replace(unit_text=f"{totals.unit.symbol} since 9 am")]
    if name is None:
        return []
    if minutes is not None:
        # In a half-hourly file, ten minutes' rain is only a part of the whole.
        is_partial = rows["period_minutes"].fillna(1) != minutes
        _omit_rain(table, name, is_partial, "its period is not the interval between rows.")
    return [_value_column(table, name, "rain", options)]


def _omit_rain(table: Table, rain_column: str, rows: pd.Series, cause: str) -> None:
    if rows.any():
        table.note(Message(cause).prefixed("Rain is left out: "), rows)
        table.cells[rain_column] = table.cells[rain_column].astype(object).mask(rows, "")


def _local_times(table: Table, rows: pd.DataFrame, options: ReadOptions) -> pd.Series:
    """Returns local times including daylight saving, because the gauge is reset by local time."""
    zones = orders.district_time_zones(table, with_daylight_saving=True).astype(object)
    zones = zones.where(zones.notna(), options.time_zone)
    local = time_zones.local_times(rows["time_utc"], zones)
    if group := orders.time_groups(list(table.cells.columns)).get("local"):
        copy = Table(table.documents, table.cells[group], table.places)
        timestamps = read_timestamps(copy, orders.time_column(group), options, day_first=True)
        return timestamps["written"].combine_first(local)
    return local


READER = table_reader("bureau", orders.is_header, _read)
