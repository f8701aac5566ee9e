"""Campbell Scientific loggers' tables.

TOA5 has rows of logger, names, units and processing. The older TOACI1 has only the first two.
"""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from metdb.readers.mapping.keys import given_unit
from metdb.readers.read_options import HIGHEST_LEVEL_M, ReadOptions
from metdb.readers.reader import Document, Reading
from metdb.readers.text.delimited import read_tables, table_reader
from metdb.readers.text.observations import (
    Column,
    Convention,
    ask_for_unit,
    check_rows_of_units,
    column,
    readings,
    timed_rows,
)
from metdb.readers.text.station_columns import name_after_file
from metdb.readers.text.tables import Table
from metdb.schema.catalogue import OBSERVED
from metdb.schema.units import Unit

# What the columns of a Campbell logger's table hold.
#
# A logger's programmer chooses the names. Only those that leave no doubt are read: `RefTemp` is a
# temperature, but not the air's.


# Campbell's own programs start their names so. A name takes the first pattern that fits it.
_USUAL = {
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
# Other names count only if this is all that they say, and their unit agrees.
_PLAIN = {
    "wind_direction": "dir|direction|vane|wnd_?dir(_compass)?",
    "wind_speed": "spd|speed|wnd_?spd|wind|anem(o|ometer)?",
    "wind_gust": "(wind_?)?gust|wg",
    "temperature": "t|ta|at|temp|temperature|dry_?bulb",
    "dew_point": "td|t_?dew|dew_?p(oin)?t|dew_?point_?temp",
    "relative_humidity": "hum|humidity|relative_?humidity",
    "pressure": "p|pa|press?|pressure|(air|atm|amb)_?press(ure)?",
    "solar_radiation": "ghi|sw_?in|rs_?in",
    "net_radiation": "rn|rnet|nr",
    # In "up" and "down", programs differ on whether the sensor or the radiation is meant.
    "longwave_radiation": "(lw|rl|long_?wave)_?in(coming)?",
    "sensible_heat_flux": "h|hc|sensible_?heat(_?flux)?",  # Hs is that of sonic temperature
    "friction_velocity": "u_?star|friction_?velocity",
    "rain": "prcp|ppt",
}
# 80m in Spd80mS, but nothing in WS_2_ms, 10min or 850mb.
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?)(?:m(?!in|ph|ps|b|m(?!ax|in|ean)|ean|ax)|_m(?![a-z]))")
_BOOM = re.compile(r"[nsew]{0,2}")
_STATISTIC = re.compile(r"_?(avg|mean|tot|max|min|std|sd|[a-z\d]+_wvt)$")
_NO_MEAN = re.compile(r"gust|lull|peak|(_|\dm[nsew]{0,2})(max|min|std|sd)(_|\d|$)")
_GREATEST = re.compile(r"gust|peak|max")
_ANY_READING = ("avg", "wvc", "smp", "")
_PROCESSING = {
    "rain": ("tot",),  # a sample of rain is a running total, and its mean is no amount
    "sigma_theta": (*_ANY_READING, "std"),
    "wind_gust": ("max", "smp", ""),
}


class Sensor(NamedTuple):
    """`unit` is that of the row of units or of the name. `stated` is the row's own spelling."""

    name: str
    variable: str
    height_m: float | None
    processing: str
    unit: Unit | None
    stated: str
    is_usual: bool


def processing_in(name: str) -> str:
    """For a table that does not state it. The logger ends each name with it."""
    match = _STATISTIC.search(name)
    ending = match[1] if match else ""
    return "wvc" if ending.endswith("wvt") else ending if len(ending) == 3 else ""


