"""What the files of a Climate Data Services order share.

The customer chooses the columns, units and time groups, so all is read from the header.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain, pairwise

import pandas as pd

from metdb.common.identifiers import station_id
from metdb.readers.read_options import ReadOptions
from metdb.readers.text.coded_columns import codes_of
from metdb.readers.text.observations import Convention, timed_rows
from metdb.readers.text.tables import Table, per_distinct
from metdb.readers.text.time_zones import Clock

CONVENTION = Convention(kind="bureau", day_first=True, missing=("-999", "-9999"))

_BASES = {
    "utc": re.compile(r"(^|_)(utc|universal)"),
    "standard": re.compile(r"local_standard_time"),
    "local": re.compile(r"local_time"),
}
_UNIT = re.compile(
    r"_in_(km/h|m/s|knots|hpa|mm|eighths|degrees_c|degrees|percentage)(?=$|_|elsius)"
)
_REJECTED = {"W": "wrong", "S": "suspect", "I": "inconsistent"}
# The first three digits of a station number are its rainfall district, and those follow the
# states. Left out: Eucla's (11) and Broken Hill's (46, 47), which keep other clocks.
_DISTRICTS = (
    ([*range(1, 11), 12, 13], 8.0, "Australia/Perth"),
    (range(14, 16), 9.5, "Australia/Darwin"),
    (range(16, 27), 9.5, "Australia/Adelaide"),
    (range(27, 46), 10.0, "Australia/Brisbane"),
    (range(48, 76), 10.0, "Australia/Sydney"),
    (range(76, 91), 10.0, "Australia/Melbourne"),
    (range(91, 100), 10.0, "Australia/Hobart"),
)
_POSITION = {
    "station_name": "station_name",
    "latitude": "station_latitude",
    "longitude": "station_longitude",
    "height_of_station": "station_elevation",
}


def station_column(names: list[str]) -> str | None:
    return next((name for name in names if name.endswith("station_number")), None)


def time_groups(names: list[str]) -> dict[str, list[str]]:
    """The one or five columns of each time basis. Only a group's last column names it."""
    groups = {}
    for index, name in enumerate(names):
        basis = next((basis for basis, sign in _BASES.items() if sign.search(name)), None)
        if basis and re.match(r"mi(nutes?)?_", name) and index >= 4:
            groups[basis] = names[index - 4 : index + 1]
        elif basis and "yyyy" in name:
            groups[basis] = [name]
    return groups


def is_header(names: list[str]) -> bool:
    return bool(station_column(names) and time_groups(names))


def unit_in(name: str) -> str | None:
    match = _UNIT.search(re.sub("_+", "_", name))
    return match[1] if match else None


def needed_columns(names: list[str], values: Collection[str]) -> set[str]:
    """These columns of values, what may be their flags, and what `order_rows` reads."""
    flags = (following for name, following in pairwise(names) if name in values)
    facts = (name for name in names if name.startswith((*_POSITION, "#", "station_", "height_m")))
    return {*values, *flags, *facts, str(station_column(names)), *best_time(names)[1]}


def best_time(names: list[str]) -> tuple[str, list[str]]:
    """The basis and its columns: UTC, else standard time, else the local clock."""
    groups = time_groups(names)
    return next((basis, groups[basis]) for basis in _BASES if basis in groups)


def find_columns(names: Iterable[str], patterns: Mapping[str, str]) -> dict[str, str]:
    """The first value column that fits each pattern, by the pattern's key."""
    values = [name for name in names if "quality" not in name]
    found = {key: next((n for n in values if re.search(p, n)), None) for key, p in patterns.items()}
    return {key: name for key, name in found.items() if name}


def honour_flag(table: Table, name: str, variable: str) -> pd.Series:
    """Sets aside the values that the next column marks as bad, and returns their rows."""
    following = table.cells.columns[list(table.cells.columns).index(name) + 1 :][:1]
    if not any("quality" in flag for flag in following):
        return pd.Series(False, table.cells.index)
    table.use(following[0])
    flags = per_distinct(table.cells[following[0]], lambda flag: flag.strip().upper())
    rejected = pd.Series(False, table.cells.index)
    for flag in sorted(set(codes_of(flags)[1]) - {"Y", "N", "X", ""}):
        rows = flags == flag
        if meaning := _REJECTED.get(flag):
            table.reject_values(
                rows, name, variable, f"the Bureau flags it as {meaning}", by_supplier=True
            )
            rejected |= rows
        else:
            table.note(f"Values with the undocumented quality flag '{flag}' are kept.", rows)
    return rejected


def time_column(group: list[str]) -> str | list[str]:
    return group[0] if len(group) == 1 else group


def district_clocks(table: Table, with_daylight_saving: bool) -> pd.Series:
    def clock(number: str) -> Clock | None:
        number = station_id(number)
        district = int(number) // 1000 if number.isdecimal() else None
        for districts, offset, zone in _DISTRICTS:
            if district in districts:
                return zone if with_daylight_saving else offset
        return None

    return per_distinct(table.cells["number"], clock)


