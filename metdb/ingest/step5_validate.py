"""Step 5: converts a table to the archive's units, and excludes invalid values and rows.

The rules are the pandera schemas in `metdb.schema.validation`, and a search for implausible
timestamps. Each exclusion is recorded with its file, line and reason.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pandera.pandas as pa
from numpy.typing import NDArray

from metdb.ingest.sounding_levels import fill_heights, merge_wind_levels
from metdb.readers.reader import Exclusion, ParsedData
from metdb.readers.text.coded_columns import as_coded, combinations, groups_with
from metdb.readers.text.tables import per_distinct
from metdb.schema.validation import (
    observation_schema,
    sounding_schema,
    spike_schema,
    value_schema,
)

_IMPLAUSIBLE_TIMESTAMP = "an implausible timestamp, far from those of the rows around it"
_DAY_S = 86400
# A cluster of timestamps is an outlier if it is brief, small, and over a year from any other.
_OUTLIER_DISTANCE_S = 365 * _DAY_S
_LONGEST_OUTLIER_S = 7 * _DAY_S
_GREATEST_OUTLIER_SHARE = 0.1
_FEWEST_RECORD_ROWS = 6  # fewer rows than this do not count as a continuous record


class _Failure(NamedTuple):
    column: str
    reason: str
    rows: pd.Index


def validate_rows(table: ParsedData) -> ParsedData:
    """Returns the table with numbers in the archive's units, and without invalid values or rows."""
    if not table.units or table.rows.empty:
        return table
    raw = table.rows.reset_index(drop=True)
    raw["station"] = per_distinct(as_coded(raw["station"]), str)
    raw["time_utc"] = raw["time_utc"].astype("datetime64[us]")
    rows, bad_values = _apply_schema(value_schema(table.units, set(table.missing)), raw)
    excluded = table.excluded + _exclude_values(rows, raw, bad_values)

    if table.contents == "observations":
        schema = observation_schema([variable.column for variable in table.units])
    else:
        rows, schema = merge_wind_levels(rows), sounding_schema()
    _, bad_rows = _apply_schema(schema, rows)
    for reason, index in _first_failures(bad_rows).items():
        places = rows.loc[index, ["file_id", "line"]].to_numpy()
        excluded += [Exclusion(file_id, line, reason) for file_id, line in places.tolist()]
        rows = rows.drop(index)
    if table.contents == "observations" and (is_implausible := implausible_timestamps(rows)).any():
        found = rows.loc[is_implausible, ["file_id", "line", "time_utc"]].itertuples(index=False)
        excluded += [
            Exclusion(id_, line, _IMPLAUSIBLE_TIMESTAMP, f"{time} UTC") for id_, line, time in found
        ]
        rows = rows[~is_implausible]
    rows = rows[[name for name in rows.columns if not name.startswith("line of ")]]

    if table.contents == "sounding_levels":
        rows = fill_heights(rows)
    elif "wind_speed_ms" in rows:
        _, failures = _apply_schema(spike_schema(), rows)
        spikes = [failure._replace(column="wind_speed_ms") for failure in failures]
        excluded += _exclude_values(rows, raw, spikes)
    return replace(table, rows=rows, excluded=excluded)


def _first_failures(failures: list[_Failure]) -> dict[str, pd.Index]:
    """The rows that fail for each reason. Each row counts only under the first that it fails."""
    first, earlier = {}, pd.Index([], dtype=int)
    for failure in failures:
        first[failure.reason] = failure.rows.difference(earlier)
        earlier = earlier.union(failure.rows)
    return first


def _exclude_values(
    rows: pd.DataFrame, raw: pd.DataFrame, failures: list[_Failure]
) -> list[Exclusion]:
    """Blanks the failed values in `rows`, and returns a record of each as it was in `raw`."""
    excluded = []
    for column, reason, index in sorted(failures, key=lambda failure: failure[:2]):
        lines = raw["line"][index]
        if f"line of {column}" in raw:
            lines = raw[f"line of {column}"][index].fillna(lines)
        excluded += [
            Exclusion(file_id, int(line), reason, str(cell).strip()[:200], column)
            for file_id, line, cell in zip(
                raw["file_id"][index], lines, raw[column][index], strict=True
            )
        ]
        rows.loc[index, column] = np.nan
    return excluded


