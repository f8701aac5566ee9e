"""Tables from Campbell Scientific loggers.

A TOA5 header has four rows: the logger, names, units and processing. The older TOACI1 has only the
first two. The logger's programmer chooses the column names, so only unambiguous names are read. For
example, `RefTemp` is a temperature, but not the air temperature.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from metdb.messages import Message, NextStep
from metdb.readers.mapping.keys import given_unit
from metdb.readers.read_options import HIGHEST_LEVEL_M, ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import (
    Column,
    Convention,
    check_rows_of_units,
    column,
    parsed_observations,
    step_to_state_unit,
    timed_rows,
)
from metdb.readers.text.station_columns import name_after_file
from metdb.readers.text.tables import Table
from metdb.schema.catalogue import OBSERVED
from metdb.schema.units import Unit

# The names in Campbell's standard programs. The first pattern that matches is used.
_STANDARD_NAMES = {
    "sigma_theta": r"(wind_?dir|wd).*(sd(\d|u|_|$)|std|sigma)|^sigma_?theta",
    "wind_direction": r"^(wind_?dir|wd(ir)?(_|\d|$))",
    "wind_speed": r"^(wind_?sp|ws(pd)?(?=_|\d|$))(?!.*_u_wvt)",  # U is the vector mean
    "temperature": r"^(air_?t(emp|c|f|_|$)|t_?air)",
    "relative_humidity": r"^(rh(_|\d|$)|rel_?hum)",
    "sea_level_pressure": r"^(bp|baro).*_(m?slp?|sea)",
    "pressure": r"^(bp(_|$)|baro)",
    "solar_radiation": r"^(slrw|solar)",
    "net_radiation": r"^(nr_wm2|net_?rad)",
    "rain": r"^(rain|precip)",
}
# Other names are read only if they match in full, and the column's unit suits the variable.
_GENERIC_NAMES = {
    "wind_direction": "dir|direction|vane|wnd_?dir(_compass)?",
    "wind_speed": "spd|speed|wnd_?spd|wind|anem(o|ometer)?",
    "wind_gust": "(wind_?)?gust|wg",
    "temperature": "t|ta|at|temp|temperature|dry_?bulb",
    "dew_point": "td|t_?dew|dew_?p(oin)?t|dew_?point_?temp",
    "relative_humidity": "hum|humidity|relative_?humidity",
    "pressure": "p|pa|press?|pressure|(air|atm|amb)_?press(ure)?",
    "solar_radiation": "ghi|sw_?in|rs_?in",
    "net_radiation": "rn|rnet|nr",
    # "Up" and "down" are not read: they may describe either the sensor or the radiation.
    "longwave_radiation": "(lw|rl|long_?wave)_?in(coming)?",
    "sensible_heat_flux": "h|hc|sensible_?heat(_?flux)?",  # Hs is the sonic temperature flux
    "friction_velocity": "u_?star|friction_?velocity",
    "rain": "prcp|ppt",
}
# Matches 80m in Spd80mS, but nothing in WS_2_ms, 10min or 850mb.
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?)(?:m(?!in|ph|ps|b|m(?!ax|in|ean)|ean|ax)|_m(?![a-z]))")
_BOOM = re.compile(r"[nsew]{0,2}")
_STATISTIC = re.compile(r"_?(avg|mean|tot|max|min|std|sd|[a-z\d]+_wvt)$")
_NOT_A_MEAN = re.compile(r"gust|lull|peak|(_|\dm[nsew]{0,2})(max|min|std|sd)(_|\d|$)")
_MAXIMUM = re.compile(r"gust|peak|max")
_MEAN_OR_SAMPLE = ("avg", "wvc", "smp", "")
_PROCESSING = {
    "rain": ("tot",),  # a rain sample is a running total, and a rain mean is not an amount
    "sigma_theta": (*_MEAN_OR_SAMPLE, "std"),
    "wind_gust": ("max", "smp", ""),
}

_TIME_NAMES = ("timestamp", "tmstamp")
_MEANS = ("avg", "wvc", "tot", "max")
_WIND = ("wind_speed", "wind_direction", "sigma_theta", "wind_gust")
_SCREEN = ("temperature", "relative_humidity", "dew_point")
_ESSENTIAL = ("wind_speed", "wind_direction", "temperature")
# A vane is mounted slightly below its anemometer. This is a fraction of the anemometer's height.
_VANE_TOLERANCE = 0.1
_ASK_FOR_MAPPING = NextStep(
    "Give a column mapping with their heights.", command="inspect FILE --draft"
)
_CONVENTION = Convention(stamp="end", missing=("INF", "-INF", "7999", "-7999", "-6999"))


class Sensor(NamedTuple):
    """A recognised column. `stated` is the units row's text, and `unit` is from it or the name."""

    name: str
    variable: str
    height_m: float | None
    processing: str
    unit: Unit | None
    stated: str
    is_standard: bool


