"""Prints the summary of one build, or a table of several."""

from itertools import groupby
from operator import attrgetter
from pathlib import Path

import click

from metdb.build.build_result import Build
from metdb.cli.output.load_summary import show_load
from metdb.cli.output.query_results import print_table
from metdb.common.text import counted, listed, percent
from metdb.compliance.findings import Result
from metdb.compliance.rules.completeness import measured_coverage
from metdb.compliance.rules.data_sources import models_used
from metdb.errors import MetdbError

_LISTED_RESULTS = {Result.FAIL: "red", Result.WARNING: "yellow", Result.INFORMATION: None}


def show_build(build: Build, written: list[Path]) -> None:
    show_load(build.loaded)
    measured = measured_coverage(build.hours)
    synthetic = " (SYNTHETIC data)" if build.site.synthetic else ""
    click.secho(f"\n{build.site.name}{synthetic}: {build.verdict.words}", bold=True)
    click.echo(f"Assessed against {build.rule_set.title}.\n")
    print_table(
        [
            "Year",
            "Data capture",
            "Measured" if _is_measured(build) else "Before gap filling",
            "Valid non-calm",
            "Calm",
            "Missing",
            "Result",
        ],
        [
            [
                str(year["year"]),
                percent(year["coverage"]),
                percent(measured[year["year"]]),
                *(f"{year[f'{status}_hours']:,}" for status in ("valid", "calm", "missing")),
                (Result.PASS if year["compliant"] else Result.FAIL).label,
            ]
            for year in build.years.reset_index().to_dict("records")
        ],
        right_aligned=[False, *[True] * 5, False],
    )
    click.echo()
    _show_findings(build)
    others = [path.name for path in written if path.name not in build.metfiles]
    metfiles = counted(len(build.metfiles), "metfile")
    click.echo(f"Wrote {listed([metfiles, *others])} in {written[0].parent}.")
    click.echo(f"This build is entry {build.entry} of the log.")


def _is_measured(build: Build) -> bool:
    return not any("wind" in inputs for inputs in models_used(build.submission).values())


def _show_findings(build: Build) -> None:
    for result, colour in _LISTED_RESULTS.items():
        label = click.style(result.label, fg=colour)
        found = [finding for finding in build.findings if finding.result is result]
        # A rule's findings for several years usually share one corrective action.
        for (rule, step), findings in groupby(found, attrgetter("rule", "next_step")):
            for finding in findings:
                year = f", {finding.year}" if finding.year else ""
                click.echo(f"{label}: {rule.title}{year}. {finding.evidence}")
            if step:
                click.echo(f"  {result.step_heading}: {step.for_terminal()}")
    if not build.site.processing.check_data:
        click.echo("Note: check_data = false, so this build did not check the data.")
    if matters := _titles(build, Result.JUDGEMENT):
        click.echo(f"{Result.JUDGEMENT.label}: {'; '.join(matters)}.")


def _titles(build: Build, result: Result) -> list[str]:
    return list(dict.fromkeys(f.rule.title for f in build.findings if f.result is result))


def summary_row(name: str, built: Build | MetdbError) -> list[str]:
    if isinstance(built, MetdbError):
        return [name, "", "", "", "Not built: see the error above"]
    years = built.site.years
    verdict = built.verdict
    causes = [] if verdict.result == Result.PASS else _titles(built, Result(verdict.result))
    return [
        name + " (SYNTHETIC)" * built.site.synthetic,
        str(built.entry),
        f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0]),
        percent(built.years["coverage"].min()),
        f"{verdict.words}: {'; '.join(causes)}" if causes else verdict.words,
    ]


def show_summary(rows: list[list[str]]) -> None:
    names = ["Site", "Build", "Years", "Lowest data capture", "Result"]
    print_table(names, rows, right_aligned=[False, True, False, True, False])
