"""Compares two metfiles or two output folders. Its helpers also serve to compare two builds."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from metdb.common.geography import short_arc
from metdb.common.text import counted, listed
from metdb.compliance.audit.metfile_pair import hour_name
from metdb.errors import FileError, MetdbError
from metdb.ingest.step1_discover import digest
from metdb.messages import Message, NextStep
from metdb.writers.aermod import interpretation
from metdb.writers.aermod.parser import Metfile, find_profile_file, read_profile, read_surface
from metdb.writers.isc import ISC_QUANTITIES, read_isc
from metdb.writers.manifest import Manifest, files_in, read_manifest

_TOLERANCE = 1e-9

_NotesAndTables = tuple[list[str], list["TableDifference"]]


@dataclass(frozen=True)
class Change:
    """How one quantity differs in the hours that both sides hold. Changes are B minus A."""

    quantity: str
    changed: int
    """The number of values that both sides have, and that differ."""
    gained: int
    lost: int
    mean: float | None
    """The mean change over all the values that both sides have."""
    typical: float | None
    """The median size of the changes, among the values that differ."""
    largest: float | None
    largest_at: str | None


@dataclass(frozen=True)
class Relabelling:
    """The number of hours in which a text column, such as `status`, changed from `a` to `b`."""

    column: str
    a: str | None
    b: str | None
    hours: int


@dataclass(frozen=True)
class TableDifference:
    """How two tables differ. A row is an hour or, in a profile, one level of an hour."""

    name: str
    in_both: int
    only_a: int
    only_b: int
    changed: int
    """The number of rows in both tables that differ in any column."""
    changes: list[Change]
    relabellings: list[Relabelling]

    @property
    def is_same(self) -> bool:
        return not (self.only_a or self.only_b or self.changed)

    def as_dict(self) -> dict[str, object]:
        return asdict(self)


def compare_tables(
    name: str, a: pd.DataFrame, b: pd.DataFrame, keys: list[str], columns: Sequence[str]
) -> TableDifference:
    """Rows are matched by `keys`, of which the first is the `start` of the hour."""
    a, b = (side.drop_duplicates(keys, keep="last").set_index(keys) for side in (a, b))
    common = a.index.intersection(b.index)
    old, new = a.loc[common], b.loc[common]
    changes, relabellings = [], []
    touched = pd.Series(False, index=common)
    for column in columns:
        before, after = old[column], new[column]
        if pd.api.types.is_float_dtype(before) and pd.api.types.is_float_dtype(after):
            step = after - before
            if column.endswith(("direction_deg", "vector_deg")):
                step = short_arc(step)
            differs = (step.abs() > _TOLERANCE) | (before.isna() != after.isna())
            if differs.any():
                changes.append(_change(column, before, after, step))
        else:
            words = pd.DataFrame({"a": before, "b": after}).astype("str").fillna("")
            differs = words["a"] != words["b"]
            counts = words[differs].value_counts().reset_index().to_numpy()
            relabellings += [Relabelling(column, x or None, y or None, n) for x, y, n in counts]
        touched |= differs
    sizes = (len(common), len(a) - len(common), len(b) - len(common), int(touched.sum()))
    return TableDifference(name, *sizes, changes, relabellings)


def _change(quantity: str, before: pd.Series, after: pd.Series, step: pd.Series) -> Change:
    gained, lost = (before.isna() & after.notna()).sum(), (before.notna() & after.isna()).sum()
    moved = step[step.abs() > _TOLERANCE]
    if moved.empty:
        return Change(quantity, 0, int(gained), int(lost), None, None, None, None)
    peak = int(moved.abs().argmax())
    mean, typical, largest = (
        float(f"{value:.6g}") for value in (step.mean(), moved.abs().median(), moved.iloc[peak])
    )
    start = moved.index.get_level_values("start")[peak]
    return Change(
        quantity, len(moved), int(gained), int(lost), mean, typical, largest, hour_name(start)
    )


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
        raise MetdbError(f"The {kinds[0]} {a} cannot be compared with the {kinds[1]} {b}.")
    compare = {
        "folder": _compare_folders,
        "surface file": _compare_pairs,
        "profile file": _compare_profiles,
    }.get(kinds[0], _compare_isc_files)
    return Difference(str(a), str(b), *compare(a, b))


def _kind(path: Path) -> str:
    if not path.exists():
        raise FileError(path, "there is no such file or folder.")
    if path.is_dir():
        return "folder"
    return {".pfl": "profile file", ".met": "ISC file"}.get(path.suffix.lower(), "surface file")


def _compare_pairs(a: Path, b: Path, *first_year: int) -> _NotesAndTables:
    files = [read_surface(path, *first_year) for path in (a, b)]
    notes = list(_uncompared_lines(files, ["start"]))
    notes += _changed_headers(*(file.header.text for file in files))
    old, new = (interpretation.surface_hours(file) for file in files)
    columns = ["status", "flags", *interpretation.SURFACE_QUANTITIES]
    tables = [compare_tables("surface", old, new, ["start"], columns)]
    profile_a, profile_b = find_profile_file(a), find_profile_file(b)
    if profile_a and profile_b:
        more_notes, more_tables = _compare_profiles(profile_a, profile_b, *first_year)
        return notes + more_notes, tables + more_tables
    if profile_a or profile_b:
        notes.append(f"Only {'A' if profile_a else 'B'} has a profile file.")
    return notes, tables


def _compare_profiles(a: Path, b: Path, *first_year: int) -> _NotesAndTables:
    files = [read_profile(path, *first_year) for path in (a, b)]
    old, new = (interpretation.profile_levels(file) for file in files)
    keys = ["start", "height_m"]
    table = compare_tables("profile", old, new, keys, ["top", *interpretation.PROFILE_QUANTITIES])
    return list(_uncompared_lines(files, keys)), [table]


def _compare_isc_files(a: Path, b: Path, *first_year: int) -> _NotesAndTables:
    (header_a, old), (header_b, new) = (read_isc(path, *first_year) for path in (a, b))
    table = compare_tables("ISC file", old, new, ["start"], ISC_QUANTITIES)
    return _changed_headers(header_a, header_b), [table]


def _changed_headers(a: str, b: str) -> list[str]:
    a, b = (" ".join(header.split()) for header in (a, b))
    return [f"Header of A: {a}", f"Header of B: {b}"] if a != b else []


def _uncompared_lines(files: list[Metfile], keys: list[str]) -> Iterator[str]:
    """Note unreadable or repeated lines, unless the two files are identical."""
    for side, file in zip("AB", files, strict=True) if files[0].sha256 != files[1].sha256 else []:
        repeats = file.records["line"][file.records.duplicated(keys, keep="last")]
        if lines := sorted(
            {*(fault.line for fault in file.faults + file.trailing_faults), *repeats}
        ):
            yield Message(
                f"{file.path.name} ({side}) has {counted(len(lines), 'faulty or repeated line')}, "
                f"from line {lines[0]}, which may hide changes.",
                NextStep("Audit the file for details.", "audit FILE.sfc"),
            )


def _compare_folders(a: Path, b: Path) -> _NotesAndTables:
    old, new = read_manifest(a), read_manifest(b)
    files_a, files_b = files_in(a), files_in(b)
    notes = [
        *changed_facts(
            *(each.model_dump(exclude={"years", "findings", "files"}) for each in (old, new))
        ),
        *changed_files(_digests(files_a, old), _digests(files_b, new)),
        *changed_findings(*([f.model_dump() for f in each.findings] for each in (old, new))),
    ]
    surface_a, surface_b = files_a.get(f"{old.site}.sfc"), files_b.get(f"{new.site}.sfc")
    if surface_a and surface_b:
        more_notes, tables = _compare_pairs(
            surface_a, surface_b, min(old.first_year, new.first_year)
        )
        return notes + more_notes, tables
    if notes:  # Otherwise the files have the same hashes, and so the same hours.
        notes.append("The hours were not compared: that needs the all-years .sfc in both folders.")
    return notes, []


def _digests(files: dict[str, Path], manifest: Manifest) -> dict[str, str]:
    """The SHA-256 of each file on disk, keyed so that two sites' files can be matched."""
    return {
        plain_name(name, manifest.site): digest(path.read_bytes()) for name, path in files.items()
    }


