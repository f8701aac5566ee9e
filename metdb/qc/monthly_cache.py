"""The cache of checked months, in the table `checked_months`.

A cached month is used only if its basis (see `Holding.month_bases`) is the current one. Any other
row, such as one from an earlier release, is deleted without being decoded.
"""

import json
import zlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.messages import NextStep
from metdb.qc.flags import Flag
from metdb.qc.monthly_checks import MARGIN, CheckedMonth, Level, check_month
from metdb.qc.series import HOUR_ROW, month_start
from metdb.qc.station_contents import Holding
from metdb.schema.catalogue import BY_COLUMN
from metdb.store.database import append
from metdb.store.scope import narrowed

# Reading about this many rows at a time keeps decades of one-minute data within memory.
_BATCH_ROWS = 600_000
_MINUTES_IN_MONTH = 44_640

_CACHED = """
SELECT date_diff('month', DATE '1970-01-01', month), basis, findings, hours
FROM checked_months WHERE station = ?
"""
_DELETE_OTHERS = """
DELETE FROM checked_months
WHERE station = ? AND NOT list_contains(?::INTEGER[], date_diff('month', DATE '1970-01-01', month))
"""
_SPAN = "SELECT $1 AS station, make_timestamp($2) AS first_utc, make_timestamp($3) AS last_utc"
_SAMPLES = """
SELECT
    epoch_us(time_utc) AS time, coalesce(height_m, '-infinity') AS level, special,
    (6e7 * coalesce({period}, 60))::BIGINT AS period, {columns}
FROM observations WHERE station = ?
"""
_DELIVERED = """
SELECT height_m, epoch_us(time_utc), {variable} FROM delivered_observations
WHERE station = ? AND epoch_us(time_utc) IN (SELECT unnest(?::BIGINT[]))
"""


def checked_months(connection: DuckDBPyConnection, holding: Holding) -> list[CheckedMonth]:
    """A station's months, in order. Those that have changed are checked again, and cached."""
    bases, cached = holding.month_bases, connection.execute(_CACHED, [holding.station]).fetchall()
    months = {
        month: _unpack(findings, hours)
        for month, basis, findings, hours in cached
        if bases.get(month) == basis
    }
    if len(months) < len(cached):
        connection.execute(_DELETE_OTHERS, [holding.station, list(months)])
    new: dict[int, CheckedMonth] = {}
    for batch in _batches(holding, [month for month in bases if month not in months]):
        new |= _check_batch(connection, holding, batch)
    if new:
        rows = pd.DataFrame(map(_pack, new.values()), columns=["findings", "hours"]).assign(
            station=holding.station,
            month=np.array(list(new), "M8[M]").astype("M8[us]"),
            basis=[bases[month] for month in new],
        )
        append(connection, "checked_months", rows)
    months |= new
    return [months[month] for month in bases]


def _batches(holding: Holding, months: list[int]) -> Iterator[list[int]]:
    minutes = min((span.period_minutes or 60 for span in holding.observation_spans), default=60)
    length = max(1, _BATCH_ROWS * min(minutes, 30) / _MINUTES_IN_MONTH)
    while months:
        batch = [month for month in months if month < months[0] + length]
        yield batch
        months = months[len(batch) :]


def _check_batch(
    connection: DuckDBPyConnection, holding: Holding, months: list[int]
) -> dict[int, CheckedMonth]:
    first, last = month_start(months[0]) - MARGIN, month_start(months[-1] + 1) + MARGIN
    with narrowed(connection, _SPAN, holding.station, first, last):
        levels = _read_levels(connection, holding)
        invalid = _dew_points_still_invalid(holding, levels)
        checked = {month: check_month(month, levels, holding.metadata, invalid) for month in months}
        _add_delivered_values(connection, holding, list(checked.values()))
    return checked


