"""Converts a table to observations. Every tabular format shares these steps.

A reader calls `timed_rows` with its publisher's conventions, chooses a `Column` for each variable,
and passes both to `parsed_observations`. `since_last_report` converts running totals of rain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from metdb.common.text import listed
from metdb.messages import Message, NextStep
from metdb.readers.mapping.column_layouts import Choice, Layout, layout_of
from metdb.readers.mapping.keys import given_unit
from metdb.readers.read_options import HIGHEST_LEVEL_M, ReadOptions
from metdb.readers.reader import ParsedData
from metdb.readers.text import periods, time_zones
from metdb.readers.text.coded_columns import as_coded, coded, codes_of
from metdb.readers.text.station_columns import FACT_COLUMNS, read_stations, station_facts
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.readers.text.timestamps import read_timestamps, round_to_interval
from metdb.readers.text.weather_codes import words_to_numbers
from metdb.schema.catalogue import OBSERVED, Variable
from metdb.schema.units import Unit

BLANKS = ("NA", "N/A", "#N/A", "NaN", "null")
"""Cells that mean a missing value in any table."""

_MIN_DIP_MM = 1  # after a reset, one or two tips of the bucket could reach a smaller total again
_STATE_PERIOD_END = NextStep(
    "If that is wrong, state which end they mark.", options=("--stamp",), site_keys=("load.stamp",)
)


class Column(NamedTuple):
    """A column of a table, and the variable, unit and height of its values."""

    name: str
    variable: Variable
    unit: Unit
    height_m: float | None = None
    unit_text: str | None = None
    """The unit as shown to the user, if a factor or another conversion also applies."""


@dataclass(frozen=True)
class Convention:
    """A format's defaults, which apply unless the file or the user says otherwise.

    When `stamp` or `utc_offset` is assumed, a note says so. A format with no `stamp` holds
    instantaneous reports, to which the user's `stamp` option does not apply.
    """

    kind: str | None = None
    utc_offset: float | None = None
    stamp: Literal["start", "end"] | None = None
    period_minutes: float | None = None
    day_first: bool = False
    missing: tuple[str, ...] = ()


def column(table: Table, name: str, variable: str, unit: str | None = None) -> Column:
    """A column in the given unit, or in the archive's unit if none is given."""
    found = OBSERVED[variable].find_unit(unit) if unit else OBSERVED[variable].unit
    if found is None:
        raise table.error(f"the unit '{unit}' of column '{name}' is not one of {variable}'s.")
    return Column(name, OBSERVED[variable], found)


def stated_column(
    table: Table, name: str, variable: str, unit: str | None, options: ReadOptions
) -> Column:
    """A column in the header's unit, or else the user's. Neither is needed if only one exists."""
    unit = unit or given_unit(variable, options.unit)
    if not unit and len(OBSERVED[variable].units) > 1:
        cause = f"the unit of column '{name}' is not stated."
        raise table.error(Message(cause, step_to_state_unit(variable)))
    return column(table, name, variable, unit)


def step_to_state_unit(variable: str) -> NextStep:
    symbols = ", ".join(unit.symbol for unit in OBSERVED[variable].units)
    return NextStep(
        f"Give the unit as one of {symbols}.",
        options=(f"--unit {variable}=UNIT",),
        site_keys=("load.unit",),
    )


def check_rows_of_units(table: Table, columns: Sequence[Column]) -> None:
    """Stops if a row of units, perhaps from a concatenated file, contradicts the header."""
    for name, variable, unit, *_ in columns:
        cells = table.cells[name]
        for cell in codes_of(cells)[1]:
            stated = str(cell).strip(" ()[]")
            if stated[:1].isalpha() and variable.find_unit(stated) not in (None, unit):
                raise table.error(
                    f"this row gives '{name}' in {stated}, and the heading in {unit.symbol}. "
                    "Split the file, or give a column mapping.",
                    first_row(cells == cell),
                )


