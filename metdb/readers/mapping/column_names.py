"""Guesses a column's variable, unit and height from its name, for the user to check."""

import re
from functools import lru_cache
from typing import NamedTuple

from metdb.readers.mapping.keys import HIGHEST_LEVEL_M, MAPPABLE
from metdb.schema.units import Unit

_NAME_AND_UNIT = re.compile(r"(.*?)_*[(\[]([^()\[\]]*)[)\]]")
# Matches 80m in Spd80mN, but nothing in 10min, 850mb or WS_2_ms. Models write U10 and T2.
_HEIGHT = re.compile(
    r"(\d+(?:\.\d+)?)(?:m(?!in|m(?!ax|in|ean)|ph|ps|b|ean|ax|/)|_m(?:$|_(?!s(?![a-z])|per)))"
    r"|(?<=^[uv])(10+)$|(?<=^t)(2)$"
)


def _word(pattern: str) -> str:
    return f"(?<![a-z])(?:{pattern})(?![a-z])"


def _downward(length: str) -> str:
    return f"{length}_?wave_(in|down)|(incoming|down[a-z]*)_{length}_?wave"


_SPREAD = f"std(?!ir)|sigma|st_?dev|deviation|{_word(r'sdu?|sig')}"
_MEAN = "(?:avg|ave|mean)?"
_DIRECTION = f"wi?nd.*dir|direction|bearing|drct|{_word(f'(?:[sv]?wd|w?dir|dd|vane){_MEAN}')}"
_SPEED = f"wi?nd.*sp|wi?nd_?vel|speed|sknt|{_word(f'(?:s?ws|wsp|w?spd|anem|ff|wind|wvel){_MEAN}')}"
_GREATEST = f"max|peak|{_word('hi|high|highest')}"
_NOT_A_MEASUREMENT = re.compile(
    "flag|quality|status|source|attribute|count(?!er)|samp|date|(?<!al)time|type|batt|volt|"
    + _word("q|qc|qa|src|code|id|tx")
)
_OTHER_QUANTITY = re.compile(
    "panel|soil|wet|chill|index|apparent|feels|indoor|inside|internal|water|dewar|grass|virtual|"
    "potential|delta|diff|tend|vapou?r|swell|wave|rate|intensity|duration|energy|probab|snow|"
    "logger|cabinet|^in(_|temp|hum|dew)|^p_?temp|spec.*hum|abs.*hum|cloud_?(base|height)|"
    + _word("run|wx|sst|sea_temp|road|uv|dir_?norm|direct")
)
_OTHER_STATISTIC = re.compile(
    f"{_GREATEST}|{_SPREAD}|lull|gust|(?<![0-9a-z])min(?!ute)|(?<=[a-z])min$|{_word('lo|low')}"
)
# The first pattern that matches wins. These three variables are themselves statistics.
_STATISTICS = {
    "sigma_w": f"{_word('sig(ma)?_?w|w_(sd|std)')}",
    "sigma_theta": f"sigma_?theta|^sigma$|^(?=.*(?:{_DIRECTION}|wdsd))(?=.*(?:{_SPREAD}|wdsd))",
    "wind_gust": f"^(?!.*(?:{_DIRECTION}))(?:.*gust|gst$|(?=.*(?:{_SPEED}))(?=.*(?:{_GREATEST})))",
}
_MEANS = {
    "wind_east": f"^(u|uas|u_?wi?nd|ugrd|u_comp[a-z]*)(_|$)|eastward|{_word('wind_u|wind_east')}",
    "wind_north": f"^(v|vas|v_?wi?nd|vgrd|v_comp[a-z]*)(_|$)|northward|{_word('wind_(v|north)')}",
    "wind_direction": _DIRECTION,
    "wind_speed": _SPEED,
    "dew_point": f"dew|{_word('td|dwp[cft]|dpt?')}",
    "temperature": "temp|dry_?bulb|^air_?t|^a?t(_|$)|"
    + _word(f"(?:t_?air|atmp|dbt|tas?|tmp[cf]?){_MEAN}"),
    "relative_humidity": f"humid|rel_?h|{_word(f'(?:rh|rhum|hum|hurs){_MEAN}')}",
    "sea_level_pressure": f"sea_?level|{_word('m?slp|p?msl|psl')}",
    "qnh": f"qnh|altimeter|{_word('alti')}",
    "pressure": f"press|baro|{_word('bp|bar|pres|psfc|ps|sp|patm|stn_?p')}|^pa?(_|$)",
    "opaque_cloud": "opaque|opq_?cld",
    "cloud": f"cloud|sky_?(cover|cond)|{_word('tcc|(tot)?cld')}",
    "ceiling": "ceiling|^ceil",
    "net_radiation": f"net_?r|{_word('nr|rn|rnet')}",
    "longwave_radiation": f"{_downward('long')}|{_word('lw_?(in|down)|rlds')}",
    "solar_radiation": f"solar|global|{_downward('short')}|"
    + _word("ghi|slrw?|sw_?(in|down)|rsds|sr"),
    "rain": "rain|prec|prcp",
    "mixing_height": f"mixing|pblh|{_word('blh|zmix')}",
    "friction_velocity": f"friction|{_word('u_?star')}",
}
_PERIODS = {"ten": 10, "hour": 60, "hourly": 60}


