"""What several commands share."""

from pathlib import Path

import click

RULES_FAIL = 3
"""The exit status of work that was done, on data that fail the rules."""

archive_option = click.option(
    "--archive",
    type=click.Path(path_type=Path),
    default="metdb.duckdb",
    envvar="METDB_ARCHIVE",
    show_default=True,
    show_envvar=True,
    help="The archive's file.",
)
