"""The `metdb` command, which gathers the others."""

import io
import sys
from typing import Any

import click

from metdb.cli import building, land_cover, loading, querying, receiving
from metdb.errors import MetdbError
from metdb.version import VERSION


class _Commands(click.Group):
    """Shows expected errors as a message, with exit status 1."""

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
            if error.filename is None:
                raise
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


for module in (building, loading, querying, land_cover, receiving):
    for command in module.COMMANDS:
        main.add_command(command)
