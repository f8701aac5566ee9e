"""A station's tested months: from the archive where they are kept, and else from its samples."""

import hashlib
import json
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.messages import NextStep
from metdb.qc.flags import Flag
from metdb.qc.monthly_checks import MARGIN, Level, Month, tested_month
from metdb.qc.series import DAY, HOUR_ROW, Facts, month_of, month_start
from metdb.schema.catalogue import BY_COLUMN, SOUNDING
from metdb.store.database import append
from metdb.store.scope import narrowed
from metdb.version import VERSION

# For the sun's sake, a station of unknown position is taken to be at a site that uses it.
_FACTS = """
WITH of_sites AS (
    SELECT
        station,
        arg_max(sites.latitude, build_id) AS north, arg_max(sites.longitude, build_id) AS east
    FROM built_stations JOIN sites USING (build_id) GROUP BY station
)
SELECT
    station, kind, coalesce(latitude, north, 'nan'), coalesce(longitude, east, 'nan'),
    epoch_us(least(last_utc, '2200-01-01')), coalesce(elevation_m, 'nan'),
    coalesce(calm_threshold_ms, 0.5), coalesce(wind_height_m, 10), latitude + longitude IS NOT NULL
FROM station_history LEFT JOIN of_sites USING (station)
ORDER BY station, after_utc
"""
_SPANS = """
SELECT
    station, contents, epoch_us(first_utc), epoch_us(last_utc), period_minutes, variables,
    file_id, delivery
FROM loaded_spans JOIN files USING (file_id)
WHERE in_use
ORDER BY file_id
"""
_EDITS = """
SELECT station, variable, epoch_us(first_utc), epoch_us(last_utc), entry, "offset" IS NOT NULL
FROM edits WHERE only_value IS NULL
ORDER BY ALL
"""
_REJECTIONS = """
SELECT
    station, decision_id, test, '', '', '', variable, height_m,
    epoch_us(first_utc), epoch_us(last_utc), value_count, value, impossible, delivered_value
FROM flags WHERE impossible
ORDER BY flag_id
"""
_ACCEPTANCES = """
SELECT station, variable, epoch_us(first_utc), epoch_us(last_utc)
FROM decisions WHERE action = 'accept' AND undone_by IS NULL
"""


class Span(NamedTuple):
    """What a file holds of one station."""

    contents: str
    first: int
    last: int
    period_minutes: float | None
    variables: list[str]
    file_id: int
    delivery: int


class Edit(NamedTuple):
    """A person's decision that changes which values are in use, or what they are."""

    variable: str | None
    first: int
    last: int
    entry: int
    is_correction: bool = False


@dataclass(eq=False)
class Holding:
    station: str
    facts: Facts
    has_position: bool
    spans: list[Span] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    found_impossible: list[Flag] = field(default_factory=list)
    """By earlier checks."""
    rejected: list[Flag] = field(default_factory=list)
    """Those of them that no person has answered."""

    @cached_property
    def observed(self) -> list[Span]:
        return [span for span in self.spans if span.contents == "observations"]

    @cached_property
    def variables(self) -> set[str]:
        return {variable for span in self.observed for variable in span.variables}

    @cached_property
    def extent(self) -> tuple[int, int]:
        return min(span.first for span in self.observed), max(span.last for span in self.observed)

    @cached_property
    def file_edges(self) -> list[int]:
        """The starts and ends of files that span a week or more."""
        long = (span for span in self.observed if span.last - span.first >= 7 * DAY)
        return sorted({edge for span in long for edge in (span.first - 1, span.last)})

    @cached_property
    def month_bases(self) -> dict[int, str]:
        """For each month that may have observations, a hash of all that its tests rest on.

        The checks' own rejections are no part of it: a month is tested without those values anyway.
        """
        facts = self.facts
        stated = facts.period_ends, facts.elevations_m, facts.calm_thresholds_ms
        parts: dict[int, list[object]] = {
            month: [VERSION, 2, stated]
            for span in self.observed
            for month in range(month_of(span.first), month_of(span.last) + 1)
        }
        earliest, latest = min(parts, default=0), max(parts, default=0)
        changes = [(span.first, span.last, span.file_id, span.delivery) for span in self.observed]
        changes += ((e.first, e.last, e.entry, 0) for e in self.edits if e.variable != SOUNDING)
        for change in changes:
            first, last = month_of(change[0] - MARGIN), month_of(change[1] + MARGIN)
            for month in range(max(first, earliest), min(last, latest) + 1):
                parts.get(month, []).append(change)
        return {month: hashed(parts[month]) for month in sorted(parts)}

    @cached_property
    def basis(self) -> str:
        """A hash of all that the tests of this station alone rest on."""
        files = [(span.file_id, span.delivery) for span in self.spans]
        return hashed([VERSION, self.facts, self.has_position, files, self.edits])


