"""For whoever receives metfiles: audit a pair, verify a package, or compare two."""

from metdb.auditing.comparison import Difference, diff, diff_builds
from metdb.auditing.metfile_audit import Audit, audit
from metdb.auditing.verification import Verification, verify

__all__ = ["Audit", "Difference", "Verification", "audit", "diff", "diff_builds", "verify"]
