"""Validation at loading: the pandera schemas for observations, soundings and mixing heights.

The `error` of each check is stored in the archive as the reason why a value or row was excluded.
"""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping
from functools import partial

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray

from metdb.schema.catalogue import Variable
from metdb.schema.units import Unit, Values

_UNREADABLE = np.inf  # NaN already means missing
_SPIKE_MS = 30
_HIGHEST_MIXING_HEIGHT_M = 8000  # desert afternoons exceed 6000 m

OBSERVATION_KEY = ["file_id", "station", "time_utc", "height_m"]
SOUNDING_KEY = ["file_id", "station", "time_utc"]
HEIGHTS = ("morning_height_m", "afternoon_height_m")
REPEATED_ROW = "repeats another row"
REPEATED_TIME = "repeats the time of another row, with other values"
REPEATED_DAY = "repeats the date of another row, with other values"


def parse_number(cell: object) -> float | None:
    """The finite number in a cell, or None."""
    text = str(cell).strip().replace("\N{MINUS SIGN}", "-")
    try:
        number = float(text)
    except ValueError:
        return None
    # float() also accepts the digits of other scripts, and underscores between digits.
    return number if math.isfinite(number) and text.isascii() and "_" not in text else None


def value_schema(units: Mapping[Variable, Unit], missing: Collection[str]) -> pa.DataFrameSchema:
    """Converts cells to numbers in the archive's units, and checks them against their limits."""
    return pa.DataFrameSchema(
        {
            variable.column: pa.Column(
                float,
                nullable=True,
                parsers=pa.Parser(partial(_convert, unit=unit, missing=missing)),
                checks=[pa.Check(np.isfinite, error="not a number"), _range_check(variable)],
            )
            for variable, unit in units.items()
        }
    )


def _convert(cells: pd.Series, unit: Unit, missing: Collection[str]) -> pd.Series:
    words = {"", *(code.strip().lower() for code in missing)}
    numeric_codes = {parse_number(code) for code in missing} - {None}

    def read(cell: object) -> float:
        number = parse_number(cell)
        if number is None:
            return np.nan if str(cell).strip().lower() in words else _UNREADABLE
        return np.nan if number in numeric_codes else number

    with np.errstate(over="ignore"):
        if cells.dtype == float and not missing:
            return pd.Series(unit.to_archive(cells.to_numpy()), cells.index, name=cells.name)
        # A column has few distinct values, so each is parsed once. Code -1 is an empty cell.
        is_coded = isinstance(cells.dtype, pd.CategoricalDtype)
        codes, distinct = (
            (cells.cat.codes, cells.cat.categories) if is_coded else pd.factorize(cells)
        )
        values = unit.to_archive(np.array([*map(read, distinct.to_list()), np.nan]))
    return pd.Series(values.take(codes), cells.index, name=cells.name, copy=False)


def _range_check(variable: Variable) -> pa.Check:
    return pa.Check(
        lambda values: values.between(variable.lowest, variable.highest) | np.isinf(values),
        error=f"outside {variable.lowest:g} to {variable.highest:g} {variable.unit.symbol}",
    )


def observation_schema(variables: Collection[str]) -> pa.DataFrameSchema:
    """Allows one row per file, station, time and height, and keeps the first that has a value."""

    def repeats(rows: pd.DataFrame, columns: list[str]) -> pd.Series:
        # In most files the times strictly increase, so there can be no duplicates.
        if (np.diff(rows["time_utc"].to_numpy()) > np.timedelta64(0, "s")).all():
            return pd.Series(False, rows.index)
        empty_last = rows[list(variables)].isna().all(axis="columns").sort_values(kind="stable")
        return rows.loc[empty_last.index].duplicated(columns).sort_index()

    return pa.DataFrameSchema(
        {"station": pa.Column("category"), "time_utc": pa.Column("datetime64[us]")},
        checks=[
            pa.Check(
                lambda rows: ~repeats(rows, [*OBSERVATION_KEY, *variables]),
                error=REPEATED_ROW,
                ignore_na=False,
            ),
            pa.Check(
                lambda rows: ~repeats(rows, OBSERVATION_KEY),
                error=REPEATED_TIME,
                ignore_na=False,
            ),
        ],
    )


def spike_schema() -> pa.DataFrameSchema:
    """A mean wind speed far above both its neighbours is a decoding error, whatever its flag."""
    reason = f"a lone spike, over {_SPIKE_MS} m/s above the readings on both sides"
    return pa.DataFrameSchema(
        checks=pa.Check(lambda rows: ~_is_spike(rows), error=reason, ignore_na=False)
    )