def hashed(parts: list[object]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def read_holdings(connection: DuckDBPyConnection) -> dict[str, Holding]:
    histories = defaultdict(list)
    for station, *row in connection.execute(_FACTS).fetchall():
        histories[station].append(row)
    held = {}
    for station, history in histories.items():
        kind, north, east, ends, elevations, calms, heights, placed = zip(*history, strict=True)
        facts = Facts(kind[-1], north[-1], east[-1], ends, elevations, calms, heights[-1])
        held[station] = Holding(station, facts, placed[-1])
    # Rows can outlive their station, whose files were all withdrawn.
    nowhere = Holding("", Facts(latitude=np.nan), has_position=False)
    for station, *row in connection.execute(_SPANS).fetchall():
        held.get(station, nowhere).spans.append(Span(*row))
    # Most archives have neither, and the views take longer to plan than all the rest to run.
    [(has_decisions, has_rejections)] = connection.execute(
        "SELECT EXISTS (FROM made_decisions), EXISTS (FROM checked_flags WHERE impossible)"
    ).fetchall()
    for station, *row in connection.execute(_EDITS).fetchall() if has_decisions else []:
        held.get(station, nowhere).edits.append(Edit(*row))
    for station, answer, *row in (
        connection.execute(_REJECTIONS).fetchall() if has_rejections else []
    ):
        flag, holding = Flag(*row), held.get(station, nowhere)
        holding.found_impossible.append(flag)
        if answer is None:
            holding.rejected.append(flag)
        else:
            holding.edits.append(Edit(flag.variable, flag.first, flag.last, answer))
    return held


def read_acceptances(connection: DuckDBPyConnection) -> dict[tuple[str, str], list[int]]:
    """By station and variable, the times after which an accepted period starts or has ended."""
    edges: dict[tuple[str, str], list[int]] = defaultdict(list)
    for station, variable, first, last in connection.execute(_ACCEPTANCES).fetchall():
        edges[station, variable] += [first - 1, last]
    return edges


# So many rows are read at a time, which keeps decades of one-minute data within memory.
_MOST_ROWS = 600_000
_ROWS_IN_A_MONTH_OF_MINUTES = 44_640

_KEPT = """
SELECT date_diff('month', DATE '1970-01-01', month), basis, findings, hours
FROM checked_months WHERE station = ?
"""
_DROP = """
DELETE FROM checked_months
WHERE station = ? AND NOT list_contains(?::INTEGER[], date_diff('month', DATE '1970-01-01', month))
"""
_SPAN = "SELECT $1 AS station, make_timestamp($2) AS first_utc, make_timestamp($3) AS last_utc"
_SAMPLES = """
SELECT
    epoch_us(time_utc) AS time, coalesce(height_m, '-infinity') AS level, special,
    (6e7 * coalesce({period}, 60))::BIGINT AS period, {columns}
FROM observations WHERE station = ?
"""
_DELIVERED = """
SELECT height_m, epoch_us(time_utc), {variable} FROM delivered_observations
WHERE station = ? AND epoch_us(time_utc) IN (SELECT unnest(?::BIGINT[]))
"""


def tested_months(connection: DuckDBPyConnection, holding: Holding) -> list[Month]:
    """In order. Those that a change has touched are tested again, and kept."""
    bases, kept = holding.month_bases, connection.execute(_KEPT, [holding.station]).fetchall()
    months = {row[0]: _unpacked(*row[2:]) for row in kept if bases.get(row[0]) == row[1]}
    if len(months) < len(kept):
        connection.execute(_DROP, [holding.station, list(months)])
    new: dict[int, Month] = {}
    for batch in _batches(holding, [month for month in bases if month not in months]):
        new |= _tested(connection, holding, batch)
    if new:
        rows = pd.DataFrame(map(_packed, new.values()), columns=["findings", "hours"]).assign(
            station=holding.station,
            month=np.array(list(new), "M8[M]").astype("M8[us]"),
            basis=[bases[month] for month in new],
        )
        append(connection, "checked_months", rows)
    months |= new
    return [months[month] for month in bases]


def _batches(holding: Holding, months: list[int]) -> Iterator[list[int]]:
    period_minutes = min((span.period_minutes or 60 for span in holding.observed), default=60)
    length = max(1, _MOST_ROWS * min(period_minutes, 30) / _ROWS_IN_A_MONTH_OF_MINUTES)
    while months:
        batch = [month for month in months if month < months[0] + length]
        yield batch
        months = months[len(batch) :]


def _tested(
    connection: DuckDBPyConnection, holding: Holding, months: list[int]
) -> dict[int, Month]:
    first, last = month_start(months[0]) - MARGIN, month_start(months[-1] + 1) + MARGIN
    dew_points = [flag for flag in holding.rejected if flag.test == "dew point"]
    with narrowed(connection, _SPAN, holding.station, first, last):
        levels = _levels(connection, holding)
        standing = _still_out(dew_points, levels)
        tested = {month: tested_month(month, levels, holding.facts, standing) for month in months}
        _note_delivered_values(connection, holding, list(tested.values()))
    return tested


def _levels(connection: DuckDBPyConnection, holding: Holding) -> list[Level]:
    variables = [name for name in BY_COLUMN if name in holding.variables]
    if not variables:
        return []
    period = "period_minutes"
    if "rain_mm" in variables:
        period = f"CASE WHEN rain_mm IS NOT NULL THEN rain_period_minutes END, {period}"
    columns = ", ".join(f"coalesce({name}, 'nan') AS {name}" for name in variables)
    query = _SAMPLES.format(period=period, columns=columns)
    rows = {
        name: np.asarray(column)
        for name, column in connection.execute(query, [holding.station]).fetchnumpy().items()
    }
    levels = []
    for height in sorted(pd.unique(rows["level"])):
        own = np.flatnonzero(rows["level"] == height)
        own = own[np.argsort(rows["time"][own], kind="stable")]
        levels.append(
            Level(
                float(height) if np.isfinite(height) else None,
                rows["time"][own],
                rows["period"][own],
                rows["special"][own],
                {name: rows[name][own] for name in variables},
            )
        )
    return levels


def _still_out(rejected: list[Flag], levels: list[Level]) -> list[Flag]:
    """A later delivery may have mended a rejected value."""
    standing = []
    for level in levels if rejected else []:
        values = level.columns.get("dew_point_c", np.zeros(len(level.times)))
        blanks = set(level.times[np.isnan(values)].tolist())
        standing += [f for f in rejected if f.height_m == level.height_m and f.first in blanks]
    return standing


def _note_delivered_values(
    connection: DuckDBPyConnection, holding: Holding, months: list[Month]
) -> None:
    """A rejection is of what was delivered, whatever corrections lie on it now or later."""
    impossible = [flag for month in months for flag in month.flags if flag.impossible]
    delivered = {(flag.variable, flag.height_m, flag.first): flag.value for flag in impossible}
    corrected = {edit.variable for edit in holding.edits if edit.is_correction}
    for variable in corrected.intersection(flag.variable for flag in impossible):
        times = [flag.first for flag in impossible if flag.variable == variable]
        query = _DELIVERED.format(variable=variable)
        for height_m, time, value in connection.execute(query, [holding.station, times]).fetchall():
            delivered[str(variable), height_m, time] = value
    for month in months:
        month.flags = [
            flag._replace(delivered_value=delivered[flag.variable, flag.height_m, flag.first])
            if flag.impossible
            else flag
            for flag in month.flags
        ]


def _packed(month: Month) -> tuple[str, bytes]:
    """A field at a time, since like values pack best together."""
    series = [(*key, len(rows)) for key, rows in month.hours.items()]
    findings = {
        "flags": [f._asdict() | {"next_step": f.next_step.to_json()} for f in month.flags],
        "series": series,
        "value_count": month.value_count,
    }
    rows = np.concatenate([np.empty(0, HOUR_ROW), *month.hours.values()])
    rows["hour"] = np.diff(rows["hour"], prepend=0)
    content = b"".join(rows[name].tobytes() for name in HOUR_ROW.names or ())
    return json.dumps(findings), zlib.compress(content, level=1)


def _unpacked(findings: str, hours: bytes) -> Month:
    found, content = json.loads(findings), zlib.decompress(hours)
    rows, start = np.empty(len(content) // HOUR_ROW.itemsize, HOUR_ROW), 0
    for name in HOUR_ROW.names or ():
        rows[name] = np.frombuffer(content, HOUR_ROW[name], len(rows), start)
        start += len(rows) * HOUR_ROW[name].itemsize
    rows["hour"] = rows["hour"].cumsum()
    month = Month(
        [Flag(**f | {"next_step": NextStep.from_json(f["next_step"])}) for f in found["flags"]],
        value_count=found["value_count"],
    )
    for variable, height_m, count in found["series"]:
        month.hours[variable, height_m], rows = rows[:count], rows[count:]
    return month
