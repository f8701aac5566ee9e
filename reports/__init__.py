"""The compliance report.

>>> report = render_report(build)
>>> build.write("out", report.files)
"""

from metdb.reports.render import Report, render_report

__all__ = ["Report", "render_report"]
