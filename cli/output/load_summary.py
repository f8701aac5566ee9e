"""Progress bars, and the summary of a load."""

import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING

import click

from metdb.cli.output.query_results import print_frame, print_table
from metdb.common.progress import Progress, silent
from metdb.common.text import counted, listed
from metdb.ingest.load_result import Layouts, LoadResult, some_files

if TYPE_CHECKING:
    from metdb.inspection import Inspection
    from metdb.readers.mapping.column_layouts import Choice

_MAX_LINES = 10
_MAX_LAYOUTS = 5
_MAX_NAMES = 12


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage, on standard error, and only on a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    tasks: dict[str, bars.TaskID] = {}
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as shown:

        def update(stage: str, done: int, total: int) -> None:
            if stage not in tasks:
                tasks[stage] = shown.add_task(stage)
            shown.update(tasks[stage], completed=done, total=total)

        yield update


def show_load(
    result: LoadResult, is_trial: bool = False, unchanged: str = "Already in the archive"
) -> None:
    verb = "Would load" if is_trial else "Loaded"
    if result.new_archive:
        click.secho(
            f"{'Would make' if is_trial else 'Made'} a new archive: {result.new_archive}", bold=True
        )
    for name, files in result.files.items():
        click.echo(
            f"{verb} {counted(files, 'file')} as {name}: {counted(result.rows[name], 'row')}."
        )
    if stations := sorted(result.stations):
        more = f" and {len(stations) - _MAX_LINES:,} more" if stations[_MAX_LINES:] else ""
        names = (name + " (new)" * (name in result.new_stations) for name in stations[:_MAX_LINES])
        click.echo(f"Stations: {', '.join(names)}{more}.")
    _show_layouts(result.layouts, in_full=is_trial)
    if result.unchanged:
        click.echo(f"{unchanged}: {counted(result.unchanged, 'file')}.")
    if result.skipped:
        click.echo(f"Skipped {counted(len(result.skipped), 'file')}:")
        _show_some([f"{path}: {cause}" for path, cause in result.skipped.items()])
    if result.set_aside:
        click.echo(
            f"Excluded at loading: {result.set_aside.total():,}, listed in the view set_aside."
        )
        _show_some(
            [
                f"{count:,} x {reason} (first at {result.examples[reason]})"
                for reason, count in result.set_aside.most_common()
            ]
        )
    for note in result.notes_in_words():
        click.echo(note)
    _show_consequences(result)
    for warning in result.trial_warnings if is_trial else result.warnings:
        click.secho(f"Warning: {warning}", fg="yellow")
    if result.entry and not is_trial:
        click.echo(f"This load is entry {result.entry} of the log.")
    show_out_of_date(result.stale)


def _show_consequences(result: LoadResult) -> None:
    if result.revised is not None:
        kept = " Both versions are kept." * bool(result.revised.changed or result.revised.removed)
        click.echo(f"Compared with the archive: {result.revised}.{kept}")
    if result.decisions_met:
        click.echo(
            f"Existing decisions also apply to the new values: {listed(result.decisions_met)}. "
            "If the supplier has made the same correction, undo yours. "
            "A value that a correction would make impossible is treated as invalid."
        )
    if result.decisions_followed:
        click.echo(
            f"Decisions that moved with their observations: {listed(result.decisions_followed)}."
        )


def show_dry_run(dry_run: bool) -> None:
    if dry_run:
        click.echo("This was a dry run, and nothing has changed.")


def show_out_of_date(builds: Mapping[str, int]) -> None:
    if builds:
        sites = listed(f"{site} (build {entry})" for site, entry in builds.items())
        click.echo(f"Now out of date: {sites}.")


def show_inspection(inspection: "Inspection") -> None:
    show_load(inspection.result, is_trial=True)
    if not inspection.result.layouts.files and (columns := inspection.result.columns):
        click.echo()
        print_table(["Column", "Read as"], [list(pair) for pair in columns.items()], [False, False])
    for frame in (inspection.spans, inspection.sample):
        if len(frame):
            click.echo()
            print_frame(frame)


def _show_some(lines: list[str]) -> None:
    for line in lines[:_MAX_LINES]:
        click.echo(f"  {line}")
    if lines[_MAX_LINES:]:
        click.echo(f"  and {len(lines) - _MAX_LINES:,} more")


def _show_layouts(layouts: Layouts, in_full: bool = False) -> None:
    """Shows which column gave each variable, once for each layout of table."""
    for layout, files in islice(layouts.files.items(), _MAX_LAYOUTS):
        click.echo(f"Read from {some_files(files.names)}:")
        width = max((len(_printable(choice.column)) for choice in layout.choices), default=0)
        for choice in layout.choices:
            rivals = f"; passed over {_names(choice.rivals, in_full)}" if choice.rivals else ""
            click.echo(f"  {_printable(choice.column):{width}}  {_label(choice)}{rivals}")
        if layout.left_out:
            text = f"Left out: {_names(layout.left_out, in_full)}."
            click.echo(textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    "))
    if (more := len(layouts.files) - _MAX_LAYOUTS) > 0:
        click.echo(f"Not shown: {counted(more, 'more layout')}. `metdb inspect` shows a file's.")


def _label(choice: "Choice") -> str:
    unit = "inches" if choice.unit == "in" else choice.unit
    height = f" at {choice.height_m:g} m" if choice.height_m else ""
    return f"{choice.variable} in {unit}{height}"


def _names(names: Sequence[str], in_full: bool) -> str:
    shown = names if in_full else names[:_MAX_NAMES]
    more = f" and {len(names) - len(shown):,} more" if len(names) > len(shown) else ""
    return ", ".join(map(_printable, shown)) + more


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
