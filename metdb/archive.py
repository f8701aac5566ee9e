"""`Archive`, the Python interface that the commands and the workbench also use."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self, TypedDict, Unpack

from metdb.common.progress import Progress, silent
from metdb.errors import MetdbError
from metdb.listings import Listings
from metdb.store import access, database, user_sql

# Most work imports pandas and pandera, which a query should not wait for.
if TYPE_CHECKING:
    import pandas as pd

    from metdb.analysis.station_comparison import Comparison
    from metdb.build.build_result import Build, Deliver
    from metdb.build.explanation import Explanation
    from metdb.decisions.decision import Decided, Decision
    from metdb.ingest.load_result import LoadResult
    from metdb.packages import Destination, Package, Recovery
    from metdb.qc.check_result import CheckResult
    from metdb.site import Site

PathName = str | PathLike[str]

# These modules are imported in the background while a new archive's views are being made.
_FOR_LOADING = ("metdb.ingest.step6_write", "metdb.readers.registry")
_FOR_BUILDING = ("metdb.packages", *_FOR_LOADING)


class LoadOptions(TypedDict, total=False):
    """The options of `metdb load`."""

    station: str | None
    utc_offset: float | None
    time_zone: str | None
    format: str | None
    stamp: Literal["start", "end"] | None
    time_format: str | None
    missing: Sequence[str] | None
    unit: Mapping[str, str] | None
    at: tuple[float, float] | None
    mapping: PathName | None


class Archive:
    """One DuckDB file. Each call opens and closes it; `load` and `build` make it if need be."""

    def __init__(self, path: PathName = "metdb.duckdb") -> None:
        self.path = Path(path)

    def __repr__(self) -> str:
        return f"Archive({str(self.path)!r})"

    @property
    def listings(self) -> Listings:
        """The rows that the commands and the workbench list. Their shape may change."""
        return Listings(self.path)

    def sharing(self) -> AbstractContextManager[None]:
        """A context in which threads may share the archive. Writers queue, and readers do not."""
        return database.sharing(self.path)

    def load(
        self,
        *paths: PathName,
        progress: Progress = silent,
        author: str | None = None,
        dry_run: bool = False,
        keep_files: bool = True,
        **options: Unpack[LoadOptions],
    ) -> "LoadResult":
        """Loads files, folders, zip and gzip files, in one transaction, and keeps their bytes.

        Invalid values and rows are excluded. Files that the archive already holds are skipped.
        Raises `MetdbError`, and changes nothing, if a file cannot be understood.
        A `dry_run` returns the result that the load would have, and changes nothing.
        """
        from metdb.ingest.load import Request, load
        from metdb.readers.mapping.mapping_file import read_options

        if not paths:
            raise MetdbError("Name at least one file or folder to load.")
        request = Request([Path(path) for path in paths], read_options(**options))
        new_archive = None if self.path.exists() else self.path.absolute()
        with (
            access.writing(self.path, True, author, _FOR_LOADING) as connection,
            access.transaction(connection, dry_run),
        ):
            result = load(connection, [request], progress, keep_files and not dry_run, by_hand=True)
        result.new_archive = new_archive if result.entry else None
        return result

    def reread(
        self,
        *loads: int,
        progress: Progress = silent,
        author: str | None = None,
        dry_run: bool = False,
    ) -> "LoadResult":
        """Imports the files of these loads, or of all loads, again, and stores what differs."""
        from metdb.ingest.reread import reread

        with access.writing(self.path, author=author) as connection:
            return reread(connection, loads, progress, dry_run)

    def original(self, file_id: int, to: PathName) -> Path:
        """Writes a loaded file's original bytes to a new file or a folder, and returns the path."""
        from metdb.ingest.originals import write_original

        with access.reading(self.path) as connection:
            return write_original(connection, file_id, Path(to))

    def build(
        self,
        site: "Site | PathName",
        *,
        progress: Progress = silent,
        author: str | None = None,
        deliver: "Deliver | None" = None,
        out: PathName | None = None,
        report: bool = True,
    ) -> "Build":
        """Loads the site's new files, derives its hours, assesses them and stores the result.

        All of this is one transaction. Data that fail the rules raise no error: see
        `Build.compliant`. With `out`, the package is written in that folder, with its report unless
        `report` is false. To write other files, call `Build.write` within `deliver` instead. Either
        way, the build is logged only if its files are written.
        """
        from metdb.site import Site

        site = site if isinstance(site, Site) else Site.read(site)
        folder = None if out is None else lambda _: out
        [built] = self.build_each(
            [site], progress=progress, author=author, deliver=deliver, out=folder, report=report
        )
        if isinstance(built, MetdbError):
            raise built
        return built

    def build_each(
        self,
        sites: Iterable["Site"],
        *,
        progress: Progress = silent,
        author: str | None = None,
        deliver: "Deliver | None" = None,
        out: "Destination | None" = None,
        report: bool = True,
    ) -> Iterator["Build | MetdbError"]:
        """Yields each site's build, or the error that stopped it. One failure stops no other site.

        The archive stays open throughout, which is quicker than calling `build` for each site.
        Here `out` is a function that is given each build, and returns its folder.
        """
        new_archive = None if self.path.exists() else self.path.absolute()
        with access.writing(self.path, True, author, _FOR_BUILDING) as connection:
            from metdb.build.pipeline import build_each
            from metdb.packages import delivery

            write = delivery(deliver, out, report, progress)
            for built in build_each(connection, sites, progress, write):
                if not isinstance(built, MetdbError):
                    built.loaded.new_archive, new_archive = new_archive, None
                yield built

    def rebuild(self, build: int | str) -> "Build":
        """An earlier build, by its number or its site's name, with its metfiles byte for byte.

        It needs no other file and changes nothing. `Build.departures` says how this release would
        differ, given the archive as it was then. To write the build's files, use `recover`.
        """
        from metdb.build.rebuild import rebuild

        with access.reading(self.path) as connection:
            return rebuild(connection, build)

    def issue(
        self, build: int | str, folder: PathName | None = None, *, author: str | None = None
    ) -> int:
        """Marks a build as issued, keeps its whole package, and returns the entry of the log.

        Only the files that the build wrote are accepted. They are taken from `folder`, or else
        from where it wrote them. If they are gone, and cannot be recovered byte for byte, this
        raises `MetdbError`.
        """
        from metdb.packages import issue

        return issue(self.path, build, Path(folder) if folder else None, author)

    def recover(
        self, build: int | str, out: PathName, *, report: bool = True, progress: Progress = silent
    ) -> "Recovery":
        """Writes an earlier build's files in a folder, and says whether they are the originals.

        An issued package comes back whole. The metfiles come back even if this release cannot
        derive the build. The archive is not changed.
        """
        from metdb.packages import recover

        return recover(self.path, build, Path(out), report, progress)

    def package(self, build: int | str) -> dict[str, bytes]:
        """The issued files by name or, if the build was not issued, its stored metfiles."""
        from metdb.packages import kept_files

        return kept_files(self.path, build)

    def find_package(self, build: int | str, *folders: PathName) -> "Package | None":
        """The package that was issued, or else the build's own, or else a copy from `recover`.

        It looks in the archive, where the build wrote its files, and in `folders`. It derives
        nothing, so it is quick.
        """
        from metdb.packages import find

        return find(self.path, build, [Path(folder) for folder in folders])

    def explain(self, build: int | str, hour: str) -> "Explanation":
        """Traces an hour, such as "2016-11-13T17" in the site's standard time, to its sources."""
        from metdb.build.explanation import explain

        with access.reading(self.path) as connection:
            return explain(connection, build, hour)

    def check(
        self, *stations: str, progress: Progress = silent, author: str | None = None
    ) -> "CheckResult":
        """Checks these stations, or all. Rejects impossible values and flags suspect ones."""
        from metdb.qc.run import check

        with access.changing(self.path, author=author) as connection:
            return check(connection, stations, progress)

    def decide(self, *decisions: "Decision", dry_run: bool = False) -> "Decided":
        """Records decisions as one batch, all or none."""
        from metdb.decisions.recording import decide

        with access.changing(self.path, dry_run=dry_run) as connection:
            return decide(connection, decisions)

    def decide_from(
        self,
        file: PathName,
        *,
        author: str | None = None,
        utc_offset: float | None = None,
        dry_run: bool = False,
    ) -> "Decided":
        """Records the decisions in a CSV file. The options fill what its rows leave blank."""
        from metdb.decisions.decision_files import read_decisions

        decisions, notes = read_decisions(Path(file), author, utc_offset)
        decided = self.decide(*decisions, dry_run=dry_run)
        decided.notes.extend(notes)
        return decided

    def stations(self, near: tuple[float, float] | None = None) -> "pd.DataFrame":
        """Each station and what it holds. With a latitude and longitude, the nearest first."""
        from metdb.analysis.holdings import list_stations

        with access.reading(self.path) as connection:
            return list_stations(connection, near)

    def station_history(self, station: str) -> "pd.DataFrame":
        """A station's position, heights and threshold, with a row for each period."""
        from metdb.analysis.holdings import station_history

        with access.reading(self.path) as connection:
            return station_history(connection, station)

    def coverage(self, station: str | None = None, variable: str | None = None) -> "pd.DataFrame":
        """Data capture by station, variable, height, year and month."""
        from metdb.analysis.holdings import query_by_station

        with access.reading(self.path) as connection:
            return query_by_station(connection, "coverage", station, variable)

    def gaps(self, station: str | None = None, variable: str | None = None) -> "pd.DataFrame":
        """Each run of hours without a value, by station and then longest first."""
        from metdb.analysis.holdings import query_by_station

        with access.reading(self.path) as connection:
            return query_by_station(connection, "gaps", station, variable)

    def compare(
        self,
        station: str,
        reference: str,
        *,
        start: str | date | None = None,
        end: str | date | None = None,
        utc_offset: float | None = None,
    ) -> "Comparison":
        """Scores a station, such as a model's cell, against a reference in the hours they share.

        The hours, `start` and `end` are in the reference's standard time, or at `utc_offset`.
        """
        from metdb.analysis.station_comparison import compare_named

        with access.reading(self.path) as connection:
            return compare_named(connection, station, reference, start, end, utc_offset)

    def draft_site(
        self,
        position: tuple[float, float],
        *,
        name: str = "site",
        utc_offset: float | None = None,
        wind_station: str | None = None,
        folder: PathName | None = None,
    ) -> str:
        """The text of a site file for a latitude and longitude, for a person to complete.

        Its paths are relative to `folder`, if that is given.
        """
        from metdb.analysis.site_draft import draft_site

        with access.reading(self.path) as connection:
            home = None if folder is None else Path(folder)
            return draft_site(connection, name, position, utc_offset, wind_station, home)

    def sql(
        self, query: str, parameters: Sequence[object] = (), *, as_of: int | None = None
    ) -> "pd.DataFrame":
        """Runs one read-only query, with a `?` for each parameter. It cannot reach other files.

        With `as_of`, the views show the archive as it stood at that entry of the log.
        """
        with user_sql.user_query(self.path, query, parameters, as_of=as_of) as result:
            return result.df()

    def sql_rows(
        self, query: str, parameters: Sequence[object] = (), *, as_of: int | None = None
    ) -> tuple[list[str], list[tuple[object, ...]]]:
        """As `sql`, but gives column names and rows of plain Python values."""
        with user_sql.user_query(self.path, query, parameters, as_of=as_of) as result:
            return [column[0] for column in result.description], result.fetchall()

    def named_query(self, name: str, **variables: object) -> "pd.DataFrame":
        """Runs a ready-made query, as in `named_query("gaps", station="86282")`."""
        text = user_sql.named_query(name, variables).text
        with user_sql.user_query(self.path, text, variables=variables) as result:
            return result.df()

    def backup(self, file: PathName) -> str:
        """Copies the archive to a new file, reads every row back, and returns its SHA-256."""
        from metdb.store.backup import back_up

        return back_up(self.path, Path(file))

    def dump(self, folder: PathName, *, progress: Progress = silent) -> Mapping[str, int]:
        """Writes Parquet files in a new folder, and returns the rows of each view and table."""
        from metdb.store.dump import dump

        return dump(self.path, Path(folder), progress)

    def restore(self, folder: PathName, *, progress: Progress = silent) -> Self:
        """Makes this archive, which must not exist yet, from a dump."""
        from metdb.store.dump import restore

        restore(Path(folder), self.path, progress)
        return self
