"""Helpers for the report's tables: frames as plain rows or CSV, and the names of the inputs."""

from typing import Any

import pandas as pd

from metdb.common.spreadsheet import csv_file
from metdb.schema.catalogue import INPUTS

Rows = list[dict[Any, Any]]

INPUT_NAMES = {name: name.replace("_", " ") for name in INPUTS} | {"sounding": "soundings"}
"""Each input's name in the report, by the prefix of its `_station` and `_origin` columns."""


def as_rows(frame: pd.DataFrame) -> Rows:
    """The frame as a list of dictionaries, with None for NaN, NaT and NA."""
    names = list(frame.columns)
    return [dict(zip(names, row, strict=True)) for row in _cells(frame)]


def as_csv(frame: pd.DataFrame) -> bytes:
    return csv_file(frame.columns, _cells(frame))


def _cells(frame: pd.DataFrame) -> list[list[object]]:
    return list(frame.astype(object).where(frame.notna(), None).to_numpy().tolist())


def counts_by_frequency(labels: pd.Series) -> pd.Series:
    """Count the labels, most frequent first. Ties are alphabetical, so the output is stable."""
    return labels.value_counts().sort_index().sort_values(ascending=False, kind="stable")