def infer_processing(name: str) -> str:
    """Infers the processing from the suffix that the logger adds to a column's name."""
    match = _STATISTIC.search(name)
    ending = match[1] if match else ""
    return "wvc" if ending.endswith("wvt") else ending if len(ending) == 3 else ""


def identify_sensor(name: str, stated: str, processing: str) -> Sensor | None:
    """Identifies what a column measures, or returns None if its name is unknown or ambiguous."""
    height = _height(name)
    variable = next(
        (key for key, pattern in _STANDARD_NAMES.items() if re.search(pattern, name)), None
    )
    is_standard = variable is not None
    if (variable := variable or _generic_variable(name)) is None:
        return None
    if variable == "wind_speed" and (processing == "max" or _MAXIMUM.search(name)):
        variable, is_standard = "wind_gust", False
    elif variable == "wind_direction" and re.search(r"(std|sd[1u]_wvt)$", name):
        variable = "sigma_theta"
    elif variable not in ("sigma_theta", "wind_gust") and _NOT_A_MEAN.search(name):
        return None
    if processing not in _PROCESSING.get(variable, _MEAN_OR_SAMPLE):
        return None
    unit = OBSERVED[variable].find_unit(stated) if stated else _unit_in(name, variable)
    has_unit_of_speed = variable == "wind_gust" and not stated
    if unit is None and not (is_standard or has_unit_of_speed):
        return None
    return Sensor(name, variable, height, processing, unit, stated, is_standard)


def _height(name: str) -> float | None:
    """The height in a name. WS_2_10m has none: it could be sensor 2 at 10 m, or 2.10 m."""
    match = _HEIGHT.search(name)
    if match is None or re.search(r"\d[_p]\d+_?m", name):
        return None
    return float(match[1]) if 0.1 <= float(match[1]) <= HIGHEST_LEVEL_M else None


def _generic_variable(name: str) -> str | None:
    if name.endswith("_u_wvt"):
        return None
    stem = _STATISTIC.sub("", name)
    if height := _HEIGHT.search(stem):
        after = stem[height.end() :].strip("_")
        stem = f"{stem[: height.start()].strip('_')}_{'' if _BOOM.fullmatch(after) else after}"
    for variable, pattern in _GENERIC_NAMES.items():
        match = re.fullmatch(f"(?:{pattern})(?:_(?P<unit>.*))?", stem)
        if match and (not match["unit"] or OBSERVED[variable].find_unit(match["unit"])):
            return variable
    return None


def _unit_in(name: str, variable: str) -> Unit | None:
    """The unit in a name, where Campbell's standard programs put it, as in WS_ms and AirTC."""
    if len(OBSERVED[variable].units) == 1 and re.search(_STANDARD_NAMES.get(variable, "$^"), name):
        return OBSERVED[variable].unit
    endings = re.split(r"_|(?<=^airt)|(?<=^airtemp)|(?<=^windspeed)", name)[:0:-1]
    return next(filter(None, map(OBSERVED[variable].find_unit, filter(None, endings))), None)


def _has_first_row(word: str, text: str) -> bool:
    start = text[:4096].lower()
    return word in start and bool(re.search(f'^[" ]*{word}\\b', start, re.MULTILINE))


def _is_header(names: list[str]) -> bool:
    return names[0] in _TIME_NAMES


