"""The compliance report.

>>> report = render_report(build)
>>> build.write("out", report.files)
"""

import threading
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from metdb.reports.compliance.render import Report, render_report

__all__ = ["Report", "render_report"]

TURN_TO_DRAW = threading.RLock()
"""Held while rendering. matplotlib's style is global, so only one thread may draw at a time."""


def __getattr__(name: str) -> object:
    """Import on first use, so that the drawing process need not load the archive's code."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from metdb.reports.compliance import render

    return getattr(render, name)
