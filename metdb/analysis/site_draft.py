"""Drafts a site file for a position, with comments that explain its choices and mark its gaps."""

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from duckdb import DuckDBPyConnection
from tomlkit.items import Item, Table

from metdb.analysis.station_choice import (
    MANDATORY_SOURCES,
    ON_SITE_KM,
    Candidate,
    SiteChoice,
    choose_for_site,
)
from metdb.common.geography import distance_km
from metdb.store.airports import in_united_states, us_automated
from metdb.store.database import select

Facts = Mapping[Any, Any]
"""A row of `SiteChoice.stations`, with `is_asos` and `declared_by`. Unknown facts are None."""

_NEEDED = "NEEDED: "
"""Starts the comment on each line that a person must fill in."""
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_TABLE_HEADER = re.compile(rf'\[+((?:{_QUOTED}|[^"\]])*)')
_QUESTION = re.compile(
    rf'(?P<unset>#\s*)?(?P<key>\w+)\s*=(?:{_QUOTED}|[^"#])*# {_NEEDED}(?P<question>.*)'
)

_KINDS = (
    '"as2923" if it is run to that standard, "bureau" for a weather service\'s, '
    '"prognostic" for a model'
)
# Each key, its column in the archive, and its unit.
_POSITION_KEYS = [
    ("latitude", "latitude", "degrees north, so negative in Australia"),
    ("longitude", "longitude", "degrees east"),
    ("elevation", "elevation_m", "metres above sea level"),
]
_DEFAULT_HEIGHTS_M = {"wind": 10, "temperature": 2}
_SAME_SITE_KM = 1

# Each loaded land-use table, with the position of the last site that was built with it, if any.
_LAND_USE_TABLES = """
SELECT file_id, path, arg_max(COLUMNS(['latitude', 'longitude']), build_id)
FROM files LEFT JOIN builds ON surface_file_id = file_id
WHERE in_use AND format = 'land-use'
GROUP BY file_id, path ORDER BY file_id
"""
# The last site whose site file described each station.
_DECLARED_BY = """
SELECT station, arg_max(site, build_id) FROM built_stations JOIN sites USING (build_id)
WHERE declared GROUP BY station
"""


def draft_site(
    connection: DuckDBPyConnection,
    name: str,
    position: tuple[float, float],
    utc_offset: float | None,
    wind_station: str | None = None,
    folder: Path | None = None,
) -> str:
    """The text of a site file. Its paths are relative to `folder`, if that is given."""
    choice = choose_for_site(connection, position, utc_offset, wind_station)
    stations = choice.stations.assign(
        is_asos=us_automated(connection, choice.stations, choice.years[-1]),
        declared_by=choice.stations.index.map(dict(connection.execute(_DECLARED_BY).fetchall())),
    )
    facts = stations.astype(object).where(stations.notna(), None).to_dict("index")
    return draft_text(name, position, choice, facts, _land_use_paths(connection, position, folder))


def draft_text(
    name: str,
    position: tuple[float, float],
    choice: SiteChoice,
    station_facts: Mapping[Any, Facts],
    land_use_paths: Mapping[str, int | None],
) -> str:
    """Writes a choice as TOML. It needs no archive."""
    is_us = in_united_states(*position)
    draft = tomlkit.document()
    draft.add(
        _comment(
            "Drafted by `metdb site`. Check each choice and fill in the marked lines, "
            "then run `metdb build`."
        )
    )
    draft.add(tomlkit.nl())
    draft["name"] = name
    for line in _completeness_lines(choice):
        draft.add(_comment(line))
    draft["years"] = choice.years
    if is_us:
        draft["method"] = _commented("aermet", "the site appears to be in the United States")
    else:
        draft["method"] = "epa-victoria"
    draft["rules"] = "us-epa" if is_us else "epa-victoria"
    draft["location"] = _location_table(position, choice.utc_offset)
    stations = tomlkit.table(is_super_table=True)
    for station in dict.fromkeys(c.station for found in choice.sources.values() for c in found):
        stations[station] = _station_table(station, station_facts[station], choice)
    draft["stations"] = stations
    draft["sources"] = _sources_table(choice)
    if processing := _processing_table(choice, is_us):
        draft["processing"] = processing
    draft["surface"] = _surface_table(land_use_paths)
    return "\n".join(map(_escape_unusual, draft.as_string().split("\n")))


