"""One cell of a model's file as text, which is what the archive keeps of the file.

Values are unpacked, and keep the model's own names and units. A level follows an @, as in t@850.
"""

import io
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ValidationError

from metdb.common.settings import Latitude, Longitude
from metdb.errors import FileError
from metdb.readers.reader import Document

Family = Literal["era5", "barra2", "wrf"]
_MARK = "# One cell of a model, as metdb took it from a file of "
_FIRST_ROW = 4


class Description(BaseModel, frozen=True):
    """What a file says of a cell, beside its series."""

    latitude: Latitude
    longitude: Longitude
    source: str = ""
    """The file's own words for the model."""
    spacing_deg: float | None = None
    units: dict[str, str] = {}
    constants: dict[str, float] = {}
    """What does not change with time, such as the ground's height."""
    nearest_land: tuple[float, float] | None = None
    """Given for a sea cell, if the file has a land mask."""
    period_minutes: float | None = None
    minutes_to_end: float | None = None
    """From a stamp to the end of its period, where the file states its periods."""
    run: str = ""
    """When the simulation started."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Cell:
    """One file's series at one cell. `values` and `lines` are indexed by UTC time."""

    document: Document
    about: Description
    values: pd.DataFrame
    lines: pd.Series
    period_minutes: float = np.nan

    def refusal(self, cause: str) -> FileError:
        return FileError(self.document.label, cause)

    def rows(self, wanted: np.ndarray) -> "Cell":
        return replace(self, values=self.values[wanted], lines=self.lines[wanted])

    def restamped(self, times: pd.Index) -> "Cell":
        return replace(self, values=self.values.set_axis(times), lines=self.lines.set_axis(times))

    @property
    def times(self) -> pd.DatetimeIndex:
        return pd.DatetimeIndex(self.values.index)


def usual_step_minutes(times: pd.Index) -> float:
    """The commonest step, and of equals the shortest. NaN for a single time."""
    steps = np.diff(np.unique(times.to_numpy())) / np.timedelta64(1, "m")
    distinct, counts = np.unique(steps, return_counts=True)
    return float(distinct[counts.argmax()]) if len(steps) else np.nan


def as_text(family: Family, about: Description, values: pd.DataFrame) -> str:
    # Eight digits are more than a packed or single-precision value has.
    table = values.rename_axis("time_utc").to_csv(
        float_format="%.8g", date_format="%Y-%m-%dT%H:%M:%S", lineterminator="\n"
    )
    return f"{_MARK}{family}\n# {about.model_dump_json(exclude_defaults=True)}\n{table}"


def is_extract(family: Family, text: str) -> bool:
    return text.startswith(f"{_MARK}{family}\n")


def read_extract(document: Document) -> Cell:
    try:
        _, described, table = document.text.split("\n", 2)
        about = Description.model_validate_json(described.removeprefix("# "))
        values = pd.read_csv(io.StringIO(table), index_col=0, skip_blank_lines=False)
        times = pd.DatetimeIndex(pd.to_datetime(values.index, format="%Y-%m-%dT%H:%M:%S"))
        values = pd.DataFrame(values.to_numpy(float), times.as_unit("us"), values.columns)
    except (ValueError, ValidationError) as error:
        cause = "this extract of a model has been altered. Load the model's own file."
        raise FileError(document.label, cause) from error
    return Cell(
        document, about, values, pd.Series(np.arange(len(values)) + _FIRST_ROW, values.index)
    )
