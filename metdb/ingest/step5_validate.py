"""Passes a reading through its pandera schemas, and sets aside whatever fails."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray

from metdb.physics.constants import GAS_CONSTANT, GRAVITY, ZERO_CELSIUS, Floats
from metdb.readers.reader import Reading, SetAside
from metdb.readers.text.coded_columns import as_coded, combinations, groups_with
from metdb.readers.text.tables import per_distinct
from metdb.schema.validation import (
    SOUNDING_KEY,
    observation_schema,
    sounding_schema,
    spike_schema,
    value_schema,
)


class _Failure(NamedTuple):
    column: str
    reason: str
    rows: pd.Index


def admit(reading: Reading) -> Reading:
    """The reading with numbers in the archive's units, less its bad values and rows."""
    if not reading.units or reading.rows.empty:
        return reading
    written = reading.rows.reset_index(drop=True)
    written["station"] = per_distinct(as_coded(written["station"]), str)
    written["time_utc"] = written["time_utc"].astype("datetime64[us]")
    rows, bad_values = _validate(value_schema(reading.units, set(reading.missing)), written)
    set_aside = reading.set_aside + _blank_values(rows, written, bad_values)

    if reading.contents == "observations":
        schema = observation_schema([variable.column for variable in reading.units])
    else:
        rows, schema = with_winds_joined(rows), sounding_schema()
    _, bad_rows = _validate(schema, rows)
    for reason, index in _first_failures(bad_rows).items():
        places = rows.loc[index, ["file_id", "line"]].to_numpy()
        set_aside += [SetAside(file_id, line, reason) for file_id, line in places.tolist()]
        rows = rows.drop(index)
    if reading.contents == "observations" and (is_stray := implausible_timestamps(rows)).any():
        found = rows.loc[is_stray, ["file_id", "line", "time_utc"]].itertuples(index=False)
        set_aside += [
            SetAside(id_, line, _IMPLAUSIBLE_TIMESTAMP, f"{time} UTC") for id_, line, time in found
        ]
        rows = rows[~is_stray]
    rows = rows[[name for name in rows.columns if not name.startswith("line of ")]]

    if reading.contents == "sounding_levels":
        rows = with_heights(rows)
    elif "wind_speed_ms" in rows:
        _, failures = _validate(spike_schema(), rows)
        spikes = [failure._replace(column="wind_speed_ms") for failure in failures]
        set_aside += _blank_values(rows, written, spikes)
    return replace(reading, rows=rows, set_aside=set_aside)


def _first_failures(failures: list[_Failure]) -> dict[str, pd.Index]:
    """A row that fails several checks is set aside for the first."""
    first, earlier = {}, pd.Index([], dtype=int)
    for failure in failures:
        first[failure.reason] = failure.rows.difference(earlier)
        earlier = earlier.union(failure.rows)
    return first


def _blank_values(
    rows: pd.DataFrame, written: pd.DataFrame, failures: list[_Failure]
) -> list[SetAside]:
    set_aside = []
    for column, reason, index in sorted(failures, key=lambda failure: failure[:2]):
        lines = written["line"][index]
        if f"line of {column}" in written:
            lines = written[f"line of {column}"][index].fillna(lines)
        set_aside += [
            SetAside(file_id, int(line), reason, str(cell).strip()[:200], column)
            for file_id, line, cell in zip(
                written["file_id"][index], lines, written[column][index], strict=True
            )
        ]
        rows.loc[index, column] = np.nan
    return set_aside


def _validate(
    schema: pa.DataFrameSchema, rows: pd.DataFrame
) -> tuple[pd.DataFrame, list[_Failure]]:
    """The parsed rows, and the failed checks in their order."""
    try:
        return schema.validate(rows.copy(deep=False), lazy=True, inplace=True), []
    except pa.errors.SchemaErrors as errors:
        # A failure with no row is a fault in a reader, not in the file.
        if not all(isinstance(error.check_output, pd.Series) for error in errors.schema_errors):
            raise
        return errors.data, [_failure(error) for error in errors.schema_errors]


def _failure(error: pa.errors.SchemaError) -> _Failure:
    passed = error.check_output
    return _Failure(error.schema.name, error.check.error, passed.index[~passed])


_IMPLAUSIBLE_TIMESTAMP = "a stray stamp, far from those of the rows around it"

_DAY_S = 86400
_FAR_S = 365 * _DAY_S
_LONGEST_FAR_RUN_S = 7 * _DAY_S
_GREATEST_FAR_SHARE = 0.1
_SHORTEST_RECORD = 6


