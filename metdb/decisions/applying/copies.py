"""Makes copies of imports with timestamps shifted, stations renamed or missing heights supplied.

The views could apply these adjustments on the fly, but then a query of one station or one year
would have to read every row.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import RUNS, FileImport, Span
from metdb.schema.catalogue import BY_COLUMN
from metdb.store.database import scalar
from metdb.store.file_extents import add_spans


class Shift(NamedTuple):
    decision_id: int
    station: str
    first_utc: datetime
    last_utc: datetime
    minutes: float


@dataclass
class Adjustments:
    """How a copy differs from its original, in terms of the original's stations and times."""

    shifts: list[Shift] = field(default_factory=list)
    names: dict[str, str] = field(default_factory=dict)
    merged: list[str] = field(default_factory=list)
    """Stations that take the position and kind of the station that they are merged into."""
    heights_m: dict[str, dict[str, float]] = field(default_factory=dict)
    """By station and variable."""

    def as_json(self) -> str | None:
        done = {name: part for name, part in asdict(self).items() if part}
        return json.dumps(done, default=str, sort_keys=True) if done else None


_PLAN = """
CREATE OR REPLACE TEMP TABLE plan AS
SELECT
    file_id, copy_id, station, coalesce(names[station], station) AS to_station,
    list_contains(merged, station) AS merged, heights_m[station] AS heights_m, shifts, reworking
FROM (
    SELECT *, unnest(json_transform(coalesce(reworking, '{}'), '{
        "shifts": [["VARCHAR"]], "names": "MAP(VARCHAR, VARCHAR)", "merged": ["VARCHAR"],
        "heights_m": "MAP(VARCHAR, MAP(VARCHAR, DOUBLE))"
    }'))
    FROM (SELECT unnest($1) AS file_id, unnest($2) AS copy_id, unnest($3::VARCHAR[]) AS reworking)
)
JOIN loaded_stations USING (file_id)
"""

# If two rows of a file end up at the same time, the one that was shifted last is kept.
_TIMES = """
CREATE OR REPLACE TEMP TABLE times AS
WITH shifts AS (
    SELECT
        file_id, station, shift[1]::INTEGER AS decision_id, shift[3]::TIMESTAMP AS first_utc,
        shift[4]::TIMESTAMP AS last_utc, shift[5]::DOUBLE AS minutes
    FROM (SELECT file_id, station, unnest(shifts) AS shift FROM plan)
    WHERE shift[2] = station
),
held AS (
    SELECT file_id, station, time_utc FROM loaded_observations SEMI JOIN plan USING (file_id)
    UNION
    SELECT file_id, station, time_utc FROM loaded_sounding_levels SEMI JOIN plan USING (file_id)
)
SELECT
    held.*, copy_id, to_station, time_utc + to_seconds(60 * coalesce(sum(minutes), 0)) AS to_utc
FROM held
JOIN plan USING (file_id, station)
LEFT JOIN shifts
    ON shifts.file_id = held.file_id AND shifts.station = held.station
    AND time_utc BETWEEN first_utc AND last_utc
GROUP BY held.file_id, held.station, time_utc, copy_id, to_station
QUALIFY 1 = row_number() OVER (
    PARTITION BY copy_id, to_station, to_utc
    ORDER BY max(decision_id) DESC NULLS LAST, held.station <> to_station, held.station, time_utc
)
"""

_MOVED = "copy_id AS file_id, to_station AS station"
_AT_LEVEL = ", ".join(
    f"max(CASE WHEN coalesce(height_m, heights_m['{column}']) IS NOT DISTINCT FROM level_m "
    f"THEN {column} END) AS {column}"
    for column in BY_COLUMN
)
_COPY_ROWS = f"""
INSERT INTO loaded_observations BY NAME
WITH levels AS (
    SELECT DISTINCT file_id, station, height_m, heights_m,
        coalesce(height_m, heights_m[variable]) AS level_m
    FROM (SELECT *, unnest(if(variables = [], [''], variables)) AS variable FROM loaded_levels)
    JOIN plan USING (file_id, station)
)
SELECT
    {_MOVED}, to_utc AS time_utc, level_m AS height_m,
    min(COLUMNS(['line', 'period_minutes', 'special'])),
    bool_or(cloud_from_cavok) AS cloud_from_cavok,
    {_AT_LEVEL}
FROM loaded_observations AS loaded
JOIN times USING (file_id, station, time_utc)
JOIN (SELECT * RENAME (height_m AS stated_m) FROM levels) AS levels
    ON levels.file_id = loaded.file_id AND levels.station = loaded.station
    AND stated_m IS NOT DISTINCT FROM height_m
GROUP BY copy_id, to_station, to_utc, level_m
ORDER BY copy_id, to_station, to_utc;

INSERT INTO loaded_sounding_levels
SELECT loaded.* REPLACE ({_MOVED}, to_utc AS time_utc)
FROM loaded_sounding_levels AS loaded JOIN times USING (file_id, station, time_utc)
ORDER BY copy_id, line;

INSERT INTO loaded_daily_heights
SELECT loaded.* REPLACE ({_MOVED})
FROM loaded_daily_heights AS loaded JOIN plan USING (file_id, station);

INSERT INTO loaded_set_aside
SELECT loaded.* REPLACE (copy_id AS file_id)
FROM loaded_set_aside AS loaded JOIN (SELECT DISTINCT file_id, copy_id FROM plan) USING (file_id);

INSERT INTO loaded_stations BY NAME
SELECT
    {_MOVED}, max(utc_offset) AS utc_offset,
    any_value(COLUMNS(loaded.* EXCLUDE (file_id, station, utc_offset))) FILTER (merged IS NOT true)
FROM loaded_stations AS loaded JOIN plan USING (file_id, station)
GROUP BY copy_id, to_station;

INSERT INTO copied_runs
{RUNS.format(pairs="SELECT copy_id AS file_id, station, time_utc, to_station, to_utc FROM times")}
"""

