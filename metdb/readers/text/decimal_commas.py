"""Numbers that contain a comma, which may be a decimal mark or a thousands separator."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from metdb.readers.text.coded_columns import coded, codes_of

_COMMA_NUMBER = re.compile(r"\s*[+-]?(\d+|\d{1,3}([. ]\d{3})+),\d+([eE][+-]?\d+)?\s*")
_GROUPED_NUMBER = re.compile(r"\s*[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?\s*")
_POINT_NUMBER = re.compile(r"\s*[+-]?[\d,]*\.\d+\s*")


def normalise_commas(cells: pd.DataFrame, file_ids: pd.Series) -> list[int]:
    """Rewrites numbers that contain commas, in each file that shows what its commas mean.

    An ambiguous number, such as 1,234 with no other evidence, is left as it is, and is later
    excluded as unreadable. Returns the ids of the files that use decimal commas.
    """
    if not any("," in "".join(cells[name].cat.categories.to_list()) for name in cells):
        return []
    columns = {name: codes_of(cells[name]) for name in cells}
    with_decimal_commas = []
    for file_id, rows in file_ids.groupby(file_ids).indices.items():
        in_file = {
            name: np.unique(codes[rows], return_inverse=True)
            for name, (codes, _) in columns.items()
        }
        is_decimal, plain = _plain_numbers(
            {
                columns[name][1][code]
                for name, (codes, _) in in_file.items()
                for code in codes.tolist()
            }
        )
        with_decimal_commas += [int(str(file_id))] * is_decimal
        for name, (codes, distinct) in columns.items():
            own_codes, places = in_file[name]
            codes[rows] = len(distinct) + places
            distinct += [plain.get(distinct[code], distinct[code]) for code in own_codes.tolist()]
    for name, (codes, distinct) in columns.items():
        cells[name] = coded(distinct, codes, cells.index)
    return with_decimal_commas


def _plain_numbers(distinct: Collection[str]) -> tuple[bool, dict[str, str]]:
    """Whether a file with these cells uses decimal commas, and the cells to replace."""
    grouped = set(filter(_GROUPED_NUMBER.fullmatch, distinct))
    with_comma = set(filter(_COMMA_NUMBER.fullmatch, distinct))
    with_point = set(filter(_POINT_NUMBER.fullmatch, distinct))
    if len(with_comma - grouped) <= len(with_point):
        return False, {cell: cell.replace(",", "") for cell in grouped if with_point}
    plain = {cell: re.sub("[. ]", "", cell).replace(",", ".") for cell in with_comma}
    # In such a file the point in 1.234 may separate thousands, so the cell is made unreadable.
    return True, plain | {cell: f"{cell} (?)" for cell in with_point}
