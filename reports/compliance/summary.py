"""Arranges the findings for page one, the table of rules and the sign-off."""

import math
from collections import Counter
from dataclasses import dataclass

import pandas as pd

from metdb.build.build_result import Build
from metdb.common.text import counted, listed
from metdb.compliance.findings import Finding, Result, most_severe
from metdb.compliance.rules.completeness import measured_coverage
from metdb.compliance.rules.data_sources import models_used
from metdb.errors import suggestion
from metdb.reports.compliance.table_rows import Rows, as_rows, counts_by_frequency
from metdb.schema.rules import Rule


@dataclass(frozen=True)
class Clause:
    """A rule and its findings. `result` is None if the site gave the rule nothing to test."""

    rule: Rule
    findings: list[Finding]
    result: Result | None
    gravest: list[Finding]
    """The findings whose result is `result`, the most severe."""
    years: list[int]
    """The years of those findings."""
    shortfalls: list[str]
    statement: str | None
    """The preparer's comment on the rule, from the site file."""

    @property
    def actions(self) -> list[str]:
        """The distinct next steps, most urgent first, without their commands and keys."""
        steps = (finding.next_step for finding in (*self.gravest, *self.findings))
        return list(dict.fromkeys(step.action for step in steps if step))


def verdict_chapter(build: Build) -> dict[str, object]:
    clauses = _clauses(build)
    failures = [clause for clause in clauses if clause.result is Result.FAIL]
    return {
        "compliant": build.compliant,
        "result": build.verdict.result,
        "words": build.verdict.words,
        "rule_set": build.rule_set.title,
        "clauses": clauses,
        "groups": [_group(clauses, own=False), _group(clauses, own=True)],
        "notes": [clause for clause in clauses if clause.result is Result.INFORMATION],
        "models": models_used(build.submission),
        "failures": failures,
        "warnings": [clause for clause in clauses if clause.result is Result.WARNING],
        "matters": [
            clause
            for clause in clauses
            if any(finding.result is Result.JUDGEMENT for finding in clause.findings)
        ],
        "site_fails": any(f.year is None for clause in failures for f in clause.gravest),
        "years": _year_rows(build),
    }


def _group(clauses: list[Clause], own: bool) -> dict[str, object]:
    """The clauses of either the regulator's rules or metdb's own checks, and their tally."""
    chosen = [clause for clause in clauses if clause.rule.own == own]
    return {
        "own": own,
        "tested": [clause for clause in chosen if clause.result or clause.statement],
        "untested": [clause for clause in chosen if not (clause.result or clause.statement)],
        "tally": dict(Counter(clause.result for clause in chosen)),
    }


def rule_limit(build: Build, name: str, *tests: str) -> float | None:
    """A limit of the site's rule set, if it has a rule with one of these tests."""
    rules = build.rule_set.rules
    return next((rule.limits.get(name) for rule in rules if rule.test in tests), None)


def _clauses(build: Build) -> list[Clause]:
    site = build.site
    # Some findings, such as those on an ISC file, are made whatever the rule set.
    found = (finding.rule for finding in build.findings)
    rules = {rule.title: rule for rule in (*build.rule_set.rules, *found)}
    for title in site.report.statements:
        if title not in rules:
            cause = f"no rule has the title '{title}'. {suggestion(title, rules)}"
            raise site.error(cause, "report", "statements", title)
    clauses = []
    for title, rule in rules.items():
        findings = [finding for finding in build.findings if finding.rule.title == title]
        result = most_severe(findings)
        gravest = [finding for finding in findings if finding.result is result]
        years = sorted({finding.year for finding in gravest if finding.year})
        lacking = shortfalls(rule, build.hours, years) if result is Result.FAIL else []
        statement = site.report.statements.get(title)
        clauses.append(Clause(rule, findings, result, gravest, years, lacking, statement))
    return clauses


def _year_rows(build: Build) -> Rows:
    """Each year's hours and result. A year that no rule tests has no result, rather than a pass."""
    measured = measured_coverage(build.hours)
    return [
        row
        | {"result": most_severe(f for f in build.findings if f.year == row["year"])}
        | {"measured": measured[row["year"]]}
        for row in as_rows(build.years.reset_index())
    ]


def shortfalls(rule: Rule, hours: pd.DataFrame, years: list[int]) -> list[str]:
    """For each failing year, a sentence that says how much more data would meet the rule."""
    if rule.test not in _SHORTFALL_BY_TEST:
        return []
    sentences = (
        (
            year,
            _SHORTFALL_BY_TEST[rule.test](
                hours[hours["year"] == year], rule.limits["least_percent"]
            ),
        )
        for year in years
    )
    return [f"{year} needs {need}." for year, need in sentences if need]


def _year_shortfall(hours: pd.DataFrame, least_percent: float) -> str:
    lacking = _hours_short(hours["status"] != "missing", least_percent)
    if lacking <= 0:  # The year fails for too much interpolation, not for missing hours.
        return ""
    blanked = hours[hours["day_blanked"] & ~hours["usable"]]
    if blanked.empty:
        return counted(lacking, "more hour")
    days = math.ceil(lacking / 24)
    day = blanked["month"] * 100 + blanked["day"]
    nearest = day.groupby(day).size().nsmallest(days).index
    faults = blanked["reason"][day.isin(nearest)]
    need, cause = counted(days, "more whole day"), counts_by_frequency(faults).index[0]
    if len(faults) > 12 * days:  # These days are more than half missing.
        return need
    return (
        f"{need}; those nearest to whole lack only {counted(len(faults), 'hour')} in all, "
        f"most often for {cause}"
    )


def _quarter_shortfall(hours: pd.DataFrame, least_percent: float) -> str:
    measured = (hours["status"] != "missing") & ~hours["filled"]
    needs = [
        f"{lacking:,} in Q{quarter}"
        for quarter, is_measured in measured.groupby((hours["month"] + 2) // 3)
        if (lacking := _hours_short(is_measured, least_percent)) > 0
    ]
    return f"more measured hours: {listed(needs)}" if needs else ""


def _hours_short(counts: pd.Series, least_percent: float) -> int:
    return math.ceil(round(len(counts) * least_percent / 100, 9)) - int(counts.sum())


_SHORTFALL_BY_TEST = {"coverage": _year_shortfall, "quarters": _quarter_shortfall}
