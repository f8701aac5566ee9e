"""The command that compares one station with another."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from metdb.cli.options import archive_option, format_option, utc_offset_option

if TYPE_CHECKING:
    from metdb.analysis.station_comparison import Comparison


@click.command()
@click.argument("station")
@click.argument("reference")
@click.option("--from", "start", metavar="TIME", help="The first day or time, such as 2023-01-01.")
@click.option("--to", "end", metavar="TIME", help="The last day or time.")
@utc_offset_option(
    help="Hours ahead of UTC, for the results and for --from and --to. [default: the reference's]"
)
@format_option
@click.option(
    "--pdf",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write a report, with wind roses, daily cycles and quantile plots.",
)
@archive_option
def compare(
    station: str,
    reference: str,
    start: str | None,
    end: str | None,
    utc_offset: float | None,
    format_name: str,
    pdf: Path | None,
    archive: Path,
) -> None:
    """Compare a weather model, or any station, with a reference station.

    Pairs their hours, and gives the bias, errors, correlation and index of agreement of each
    variable: overall, by season, and by day and night. The bias is STATION minus REFERENCE.

    \b
    Examples:
      metdb compare era5 86282
      metdb compare wrf 86282 --from 2023-01-01 --to 2023-12-31 --pdf evaluation.pdf
    """
    from metdb import Archive
    from metdb.cli.output.query_results import print_frame

    if pdf and pdf.suffix.lower() != ".pdf":
        raise click.BadParameter("give a name that ends in .pdf", param_hint="--pdf")
    found = Archive(archive).compare(
        station, reference, start=start, end=end, utc_offset=utc_offset
    )
    if pdf:
        from metdb.reports.comparison import comparison_pdf

        pdf.write_bytes(comparison_pdf(found))
    if format_name == "json":
        click.echo(json.dumps(found.as_dict(), indent=2))
    elif format_name == "csv":
        print_frame(found.table(), format_name)
    else:
        _show(found)
    for note in found.notes:
        click.echo(note, err=format_name != "table")
    if pdf:
        click.echo(f"Wrote {pdf}.", err=format_name != "table")


def _show(comparison: "Comparison") -> None:
    from metdb.analysis.station_comparison import (
        BENCHMARK_SOURCE,
        BENCHMARKS,
        SCORE_NAMES,
        title_of,
    )
    from metdb.cli.output.query_results import print_table

    def cells(column: str, period: str) -> list[str]:
        found = comparison.scores[column][period]
        values = (getattr(found, score) for score in SCORE_NAMES)
        return [f"{found.hours:,}", *("-" if v is None else f"{v:z.2f}" for v in values)]

    def show(first: str, rows: list[list[str]]) -> None:
        click.echo()
        names = [first, "Hours", *SCORE_NAMES.values()]
        print_table(names, rows, [False] + [True] * (len(names) - 1))

    first, last = comparison.period
    click.echo(
        f"{comparison.station.label} minus {comparison.reference.label}, {first} to {last}, "
        f"in hours of UTC{comparison.utc_offset or 0:+g}."
    )
    show("Variable", [[title_of(column), *cells(column, "all")] for column in comparison.scores])
    main = [column for column in BENCHMARKS if column in comparison.scores]
    for column in main:
        periods = comparison.scores[column]
        names = [name for name, found in periods.items() if found.hours and name != "all"]
        show(title_of(column), [[name, *cells(column, name)] for name in names])
        for mark in BENCHMARKS[column]:
            verdict = {True: "met", False: "not met", None: "not known"}[
                mark.is_met(periods["all"])
            ]
            click.echo(f"Benchmark for all hours: {SCORE_NAMES[mark.score]} {mark}, {verdict}.")
    click.echo()
    if main:
        click.echo(BENCHMARK_SOURCE)


COMMANDS = [compare]
