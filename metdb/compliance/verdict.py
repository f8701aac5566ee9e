"""A build's verdict in a few words, as on the report's first page."""

from collections.abc import Iterable
from typing import NamedTuple

from metdb.common.text import counted


class Verdict(NamedTuple):
    result: str
    """The gravest of fail, warning and pass, which also names its colour."""
    words: str


def verdict_of(results: Iterable[str]) -> Verdict:
    """From the result of each finding."""
    results = list(results)
    if "fail" in results:
        return Verdict("fail", "Not compliant")
    if warnings := results.count("warning"):
        return Verdict("warning", f"Compliant, with {counted(warnings, 'warning')}")
    return Verdict("pass", "Compliant")
