"""Decodes weather given in words: cloud layers, compass points, and METAR and SYNOP reports."""

import re
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from metdb.readers.text.tables import Table, per_distinct

# The middle of each code's range of eighths, rounded to tenths. VV is an obscured sky.
METAR_TENTHS = {
    **dict.fromkeys(("SKC", "CLR", "NSC", "NCD"), 0),
    **{"FEW": 2, "SCT": 4, "BKN": 8, "OVC": 10, "VV": 10},
}
EIGHTHS_TO_TENTHS = {str(eighths): min(eighths, 8) * 1.25 for eighths in range(10)}
_MIN_TENTHS = {"FEW": 1.25, "SCT": 3.75, "BKN": 6.25, "OVC": 10, "VV": 10}
_POINTS = "NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW N"
_DEGREES = {point: 22.5 * n for n, point in enumerate(_POINTS.split(), start=1)}
_WORDS: dict[str, dict[str, object]] = {
    "wind_direction": {**_DEGREES, "CALM": "", "VRB": ""},
    "wind_speed": {"CALM": 0},
}
# Forecasts and remarks follow the pressure group, and have wind and cloud groups of their own.
_END_OF_OBSERVATION = re.compile(r" ([QA][\d/]{4}|RMK|TEMPO|BECMG|INTER|NOSIG|FM\d{4})(?= |$)")
_TIME_GROUP = re.compile(r"\b(\d{6})Z\b")
_SKY = re.compile(r" (?:(FEW|SCT|BKN|OVC|VV)(?:\d{3}|///)|(SKC|CLR|NSC|NCD)\b)")
# NOAA stores a SYNOP report as its length, the station, the group iRixhVV, then Nddff.
_SYNOP_CLOUD = re.compile(r"SYN\d{3}(?:AAXX *\d{5} *)?\d{5} *[0-4][1-7][\d/]{3} *(\d)")


def total_cover(largest_layer_tenths: float, report: str) -> float:
    """The total cloud cover [tenths], from the largest layer and the text of the report.

    A supplier may store each layer's own amount, or only the lowest three layers. The largest layer
    then understates the total, which the report's text still shows.
    """
    if eighths := _synop_eighths(report):
        return EIGHTHS_TO_TENTHS[eighths]
    word = max(_sky_words(report), key=METAR_TENTHS.__getitem__, default=None)
    if word is None or largest_layer_tenths >= _MIN_TENTHS.get(word, 0):
        return largest_layer_tenths
    return METAR_TENTHS[word]


def largest_layer(
    table: Table,
    columns: Iterable[str],
    tenths_by_word: Mapping[str, float],
    blanks: Iterable[str] = (),
) -> pd.Series:
    """The cloud cover [tenths] of each row, or NaN if any layer has an unknown code.

    Reported layers are cumulative, so the largest is the total.
    """
    tenths = pd.Series(np.nan, index=table.cells.index)
    unreadable = pd.Series(False, index=table.cells.index)
    for name in filter(table.cells.__contains__, columns):
        words = per_distinct(table.cells[name], lambda word: word.strip().upper())
        layer = per_distinct(words, lambda word: tenths_by_word.get(word, np.nan)).astype(float)
        tenths = tenths.where(layer.isna() | (tenths > layer), layer)
        unknown = layer.isna() & ~words.isin(["", *blanks])
        unreadable |= unknown
        table.reject_values(unknown, name, "cloud_tenths", "not a word for cloud cover")
    return tenths.mask(unreadable)


def words_to_numbers(cells: pd.Series, variable: str) -> pd.Series:
    """Replaces compass points and CALM in a wind column. Everything else is left unchanged."""
    if not (words := _WORDS.get(variable)):
        return cells
    return per_distinct(cells, lambda cell: words.get(str(cell).strip().upper(), cell))


def _observed_part(report: str) -> str:
    return _END_OF_OBSERVATION.split(report, maxsplit=1)[0]


def says_cavok(report: str) -> bool:
    return "CAVOK" in report and "CAVOK" in _observed_part(report)


def _sky_words(report: str) -> list[str]:
    return [layer or clear for layer, clear in _SKY.findall(_observed_part(report))]


def _synop_eighths(report: str) -> str | None:
    """The total cover, in which 9 is an obscured sky."""
    match = _SYNOP_CLOUD.search(report)
    return match[1] if match else None


def is_five_minute_reading(report: str) -> bool:
    """The Iowa Mesonet generates these from a separate feed. They are not airport reports."""
    return "MADISHF" in report


def is_marked_special(report: str) -> bool:
    return report.lstrip().startswith("SPECI")


def has_rain_gauge(report: str) -> bool:
    """Automated US stations say so in their remarks, and their reports carry hourly rain."""
    return " AO1" in report or " AO2" in report


def time_group(report: str) -> float:
    """The report's day, hour and minute in UTC, as the number DDHHMM; NaN if it has none."""
    match = _TIME_GROUP.search(report)
    return float(match[1] if match else "nan")