def sensor_of(name: str, stated: str, processing: str) -> Sensor | None:
    height = _height(name)
    variable = next((key for key, sign in _USUAL.items() if re.search(sign, name)), None)
    is_usual = variable is not None
    if (variable := variable or _plain_variable(name)) is None:
        return None
    if variable == "wind_speed" and (processing == "max" or _GREATEST.search(name)):
        variable, is_usual = "wind_gust", False
    elif variable == "wind_direction" and re.search(r"(std|sd[1u]_wvt)$", name):
        variable = "sigma_theta"
    elif variable not in ("sigma_theta", "wind_gust") and _NO_MEAN.search(name):
        return None
    if processing not in _PROCESSING.get(variable, _ANY_READING):
        return None
    unit = OBSERVED[variable].find_unit(stated) if stated else _unit_in(name, variable)
    is_its_speeds = variable == "wind_gust" and not stated
    if unit is None and not (is_usual or is_its_speeds):
        return None
    return Sensor(name, variable, height, processing, unit, stated, is_usual)


def _height(name: str) -> float | None:
    """In WS_2_10m the 2 may number the sensor, or the height may be 2.10 m."""
    match = _HEIGHT.search(name)
    if match is None or re.search(r"\d[_p]\d+_?m", name):
        return None
    return float(match[1]) if 0.1 <= float(match[1]) <= HIGHEST_LEVEL_M else None


def _plain_variable(name: str) -> str | None:
    if name.endswith("_u_wvt"):
        return None
    stem = _STATISTIC.sub("", name)
    if height := _HEIGHT.search(stem):
        after = stem[height.end() :].strip("_")
        stem = f"{stem[: height.start()].strip('_')}_{'' if _BOOM.fullmatch(after) else after}"
    for variable, words in _PLAIN.items():
        match = re.fullmatch(f"(?:{words})(?:_(?P<unit>.*))?", stem)
        if match and (not match["unit"] or OBSERVED[variable].find_unit(match["unit"])):
            return variable
    return None


def _unit_in(name: str, variable: str) -> Unit | None:
    """Campbell's own programs put it there, as in WS_ms and AirTC."""
    if len(OBSERVED[variable].units) == 1 and re.search(_USUAL.get(variable, "$^"), name):
        return OBSERVED[variable].unit
    endings = re.split(r"_|(?<=^airt)|(?<=^airtemp)|(?<=^windspeed)", name)[:0:-1]
    return next(filter(None, map(OBSERVED[variable].find_unit, filter(None, endings))), None)


_TIME_NAMES = ("timestamp", "tmstamp")
_MEANS = ("avg", "wvc", "tot", "max")
_WIND = ("wind_speed", "wind_direction", "sigma_theta", "wind_gust")
_SCREEN = ("temperature", "relative_humidity", "dew_point")
_VITAL = ("wind_speed", "wind_direction", "temperature")
_VANE_APART = 0.1  # of the anemometer's height: a vane is put a little lower, out of its way
_ASK_FOR_MAPPING = "Give a column mapping with their heights: `metdb inspect --draft` starts one."
_CONVENTION = Convention(stamp="end", missing=("INF", "-INF", "7999", "-7999", "-6999"))


def _has_first_row(word: str, text: str) -> bool:
    start = text[:4096].lower()
    return word in start and bool(re.search(f'^[" ]*{word}\\b', start, re.MULTILINE))


def _is_header(names: list[str]) -> bool:
    return names[0] in _TIME_NAMES


