"""Renders an audit of metfiles as HTML or PDF."""

import calendar
import json

import pandas as pd
from matplotlib.axes import Axes

from metdb.auditing import Audit
from metdb.compliance.audit.metfile_audit import GROUP_TITLES
from metdb.compliance.findings import Finding, Result, most_severe
from metdb.compliance.sunlight import day_lengths
from metdb.compliance.verdict import audit_verdict_of
from metdb.reports.figures.drawing import ALERT, INK, QUIET, as_svg, new_figure
from metdb.reports.printing.pdf import Attachment, Printed, print_pdf
from metdb.reports.printing.templating import fill


def audit_pdf(audit: Audit) -> Printed:
    """A PDF with the findings attached as JSON. Raises `NoPangoError` if none can be made."""
    findings = json.dumps(audit.as_dict(), indent=2).encode()
    return print_pdf(audit_html(audit), [Attachment("audit.json", findings, "The findings")])


def audit_html(audit: Audit) -> str:
    pair, hours = audit.pair, audit.hours
    header = pair.surface.header
    groups = {
        title: _by_rule([finding for finding in audit.checks if finding.rule.clause == group])
        for group, title in GROUP_TITLES.items()
    }
    context = {
        "audit": audit,
        "verdict": audit_verdict_of(finding.result for finding in audit.findings),
        "name": pair.surface.path.name,
        "files": pair.files,
        "header": header,
        "is_synthetic": header.has("SYNTHETIC"),
        "period": [f"{hours['start'].iloc[end]:%Y-%m-%d}" for end in (0, -1)],
        "years": audit.years.reset_index().to_dict("records"),
        "groups": groups,
        "rules": _by_rule(audit.rule_findings),
        "recorded": _by_rule(audit.recorded),
        "failures": _by_rule([f for f in audit.findings if f.result is Result.FAIL]),
        "warnings": _by_rule([f for f in audit.findings if f.result is Result.WARNING]),
        "matters": _by_rule([f for f in audit.findings if f.result is Result.JUDGEMENT]),
        "daily_cycles": _daily_cycles(hours),
        "yearly_cycles": header.position and _yearly_cycles(hours, header.position[0]),
    }
    return fill("audit.html", context)


def _by_rule(findings: list[Finding]) -> list[dict[str, object]]:
    """Group the findings by rule, and give each rule its most severe result."""
    groups: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        groups.setdefault((finding.rule.clause, finding.rule.title), []).append(finding)
    return [
        {"rule": own[0].rule, "findings": own, "result": most_severe(own)}
        for own in groups.values()
    ]


def _daily_cycles(hours: pd.DataFrame) -> str | None:
    titles = {"heat_flux_wm2": "Heat flux (W/m²)", "temperature_c": "Temperature (°C)"}
    means = hours.groupby("hour")[list(titles)].mean().reindex(range(1, 25))
    if means.isna().all().any():
        return None
    with new_figure(height_in=2.1) as figure:
        for axes, (column, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
            axes.axvline(12, color=QUIET, linewidth=0.7, linestyle=":")
            axes.plot(means.index - 0.5, means[column], color=INK, marker=".")
            axes.set(title=title, xlabel="Time of day", xlim=(0, 24), xticks=range(0, 25, 3))
            axes.grid(axis="y")
        return as_svg(figure)


def _yearly_cycles(hours: pd.DataFrame, latitude: float) -> str | None:
    months = range(1, 13)
    lengths = day_lengths(hours, latitude)
    if len(lengths) < 4:
        return None
    lengths = lengths.reindex(months)
    temperature = hours.groupby("month")["temperature_c"].mean().reindex(months)
    with new_figure(height_in=2.3) as figure:
        left, right = figure.subplots(1, 2)
        left.plot(
            lengths["sun"], color=ALERT, linestyle="--", label="Sun up, at the header's latitude"
        )
        left.plot(lengths["flux"], color=INK, marker=".", label="Heat rising")
        right.plot(temperature, color=INK, marker=".")
        _label_months(left, "Hours a day")
        _label_months(right, "Temperature (°C)")
        figure.legend(loc="outside lower left", ncols=2)
        return as_svg(figure)


def _label_months(axes: Axes, title: str) -> None:
    axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_name[1:]])
    axes.set(title=title, xlim=(0.5, 12.5))
    axes.grid(axis="y")
