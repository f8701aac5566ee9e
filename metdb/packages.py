"""A build's package: writing it, finding it, issuing it and recovering it.

A manifest lists the SHA-256 of every other file in its package. The archive records the manifest's
own SHA-256 when the build writes it, and that one digest identifies the original package.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

from duckdb import DuckDBPyConnection

from metdb.build import stored_builds
from metdb.build.build_result import Build, Deliver
from metdb.build.output_folder import write_package
from metdb.build.rebuild import rebuild
from metdb.common.progress import Progress
from metdb.common.text import counted
from metdb.compliance.findings import Result
from metdb.compliance.verdict import Verdict, verdict_of
from metdb.errors import FileError, MetdbError, NoPackageError
from metdb.ingest.step1_discover import digest
from metdb.messages import Message, NextStep
from metdb.store import access, log
from metdb.store.database import records, scalar
from metdb.store.findings import stored_findings
from metdb.store.kept_files import KeptFiles, keeping
from metdb.writers.manifest import MANIFEST, Manifest, manifest_path, parse_manifest

Files = dict[str, bytes]
Destination = Callable[[Build], str | PathLike[str]]
"""Chooses the folder for a build's package."""


@dataclass(frozen=True)
class Package:
    """A build's files by name, and what the archive knows about them."""

    files: Files = field(repr=False)
    is_original: bool
    """True if these are exactly the files that the build wrote."""
    issue_entry: int | None = None
    """The log entry that marked these files as issued."""
    folder: Path | None = None
    """The folder that holds the files, or None if they come from the archive."""

    @property
    def has_report(self) -> bool:
        return any(name.endswith(("-report.pdf", "-report.html")) for name in self.files)

    @property
    def description(self) -> str:
        if self.issue_entry and self.is_original:
            return "This is the package that was issued, byte for byte."
        if self.issue_entry:
            return Message(
                f"Entry {self.issue_entry} marked these files as issued, but they are not the ones "
                "that the build wrote, and may never have been sent.",
                NextStep("If you have the build's own package, issue it.", "issue --folder"),
            )
        metfiles = "Every metfile has the SHA-256 that the build recorded."
        if self.is_original:
            return f"{metfiles} This is the package that the build wrote, byte for byte."
        if self.has_report:
            return f"{metfiles} The report was made after the build, so it cannot be issued."
        return metfiles


@dataclass(frozen=True)
class Recovery:
    """What `Archive.recover` wrote."""

    entry: int
    """The build's number in the log."""
    site: str
    verdict: Verdict
    """The verdict that the build recorded."""
    package: Package
    build: Build | None
    """The build as `Archive.rebuild` gives it, or None if this release cannot derive it."""
    warnings: list[str]

    @property
    def compliant(self) -> bool:
        return self.verdict.result != Result.FAIL


def delivery(
    deliver: Deliver | None, out: Destination | None, report: bool, progress: Progress
) -> Callable[[Build], Build]:
    """Returns the last step of a build, which writes its files and records their paths."""
    if deliver and out:
        raise MetdbError("Give a build either `out` or `deliver`, not both.")

    def write(built: Build) -> Build:
        if out is None:
            return replace(built, written=deliver(built) if deliver else [])
        progress("Writing the files", 0, 1)
        attachments, warnings = _render(built) if report else ({}, [])
        written = built.write(out(built), attachments)
        return replace(built, written=written, report_warnings=warnings)

    return write


def kept_files(archive: Path, build: int | str) -> Files:
    """The issued package if there is one, else the metfiles that the archive has kept."""
    with access.reading(archive) as connection:
        record = _BuildRecord(connection, build)
        issued = record.issued()
        return issued.files if issued else record.from_archive(record.metfiles)


def find(archive: Path, build: int | str, folders: Sequence[Path]) -> Package | None:
    """The best available package: the issued one, the original, or a recovered copy."""
    with access.reading(archive) as connection:
        record = _BuildRecord(connection, build)
        return record.issued() or record.original(folders) or record.recovered_copy(folders)


def issue(archive: Path, build: int | str, folder: Path | None, author: str | None) -> int:
    """Keeps a build's original package in the archive, logs it, and returns the log entry."""
    with access.reading(archive) as connection:
        record = _BuildRecord(connection, build)
        record.check_not_issued(has_folder=folder is not None)
        package = (
            record.in_named_folder(folder)
            if folder
            else record.in_build_folder() or record.original()
        )
    files = package.files if package else _reproduce(archive, record)
    summary = f"issue build {record.entry} of {record.site}: {counted(len(files), 'file')}"
    if not (package and package.folder):
        summary += ", recovered from the archive and identical to those that the build wrote"

    with access.changing(archive, author=author) as connection:
        # Someone else may have issued it while the files were being read.
        _BuildRecord(connection, record.entry).check_not_issued(has_folder=folder is not None)
        entry = log.add_entry(connection, "issue", summary)
        with keeping(connection) as keeper:
            keeper.keep_written(files.values())
        rows = [[entry, record.entry, name, digest(content)] for name, content in files.items()]
        connection.executemany("INSERT INTO issued_files VALUES (?, ?, ?, ?)", rows)
    return entry