def _is_spike(rows: pd.DataFrame) -> pd.Series:
    if not (rows["wind_speed_ms"] > _SPIKE_MS).any():
        return pd.Series(False, rows.index)
    winds = rows.dropna(subset="wind_speed_ms").sort_values("time_utc")
    series = winds.groupby(["file_id", "station", "height_m"], dropna=False)
    spike = pd.Series(True, winds.index)
    for side in (1, -1):
        is_near = series["time_utc"].diff(side).abs() <= pd.Timedelta(hours=3)
        spike &= is_near & (series["wind_speed_ms"].diff(side) > _SPIKE_MS)
    return spike.reindex(rows.index, fill_value=False)


def sounding_schema() -> pa.DataFrameSchema:
    """Requires pressure to fall and height to increase from each level to the next."""
    return pa.DataFrameSchema(
        {"station": pa.Column("category"), "time_utc": pa.Column("datetime64[us]")},
        checks=[
            pa.Check(
                lambda levels: levels["pressure_hpa"].notna() | levels["height_m"].notna(),
                error="level has neither pressure nor height",
                ignore_na=False,
            ),
            pa.Check(
                lambda levels: _is_rising(levels, -levels["pressure_hpa"]),
                error="pressure does not fall from level to level",
                ignore_na=False,
            ),
            pa.Check(
                lambda levels: _is_rising(levels, levels["height_m"]),
                error="height does not grow from level to level",
                ignore_na=False,
            ),
        ],
    )


def _is_rising(levels: pd.DataFrame, column: pd.Series) -> pd.Series:
    values, has_temperature = column.to_numpy(), levels["temperature_c"].notna().to_numpy()
    sounding = levels.groupby(SOUNDING_KEY, sort=False).ngroup().to_numpy()
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(sounding[known], kind="stable")]
    sounding = sounding[known]
    falls = (np.diff(values[known]) <= 0) & (np.diff(sounding) == 0)
    in_order = np.ones(len(levels), bool)
    for faulty in np.unique(sounding[1:][falls]):
        ascent = known[slice(*np.searchsorted(sounding, [faulty, faulty + 1]))]
        in_order[ascent] = _levels_in_order(values[ascent], has_temperature[ascent])
    return pd.Series(in_order, levels.index)


def _levels_in_order(ascent: Values, has_temperature: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Marks the levels to keep in one sounding whose values do not all increase.

    Mixing heights depend on the temperatures, so levels with a temperature are chosen first, and
    wind-only levels must fit between them.
    """
    is_anchor = has_temperature.copy()
    is_anchor[has_temperature] = _in_longest_rise(ascent[has_temperature].tolist())
    anchors = np.concatenate([[-np.inf], ascent[is_anchor], [np.inf]])
    passed = np.cumsum(is_anchor)
    fits: NDArray[np.bool_] = (anchors[passed - is_anchor] < ascent) & (
        ascent < anchors[passed + 1]
    )
    fits[fits] = _in_longest_rise(ascent[fits].tolist())
    return fits


def _in_longest_rise(values: list[float]) -> list[bool]:
    """Marks the longest strictly increasing subsequence, so a bad level excludes only itself."""
    # Walking down from the top, `starts[n]` is minus the highest start of a rise of n + 1 levels.
    starts: list[float] = []
    lengths = []
    for value in reversed(values):
        length = bisect_left(starts, -value)
        starts[length : length + 1] = [-value]
        lengths.append(length + 1)
    wanted, below = len(starts), -np.inf
    kept = []
    for value, length in zip(values, reversed(lengths), strict=True):
        kept.append(length == wanted and value > below)
        if kept[-1]:
            wanted, below = wanted - 1, value
    return kept


def daily_heights_schema() -> pa.DataFrameSchema:
    """Checks twice-daily mixing heights, and keeps the first row per file, station and date."""
    highest = _HIGHEST_MIXING_HEIGHT_M
    limits = pa.Check.in_range(1, highest, error=f"outside 1 to {highest} m")
    return pa.DataFrameSchema(
        {name: pa.Column(float, limits, nullable=True) for name in HEIGHTS},
        checks=pa.Check(
            lambda rows: ~rows.duplicated(["file_id", "station", "date"]),
            error=REPEATED_DAY,
            ignore_na=False,
        ),
    )
