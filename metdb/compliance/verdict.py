"""The wording of the overall verdict, for the report, the terminal and the workbench."""

from collections.abc import Iterable
from typing import NamedTuple

from metdb.common.text import counted


class Verdict(NamedTuple):
    result: str
    """One of fail, warning and pass. It is also the CSS class that colours the verdict."""
    words: str


def verdict_of(results: Iterable[str]) -> Verdict:
    """The verdict on a build, from the result of each of its findings."""
    results = list(results)
    if "fail" in results:
        return Verdict("fail", "Not compliant")
    if warnings := results.count("warning"):
        return Verdict("warning", f"Compliant, with {counted(warnings, 'warning')}")
    return Verdict("pass", "Compliant")


def audit_verdict_of(results: Iterable[str]) -> Verdict:
    """The verdict of an audit. It never says "Compliant", as metfiles cannot show every rule."""
    return Verdict("fail", "Fails") if "fail" in results else Verdict("pass", "No failure found")


def audit_summary(aermod_runs: bool | None, failed_titles: Iterable[str]) -> str:
    """Two sentences: whether AERMOD would run an audited file, and which rules it fails."""
    running = {
        True: "AERMOD would run it.",
        False: "AERMOD would not run it.",
        None: "AERMOD needs its profile file.",
    }
    failed = "; ".join(dict.fromkeys(failed_titles))
    ending = f"It fails: {failed}." if failed else "Nothing that was tested fails."
    return f"{running[aermod_runs]} {ending}"
