"""Previews how a file would be loaded, and drafts column mappings. No archive is changed."""

from contextlib import ExitStack
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

import pandas as pd

from metdb.archive import Archive, LoadOptions
from metdb.common.text import decode
from metdb.ingest.containers import container_of
from metdb.ingest.load_result import LoadResult
from metdb.ingest.step1_discover import find_sources
from metdb.ingest.step2_recognise import read_contents
from metdb.readers.mapping.drafting.draft import Draft
from metdb.readers.mapping.drafting.drafter import draft_from_text
from metdb.readers.read_options import ReadOptions

_SPANS = """
SELECT
    station, min(time_utc) AS first_utc, max(time_utc) AS last_utc,
    count(DISTINCT time_utc) AS times
FROM (
    SELECT station, time_utc FROM observations
    UNION ALL SELECT station, time_utc FROM sounding_levels
)
GROUP BY station ORDER BY station
"""
_VIEWS = ("observations", "sounding_levels", "daily_heights", "land_use", "surface_characteristics")
_INTERNAL_COLUMNS = [
    "file",
    "file_id",
    "period_minutes",
    "longest_period_minutes",
    "rain_period_minutes",
    "special",
    "cloud_from_cavok",
    "height_derived",
]


@dataclass(frozen=True, eq=False)
class Inspection:
    """The result of a trial load, each station's time span, and the first rows as stored."""

    result: LoadResult
    spans: pd.DataFrame
    sample: pd.DataFrame


def inspect_file(path: str | PathLike[str], **options: Unpack[LoadOptions]) -> Inspection:
    """Loads a file into a temporary archive. The options and errors are those of `Archive.load`."""
    with TemporaryDirectory() as folder:
        archive = Archive(Path(folder, "trial.duckdb"))
        result = archive.load(path, keep_files=False, **options)
        result.new_archive, result.new_stations = None, []
        samples = (archive.sql(f"FROM {view} ORDER BY file_id, line LIMIT 5") for view in _VIEWS)
        sample = next((rows for rows in samples if len(rows)), pd.DataFrame())
        sample = sample.drop(columns=_INTERNAL_COLUMNS, errors="ignore").dropna(
            axis="columns", how="all"
        )
        return Inspection(result, archive.sql(_SPANS), sample)


def draft_mapping(path: str | PathLike[str]) -> str:
    """The text of a draft mapping file for a table, for the user to check and complete."""
    return draft_table(Path(path)).text()


def draft_table(path: Path) -> Draft:
    """Drafts from a file, a workbook's largest sheet, or the first file in a folder or zip."""
    return draft_from_text(str(path), _first_text(path))


def _first_text(path: Path) -> str:
    with ExitStack() as open_files:
        for source in find_sources(path, True, open_files):
            start = read_contents(source).start
            if container := container_of(start):
                return max(container.texts(source, ReadOptions()).values(), key=len, default="")
            return decode(start) or ""
    return ""
