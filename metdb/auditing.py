"""Tools for people who receive metfiles: audit a pair, verify a package, or compare two."""

from metdb.archive import Archive
from metdb.build.build_differences import compare_builds
from metdb.compliance.audit.differences import Difference, diff
from metdb.compliance.audit.metfile_audit import Audit, audit
from metdb.compliance.audit.verification import Verification, verify

__all__ = ["Audit", "Difference", "Verification", "audit", "diff", "diff_builds", "verify"]


def diff_builds(archive: Archive, a: int, b: int) -> Difference:
    """Compares two builds by their `build_id`: inputs and their origins, as well as results."""
    return compare_builds(archive.path, a, b)
