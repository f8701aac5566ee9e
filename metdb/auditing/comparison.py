"""What changed between two metfiles, two output folders, or two builds in an archive."""

import difflib
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from metdb.archive import Archive
from metdb.auditing.differences import TableDifference, compare_tables
from metdb.building.manifest import Manifest, files_in, read_manifest
from metdb.common.text import counted, listed
from metdb.errors import FileError, MetdbError
from metdb.loading.sources import digest
from metdb.metfiles import meaning
from metdb.metfiles.isc_reading import ISC_QUANTITIES, read_isc
from metdb.metfiles.reading import Metfile, profile_beside, read_profile, read_surface
from metdb.store.access import reading
from metdb.store.database import select

_BUILD_FACTS = ["site", "metdb_version"]
_NOT_COMPARED = {"build_id", "year", "month", "day", "hour", "start"}


@dataclass(frozen=True)
class Difference:
    """What changed from A to B."""

    a: str
    b: str
    notes: list[str]
    """Changes of header, files, settings and findings."""
    tables: list[TableDifference]

    @property
    def is_same(self) -> bool:
        return not self.notes and all(table.is_same for table in self.tables)

    def as_dict(self) -> dict[str, object]:
        """What `diff --format json` prints."""
        tables = [table.as_dict() for table in self.tables]
        return {
            "a": self.a,
            "b": self.b,
            "same": self.is_same,
            "notes": self.notes,
            "tables": tables,
        }


def diff(a: str | PathLike[str], b: str | PathLike[str]) -> Difference:
    """Compares two surface files (with their profiles), profile files, ISC files or folders."""
    a, b = Path(a), Path(b)
    kinds = [_kind(path) for path in (a, b)]
    if kinds[0] != kinds[1]:
        raise MetdbError(f"Name two of a kind, not the {kinds[0]} {a} and the {kinds[1]} {b}.")
    compare = {"folder": _folders, "surface file": _pairs, "profile file": _profiles}.get(
        kinds[0], _isc_files
    )
    return Difference(str(a), str(b), *compare(a, b))


def _kind(path: Path) -> str:
    if not path.exists():
        raise FileError(path, "there is no such file or folder.")
    if path.is_dir():
        return "folder"
    return {".pfl": "profile file", ".met": "ISC file"}.get(path.suffix.lower(), "surface file")


Found = tuple[list[str], list[TableDifference]]


def _pairs(a: Path, b: Path, *first_year: int) -> Found:
    files = [read_surface(path, *first_year) for path in (a, b)]
    notes = list(_passed_over(files, ["start"]))
    notes += _changed_headers(*(file.header.text for file in files))
    old, new = (meaning.surface_hours(file) for file in files)
    columns = ["status", "flags", *meaning.SURFACE_QUANTITIES]
    tables = [compare_tables("surface", old, new, ["start"], columns)]
    profile_a, profile_b = profile_beside(a), profile_beside(b)
    if profile_a and profile_b:
        more_notes, more_tables = _profiles(profile_a, profile_b, *first_year)
        return notes + more_notes, tables + more_tables
    if profile_a or profile_b:
        notes.append(f"Only {'A' if profile_a else 'B'} has a profile file.")
    return notes, tables


def _profiles(a: Path, b: Path, *first_year: int) -> Found:
    files = [read_profile(path, *first_year) for path in (a, b)]
    old, new = (meaning.profile_levels(file) for file in files)
    keys = ["start", "height_m"]
    table = compare_tables("profile", old, new, keys, ["top", *meaning.PROFILE_QUANTITIES])
    return list(_passed_over(files, keys)), [table]


def _isc_files(a: Path, b: Path, *first_year: int) -> Found:
    (header_a, old), (header_b, new) = (read_isc(path, *first_year) for path in (a, b))
    table = compare_tables("ISC file", old, new, ["start"], ISC_QUANTITIES)
    return _changed_headers(header_a, header_b), [table]


def _changed_headers(a: str, b: str) -> list[str]:
    a, b = (" ".join(header.split()) for header in (a, b))
    return [f"Header of A: {a}", f"Header of B: {b}"] if a != b else []


def _passed_over(files: list[Metfile], keys: list[str]) -> Iterator[str]:
    """Lines that cannot be compared by value. Of two files with the same bytes, nothing is said."""
    for side, file in zip("AB", files, strict=True) if files[0].sha256 != files[1].sha256 else []:
        repeats = file.records["line"][file.records.duplicated(keys, keep="last")]
        if lines := sorted({*(fault.line for fault in file.faults + file.tail), *repeats}):
            yield (
                f"{file.path.name} ({side}) has {counted(len(lines), 'faulty or repeated line')}, "
                f"from line {lines[0]}, which may hide changes. `metdb audit` says more."
            )


