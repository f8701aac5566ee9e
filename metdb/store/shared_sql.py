"""Runs SQL for workbench users, with limits so that nobody can stall or reconfigure the server."""

import threading
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from metdb.errors import MetdbError
from metdb.messages import NextStep
from metdb.store.user_sql import first_words, refuse_lost_offsets, sandbox

# DuckDB's other table functions open files, run text as SQL or change settings for everyone.
_ALLOWED_TABLE_FUNCTIONS = {
    *("range", "generate_series", "unnest", "repeat", "json_each", "json_tree"),
    *("duckdb_columns", "duckdb_tables", "duckdb_views"),
}
_ROWS_AT_ONCE = 64
_one_at_a_time = threading.Lock()


class Limits(NamedTuple):
    seconds: float
    rows: int
    characters: int


class Answer(NamedTuple):
    names: list[str]
    rows: list[tuple[object, ...]]
    is_cut_short: bool


def limited_query(
    path: Path, query: str, limits: Limits, variables: Mapping[str, object] | None = None
) -> Answer:
    """Runs one query at a time, since queries share their memory with any load in progress."""
    refuse_lost_offsets(query, (variables or {}).values())
    _refuse_side_effects(query)
    if not _one_at_a_time.acquire(timeout=2 * limits.seconds):
        raise MetdbError("Other people's queries are running. Try again in a moment.")
    try:
        with sandbox(path, query, None, variables or {}) as connection:
            return _run_with_timeout(connection, query, limits)
    finally:
        _one_at_a_time.release()


def _run_with_timeout(connection: DuckDBPyConnection, query: str, limits: Limits) -> Answer:
    timed_out = threading.Event()

    def stop() -> None:
        timed_out.set()
        connection.interrupt()

    timer = threading.Timer(limits.seconds, stop)
    timer.start()
    try:
        return _fetch(connection.execute(query), limits)
    except duckdb.Error as error:
        if timed_out.is_set():
            cause = f"The query was stopped after {limits.seconds:g} seconds."
        elif "Out of Memory" in str(error):
            cause = "The query needs more memory than the workbench allows."
        else:
            raise
        step = NextStep("Narrow it, or run it from the command line.", command="sql")
        raise MetdbError(cause, step) from error
    finally:
        timer.cancel()
        timer.join()


def _fetch(result: DuckDBPyConnection, limits: Limits) -> Answer:
    names = [column[0] for column in result.description]
    rows: list[tuple[object, ...]] = []
    characters = 0
    while batch := result.fetchmany(_ROWS_AT_ONCE):
        for row in batch:
            characters += sum(len(str(cell)) for cell in row)
            if len(rows) == limits.rows or characters > limits.characters:
                return Answer(names, rows, is_cut_short=True)
            rows.append(row)
    return Answer(names, rows, is_cut_short=False)


def _refuse_side_effects(query: str) -> None:
    words = first_words(query)
    if "explain" in words[:1] or any(pair == (";", "explain") for pair in pairwise(words)):
        step = NextStep("Run it from the command line.", command="sql")
        raise MetdbError("EXPLAIN is not allowed here.", step)

    for word, following in pairwise(words):
        if following == "(" and word in _forbidden_functions():
            raise MetdbError(f"SQL in the workbench cannot call {word}(), nor reach other files.")


@cache
def _forbidden_functions() -> set[str]:
    query = "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type = 'table'"
    with duckdb.connect() as connection:
        return {name for (name,) in connection.execute(query).fetchall()} - _ALLOWED_TABLE_FUNCTIONS
