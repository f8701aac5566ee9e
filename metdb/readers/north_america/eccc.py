"""Hourly files from Environment and Climate Change Canada, in English or French.

The files have no cloud amount, so cloud and precipitation type are inferred from the weather
description.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from metdb.readers.mapping.column_names import split_unit
from metdb.readers.north_america import cards
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, ParsedData
from metdb.readers.text.delimited import (
    column_name,
    find_header,
    read_tables,
    split_line,
    table_reader,
)
from metdb.readers.text.observations import (
    Column,
    column,
    parsed_observations,
    stated_column,
)
from metdb.readers.text.tables import Table, per_distinct

_TIME = re.compile(r"date/(time|heure)(_\((lst|hnl|utc)\))?")
_TIME_PARTS = ("year", "month", "day", "time", "année", "mois", "jour", "heure")
_VARIABLES = {
    "temperature": ("temp",),
    "dew_point": ("dew_point_temp", "point_de_rosée"),
    "relative_humidity": ("rel_hum", "hum._rel", "hum._rel."),
    "rain": ("precip._amount", "hauteur_de_précip."),
    "wind_direction": ("wind_dir", "dir._du_vent"),
    "wind_speed": ("wind_spd", "vit._du_vent"),
    "pressure": ("stn_press", "pression_à_la_station"),
}
_FACTS = {
    "station": ("climate_id", "climate_identifier", "id_climatologique"),
    "station_name": ("station_name", "nom_de_la_station"),
    "station_latitude": ("latitude", "latitude_(y)"),
    "station_longitude": ("longitude", "longitude_(x)"),
    "station_elevation": ("elevation", "altitude"),
}
_FACT_NAMES = {spelling: name for name, spellings in _FACTS.items() for spelling in spellings}
CONVENTION = replace(cards.HOURLY_REPORTS, missing=("ND",))
TENS_OF_DEGREES = "10s_deg"
_WEATHER, _VISIBILITY = ("weather", "temps"), ("visibility", "visibilité")
_EMPTY_HOUR = re.compile(r'^([^,;\t\n]*[,;\t]){1,12}"?\d\d?:00"?$', re.MULTILINE)
_SKY_HIDDEN_KM = 1
_CLOUD_NOTE = (
    "Cloud is inferred from the weather description, in tenths: Clear 0, Mainly Clear 2.5, "
    "Mostly Cloudy 7 and Cloudy 10. It is also 10 in precipitation, thunder, or fog with "
    f"visibility under {_SKY_HIDDEN_KM} km."
)

_OVERCAST = 10
# The midpoint of each term's range of tenths: 0, 1 to 4, 5 to 9, and 10.
_SKY = {
    "clear|degage": 0,
    "mainly clear|generalement degage": 2.5,
    "mostly cloudy|generalement nuageux": 7,
    "cloudy|nuageux": _OVERCAST,
}
# Precipitation codes for light intensity. Moderate adds 1, and heavy adds 2.
_WITH_INTENSITY = {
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
_NO_INTENSITY = {"ice crystals|cristaux de glace": 26, "hail|grele": 41}
_ICE_CRYSTALS = 26  # these can fall from a clear sky
_STORM = "thunderstorms?|orages?|funnel cloud|tornado|waterspout|tornade|trombe marine"
_FOG = "(freezing |ice )?fog|brouillard( verglacant| glace| givrant)?"
_OBSCURATION = (
    "haze|smoke|dust|virga|blowing (snow|dust|sand)|brume seche|fumee|poussiere|"
    "poudrerie( elevee)?|chasse-(neige|poussiere|sable)( eleve+)?"
)
_INTENSITY = re.compile(r"\b(?:(moderate|moderee?s?)|heavy|forte?s?)\b")


class Weather(NamedTuple):
    cloud_tenths: float | None = None
    precipitation_code: int | None = None
    is_foggy: bool = False
    is_understood: bool = True


def read_weather(cell: str) -> Weather:
    """Decodes a weather description. With no sky term, precipitation or thunder means overcast."""
    plain = unicodedata.normalize("NFKD", cell.lower()).encode("ascii", "ignore").decode().strip()
    if plain in ("", "na", "nd"):
        return Weather()
    sky, codes, others = [], [], []
    for phrase in plain.split(","):
        intensity = _INTENSITY.search(phrase)
        words = " ".join(_INTENSITY.sub("", phrase).split())
        step = 0 if intensity is None else 1 if intensity[1] else 2
        sky += [tenths for term, tenths in _SKY.items() if re.fullmatch(term, words)]
        codes += [
            code + step for term, code in _WITH_INTENSITY.items() if re.fullmatch(term, words)
        ]
        codes += [code for term, code in _NO_INTENSITY.items() if re.fullmatch(term, words)]
        others += [term for term in (_STORM, _FOG, _OBSCURATION) if re.fullmatch(term, words)]
    is_understood = len(sky + codes + others) == plain.count(",") + 1
    if _STORM in others or set(codes) - {_ICE_CRYSTALS}:
        sky.append(_OVERCAST)
    code = min(codes, default=0 if is_understood else None)
    return Weather(sky[0] if sky else None, code, _FOG in others, is_understood)


def _is_header(names: list[str]) -> bool:
    return any(map(_TIME.fullmatch, names)) and any(TENS_OF_DEGREES in name for name in names)


def _find_column(table: Table, *spellings: str) -> str | None:
    return next((name for name in table.cells.columns if split_unit(name)[0] in spellings), None)


def _station_block(document: Document) -> dict[str, str]:
    """Reads the station details that the older layouts list above the header."""
    facts = {}
    if header := find_header(document.text, _is_header):
        for line in document.text.split("\n", header.line)[: header.line - 1]:
            name, value, *_ = *split_line(line, header.delimiter), "", ""
            if fact := _FACT_NAMES.get(column_name(name)):
                facts[fact] = value if fact == "station_name" else value.replace(",", ".")
    return facts


def _add_station(table: Table) -> None:
    table.rename(_FACT_NAMES)
    blocks = {file_id: _station_block(document) for file_id, document in table.documents.items()}
    for name in {name for block in blocks.values() for name in block} - set(table.cells):
        by_file = {file_id: block.get(name, "") for file_id, block in blocks.items()}
        table.cells[name] = table.places["file_id"].map(by_file).astype(object)


def _value_columns(table: Table, options: ReadOptions) -> Iterator[Column]:
    following = dict(pairwise(table.header))
    for variable, spellings in _VARIABLES.items():
        if name := _find_column(table, *spellings):
            yield value_column(
                table, name, variable, split_unit(name)[1], following.get(name), options
            )


def value_column(
    table: Table,
    name: str,
    variable: str,
    unit: str | None,
    flags: str | None,
    options: ReadOptions,
) -> Column:
    """Prepares a value column, excluding the values that its flag column marks as missing."""
    if unit == TENS_OF_DEGREES:
        # North is 36, and 0 a calm.
        tens = table.cells[name]
        table.cells[name] = per_distinct(tens, lambda cell: str(cards.scaled(cell, 10) or ""))
        found = column(table, name, variable)._replace(unit_text="tens of degrees")
    else:
        found = stated_column(table, name, variable, unit, options)
    if flags and flags in table.cells and flags.endswith(("flag", "indicateur")):
        table.use(flags)
        flagged = table.cells[flags].str.strip() == "M"
        table.reject_values(flagged, name, found.variable.column, "flagged as missing")
    return found


def weather_columns(table: Table, name: str | None, visibility: str | None) -> list[Column]:
    """Derives cloud and precipitation type from the weather description and the visibility."""
    if name is None or table.cells.empty:
        return []
    words = table.cells[name]
    distinct = words.unique()
    weather = pd.DataFrame(map(read_weather, distinct), distinct).loc[words].set_axis(words.index)
    cloud = weather["cloud_tenths"].astype(float)
    if visibility:
        table.use(visibility)
        hidden = weather["is_foggy"] & (table.numbers(visibility) < _SKY_HIDDEN_KM)
        cloud = cloud.mask(hidden & cloud.isna(), _OVERCAST)
    unknown = ~weather["is_understood"] & cloud.isna()
    table.reject_values(unknown, name, "cloud_tenths", "not a weather word that metdb knows")
    table.note(_CLOUD_NOTE, cloud.notna())
    table.cells["cloud"] = cloud
    table.cells["precipitation"] = weather["precipitation_code"].astype(float)
    derived = [column(table, variable, variable) for variable in ("cloud", "precipitation")]
    for found in derived:
        table.made_from(found.name, name)
    return [found._replace(unit_text="words") for found in derived]


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[ParsedData]:
    # A row that ends after its time is an hour without data, and is not an error.
    whole = [replace(each, text=_EMPTY_HOUR.sub("", each.text)) for each in documents]
    for table in read_tables(whole, _is_header, "`Date/Time` and `Wind Dir (10s deg)`"):
        if table.cells.empty:
            table.note("It holds no weather data.")
            yield ParsedData(
                "observations", table.places, excluded=table.excluded, notes=table.notes
            )
            continue
        time = next(filter(_TIME.fullmatch, table.cells.columns))
        columns = list(_value_columns(table, options))
        columns += weather_columns(
            table, *(_find_column(table, *names) for names in (_WEATHER, _VISIBILITY))
        )
        _add_station(table)
        table.use(*(name for name in table.header if split_unit(name)[0] in _TIME_PARTS))
        table.rename({time: "row time"})
        rows = cards.standard_time_rows(table, options, 0 if "utc" in time else None)
        yield from parsed_observations(table, rows, columns, options, CONVENTION)


READER = table_reader("eccc", _is_header, _read, splits=False)
