"""The commands that list the log, and trace an hour of a metfile to its sources."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from metdb.cli.options import archive_of, archive_option, format_option

if TYPE_CHECKING:
    import pandas as pd

    from metdb.build.explanation import Explanation

_LOG_COLUMNS = ["entry", "time_utc", "kind", "author", "summary", "status"]
_TABLE_ENTRIES = 50


@click.command()
@click.option(
    "--kind",
    type=click.Choice(["load", "check", "decision", "build", "issue"]),
    help="Only entries of this kind.",
)
@click.option("--stale", is_flag=True, help="Only builds that are out of date.")
@click.option("--issued", is_flag=True, help="Only builds that have been issued.")
@click.option(
    "--last",
    metavar="N",
    type=click.IntRange(1),
    help=f"Only the last N entries. [default: {_TABLE_ENTRIES} in a table, else all]",
)
@format_option
@archive_option
def log(
    kind: str | None, stale: bool, issued: bool, last: int | None, format_name: str, archive: Path
) -> None:
    """List the archive's loads, checks, decisions and builds.

    A build is out of date if its stations' data have changed since it was made.

    \b
    Examples:
      metdb log
      metdb log --stale --issued
      metdb log --kind decision --format csv
    """
    from metdb import Archive
    from metdb.cli.output.query_results import WRITERS

    limit = last or (_TABLE_ENTRIES if format_name == "table" else None)
    entries = Archive(archive).listings.log(
        kind, only_out_of_date=stale, only_issued=issued, limit=limit
    )
    rows = []
    for row in reversed(entries):
        status = row.status_label if format_name == "table" else row.status
        rows.append([row.entry, row.time_utc, row.kind, row.author, row.summary, status])
    WRITERS[format_name](_LOG_COLUMNS, rows, None)
    if not last and len(rows) == limit:
        click.echo(f"These are the last {limit}. --last shows more.")


@click.command()
@click.argument("site")
@click.argument("hour", nargs=-1, required=True)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["text", "json"]),
    default="text",
    show_default=True,
    help="The output format.",
)
@archive_option
def explain(site: str, hour: tuple[str, ...], format_name: str, archive: Path) -> None:
    """Trace one hour of a metfile back to its sources.

    Shows the hour's observations, files, flags, gap filling, sounding and land-use sector.

    SITE is a site's name or file for its latest build, or a build's entry in `metdb log`. HOUR is
    the date and the metfile's hour, 1 to 24, in local standard time.

    \b
    Example:
      metdb explain quarry 2023-03-02T14
    """
    from metdb import Archive, Site

    if site.endswith(".toml"):
        settings = Site.read(site)
        site, archive = settings.name, archive_of([settings], archive)
    explanation = Archive(archive).explain(site, " ".join(hour))
    (_show_json if format_name == "json" else _show)(explanation)


def _show(found: "Explanation") -> None:
    status = f", out of date since entry {found.stale_since}" if found.stale_since else ""
    click.secho(
        f"{found.surface_file}, line {found.line}, of build {found.entry}{status}", bold=True
    )
    click.echo(found.record)
    reason = f": {found.reason}" if found.reason else ""
    click.echo(
        f"The hour ends at {found.time_utc:%Y-%m-%d %H:%M} UTC, and is {found.status}{reason}."
    )
    click.echo(f"Sector: {found.sector}.")
    _show_part("Inputs", found.inputs)
    _show_part("Observations behind the inputs", found.samples.drop(columns="sha256"))
    _show_part("Sounding", found.sounding.drop(columns="sha256"))
    _show_part("Flags", found.flags)
    _show_part("Decisions", found.decisions)
    _show_part("Derived values", found.values)
    _show_part("Files", found.files)


def _show_part(title: str, rows: "pd.DataFrame") -> None:
    from metdb.cli.output.query_results import print_frame

    click.secho(f"\n{title}" + ": none" * rows.empty, bold=True)
    if len(rows):
        print_frame(rows.dropna(axis="columns", how="all"))


def _show_json(found: "Explanation") -> None:
    import json

    import pandas as pd

    from metdb.cli.output.query_results import json_value, plain_rows

    parts = {
        name: [dict(zip(part, row, strict=True)) for row in plain_rows(part)]
        if isinstance(part, pd.DataFrame)
        else part
        for name, part in vars(found).items()
    }
    click.echo(json.dumps(json_value(parts), indent=2))


COMMANDS = [log, explain]
