"""The steps from a table to observations, which every tabular format shares.

A reader says which columns hold what, and what its publisher's conventions are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from metdb.common.text import listed
from metdb.readers.mapping.column_layouts import Choice, Layout, layout_of
from metdb.readers.mapping.column_names import split_unit as split_unit
from metdb.readers.mapping.keys import given_unit
from metdb.readers.read_options import HIGHEST_LEVEL_M, ReadOptions
from metdb.readers.reader import Reading
from metdb.readers.text import periods, time_zones
from metdb.readers.text.coded_columns import as_coded, coded, codes_of
from metdb.readers.text.station_columns import FACT_COLUMNS, read_stations, station_facts
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.readers.text.timestamps import on_beat, read_stamps
from metdb.readers.text.weather_codes import in_numbers
from metdb.schema.catalogue import OBSERVED, Variable
from metdb.schema.units import Unit

BLANKS = ("NA", "N/A", "#N/A", "NaN", "null")


class Column(NamedTuple):
    name: str
    variable: Variable
    unit: Unit
    height_m: float | None = None
    unit_text: str | None = None
    """How the file gives the values, where that is more than `unit`."""


@dataclass(frozen=True)
class Convention:
    """What holds for a format unless its file or the user says otherwise.

    A `stamp` or `utc_offset` that is assumed is stated in the output. With no `stamp`, the rows
    are reports made at their time, whatever the option says of other files.
    """

    kind: str | None = None
    utc_offset: float | None = None
    stamp: Literal["start", "end"] | None = None
    period_minutes: float | None = None
    day_first: bool = False
    missing: tuple[str, ...] = ()


def column(table: Table, name: str, variable: str, unit: str | None = None) -> Column:
    """A column in the unit that its file states, or else the archive's own."""
    found = OBSERVED[variable].find_unit(unit) if unit else OBSERVED[variable].unit
    if found is None:
        raise table.error(f"the unit '{unit}' of column '{name}' is not one of {variable}'s.")
    return Column(name, OBSERVED[variable], found)


def check_rows_of_units(table: Table, columns: Sequence[Column]) -> None:
    """A row under the header, or in a file that was joined on, may give a column another unit."""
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
    stated: time_zones.Clock | pd.Series | None = None,
) -> pd.DataFrame:
    """Each row's place, station, time, period and clock `offset`.

    `time_column` may be those of year, month, day, hour and minute.
    `stated` is the clock that the file itself names, for all rows or for each.
    """
    times = [time_column] if isinstance(time_column, str) else time_column
    table.use(*times, "station", "height_m", *FACT_COLUMNS)
    read_stations(table, options)
    _read_heights(table)
    stamps = read_stamps(table, time_column, options, convention.day_first)
    clock = _as_column(stated, table.cells.index)
    unstated = clock.isna() & stamps["offset"].isna()
    if options.clock is not None:
        table.note("The file states its own clock, so the option is not used.", ~unstated)
    elif convention.utc_offset is not None:
        text = f"Times are taken as UTC{convention.utc_offset:+g}, since no --utc-offset is given."
        table.note(text, unstated)
    otherwise = convention.utc_offset if options.clock is None else options.clock
    clock = per_distinct(clock, lambda own: otherwise if pd.isna(own) else own)
    in_utc = time_zones.to_utc(table, stamps, clock)
    rows = table.places.assign(station=table.cells["station"]).join(in_utc)
    if convention.stamp:
        rows["time_utc"] = on_beat(table, rows)
    stamp = convention.stamp and (options.stamp or convention.stamp)
    rows["period_minutes"] = convention.period_minutes or periods.usual_period(rows, stamp)

    _warn_of_departures(table, options, convention, unstated)
    if options.stamp is None and convention.stamp:
        table.note(
            f"Times are taken as the {convention.stamp} of each period, since no --stamp is given."
        )
    if stamp == "start":
        if (unknown := rows["period_minutes"].isna()).any():
            raise table.error(
                "one time alone does not show how long its period is.", first_row(unknown)
            )
        rows["time_utc"] = periods.period_ends(rows)
    return rows


