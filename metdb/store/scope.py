"""Tells the views which observations a query needs, so that a large archive is not read whole."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
from duckdb import DuckDBPyConnection


@contextmanager
def narrowed(connection: DuckDBPyConnection, spans: str, *parameters: object) -> Iterator[None]:
    """Limits the views to the stations and period that the query `spans` covers.

    `spans` must return `station`, `first_utc` and `last_utc`. They are stored in a variable because
    DuckDB can skip row groups when it filters on a constant, but seldom when it joins.
    """
    connection.execute(
        f"""
        SET VARIABLE metdb_scope = (
            SELECT struct_pack(
                stations := list(DISTINCT station), first := min(first_utc), last := max(last_utc)
            )
            FROM ({spans})
        )
        """,
        parameters,
    )
    try:
        yield
    finally:
        # After a failed query, the transaction accepts no more statements.
        with suppress(duckdb.TransactionException):
            connection.execute("RESET VARIABLE metdb_scope")