def _read_toa5(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for document in documents:
        [table] = read_tables([document], _is_header, "`TIMESTAMP`", coded=set)
        if len(table.cells) < 2 or table.cells.iloc[:1, 0].item().strip().upper() != "TS":
            raise table.error("the rows of units and processing should follow the names.")
        units, processing = table.cells.iloc[0], table.cells.iloc[1]
        found = [
            identify_sensor(name, units[name].strip(), processing[name].strip().lower())
            for name in table.header
        ]
        table.keep(table.cells.index.to_series() >= 2)
        yield from _read_sensors(table, list(filter(None, found)), options)


def _read_toaci1(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    for table in read_tables(documents, _is_header, "`TMSTAMP`", coded=set):
        found = (identify_sensor(name, "", infer_processing(name)) for name in table.header)
        yield from _read_sensors(table, list(filter(None, found)), options)


def _read_sensors(
    table: Table, sensors: list[Sensor], options: ReadOptions
) -> Iterator[ParsedData]:
    by_level: dict[tuple[str, float | None], list[Sensor]] = {}
    for sensor in _assign_levels(table, sensors):
        by_level.setdefault((sensor.variable, sensor.height_m), []).append(sensor)
    chosen = list(
        filter(None, (_choose_sensor(table, candidates) for candidates in by_level.values()))
    )
    columns = list(filter(None, (_column(table, sensor, chosen, options) for sensor in chosen)))
    if any((s.variable, s.processing) == ("wind_direction", "avg") for s in chosen):
        table.note("The wind direction is an arithmetic mean, which is wrong for northerly winds.")
    if any(sensor.variable == "pressure" for sensor in chosen):
        table.note(
            "The pressure is taken as station pressure. Some loggers reduce it to sea level."
        )
    check_rows_of_units(table, columns)
    table.use("record", "recnbr")
    # The station name in the header is often the program's name, which several masts may share.
    name_after_file(table, options)
    rows = timed_rows(table, table.header[0], options, _CONVENTION)
    yield from parsed_observations(table, rows, columns, options, _CONVENTION)


def _assign_levels(table: Table, sensors: list[Sensor]) -> Iterator[Sensor]:
    """Assigns levels so that directions pair with speeds, and humidities with temperatures."""
    heights = {
        family: {s.height_m for s in sensors if s.variable == family[0]}
        for family in (_WIND, _SCREEN)
    }
    for sensor in sensors:
        family = next((family for family in heights if sensor.variable in family), None)
        if family is None:
            yield sensor._replace(height_m=None)
        elif sensor.variable == family[0]:
            yield sensor
        else:
            level = _matching_level(sensor.height_m, heights[family])
            if level and sensor.height_m not in (None, level) and sensor.variable != "sigma_theta":
                partner = family[0].replace("_", " ")
                table.note(f"'{sensor.name}' is stored at {level:g} m, with the {partner}.")
            yield sensor._replace(height_m=level)


def _matching_level(height_m: float | None, levels: set[float | None]) -> float | None:
    if len(levels) == 1 and (height_m is None or None in levels):
        return next(iter(levels))
    if height_m is None:
        return None
    near = [level for level in levels if level and abs(level - height_m) <= _VANE_TOLERANCE * level]
    return min(near, key=lambda level: abs(level - height_m), default=height_m)


def _choose_sensor(table: Table, candidates: list[Sensor]) -> Sensor | None:
    """Chooses among the columns that hold the same variable at the same level."""
    candidates = [sensor for sensor in candidates if sensor.is_standard] or candidates
    candidates = [sensor for sensor in candidates if sensor.processing in _MEANS] or candidates
    # One sensor is often logged both as a plain mean and by the wind-vector instruction.
    by_vector = {_stem(sensor) for sensor in candidates if sensor.processing == "wvc"}
    first, *others = [s for s in candidates if s.processing == "wvc" or _stem(s) not in by_vector]
    if not others:
        return first
    conflict = f"'{first.name}' and '{others[0].name}' could both be the {first.variable}"
    if first.height_m and first.variable not in _ESSENTIAL:
        return first
    if first.height_m:
        fact = f"{conflict} at {first.height_m:g} m. The first is read."
        table.warn(Message(fact, NextStep("A column mapping can choose the other.")))
        return first
    if first.is_standard:
        raise table.error(Message(f"{conflict}.", _ASK_FOR_MAPPING))
    table.warn(Message(f"{conflict}, so neither is read.", _ASK_FOR_MAPPING))
    return None


def _stem(sensor: Sensor) -> str:
    return re.sub(r"_(avg|[a-z\d]+_wvt)$", "", sensor.name)


def _column(
    table: Table, sensor: Sensor, chosen: list[Sensor], options: ReadOptions
) -> Column | None:
    name, variable, height_m, _, unit, stated, _ = sensor
    symbol = unit.symbol if unit else given_unit(variable, options.unit)
    speeds = [s for s in chosen if (s.variable, s.height_m) == ("wind_speed", height_m)]
    if not symbol and variable == "wind_gust" and speeds:
        symbol = (speeds[0].unit or OBSERVED[variable].unit).symbol
    if not symbol and stated:
        cause = f"the unit '{stated}' of column '{name}' is not a known unit of {variable}."
        if variable in _ESSENTIAL:
            raise table.error(Message(cause, step_to_state_unit(variable)))
        table.warn(f"A column is left out: {cause} A column mapping can give its factor.")
        return None
    found = column(table, name, variable, symbol)._replace(height_m=height_m)
    if symbol or len(found.variable.units) == 1:
        return found
    fact = f"Column '{name}' has no unit. It is taken as {found.unit.symbol}, the logger's default."
    step = NextStep("Confirm the unit, or give another.", options=(f"--unit {variable}=UNIT",))
    table.warn(Message(fact, step))
    return found._replace(unit_text=f"{found.unit.symbol} (assumed)")


READER = table_reader(
    "toa5", _is_header, _read_toa5, recognises=partial(_has_first_row, "toa5"), rows_under_header=2
)
TOACI1_READER = table_reader(
    "toaci1", _is_header, _read_toaci1, recognises=partial(_has_first_row, "toaci1")
)