def _warn_of_departures(
    table: Table, options: ReadOptions, convention: Convention, unstated: pd.Series
) -> None:
    """Only a format that has a clock of its own has one publisher, whose habits are known."""
    if convention.utc_offset is None:
        return
    advice = "Unless this file differs, load it again without that option."
    if options.clock not in (None, convention.utc_offset):
        usual = f"Its publisher's times are in UTC{convention.utc_offset:+g}"
        table.warn(f"{usual}, and an option gives another clock. {advice}", unstated)
    if options.stamp not in (None, convention.stamp):
        usual = f"Its publisher stamps the {convention.stamp} of each period"
        table.warn(f"{usual}, and an option says the {options.stamp}. {advice}")


def readings(
    table: Table,
    rows: pd.DataFrame,
    columns: Sequence[Column],
    options: ReadOptions,
    convention: Convention,
) -> Iterator[Reading]:
    """One reading for each height. Of columns with one variable and height, the first counts.

    Where a row gathers several lines, the table's column `line of NAME` has that of NAME's value.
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
    yield Reading(
        "observations",
        rows[:0],
        stations=facts,
        set_aside=table.set_aside,
        notes=table.notes,
        layouts=dict.fromkeys(table.documents, _layout(table, columns)) if table.header else {},
    )
    for height, level in chosen.items():
        lines = {
            f"line of {variable.column}": table.cells[f"line of {found.name}"]
            for variable, found in level.items()
            if f"line of {found.name}" in table.cells
        }
        yield Reading(
            "observations",
            rows.assign(
                height_m=height or table.cells["height_m"],
                **lines,
                **{
                    variable.column: in_numbers(table.cells[found.name], variable.name)
                    for variable, found in level.items()
                },
            ),
            {variable: found.unit for variable, found in level.items()},
            (*BLANKS, *convention.missing, *(options.missing or ())),
            sources={variable: found.name for variable, found in level.items()},
        )


def _warn_of_unused_units(table: Table, columns: Sequence[Column], options: ReadOptions) -> None:
    for name, variable, unit, *_ in columns:
        if (given := (options.unit or {}).get(variable.name, unit.symbol)) != unit.symbol:
            table.warn(f"'{name}' is read in {unit.symbol}. The option's {given} is not used.")


def _layout(table: Table, columns: Sequence[Column]) -> Layout:
    alike: dict[tuple[Variable, float | None], list[Column]] = {}
    for found in columns:
        alike.setdefault((found.variable, found.height_m), []).append(found)
    choices = []
    for (variable, height), (first, *others) in alike.items():
        table.use(first.name)
        rivals = tuple(source for other in others for source in table.sources_of(other.name))
        name = listed(table.sources_of(first.name) or [first.name])
        choices.append(
            Choice(variable.name, name, first.unit_text or first.unit.symbol, height, rivals)
        )
    return layout_of(choices, table.header, table.used)


def _as_column(clock: time_zones.Clock | pd.Series | None, index: pd.Index) -> pd.Series:
    if isinstance(clock, pd.Series):
        return as_coded(clock.reindex(index))
    return coded([clock], np.zeros(len(index), np.intp), index)


def _read_heights(table: Table) -> None:
    """A `height_m` column puts each row at a level of a mast or a model."""
    if "height_m" not in table.cells:
        table.cells["height_m"] = float("nan")
        return
    cells = table.cells["height_m"]
    table.cells["height_m"] = heights = table.numbers("height_m")
    wrong = ~heights.between(0.1, HIGHEST_LEVEL_M) & (per_distinct(cells, str.strip) != "")
    table.reject(wrong, f"the height is not from 0.1 to {HIGHEST_LEVEL_M} m", cells)


_LEAST_DIP_MM = 1  # after a reset, a tip or two of the bucket may well match the old total


def once_an_hour(rows: pd.DataFrame, totals: pd.Series) -> pd.Series:
    """For totals that start again each hour: whether a row has its hour's largest routine one."""
    routine = totals[~rows["special"]].dropna()
    hour = [rows["file_id"], rows["station"], rows["time_utc"].dt.ceil("h")]
    return pd.Series(rows.index.isin(routine.groupby(hour).idxmax()), rows.index)


