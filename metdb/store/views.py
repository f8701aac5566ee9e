"""Creates the archive's views. They hold no data, so they are recreated whenever they change."""

import hashlib
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.resources import files

from duckdb import DuckDBPyConnection

from metdb.common.background import in_background
from metdb.sql import scripts
from metdb.store.database import quoted
from metdb.version import VERSION


def has_current_views(connection: DuckDBPyConnection) -> bool:
    return connection.execute("FROM view_definitions").fetchall() == [(_views_digest(),)]


@cache
def _views_digest() -> str:
    """Hashes the source files as text, so that a query need not wait to import the catalogue."""
    schema = files("metdb.schema")
    sources = [schema / "catalogue.py", *sorted((schema / "descriptions").iterdir(), key=str)]
    texts = [file.read_text(encoding="utf-8") for file in sources]
    return hashlib.sha256(repr((VERSION, scripts("views"), texts)).encode()).hexdigest()


def _view_scripts() -> list[str]:
    """The files of sql/views, with their lists of variables filled in from the catalogue."""
    from jinja2 import Environment, StrictUndefined

    from metdb.schema.catalogue import INPUTS, OBSERVED, PLAIN_INPUTS

    def averaged_as(*ways: str) -> list[str]:
        return [variable.column for variable in OBSERVED.values() if variable.averaging in ways]

    environment = Environment(undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters["except"] = lambda names, *out: [name for name in names if name not in out]
    lists = {
        "observed": [variable.column for variable in OBSERVED.values()],
        "averaged_as": averaged_as,
        "inputs": INPUTS,
        "plain_inputs": PLAIN_INPUTS,
        "never_interpolated": [v.name for v in OBSERVED.values() if not v.interpolated],
    }
    return [environment.from_string(script).render(lists) for script in scripts("views").values()]


def make_views(connection: DuckDBPyConnection, imports: Sequence[str] = ()) -> None:
    """Creates the views and their comments, and imports the modules in `imports` in parallel."""
    from metdb.schema.dictionary import describe_column, view_descriptions

    definitions, views = _view_scripts(), view_descriptions()

    # Use no query parameters here: DuckDB would import pandas while the other thread is doing so.
    def create_views() -> None:
        for script in definitions:
            connection.execute(script)
        comments = {f"VIEW {view}": text for view, text in views.items()} | {
            f'COLUMN {view}."{column}"': describe_column(view, column)
            for view, column, _ in view_columns(connection)
        }
        connection.execute(
            ";".join(f"COMMENT ON {target} IS {quoted(text)}" for target, text in comments.items())
        )

    with in_background(create_views):
        for module in imports:
            import_module(module)
    connection.execute("DELETE FROM view_definitions")
    connection.execute("INSERT INTO view_definitions VALUES (?)", [_views_digest()])


def view_columns(connection: DuckDBPyConnection) -> list[tuple[str, str, str]]:
    """The view, name and type of each column. Views that a custodian has added are left out."""
    from metdb.schema.dictionary import view_descriptions

    query = f"""
        SELECT table_name, column_name, data_type FROM duckdb_columns()
        WHERE NOT internal AND schema_name = 'main'
            AND table_name IN ({", ".join(map(quoted, view_descriptions()))})
        ORDER BY table_name, column_index
    """
    return connection.execute(query).fetchall()