def plain_name(file: str, site: str) -> str:
    """The file name with the site's name replaced by "*", such as "*-2023.sfc"."""
    return f"*{file.removeprefix(site)}" if site and file.startswith(site) else file


def changed_facts(old: Mapping[str, object], new: Mapping[str, object]) -> Iterator[str]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            is_hash = key.endswith("sha256")
            yield f"{key} differs." if is_hash else f"{key}: {old.get(key)} -> {new.get(key)}"


def changed_lines(old: str, new: str) -> Iterator[str]:
    for line in difflib.ndiff(old.splitlines(), new.splitlines()):
        if line[0] in "-+" and line[2:].strip():
            yield f"Site file, only in {'A' if line[0] == '-' else 'B'}: {line[2:]}"


def changed_files(old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[str]:
    groups = {
        "Files only in A": [name for name in old if name not in new],
        "Files only in B": [name for name in new if name not in old],
        "Files that differ": [name for name in old if new.get(name, old[name]) != old[name]],
    }
    return (f"{label}: {', '.join(names)}" for label, names in groups.items() if names)


def changed_findings(*sides: Iterable[Mapping[Any, Any]]) -> Iterator[str]:
    """List the rules whose result changed. Evidence is ignored, since any hour can change it."""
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
    return changed_facts(old, new)
