"""The command that runs SQL."""

from pathlib import Path

import click

from metdb.cli.options import archive_option


@click.command()
@click.argument("query")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="A table shows up to 1,000 rows; the others show all.",
)
@archive_option
def sql(query: str, format_name: str, archive: Path) -> None:
    """Query the archive, read-only.

    The main views are stations, observations, hourly_observations, sounding_levels, set_aside,
    site_hours and site_coverage. The query cannot reach other files.

    \b
    Examples:
      metdb sql "SELECT station, count(*) FROM observations GROUP BY station"
      metdb sql "DESCRIBE site_hours" --format csv
    """
    from metdb import Archive
    from metdb.cli.query_output import WRITERS

    WRITERS[format_name](*Archive(archive).sql_rows(query))


COMMANDS = [sql]
