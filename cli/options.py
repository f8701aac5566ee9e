"""Options and parameter types that several commands share."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from metdb.errors import MetdbError
from metdb.messages import NextStep

if TYPE_CHECKING:
    from metdb import Site

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

RULES_FAIL = 3
"""The exit status of work that was done, on data that fail the rules."""

PATH_OR_NAME = click.Path(readable=False)
"""Text that may be a file's path. On Windows it is expanded as a path is."""

archive_option = click.option(
    "--archive",
    type=click.Path(path_type=Path),
    default="metdb.duckdb",
    envvar="METDB_ARCHIVE",
    show_default=True,
    show_envvar=True,
    help="The archive file.",
)
dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show what this would do, and change nothing."
)
utc_offset_option = partial(
    click.option, "--utc-offset", metavar="H", type=click.FloatRange(-12, 14)
)
"""Call it with the help text."""
format_option = click.option(
    "--format",
    "format_name",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="The output format. CSV and JSON give every row and column.",
)


def archive_of(sites: Sequence["Site"], otherwise: Path) -> Path:
    """The archive that the site files name, unless the command line names another."""
    named = {(site.path.parent / site.archive).resolve() for site in sites if site.archive}
    source = click.get_current_context().get_parameter_source("archive")
    if source is ParameterSource.COMMANDLINE:
        for other in sorted(named - {otherwise.resolve()}):
            click.echo(f"Note: --archive is used instead of the site file's {other}.")
        return otherwise
    if named and not all(site.archive for site in sites):
        named.add(otherwise.resolve())
    if len(named) > 1:
        raise MetdbError(
            "These site files name different archives.",
            NextStep("Build them separately, or name one archive.", options=("--archive",)),
        )
    return named.pop() if named else otherwise


def options(*decorators: Decorator) -> Decorator:
    """Several options as one decorator."""

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


class Position(click.ParamType[tuple[float, float]]):
    name = "LAT,LON"

    def convert(
        self, value: str, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, float]:
        try:
            latitude, longitude = map(float, value.split(","))
        except ValueError:
            self.fail("give degrees north and east, as in -37.81,144.96", param, ctx)
        return latitude, longitude
