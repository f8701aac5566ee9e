"""What the readers of soundings share."""

from datetime import datetime

import pandas as pd

from metdb.errors import FileError
from metdb.readers.base import Document, Note, Reading, SetAside, StationFacts
from metdb.readers.options import ReadOptions

# Not the calendar module's, whose names follow the user's language.
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")

Lines = list[tuple[int, str]]


class Launches:
    """The stations and times of the soundings read so far."""

    def __init__(self, options: ReadOptions) -> None:
        self.set_aside: list[SetAside] = []
        self._new_name = options.station
        self._named: set[str] = set()
        self._seen: set[tuple[int, str, datetime]] = set()
        self._stations: list[StationFacts] = []
        self._notes: list[Note] = []

    def add(self, document: Document, line: int, facts: StationFacts, time: datetime) -> str | None:
        """The station to store a sounding under, or None if its file has had it already."""
        self._named.add(facts.station)
        station = self._new_name or facts.station
        if self._new_name and len(self._named) > 1:
            raise FileError(
                document.label, f"several stations cannot all be stored as '{station}'.", line
            )
        if station != facts.station:
            self._notes.append(
                Note(document.file_id, f"Station {facts.station} is stored as {station}.")
            )
        if (document.file_id, station, time) in self._seen:
            reason = "the whole sounding repeats the time of an earlier one"
            self.set_aside.append(SetAside(document.file_id, line, reason))
            return None
        self._seen.add((document.file_id, station, time))
        self._stations.append(facts._replace(station=station))
        return station

    def reading(self) -> Reading:
        """Everything but the levels."""
        return Reading(
            "sounding_levels",
            pd.DataFrame(),
            stations=self._stations,
            set_aside=self.set_aside,
            notes=self._notes,
        )
