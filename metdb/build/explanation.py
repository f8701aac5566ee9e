"""Explains one hour of a build: its samples, flags, decisions, sounding and derived values."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.build import stored_builds
from metdb.build.inputs.surface import read_surface
from metdb.build.pipeline import read_stations, surface_inputs_of
from metdb.common.text import listed
from metdb.errors import MetdbError
from metdb.methods.registry import METHODS
from metdb.schema.catalogue import PLAIN_INPUTS
from metdb.schema.dictionary import describe_column
from metdb.site import Site
from metdb.site.surface.characteristics import sectors_of
from metdb.store.database import records, scalar, select
from metdb.store.log import travel
from metdb.writers.aermod import surface_file

_WIND = ["wind_speed_ms", "wind_direction_deg", "sigma_theta_deg", "sigma_w_ms"]
_CLOUD = ["cloud_tenths", "opaque_cloud_tenths", "ceiling_m", "precipitation_code"]
_INPUTS = {
    "wind": (_WIND, []),
    "temperature": (["temperature_c"], []),
    "pressure": (["pressure_hpa"], ["qnh_hpa", "sea_level_pressure_hpa"]),
    "humidity": (["relative_humidity_pct"], ["dew_point_c"]),
    "cloud": (_CLOUD, []),
    **{variable.name: ([variable.column], []) for variable in PLAIN_INPUTS},
}
"""Each input's columns, and the other observations from which it can be calculated."""

_ONE_HOUR = timedelta(hours=1)
_ALTERNATIVES_BY_ORIGIN = {
    "from QNH": ["qnh_hpa"],
    "from sea-level pressure": ["sea_level_pressure_hpa"],
    "from dew point": ["dew_point_c"],
}

# Every loaded value of the samples, including those that were superseded, withdrawn or excluded.
_SAMPLES = """
WITH wanted AS (
    SELECT unnest($1) AS station, unnest($2) AS variable, unnest($3) AS after, unnest($4) AS last
),
loaded AS (
    FROM (FROM loaded_observations WHERE {near})
    UNPIVOT INCLUDE NULLS (loaded FOR variable IN ({columns}))
),
delivered AS (
    FROM (SELECT station, time_utc, height_m, {columns} FROM delivered_observations WHERE {near})
    UNPIVOT (delivered FOR variable IN ({columns}))
),
accepted AS (
    FROM (SELECT station, time_utc, height_m, {columns} FROM observations WHERE {near})
    UNPIVOT (used FOR variable IN ({columns}))
),
traced AS (
    SELECT
        loaded.station, loaded.variable, loaded.time_utc, loaded.height_m, loaded, used, file,
        loaded.line, special, sha256, withdrawn_by, aside.value AS as_written, aside.reason,
        in_use AND loaded IS NOT DISTINCT FROM delivered AS agrees,
        agrees AND delivery = max(CASE WHEN agrees THEN delivery END) OVER (
            PARTITION BY loaded.station, loaded.variable, loaded.time_utc, loaded.height_m
        ) AS prevails
    FROM loaded
    SEMI JOIN wanted
        ON wanted.station = loaded.station AND wanted.variable = loaded.variable
        AND time_utc > after AND time_utc <= last
    JOIN files USING (file_id)
    LEFT JOIN loaded_set_aside AS aside
        ON aside.file_id = loaded.file_id AND aside.line = loaded.line
        AND aside.variable = loaded.variable
    LEFT JOIN delivered ON {same_sample_as_delivered}
    LEFT JOIN accepted ON {same_sample_as_accepted}
    WHERE loaded IS NOT NULL OR aside.reason IS NOT NULL
        OR used IS NOT NULL AND delivered IS NULL AND list_contains(variables, loaded.variable)
)
SELECT
    station, variable, time_utc, height_m, loaded, CASE WHEN prevails THEN used END AS used,
    file, line,
    CASE
        WHEN withdrawn_by IS NOT NULL THEN 'withdrawn by ' || withdrawn_by
        WHEN NOT prevails THEN 'superseded'
        WHEN used IS NULL AND reason IS NOT NULL
            THEN as_written || ' excluded at loading: ' || reason
        WHEN used IS NULL THEN 'rejected'
        WHEN used IS DISTINCT FROM loaded THEN 'corrected'
        WHEN special THEN 'special report, used only if there is no routine one'
    END AS note,
    sha256
FROM traced
ORDER BY list_position($2, variable), station, time_utc, height_m, prevails, file
"""