def recover(
    archive: Path, build: int | str, folder: Path, report: bool, progress: Progress
) -> Recovery:
    """Writes a build's package to a folder: the original if it survives, else a rebuilt one."""
    progress("Deriving the hours again", 0, 1)
    with access.reading(archive) as connection:
        record = _BuildRecord(connection, build)
        package = record.issued() or record.original()
        try:
            built = rebuild(connection, record.entry)
            warnings = list(built.departures)
        except MetdbError as error:
            package = package or Package(record.from_archive(record.metfiles), is_original=False)
            if not package.files:
                raise
            warning = error.message.prefixed("This release of metdb cannot derive the build. ")
            built, warnings = None, [warning]

    if built and not (package and (package.issue_entry or record.matches_request(package, report))):
        progress("Writing the files", 0, 1)
        try:
            attachments, report_warnings = _render(built) if report else ({}, [])
        except MetdbError as error:
            warning = error.message.prefixed("No report could be made. ")
            attachments, report_warnings = {}, [warning]
        files = built.package_files(attachments)
        package, warnings = Package(files, record.is_recorded(files)), warnings + report_warnings
    assert package
    if package.has_report and not report:
        warnings.append("The package is restored whole, so its report has been written too.")
    write_package(folder, package.files, record.site)
    package = replace(package, folder=folder)
    return Recovery(record.entry, record.site, record.verdict, package, built, warnings)


def _render(built: Build) -> tuple[Files, list[str]]:
    from metdb.reports.compliance.render import render_report  # Its libraries are slow to load.

    report = render_report(built)
    return report.files, [report.warning] if report.warning else []


def _reproduce(archive: Path, record: "_BuildRecord") -> Files:
    """Rebuilds a lost package. It is accepted only if every byte matches the original."""
    step = NextStep("Build the site again, or name the folder that was sent.", "issue --folder")
    if not record.folders:
        raise NoPackageError(
            f"The archive does not know where build {record.entry} was written.", step
        )
    with suppress(MetdbError):
        with access.reading(archive) as connection:
            built = rebuild(connection, record.entry)
        if record.is_recorded(files := built.package_files()):
            return files
        if record.is_recorded(files := built.package_files(_render(built)[0])):
            return files
    raise NoPackageError(
        f"The package of build {record.entry} is no longer in {next(iter(record.folders))}, and "
        "cannot be reproduced byte for byte.",
        step,
    )


