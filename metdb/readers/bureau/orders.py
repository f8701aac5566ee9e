"""The header, times, stations and quality flags that all Climate Data Services orders share.

The customer chooses an order's columns, units and time groups, so all of them are read from the
header.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import chain, pairwise

import pandas as pd

from metdb.common.identifiers import station_id
from metdb.messages import Message, NextStep
from metdb.readers.read_options import ReadOptions
from metdb.readers.text.coded_columns import codes_of
from metdb.readers.text.observations import Convention, timed_rows
from metdb.readers.text.tables import Table, per_distinct
from metdb.readers.text.time_zones import TimeZone

CONVENTION = Convention(kind="bureau", day_first=True, missing=("-999", "-9999"))

_TIME_BASES = {
    "utc": re.compile(r"(^|_)(utc|universal)"),
    "standard": re.compile(r"local_standard_time"),
    "local": re.compile(r"local_time"),
}
_UNIT = re.compile(
    r"_in_(km/h|m/s|knots|hpa|mm|eighths|degrees_c|degrees|percentage)(?=$|_|elsius)"
)
_BAD_FLAGS = {"W": "wrong", "S": "suspect", "I": "inconsistent"}
# The first three digits of a station number are its rainfall district, and districts follow state
# borders. Eucla (11) and Broken Hill (46, 47) are omitted, because their time zones differ.
_DISTRICTS = (
    ([*range(1, 11), 12, 13], 8.0, "Australia/Perth"),
    (range(14, 16), 9.5, "Australia/Darwin"),
    (range(16, 27), 9.5, "Australia/Adelaide"),
    (range(27, 46), 10.0, "Australia/Brisbane"),
    (range(48, 76), 10.0, "Australia/Sydney"),
    (range(76, 91), 10.0, "Australia/Melbourne"),
    (range(91, 100), 10.0, "Australia/Hobart"),
)
_STANDARD_TIME_NEEDS_OFFSET = Message(
    "its times are in local standard time, which has no daylight saving.",
    NextStep(
        "Give a UTC offset instead of a time zone.",
        options=("--utc-offset",),
        site_keys=("load.utc_offset",),
    ),
)
_POSITION = {
    "station_name": "station_name",
    "latitude": "station_latitude",
    "longitude": "station_longitude",
    "height_of_station": "station_elevation",
}


def _station_column(names: list[str]) -> str | None:
    return next((name for name in names if name.endswith("station_number")), None)


def time_groups(names: list[str]) -> dict[str, list[str]]:
    """Returns the one or five columns of each time basis. Only the last column names the basis."""
    groups = {}
    for index, name in enumerate(names):
        basis = next(
            (basis for basis, pattern in _TIME_BASES.items() if pattern.search(name)), None
        )
        if basis and re.match(r"mi(nutes?)?_", name) and index >= 4:
            groups[basis] = names[index - 4 : index + 1]
        elif basis and "yyyy" in name:
            groups[basis] = [name]
    return groups


def is_header(names: list[str]) -> bool:
    return bool(_station_column(names) and time_groups(names))


def unit_in(name: str) -> str | None:
    match = _UNIT.search(re.sub("_+", "_", name))
    return match[1] if match else None


def needed_columns(names: list[str], values: Collection[str]) -> set[str]:
    """Returns the value columns, their possible flags, and the columns that `order_rows` reads."""
    flags = (following for name, following in pairwise(names) if name in values)
    facts = (name for name in names if name.startswith((*_POSITION, "#", "station_", "height_m")))
    return {*values, *flags, *facts, str(_station_column(names)), *_preferred_time_group(names)[1]}


def _preferred_time_group(names: list[str]) -> tuple[str, list[str]]:
    """Returns the preferred time basis and its columns: UTC, standard time, then local time."""
    groups = time_groups(names)
    return next((basis, groups[basis]) for basis in _TIME_BASES if basis in groups)


def find_columns(names: Iterable[str], patterns: Mapping[str, str]) -> dict[str, str]:
    """Returns the first value column that matches each pattern, by the pattern's key."""
    values = [name for name in names if "quality" not in name]
    found = {key: next((n for n in values if re.search(p, n)), None) for key, p in patterns.items()}
    return {key: name for key, name in found.items() if name}


def exclude_flagged(table: Table, name: str, variable: str) -> pd.Series:
    """Excludes the values that the next column flags as bad, and returns their rows."""
    following = table.cells.columns[list(table.cells.columns).index(name) + 1 :][:1]
    if not any("quality" in flag for flag in following):
        return pd.Series(False, table.cells.index)
    table.use(following[0])
    flags = per_distinct(table.cells[following[0]], lambda flag: flag.strip().upper())
    is_bad = pd.Series(False, table.cells.index)
    for flag in sorted(set(codes_of(flags)[1]) - {"Y", "N", "X", ""}):
        rows = flags == flag
        if meaning := _BAD_FLAGS.get(flag):
            table.reject_values(
                rows, name, variable, f"the Bureau flags it as {meaning}", by_supplier=True
            )
            is_bad |= rows
        else:
            table.note(f"Values with the undocumented quality flag '{flag}' are kept.", rows)
    return is_bad


def time_column(group: list[str]) -> str | list[str]:
    return group[0] if len(group) == 1 else group


def district_time_zones(table: Table, with_daylight_saving: bool) -> pd.Series:
    """Returns each row's time zone or standard UTC offset, from its station's rainfall district."""

    def zone_of(number: str) -> TimeZone | None:
        number = station_id(number)
        district = int(number) // 1000 if number.isdecimal() else None
        for districts, offset, zone in _DISTRICTS:
            if district in districts:
                return zone if with_daylight_saving else offset
        return None

    return per_distinct(table.cells["number"], zone_of)


def order_rows(table: Table, options: ReadOptions) -> pd.DataFrame:
    """Returns each row's station and UTC time, and excludes rows that are cut short."""
    names = list(table.cells.columns)
    table.use(table.header[0], "#", *chain.from_iterable(time_groups(list(table.header)).values()))
    table.made_from("station", str(_station_column(names)))
    if "#" in names:
        unfinished = per_distinct(table.cells["#"], str.strip) != "#"
        table.reject(unfinished, "the row does not end in #", table.cells["#"])
    table.cells["number"] = table.cells["station"] = table.cells[str(_station_column(names))]
    patterns = {fact: f"^{start}" for start, fact in _POSITION.items()}
    for key, name in find_columns(names, patterns).items():
        table.cells[key] = table.cells[name]
        table.made_from(key, name)
    basis, group = _preferred_time_group(names)

    stated: pd.Series | float | None = 0.0 if basis == "utc" else None
    # Standard time needs a fixed offset, whereas local time needs a zone with daylight saving.
    if basis == "standard" and options.time_zone:
        raise table.error(_STANDARD_TIME_NEEDS_OFFSET)
    if basis == "local" and options.utc_offset is not None:
        table.note("Local times are read with a fixed UTC offset, so daylight saving is ignored.")
    if basis != "utc" and options.given_zone is None:
        stated = district_time_zones(table, with_daylight_saving=basis == "local")
        for zone in stated.dropna().unique():
            label = zone if isinstance(zone, str) else f"UTC{zone:+g}"
            table.note(f"Times are taken as {label}, from the station's district.", stated == zone)
    rows = timed_rows(table, time_column(group), options, CONVENTION, stated)
    if basis == "utc":
        rows["offset"] = district_time_zones(table, with_daylight_saving=False).astype(float)
    return rows
