"""The command that runs SQL."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from metdb.cli.options import archive_option
from metdb.errors import FileError, MetdbError
from metdb.messages import Message, NextStep

_FORMATS = ["table", "csv", "json", "parquet"]


@click.command()
@click.argument("query", required=False)
@click.option("--file", type=click.Path(path_type=Path), help="Read the query from a file.")
@click.option("--name", help="Run a ready-made query.")
@click.option("--list", "list_them", is_flag=True, help="List the ready-made queries.")
@click.option(
    "--set", "settings", metavar="NAME=VALUE", multiple=True, help="Set a query's variable."
)
@click.option(
    "--as-of", metavar="ENTRY", type=int, help="Query the archive as it was at this log entry."
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(_FORMATS),
    help="A table shows up to 1,000 rows. [default: from the extension of --out, else table]",
)
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="Write the rows to this file."
)
@click.option("--force", is_flag=True, help="Replace the file of --out if it exists.")
@archive_option
def sql(
    query: str | None,
    file: Path | None,
    name: str | None,
    list_them: bool,
    settings: tuple[str, ...],
    as_of: int | None,
    format_name: str | None,
    out: Path | None,
    force: bool,
    archive: Path,
) -> None:
    """Query the archive in SQL, read-only.

    With no query, reads standard input, or on a terminal opens a prompt. The main views are
    stations, observations, hourly_observations, sounding_levels, flags and site_hours. A query
    cannot reach other files.

    \b
    Examples:
      metdb sql "SELECT station, count(*) FROM observations GROUP BY station"
      metdb sql --name strongest-winds --set station=86282
      metdb sql --file winds.sql --out winds.parquet
    """
    from metdb.cli.output import sql_prompt
    from metdb.store import user_sql

    if sum(map(bool, (query, file, name, list_them))) > 1:
        raise click.UsageError("Give only one of QUERY, --file, --name and --list.")
    if list_them:
        sql_prompt.list_queries()
        return
    variables = sql_prompt.variables(settings)
    format_name = format_name or _format_of(out)
    if format_name == "parquet" and out is None:
        raise click.UsageError("Parquet needs --out FILE.")
    if not (query or file or name or out) and sys.stdin.isatty():
        sql_prompt.Prompt(archive, format_name, as_of, variables).run()
        return
    text = user_sql.named_query(name, variables).text if name else _text(query, file)
    if out is not None:
        with _atomic_write(out, archive, force) as unfinished:
            _save(archive, text, format_name, unfinished, as_of, variables)
        click.echo(f"Wrote {out}.", err=True)
        return
    # Several tables can follow each other; several CSV or JSON results could not be read back.
    several = user_sql.statements(text) if format_name == "table" and ";" in text else []
    for number, statement in enumerate(several or [text]):
        click.echo("\n" * bool(number), nl=False)
        sql_prompt.show(archive, statement, format_name, as_of, variables)


def _format_of(out: Path | None) -> str:
    if out is None:
        return "table"
    if (ending := out.suffix.lower().removeprefix(".")) not in _FORMATS:
        raise click.UsageError("End --out in .csv, .json or .parquet, or give --format.")
    return ending


def _text(query: str | None, file: Path | None) -> str:
    from metdb.common.text import decode

    if query and query != "-":
        return query
    if (text := decode(file.read_bytes() if file else sys.stdin.buffer.read())) is None:
        raise MetdbError(f"{file or 'Standard input'} is not text.")
    return text


def _save(
    archive: Path,
    query: str,
    format_name: str,
    out: Path,
    as_of: int | None,
    variables: dict[str, str],
) -> None:
    from metdb.cli.output.sql_prompt import show
    from metdb.store import user_sql

    if format_name == "parquet":
        user_sql.write_parquet(archive, query, out, as_of, variables)
    else:
        with out.open("w", encoding="utf-8", newline="") as file:
            show(archive, query, format_name, as_of, variables, file)


@contextmanager
def _atomic_write(out: Path, archive: Path, force: bool) -> Iterator[Path]:
    if out.exists() and archive.exists() and out.samefile(archive):
        raise click.UsageError("--out names the archive itself.")
    if out.exists() and not force:
        step = NextStep("Name another file, or replace this one.", options=("--force",))
        raise FileError(out, Message("it already exists.", step))
    out.parent.mkdir(parents=True, exist_ok=True)
    unfinished = out.with_name(f".{out.name}.unfinished")
    try:
        yield unfinished
        unfinished.replace(out)
    except OSError as error:
        raise FileError(out, f"it cannot be written: {error.strerror}.") from error
    finally:
        unfinished.unlink(missing_ok=True)


COMMANDS = [sql]
