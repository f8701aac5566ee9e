"""The findings, arranged for page one, the table of rules and the sign-off."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import unescape
from typing import Any, NamedTuple

import pandas as pd

from metdb.build.build_result import Build
from metdb.common.text import counted, listed
from metdb.compliance.findings import Finding, Result
from metdb.compliance.rules.completeness import measured_coverage
from metdb.compliance.rules.data_sources import models_used
from metdb.errors import suggestion
from metdb.reports.compliance.table_rows import Rows, as_rows, commonest_first
from metdb.schema.rules import Rule

# Chooses how much page one says, so that the verdict does not run on to a second page.
#
# The room is reckoned from the length of the text, which spares a trial layout and serves a browser
# too. The measures are those of report.css, with some to spare.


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
    Detail(2),
    Detail(1),
    Detail(1, with_rose=False),
    Detail(0),
    Detail(0, with_rose=False),
)

# In millimetres.
_ROOM = 258
_LINE, _PARAGRAPH, _ROW, _HEADING, _CHECKLIST_ROW, _FACTS_ROW = 3.75, 0.6, 2.2, 9.5, 5, 6
_HEADER, _TITLE_LINE, _VERDICT, _YEARS_HEAD, _YEAR, _ROSE = 22, 6.5, 21, 20, 6, 51
# The letters in a line.
_IN_A_CELL, _IN_A_LABEL, _IN_A_FACT, _IN_A_TITLE, _ACROSS = 88, 22, 32, 50, 108


def fitting_detail(page_one: Callable[[Detail], str]) -> Detail:
    """`page_one` fills the template verdict.html."""
    fitting = (detail for detail in _FULLEST_FIRST if _height_mm(page_one(detail)) <= _ROOM)
    return next(fitting, _FULLEST_FIRST[-1])


def _height_mm(html: str) -> float:
    def parts(pattern: str, text: str = html) -> list[Any]:
        return re.findall(pattern, text, re.DOTALL)

    height = _HEADER + _VERDICT + _HEADING * html.count("<h3")
    height += sum(
        _TITLE_LINE * (_lines(title, _IN_A_TITLE) - 1) for title in parts("<h1(.*?)</h1>")
    )
    facts = [_lines(fact, _IN_A_FACT) for fact in parts("<dd>(.*?)</dd>")]
    height += sum(_FACTS_ROW + _LINE * max(facts[n : n + 3]) for n in range(0, len(facts), 3))
    height += max(_YEARS_HEAD + _YEAR * html.count('class="year"'), _ROSE * ("<figure" in html))
    for label, cell in parts(r'<tr class="term">\s*<td>(.*?)</td>(.*?)</tr>'):
        paragraphs = [_lines(each, _IN_A_CELL) for each in parts("<p>(.*?)</p>", cell)]
        lines = max(sum(paragraphs), _lines(label, _IN_A_LABEL))
        height += _ROW + _LINE * lines + _PARAGRAPH * len(paragraphs)
    height += sum(
        _CHECKLIST_ROW * math.ceil(each.count("<div") / 3)
        for each in parts('"checklist">(.*?)</section>')
    )
    return height + sum(
        2 + 4 * _lines(each, _ACROSS) for each in parts('<p class="[^"]*across[^"]*">(.*?)</p>')
    )


def _lines(html: str, letters: int) -> int:
    texts = (unescape(re.sub("<[^>]*>", "", part)) for part in html.split("<br>"))
    return sum(math.ceil(len(" ".join(text.split())) / letters) for text in texts) or 1


def shortfalls(rule: Rule, hours: pd.DataFrame, years: list[int]) -> list[str]:
    """A sentence for each of the years, where there is a figure to give."""
    if rule.test not in _BY_TEST:
        return []
    sentences = (
        (year, _BY_TEST[rule.test](hours[hours["year"] == year], rule.limits["least_percent"]))
        for year in years
    )
    return [f"{year} needs {need}." for year, need in sentences if need]


def _in_year(hours: pd.DataFrame, least_percent: float) -> str:
    lacking = _lacking(hours["status"] != "missing", least_percent)
    if lacking <= 0:  # it is interpolation that fails
        return ""
    blanked = hours[hours["day_blanked"] & ~hours["usable"]]
    if blanked.empty:
        return counted(lacking, "more hour")
    days = math.ceil(lacking / 24)
    day = blanked["month"] * 100 + blanked["day"]
    nearest = day.groupby(day).size().nsmallest(days).index
    faults = blanked["reason"][day.isin(nearest)]
    need, cause = counted(days, "more whole day"), commonest_first(faults).index[0]
    if len(faults) > 12 * days:  # such days are not nearly whole
        return need
    return (
        f"{need}; those nearest to whole lack only {counted(len(faults), 'hour')} in all, "
        f"most often for {cause}"
    )


def _in_quarters(hours: pd.DataFrame, least_percent: float) -> str:
    measured = (hours["status"] != "missing") & ~hours["filled"]
    needs = [
        f"{lacking:,} in Q{quarter}"
        for quarter, is_measured in measured.groupby((hours["month"] + 2) // 3)
        if (lacking := _lacking(is_measured, least_percent)) > 0
    ]
    return f"more measured hours: {listed(needs)}" if needs else ""


def _lacking(counts: pd.Series, least_percent: float) -> int:
    return math.ceil(round(len(counts) * least_percent / 100, 9)) - int(counts.sum())


_BY_TEST = {"coverage": _in_year, "quarters": _in_quarters}


@dataclass(frozen=True)
class Clause:
    """A rule and what was found. `result` is None if the site gave it nothing to test."""

    rule: Rule
    findings: list[Finding]
    result: Result | None
    gravest: list[Finding]
    """The findings that have that result."""
    years: list[int]
    """The years of those findings."""
    shortfalls: list[str]
    statement: str | None


def verdict_chapter(build: Build) -> dict[str, object]:
    clauses = _clauses(build)
    failures = [clause for clause in clauses if clause.result is Result.FAIL]
    return {
        "compliant": build.compliant,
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
        "years": _years(build),
    }


def _group(clauses: list[Clause], own: bool) -> dict[str, object]:
    """The regulator's rules, or metdb's own checks."""
    chosen = [clause for clause in clauses if clause.rule.own == own]
    return {
        "own": own,
        "tested": [clause for clause in chosen if clause.result or clause.statement],
        "untested": [clause for clause in chosen if not (clause.result or clause.statement)],
        "tally": dict(Counter(clause.result for clause in chosen)),
    }


def limit_of(build: Build, name: str, *tests: str) -> float | None:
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
        result = _gravest(findings)
        gravest = [finding for finding in findings if finding.result is result]
        years = sorted({finding.year for finding in gravest if finding.year})
        lacking = shortfalls(rule, build.hours, years) if result is Result.FAIL else []
        statement = site.report.statements.get(title)
        clauses.append(Clause(rule, findings, result, gravest, years, lacking, statement))
    return clauses


def _gravest(findings: Iterable[Finding]) -> Result | None:
    return min((finding.result for finding in findings), key=list(Result).index, default=None)


def _years(build: Build) -> Rows:
    """A year that no rule tests on its own has no result: it does not pass by default."""
    measured = measured_coverage(build.hours)
    return [
        row
        | {"result": _gravest(f for f in build.findings if f.year == row["year"])}
        | {"measured": measured[row["year"]]}
        for row in as_rows(build.years.reset_index())
    ]
