"""Fixed-width records."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd


class Field(NamedTuple):
    """A column, its printf format, and the code that stands for missing."""

    column: str
    format: str
    missing: float | str | None = None


def format_records(rows: pd.DataFrame, fields: Sequence[Field], separator: str = " ") -> list[str]:
    """One line a row. A value too wide for its field widens it, since AERMOD splits at blanks."""
    template = separator.join(field.format for field in fields) + "\n"
    codes = {field.column: field.missing for field in fields if field.missing is not None}
    columns = rows[[field.column for field in fields]].fillna(codes)
    return [
        template % row for row in zip(*(columns[name].to_list() for name in columns), strict=True)
    ]


def as_written(hours: pd.DataFrame) -> pd.DataFrame:
    """Hours as both files show them: calms as 0 and 0, and blanked hours with nothing in them."""
    calm = hours["status"] == "calm"
    weather = hours.select_dtypes(float).mask(hours["day_blanked"], axis="index")
    weather.loc[calm, ["wind_speed_ms", "wind_direction_deg"]] = 0
    return weather.assign(
        short_year=hours["year"] % 100,
        month=hours["month"],
        day=hours["day"],
        hour=hours["hour"],
        day_of_year=pd.to_datetime(hours[["year", "month", "day"]]).dt.day_of_year,
    )
