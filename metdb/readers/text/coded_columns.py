"""Coded columns: pandas categoricals, which store an integer code for each distinct cell.

An instrument repeats a few hundred values, so parsing each distinct cell once is much faster than
parsing every row.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Codes = NDArray[np.intp]


def is_coded(cells: pd.Series) -> bool:
    return isinstance(cells.dtype, pd.CategoricalDtype)


def from_codes(codes: Codes, distinct: NDArray[Any]) -> pd.Categorical:
    kind = pd.CategoricalDtype(pd.Index(distinct, dtype=object))
    return pd.Categorical.from_codes(codes, dtype=kind, validate=False)


def codes_of(cells: pd.Series) -> tuple[Codes, list[Any]]:
    """Each row's index into a list of the distinct cells, and that list. NaN counts as a cell.

    For a coded column, the list may include cells whose rows have been dropped.
    """
    if not is_coded(cells):
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return codes, distinct.to_list()
    codes, listed = np.asarray(cells.cat.codes, np.intp), cells.cat.categories.to_list()
    if codes.min(initial=0) < 0:
        return codes + 1, [np.nan, *listed]
    return codes, listed


def coded(cells: Sequence[object], codes: Codes, index: pd.Index) -> pd.Series:
    """The coded column `cells[codes]`. None becomes NaN."""
    merged, distinct = pd.factorize(np.array(cells, dtype=object))
    return pd.Series(from_codes(merged, distinct)[codes], index, copy=False)


def as_coded(cells: pd.Series) -> pd.Series:
    codes, distinct = codes_of(cells)
    return coded(distinct, codes, cells.index)


def combinations(columns: Sequence[pd.Series]) -> Codes:
    """Numbers the distinct combinations of these columns' cells, in order of appearance."""
    combined = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        codes, distinct = codes_of(column)
        if len(distinct) > 1:
            combined, _ = pd.factorize(combined * len(distinct) + codes)
    return combined


def groups_with(groups: Codes, is_wanted: NDArray[np.bool_]) -> list[Codes]:
    """The row positions, in order, of each group that contains a wanted row."""
    rows = np.flatnonzero(np.isin(groups, groups[is_wanted]))
    rows = rows[np.argsort(groups[rows], kind="stable")]
    return np.split(rows, np.flatnonzero(np.diff(groups[rows])) + 1) if len(rows) else []


def joined(columns: Sequence[pd.Series], join: Callable[..., str]) -> pd.Series:
    """A coded column of `join(*cells)` for each row."""
    codes = combinations(columns)
    # Codes are in order of appearance, so each first occurs where the running maximum increases.
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    cells = list(map(join, *(column.iloc[firsts].to_list() for column in columns)))
    return coded(cells, codes, columns[0].index)
