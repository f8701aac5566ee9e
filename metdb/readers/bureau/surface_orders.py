"""The Bureau's one-minute, ten-minute, half-hourly (HM01X) and synoptic (HC06D) observations."""

import re
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from metdb.common.text import listed
from metdb.readers.bureau import orders
from metdb.readers.bureau import orders as spans
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Reading
from metdb.readers.text import observations, periods, time_zones, weather_codes
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import Column, column, readings, stated_column
from metdb.readers.text.tables import Table
from metdb.readers.text.timestamps import read_stamps
from metdb.schema.catalogue import OBSERVED

# Extremes and counts have names that start in other ways. For wind and rain, see `spans`.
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
_NO_GAUGE_CLOCK = (
    "the clock that resets the gauge at 9 am is not known in this district. It needs an order with "
    "local time, or one with UTC and --time-zone."
)
_MANDATORY = ("wind_speed", "wind_direction", "temperature")
# The middle of the ceilometer's own ranges: 1-3, 4-6 and 7-8 eighths.
_CEILOMETER_TENTHS = {"CLR": 0, "SKC": 0, "FEW": 2, "SCT": 2.5, "BKN": 6.25, "OVC": 9.375}


def _needed(names: list[str]) -> set[str]:
    found = orders.find_columns(names, _PATTERNS)
    layers = [name for layers, _ in _cloud_ways(names, found) for name in layers]
    needed = orders.needed_columns(names, [*found.values(), *layers, *spans.candidates(names)])
    if "rain since 9 am" in found:
        needed.update(orders.time_groups(names).get("local", []))
    return needed


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    hint = "`Station Number` and a time group"
    for table in read_tables(documents, orders.is_header, hint, coded=_needed):
        if len(table.documents) > 1 and spans.has_choice(table.header):
            # Files with one header may differ in the spacing of their rows.
            for document in table.documents.values():
                yield from _read([document], options)
        else:
            yield from _readings(table, options)


def _readings(table: Table, options: ReadOptions) -> Iterator[Reading]:
    found = orders.find_columns(table.cells.columns, _PATTERNS)
    rows = orders.order_rows(table, options)
    rows["special"] = False
    if (half_hourly := rows["period_minutes"].between(11, 60)).any():
        rows["special"] = half_hourly & periods.off_schedule(rows)
        rows["period_minutes"] = periods.routine_period(rows)
    spacing = rows["period_minutes"].median() if rows["period_minutes"].notna().any() else 1
    found = spans.wind_columns(table, spacing) | found
    columns = [
        _measured(table, name, key, options) for key, name in found.items() if key in OBSERVED
    ]
    columns += _cloud(table, found) + _rain(table, rows, found, spacing, options)
    # An order's headers vary, so one that is not recognised must not go unnoticed.
    if absent := [name for name in _MANDATORY if name not in found]:
        table.note(f"No column was found for {listed(absent)}.")
    yield from readings(table, rows, columns, options, orders.CONVENTION)


def _measured(table: Table, name: str, variable: str, options: ReadOptions) -> Column:
    orders.honour_flag(table, name, OBSERVED[variable].column)
    unit = orders.unit_in(name) if len(OBSERVED[variable].units) > 1 else None
    return stated_column(table, name, variable, unit, options)


def _cloud_ways(
    names: list[str], found: dict[str, str]
) -> list[tuple[list[str], Mapping[str, float]]]:
    """The observer's total, else the observer's largest layer, else the ceilometer's."""
    return [
        ([found["total cloud"]] if "total cloud" in found else [], weather_codes.EIGHTHS_TO_TENTHS),
        (
            [n for n in names if re.match(r"cloud_amount.*eighths", n)],
            weather_codes.EIGHTHS_TO_TENTHS,
        ),
        ([n for n in names if n.startswith("ceilometer_cloud_amount")], _CEILOMETER_TENTHS),
    ]


def _cloud(table: Table, found: dict[str, str]) -> list[Column]:
    ways = _cloud_ways(list(table.cells.columns), found)
    if not any(layers for layers, _ in ways):
        return []
    tenths = pd.Series(float("nan"), table.cells.index)
    for layers, words in ways:
        # Without a rejected layer, the others would understate the total.
        flagged = sum(orders.honour_flag(table, name, "cloud_tenths") for name in layers)
        total = weather_codes.largest_layer(table, layers, words, orders.CONVENTION.missing)
        tenths = tenths.fillna(total.where(pd.Series(flagged, total.index) == 0))
    if "sky clear" in found:
        # With no layers, 0 is an instrument error and a blank is an obscured sky.
        tenths = tenths.mask(tenths.isna() & (table.numbers(found["sky clear"]) == 1), 0)
    table.cells["cloud amounts"] = tenths
    table.made_from("cloud amounts", *(name for layers, _ in ways for name in layers))
    table.use(found.get("sky clear", "cloud amounts"))
    return [column(table, "cloud amounts", "cloud")._replace(unit_text="eighths or words")]


def _rain(
    table: Table, rows: pd.DataFrame, found: dict[str, str], spacing: float, options: ReadOptions
) -> list[Column]:
    """An amount that fell in the time between rows; else one from the totals since 9 am."""
    name, minutes = spans.rain_column(table, spacing)
    if (name is None or minutes not in (None, spacing)) and "rain since 9 am" in found:
        name = found["rain since 9 am"]
        totals, clock = _measured(table, name, "rain", options), _local_clock(table, rows, options)
        _leave_out(table, name, clock.isna(), _NO_GAUGE_CLOCK)
        observations.since_last_report(table, rows, name, clock)
        return [totals._replace(unit_text=f"{totals.unit.symbol} since 9 am")]
    if name is None:
        return []
    if minutes is not None:
        # In a half-hourly file, ten minutes' rain is only a part of the whole.
        is_partial = rows["period_minutes"].fillna(1) != minutes
        _leave_out(table, name, is_partial, "its minutes are not those between the rows.")
    return [_measured(table, name, "rain", options)]


def _leave_out(table: Table, rain_column: str, rows: pd.Series, cause: str) -> None:
    if rows.any():
        table.note(f"Rain is left out: {cause}", rows)
        table.cells[rain_column] = table.cells[rain_column].astype(object).mask(rows, "")


def _local_clock(table: Table, rows: pd.DataFrame, options: ReadOptions) -> pd.Series:
    """The gauge is reset by the clock on the wall, daylight saving and all."""
    zones = orders.district_clocks(table, with_daylight_saving=True).astype(object)
    zones = zones.where(zones.notna(), options.time_zone)
    clock = time_zones.local_clock(rows["time_utc"], zones)
    if group := orders.time_groups(list(table.cells.columns)).get("local"):
        copy = Table(table.documents, table.cells[group], table.places)
        stamps = read_stamps(copy, orders.time_column(group), options, day_first=True)
        return stamps["clock"].combine_first(clock)
    return clock


READER = table_reader("bureau", orders.is_header, _read)
