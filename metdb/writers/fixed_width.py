"""Formats a table as fixed-width text records, quickly enough for decades of hours."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_DECIMALS = re.compile(r"\.(\d)f")
_PADDING = b"\0"


class Field(NamedTuple):
    """A column, its printf format, and the code that is written for a missing value."""

    column: str
    format: str
    missing: float | str | None = None


def format_records(rows: pd.DataFrame, fields: Sequence[Field], separator: str = " ") -> bytes:
    """One line for each row. A value too wide for its field widens it, and is never cut short.

    That is safe for AERMOD, which splits a record at its blanks.
    """
    return _lines(rows, fields, separator).tobytes().replace(_PADDING, b"")


def format_years(rows: pd.DataFrame, fields: Sequence[Field]) -> dict[int, bytes]:
    """Like `format_records`, but split by the column `year`. The rows must be in time order."""
    years, starts = np.unique(rows["year"], return_index=True)
    parts = np.split(_lines(rows, fields, " "), starts[1:])
    return {
        year: lines.tobytes().replace(_PADDING, b"")
        for year, lines in zip(years.tolist(), parts, strict=True)
    }


def _lines(rows: pd.DataFrame, fields: Sequence[Field], separator: str) -> NDArray[np.void]:
    """One record for each row, with every field padded to the length of its longest value."""
    endings = [*[separator] * (len(fields) - 1), "\n"]
    cells = [_cells(rows[f.column], f, ending) for f, ending in zip(fields, endings, strict=True)]
    return np.asarray(np.rec.fromarrays(cells))


def _cells(values: pd.Series, field: Field, ending: str) -> NDArray[np.bytes_]:
    """Formatting is slow, so each distinct value is formatted once."""
    if decimals := _DECIMALS.search(field.format):
        # Values are compared by their bits, because -0.0 equals 0.0 but is written with its sign.
        codes, bits = pd.factorize(_rounded(values.to_numpy(float), int(decimals[1])).view("i8"))
        distinct = np.asarray(bits).view(float)
        written = np.where(np.isnan(distinct), np.array(field.missing, float), distinct).tolist()
    else:
        codes, labels = pd.factorize(values)
        written = [*labels.tolist(), *[field.missing] * bool((codes < 0).any())]
    template = (field.format + ending).__mod__
    return np.array(list(map(template, written)), dtype=bytes).take(codes)


def _rounded(values: NDArray[np.float64], decimals: int) -> NDArray[np.float64]:
    """Rounds values so that fewer are distinct. One near a tie is left for printf to round."""
    scaled = values * 10**decimals
    nearest = np.rint(scaled)
    return np.where(np.abs(scaled - nearest) < 0.4999, nearest / 10**decimals, values)


def as_written(hours: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """The date and the given columns as AERMOD's files show them.

    A calm has a speed and a direction of 0, and every value of a blanked day is missing.
    """
    blanked, calm = hours["day_blanked"].to_numpy(), hours["calm"].to_numpy()
    weather = {name: np.where(blanked, np.nan, hours[name]) for name in columns}
    for name in ("wind_speed_ms", "wind_direction_deg"):
        weather[name][calm & ~blanked] = 0
    dates = {name: hours[name].to_numpy() for name in ("year", "month", "day", "hour")}
    new_year = (dates["year"] - 1970).astype("datetime64[Y]")
    month_start = (new_year + (dates["month"] - 1).astype("timedelta64[M]")).astype("datetime64[D]")
    dates["day_of_year"] = (month_start - new_year).astype(int) + dates["day"]
    dates["short_year"] = dates["year"] % 100
    return pd.DataFrame(weather | dates, hours.index, copy=False)