def open_questions(draft: str, unset_only: bool = False) -> list[str]:
    """What a person must fill in, each with its line number and the full name of its key.

    `unset_only` leaves out the keys that have a value, and keeps those still commented out.
    """
    found, table = [], ""
    for number, line in enumerate(draft.split("\n"), start=1):
        if header := _TABLE_HEADER.match(line):
            table = header[1].replace('"', "") + "."
        elif (match := _QUESTION.match(line)) and (match["unset"] or not unset_only):
            found.append(f"line {number}, {table}{match['key']}: {match['question'].rstrip()}")
    return found


def _completeness_lines(choice: SiteChoice) -> Iterator[str]:
    ranks = choice.year_ranks.to_dict()
    title = "Complete days at the first station of each source"
    yield title + (", and the year's rank (1 is the most typical):" if ranks else ":")
    headings = "".join(f"{source:>14}" for source in choice.completeness)
    yield f"  year{headings}{'   rank' if ranks else ''}"
    for year, row in choice.completeness.iterrows():
        cells = "".join(f"{fraction:14.0%}" for fraction in row)
        yield f"  {year}{cells}{ranks.get(year, ''):7}".rstrip()


def _location_table(position: tuple[float, float], utc_offset: float) -> Table:
    table = _table("the application site")
    table["latitude"], table["longitude"] = map(float, position)
    table["utc_offset"] = _commented(_number(utc_offset), "standard time, never daylight saving")
    return table


def _station_table(station: str, facts: Facts, choice: SiteChoice) -> Table:
    """What the archive knows of a station, and questions for whatever else its sources need."""
    roles = {
        source: candidate
        for source, candidates in choice.sources.items()
        for candidate in candidates
        if candidate.station == station
    }
    is_mandatory = not roles.keys().isdisjoint(MANDATORY_SOURCES)
    table = _table(_whereabouts(facts))
    if site := facts["declared_by"]:
        table.add(_comment(f"Some of these may come from the site file of {site}, not from data."))
    if facts["name"]:
        table["name"] = facts["name"]
    if facts["kind"]:
        table["kind"] = facts["kind"]
    elif is_mandatory:
        table.add(_question("kind", _KINDS, example='"as2923"'))
    for key, column, unit in _POSITION_KEYS:
        if facts[column] is not None:
            table[key] = facts[column]
        elif is_mandatory or key != "elevation" or "pressure" in roles:
            table.add(_question(key, unit))
    _add_instruments(table, facts, roles)
    return table


def _add_instruments(table: Table, facts: Facts, roles: Mapping[str, Candidate]) -> None:
    for source, default_m in _DEFAULT_HEIGHTS_M.items():
        if source not in roles:
            continue
        if height_m := roles[source].height_m or facts[f"{source}_height_m"]:
            table[f"{source}_height"] = _number(height_m)
        elif not facts["model"]:
            question = f"metres above the ground, or else {default_m} is assumed"
            table.add(_question(f"{source}_height", question))
    if facts["calm_threshold_ms"] is not None:
        table["calm_threshold"] = facts["calm_threshold_ms"]
    if facts["is_asos"] and "wind" in roles:
        reason = "as AERMET does at a US automated airport (ASOS); set to false if this is not one"
        table["add_half_knot"] = _commented(True, reason)


def _whereabouts(facts: Facts) -> str:
    if facts["latitude"] is None or facts["longitude"] is None:
        return "presumed to be on site, although the archive has no position for it"
    cell = f"a cell of the model {facts['model']}, " if facts["model"] else ""
    return f"{cell}{facts['distance_km']:.1f} km from the site"


def _sources_table(choice: SiteChoice) -> Table:
    table = _table("stations in order of preference")
    for source, candidates in choice.sources.items():
        is_too_far = source in MANDATORY_SOURCES and candidates[0].distance_km > ON_SITE_KM
        warning = f"over {ON_SITE_KM} km away, which the guideline does not allow"
        stations = [candidate.station for candidate in candidates]
        table[source] = _commented(stations, warning) if is_too_far else stations
    for reference in choice.reference:
        table["reference"] = _commented(
            [reference.station],
            f"the report scores the model against it; {reference.distance_km:.1f} km from the site",
        )
    if not choice.sources.keys() & {"cloud", "radiation"}:
        warning = "No station has cloud or radiation in these years. The heat flux needs either."
        table.add(_comment(warning))
    for reason, stations in {
        "Nearer, but modelled, of a less preferred kind or less complete": choice.passed_over,
        "Left out, because their positions are not known": choice.without_position,
    }.items():
        if stations:
            table.add(_comment(f"{reason}: {tomlkit.item(stations).as_string()}"))
    return table


