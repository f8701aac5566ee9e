"""The archive: metdb's Python interface."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

from metdb import database
from metdb.errors import MetdbError
from metdb.progress import Progress, silent

# Loading and building import pandas and pandera, which a query should not wait for.
if TYPE_CHECKING:
    import pandas as pd

    from metdb.building.result import Build
    from metdb.loading.result import LoadResult
    from metdb.site import Site


class LoadOptions(TypedDict, total=False):
    """The options of `metdb load`."""

    station: str | None
    utc_offset: float | None
    time_zone: str | None
    format: str | None
    stamp: Literal["start", "end"] | None
    time_format: str | None
    missing: Sequence[str] | None
    mapping: str | PathLike[str] | None


class Archive:
    """One DuckDB file. Each call opens and closes it; `load` and `build` make it if need be."""

    def __init__(self, path: str | PathLike[str] = "metdb.duckdb") -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"Archive({str(self.path)!r})"

    def load(
        self,
        *paths: str | PathLike[str],
        progress: Progress = silent,
        **options: Unpack[LoadOptions],
    ) -> "LoadResult":
        """Loads files, folders, zip and gzip files, in one transaction.

        Bad values and rows are set aside. Files that the archive holds are left alone.
        Raises `MetdbError`, and changes nothing, if a file cannot be understood.
        """
        from metdb.loading.loader import Request, load
        from metdb.loading.mapping import read_options

        if not paths:
            raise MetdbError("Name at least one file or folder to load.")
        request = Request([Path(path) for path in paths], read_options(**options))
        with database.transaction(self.path) as connection:
            return load(connection, [request], progress)

    def build(self, site: "Site | str | PathLike[str]", *, progress: Progress = silent) -> "Build":
        """Loads the site's new files, derives its hours, judges them and stores the result.

        All of this is one transaction. Data that fail the rules are no error: see
        `Build.compliant`. `Build.write` writes the files.
        """
        from metdb.building.pipeline import build
        from metdb.site import Site

        site = site if isinstance(site, Site) else Site.read(site)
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