def order_rows(table: Table, options: ReadOptions) -> pd.DataFrame:
    names = list(table.cells.columns)
    table.use(table.header[0], "#", *chain.from_iterable(time_groups(list(table.header)).values()))
    table.made_from("station", str(station_column(names)))
    if "#" in names:
        unfinished = per_distinct(table.cells["#"], str.strip) != "#"
        table.reject(unfinished, "the row does not end in #", table.cells["#"])
    table.cells["number"] = table.cells["station"] = table.cells[str(station_column(names))]
    for key, name in find_columns(
        names, {fact: f"^{start}" for start, fact in _POSITION.items()}
    ).items():
        table.cells[key] = table.cells[name]
        table.made_from(key, name)
    basis, group = best_time(names)

    stated: pd.Series | float | None = 0.0 if basis == "utc" else None
    # A fixed offset cannot describe the local clock, nor a zone standard time.
    if basis == "standard" and options.time_zone:
        raise table.error("the file has standard time. Give --utc-offset, and no time zone.")
    if basis == "local" and options.utc_offset is not None:
        table.note("The local clock is read with a fixed offset, so without daylight saving.")
    if basis != "utc" and options.clock is None:
        stated = district_clocks(table, with_daylight_saving=basis == "local")
        for clock in stated.dropna().unique():
            words = clock if isinstance(clock, str) else f"UTC{clock:+g}"
            table.note(f"Times are taken as {words}, by the station's district.", stated == clock)
    rows = timed_rows(table, time_column(group), options, CONVENTION, stated)
    if basis == "utc":
        rows["offset"] = district_clocks(table, with_daylight_saving=False).astype(float)
    return rows


# An order may hold wind and rain over several spans of time. These pick the ones for its rows.
#
# Hourly rows from the one-minute product still have a last minute's rain and wind.


_WIND = {
    "wind_speed": r"(average_)?wind_(\(.*\)_)?speed",
    "wind_direction": r"((vector_)?average_)?(wind_(\(.*\)_)?direction|direction_of_wind)",
    "wind_gust": r"(speed_of_|highest_)?maximum_(3_sec_)?wind_?gust",
}
_RAIN = r"precipitation_(since_last|in_mm)|(total_)?precipitation_in_last_\d+_min"
_RAIN_PERIOD = "period_over_which_precipitation_since_last"
_MINUTES = re.compile(r"(\d+)[_-]min")


def _fitting(names: Sequence[str], pattern: str) -> list[str]:
    return [name for name in names if re.match(pattern, name) and "quality" not in name]


def candidates(names: Sequence[str]) -> list[str]:
    patterns = (*_WIND.values(), _RAIN, _RAIN_PERIOD)
    return [name for pattern in patterns for name in _fitting(names, pattern)]


def has_choice(names: Sequence[str]) -> bool:
    return any(len(_fitting(names, pattern)) > 1 for pattern in (*_WIND.values(), _RAIN))


def _minutes(name: str) -> int | None:
    match = _MINUTES.search(name)
    return int(match[1]) if match else None


def wind_columns(table: Table, spacing_minutes: float) -> dict[str, str]:
    """For each variable, the longest span that fits between rows, or else the shortest."""

    def misfit(name: str) -> tuple[bool, float]:
        minutes = _minutes(name) or 10  # the Bureau's standard mean
        return minutes > spacing_minutes, abs(minutes - spacing_minutes)

    chosen = {}
    for variable, pattern in _WIND.items():
        if names := _fitting(table.header, pattern):
            chosen[variable] = min(names, key=misfit)
            _note_choice(table, chosen[variable], names, spacing_minutes)
    return chosen


def rain_column(table: Table, spacing_minutes: float) -> tuple[str | None, int | None]:
    """Its name, and its minutes unless they are simply those since the row before."""
    spans = {name: _rain_minutes(table, name) for name in _fitting(table.header, _RAIN)}
    if not spans:
        return None, None
    name = min(spans, key=lambda name: (spans[name] != spacing_minutes, spans[name] is not None))
    _note_choice(table, name, list(spans), spacing_minutes)
    return name, spans[name]


def _rain_minutes(table: Table, name: str) -> int | None:
    if "since_last" not in name:
        return _minutes(name)
    for stated in _fitting(table.header, _RAIN_PERIOD):
        table.use(stated)
        if len(minutes := table.numbers(stated).dropna()):
            return int(minutes.median())
    # The station's last observation is not the order's last row, if rows were left out.
    return 1 if any(_minutes(other) == 1 for other in table.header) else None


def _note_choice(table: Table, chosen: str, names: list[str], spacing_minutes: float) -> None:
    if len(names) > 1:
        table.note(f"'{chosen}' is read, as it best suits rows {spacing_minutes:g} minutes apart.")
