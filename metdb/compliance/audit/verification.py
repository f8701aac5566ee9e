"""Verifies that a build's output folder is intact, and that its metfiles match its manifest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from metdb.compliance.assessment import find_rules
from metdb.compliance.audit.metfile_audit import (
    Audit,
    audit_pair,
    other_formats,
    with_manifest_findings,
)
from metdb.compliance.audit.metfile_pair import Pair
from metdb.compliance.findings import Finding, Result
from metdb.errors import FileError
from metdb.ingest.step1_discover import digest
from metdb.messages import Message, NextStep
from metdb.schema.rules import RuleSet, rule_set_names
from metdb.version import VERSION
from metdb.writers.aermod.parser import read_profile, read_surface
from metdb.writers.manifest import Manifest, files_in, read_manifest

# Files that Windows, macOS and spreadsheet programs leave in a folder, which are not additions.
_CLUTTER = re.compile(r"thumbs\.db|desktop\.ini|\.ds_store|~\$.*\.csv|\.~lock\..*#", re.IGNORECASE)
_COVERAGE_ROUNDING = 1e-5
# These tests need only the metfiles, so a genuine manifest cannot disagree with them.
_EXACT_TESTS = {"coverage", "whole_days"}


@dataclass(frozen=True, repr=False, eq=False)
class Verification:
    """The result of verifying a build's output folder."""

    folder: Path
    manifest: Manifest
    faults: list[str]
    """The ways in which the folder is not what its manifest says."""
    audits: list[Audit]
    """The audits of the all-years pair, and of any yearly pair that differs from it."""
    recorded_failures: list[str]
    """Failures that the manifest records, other than those that the audits found."""
    limits: list[str]
    """What could not be tested."""

    def __repr__(self) -> str:
        return f"<Verification of {self.folder}: {'intact' if self.intact else 'not intact'}>"

    @property
    def intact(self) -> bool:
        return not self.faults

    @property
    def passes(self) -> bool:
        """True if the folder is intact, no audit fails, and the manifest records no failure."""
        return self.intact and not self.recorded_failures and all(a.passes for a in self.audits)

    def as_dict(self) -> dict[str, object]:
        """What `verify --format json` prints."""
        return {
            "site": self.manifest.site,
            "intact": self.intact,
            "passes": self.passes,
            "faults": self.faults,
            "audits": [audit.as_dict() for audit in self.audits],
            "recorded_failures": self.recorded_failures,
            "limits": self.limits,
        }


def verify(
    folder: str | PathLike[str], *, rules: str | PathLike[str] | None = None
) -> Verification:
    """Check each file against the manifest, and audit the metfiles. No archive is needed.

    `rules` is a rule set's name or file, by default the one that the manifest names.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    rules = rules or (manifest.rules if manifest.rules in rule_set_names() else None)
    rule_set = find_rules(rules) if rules else None
    files = files_in(folder)
    faults = list(_changed_files(manifest, files))
    listed_files = {name: path for name, path in files.items() if name in manifest.files}
    whole, others = _surface_files_to_audit(manifest, listed_files)
    if whole:
        faults += [
            f"{name} or its profile file differs from the all-years pair." for name in others
        ]
    audits = []
    for name in whole + others:
        try:
            audits.append(
                audit_pair(_read_pair(name, listed_files, manifest), rule_set, name in whole)
            )
        except FileError as error:
            faults.append(str(error))
    faults += [
        *_coverage_mismatches(manifest, audits),
        *_verdict_mismatches(manifest, audits, rules),
    ]
    recorded = []
    if rules is None or manifest.was_assessed_under(rules):
        recorded = _recorded_failures(manifest, audits)
        audits = [with_manifest_findings(audit, manifest) for audit in audits]
    limits = list(_limits(manifest, rule_set, audits))
    return Verification(folder, manifest, faults, audits, recorded, limits)


def _changed_files(manifest: Manifest, files: dict[str, Path]) -> Iterator[str]:
    if not any(name.endswith((".sfc", ".met")) for name in manifest.files):
        yield "The manifest lists no metfile."
    for name, sha256 in manifest.files.items():
        if name.endswith(".sfc") and _profile_name(name) not in manifest.files:
            yield f"The manifest lists {name} without its profile file."
        if name not in files:
            yield f"{name} is missing."
        elif digest(content := files[name].read_bytes()) != sha256.lower():
            is_resaved = digest(content.replace(b"\r\n", b"\n")) == sha256.lower()
            yield f"{name} has changed{', though only in its line ends' * is_resaved}."
    for name, path in files.items():
        if name not in manifest.files and not _CLUTTER.fullmatch(path.name):
            yield f"{name} was added: the manifest does not list it."


def _surface_files_to_audit(
    manifest: Manifest, files: dict[str, Path]
) -> tuple[list[str], list[str]]:
    """The all-years surface file if present, and any others that do not match their part of it."""
    whole = f"{manifest.site}.sfc"
    others = [name for name in files if name.endswith(".sfc") and name != whole]
    if whole not in files:
        return [], others
    surfaces, profiles = (_lines_by_year(files.get(name)) for name in (whole, _profile_name(whole)))

    def is_a_year(name: str) -> bool:
        year = name.removesuffix(".sfc")[-2:].lstrip("0").encode()
        profile = files.get(_profile_name(name))
        return all(
            _lines_by_year(path)
            == {key: lines for key, lines in both.items() if key in (year, None)}
            for path, both in ((files[name], surfaces), (profile, profiles))
            if path and both
        )

    return [whole], [name for name in others if not is_a_year(name)]


def _lines_by_year(path: Path | None) -> dict[bytes | None, list[bytes]]:
    """A metfile's lines, grouped by their two-digit year. Headers are under None."""
    lines: dict[bytes | None, list[bytes]] = {}
    for line in path.read_bytes().splitlines() if path else []:
        lines.setdefault(None if b":" in line else line[:2].lstrip(b" 0"), []).append(line)
    return lines


