"""Runs builds for the workbench, and finds or recovers the package of any build."""

import io
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from metdb.common.progress import Progress
from metdb.compliance.verdict import Verdict
from metdb.errors import MetdbError
from metdb.messages import Message
from metdb.packages import Package
from metdb.site import Site
from metdb.web.context import Workbench

_BUILDS = "builds"
# A recovered copy has its own folder, so that it never overwrites what is left of the original.
_RECOVERED = "{}-recovered"


class SiteOutcome(NamedTuple):
    site: str
    entry: int | None = None
    verdict: Verdict | None = None
    warnings: Sequence[str] = ()
    error: Message | None = None


def build_sites(
    workbench: Workbench, sites: list[Site], author: str, progress: Progress
) -> list[SiteOutcome]:
    progress("Waiting for the archive", 0, 1)
    each = workbench.archive.build_each(
        sites,
        progress=progress,
        author=author,
        out=lambda built: _empty_folder(workbench, str(built.entry)),
    )
    outcomes = []
    for site, built in zip(sites, list(each), strict=True):
        if not isinstance(built, MetdbError):
            warnings = [*built.loaded.warnings, *built.report_warnings]
            outcomes.append(SiteOutcome(site.name, built.entry, built.verdict, warnings))
        elif len(sites) > 1:
            outcomes.append(SiteOutcome(site.name, error=built.message.prefixed(f"{site.name}: ")))
        else:
            raise built
    return outcomes


def recover_package(workbench: Workbench, build: int, progress: Progress) -> list[SiteOutcome]:
    with workbench.drawing_lock:  # Two people must not write the one folder at once.
        folder = _empty_folder(workbench, _RECOVERED.format(build))
        recovery = workbench.archive.recover(build, folder, progress=progress)
    remarks = [recovery.package.description, *recovery.warnings]
    return [SiteOutcome(recovery.site, build, recovery.verdict, remarks)]


def package_of(workbench: Workbench, build: int) -> Package | None:
    folders = (
        workbench.workspace.place(_BUILDS, name) for name in (_RECOVERED.format(build), str(build))
    )
    return workbench.archive.find_package(build, *folders)


def _empty_folder(workbench: Workbench, name: str) -> Path:
    """The folder may be left from an earlier archive, in which another build had this number."""
    workbench.workspace.remove(_BUILDS, name)
    return workbench.workspace.place(_BUILDS, name)


def zipped(files: dict[str, bytes]) -> bytes:
    """The members have no timestamps, so the same files always give the same zip."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as bundle:
        for name, content in files.items():
            bundle.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