def implausible_timestamps(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """The rows are in the order of their files."""
    seconds = rows["time_utc"].to_numpy("datetime64[s]").view(np.int64)
    found, jumps = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    jumps[1:] = (np.abs(np.diff(seconds)) > _DAY_S) & (np.diff(rows["file_id"].to_numpy(int)) == 0)
    if jumps.any():
        jumps[:-1] |= jumps[1:]
        for own in groups_with(combinations([rows["file_id"], rows["station"]]), jumps):
            found[own] = _in_series(seconds[own])
    return found


def _in_series(seconds: NDArray[np.int64]) -> NDArray[np.bool_]:
    """A cluster of times strays if it interrupts a larger one, or is small and far from all."""
    times = np.unique(seconds)
    if len(times) < _SHORTEST_RECORD:
        return np.zeros(len(seconds), bool)
    gap_s = max(_DAY_S, 3 * np.median(np.diff(times)))
    is_first = np.diff(times, prepend=-(2**62)) > gap_s
    firsts, lasts = times[is_first], times[np.roll(is_first, -1)]
    cluster = np.searchsorted(firsts, seconds, "right") - 1
    sizes = np.bincount(cluster)

    between = np.concatenate([[np.inf], firsts[1:] - lasts[:-1], [np.inf]])
    is_far = np.minimum(between[:-1], between[1:]) > _FAR_S
    is_small = (lasts - firsts <= _LONGEST_FAR_RUN_S) & (
        sizes <= _GREATEST_FAR_SHARE * len(seconds)
    )
    # In a file of scattered corrections, every row is far from the rest.
    is_record = sizes[sizes >= _SHORTEST_RECORD].sum() >= (1 - _GREATEST_FAR_SHARE) * len(seconds)

    starts = np.flatnonzero(np.diff(cluster, prepend=-1))
    before, after = starts[1:-1] - 1, starts[2:]
    own = cluster[starts[1:-1]]
    is_closed = np.abs(seconds[after] - seconds[before]) <= gap_s + (lasts - firsts)[own]
    has_host = np.minimum(sizes[cluster[before]], sizes[cluster[after]]) >= _SHORTEST_RECORD
    is_less = sizes[own] < np.maximum(sizes[cluster[before]], sizes[cluster[after]])
    # A run that lies between its neighbours is only a patch of data amid two gaps.
    is_out = (firsts[own] > seconds[before]) == (firsts[own] > seconds[after])
    interruptions = np.bincount(own, is_closed & has_host & is_less & is_out, len(sizes))
    interrupts = interruptions == np.bincount(cluster[starts])
    is_stray: NDArray[np.bool_] = interrupts | (is_far & is_small & is_record)
    return is_stray[cluster]


_WIND = ["wind_direction_deg", "wind_speed_ms"]


def with_winds_joined(levels: pd.DataFrame) -> pd.DataFrame:
    """Temperatures and winds are reported apart, and may fall on one pressure or height.

    Such a wind goes to the neighbouring line that has a temperature and no wind of its own.
    """
    if not {*_WIND, "temperature_c"} <= set(levels.columns):
        return levels
    winds = levels[_WIND].to_numpy(float, copy=True)
    has_wind, has_temperature = ~np.isnan(winds).all(axis=1), levels["temperature_c"].notna()
    pressure, height = (levels[name].to_numpy(float) for name in ("pressure_hpa", "height_m"))
    sounding = combinations([levels[name] for name in SOUNDING_KEY])
    is_spare = np.zeros(len(levels), bool)
    for side in (-1, 1):
        giver = np.flatnonzero(has_wind & ~has_temperature & ~is_spare)
        taker = (giver + side).clip(0, len(levels) - 1)
        by_height = np.isnan(pressure[giver] + pressure[taker]) & (height[giver] == height[taker])
        is_same = (sounding[giver] == sounding[taker]) & (
            (pressure[giver] == pressure[taker]) | by_height
        )
        fits = is_same & has_temperature.to_numpy()[taker] & ~has_wind[taker]
        giver, taker = giver[fits], taker[fits]
        winds[taker], has_wind[taker], is_spare[giver] = winds[giver], True, True
    return levels.assign(**dict(zip(_WIND, winds.T, strict=True)))[~is_spare]


def with_heights(levels: pd.DataFrame) -> pd.DataFrame:
    """Fills what it can, and marks those rows as `height_derived`. The levels are in order."""
    pressure, celsius = (levels[name].to_numpy(float) for name in ("pressure_hpa", "temperature_c"))
    height = levels["height_m"].to_numpy(float, copy=True)
    lacking = np.isnan(height) & ~np.isnan(pressure)
    for rows in groups_with(combinations([levels[name] for name in SOUNDING_KEY]), lacking):
        rows = rows[~np.isnan(pressure[rows])]
        height[rows] = _hypsometric(pressure[rows], celsius[rows], height[rows])
    return levels.assign(height_m=height, height_derived=lacking & ~np.isnan(height))


def _hypsometric(pressure_hpa: Floats, celsius: Floats, height_m: Floats) -> Floats:
    """Layer thicknesses for dry air, stretched to fit between the heights that are reported."""
    rise, measured = -np.log(pressure_hpa), ~np.isnan(celsius)
    if measured.sum() < 2:
        return height_m
    kelvin = ZERO_CELSIUS + np.interp(rise, rise[measured], celsius[measured])
    layers = GAS_CONSTANT / GRAVITY * (kelvin[1:] + kelvin[:-1]) / 2 * np.diff(rise)
    thickness = np.concatenate([[0], np.cumsum(layers)])
    # Beyond the first and last temperature, the thickness is not known.
    thickness[(rise < rise[measured][0]) | (rise > rise[measured][-1])] = np.nan
    anchors = ~np.isnan(height_m + thickness)
    if not anchors.any():
        return height_m
    base = np.interp(thickness, thickness[anchors], (height_m - thickness)[anchors])
    return np.where(np.isnan(height_m), (base + thickness).round(1), height_m)