def _folders(a: Path, b: Path) -> Found:
    old, new = read_manifest(a), read_manifest(b)
    files_a, files_b = files_in(a), files_in(b)
    notes = [
        *_changed_facts(
            *(each.model_dump(exclude={"years", "findings", "files"}) for each in (old, new))
        ),
        *_changed_files(_digests(files_a, old), _digests(files_b, new)),
        *_changed_findings(*([f.model_dump() for f in each.findings] for each in (old, new))),
    ]
    surface_a, surface_b = files_a.get(f"{old.site}.sfc"), files_b.get(f"{new.site}.sfc")
    if surface_a and surface_b:
        more_notes, tables = _pairs(surface_a, surface_b, min(old.first_year, new.first_year))
        return notes + more_notes, tables
    # Files with the same hashes have the same hours.
    return [
        *notes,
        "The hours were not compared: that needs the .sfc of all years in both.",
    ] if notes else [], []


def _digests(files: dict[str, Path], manifest: Manifest) -> dict[str, str]:
    """Of the files as they are, named so that two sites' files can be matched."""
    return {
        _plain_name(name, manifest.site): digest(path.read_bytes()) for name, path in files.items()
    }


def _plain_name(file: str, site: str) -> str:
    return f"*{file.removeprefix(site)}" if site and file.startswith(site) else file


def diff_builds(archive: Archive, a: int, b: int) -> Difference:
    """Compares two builds by their `build_id`: inputs and their origins, as well as results."""
    old, new = _stored_build(archive, a), _stored_build(archive, b)
    notes = [
        *_changed_facts(old.facts, new.facts),
        *_changed_lines(old.site_text, new.site_text),
        *_changed_files(old.digests, new.digests),
        *_changed_findings(old.findings, new.findings),
    ]
    columns = [column for column in old.hours.columns if column not in _NOT_COMPARED]
    table = compare_tables("hours", old.hours, new.hours, ["start"], columns)
    return Difference(old.name, new.name, notes, [table])


class _StoredBuild(NamedTuple):
    name: str
    facts: dict[str, object]
    site_text: str
    digests: dict[str, str]
    findings: list[dict[Hashable, Any]]
    hours: pd.DataFrame


def _stored_build(archive: Archive, number: int) -> _StoredBuild:
    with reading(archive.path) as connection:
        builds = select(connection, "FROM builds ORDER BY build_id").set_index("build_id")
        if number not in builds.index:
            latest = [f"{n} ({site})" for n, site in builds["site"].tail(10).items()]
            known = f"The latest are {listed(latest)}." if latest else "It has none."
            raise FileError(archive.path, f"there is no build {number}. {known}")
        files, findings, hours = (
            select(connection, f"FROM {table} WHERE build_id = ?", number)
            for table in ("built_metfiles", "built_findings", "built_hours")
        )
    site, digests = builds["site"][number], files[["file", "sha256"]].to_numpy()
    days = pd.to_datetime(hours[["year", "month", "day"]])
    return _StoredBuild(
        f"build {number} ({site})",
        {key: builds[key][number] for key in _BUILD_FACTS},
        builds["site_text"][number],
        {_plain_name(file, site): sha256 for file, sha256 in digests},
        findings.to_dict("records"),
        hours.assign(start=days + pd.to_timedelta(hours["hour"] - 1, unit="h")),
    )


def _changed_facts(old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            is_hash = key.endswith("sha256")
            yield f"{key} differs." if is_hash else f"{key}: {old.get(key)} -> {new.get(key)}"


def _changed_lines(old: str, new: str) -> Iterator[str]:
    for line in difflib.ndiff(old.splitlines(), new.splitlines()):
        if line[0] in "-+" and line[2:].strip():
            yield f"Site file, only in {'A' if line[0] == '-' else 'B'}: {line[2:]}"


def _changed_files(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[str]:
    groups = {
        "Files only in A": [name for name in old if name not in new],
        "Files only in B": [name for name in new if name not in old],
        "Files that differ": [name for name in old if new.get(name, old[name]) != old[name]],
    }
    return (f"{label}: {', '.join(names)}" for label, names in groups.items() if names)


def _changed_findings(*sides: Iterable[Mapping[Any, Any]]) -> Iterator[str]:
    """Only changes of result, since the evidence moves with every hour."""
    results: list[dict[str, str]] = []
    for findings in sides:
        by_rule: dict[str, list[str]] = {}
        for finding in findings:
            year = "" if pd.isna(finding["year"]) else f", {finding['year']:.0f}"
            by_rule.setdefault(f"{finding['rule']}{year}", []).append(finding["result"])
        results.append({rule: listed(sorted(set(found))) for rule, found in by_rule.items()})
    old, new = (
        {rule: side.get(rule, "no finding") for each in results for rule in each}
        for side in results
    )
    return _changed_facts(old, new)