def _apply_schema(
    schema: pa.DataFrameSchema, rows: pd.DataFrame
) -> tuple[pd.DataFrame, list[_Failure]]:
    """Returns the parsed rows, and the failed checks in the schema's order."""
    try:
        return schema.validate(rows.copy(deep=False), lazy=True, inplace=True), []
    except pa.errors.SchemaErrors as errors:
        # A failure that points to no row is a bug in a reader, not a fault in the file.
        if not all(isinstance(error.check_output, pd.Series) for error in errors.schema_errors):
            raise
        return errors.data, [_failure(error) for error in errors.schema_errors]


def _failure(error: pa.errors.SchemaError) -> _Failure:
    passed = error.check_output
    return _Failure(error.schema.name, error.check.error, passed.index[~passed])


def implausible_timestamps(rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Marks timestamps that are far from their neighbours. The rows must be in file order."""
    seconds = rows["time_utc"].to_numpy("datetime64[s]").view(np.int64)
    found, jumps = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    jumps[1:] = (np.abs(np.diff(seconds)) > _DAY_S) & (np.diff(rows["file_id"].to_numpy(int)) == 0)
    if jumps.any():
        jumps[:-1] |= jumps[1:]
        for own in groups_with(combinations([rows["file_id"], rows["station"]]), jumps):
            found[own] = _implausible_in_series(seconds[own])
    return found


def _implausible_in_series(seconds: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Groups one station's timestamps into clusters separated by gaps, and tests each cluster.

    A cluster is implausible if it interrupts a larger one, or if it is small and far from all
    others.
    """
    times = np.unique(seconds)
    if len(times) < _FEWEST_RECORD_ROWS:
        return np.zeros(len(seconds), bool)
    gap_s = max(_DAY_S, 3 * np.median(np.diff(times)))
    is_first = np.diff(times, prepend=-(2**62)) > gap_s
    firsts, lasts = times[is_first], times[np.roll(is_first, -1)]
    cluster = np.searchsorted(firsts, seconds, "right") - 1
    sizes = np.bincount(cluster)

    between = np.concatenate([[np.inf], firsts[1:] - lasts[:-1], [np.inf]])
    is_far = np.minimum(between[:-1], between[1:]) > _OUTLIER_DISTANCE_S
    is_small = (lasts - firsts <= _LONGEST_OUTLIER_S) & (
        sizes <= _GREATEST_OUTLIER_SHARE * len(seconds)
    )
    # Outliers need a continuous record: in a file of scattered corrections, all rows are far apart.
    is_record = sizes[sizes >= _FEWEST_RECORD_ROWS].sum() >= (1 - _GREATEST_OUTLIER_SHARE) * len(
        seconds
    )

    # Compare each run of consecutive rows from one cluster with the rows before and after it.
    starts = np.flatnonzero(np.diff(cluster, prepend=-1))
    before, after = starts[1:-1] - 1, starts[2:]
    own = cluster[starts[1:-1]]
    record_resumes = np.abs(seconds[after] - seconds[before]) <= gap_s + (lasts - firsts)[own]
    is_within_record = (
        np.minimum(sizes[cluster[before]], sizes[cluster[after]]) >= _FEWEST_RECORD_ROWS
    )
    is_smaller = sizes[own] < np.maximum(sizes[cluster[before]], sizes[cluster[after]])
    # A run whose times lie between its neighbours' is just data between two gaps.
    is_out_of_order = (firsts[own] > seconds[before]) == (firsts[own] > seconds[after])
    interruptions = np.bincount(
        own, record_resumes & is_within_record & is_smaller & is_out_of_order, len(sizes)
    )
    interrupts = interruptions == np.bincount(cluster[starts])
    is_implausible: NDArray[np.bool_] = interrupts | (is_far & is_small & is_record)
    return is_implausible[cluster]