class Meaning(NamedTuple):
    """What a column's name suggests. `unit` and `height_m` are None unless it states them."""

    variable: str
    unit: Unit | None
    height_m: float | None


def split_unit(name: str) -> tuple[str, str | None]:
    """Splits `wind_speed_(m/s)` into `wind_speed` and `m/s`."""
    match = _NAME_AND_UNIT.fullmatch(name)
    return (match[1], match[2]) if match else (name, None)


@lru_cache(maxsize=4096)
def meaning_of(name: str) -> Meaning | None:
    """Interprets a name that `column_name` has normalised.

    Returns None for anything that metdb does not store, such as a minimum or a soil temperature.
    """
    stem, bracketed = split_unit(re.sub(r"#\d+$", "", name))
    height = _HEIGHT.search(stem) or _HEIGHT.search(bracketed or "")
    words = re.sub(r"[^a-z%/°\d]+", "_", _HEIGHT.sub("_", stem)).strip("_")
    if _NOT_A_MEASUREMENT.search(words) or _OTHER_QUANTITY.search(
        re.sub("(long|short)_?wave", "", words)
    ):
        return None
    patterns = _STATISTICS | ({} if _OTHER_STATISTIC.search(words) else _MEANS)
    variable = next((key for key, pattern in patterns.items() if re.search(pattern, words)), None)
    if variable is None:
        return None
    height_m = float(next(filter(None, height.groups()))) if height else None
    if height_m is not None and not 0.1 <= height_m <= HIGHEST_LEVEL_M:
        height_m = None
    spellings = [bracketed or "", *_possible_units(words)]
    unit = next(filter(None, map(MAPPABLE[variable].find_unit, filter(None, spellings))), None)
    return Meaning(variable, unit, height_m)


def minutes_named(name: str) -> float | None:
    """The period that a name states, as in `rain_10min`, `rain_ten` or `precip_24h`."""
    if found := re.search(r"(\d+)[_-]?(min|h(?:rs?|ours?)?(?![a-z]))", name):
        return int(found[1]) * (1 if found[2] == "min" else 60)
    words = re.findall("[a-z]+", name)
    return next((_PERIODS[word] for word in words if word in _PERIODS), None)


def _possible_units(words: str) -> list[str]:
    """Endings that may be a unit, such as km_h in `wind_km_h_avg` and c in `airtc`."""
    parts = re.sub(r"_(avg|mean|tot|total|smp)$", "", words).split("_")
    joined = re.search(r"(?:temperature|temp|^airt|^tmp|^dwp)([cf])$", parts[-1])
    return ["_".join(parts[n:]) for n in range(1, len(parts))] + ([joined[1]] if joined else [])
