"""Chooses how much page one says, so that the verdict never runs on to a second page."""

from collections.abc import Mapping
from typing import NamedTuple

from metdb.reports.pdf import NoPangoError, page_count
from metdb.reports.templating import Override, fill


class Detail(NamedTuple):
    findings: int | None
    """How many of each failing rule's findings are shown. None is all."""
    with_rose: bool = True
    with_matters: bool = False
    with_checklist: bool = False


_FULLEST_FIRST = (
    Detail(None, with_matters=True, with_checklist=True),
    Detail(None, with_matters=True),
    Detail(None),
    Detail(1),
    Detail(0),
    Detail(0, with_rose=False),
)


def fitting_detail(context: Mapping[str, object], overrides: Mapping[str, Override]) -> Detail:
    """By trial, since the room depends on the machine's fonts and on an agency's styles."""
    for detail in _FULLEST_FIRST[:-1]:
        try:
            if page_count(fill("page_one.html", {**context, "detail": detail}, overrides)) == 1:
                return detail
        except NoPangoError:
            return detail  # HTML has no pages
    return _FULLEST_FIRST[-1]
