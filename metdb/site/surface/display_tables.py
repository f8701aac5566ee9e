"""Land use and surface characteristics as tables of text, for the report and the terminal."""

import calendar
from collections.abc import Iterator, Mapping
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from metdb.schema.sectors import Sector
from metdb.site.surface.characteristics import COLUMNS, sectors_of
from metdb.site.surface.land_cover import LandCover

_QUANTITIES = {
    "roughness_m": ("Roughness, m", 4),
    "albedo": ("Albedo", 3),
    "bowen_ratio": ("Bowen ratio", 2),
}
_BASIS_LABELS = {"same": "", "nearest": " (nearest)", "user": " (user's choice)"}
_MAX_AREA_COLUMNS = 7


class TextTable(NamedTuple):
    names: list[str]
    cells: list[list[str]]
    right_aligned: list[bool]

    @property
    def headings(self) -> list[str]:
        """The names as the report's tables expect them, with ">" marking right alignment."""
        return [
            ">" * right + name for name, right in zip(self.names, self.right_aligned, strict=True)
        ]


def mapping_table(cover: LandCover) -> TextTable:
    """Each map class that occurs, the land use assigned to it, and its percentage of each area."""
    shares = dict(zip(cover.scheme.areas, ("circle_percent", "square_percent"), strict=False))
    cells = [
        [
            ", ".join(map(str, row["codes"])),
            row["name"],
            row["land_use"] + _BASIS_LABELS[row["basis"]],
            *(_format_percent(row[column]) for column in shares.values()),
        ]
        for row in cover.mapping.to_dict("records")
    ]
    names = ["Code", "On the map", "Land use", *(f"% of {area}" for area in shares)]
    return TextTable(names, cells, [False] * 3 + [True] * len(shares))


def land_use_tables(land_use: pd.DataFrame) -> list[TextTable]:
    """A row for each land use and a column for each area, split into tables that fit a page."""
    if land_use.empty:
        return []
    columns = {}
    for _, parts in land_use.groupby(["sector_from", "sector_to"], dropna=False):
        area, start, end = parts[["area", "sector_from", "sector_to"]].iloc[0]
        columns[f"{area} square" if pd.isna(start) else f"{Sector(start, end)}°"] = {
            name: "; ".join(map(_percent_and_distance, rows["percent"], rows["distance_m"]))
            for name, rows in parts.groupby("land_use")
        }
    order = land_use.groupby("land_use")["percent"].sum().sort_values(ascending=False).index
    whole, tables = pd.DataFrame(columns).reindex(order), []
    for names in np.array_split(list(columns), ceil(len(columns) / _MAX_AREA_COLUMNS)):
        part = whole[names].dropna(how="all").fillna("")
        cells = part.reset_index().to_numpy().tolist()
        tables.append(
            TextTable(["Land use", *part.columns], cells, [False] + [True] * part.shape[1])
        )
    return tables


def value_table(
    table: pd.DataFrame,
    seasons: Mapping[int, str] | None,
    moisture: Mapping[int, str] | None = None,
) -> TextTable:
    """A row for each quantity and sector, and a column for each season.

    Without `seasons`, months that have identical values share a column. With only one sector the
    table is transposed, so that the periods are its rows.
    """
    tables = {"": table}
    if moisture and "year" in table:
        tables = {f", {word} years": table[table["year"] == y] for y, word in moisture.items()}
    first = next(iter(tables.values()))
    periods = _periods(first, seasons)
    cells = []
    for column, (title, decimals) in _QUANTITIES.items():
        for suffix, rows in (tables if column == "bowen_ratio" else {"": first}).items():
            cells += [
                [title + suffix, *row] for row in _sector_rows(rows, column, decimals, periods)
            ]
    if len(sectors_of(table)) == 1:
        titles, _, *values = map(list, zip(*cells, strict=True))
        cells = [[period, *row] for period, row in zip(periods, values, strict=True)]
        return TextTable(["Months", *titles], cells, [False] + [True] * len(titles))
    return TextTable(
        ["Quantity", "Sector", *periods], cells, [False, False] + [True] * len(periods)
    )


def month_spans(months: list[int]) -> str:
    """[1, 2, 7, 12] is "Jul, Dec-Feb"."""
    spans = []
    for start in months:
        if (start - 2) % 12 + 1 not in months:
            end = start
            while end % 12 + 1 in months:
                end = end % 12 + 1
            spans.append("-".join(dict.fromkeys(calendar.month_abbr[m] for m in (start, end))))
    return ", ".join(spans) or "All year"


def _periods(table: pd.DataFrame, seasons: Mapping[int, str] | None) -> dict[str, int]:
    """The title of each period, mapped to a month that represents it."""
    alike: dict[object, list[int]] = {}
    for month in range(1, 13):
        rows = table.loc[table["month"] == month, COLUMNS[1:]]
        key = seasons[month] if seasons else frozenset(rows.itertuples(index=False))
        alike.setdefault(key, []).append(month)
    if seasons:
        return {f"{seasons[m[0]].capitalize()} ({month_spans(m)})": m[0] for m in alike.values()}
    return {month_spans(months): months[0] for months in alike.values()}


def _sector_rows(
    table: pd.DataFrame, column: str, decimals: int, periods: Mapping[str, int]
) -> Iterator[list[str]]:
    if table.groupby("month")[column].nunique().max() == 1:
        parts = {"all": table}
    else:
        parts = {
            f"{sector}°": table[(table[["sector_from", "sector_to"]] == [*sector]).all(axis=1)]
            for sector in sectors_of(table)
        }
    for name, rows in parts.items():
        values = rows.groupby("month")[column].first().reindex(list(periods.values()))
        yield [name, *("" if pd.isna(value) else f"{value:.{decimals}f}" for value in values)]


def _percent_and_distance(percent: float, distance_m: float) -> str:
    return _format_percent(percent) + ("" if pd.isna(distance_m) else f" ({distance_m:.0f})")


def _format_percent(percent: float) -> str:
    return "<0.1" if 0 < percent < 0.05 else f"{percent:.1f}"
