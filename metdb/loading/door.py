"""Passes a reading through its pandera schemas, and sets aside whatever fails."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pandera.pandas as pa

from metdb.readers.base import Reading, SetAside
from metdb.schema.door import observation_schema, sounding_schema, value_schema


def admit(reading: Reading) -> Reading:
    """The reading with numbers in the archive's units, less its bad values and rows."""
    if not reading.units or reading.rows.empty:
        return reading
    set_aside = list(reading.set_aside)
    written = reading.rows.reset_index(drop=True).astype(
        {"station": str, "time_utc": "datetime64[us]"}
    )
    rows, failures = _validate(value_schema(reading.units, set(reading.missing)), written)
    for (column, reason), index in failures.groupby(["column", "check"])["index"]:
        cells = written.loc[index, ["file_id", "line", column]].to_numpy()
        set_aside += [
            SetAside(file_id, line, str(reason), str(cell).strip()[:200], str(column))
            for file_id, line, cell in cells
        ]
        rows.loc[index, str(column)] = np.nan

    if reading.contents == "observations":
        rows["height_m"] = rows.get("height_m", np.nan)
        schema = observation_schema([variable.column for variable in reading.units])
    else:
        schema = sounding_schema()
    _, failures = _validate(schema, rows)
    first_failures = failures.sort_values("check_number", kind="stable").drop_duplicates("index")
    places = rows.loc[first_failures["index"], ["file_id", "line"]].to_numpy()
    set_aside += [
        SetAside(file_id, line, reason)
        for (file_id, line), reason in zip(places, first_failures["check"], strict=True)
    ]
    return replace(reading, rows=rows.drop(first_failures["index"]), set_aside=set_aside)


def _validate(schema: pa.DataFrameSchema, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The parsed rows, and the failed checks with the `index` of each."""
    try:
        parsed = schema.validate(rows, lazy=True)
    except pa.errors.SchemaErrors as errors:
        # A failure with no row is a fault in a reader, not in the file.
        if errors.failure_cases["index"].isna().any():
            raise
        return errors.data, errors.failure_cases.astype({"index": int})
    return parsed, pd.DataFrame(columns=["column", "check", "check_number", "index"])
