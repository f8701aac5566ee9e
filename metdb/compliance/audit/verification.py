"""Is a package whole, and do its metfiles bear out its manifest?"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from metdb.compliance.assessment import find_rules
from metdb.compliance.audit.metfile_audit import Audit, audit_pair, with_recorded
from metdb.compliance.audit.metfile_pair import Pair
from metdb.compliance.findings import Finding, Result
from metdb.errors import FileError
from metdb.ingest.step1_discover import digest
from metdb.schema.rules import RuleSet, rule_set_names
from metdb.version import VERSION
from metdb.writers.aermod.parser import read_profile, read_surface
from metdb.writers.manifest import Manifest, files_in, read_manifest

# Windows and macOS leave these in any folder that is opened, and spreadsheets beside an open file.
_CLUTTER = re.compile(r"thumbs\.db|desktop\.ini|\.ds_store|~\$.*\.csv|\.~lock\..*#", re.IGNORECASE)
_COVERAGE_ROUNDING = 1e-5
# Metfiles show all that these saw in the build, so an honest manifest cannot disagree.
_EXACT_TESTS = {"coverage", "whole_days"}


@dataclass(frozen=True, repr=False, eq=False)
class Verification:
    """What was found in a folder that a build wrote."""

    folder: Path
    manifest: Manifest
    faults: list[str]
    """The ways in which the folder is not what its manifest says."""
    audits: list[Audit]
    """Of the all-years pair, and of any pair that is not a part of it."""
    recorded_failures: list[str]
    """Those that the manifest admits, beyond what was found afresh."""
    limits: list[str]
    """What could not be tested."""

    def __repr__(self) -> str:
        return f"<Verification of {self.folder}: {'intact' if self.intact else 'not intact'}>"

    @property
    def intact(self) -> bool:
        return not self.faults

    @property
    def passes(self) -> bool:
        """True if it is intact, nothing tested fails, and the manifest admits no failure."""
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
    """Checks each file against the manifest, and judges the metfiles afresh. It needs no archive.

    `rules` is a rule set's name or file, by default the one that the manifest names.
    """
    folder = Path(folder)
    manifest = read_manifest(folder)
    rules = rules or (manifest.rules if manifest.rules in rule_set_names() else None)
    rule_set = find_rules(rules) if rules else None
    files = files_in(folder)
    faults = list(_changed_files(manifest, files))
    listed_files = {name: path for name, path in files.items() if name in manifest.files}
    whole, others = _whole_and_others(manifest, listed_files)
    if whole:
        faults += [
            f"{name} or its profile file differs from the all-years pair." for name in others
        ]
    audits = []
    for name in whole + others:
        try:
            audits.append(audit_pair(_pair(name, listed_files, manifest), rule_set, name in whole))
        except FileError as error:
            faults.append(str(error))
    faults += [*_false_coverage(manifest, audits), *_false_verdict(manifest, audits, rules)]
    admitted = []
    if rules is None or manifest.is_by(rules):
        admitted = _admitted_failures(manifest, audits)
        audits = [with_recorded(audit, manifest) for audit in audits]
    limits = list(_limits(manifest, rule_set, audits))
    return Verification(folder, manifest, faults, audits, admitted, limits)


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


def _whole_and_others(manifest: Manifest, files: dict[str, Path]) -> tuple[list[str], list[str]]:
    """The all-years surface file, if it is there, and those that are not a true year of it."""
    whole = f"{manifest.site}.sfc"
    others = [name for name in files if name.endswith(".sfc") and name != whole]
    if whole not in files:
        return [], others
    surfaces, profiles = (_by_year(files.get(name)) for name in (whole, _profile_name(whole)))

    def is_a_year(name: str) -> bool:
        year = name.removesuffix(".sfc")[-2:].lstrip("0").encode()
        profile = files.get(_profile_name(name))
        return all(
            _by_year(path) == {key: lines for key, lines in both.items() if key in (year, None)}
            for path, both in ((files[name], surfaces), (profile, profiles))
            if path and both
        )

    return [whole], [name for name in others if not is_a_year(name)]


def _by_year(path: Path | None) -> dict[bytes | None, list[bytes]]:
    """A metfile's lines by their first field, with a header under None."""
    lines: dict[bytes | None, list[bytes]] = {}
    for line in path.read_bytes().splitlines() if path else []:
        lines.setdefault(None if b":" in line else line[:2].lstrip(b" 0"), []).append(line)
    return lines


def _profile_name(surface_name: str) -> str:
    return f"{surface_name.removesuffix('.sfc')}.pfl"


def _pair(name: str, files: dict[str, Path], manifest: Manifest) -> Pair:
    profile = files.get(_profile_name(name))
    return Pair(
        read_surface(files[name], manifest.first_year),
        read_profile(profile, manifest.first_year) if profile else None,
    )


def _false_coverage(manifest: Manifest, audits: list[Audit]) -> Iterator[str]:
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


def _false_verdict(manifest: Manifest, audits: list[Audit], rules: object) -> Iterator[str]:
    failures = [f.rule for f in manifest.findings if f.result == Result.FAIL]
    failures += [year for year, recorded in manifest.years.items() if not recorded.compliant]
    # An earlier release may have passed, in good faith, what this one fails.
    if rules == manifest.rules and manifest.metdb_version in (VERSION, ""):
        failures += [f.rule.title for f in _failures(audits) if f.rule.test in _EXACT_TESTS]
    if manifest.compliant and failures:
        yield f"The manifest says compliant, yet these fail: {'; '.join(dict.fromkeys(failures))}."


def _failures(audits: list[Audit]) -> list[Finding]:
    return [f for audit in audits for f in audit.rule_findings if f.result is Result.FAIL]


def _admitted_failures(manifest: Manifest, audits: list[Audit]) -> list[str]:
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
        yield (
            f"No rule was tested: the rule set {manifest.rules} is not one of metdb's. "
            "Ask the producer for it, and name it with --rules."
        )
    elif audits and audits[0].untested:
        titles = "; ".join(rule.title for rule in audits[0].untested)
        yield f"Metfiles cannot show these rules, which rest on the producer's word: {titles}."
    if rule_set and any(rule.test in ("coverage", "quarters") for rule in rule_set.rules):
        yield "Metfiles do not mark a filled wind, so fewer hours may be measured than they show."
    if any(name.endswith(".met") for name in manifest.files):
        yield "ISC files (.met) were checked by their hashes only."
    if manifest.rebuilt:
        yield "The report was made again after the build, and may differ from the original."
    yield "The manifest is not signed: whoever changes a file can change its hash too."
