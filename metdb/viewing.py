"""An archive's data in the shapes that charts need. `metdb plot` and the workbench share it.

>>> viewer = Viewer(Archive("metdb.duckdb"))
>>> station = viewer.station("86282")
>>> series = viewer.series(station, station.period("2023-03-01", "2023-03-04"))
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any, TypeVar, cast

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.series import summaries
from metdb.analysis.series.flag_review import Doubt, read_doubt, read_doubts
from metdb.analysis.series.overview import Overview, read_overview
from metdb.analysis.series.sample_source import Point, read_lines, read_point
from metdb.analysis.series.samples import Influences
from metdb.analysis.series.station_channels import Channel, Period, Station, read_station
from metdb.analysis.series.time_series import MOST_POINTS, Series, Tiles, read_series
from metdb.analysis.wind_rose import Rose
from metdb.archive import Archive
from metdb.decisions.decision import Decided, Decision
from metdb.decisions.recording import decide
from metdb.store import access, database
from metdb.store.shared_sql import Answer, Limits, limited_query

T = TypeVar("T")


class Viewer:
    """Changes nothing in its archive. It remembers long series, so keep one for many pictures."""

    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self._tiles = Tiles()
        self._memory: tuple[object, dict[object, Any]] = None, {}

    def _recall(self, connection: DuckDBPyConnection, read: Callable[..., T], *what: object) -> T:
        """Every change adds to the log, so an answer holds for as long as its last entry does."""
        state = connection.execute("FROM log_entries ORDER BY entry DESC LIMIT 1").fetchall()
        known_state, answers = self._memory
        if state != known_state:
            self._memory = state, (answers := {})
        if (read, what) not in answers:
            answers[read, what] = read(connection, *what)
        return cast(T, answers[read, what])

    @contextmanager
    def _reading(self) -> Iterator[DuckDBPyConnection]:
        with access.reading(self.archive.path) as connection:
            yield connection

    @contextmanager
    def keeping_open(self) -> Iterator[None]:
        """Within `Archive.sharing`, several calls then wait only once for the file to open."""
        with database.connect(self.archive.path, read_only=True):
            yield

    def overview(self) -> Overview:
        with self._reading() as connection:
            return self._recall(connection, read_overview)

    def station(self, name: str) -> Station:
        with self._reading() as connection:
            return self._recall(connection, read_station, name)

    def doubts(self, station: str | None = None) -> list[Doubt]:
        """What the checks have flagged and no one has answered, the largest first."""
        with self._reading() as connection:
            return self._recall(connection, read_doubts, station)

    def doubt(self, flag: int) -> Doubt:
        """The event that a flag belongs to, answered or not."""
        with self._reading() as connection:
            return read_doubt(connection, flag)

    def series(
        self,
        station: Station,
        period: Period,
        channels: Sequence[Channel] | None = None,
        most_points: int = MOST_POINTS,
    ) -> Series:
        """Values in use, flagged, rejected and corrected, thinned so that no extreme is lost."""
        chosen = station.choose([]) if channels is None else channels
        with self._reading() as connection:
            influences = self._recall(connection, Influences, station.id)
            return read_series(
                connection, self._tiles, influences, station, period, chosen, most_points
            )

    def series_after(
        self,
        decisions: Sequence[Decision],
        station: Station,
        period: Period,
        channels: Sequence[Channel],
        most_points: int = MOST_POINTS,
    ) -> tuple[Decided, Series]:
        """What decisions would do: they are made, the series is read, and all is rolled back."""
        with access.changing(self.archive.path, dry_run=True) as connection:
            decided = decide(connection, decisions)
            after = read_station(connection, station.id)
            influences, tiles = Influences(connection, station.id), Tiles(lender=self._tiles)
            return decided, read_series(
                connection, tiles, influences, after, period, channels, most_points
            )

    def point(self, station: Station, channel: Channel, time_utc: datetime) -> Point:
        with self._reading() as connection:
            return read_point(connection, station, channel, time_utc)

    def lines(self, file_id: int, around: int) -> dict[int, str]:
        """By number, the first lines of a loaded file and those near one."""
        with self._reading() as connection:
            return read_lines(connection, file_id, around)

    def day_by_hour(self, station: Station, period: Period, channel: Channel) -> pd.DataFrame:
        """Hourly values: a row for each hour from 1 to 24, and a column for each day."""
        with self._reading() as connection:
            return summaries.day_by_hour(connection, station, period, channel)

    def rose(self, station: Station, period: Period, height_m: float | None = None) -> Rose:
        with self._reading() as connection:
            return summaries.wind_rose(connection, station, period, height_m)

    def launches(self, station: Station) -> list[datetime]:
        """The times of its soundings, in UTC."""
        with self._reading() as connection:
            return summaries.launches(connection, station)

    def sounding(self, station: Station, time_utc: datetime) -> pd.DataFrame:
        with self._reading() as connection:
            return summaries.sounding(connection, station, time_utc)

    def query(
        self, query: str, limits: Limits, variables: Mapping[str, object] | None = None
    ) -> Answer:
        """As `Archive.sql_rows`, within limits on its time and on the size of its answer."""
        return limited_query(self.archive.path, query, limits, variables)
