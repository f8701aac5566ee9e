"""Checks the name of each station that a load adds, to catch a duplicate of an existing one."""

import difflib
import re
from pathlib import PurePath

from duckdb import DuckDBPyConnection

from metdb.common.identifiers import station_fault
from metdb.errors import FileError
from metdb.ingest.load_result import LoadResult
from metdb.messages import Message, NextStep

_STATIONS = """
SELECT station, min(file_id) AS first_id, arg_min(path, file_id), arg_min(sha256, file_id)
FROM loaded_stations JOIN files USING (file_id)
WHERE withdrawn_by IS NULL
GROUP BY station ORDER BY first_id, station
"""
_SAME_FILE_LOADED = """
SELECT max(load_id), arg_max(stations[1], load_id), arg_max(file, load_id) FROM files
WHERE in_use AND sha256 = ? AND file_id <= ? AND len(stations) = 1
    AND NOT contains(options, '"at":')
"""
# Words that Windows, browsers and people add to the name of a copy of a file.
_COPY_WORDS = (
    "copy|revised|revision|rev|corrected|fixed|final|new|old|updated|edited|amended|"
    "clean|cleaned|validated|checked|qa|qc|backup|bak|resent|redo"
)
_COPY_MARK = re.compile(
    rf"^(copy of |({_COPY_WORDS})[-_ .]+)"
    rf"|( ?\(\d{{1,2}}\)|[-_ .(]+(({_COPY_WORDS})[-_ ]?\d*|v\d+)\)?)$",
    re.IGNORECASE,
)


def check_new_stations(
    connection: DuckDBPyConnection, last_old_id: int, result: LoadResult
) -> None:
    """Lists new stations in `result`, refuses unusable names and warns of likely duplicates."""
    stations = connection.execute(_STATIONS).fetchall()
    existing = [station for station, file_id, *_ in stations if file_id <= last_old_id]
    spellings = {station.lower(): station for station in existing}
    all_stations = [station for station, *_ in stations]
    for station, _, path, sha256 in stations[len(existing) :]:
        if fault := station_fault(station):
            step = _name_the_station("Give the station another name.")
            raise FileError(path, Message(f"the name of its station {fault}.", step))
        # Such names nearly always mean one station, and would share a folder in a dump on Windows.
        if (old := spellings.setdefault(station.lower(), station)) != station:
            cause = f"its station '{station}' differs only in case from the station '{old}'."
            step = _name_the_station(f"If they are one station, load it as '{old}'.")
            raise FileError(path, Message(cause, step))
        if (original := _station_copied(station, all_stations)) and _is_named_after(
            path, station, result
        ):
            cause = f"its name would make a new station, '{station}', beside '{original}'."
            step = _name_the_station(f"Name the station that it belongs to, such as '{original}'.")
            raise FileError(path, Message(cause, step))
        result.new_stations.append(station)
        if existing and (
            warning := _duplicate_warning(
                connection, station, sha256, existing, last_old_id, result.entry
            )
        ):
            result.warnings.append(warning)


def _name_the_station(action: str) -> NextStep:
    return NextStep(action, options=("--station",), site_keys=("load.station",))


def _without_copy_marks(name: str) -> str:
    while (shorter := _COPY_MARK.sub("", name)) not in (name, ""):
        name = shorter
    return name


def _station_copied(station: str, others: list[str]) -> str | None:
    """The station whose file this name suggests a copy of, such as "mast" for "mast (2)".

    That station's name need only match the start, because a reader may have shortened it.
    """
    plain = _without_copy_marks(station).lower()
    fits = (
        other
        for other in others
        if plain != station.lower() and re.match(rf"{re.escape(other.lower())}($|[-_ .])", plain)
    )
    return max(fits, key=len, default=None)


def _is_named_after(path: str, station: str, result: LoadResult) -> bool:
    """Whether the station got its name from the file's name, and not from an option."""
    is_stem = PurePath(path.removesuffix(".gz")).stem.strip() == station
    return is_stem and station not in result.stations_given


def _duplicate_warning(
    connection: DuckDBPyConnection,
    station: str,
    sha256: str,
    existing: list[str],
    last_old_id: int,
    entry: int | None,
) -> Message | None:
    [(load, other, file)] = connection.execute(_SAME_FILE_LOADED, [sha256, last_old_id]).fetchall()
    if load:
        return Message(
            f"'{station}' is a new station, but load {load} read the same file as '{other}', and "
            "both are now in use.",
            NextStep(
                f"If '{station}' is the wrong station, withdraw load {entry}. If '{other}' is, "
                f"withdraw the file from load {load}.",
                command=f'withdraw {load} --file "{file}"',
            ),
        )
    if similar := _similar_station(station, existing):
        return Message(
            f"'{station}' is a new station, and the archive has one called '{similar}'.",
            NextStep("If they are the same station, merge them.", f'merge "{station}" "{similar}"'),
        )
    return None


def _similar_station(station: str, existing: list[str]) -> str | None:
    """An existing station of which this name may be a misspelling, a copy or a dated version.

    Station codes, and names that differ only in a number, are similar by design and do not count.
    """
    if station.isupper() or not re.search("[a-z]{3}", station, re.IGNORECASE):
        return None
    name = station.lower()
    for other in existing:
        theirs = other.lower()
        is_dated = re.fullmatch(rf"{re.escape(theirs)}([-_ .].*)?\d{{4}}.*", name)
        is_typo = re.sub(r"\d", "", name) != re.sub(r"\d", "", theirs) and (
            sorted(name) == sorted(theirs)
            or difflib.SequenceMatcher(None, name, theirs).ratio() > 0.85
        )
        if is_dated or is_typo or _without_copy_marks(name) == theirs:
            return other
    return None
