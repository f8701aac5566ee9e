"""What the report's tables share: their form as plain rows, and the names of the inputs."""

from typing import Any

import pandas as pd

from metdb.common.spreadsheet import csv_file
from metdb.schema.catalogue import INPUTS

Rows = list[dict[Any, Any]]

INPUT_NAMES = {name: name.replace("_", " ") for name in INPUTS} | {"sounding": "soundings"}
"""By the start of their `_station` and `_origin` columns."""


def as_rows(frame: pd.DataFrame) -> Rows:
    """Every kind of null is None."""
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in _cells(frame)]


def as_csv(frame: pd.DataFrame) -> bytes:
    return csv_file(frame.columns, _cells(frame))


def _cells(frame: pd.DataFrame) -> list[list[object]]:
    return list(frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def commonest_first(labels: pd.Series) -> pd.Series:
    """The count of each label. Ties are in alphabetical order, so that the bytes never vary."""
    return labels.value_counts().sort_index().sort_values(ascending=False, kind="stable")