def _profile_name(surface_name: str) -> str:
    return f"{surface_name.removesuffix('.sfc')}.pfl"


def _read_pair(name: str, files: dict[str, Path], manifest: Manifest) -> Pair:
    profile = files.get(_profile_name(name))
    return Pair(
        read_surface(files[name], manifest.first_year),
        read_profile(profile, manifest.first_year) if profile else None,
    )


def _coverage_mismatches(manifest: Manifest, audits: list[Audit]) -> Iterator[str]:
    coverage = {
        str(year): share
        for audit in audits[::-1]
        for year, share in audit.years["coverage"].items()
    }
    for year in sorted(coverage.keys() | manifest.years.keys()) if audits else []:
        if year not in manifest.years:
            yield f"The metfiles hold {year}, which the manifest does not list."
        elif abs(manifest.years[year].coverage - coverage.get(year, 0)) > _COVERAGE_ROUNDING:
            yield (
                f"The manifest gives {year} a coverage of {manifest.years[year].coverage:.3%}, "
                f"but the metfiles hold {coverage.get(year, 0):.3%}."
            )


def _verdict_mismatches(manifest: Manifest, audits: list[Audit], rules: object) -> Iterator[str]:
    failures = [f.rule for f in manifest.findings if f.result == Result.FAIL]
    failures += [year for year, recorded in manifest.years.items() if not recorded.compliant]
    # An earlier release may legitimately have passed what this release fails.
    if rules == manifest.rules and manifest.metdb_version in (VERSION, ""):
        failures += [f.rule.title for f in _failures(audits) if f.rule.test in _EXACT_TESTS]
    if manifest.compliant and failures:
        yield f"The manifest says compliant, yet these fail: {'; '.join(dict.fromkeys(failures))}."


def _failures(audits: list[Audit]) -> list[Finding]:
    return [f for audit in audits for f in audit.rule_findings if f.result is Result.FAIL]


def _recorded_failures(manifest: Manifest, audits: list[Audit]) -> list[str]:
    found = {(finding.rule.title, finding.year) for finding in _failures(audits)}
    recorded = [finding for finding in manifest.findings if finding.result == Result.FAIL]
    if not (manifest.compliant or recorded):
        return ["The manifest says that the files are not compliant."]
    return [
        f"{f.rule}{f', {f.year}' if f.year else ''}: {f.evidence}"
        for f in recorded
        if (f.rule, f.year) not in found
    ]


def _limits(manifest: Manifest, rule_set: RuleSet | None, audits: list[Audit]) -> Iterator[str]:
    if rule_set is None:
        yield Message(
            f"No rule was tested, because the rule set {manifest.rules} is not built into metdb.",
            NextStep(
                "Ask the producer for the rule set's file, and supply it.", options=("--rules",)
            ),
        )
    elif audits and audits[0].untested:
        titles = "; ".join(rule.title for rule in audits[0].untested)
        yield f"These rules cannot be tested from metfiles, and rely on the manifest: {titles}."
    if rule_set and any(rule.test in ("coverage", "quarters") for rule in rule_set.rules):
        yield "Metfiles do not mark filled winds, so some valid hours may be interpolated."
    for writer in other_formats(manifest.files):
        yield f"The {writer.title} files were checked by their hashes only."
    if manifest.rebuilt:
        yield "The report was regenerated after the build, and may differ from the original."
    yield "The manifest is not signed: whoever changes a file can change its hash too."
