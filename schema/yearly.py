"""The pandera schemas of one year's hours, which have a `month`, a `day` and a `status`."""

import pandas as pd
import pandera.pandas as pa

_COLUMNS = {
    "month": pa.Column(checks=pa.Check.in_range(1, 12)),
    "day": pa.Column(checks=pa.Check.in_range(1, 31)),
    "status": pa.Column(checks=pa.Check.isin(["valid", "calm", "missing"])),
}


def data_capture_schema(hours_in_year: int, least_percent: float) -> pa.DataFrameSchema:
    """Requires a data capture, counted against the calendar and not the rows that are present."""
    enough = pa.Check(
        lambda hours: 100 * _is_valid(hours).sum() >= least_percent * hours_in_year,
        error="coverage",
    )
    return pa.DataFrameSchema(_COLUMNS, checks=enough)


def whole_days_schema() -> pa.DataFrameSchema:
    whole = pa.Check(lambda hours: partial_days(hours) == 0, error="missing hours within a day")
    return pa.DataFrameSchema(_COLUMNS, checks=whole)


def partial_days(hours: pd.DataFrame) -> int:
    """The number of days that have some valid hours, calms included, but not all 24."""
    per_day = _is_valid(hours).groupby([hours["month"], hours["day"]]).sum()
    return int(per_day.between(1, 23).sum())


def satisfies(schema: pa.DataFrameSchema, hours: pd.DataFrame) -> bool:
    try:
        schema.validate(hours[list(_COLUMNS)], inplace=True)
    except pa.errors.SchemaError:
        return False
    return True


def _is_valid(hours: pd.DataFrame) -> pd.Series:
    return hours["status"] != "missing"
