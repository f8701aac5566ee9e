"""`Build`, the result of building a site, and the package of files that it writes."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import pandas as pd

from metdb.analysis.site_evaluation import Evaluation
from metdb.build.output_folder import write_package
from metdb.build.provenance import Provenance
from metdb.compliance.findings import Finding, Result, Submission
from metdb.compliance.verdict import Verdict, verdict_of
from metdb.ingest.load_result import LoadResult
from metdb.ingest.step1_discover import digest
from metdb.methods.registry import METHODS
from metdb.schema.rules import RuleSet
from metdb.site import Site
from metdb.writers.manifest import MANIFEST
from metdb.writers.registry import writers_for
from metdb.writers.writer import Writer


@dataclass(frozen=True, repr=False, eq=False)
class Build:
    """A site's hours, the findings on them, and its metfiles, ready to write."""

    entry: int
    """The build's number in the log."""
    site: Site
    rule_set: RuleSet
    submission: Submission
    findings: list[Finding]
    coverage: pd.DataFrame
    provenance: Provenance
    loaded: LoadResult
    metfiles: Mapping[str, bytes]
    evaluation: Evaluation
    written: list[Path] = field(default_factory=list, kw_only=True)
    """The paths of the files that were written during the build."""
    report_warnings: list[str] = field(default_factory=list, kw_only=True)
    """Why the report has no PDF, or why its PDF is not PDF/A."""
    departures: list[str] = field(default_factory=list, kw_only=True)
    """For a rebuild, how this release's results differ from the recorded ones."""
    original_manifests: frozenset[str] | None = field(default=None, kw_only=True)
    """For a rebuild, the SHA-256 of each manifest that the original build recorded."""

    def __repr__(self) -> str:
        return f"<Build of {self.site.name}: {'compliant' if self.compliant else 'not compliant'}>"

    @property
    def hours(self) -> pd.DataFrame:
        """One row for each hour, with the columns of the view `site_hours`."""
        return self.submission.hours

    @property
    def writers(self) -> list[Writer]:
        """The output formats that the site uses."""
        return writers_for(METHODS[self.site.method], self.site.processing)

    @property
    def compliant(self) -> bool:
        """True if no rule fails. There may still be warnings, and items for the assessor."""
        return all(finding.result is not Result.FAIL for finding in self.findings)

    @property
    def verdict(self) -> Verdict:
        return verdict_of(finding.result for finding in self.findings)

    @property
    def years(self) -> pd.DataFrame:
        """The view `site_coverage` by year, with `compliant` true where no rule fails that year."""
        failing = {finding.year for finding in self.findings if finding.result is Result.FAIL}
        years = self.coverage.drop(columns="site").set_index("year")
        return years.assign(compliant=~years.index.isin(failing))

    def write(
        self, folder: str | PathLike[str], attachments: Mapping[str, bytes] | None = None
    ) -> list[Path]:
        """Writes the metfiles, any attachments such as the report, and a manifest.

        If any file cannot be written, the folder is left as it was.
        """
        return write_package(Path(folder), self.package_files(attachments), self.site.name)

    def package_files(self, attachments: Mapping[str, bytes] | None = None) -> dict[str, bytes]:
        """The files that `write` writes, by name.

        The manifest of a rebuild with attachments is marked `rebuilt`, unless the package is
        identical to the original.
        """
        files = {**self.metfiles, **(attachments or {})}
        manifest, originals = self._manifest(files), self.original_manifests
        if attachments and originals is not None and digest(_as_json(manifest)) not in originals:
            manifest["rebuilt"] = True
        return files | {MANIFEST: _as_json(manifest)}

    def _manifest(self, files: Mapping[str, bytes]) -> dict[str, object]:
        """Leaves out times and paths, so that the same inputs always give the same bytes."""
        return {
            "site": self.site.name,
            "synthetic": self.site.synthetic,
            "compliant": self.compliant,
            "method": self.site.method,
            "rules": self.site.rules,
            "metdb_version": self.site.release,
            "site_file_sha256": self.site.sha256,
            "years": self.years.round(6).to_dict("index"),
            "findings": [finding.as_row() for finding in self.findings],
            "files": {name: digest(content) for name, content in files.items()},
        }


Deliver = Callable[[Build], list[Path]]
"""A function that writes a build's files, as `Build.write` does, and returns their paths."""


def _as_json(manifest: Mapping[str, object]) -> bytes:
    return (json.dumps(manifest, indent=2, ensure_ascii=False) + "\n").encode()
