"""The findings, arranged for page one, the table of rules and the sign-off."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from metdb.building.result import Build
from metdb.errors import suggestion
from metdb.judging.findings import Finding, Result
from metdb.judging.rule_sets import rules_of
from metdb.reports.shortfalls import shortfalls
from metdb.reports.tables import Rows, as_rows
from metdb.schema.rules import Rule

# Page one has about this many lines left for failures, warnings and the rows of the years.
_FREE_LINES = 43
_LINE_LETTERS = 95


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
    warnings = [clause for clause in clauses if clause.result is Result.WARNING]
    return {
        "compliant": build.compliant,
        "rule_set": rules_of(build.site).title,
        "clauses": clauses,
        "tally": dict(Counter(clause.result for clause in clauses)),
        "failures": failures,
        "warnings": warnings,
        "matters": [
            clause
            for clause in clauses
            if any(finding.result is Result.JUDGEMENT for finding in clause.findings)
        ],
        "site_fails": any(f.year is None for clause in failures for f in clause.gravest),
        "years": _years(build),
        **_page_one(build, clauses),
    }


def limit_of(build: Build, name: str, *tests: str) -> float | None:
    """A limit of the site's rule set, if it has a rule with one of these tests."""
    rules = rules_of(build.site).rules
    return next((rule.limits.get(name) for rule in rules if rule.test in tests), None)


def _clauses(build: Build) -> list[Clause]:
    site = build.site
    rules = {rule.title: rule for rule in rules_of(site).rules}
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
    return [
        row | {"result": _gravest(f for f in build.findings if f.year == row["year"])}
        for row in as_rows(build.years.reset_index())
    ]


def _page_one(build: Build, clauses: list[Clause]) -> dict[str, object]:
    """How many of each rule's findings fit on page one (None is all), and whether more would."""
    settings = build.site.report
    facts = [settings.title, settings.prepared_by, settings.prepared_for, settings.reference]
    free = _FREE_LINES - max(1.4 * len(build.site.years), 9)
    free -= sum(1 + _lines(fact) for fact in facts if fact) / 2
    amiss = [clause for clause in clauses if clause.result in (Result.FAIL, Result.WARNING)]
    matters = [f.evidence for f in build.findings if f.result is Result.JUDGEMENT]
    extras = sum(1 + _lines(evidence) for evidence in matters) + len(clauses) / 2.5 + 4
    for shown in (None, 1):
        needed = sum(_lines_of(clause, shown) for clause in amiss)
        if needed <= free:
            return {"evidence_shown": shown, "has_room": needed + extras <= free}
    return {"evidence_shown": 0, "has_room": False}


def _lines_of(clause: Clause, shown: int | None) -> float:
    texts = [finding.evidence for finding in clause.gravest[:shown]]
    if clause.result is Result.FAIL:
        mending = clause.rule.remedy or clause.rule.requirement
        texts.append(" ".join(["To mend it:", *clause.shortfalls[:shown], mending]))
    return sum(map(_lines, texts)) + 0.8


def _lines(text: str) -> int:
    return len(text) // _LINE_LETTERS + 1
