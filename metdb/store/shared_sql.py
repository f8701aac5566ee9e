"""SQL from people who share one process, so that none of them may hold it up or change it."""

import threading
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import duckdb
from duckdb import DuckDBPyConnection

from metdb.errors import MetdbError
from metdb.store.user_sql import first_words, refuse_lost_offsets, sandbox

# DuckDB's other table functions open files, run text as SQL or change settings for everyone.
_HARMLESS = {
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
    """Queries take turns, since they draw on the same memory as a load."""
    refuse_lost_offsets(query, (variables or {}).values())
    _refuse_side_effects(query)
    if not _one_at_a_time.acquire(timeout=2 * limits.seconds):
        raise MetdbError("Other people's queries are running. Try again in a moment.")
    try:
        with sandbox(path, query, None, variables or {}) as connection:
            return _answer(connection, query, limits)
    finally:
        _one_at_a_time.release()


def _answer(connection: DuckDBPyConnection, query: str, limits: Limits) -> Answer:
    is_late = threading.Event()

    def stop() -> None:
        is_late.set()
        connection.interrupt()

    timer = threading.Timer(limits.seconds, stop)
    timer.start()
    try:
        return _fetch(connection.execute(query), limits)
    except duckdb.Error as error:
        if is_late.is_set():
            cause = f"The query was stopped after {limits.seconds:g} seconds."
        elif "Out of Memory" in str(error):
            cause = "The query needs more memory than the workbench allows."
        else:
            raise
        raise MetdbError(f"{cause} Narrow it, or run it with `metdb sql`.") from error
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
        raise MetdbError("EXPLAIN is not allowed here. Run it with `metdb sql`.")
    for word, following in pairwise(words):
        if following == "(" and word in _barred_functions():
            raise MetdbError(f"SQL in the workbench cannot call {word}(), nor reach other files.")


@cache
def _barred_functions() -> set[str]:
    query = "SELECT DISTINCT function_name FROM duckdb_functions() WHERE function_type = 'table'"
    with duckdb.connect() as connection:
        return {name for (name,) in connection.execute(query).fetchall()} - _HARMLESS
