"""Builds that are made in the workbench, and the packages of all builds."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from metdb.common.progress import Progress
from metdb.compliance.verdict import Verdict, verdict_of
from metdb.errors import MetdbError
from metdb.packages import Package
from metdb.site import Site
from metdb.web.context import Bench

_BUILDS = "builds"
# A copy has a folder of its own, so that it never overwrites what is left of the original.
_COPY = "{}-recovered"


class Outcome(NamedTuple):
    site: str
    entry: int | None = None
    verdict: Verdict | None = None
    warnings: Sequence[str] = ()
    error: str | None = None


def build_sites(bench: Bench, sites: list[Site], author: str, progress: Progress) -> list[Outcome]:
    progress("Waiting for the archive", 0, 1)
    each = bench.archive.build_each(
        sites, progress=progress, author=author, out=lambda built: _emptied(bench, str(built.entry))
    )
    outcomes = []
    for site, built in zip(sites, list(each), strict=True):
        if not isinstance(built, MetdbError):
            verdict = verdict_of(finding.result for finding in built.findings)
            warnings = [*built.loaded.warnings, *built.report_warnings]
            outcomes.append(Outcome(site.name, built.entry, verdict, warnings))
        elif len(sites) > 1:
            outcomes.append(Outcome(site.name, error=str(built)))
        else:
            raise built
    return outcomes


def write_again(bench: Bench, build: int, progress: Progress) -> list[Outcome]:
    with bench.turn_to_draw:  # Two people must not write the one folder at once.
        folder = _emptied(bench, _COPY.format(build))
        recovery = bench.archive.recover(build, folder, progress=progress)
    remarks = [recovery.package.description, *recovery.warnings]
    return [Outcome(recovery.site, build, recovery.verdict, remarks)]


def package_of(bench: Bench, build: int) -> Package | None:
    folders = (bench.folder.place(_BUILDS, name) for name in (_COPY.format(build), str(build)))
    return bench.archive.find_package(build, *folders)


def _emptied(bench: Bench, name: str) -> Path:
    """The folder may have outlived an archive in which this number was another build's."""
    bench.folder.remove(_BUILDS, name)
    return bench.folder.place(_BUILDS, name)


def zipped(files: dict[str, bytes]) -> bytes:
    """Its members carry no time of their own, so the same files always give the same zip."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as bundle:
        for name, content in files.items():
            bundle.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
