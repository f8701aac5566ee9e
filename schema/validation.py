"""The pandera schemas that observations and soundings pass on their way into the archive.

A check's `error` is the reason that is stored with whatever fails it.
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

_UNREADABLE = np.inf  # NaN is taken: it means missing
_SPIKE_MS = 30

OBSERVATION_KEY = ["file_id", "station", "time_utc", "height_m"]
SOUNDING_KEY = ["file_id", "station", "time_utc"]


def parse_number(cell: object) -> float | None:
    """The finite number in a cell, or None."""
    text = str(cell).strip().replace("\N{MINUS SIGN}", "-")
    try:
        number = float(text)
    except ValueError:
        return None
    # Python also takes the digits of other scripts, and underscores between digits.
    return number if math.isfinite(number) and text.isascii() and "_" not in text else None


def value_schema(units: Mapping[Variable, Unit], missing: Collection[str]) -> pa.DataFrameSchema:
    """Turns cells into numbers in the archive's units, and checks each against its limits."""
    return pa.DataFrameSchema(
        {
            variable.column: pa.Column(
                float,
                nullable=True,
                parsers=pa.Parser(partial(_convert, unit=unit, missing=missing)),
                checks=[pa.Check(np.isfinite, error="not a number"), _limits(variable)],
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
        # Instruments repeat a few hundred values, so each is read once. An empty cell is code -1.
        is_coded = isinstance(cells.dtype, pd.CategoricalDtype)
        codes, distinct = (
            (cells.cat.codes, cells.cat.categories) if is_coded else pd.factorize(cells)
        )
        values = unit.to_archive(np.array([*map(read, distinct.to_list()), np.nan]))
    return pd.Series(values.take(codes), cells.index, name=cells.name, copy=False)


def _limits(variable: Variable) -> pa.Check:
    return pa.Check(
        lambda values: values.between(variable.lowest, variable.highest) | np.isinf(values),
        error=f"outside {variable.lowest:g} to {variable.highest:g} {variable.unit.symbol}",
    )


def observation_schema(variables: Collection[str]) -> pa.DataFrameSchema:
    """One row for each station, time and height of a file. The first that holds a value stays."""

    def repeats(rows: pd.DataFrame, columns: list[str]) -> pd.Series:
        # Most files are in order, and have nothing to search.
        if (np.diff(rows["time_utc"].to_numpy()) > np.timedelta64(0, "s")).all():
            return pd.Series(False, rows.index)
        empty_last = rows[list(variables)].isna().all(axis="columns").sort_values(kind="stable")
        return rows.loc[empty_last.index].duplicated(columns).sort_index()

    return pa.DataFrameSchema(
        {"station": pa.Column("category"), "time_utc": pa.Column("datetime64[us]")},
        checks=[
            pa.Check(
                lambda rows: ~repeats(rows, [*OBSERVATION_KEY, *variables]),
                error="repeats another row",
                ignore_na=False,
            ),
            pa.Check(
                lambda rows: ~repeats(rows, OBSERVATION_KEY),
                error="repeats the time of another row, with other values",
                ignore_na=False,
            ),
        ],
    )


def spike_schema() -> pa.DataFrameSchema:
    """A mean wind far above those on both sides is a decoding fault, whatever its flag says."""
    reason = f"a lone spike, over {_SPIKE_MS} m/s above the readings on both sides"
    return pa.DataFrameSchema(
        checks=pa.Check(lambda rows: ~_spikes(rows), error=reason, ignore_na=False)
    )


def _spikes(rows: pd.DataFrame) -> pd.Series:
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
    """Levels that rise: pressure falls and height grows from each to the next."""
    return pa.DataFrameSchema(
        {"station": pa.Column("category"), "time_utc": pa.Column("datetime64[us]")},
        checks=[
            pa.Check(
                lambda levels: levels["pressure_hpa"].notna() | levels["height_m"].notna(),
                error="level has neither pressure nor height",
                ignore_na=False,
            ),
            pa.Check(
                lambda levels: _rising(levels, -levels["pressure_hpa"]),
                error="pressure does not fall from level to level",
                ignore_na=False,
            ),
            pa.Check(
                lambda levels: _rising(levels, levels["height_m"]),
                error="height does not grow from level to level",
                ignore_na=False,
            ),
        ],
    )


def _rising(levels: pd.DataFrame, column: pd.Series) -> pd.Series:
    values, has_temperature = column.to_numpy(), levels["temperature_c"].notna().to_numpy()
    sounding = levels.groupby(SOUNDING_KEY, sort=False).ngroup().to_numpy()
    known = np.flatnonzero(~np.isnan(values))
    known = known[np.argsort(sounding[known], kind="stable")]
    sounding = sounding[known]
    falls = (np.diff(values[known]) <= 0) & (np.diff(sounding) == 0)
    in_order = np.ones(len(levels), bool)
    for faulty in np.unique(sounding[1:][falls]):
        ascent = known[slice(*np.searchsorted(sounding, [faulty, faulty + 1]))]
        in_order[ascent] = _fitting(values[ascent], has_temperature[ascent])
    return pd.Series(in_order, levels.index)


def _fitting(ascent: Values, has_temperature: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Mixing heights rest on the temperatures, so levels of wind alone must fit around those."""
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
    """Marks the longest strictly rising subsequence, so that one wild level costs only itself."""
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


HEIGHTS = ("morning_height_m", "afternoon_height_m")
REPEATED_DAY = "repeats the date of another row, with other values"
_HIGHEST_M = 8000  # desert afternoons pass 6000 m


def daily_heights_schema() -> pa.DataFrameSchema:
    """One row for each station and date of a file. The first stays."""
    limits = pa.Check.in_range(1, _HIGHEST_M, error=f"outside 1 to {_HIGHEST_M} m")
    return pa.DataFrameSchema(
        {name: pa.Column(float, limits, nullable=True) for name in HEIGHTS},
        checks=pa.Check(
            lambda rows: ~rows.duplicated(["file_id", "station", "date"]),
            error=REPEATED_DAY,
            ignore_na=False,
        ),
    )