def _read_toa5(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for document in documents:
        [table] = read_tables([document], _is_header, "`TIMESTAMP`", coded=set)
        if len(table.cells) < 2 or table.cells.iloc[:1, 0].item().strip().upper() != "TS":
            raise table.error("the rows of units and processing should follow the names.")
        units, processing = table.cells.iloc[0], table.cells.iloc[1]
        found = [
            sensor_of(name, units[name].strip(), processing[name].strip().lower())
            for name in table.header
        ]
        table.keep(table.cells.index.to_series() >= 2)
        yield from _readings(table, list(filter(None, found)), options)


def _read_toaci1(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    for table in read_tables(documents, _is_header, "`TMSTAMP`", coded=set):
        found = (sensor_of(name, "", processing_in(name)) for name in table.header)
        yield from _readings(table, list(filter(None, found)), options)


def _readings(table: Table, sensors: list[Sensor], options: ReadOptions) -> Iterator[Reading]:
    alike: dict[tuple[str, float | None], list[Sensor]] = {}
    for sensor in _at_levels(table, sensors):
        alike.setdefault((sensor.variable, sensor.height_m), []).append(sensor)
    chosen = list(filter(None, (_best(table, rivals) for rivals in alike.values())))
    columns = list(filter(None, (_column(table, sensor, chosen, options) for sensor in chosen)))
    if any((s.variable, s.processing) == ("wind_direction", "avg") for s in chosen):
        table.note("The direction is a plain mean of degrees, which is wrong in a northerly.")
    if any(sensor.variable == "pressure" for sensor in chosen):
        table.note("The pressure is taken as that at station level. Some loggers reduce it.")
    check_rows_of_units(table, columns)
    table.use("record", "recnbr")
    # The logger's own station name is often that of its program, and shared by several masts.
    name_after_file(table, options)
    rows = timed_rows(table, table.header[0], options, _CONVENTION)
    yield from readings(table, rows, columns, options, _CONVENTION)


def _at_levels(table: Table, sensors: list[Sensor]) -> Iterator[Sensor]:
    """A speed needs its direction at the same level, and a humidity its temperature."""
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
            level = _level(sensor.height_m, heights[family])
            if level and sensor.height_m not in (None, level) and sensor.variable != "sigma_theta":
                partner = family[0].replace("_", " ")
                table.note(f"'{sensor.name}' is stored at {level:g} m, with the {partner}.")
            yield sensor._replace(height_m=level)


def _level(height_m: float | None, levels: set[float | None]) -> float | None:
    if len(levels) == 1 and (height_m is None or None in levels):
        return next(iter(levels))
    if height_m is None:
        return None
    near = [level for level in levels if level and abs(level - height_m) <= _VANE_APART * level]
    return min(near, key=lambda level: abs(level - height_m), default=height_m)


def _best(table: Table, rivals: list[Sensor]) -> Sensor | None:
    """Of the columns for one variable and level, the best that its one sensor offers."""
    rivals = [sensor for sensor in rivals if sensor.is_usual] or rivals
    rivals = [sensor for sensor in rivals if sensor.processing in _MEANS] or rivals
    # One sensor is often logged both as a plain mean and by the wind-vector instruction.
    by_vector = {_stem(sensor) for sensor in rivals if sensor.processing == "wvc"}
    first, *others = [s for s in rivals if s.processing == "wvc" or _stem(s) not in by_vector]
    if not others:
        return first
    doubt = f"'{first.name}' and '{others[0].name}' could both be the {first.variable}"
    if first.height_m and first.variable not in _VITAL:
        return first
    if first.height_m:
        table.warn(f"{doubt} at {first.height_m:g} m. The first is read; a mapping can choose.")
        return first
    if first.is_usual:
        raise table.error(f"{doubt}. {_ASK_FOR_MAPPING}")
    table.warn(f"{doubt}, so neither is read. {_ASK_FOR_MAPPING}")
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
        cause = f"the unit '{stated}' of column '{name}' is not one of {variable}'s."
        if variable in _VITAL:
            raise table.error(f"{cause} {ask_for_unit(variable)}")
        table.warn(f"A column is left out: {cause} A mapping can give a factor.")
        return None
    found = column(table, name, variable, symbol)._replace(height_m=height_m)
    if symbol or len(found.variable.units) == 1:
        return found
    table.warn(
        f"Column '{name}' has no unit. It is taken as {found.unit.symbol}, the logger's default. "
        f"--unit {variable}=UNIT confirms that, or gives another."
    )
    return found._replace(unit_text=f"{found.unit.symbol} (assumed)")


READER = table_reader(
    "toa5", _is_header, _read_toa5, recognises=partial(_has_first_row, "toa5"), rows_under_header=2
)
TOACI1_READER = table_reader(
    "toaci1", _is_header, _read_toaci1, recognises=partial(_has_first_row, "toaci1")
)
