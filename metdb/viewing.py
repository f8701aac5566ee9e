"""An archive's data prepared for charts, as used by `metdb plot` and the workbench.

>>> viewer = Viewer(Archive("metdb.duckdb"))
>>> station = viewer.station("86282")
>>> series = viewer.series(station, station.period("2023-03-01", "2023-03-04"))
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime
from typing import Any, TypeVar, cast

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.series import summaries
from metdb.analysis.series.flag_review import FlagEvent, read_event, read_open_events
from metdb.analysis.series.overview import Overview, read_overview
from metdb.analysis.series.sample_source import Point, read_lines, read_point
from metdb.analysis.series.samples import Influences
from metdb.analysis.series.station_channels import Channel, Period, Station, read_station
from metdb.analysis.series.time_series import MAX_POINTS, Series, Tiles, read_series
from metdb.analysis.wind_rose import Rose
from metdb.archive import Archive
from metdb.decisions.decision import Decided, Decision
from metdb.decisions.recording import decide
from metdb.store import access, database
from metdb.store.shared_sql import Answer, Limits, limited_query

T = TypeVar("T")


class Viewer:
    """Read-only access for charts. It caches long series, so reuse one viewer for many charts."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._tiles = Tiles()
        self._cache: tuple[object, dict[object, Any]] = None, {}

    def _cached(self, connection: DuckDBPyConnection, read: Callable[..., T], *args: object) -> T:
        """Calls `read`, reusing its result until the archive changes, which adds a log entry."""
        state = connection.execute("FROM log_entries ORDER BY entry DESC LIMIT 1").fetchall()
        cached_state, results = self._cache
        if state != cached_state:
            self._cache = state, (results := {})
        if (read, args) not in results:
            results[read, args] = read(connection, *args)
        return cast(T, results[read, args])

    def _connect(self) -> AbstractContextManager[DuckDBPyConnection]:
        return access.reading(self.archive.path)

    @contextmanager
    def keeping_open(self) -> Iterator[None]:
        """Within `Archive.sharing`, keeps the file open so that several calls open it only once."""
        with database.connect(self.archive.path, read_only=True):
            yield

    def overview(self) -> Overview:
        with self._connect() as connection:
            return self._cached(connection, read_overview)

    def station(self, name: str) -> Station:
        with self._connect() as connection:
            return self._cached(connection, read_station, name)

    def doubts(self, station: str | None = None) -> list[FlagEvent]:
        """The events whose QC flags have not been reviewed, the largest first."""
        with self._connect() as connection:
            return self._cached(connection, read_open_events, station)

    def doubt(self, flag: int) -> FlagEvent:
        """The event that a flag belongs to, whether or not it has been reviewed."""
        with self._connect() as connection:
            return read_event(connection, flag)

    def series(
        self,
        station: Station,
        period: Period,
        channels: Sequence[Channel] | None = None,
        most_points: int = MAX_POINTS,
    ) -> Series:
        """Values in use, flagged, invalidated and corrected, thinned without losing extremes."""
        chosen = station.choose([]) if channels is None else channels
        with self._connect() as connection:
            influences = self._cached(connection, Influences, station.id)
            return read_series(
                connection, self._tiles, influences, station, period, chosen, most_points
            )

    def series_after(
        self,
        decisions: Sequence[Decision],
        station: Station,
        period: Period,
        channels: Sequence[Channel],
        most_points: int = MAX_POINTS,
    ) -> tuple[Decided, Series]:
        """Previews decisions: applies them, reads the series, and rolls everything back."""
        with access.changing(self.archive.path, dry_run=True) as connection:
            decided = decide(connection, decisions)
            after = read_station(connection, station.id)
            influences, tiles = Influences(connection, station.id), Tiles(parent=self._tiles)
            return decided, read_series(
                connection, tiles, influences, after, period, channels, most_points
            )

    def point(self, station: Station, channel: Channel, time_utc: datetime) -> Point:
        """One sample, with its flags, its decisions and the file and line that it came from."""
        with self._connect() as connection:
            return read_point(connection, station, channel, time_utc)

    def lines(self, file_id: int, around: int) -> dict[int, str]:
        """The first lines of a loaded file and those near line `around`, by line number."""
        with self._connect() as connection:
            return read_lines(connection, file_id, around)

    def day_by_hour(self, station: Station, period: Period, channel: Channel) -> pd.DataFrame:
        """Hourly values: a row for each hour from 1 to 24, and a column for each day."""
        with self._connect() as connection:
            return summaries.day_by_hour(connection, station, period, channel)

    def rose(self, station: Station, period: Period, height_m: float | None = None) -> Rose:
        with self._connect() as connection:
            return summaries.wind_rose(connection, station, period, height_m)

    def launches(self, station: Station) -> list[datetime]:
        """The times of the station's soundings, in UTC."""
        with self._connect() as connection:
            return summaries.launches(connection, station)

    def sounding(self, station: Station, time_utc: datetime) -> pd.DataFrame:
        with self._connect() as connection:
            return summaries.sounding(connection, station, time_utc)

    def query(
        self, query: str, limits: Limits, variables: Mapping[str, object] | None = None
    ) -> Answer:
        """Like `Archive.sql_rows`, with limits on running time and on the size of the result."""
        return limited_query(self.archive.path, query, limits, variables)
