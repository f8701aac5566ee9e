"""Prints the results of SQL, and runs the interactive prompt of `metdb sql`."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TextIO

import click

from metdb.archive import Archive
from metdb.cli.output.query_results import WRITERS, print_table
from metdb.errors import MetdbError
from metdb.sql import named_queries
from metdb.store import access, user_sql

_ROWS_AT_A_TIME = 2048
_HELP = """\
End a query with a semicolon. The archive is open only while one runs.
  .views                     list the views
  .columns VIEW              describe a view's columns
  .queries                   list the ready-made queries
  .run NAME [NAME=VALUE...]  run one of them
  .format table|csv|json     choose how rows are shown
  .quit                      leave"""


def show(
    archive: Path,
    query: str,
    format_name: str,
    as_of: int | None,
    variables: Mapping[str, str],
    file: TextIO | None = None,
) -> None:
    with user_sql.user_query(archive, query, as_of=as_of, variables=variables) as result:
        rows = chain.from_iterable(iter(lambda: result.fetchmany(_ROWS_AT_A_TIME), []))
        WRITERS[format_name]([column[0] for column in result.description], rows, file)


def list_queries() -> None:
    rows = [
        [name, ", ".join(query.variables), query.description]
        for name, query in named_queries().items()
    ]
    print_table(["Name", "Variables", "Description"], rows, [False] * 3)


def variables(settings: Iterable[str]) -> dict[str, str]:
    parts = [setting.partition("=") for setting in settings]
    if faulty := [name for name, equals, _ in parts if not equals]:
        raise MetdbError(f"'{faulty[0]}' sets no variable. Write it as in station=86282.")
    return {name.strip(): value for name, _, value in parts}


@dataclass
class Prompt:
    archive: Path
    format_name: str
    as_of: int | None
    variables: Mapping[str, str]

    def run(self) -> None:
        with suppress(ImportError):
            import readline  # noqa: F401  Importing it gives input() history and editing.
        with access.reading(self.archive, self.as_of):
            click.echo(f"{self.archive}, read-only. {_HELP}")
        typed = ""
        while True:
            try:
                typed += input("   ...> " if typed else "metdb> ") + "\n"
                if typed.strip() in (".quit", ".exit"):
                    return
                if not typed.strip() or typed.lstrip()[0] == "." or typed.rstrip()[-1] == ";":
                    text, typed = typed.strip(), ""
                    self._execute(text)
            except MetdbError as error:
                click.echo(f"Error: {error}", err=True)
            except KeyboardInterrupt:
                typed = ""
                click.echo()
            except EOFError:
                click.echo()
                return

    def _execute(self, text: str) -> None:
        listings, write = Archive(self.archive).listings, WRITERS[self.format_name]
        match text.split():
            case [".views"]:
                write(["view", "comment"], [(v.name, v.comment) for v in listings.views()], None)
            case [".columns", view]:
                columns = [(c.name, c.type, c.comment) for c in listings.columns(view)]
                write(["name", "type", "comment"], columns, None)
            case [".queries"]:
                list_queries()
            case [".run", name, *settings]:
                given = variables(settings)
                self._show(user_sql.named_query(name, given).text, given)
            case [".format", name] if name in WRITERS:
                self.format_name = name
            case [word, *_] if word.startswith("."):
                click.echo(_HELP)
            case _:
                for statement in user_sql.statements(text):
                    self._show(statement, {})

    def _show(self, query: str, given: Mapping[str, str]) -> None:
        show(self.archive, query, self.format_name, self.as_of, {**self.variables, **given})