def timed_rows(
    table: Table,
    time_column: str | list[str],
    options: ReadOptions,
    convention: Convention,
    stated: time_zones.TimeZone | pd.Series | None = None,
) -> pd.DataFrame:
    """Each row's file, line, station, UTC time, period and UTC `offset`.

    `time_column` is one column, or a list of the year, month, day, hour and minute columns.
    `stated` is the time zone that the file itself gives, either for all rows or for each.
    """
    times = [time_column] if isinstance(time_column, str) else time_column
    table.use(*times, "station", "height_m", *FACT_COLUMNS)
    read_stations(table, options)
    _read_heights(table)
    timestamps = read_timestamps(table, time_column, options, convention.day_first)
    zones = _as_column(stated, table.cells.index)
    unstated = zones.isna() & timestamps["offset"].isna()
    if options.given_zone is not None:
        table.note("The file states its own time zone, so the one given is not used.", ~unstated)
    elif convention.utc_offset is not None:
        assumed = f"Times are taken as UTC{convention.utc_offset:+g}."
        step = replace(time_zones.STATE_TIME_ZONE, action="If that is wrong, state the time zone.")
        table.note(Message(assumed, step), unstated)
    otherwise = convention.utc_offset if options.given_zone is None else options.given_zone
    zones = per_distinct(zones, lambda own: otherwise if pd.isna(own) else own)
    in_utc = time_zones.to_utc(table, timestamps, zones)
    rows = table.places.assign(station=table.cells["station"]).join(in_utc)
    if convention.stamp:
        rows["time_utc"] = round_to_interval(table, rows)
    stamp = convention.stamp and (options.stamp or convention.stamp)
    rows["period_minutes"] = convention.period_minutes or periods.usual_period(rows, stamp)

    _warn_of_unusual_options(table, options, convention, unstated)
    if options.stamp is None and convention.stamp:
        assumed = f"Times are taken as the {convention.stamp} of each period."
        table.note(Message(assumed, _STATE_PERIOD_END))
    if stamp == "start":
        if (unknown := rows["period_minutes"].isna()).any():
            raise table.error(
                "a single timestamp does not show the logging interval.", first_row(unknown)
            )
        rows["time_utc"] = periods.period_ends(rows)
    return rows


def parsed_observations(
    table: Table,
    rows: pd.DataFrame,
    columns: Sequence[Column],
    options: ReadOptions,
    convention: Convention,
) -> Iterator[ParsedData]:
    """Yields the file's station facts and notes, and then its observations at each height.

    If several columns have the same variable and height, the first is used. If a row combines
    several lines, the table's column `line of NAME` gives the line of NAME's value.
    """
    chosen: dict[float | None, dict[Variable, Column]] = {}
    for candidate in columns:
        if candidate.name in table.repeated:
            raise table.error(f"two columns are named '{candidate.name}'; case does not count.")
        chosen.setdefault(candidate.height_m, {}).setdefault(candidate.variable, candidate)
    if not columns:
        table.note("It holds no weather data.")
    _warn_of_unused_units(table, columns, options)
    facts = station_facts(table, convention.kind, rows["offset"])
    rows = rows.drop(columns="offset").loc[table.cells.index]
    yield ParsedData(
        "observations",
        rows[:0],
        stations=facts,
        excluded=table.excluded,
        notes=table.notes,
        layouts=dict.fromkeys(table.documents, _layout(table, columns)) if table.header else {},
    )
    for height, level in chosen.items():
        lines = {
            f"line of {variable.column}": table.cells[f"line of {found.name}"]
            for variable, found in level.items()
            if f"line of {found.name}" in table.cells
        }
        yield ParsedData(
            "observations",
            rows.assign(
                height_m=height or table.cells["height_m"],
                **lines,
                **{
                    variable.column: words_to_numbers(table.cells[found.name], variable.name)
                    for variable, found in level.items()
                },
            ),
            {variable: found.unit for variable, found in level.items()},
            (*BLANKS, *convention.missing, *(options.missing or ())),
            sources={variable: found.name for variable, found in level.items()},
        )


def once_an_hour(rows: pd.DataFrame, totals: pd.Series) -> pd.Series:
    """For rain totals that reset hourly, marks the routine report with each hour's largest."""
    routine = totals[~rows["special"]].dropna()
    hour = [rows["file_id"], rows["station"], rows["time_utc"].dt.ceil("h")]
    return pd.Series(rows.index.isin(routine.groupby(hour).idxmax()), rows.index)


def since_last_report(
    table: Table, rows: pd.DataFrame, column: str, local_time: pd.Series, resets: str = "09:00"
) -> bool:
    """Converts a column of running rain totals to the amount in each routine report.

    `resets` is "hourly", "any" (at no set time), or a time of day in `local_time`. The report at a
    reset completes the previous total. Rain that fell at an unknown time is excluded.

    Returns True if a total fell at some time other than a reset.
    """
    written = table.cells[column].astype(object)
    totals = table.numbers(column)
    reports = rows.assign(total=totals, local_time=local_time)[~rows["special"] & (totals >= 0)]
    key = ["file_id", "station", "time_utc"]
    # A duplicate row must get the same amount, so that validation recognises it as a duplicate.
    original = (
        reports.index.to_series().groupby([reports[n] for n in (*key, "total")]).transform("first")
    )
    reports = reports.sort_values("time_utc", kind="stable").drop_duplicates(key)
    amount, elapsed = (
        _amounts_without_schedule(reports)
        if resets == "any"
        else _amounts_with_schedule(reports, resets)
    )
    is_timely = elapsed.dt.total_seconds() / 60 <= reports["period_minutes"]

    total = {"09:00": "total since 9 am", "any": "running total", "hourly": "hour's total"}
    for reason, faulty in {
        f"the {total.get(resets, f'total since {resets}')} falls": amount < 0,
        "it fell at an unknown time before this report": (amount > 0) & ~is_timely,
    }.items():
        table.reject_values(faulty.reindex(rows.index, fill_value=False), column, "rain_mm", reason)
    known = amount[(amount == 0) | ((amount > 0) & is_timely)]
    known = known.reindex(original).set_axis(original.index)
    # Cells that are not valid totals are left as written, for validation to exclude.
    table.cells[column] = written.mask(totals >= 0, known.reindex(written.index))
    return bool((amount < 0).any())


