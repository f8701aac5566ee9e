"""A model's cell rests on many files, which are read together and kept apart from measurements."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from metdb.common.text import decode
from metdb.errors import FileError
from metdb.ingest.step2_recognise import Arrival
from metdb.readers.read_options import ReadOptions
from metdb.store.database import records
from metdb.store.kept_files import KeptFiles

if TYPE_CHECKING:
    from metdb.readers.reader import Document

_HELD = """
SELECT files.*, kept_sha256, contains(files.options, '"station":') AS is_named
FROM files JOIN loaded_files USING (file_id)
WHERE in_use AND files.format = ? ORDER BY delivery
"""
_MIXED = """
WITH held AS (
    SELECT file_id, station, path, format, model
    FROM loaded_stations JOIN files USING (file_id) WHERE in_use
)
SELECT
    CASE WHEN cell.file_id > other.file_id THEN cell.path ELSE other.path END,
    station, cell.model, other.format
FROM held AS cell JOIN held AS other USING (station)
WHERE cell.model IS NOT NULL AND other.format <> cell.format
    AND greatest(cell.file_id, other.file_id) > ?
ORDER BY ALL LIMIT 1
"""


def with_held(
    connection: DuckDBPyConnection, arrivals: Mapping[int, Arrival], options: ReadOptions
) -> list["Document"]:
    """The arrivals and their station's other files, in the order of delivery.

    A file that is read again keeps its place, and sees no later load, so it reads as it did.
    """
    from metdb.readers.reader import Document

    own = {(arrival.contents.sha256, arrival.sheet): key for key, arrival in arrivals.items()}
    held = records(connection, _HELD, next(iter(arrivals.values())).reader.name)
    again = {
        own[identity]: file
        for file in held
        if (identity := (file["sha256"], file["sheet"])) in own
        and file["options"] == options.as_json
        and not arrivals[own[identity]].restored
    }
    stations = {options.station, *(name for file in again.values() for name in file["stations"])}
    loads = [again[key]["delivered_by"] if key in again else None for key in arrivals]
    kept, documents = KeptFiles(connection), {}
    for file in held:
        is_of_station = stations & set(file["stations"]) or not (
            options.station or file["is_named"]
        )
        is_later = None not in loads and (file["delivered_by"] or 0) > max(filter(None, loads))
        if not is_of_station or is_later or (file["sha256"], file["sheet"]) in own:
            continue
        if file["kept_sha256"] in kept and (text := decode(kept.content(file["kept_sha256"]))):
            documents[file["delivery"]] = Document(
                file["file_id"], file["path"], text, is_held=True
            )
    for key, arrival in arrivals.items():
        place = again[key]["delivery"] if key in again else key
        documents[place] = Document(key, arrival.label, arrival.text)
    return [documents[place] for place in sorted(documents)]


def check_unmixed(connection: DuckDBPyConnection, last_held_file: int) -> None:
    """A station has one kind, so one of the two would be shown as the other."""
    if mixed := connection.execute(_MIXED, [last_held_file]).fetchone():
        path, station, model, other = mixed
        raise FileError(
            path,
            f"station {station} would hold both a cell of the model {model} and files of the "
            f"format {other}. Give each a station of its own. A site's [sources] can list both.",
        )
