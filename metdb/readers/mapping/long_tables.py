"""Long tables, which have a row for each variable at each time.

`split_into_columns` gives each variable a column, so that its values can be read as in any other
table. `merge_rows` then combines the rows of each time.
"""

from collections.abc import Sequence

import pandas as pd

from metdb.readers.mapping.keys import ColumnMapping
from metdb.readers.text import periods
from metdb.readers.text.coded_columns import coded, codes_of, combinations
from metdb.readers.text.delimited import column_name
from metdb.readers.text.tables import Table, first_row, per_distinct
from metdb.schema.validation import REPEATED_ROW, REPEATED_TIME

_PARAMETER = "parameter"  # `time_zones` looks for this column to tell the series apart


def split_into_columns(
    table: Table, name: str, value: str, unit: str | None, columns: dict[str, ColumnMapping]
) -> dict[str, str]:
    """Adds a column for each entry, blank in other variables' rows. Returns their names by key."""
    parameters = per_distinct(table.cells[name], column_name)
    values, units = table.cells[value], table.cells[unit] if unit else None
    table.use(name, value, *filter(None, [unit]))
    table.header = (*table.header, *(n for n in parameters.unique() if n and n not in table.header))
    sources = {key: column_name(mapping.column or key) for key, mapping in columns.items()}
    codes, distinct = codes_of(values)
    for key, source in sources.items():
        is_own = parameters == source
        if not is_own.any():
            table.warn(f"No row has '{source}' in its column '{name}'.")
        if units is not None:
            _check_units(table, units[is_own], source, columns[key])
        own_codes = (codes + 1) * is_own.to_numpy()
        table.cells[f"{key} "] = coded(["", *distinct], own_codes, values.index)
        table.origins[f"{key} "] = (source,)
    table.cells[_PARAMETER] = parameters
    table.keep(parameters.isin(sources.values()))
    # The trailing space prevents a clash with the table's own column names.
    return {key: f"{key} " for key in columns}


def merge_rows(table: Table, rows: pd.DataFrame, names: Sequence[str]) -> None:
    """Moves each value to the first row for its time, and drops the other rows."""
    rows = rows.loc[table.cells.index]
    _warn_of_mixed_periods(table, rows)
    keys = [rows["file_id"], rows["station"], rows["time_utc"], table.cells["height_m"]]
    first = rows.index.to_series().groupby(combinations(keys)).transform("first")
    for name in names:
        cells = table.cells[name].astype(object)
        cells = cells[cells.notna() & (cells != "")]
        is_repeat = first[cells.index].duplicated()
        same = pd.concat([first[cells.index], cells], axis="columns").duplicated()
        for reason, repeats in ((REPEATED_ROW, same), (REPEATED_TIME, is_repeat & ~same)):
            table.exclude_rows(repeats.reindex(rows.index, fill_value=False), reason, cells)
        kept = cells.index[~is_repeat]
        table.cells[name] = cells[kept].set_axis(first[kept]).reindex(rows.index, fill_value="")
        table.cells[f"line of {name}"] = rows["line"][kept].set_axis(first[kept])
    table.keep(first == rows.index)


def _check_units(table: Table, units: pd.Series, source: str, mapping: ColumnMapping) -> None:
    variable, unit = mapping.resolved()
    spellings = [spelling for spelling in units.unique() if spelling.strip()]
    for spelling in spellings:
        stated = variable.find_unit(spelling)
        differs = stated not in (None, unit) and mapping.factor == 1
        if differs or stated != variable.find_unit(spellings[0]):
            cause = f"this row gives '{source}' in {spelling}, and the mapping in {mapping.unit}."
            raise table.error(cause, first_row(units == spelling))


def _warn_of_mixed_periods(table: Table, rows: pd.DataFrame) -> None:
    series = rows.assign(station=combinations([rows["station"], table.cells[_PARAMETER]]))
    is_slower = periods.usual_period(series) > rows["period_minutes"]
    for name in table.cells[_PARAMETER][is_slower].unique():
        table.warn(
            f"'{name}' is reported less often than the other variables, but is given their period. "
            "Load it with a mapping of its own if its period is longer.",
            is_slower,
        )
