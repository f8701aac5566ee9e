"""What the archive holds for each station, and the hashes that show when a check is out of date."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.qc.flags import ACCEPT, Flag
from metdb.qc.monthly_checks import MARGIN
from metdb.qc.series import DAY, StationMetadata, month_of
from metdb.schema.catalogue import BY_COLUMN, SOUNDING
from metdb.version import VERSION

# To place the sun, a station with no position borrows that of the latest site to use it.
_METADATA = """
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
_IMPOSSIBLE_VALUES = """
SELECT
    station, decision_id, test, variable, height_m,
    epoch_us(first_utc), epoch_us(last_utc), value_count, value, impossible, delivered_value
FROM flags WHERE impossible
ORDER BY flag_id
"""
_ACCEPTANCES = """
SELECT station, variable, epoch_us(first_utc), epoch_us(last_utc)
FROM decisions WHERE action = 'accept' AND undone_by IS NULL
"""


class _Span(NamedTuple):
    """What one file holds for one station."""

    contents: str
    first: int
    last: int
    period_minutes: float | None
    variables: list[str]
    file_id: int
    delivery: int


class _Edit(NamedTuple):
    """A person's decision that changes values, or changes which of them are in use."""

    variable: str | None
    first: int
    last: int
    entry: int
    is_correction: bool = False


@dataclass(eq=False)
class Holding:
    """A station's metadata, files and decisions, without the observations themselves."""

    station: str
    metadata: StationMetadata
    has_position: bool
    spans: list[_Span] = field(default_factory=list)
    edits: list[_Edit] = field(default_factory=list)
    found_impossible: list[Flag] = field(default_factory=list)
    """The values that earlier checks found impossible."""
    invalidated: list[Flag] = field(default_factory=list)
    """Those of them that nobody has since accepted or replaced."""

    @cached_property
    def observation_spans(self) -> list[_Span]:
        return [span for span in self.spans if span.contents == "observations"]

    @cached_property
    def variables(self) -> set[str]:
        return {variable for span in self.observation_spans for variable in span.variables}

    @cached_property
    def extent(self) -> tuple[int, int]:
        spans = self.observation_spans
        return min(span.first for span in spans), max(span.last for span in spans)

    @cached_property
    def file_edges(self) -> list[int]:
        """The starts and ends of the files that span a week or more."""
        long = (span for span in self.observation_spans if span.last - span.first >= 7 * DAY)
        return sorted({edge for span in long for edge in (span.first - 1, span.last)})

    @cached_property
    def month_bases(self) -> dict[int, str]:
        """For each month that may have observations, a hash of the inputs of its checks.

        Values that the checks themselves invalidated do not count, because a month is checked
        without them in any case.
        """
        metadata, spans = self.metadata, self.observation_spans
        history = metadata.period_ends, metadata.elevations_m, metadata.calm_thresholds_ms
        version = _checks_version()
        inputs: dict[int, list[object]] = {
            month: [version, history]
            for span in spans
            for month in range(month_of(span.first), month_of(span.last) + 1)
        }
        earliest, latest = min(inputs, default=0), max(inputs, default=0)
        changes = [(span.first, span.last, span.file_id, span.delivery) for span in spans]
        changes += ((e.first, e.last, e.entry, 0) for e in self.edits if e.variable != SOUNDING)
        for change in changes:
            first, last = month_of(change[0] - MARGIN), month_of(change[1] + MARGIN)
            for month in range(max(first, earliest), min(last, latest) + 1):
                inputs.get(month, []).append(change)
        return {month: digest(inputs[month]) for month in sorted(inputs)}

    @cached_property
    def basis(self) -> str:
        """A hash of the inputs of this station's checks, apart from its neighbours."""
        files = [(span.file_id, span.delivery) for span in self.spans]
        return digest([_checks_version(), self.metadata, self.has_position, files, self.edits])


def digest(parts: list[object]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def _checks_version() -> str:
    """A hash of the checks themselves: the release, the thresholds and this package's source.

    It is part of every basis, so no result outlives a change of threshold, method, wording or
    cache format, even between two commits that share a version number.
    """
    variables = [(name, v.unit.symbol, v.averaging, v.checks) for name, v in BY_COLUMN.items()]
    return digest([VERSION, variables, _source_digest()])


@cache
def _source_digest() -> str:
    paths = sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix)
    return digest([path.read_text(encoding="utf-8") for path in paths])


def read_holdings(connection: DuckDBPyConnection) -> dict[str, Holding]:
    histories = defaultdict(list)
    for station, *row in connection.execute(_METADATA).fetchall():
        histories[station].append(row)
    holdings = {}
    for station, history in histories.items():
        kind, north, east, ends, elevations, calms, heights, placed = zip(*history, strict=True)
        metadata = StationMetadata(
            kind[-1], north[-1], east[-1], ends, elevations, calms, heights[-1]
        )
        holdings[station] = Holding(station, metadata, placed[-1])
    # Decisions and flags can outlive a station whose files were all withdrawn.
    discarded = Holding("", StationMetadata(), has_position=False)
    for station, *row in connection.execute(_SPANS).fetchall():
        holdings.get(station, discarded).spans.append(_Span(*row))
    # Most archives have neither, and planning those two views takes longer than all the rest.
    [(has_decisions, has_impossible)] = connection.execute(
        "SELECT EXISTS (FROM made_decisions), EXISTS (FROM checked_flags WHERE impossible)"
    ).fetchall()
    for station, *row in connection.execute(_EDITS).fetchall() if has_decisions else []:
        holdings.get(station, discarded).edits.append(_Edit(*row))
    impossible = connection.execute(_IMPOSSIBLE_VALUES).fetchall() if has_impossible else []
    for station, decision_id, check, *row in impossible:
        flag, holding = Flag(check, "", "", ACCEPT, *row), holdings.get(station, discarded)
        holding.found_impossible.append(flag)
        if decision_id is None:
            holding.invalidated.append(flag)
        else:
            holding.edits.append(_Edit(flag.variable, flag.first, flag.last, decision_id))
    return holdings


def read_acceptance_edges(connection: DuckDBPyConnection) -> dict[tuple[str, str], list[int]]:
    """By station and variable, the instant before each accepted period and its last instant."""
    edges: dict[tuple[str, str], list[int]] = defaultdict(list)
    for station, variable, first, last in connection.execute(_ACCEPTANCES).fetchall():
        edges[station, variable] += [first - 1, last]
    return edges
