"""Loading rules for a weather model's grid cell, which is stored as a station.

A cell's values can depend on several files, so its files are read together. A station cannot hold
both a model's data and measurements.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from duckdb import DuckDBPyConnection

from metdb.common.text import decode
from metdb.errors import FileError
from metdb.ingest.step2_recognise import RecognisedFile
from metdb.messages import Message, NextStep
from metdb.readers.read_options import ReadOptions
from metdb.store.database import records, scalar
from metdb.store.kept_files import KeptFiles

if TYPE_CHECKING:
    from metdb.readers.reader import Document

_FILES_OF_FORMAT = """
SELECT files.*, kept_sha256, contains(files.options, '"station":') AS is_named
FROM files JOIN loaded_files USING (file_id)
WHERE in_use AND files.format = ? ORDER BY delivery
"""
_MIXED_STATION = """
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


def with_earlier_files(
    connection: DuckDBPyConnection, files: Mapping[int, RecognisedFile], options: ReadOptions
) -> list["Document"]:
    """The new files together with their station's earlier files, in the order of loading.

    A file that is being reread keeps its place in that order, and later loads are left out, so that
    it is read as it was the first time.
    """
    from metdb.readers.reader import Document

    new_ids = {(file.contents.sha256, file.sheet): key for key, file in files.items()}
    earlier = records(connection, _FILES_OF_FORMAT, next(iter(files.values())).reader.name)
    reread = {
        new_ids[identity]: old
        for old in earlier
        if (identity := (old["sha256"], old["sheet"])) in new_ids
        and old["options"] == options.as_json
        and not files[new_ids[identity]].restored
    }
    stations = {options.station, *(name for old in reread.values() for name in old["stations"])}
    loads = [reread[key]["delivered_by"] if key in reread else None for key in files]
    kept, documents = KeptFiles(connection), {}
    for old in earlier:
        is_of_station = stations & set(old["stations"]) or not (options.station or old["is_named"])
        is_later = None not in loads and (old["delivered_by"] or 0) > max(filter(None, loads))
        if not is_of_station or is_later or (old["sha256"], old["sheet"]) in new_ids:
            continue
        if old["kept_sha256"] in kept and (text := decode(kept.content(old["kept_sha256"]))):
            documents[old["delivery"]] = Document(old["file_id"], old["path"], text, is_held=True)
    for key, file in files.items():
        place = reread[key]["delivery"] if key in reread else key
        documents[place] = Document(key, file.label, file.text)
    return [documents[place] for place in sorted(documents)]


def check_models_kept_apart(connection: DuckDBPyConnection, last_old_id: int) -> None:
    """A station has only one kind, so modelled data would be shown as measured, or the reverse."""
    if not scalar(connection, "SELECT count(model) FROM loaded_stations"):
        return
    if mixed := connection.execute(_MIXED_STATION, [last_old_id]).fetchone():
        path, station, model, other = mixed
        cause = (
            f"station {station} would hold both a cell of the model {model} and files of the "
            f"format {other}."
        )
        step = NextStep(
            "Load each as a separate station. A site can use both as sources.",
            options=("--station",),
            site_keys=("load.station",),
        )
        raise FileError(path, Message(cause, step))
