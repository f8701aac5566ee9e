"""The entry point, which groups the subcommands and turns expected errors into messages."""

import atexit
import gc
import io
import sys
from typing import Any

import click

from metdb.cli.commands import (
    audit,
    backup,
    build,
    check,
    compare,
    decide,
    issue,
    land_cover,
    load,
    log,
    plot,
    serve,
    sql,
    stations,
)
from metdb.cli.path_expansion import expand_paths
from metdb.errors import MetdbError
from metdb.version import VERSION

_SECTIONS = {
    "Make metfiles": [*build.COMMANDS, *land_cover.COMMANDS],
    "Load and query data": [*load.COMMANDS, *stations.COMMANDS, *sql.COMMANDS],
    "View data": [*serve.COMMANDS, *plot.COMMANDS],
    "Check and correct data": [*check.COMMANDS, *compare.COMMANDS, *decide.COMMANDS],
    "Keep records": [*issue.COMMANDS, *log.COMMANDS, *backup.COMMANDS],
    "Assess metfiles that you have received": audit.COMMANDS,
}
_SHELL_EXPANDS_PATHS = sys.platform != "win32"


class _Commands(click.Group):
    """Shows expected errors as a message, with exit status 1."""

    def main(self, *arguments: Any, **settings: Any) -> Any:
        settings["windows_expand_args"] = False
        return super().main(*arguments, **settings)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command and not _SHELL_EXPANDS_PATHS:
            words = list(expand_paths(command, words))
        return name, command, words

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{command.name:10}", command.get_short_help_str(90)) for command in commands]
                )

    def invoke(self, ctx: click.Context) -> Any:
        # A redirected Windows console cannot encode every station's name.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except MetdbError as error:
            raise click.ClickException(str(error)) from error
        except OSError as error:
            if isinstance(error, BrokenPipeError):
                raise
            if error.filename is None:
                raise click.ClickException(f"{error.strerror or error}.") from error
            raise click.ClickException(f"{error.filename}: {error.strerror}.") from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="metdb")
def main() -> None:
    """Keep weather-station data in an archive, and turn them into AERMOD metfiles.

    Exit status: 0 done; 1 could not be done; 2 wrong usage; 3 done, but the data fail the rules.

    \b
    Example:
      metdb demo
    """
    # Garbage collection of the libraries' objects, as they load and at exit, costs about 0.3 s.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


for section in _SECTIONS.values():
    for command in section:
        main.add_command(command)
