"""What is printed of a build, and of several."""

from itertools import groupby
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

_LABELS = {
    Result.FAIL: click.style("Fails", fg="red", bold=True),
    Result.WARNING: click.style("Warning", fg="yellow"),
    Result.INFORMATION: "Note",
}


def show_build(build: Build, written: list[Path]) -> None:
    show_load(build.loaded)
    verdict = "compliant" if build.compliant else "NOT COMPLIANT"
    warned = [finding for finding in build.findings if finding.result is Result.WARNING]
    ending = f", with {counted(len(warned), 'warning')}" * bool(build.compliant and warned)
    measured = measured_coverage(build.hours)
    synthetic = " (SYNTHETIC data)" if build.site.synthetic else ""
    click.secho(
        f"\n{build.site.name}{synthetic}: {verdict} with {build.site.rules}{ending}\n", bold=True
    )
    print_table(
        [
            "Year",
            "Coverage",
            "Measured" if _is_measured(build) else "Unfilled",
            "Modelled",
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
                "pass" if year["compliant"] else "FAIL",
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
    for result, label in _LABELS.items():
        found = [finding for finding in build.findings if finding.result is result]
        for rule, findings in groupby(found, lambda finding: finding.rule):
            for finding in findings:
                year = f", {finding.year}" if finding.year else ""
                click.echo(f"{label}: {rule.title}{year}. {finding.evidence}")
            if result is Result.FAIL and rule.remedy:
                click.echo(f"  To mend it: {rule.remedy}")
    if not build.site.processing.check_data:
        click.echo("Note: check_data = false, so this build did not check the data.")
    if matters := _titles(build, Result.JUDGEMENT):
        click.echo(f"For a person's judgement: {'; '.join(matters)}.")


def _titles(build: Build, result: Result) -> list[str]:
    return list(dict.fromkeys(f.rule.title for f in build.findings if f.result is result))


def summary_row(name: str, built: Build | MetdbError) -> list[str]:
    if isinstance(built, MetdbError):
        return [name, "", "", "", "NOT BUILT: see the error above"]
    years = built.site.years
    failed, warned = _titles(built, Result.FAIL), _titles(built, Result.WARNING)
    passed = "compliant" + f", with warnings: {'; '.join(warned)}" * bool(warned)
    return [
        name + " (SYNTHETIC)" * built.site.synthetic,
        str(built.entry),
        f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0]),
        percent(built.years["coverage"].min()),
        f"FAILS: {'; '.join(failed)}" if failed else passed,
    ]


def show_summary(rows: list[list[str]]) -> None:
    names = ["Site", "Build", "Years", "Least coverage", "Result"]
    print_table(names, rows, right_aligned=[False, True, False, True, False])