def _processing_table(choice: SiteChoice, is_us: bool) -> Table:
    table = tomlkit.table()
    soundings = choice.sources.get("soundings")
    has_mixing_height = "mixing_height" in choice.sources
    lack = (
        f"No station has {'measured ' if soundings else ''}soundings or a mixing height "
        "in these years."
    )
    if is_us:
        # The method aermet has no other scheme for the convective mixing height.
        if not (has_mixing_height or soundings):
            table.add(_comment(f"{lack} Convective hours need one or the other."))
        reason = "as AERMET does; only Victoria's guideline blanks the whole day"
        table["incomplete_days"] = _commented("keep", reason)
    elif not has_mixing_height and (not soundings or soundings[0].is_model):
        table.add(_comment(f"{lack} This setting departs from the guideline."))
        table["convective_height"] = "recommended"
    return table


def _surface_table(land_use_paths: Mapping[str, int | None]) -> Table:
    path = "land-use.csv"
    if not land_use_paths:
        comment = f"{_NEEDED}the site's table, which `metdb land-cover` makes from a map"
    elif len(land_use_paths) > 1:
        loaded = tomlkit.item(list(land_use_paths)).as_string()
        comment = f"{_NEEDED}the site's table. These are loaded: {loaded}"
    else:
        [(path, file_id)] = land_use_paths.items()
        comment = (
            "the table that is loaded: check that it describes this site"
            if file_id is None
            else f"{_NEEDED}this table is no longer on disk; `metdb original {file_id}` restores it"
        )
    table = tomlkit.table()
    table["land_use"] = _commented(path, comment)
    table["moisture"] = _commented("average", "wet, average or dry")
    return table


def _land_use_paths(
    connection: DuckDBPyConnection, position: tuple[float, float], folder: Path | None
) -> dict[str, int | None]:
    """The paths of the loaded land-use tables, except those last used by a site elsewhere.

    Tables that are still on disk map to None. If there are none, the missing tables are listed
    instead, each with the file id by which the archive can restore it.
    """
    tables = select(connection, _LAND_USE_TABLES)
    near = tables[~(distance_km(*position, tables) > _SAME_SITE_KM)]
    ids = {Path(path): int(key) for path, key in zip(near["path"], near["file_id"], strict=True)}
    on_disk: dict[str, int | None] = {_relative(p, folder): None for p in ids if p.is_file()}
    return on_disk or {_relative(path, folder): file_id for path, file_id in ids.items()}


def _relative(path: Path, folder: Path | None) -> str:
    """The path from `folder`, unless that would climb more than two levels."""
    with suppress(ValueError):  # on another drive
        relative = Path(os.path.relpath(path, folder)) if folder else path
        path = relative if relative.parts.count("..") <= 2 else path
    return path.as_posix()


def _number(value: float) -> int | float:
    return int(value) if float(value).is_integer() else float(value)


def _table(comment: str) -> Table:
    table = tomlkit.table()
    _commented(table, comment)
    return table


def _commented(value: Any, comment: str) -> Item:
    item: Item = tomlkit.item(value).comment(_escape_unusual(comment))
    item.trivia.comment_ws = "  "
    return item


def _comment(text: str) -> Any:
    return tomlkit.comment(_escape_unusual(text))


def _question(key: str, question: str, example: str = "") -> Any:
    """A key that is commented out, for a person to complete."""
    return _comment(f"{key} = {example}  # {_NEEDED}{question}")


def _escape_unusual(line: str) -> str:
    """Uses Unicode escapes in a line that could not be read back as it is.

    A control character could end a comment or make it invalid. Reading a site file also replaces
    no-break spaces and composes accents, which would alter an identifier or a path.
    """
    if line.isprintable() and unicodedata.is_normalized("NFC", line):
        return line
    return re.sub("[^ -~]", lambda found: f"\\U{ord(found[0]):08x}", line)