_HOUR_PATTERN = re.compile(r"(\d{4})[-/ ]+(\d\d?)[-/ ]+(\d\d?)[T ]+(\d\d?)(?::00)?")
_SHOWN_ELSEWHERE = re.compile(
    r"build_id|time_utc|year|month|day|hour|status|reason|sounding_(station|utc)"
    rf"|({'|'.join(_INPUTS)})_(station|origin)"
)
_SOUNDING = """
SELECT
    station, time_utc, file, min(line) AS first_line, max(line) AS last_line, count(*) AS levels,
    sha256
FROM sounding_levels JOIN files USING (file_id)
WHERE station = ? AND time_utc = ?
GROUP BY ALL
"""
# Selects the flags or decisions that cover the hour's samples or the day's sounding.
_ON_SAMPLES = """
SEMI JOIN (SELECT unnest($1) AS station, unnest($2) AS variable, unnest($3) AS time_utc) AS sample
    ON sample.station = found.station AND is_about(found.variable, sample.variable)
    AND time_utc BETWEEN first_utc AND last_utc
"""
_FLAGS = f"""
SELECT flag_id, test, station, variable, outcome, evidence FROM flags AS found {_ON_SAMPLES}
ORDER BY 1
"""
_DECISIONS = f"""
SELECT log.entry, log.time_utc, log.author, summary FROM log_entries AS log
WHERE entry IN (SELECT decision_id FROM decisions AS found {_ON_SAMPLES} WHERE undone_by IS NULL)
    OR entry IN (
        SELECT decision_id FROM decisions
        WHERE action = 'amend' AND undone_by IS NULL AND list_contains($1, station)
            AND coalesce(first_utc < list_max($3), true)
    )
ORDER BY entry
"""


@dataclass(frozen=True, eq=False)
class Explanation:
    """One hour of a build, explained from the archive as it was at the time of that build."""

    site: str
    entry: int
    stale_since: int | None
    """The log entry that made the build out of date, if any has."""
    time_utc: datetime
    status: str
    reason: str | None
    surface_file: str
    line: int
    record: str
    """The text of the hour's line in the surface file."""
    inputs: pd.DataFrame
    """Each input's value, station and origin."""
    samples: pd.DataFrame
    """The loaded values behind the inputs, with their files and lines."""
    flags: pd.DataFrame
    decisions: pd.DataFrame
    sounding: pd.DataFrame
    sector: str
    values: pd.DataFrame
    """Every other value of the hour, with its meaning."""

    @property
    def files(self) -> pd.DataFrame:
        """The name and SHA-256 of each file of the samples and the sounding."""
        both = pd.concat([rows[["file", "sha256"]] for rows in (self.samples, self.sounding)])
        return both.drop_duplicates(ignore_index=True)


def explain(connection: DuckDBPyConnection, build: int | str, hour: str) -> Explanation:
    build_id = stored_builds.find_build(connection, build)
    changed_by = scalar(
        connection, "SELECT min(entry) FROM stale_builds WHERE build_id = ?", build_id
    )
    travel(connection, build_id)
    site, _ = stored_builds.recorded_site(connection, build_id)
    day, number = _parse_hour(hour, site)
    query = (
        "FROM built_hours WHERE build_id = ? AND year = ? AND month = ? AND day = ? AND hour = ?"
    )
    rows = select(connection, query, build_id, day.year, day.month, day.day, number)
    row: dict[Any, Any] = rows.astype(object).where(rows.notna(), None).to_dict("records")[0]
    samples = _samples_behind(connection, build_id, row)
    sounding = select(connection, _SOUNDING, row["sounding_station"], row["sounding_utc"])
    keys = ["station", "variable", "time_utc"]
    used = pd.concat([samples[keys], sounding.assign(variable="sounding")[keys]])
    lists = [
        used["station"].to_list() or [""],
        used["variable"].to_list() or [""],
        used["time_utc"].to_list() or [row["time_utc"]],
    ]
    kinds = connection.execute(
        "SELECT station, kind FROM built_stations WHERE build_id = ?", [build_id]
    ).fetchall()
    return Explanation(
        site=site.name,
        entry=build_id,
        stale_since=changed_by,
        time_utc=row["time_utc"],
        status=row["status"],
        reason=row["reason"],
        surface_file=f"{site.name}-{day.year}.sfc",
        line=1 + 24 * (day.timetuple().tm_yday - 1) + number,
        record="".join(surface_file.records(rows, dict(kinds))).rstrip(),
        inputs=_input_table(row),
        samples=samples,
        flags=select(connection, _FLAGS, *lists),
        decisions=select(connection, _DECISIONS, *lists),
        sounding=sounding,
        sector=_sector(connection, site, row),
        values=_value_table(row),
    )