_COPY_FILES = """
INSERT INTO loaded_files
SELECT loaded.* REPLACE (
    copy_id AS file_id, loaded.file_id AS copy_of, ? AS made_by, copies.reworking AS reworking,
    false AS restored, coalesce(held_as, stations) AS held_as, to_stations AS stations
)
FROM loaded_files AS loaded
JOIN (
    SELECT file_id, copy_id, reworking, list_sort(list(DISTINCT to_station)) AS to_stations
    FROM plan GROUP BY ALL
) AS copies USING (file_id)
ORDER BY copy_id
"""


def make_copies(
    connection: DuckDBPyConnection, entry: int, wanted: Mapping[int, Adjustments]
) -> None:
    """`wanted` has the adjustments for each original import, by its `file_id`."""
    last_id = scalar(connection, "SELECT max(file_id) FROM loaded_files")
    copy_ids = [last_id + number for number in range(1, len(wanted) + 1)]
    as_json = [adjustments.as_json() for adjustments in wanted.values()]
    connection.execute(_PLAN, [list(wanted), copy_ids, as_json])
    connection.execute(_TIMES)
    connection.execute(_COPY_ROWS)
    connection.execute(_COPY_FILES, [entry])
    connection.execute("DROP TABLE plan; DROP TABLE times")
    add_spans(connection, last_id)


# A build takes each instrument's variables from one level, so they are given the same height.
_INSTRUMENTS = {
    **dict.fromkeys(["wind_speed_ms", "wind_direction_deg", "wind_gust_ms"], "wind"),
    **dict.fromkeys(["sigma_theta_deg", "sigma_w_ms"], "wind"),
    **dict.fromkeys(["temperature_c", "dew_point_c", "relative_humidity_pct"], "temperature"),
}
# Most stations state a height in all their files or in none, and need nothing. Models are left
# out, because their surface values have no height and belong to none of their levels.
_LEVELS_WITH_AND_WITHOUT_HEIGHTS = """
WITH levels AS (
    SELECT file_id, station, coalesce(now_called, station) AS name, height_m, unnest(variables)
    FROM loaded_levels LEFT JOIN station_names USING (station)
    ANTI JOIN (FROM loaded_stations WHERE model IS NOT NULL) USING (file_id, station)
)
FROM levels
QUALIFY count(height_m) OVER (PARTITION BY name) BETWEEN 1 AND count(*) OVER (PARTITION BY name) - 1
"""


class UnstatedHeight(NamedTuple):
    """Values that a file gives with no height, and that instrument's heights in other files."""

    file_id: int
    station: str
    variables: list[str]
    heights_m: list[float]


class _InstrumentInFile(NamedTuple):
    file: FileImport
    station: str
    span: Span
    variables: dict[float | None, list[str]]


def find_unstated_heights(
    connection: DuckDBPyConnection, originals: Sequence[FileImport], names: Mapping[str, str]
) -> Iterator[UnstatedHeight]:
    """`originals` are those of the imports in use, in the order of delivery."""
    levels: dict[int, dict[tuple[str, str], dict[float | None, list[str]]]] = defaultdict(dict)
    for file_id, station, _, height_m, variable in connection.execute(
        _LEVELS_WITH_AND_WITHOUT_HEIGHTS
    ).fetchall():
        instrument = levels[file_id].setdefault((station, _INSTRUMENTS.get(variable, variable)), {})
        instrument.setdefault(height_m, []).append(variable)
    sources: dict[tuple[str, str], list[_InstrumentInFile]] = defaultdict(list)
    for file in originals:
        for (station, instrument_name), variables in levels[file.file_id].items():
            name = names.get(station, station)
            span = next(span for span in file.spans if span.station == station)
            source = _InstrumentInFile(file, station, span._replace(station=name), variables)
            sources[name, instrument_name].append(source)
    for of_instrument in sources.values():
        stating = [source for source in of_instrument if source.variables.keys() - {None}]
        for source in of_instrument:
            if list(source.variables) == [None] and (heights := _heights_for(source, stating)):
                yield UnstatedHeight(
                    source.file.file_id, source.station, sorted(source.variables[None]), heights
                )


def _heights_for(source: _InstrumentInFile, stating: list[_InstrumentInFile]) -> list[float]:
    """Uses the earlier files that it overlaps, else the first later one, else the previous file.

    A later file for a different period is no evidence, because the mast may have been raised.
    """
    earlier = [other for other in stating if other.file.delivery < source.file.delivery]
    under = [other for other in earlier if other.span.overlaps(source.span)]
    over = [other for other in stating[len(earlier) :] if other.span.overlaps(source.span)]
    if not (guides := under or over[:1]) and earlier:
        guides = [other for other in earlier if other.span.overlaps(earlier[-1].span)]
    return sorted({height for other in guides for height in other.variables if height is not None})