def since_last_report(
    table: Table, rows: pd.DataFrame, column: str, clock: pd.Series, resets: str = "09:00"
) -> None:
    """Turns a column of running totals into each routine report's amount.

    The total `resets` at a time of day on the local `clock`, "hourly", or at "any" time. The report
    at a reset closes the old total. Rain that fell at an unknown time is set aside.
    """
    written = table.cells[column].astype(object)
    totals = table.numbers(column)
    reports = rows.assign(total=totals, clock=clock)[~rows["special"] & (totals >= 0)]
    key = ["file_id", "station", "time_utc"]
    # A row that is repeated must get the same amount, to be seen as the repeat that it is.
    original = (
        reports.index.to_series().groupby([reports[n] for n in (*key, "total")]).transform("first")
    )
    reports = reports.sort_values("time_utc", kind="stable").drop_duplicates(key)
    amount, elapsed = _counted(reports) if resets == "any" else _scheduled(reports, resets)
    is_timely = elapsed.dt.total_seconds() / 60 <= reports["period_minutes"]

    total = {"09:00": "total since 9 am", "any": "running total", "hourly": "hour's total"}
    for reason, faulty in {
        f"the {total.get(resets, f'total since {resets}')} falls": amount < 0,
        "it fell at an unknown time before this report": (amount > 0) & ~is_timely,
    }.items():
        table.reject_values(faulty.reindex(rows.index, fill_value=False), column, "rain_mm", reason)
    known = amount[(amount == 0) | ((amount > 0) & is_timely)]
    known = known.reindex(original).set_axis(original.index)
    # Cells that are not totals at all go on to the door, which sets them aside.
    table.cells[column] = written.mask(totals >= 0, known.reindex(written.index))


def _scheduled(reports: pd.DataFrame, resets: str) -> tuple[pd.Series, pd.Series]:
    """Each report's amount, and the time in which it fell."""
    length = pd.Timedelta(hours=1 if resets == "hourly" else 24)
    start = pd.Timedelta("00:00:00" if resets == "hourly" else f"{resets}:00")
    began = (reports["clock"] - start).dt.ceil(length) + start - length
    run = reports.groupby(["file_id", "station", began])
    # From the highest total so far, or the end of a false dip would count as rain.
    highest = run["total"].cummax().groupby(run.ngroup()).shift(fill_value=0)
    elapsed = pd.to_timedelta(run["time_utc"].diff().fillna(reports["clock"] - began))
    return (reports["total"] - highest).round(3), elapsed


def _counted(reports: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """As `_scheduled`, for a total that starts again without warning."""
    series = reports.groupby(["file_id", "station"]).ngroup()
    totals = reports["total"]
    amount = totals.groupby(series).diff().round(3)
    # A total that jumps straight back to where it fell from had only dipped.
    level = (totals - amount).where(amount < 0).mask(amount > 0, 0).groupby(series).ffill()
    fallen_from = level.groupby(series).shift()
    has_recovered = (amount > 0) & (fallen_from > _LEAST_DIP_MM) & (totals >= fallen_from)
    amount = amount.mask((amount < 0) & (totals == 0), 0).mask(has_recovered, -1)
    return amount, pd.to_timedelta(reports["time_utc"].groupby(series).diff())


def stated_column(
    table: Table, name: str, variable: str, unit: str | None, options: ReadOptions
) -> Column:
    """In the heading's unit, else the option's. A direction has only one, so it needs neither."""
    unit = unit or given_unit(variable, options.unit)
    if not unit and len(OBSERVED[variable].units) > 1:
        raise table.error(f"the unit of column '{name}' is not stated. {ask_for_unit(variable)}")
    return column(table, name, variable, unit)


def ask_for_unit(variable: str) -> str:
    symbols = ", ".join(unit.symbol for unit in OBSERVED[variable].units)
    return f"Give --unit {variable}=UNIT, with one of {symbols}."
