"""Prints an audit, a verification or a difference."""

import json
import shutil
import sys
import textwrap
from collections.abc import Iterable

import click

from metdb.auditing import Audit, Difference, Verification
from metdb.cli.output.query_results import print_table
from metdb.common.text import counted, percent
from metdb.compliance.audit.differences import TableDifference
from metdb.compliance.audit.metfile_audit import GROUP_TITLES
from metdb.compliance.findings import Finding, Result

_COLOURS = {Result.FAIL: "red", Result.WARNING: "yellow"}
_RESULT_WIDTH = max(len(result.label) for result in Result)
_MAX_RELABELLINGS = 4


def show(found: Audit | Verification | Difference, format_name: str) -> None:
    if format_name == "json":
        click.echo(json.dumps(found.as_dict(), indent=2))
    elif isinstance(found, Audit):
        _show_audit(found)
    elif isinstance(found, Verification):
        _show_verification(found)
    else:
        _show_difference(found)


def _show_audit(audit: Audit) -> None:
    _heading(f"{audit.pair.surface.path.name}: {audit.verdict}")
    _show_years(audit)
    for group, title in GROUP_TITLES.items():
        _heading(f"\n{title}")
        _show_findings([finding for finding in audit.checks if finding.rule.clause == group])
    if audit.rule_set:
        _heading(f"\n{audit.rule_set.title}")
        _show_findings(audit.rule_findings)
    if audit.recorded:
        _heading("\nFrom the manifest, which records more than the metfiles can show")
        _show_findings(audit.recorded)
    if audit.untested:
        click.echo()
        titles = "; ".join(rule.title for rule in audit.untested)
        _paragraphs([f"Not tested, since metfiles cannot show them: {titles}."])


def _show_years(audit: Audit) -> None:
    counts = ["hours", "valid", "calm", "missing"]
    rows = [
        [str(year), *(f"{row[name]:,}" for name in counts), percent(row["coverage"])]
        for year, row in audit.years.to_dict("index").items()
    ]
    click.echo()
    names = ["Year", "Hours", "Valid non-calm", "Calm", "Missing", "Data capture"]
    print_table(names, rows, [False, *[True] * 5])


def _show_findings(findings: list[Finding]) -> None:
    titles = [f"{f.rule.title}, {f.year}" if f.year else f.rule.title for f in findings]
    width = max(map(len, titles), default=0)
    for finding, title in zip(findings, titles, strict=True):
        label = finding.result.label.ljust(_RESULT_WIDTH)
        indent = _RESULT_WIDTH + width + 4
        evidence = f"\n{' ' * indent}".join(_wrapped(finding.evidence, indent))
        styled = click.style(label, fg=_COLOURS.get(finding.result))
        click.echo(f"{styled}  {title.ljust(width)}  {evidence}")
        if step := finding.next_step:
            for line in _wrapped(f"Corrective action: {step.for_terminal()}", indent):
                click.echo(" " * indent + line)


def _show_verification(found: Verification) -> None:
    manifest = found.manifest
    name = f"{manifest.site or found.folder}{' (SYNTHETIC data)' * manifest.synthetic}"
    if found.intact:
        verdict = "passes what can be tested" if found.passes else "FAILS"
        _heading(f"{name}: intact, and {verdict}.")
        click.echo(f"All {counted(len(manifest.files), 'file')} match the manifest.")
    else:
        _heading(f"{name}: NOT INTACT.")
        _paragraphs(found.faults)
    for audit in found.audits:
        _heading(f"\n{audit.pair.surface.path.name}, reassessed: {audit.verdict}")
        _show_years(audit)
        click.echo()
        reassessed = audit.checks + audit.rule_findings
        _show_findings([f for f in reassessed if f.result in (Result.FAIL, Result.WARNING)])
        passed = sum(finding.result is Result.PASS for finding in audit.findings)
        click.echo(f"{counted(passed, 'check')} passed. `metdb audit` lists every finding.")
    if found.recorded_failures:
        _heading("\nFailures that the manifest records")
        _paragraphs(found.recorded_failures)
    recorded = found.audits[0].recorded if found.audits else []
    if warnings := [finding for finding in recorded if finding.result is Result.WARNING]:
        _heading("\nWarnings that the manifest records")
        _show_findings(warnings)
    _heading("\nLimits of this check")
    _paragraphs(found.limits)


def _show_difference(found: Difference) -> None:
    _heading(f"A: {found.a}\nB: {found.b}")
    if found.is_same:
        click.echo("They are the same.")
        return
    if found.notes:
        click.echo()
        _paragraphs(found.notes)
    for table in found.tables:
        _show_table(table)


def _show_table(table: TableDifference) -> None:
    title = table.name[0].upper() + table.name[1:]
    noun = "record" if table.name == "profile" else "hour"
    lone = f" {table.only_a:,} are only in A, and {table.only_b:,} only in B."
    shared = f"{table.changed:,} of the {counted(table.in_both, noun)} in both differ."
    shared = shared if table.in_both else f"no {noun} is in both."
    _heading(f"\n{title}: {shared}{lone * bool(table.only_a or table.only_b)}")
    for column in dict.fromkeys(each.column for each in table.relabellings):
        own = [each for each in table.relabellings if each.column == column]
        shown = [
            f"{x.a or 'none'} -> {x.b or 'none'} ({x.hours:,})" for x in own[:_MAX_RELABELLINGS]
        ]
        if rest := own[_MAX_RELABELLINGS:]:
            shown.append(f"others ({sum(each.hours for each in rest):,})")
        _paragraphs([f"{column}: {'; '.join(shown)}"])
    rows = [
        [
            change.quantity,
            *(f"{count:,}" for count in (change.changed, change.gained, change.lost)),
            *map(_figure, (change.mean, change.typical, change.largest)),
            change.largest_at or "",
        ]
        for change in table.changes
    ]
    if rows:
        click.echo()
        names = ["Quantity", "Changed", "Gained", "Lost", "Mean", "Typical", "Largest", "At"]
        print_table(names, rows, [False, *[True] * 6, False])
        click.echo(
            "Gained: a value in B only. Lost: in A only. Typical: the median size of change."
        )


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:.3g}" if abs(value) < 999 else f"{value:,.0f}"


def _heading(text: str) -> None:
    click.secho("\n".join(map(_printable, text.split("\n"))), bold=True)


def _paragraphs(texts: Iterable[str]) -> None:
    for text in texts:
        click.echo("\n  ".join(_wrapped(text, indent=2)))


def _wrapped(text: str, indent: int) -> list[str]:
    """Text is wrapped only on a terminal, so that a script finds each finding on one line."""
    if not sys.stdout.isatty():
        return [_printable(text)]
    width = max(40, min(shutil.get_terminal_size().columns, 140) - 1 - indent)
    return textwrap.wrap(_printable(text), width, break_on_hyphens=False, break_long_words=False)


def _printable(text: str) -> str:
    """Removes control characters, since the text comes from other people's files."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