def _read_levels(connection: DuckDBPyConnection, holding: Holding) -> list[Level]:
    variables = [name for name in BY_COLUMN if name in holding.variables]
    if not variables:
        return []
    period = "period_minutes"
    if "rain_mm" in variables:
        period = f"CASE WHEN rain_mm IS NOT NULL THEN rain_period_minutes END, {period}"
    columns = ", ".join(f"coalesce({name}, 'nan') AS {name}" for name in variables)
    query = _SAMPLES.format(period=period, columns=columns)
    rows = {
        name: np.asarray(column)
        for name, column in connection.execute(query, [holding.station]).fetchnumpy().items()
    }
    levels = []
    for height in sorted(pd.unique(rows["level"])):
        at = np.flatnonzero(rows["level"] == height)
        at = at[np.argsort(rows["time"][at], kind="stable")]
        levels.append(
            Level(
                float(height) if np.isfinite(height) else None,
                rows["time"][at],
                rows["period"][at],
                rows["special"][at],
                {name: rows[name][at] for name in variables},
            )
        )
    return levels


def _dew_points_still_invalid(holding: Holding, levels: list[Level]) -> list[Flag]:
    """The invalidated dew points that no revised file has replaced."""
    flags = [flag for flag in holding.invalidated if flag.check == "dew point"]
    remaining = []
    for level in levels if flags else []:
        values = level.columns.get("dew_point_c", np.zeros(len(level.times)))
        missing = set(level.times[np.isnan(values)].tolist())
        remaining += [f for f in flags if f.height_m == level.height_m and f.first in missing]
    return remaining


def _add_delivered_values(
    connection: DuckDBPyConnection, holding: Holding, months: list[CheckedMonth]
) -> None:
    """Record each impossible value as delivered, so it stays invalid if corrections change."""
    impossible = [flag for month in months for flag in month.flags if flag.impossible]
    delivered = {(flag.variable, flag.height_m, flag.first): flag.value for flag in impossible}
    corrected = {edit.variable for edit in holding.edits if edit.is_correction}
    for variable in corrected.intersection(flag.variable for flag in impossible):
        times = [flag.first for flag in impossible if flag.variable == variable]
        query = _DELIVERED.format(variable=variable)
        for height_m, time, value in connection.execute(query, [holding.station, times]).fetchall():
            delivered[str(variable), height_m, time] = value
    for month in months:
        month.flags = [
            flag._replace(delivered_value=delivered[flag.variable, flag.height_m, flag.first])
            if flag.impossible
            else flag
            for flag in month.flags
        ]


def _pack(month: CheckedMonth) -> tuple[str, bytes]:
    """The columns `findings` and `hours`. Hours go one field at a time, which compresses best."""
    series = [(*key, len(rows)) for key, rows in month.hours.items()]
    findings = {"flags": month.flags, "series": series, "value_count": month.value_count}
    rows = np.concatenate([np.empty(0, HOUR_ROW), *month.hours.values()])
    rows["hour"] = np.diff(rows["hour"], prepend=0)
    content = b"".join(rows[name].tobytes() for name in HOUR_ROW.names or ())
    return json.dumps(findings, default=NextStep.to_json), zlib.compress(content, level=1)


def _unpack(findings: str, hours: bytes) -> CheckedMonth:
    stored, content = json.loads(findings), zlib.decompress(hours)
    rows, start = np.empty(len(content) // HOUR_ROW.itemsize, HOUR_ROW), 0
    for name in HOUR_ROW.names or ():
        rows[name] = np.frombuffer(content, HOUR_ROW[name], len(rows), start)
        start += len(rows) * HOUR_ROW[name].itemsize
    rows["hour"] = rows["hour"].cumsum()
    flags = [
        Flag(check, evidence, cause, NextStep.from_json(step), *rest)
        for check, evidence, cause, step, *rest in stored["flags"]
    ]
    month = CheckedMonth(flags, value_count=stored["value_count"])
    for variable, height_m, count in stored["series"]:
        month.hours[variable, height_m], rows = rows[:count], rows[count:]
    return month