def _warn_of_unusual_options(
    table: Table, options: ReadOptions, convention: Convention, unstated: pd.Series
) -> None:
    """Warns of options that contradict the publisher's known conventions.

    Only a format with a default time zone has a single publisher, whose conventions are known.
    """
    if convention.utc_offset is None:
        return
    action = "Unless this file is an exception, load it again without that setting."
    if options.given_zone not in (None, convention.utc_offset):
        usual = f"The publisher's times are in UTC{convention.utc_offset:+g}"
        step = replace(time_zones.STATE_TIME_ZONE, action=action)
        table.warn(Message(f"{usual}, but another time zone was given.", step), unstated)
    if options.stamp not in (None, convention.stamp):
        usual = f"The publisher's timestamps mark the {convention.stamp} of each period"
        step = replace(_STATE_PERIOD_END, action=action)
        table.warn(Message(f"{usual}, but the {options.stamp} was given.", step))


def _warn_of_unused_units(table: Table, columns: Sequence[Column], options: ReadOptions) -> None:
    for name, variable, unit, *_ in columns:
        if (given := (options.unit or {}).get(variable.name, unit.symbol)) != unit.symbol:
            table.warn(f"'{name}' is read in {unit.symbol}. The unit given, {given}, is not used.")


def _layout(table: Table, columns: Sequence[Column]) -> Layout:
    by_level: dict[tuple[Variable, float | None], list[Column]] = {}
    for found in columns:
        by_level.setdefault((found.variable, found.height_m), []).append(found)
    choices = []
    for (variable, height), (first, *others) in by_level.items():
        table.use(first.name)
        rivals = tuple(source for other in others for source in table.sources_of(other.name))
        name = listed(table.sources_of(first.name) or [first.name])
        choices.append(
            Choice(variable.name, name, first.unit_text or first.unit.symbol, height, rivals)
        )
    return layout_of(choices, table.header, table.used)


def _as_column(zone: time_zones.TimeZone | pd.Series | None, index: pd.Index) -> pd.Series:
    if isinstance(zone, pd.Series):
        return as_coded(zone.reindex(index))
    return coded([zone], np.zeros(len(index), np.intp), index)


def _read_heights(table: Table) -> None:
    """Parses the optional `height_m` column: each row's level on a mast or in a model."""
    if "height_m" not in table.cells:
        table.cells["height_m"] = float("nan")
        return
    cells = table.cells["height_m"]
    table.cells["height_m"] = heights = table.numbers("height_m")
    wrong = ~heights.between(0.1, HIGHEST_LEVEL_M) & (per_distinct(cells, str.strip) != "")
    table.reject(wrong, f"the height is not from 0.1 to {HIGHEST_LEVEL_M} m", cells)


def _amounts_with_schedule(reports: pd.DataFrame, resets: str) -> tuple[pd.Series, pd.Series]:
    """Each report's amount of rain, and the length of time in which it fell."""
    length = pd.Timedelta(hours=1 if resets == "hourly" else 24)
    start = pd.Timedelta("00:00:00" if resets == "hourly" else f"{resets}:00")
    began = (reports["local_time"] - start).dt.ceil(length) + start - length
    run = reports.groupby(["file_id", "station", began])
    # Subtract the highest total so far, or recovery from a spurious dip would count as rain.
    highest = run["total"].cummax().groupby(run.ngroup()).shift(fill_value=0)
    elapsed = pd.to_timedelta(run["time_utc"].diff().fillna(reports["local_time"] - began))
    return (reports["total"] - highest).round(3), elapsed


def _amounts_without_schedule(reports: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """As `_amounts_with_schedule`, for a total that may reset at any time."""
    series = reports.groupby(["file_id", "station"]).ngroup()
    totals = reports["total"]
    amount = totals.groupby(series).diff().round(3)
    # If the total jumps straight back to its earlier level, the fall was a dip and not a reset.
    level = (totals - amount).where(amount < 0).mask(amount > 0, 0).groupby(series).ffill()
    fallen_from = level.groupby(series).shift()
    has_recovered = (amount > 0) & (fallen_from > _MIN_DIP_MM) & (totals >= fallen_from)
    amount = amount.mask((amount < 0) & (totals == 0), 0).mask(has_recovered, -1)
    return amount, pd.to_timedelta(reports["time_utc"].groupby(series).diff())
