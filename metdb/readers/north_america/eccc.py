"""Hourly files from Environment and Climate Change Canada, in English or French."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from metdb.readers.north_america import cards
from metdb.readers.north_america.weather_words import OVERCAST, read_weather
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document, Reading
from metdb.readers.text.delimited import (
    column_name,
    find_header,
    read_tables,
    split_line,
    table_reader,
)
from metdb.readers.text.observations import Column, column, readings, split_unit, stated_column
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
_WEATHER, _SIGHT = ("weather", "temps"), ("visibility", "visibilité")
_EMPTY_HOUR = re.compile(r'^([^,;\t\n]*[,;\t]){1,12}"?\d\d?:00"?$', re.MULTILINE)
_SKY_HIDDEN_KM = 1
_CLOUD_NOTE = (
    "Cloud is read from the weather words, in tenths: Clear 0, Mainly Clear 2.5, Mostly Cloudy 7, "
    f"Cloudy 10; and 10 in precipitation, thunder, or fog with under {_SKY_HIDDEN_KM} km of sight."
)


def _is_header(names: list[str]) -> bool:
    return any(map(_TIME.fullmatch, names)) and any(TENS_OF_DEGREES in name for name in names)


def _named(table: Table, *spellings: str) -> str | None:
    return next((name for name in table.cells.columns if split_unit(name)[0] in spellings), None)


def _station_block(document: Document) -> dict[str, str]:
    """The older layouts have a name and a value on each line above the header."""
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


def _all_measured(table: Table, options: ReadOptions) -> Iterator[Column]:
    following = dict(pairwise(table.header))
    for variable, spellings in _VARIABLES.items():
        if name := _named(table, *spellings):
            yield measured(table, name, variable, split_unit(name)[1], following.get(name), options)


def measured(
    table: Table,
    name: str,
    variable: str,
    unit: str | None,
    flags: str | None,
    options: ReadOptions,
) -> Column:
    """Less the values that the column `flags` marks as missing, if it is one of flags."""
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


def from_words(table: Table, name: str | None, sight: str | None) -> list[Column]:
    """Cloud and the kind of precipitation, from the columns of weather and visibility."""
    if name is None or table.cells.empty:
        return []
    words = table.cells[name]
    distinct = words.unique()
    weather = pd.DataFrame(map(read_weather, distinct), distinct).loc[words].set_axis(words.index)
    cloud = weather["cloud_tenths"].astype(float)
    if sight:
        table.use(sight)
        hidden = weather["is_foggy"] & (table.numbers(sight) < _SKY_HIDDEN_KM)
        cloud = cloud.mask(hidden & cloud.isna(), OVERCAST)
    unknown = ~weather["is_understood"] & cloud.isna()
    table.reject_values(unknown, name, "cloud_tenths", "not a weather word that metdb knows")
    table.note(_CLOUD_NOTE, cloud.notna())
    table.cells["cloud"] = cloud
    table.cells["precipitation"] = weather["precipitation_code"].astype(float)
    made = [column(table, variable, variable) for variable in ("cloud", "precipitation")]
    for found in made:
        table.made_from(found.name, name)
    return [found._replace(unit_text="words") for found in made]


def _read(documents: Sequence[Document], options: ReadOptions) -> Iterator[Reading]:
    # An hour with no data is a row that stops after its time, which is no fault.
    whole = [replace(each, text=_EMPTY_HOUR.sub("", each.text)) for each in documents]
    for table in read_tables(whole, _is_header, "`Date/Time` and `Wind Dir (10s deg)`"):
        if table.cells.empty:
            table.note("It holds no weather data.")
            yield Reading(
                "observations", table.places, set_aside=table.set_aside, notes=table.notes
            )
            continue
        time = next(filter(_TIME.fullmatch, table.cells.columns))
        columns = list(_all_measured(table, options))
        columns += from_words(table, *(_named(table, *names) for names in (_WEATHER, _SIGHT)))
        _add_station(table)
        table.use(*(name for name in table.header if split_unit(name)[0] in _TIME_PARTS))
        table.rename({time: "stamp"})
        rows = cards.standard_time_rows(table, options, 0 if "utc" in time else None)
        yield from readings(table, rows, columns, options, CONVENTION)


READER = table_reader("eccc", _is_header, _read, splits=False)
