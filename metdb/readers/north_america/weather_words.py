"""Cloud and the kind of precipitation, from Environment Canada's words in English or French."""

import re
import unicodedata
from typing import NamedTuple

OVERCAST = 10
# The middle of the range of tenths that each word stands for: 0, 1 to 4, 5 to 9, and 10.
_SKY = {
    "clear|degage": 0,
    "mainly clear|generalement degage": 2.5,
    "mostly cloudy|generalement nuageux": 7,
    "cloudy|nuageux": OVERCAST,
}
# The code of the light form. The moderate and heavy ones follow it.
_GRADED = {
    "rain|pluie": 1,
    "rain showers|averses de pluie": 4,
    "freezing rain|pluie verglacante": 7,
    "drizzle|bruine": 13,
    "freezing drizzle|bruine verglacante": 16,
    "snow|neige": 19,
    "snow pellets|neige roulee": 22,
    "snow showers|averses de neige": 28,
    "snow grains|neige en grains": 34,
    "ice pellets|ice pellet showers|(averses de )?granules de glace( ou (de )?gresil)?": 37,
}
_UNGRADED = {"ice crystals|cristaux de glace": 26, "hail|grele": 41}
_FROM_CLEAR_AIR = 26
_STORM = "thunderstorms?|orages?|funnel cloud|tornado|waterspout|tornade|trombe marine"
_FOG = "(freezing |ice )?fog|brouillard( verglacant| glace| givrant)?"
_SILENT_ON_CLOUD = (
    "haze|smoke|dust|virga|blowing (snow|dust|sand)|brume seche|fumee|poussiere|"
    "poudrerie( elevee)?|chasse-(neige|poussiere|sable)( eleve+)?"
)
_GRADE = re.compile(r"\b(?:(moderate|moderee?s?)|heavy|forte?s?)\b")


class Weather(NamedTuple):
    cloud_tenths: float | None = None
    precipitation_code: int | None = None
    is_foggy: bool = False
    is_understood: bool = True


def read_weather(cell: str) -> Weather:
    """A sky word comes first. Without one, precipitation or thunder means an overcast sky."""
    plain = unicodedata.normalize("NFKD", cell.lower()).encode("ascii", "ignore").decode().strip()
    if plain in ("", "na", "nd"):
        return Weather()
    sky, codes, others = [], [], []
    for phrase in plain.split(","):
        grade = _GRADE.search(phrase)
        words = " ".join(_GRADE.sub("", phrase).split())
        step = 0 if grade is None else 1 if grade[1] else 2
        sky += [tenths for sign, tenths in _SKY.items() if re.fullmatch(sign, words)]
        codes += [code + step for sign, code in _GRADED.items() if re.fullmatch(sign, words)]
        codes += [code for sign, code in _UNGRADED.items() if re.fullmatch(sign, words)]
        others += [sign for sign in (_STORM, _FOG, _SILENT_ON_CLOUD) if re.fullmatch(sign, words)]
    is_understood = len(sky + codes + others) == plain.count(",") + 1
    if _STORM in others or set(codes) - {_FROM_CLEAR_AIR}:
        sky.append(OVERCAST)
    code = min(codes, default=0 if is_understood else None)
    return Weather(sky[0] if sky else None, code, _FOG in others, is_understood)
