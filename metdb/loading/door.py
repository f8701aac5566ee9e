"""Passes a reading through its pandera schemas, and sets aside whatever fails."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pandera.pandas as pa

from metdb.loading.heights import with_heights
from metdb.readers.base import Reading, SetAside
from metdb.schema.door import observation_schema, sounding_schema, spike_schema, value_schema


def admit(reading: Reading) -> Reading:
    """The reading with numbers in the archive's units, less its bad values and rows."""
    if not reading.units or reading.rows.empty:
        return reading
    written = reading.rows.reset_index(drop=True).astype(
        {"station": str, "time_utc": "datetime64[us]"}
    )
    rows, bad_values = _validate(value_schema(reading.units, set(reading.missing)), written)
    set_aside = reading.set_aside + _blank_values(rows, written, bad_values)

    if reading.contents == "observations":
        schema = observation_schema([variable.column for variable in reading.units])
    else:
        schema = sounding_schema()
    bad_rows = _validate(schema, rows)[1].drop_duplicates("index")
    places = rows.loc[bad_rows["index"], ["file_id", "line"]].to_numpy()
    set_aside += [
        SetAside(file_id, line, reason)
        for (file_id, line), reason in zip(places, bad_rows["check"], strict=True)
    ]
    rows = rows.drop([*bad_rows["index"]]).drop(columns=rows.filter(like="line of ").columns)

    if reading.contents == "sounding_levels":
        rows = with_heights(rows)
    elif "wind_speed_ms" in rows:
        spikes = _validate(spike_schema(), rows)[1].drop_duplicates("index")
        set_aside += _blank_values(rows, written, spikes.assign(column="wind_speed_ms"))
    return replace(reading, rows=rows, set_aside=set_aside)


def _blank_values(
    rows: pd.DataFrame, written: pd.DataFrame, failures: pd.DataFrame
) -> list[SetAside]:
    set_aside = []
    for (column, reason), index in failures.groupby(["column", "check"])["index"]:
        failed = written.loc[index]
        lines = failed.get(f"line of {column}", failed["line"]).fillna(failed["line"])
        set_aside += [
            SetAside(file_id, int(line), str(reason), str(cell).strip()[:200], str(column))
            for file_id, line, cell in zip(
                failed["file_id"], lines, failed[str(column)], strict=True
            )
        ]
        rows.loc[index, str(column)] = np.nan
    return set_aside


def _validate(schema: pa.DataFrameSchema, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The parsed rows, and the failed checks in their order, with the `index` of each."""
    try:
        parsed = schema.validate(rows, lazy=True)
    except pa.errors.SchemaErrors as errors:
        # A failure with no row is a fault in a reader, not in the file.
        if errors.failure_cases["index"].isna().any():
            raise
        failures = errors.failure_cases.astype({"index": int})
        return errors.data, failures.sort_values("check_number", kind="stable")
    return parsed, pd.DataFrame(columns=["column", "check", "index"])
