"""The archive: metdb's Python interface."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from metdb import database
from metdb.errors import MetdbError
from metdb.progress import Progress, silent

# Loading and building import pandas and pandera, which a query should not wait for.
if TYPE_CHECKING:
    import pandas as pd

    from metdb.building.result import Build
    from metdb.loading.result import LoadResult
    from metdb.site import Site


class Archive:
    """One DuckDB file. Each call opens and closes it; `load` and `build` make it if need be."""

    def __init__(self, path: str | PathLike[str] = "metdb.duckdb") -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"Archive({str(self.path)!r})"

    def load(
        self,
        *paths: str | PathLike[str],
        station: str | None = None,
        utc_offset: float | None = None,
        format: str | None = None,
        stamp: Literal["start", "end"] = "end",
        time_format: str | None = None,
        missing: Sequence[str] = (),
        progress: Progress = silent,
    ) -> "LoadResult":
        """Loads files, folders, zip and gzip files, in one transaction.

        Bad values and rows are set aside. Files that the archive holds are left alone.
        Raises `MetdbError`, and changes nothing, if a file cannot be understood.
        """
        from pydantic import ValidationError

        from metdb.loading.loader import Request, load
        from metdb.readers.options import ReadOptions
        from metdb.settings import cause_of

        if not paths:
            raise MetdbError("Name at least one file or folder to load.")
        try:
            options = ReadOptions(
                format=format,
                station=station,
                utc_offset=utc_offset,
                stamp=stamp,
                time_format=time_format,
                missing=([missing] if isinstance(missing, str) else list(missing)) or None,
            )
        except ValidationError as errors:
            fault = errors.errors()[0]
            raise MetdbError(f"{fault['loc'][0]}: {cause_of(fault)}") from errors
        with database.transaction(self.path) as connection:
            return load(connection, [Request([Path(path) for path in paths], options)], progress)

    def build(self, site: "Site", *, progress: Progress = silent) -> "Build":
        """Loads the site's new files, derives its hours, judges them and stores the result.

        All of this is one transaction. Data that fail the rules are no error: see
        `Build.compliant`. `Build.write` writes the files.
        """
        from metdb.building.pipeline import build

        with database.transaction(self.path) as connection:
            return build(connection, site, progress)

    def sql(self, query: str, parameters: Sequence[object] = ()) -> "pd.DataFrame":
        """Runs one read-only query, with a `?` for each parameter. It cannot reach other files."""
        with database.user_query(self.path, query, parameters) as result:
            return result.df()

    def sql_rows(
        self, query: str, parameters: Sequence[object] = ()
    ) -> tuple[list[str], list[tuple[object, ...]]]:
        """As `sql`, but gives column names and rows of plain Python values."""
        with database.user_query(self.path, query, parameters) as result:
            return [column[0] for column in result.description], result.fetchall()