class _BuildRecord:
    """The archive's record of one build, against which packages are verified."""

    def __init__(self, connection: DuckDBPyConnection, build: int | str) -> None:
        self._connection, self._kept = connection, KeptFiles(connection)
        self.entry = stored_builds.find_build(connection, build)
        [self._settings] = records(connection, "FROM builds WHERE build_id = ?", self.entry)
        self._findings = stored_findings(connection, self.entry)
        self.site: str = self._settings["site"]
        self.verdict = verdict_of(finding.result for finding in self._findings)
        self.metfiles = stored_builds.metfile_digests(connection, self.entry)
        self.folders = stored_builds.manifest_digests(connection, self.entry)

    def is_recorded(self, files: Files) -> bool:
        """True if the files include a manifest that this build recorded."""
        return MANIFEST in files and digest(files[MANIFEST]) in self.folders.values()

    def matches_request(self, package: Package, report: bool) -> bool:
        """True if the package has attachments when a report is wanted, and none otherwise."""
        return report == bool(package.files.keys() - {*self.metfiles, MANIFEST})

    def from_archive(self, digests: Mapping[str, str]) -> Files:
        """These files from the archive, or an empty result if any of them was not kept."""
        if not all(sha256 in self._kept for sha256 in digests.values()):
            return {}
        return {name: self._kept.content(sha256) for name, sha256 in digests.items()}

    def issued(self) -> Package | None:
        query = "SELECT max(entry) FROM issued_files WHERE build_id = ?"
        if not (entry := scalar(self._connection, query, self.entry)):
            return None
        query = "SELECT file, sha256 FROM issued_files WHERE entry = ? ORDER BY rowid"
        if not (
            files := self.from_archive(dict(self._connection.execute(query, [entry]).fetchall()))
        ):
            raise MetdbError(
                f"The archive has lost files that entry {entry} issued.",
                NextStep("Go back to a backup."),
            )
        # Release 0.2.0 could issue another build's folder, or a report that it had just made.
        return Package(files, self._mismatch_reason(files[MANIFEST], MANIFEST) is None, entry)

    def check_not_issued(self, has_folder: bool) -> None:
        """A build can be issued again only to replace a wrong package, from a named folder."""
        if (earlier := self.issued()) and (earlier.is_original or not has_folder):
            fact = f"Build {self.entry} was issued already, by entry {earlier.issue_entry}."
            if earlier.is_original:
                raise MetdbError(fact)
            raise MetdbError(Message(earlier.description).prefixed(f"{fact} "))

    def original(self, other_folders: Iterable[Path] = ()) -> Package | None:
        """The recorded package, from any folder in which it is intact, or from the archive."""
        for folder in (*self.folders, *other_folders):
            with suppress(FileError):
                if package := self._recorded_in(folder):
                    return package
        for sha256 in self.folders.values():
            if manifest := self.from_archive({MANIFEST: sha256}):
                listed = parse_manifest(MANIFEST, manifest[MANIFEST]).files
                if files := self.from_archive(listed):
                    return Package(files | manifest, is_original=True)
        return None

    def in_build_folder(self) -> Package | None:
        """The package where the build wrote it.

        An edited file is an error here, because the edited version may be the one that was sent.
        """
        return next(filter(None, map(self._recorded_in, self.folders)), None)

    def in_named_folder(self, folder: Path) -> Package:
        """The package in a folder that the user says is this build's, after verifying that."""
        manifest = _read(path := manifest_path(folder))
        if reason := self._mismatch_reason(manifest, path):
            raise FileError(folder, f"this is not the package of build {self.entry}: {reason}.")
        return Package(_read_package(folder, manifest), is_original=True, folder=folder)

    def recovered_copy(self, folders: Iterable[Path]) -> Package | None:
        """A copy that `recover` wrote in one of these folders, in place of a lost original."""
        for folder in folders:
            with suppress(FileError):
                if not (path := folder / MANIFEST).exists():
                    return Package(_read_listed(folder, self.metfiles), False, folder=folder)
                if not self._first_difference(parse_manifest(path, manifest := _read(path))):
                    return Package(_read_package(folder, manifest), False, folder=folder)
        return None

    def _recorded_in(self, folder: Path) -> Package | None:
        try:
            manifest = _read(folder / MANIFEST)
        except FileError:
            return None
        if not self.is_recorded({MANIFEST: manifest}):
            return None
        return Package(_read_package(folder, manifest), is_original=True, folder=folder)

    def _mismatch_reason(self, content: bytes, path: str | Path) -> str | None:
        """Why a manifest is not the one that this build wrote, or None if it is.

        No manifest is recorded for a build of release 0.1.0, or for one that a program wrote after
        it was logged. The manifest must then agree with everything else that was recorded.
        """
        if self.is_recorded({MANIFEST: content}):
            return None
        manifest = parse_manifest(path, content)
        query = "SELECT max(build_id) FROM built_folders WHERE manifest_sha256 = ?"
        writer = scalar(self._connection, query, digest(content))
        difference = self._first_difference(manifest)
        # Two builds that wrote only metfiles and a manifest may have written the same bytes.
        if writer and (self.folders or difference or manifest.files != self.metfiles):
            return f"build {writer} wrote it"
        if difference:
            return f"its manifest does not match the build's {difference}"
        if manifest.rebuilt:
            return "its report was made after the build"
        return "its manifest is not the one that the build wrote" if self.folders else None

    def _first_difference(self, manifest: Manifest) -> str | None:
        listed, stored = (
            [(f.rule, f.year, f.result, f.evidence) for f in findings]
            for findings in (manifest.findings, self._findings)
        )
        agreements = {
            f"site, {self.site}": manifest.site == self.site,
            "metfiles": self.metfiles.items() <= manifest.files.items(),
            "release of metdb": manifest.metdb_version == self._settings["metdb_version"],
            "site file": manifest.site_file_sha256 == self._settings["site_sha256"],
            "findings": listed == stored,
            "verdict": manifest.compliant == (self.verdict.result != Result.FAIL),
        }
        return next((fact for fact, agrees in agreements.items() if not agrees), None)


def _read_package(folder: Path, manifest: bytes) -> Files:
    listed = parse_manifest(folder / MANIFEST, manifest).files
    return _read_listed(folder, listed) | {MANIFEST: manifest}


def _read_listed(folder: Path, digests: Mapping[str, str]) -> Files:
    files = {}
    for name, sha256 in digests.items():
        path = folder / name
        if path.name != name or not path.is_file():
            step = NextStep(
                "Put it back. Only a folder that is wholly gone is recovered from the archive."
            )
            raise FileError(path, Message("this file of the package is missing.", step))
        files[name] = _read(path)
        if digest(files[name]) != sha256:
            raise FileError(path, "this file has changed since it was written.")
    return files


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise FileError(path, f"the file cannot be read: {error.strerror}.") from error
