"""Progress bars, and the summaries of a load and a build."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from rich import progress as bars
from rich.console import Console

from metdb.building.result import Build
from metdb.cli.query_output import WRITERS, print_table
from metdb.inspection import Inspection
from metdb.judging.findings import Result
from metdb.loading.result import LoadResult
from metdb.progress import Progress
from metdb.text import counted, listed, percent

_MOST_LINES = 10
_LABELS = {
    Result.FAIL: click.style("Fails", fg="red", bold=True),
    Result.WARNING: click.style("Warning", fg="yellow"),
    Result.INFORMATION: "Note",
}


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage, on standard error, and only on a terminal."""
    console = Console(stderr=True)
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as shown:

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = shown.add_task(stage)
            shown.update(tasks[stage], completed=done, total=total)

        yield update


def show_load(result: LoadResult, verb: str = "Loaded") -> None:
    for name, files in result.files.items():
        click.echo(
            f"{verb} {counted(files, 'file')} as {name}: {counted(result.rows[name], 'row')}."
        )
    if stations := sorted(result.stations):
        more = f" and {len(stations) - _MOST_LINES:,} more" if stations[_MOST_LINES:] else ""
        click.echo(f"Stations: {', '.join(stations[:_MOST_LINES])}{more}.")
    if result.unchanged:
        click.echo(f"Already in the archive: {counted(result.unchanged, 'file')}.")
    if result.skipped:
        click.echo(f"Skipped {counted(len(result.skipped), 'file')}:")
        _show_some([f"{path}: {cause}" for path, cause in result.skipped.items()])
    if result.set_aside:
        click.echo(f"Set aside {result.set_aside.total():,}, listed in the view set_aside:")
        _show_some(
            [
                f"{count:,} x {reason} (first at {result.examples[reason]})"
                for reason, count in result.set_aside.most_common()
            ]
        )
    for note, files in result.notes.items():
        click.echo(f"Note on {counted(files, 'file')}: {note}")


def show_inspection(inspection: Inspection) -> None:
    show_load(inspection.result, verb="Would load")
    if columns := inspection.result.columns:
        click.echo()
        print_table(["Column", "Read as"], [list(pair) for pair in columns.items()], [False, False])
    for frame in (inspection.spans, inspection.sample):
        if len(frame):
            click.echo()
            cells = frame.astype(object).where(frame.notna(), None)
            WRITERS["table"](list(frame.columns), cells.to_numpy().tolist())


def _show_some(lines: list[str]) -> None:
    for line in lines[:_MOST_LINES]:
        click.echo(f"  {line}")
    if lines[_MOST_LINES:]:
        click.echo(f"  and {len(lines) - _MOST_LINES:,} more")


def show_build(build: Build, written: list[Path]) -> None:
    show_load(build.loaded)
    verdict = "compliant" if build.compliant else "NOT COMPLIANT"
    synthetic = " (SYNTHETIC data)" if build.site.synthetic else ""
    click.secho(f"\n{build.site.name}{synthetic}: {verdict} with {build.site.rules}\n", bold=True)
    print_table(
        ["Year", "Coverage", "Modelled", "Calm", "Missing", "Result"],
        [
            [
                str(year["year"]),
                percent(year["coverage"]),
                *(f"{year[f'{status}_hours']:,}" for status in ("valid", "calm", "missing")),
                "pass" if year["compliant"] else "FAIL",
            ]
            for year in build.years.reset_index().to_dict("records")
        ],
        right_aligned=[False, True, True, True, True, False],
    )
    click.echo()
    for result, label in _LABELS.items():
        for finding in build.findings:
            if finding.result is result:
                year = f", {finding.year}" if finding.year else ""
                click.echo(f"{label}: {finding.rule.title}{year}. {finding.evidence}")
    matters = dict.fromkeys(f.rule.title for f in build.findings if f.result is Result.JUDGEMENT)
    if matters:
        click.echo(f"For a person's judgement: {'; '.join(matters)}.")
    others = [path.name for path in written if path.name not in build.metfiles]
    metfiles = counted(len(build.metfiles), "metfile")
    click.echo(f"Wrote {listed([metfiles, *others])} in {written[0].parent}.")