def _parse_hour(text: str, site: Site) -> tuple[date, int]:
    """Returns the date and the hour, 1 to 24. A time of 00:00 is hour 24 of the day before."""
    match = _HOUR_PATTERN.fullmatch(text.strip())
    try:
        if not match or int(match[4]) > 24:
            raise ValueError
        year, month, day, hour = map(int, match.groups())
        start = datetime(year, month, day) + timedelta(hours=hour - 1)
    except (ValueError, OverflowError) as error:
        raise MetdbError(
            f"'{text}' is not an hour. Give the date and the metfile's hour, 1 to 24, in local "
            "standard time: 2016-11-13T17."
        ) from error
    if start.year not in site.years:
        raise MetdbError(f"That hour is in {start.year}, and the build has {listed(site.years)}.")
    return start.date(), start.hour + 1


def _samples_behind(
    connection: DuckDBPyConnection, build_id: int, hour: dict[str, Any]
) -> pd.DataFrame:
    """The samples of the station that gave each input, and of any station preferred to it."""
    sources = records(
        connection, "FROM built_sources WHERE build_id = ? ORDER BY preference", build_id
    )
    wanted = []
    for name, (columns, alternatives) in _INPUTS.items():
        chosen, origin = hour[f"{name}_station"], hour[f"{name}_origin"] or ""
        stations = [source["station"] for source in sources if source["input"] == name]
        span = hour["time_utc"] - _ONE_HOUR, hour["time_utc"]
        if "interpolated" in origin:
            span = _ends_of_gap(connection, build_id, name, hour["time_utc"])
        elif chosen:
            stations = stations[: stations.index(chosen) + 1]
        if chosen and "interpolated" not in origin:
            alternatives = _ALTERNATIVES_BY_ORIGIN.get(origin, [])
        wanted += [
            (station, column, *span) for station in stations for column in columns + alternatives
        ]
    query = _SAMPLES.format(
        columns=", ".join(dict.fromkeys(column for _, column, *_ in wanted)),
        near="list_contains($1, station) AND time_utc > list_min($3) AND time_utc <= list_max($4)",
        same_sample_as_delivered=_same_sample("delivered"),
        same_sample_as_accepted=_same_sample("accepted"),
    )
    return select(connection, query, *map(list, zip(*wanted, strict=True)))


def _same_sample(table: str) -> str:
    keys = ("station", "variable", "time_utc", "height_m")
    return " AND ".join(f"{table}.{key} IS NOT DISTINCT FROM loaded.{key}" for key in keys)


def _ends_of_gap(
    connection: DuckDBPyConnection, build_id: int, name: str, time_utc: datetime
) -> tuple[datetime, datetime]:
    """The period from the start of the last measured hour before a gap to the end of the next."""
    [(before, after)] = connection.execute(
        f"""
        SELECT max(time_utc) FILTER (time_utc < $2), min(time_utc) FILTER (time_utc > $2)
        FROM built_hours
        WHERE build_id = $1 AND {name}_origin NOT LIKE '%interpolated'
            AND abs(date_diff('hour', time_utc, $2)) <= 24
        """,
        [build_id, time_utc],
    ).fetchall()
    # The measured hours may lie outside the build's years.
    reach = _ONE_HOUR * scalar(
        connection, "SELECT max_gap_hours FROM builds WHERE build_id = ?", build_id
    )
    return (before or time_utc - reach) - _ONE_HOUR, after or time_utc + reach


def _input_table(row: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (column, row[column], row[f"{name}_station"], row[f"{name}_origin"])
            for name, (columns, _) in _INPUTS.items()
            for column in columns
            if row[column] is not None
        ],
        columns=["input", "value", "station", "origin"],
    )


def _sector(connection: DuckDBPyConnection, site: Site, row: dict[str, Any]) -> str:
    direction = row["wind_direction_deg"]
    if direction is None:
        return "none, since the hour has no wind direction; the mean of the sectors is used"
    upwind = np.array(METHODS[site.method].north_deg if direction == 360 else direction)
    basis = read_surface(connection, surface_inputs_of(site, read_stations(connection, site)))
    own = basis.of_stations.get(row["wind_station"])
    table, place = (own.table, f" around {row['wind_station']}") if own else (basis.table, "")
    sectors = sectors_of(table[table["month"] == row["month"]])
    return next(f"{sector} degrees{place}" for sector in sectors if sector.holds(upwind))


def _value_table(row: dict[str, Any]) -> pd.DataFrame:
    inputs = {column for columns, _ in _INPUTS.values() for column in columns}
    return pd.DataFrame(
        [
            (name, value, describe_column("site_hours", name))
            for name, value in row.items()
            if value is not None and name not in inputs and not _SHOWN_ELSEWHERE.fullmatch(name)
        ],
        columns=["name", "value", "meaning"],
    )
