"""Runs users' SQL in a sandbox, where it can neither change the archive nor reach other files."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from metdb.common.identifiers import station_id
from metdb.errors import MetdbError, suggestion
from metdb.sql import NamedQuery, named_queries
from metdb.store import access, database

_QUERY_START = re.compile(r"\(|(SELECT|FROM|WITH|PIVOT|UNPIVOT|DESCRIBE|SUMMARIZE)", re.IGNORECASE)
_FILE_READER = re.compile(
    r"read_(blob|text|csv|json|ndjson|parquet|duckdb)\w*|sniff_csv|parquet_(scan|schema|\w*metadata)"
)
_NO_OTHER_FILES = "SQL on the archive cannot reach other files."
_TIME_WITH_OFFSET = re.compile(
    r"\d{4}-\d\d?-\d\d?[T ]+\d\d?:\d\d(:[\d.]+)? *([+-](?!00(:?00)?$)\d\d?(:?\d\d)?|[A-Z]\w+/\w+)"
)
_ZONED_TYPE = "TIMESTAMPTZ|TIMESTAMP WITH TIME ZONE"


@contextmanager
def user_query(
    path: Path,
    query: str,
    parameters: Sequence[object] = (),
    *,
    as_of: int | None = None,
    variables: Mapping[str, object] | None = None,
) -> Iterator[DuckDBPyConnection]:
    """Runs one read-only statement, and yields the connection that holds its result."""
    refuse_lost_offsets(query, [*parameters, *(variables or {}).values()])
    with sandbox(path, query, as_of, variables or {}) as connection:
        yield _execute_interruptibly(connection, query, parameters)


def write_parquet(
    path: Path, query: str, file: Path, as_of: int | None, variables: Mapping[str, object]
) -> None:
    """Writes a query's result to `file`, which is the only file that the connection may touch."""
    refuse_lost_offsets(query, variables.values())
    target = str(file.absolute())
    with sandbox(path, query, as_of, variables, allowed=[target]) as connection:
        connection.sql(query).write_parquet(target, use_tmp_file=False)


def named_query(name: str, variables: Mapping[str, object]) -> NamedQuery:
    """Finds a named query, and refuses variables that it does not take.

    A mistyped variable would otherwise be ignored, and the query would answer a different question.
    """
    queries = named_queries()
    if name not in queries:
        raise MetdbError(f"No query is called '{name}'. {suggestion(name, queries)}")
    for variable in variables:
        if variable not in queries[name].variables:
            takes = ", ".join(queries[name].variables) or "none"
            raise MetdbError(f"The query {name} has no variable '{variable}'. It takes: {takes}.")
    return queries[name]


def statements(script: str) -> list[str]:
    try:
        return [statement.query for statement in duckdb.connect().extract_statements(script)]
    except duckdb.Error as error:
        raise MetdbError(str(error)) from error


def _is_read_only(kind: str, query: str) -> bool:
    """DuckDB reports a PIVOT as several statements, because it first looks up the columns."""
    if kind == "MULTI":
        return bool(_QUERY_START.match(next(iter(_tokens(query)))))
    return kind in ("SELECT", "EXPLAIN")


def first_words(query: str) -> list[str]:
    """Each token's first word or sign, in lower case, without the comment that may follow it."""
    found = (re.search(r"\w+|[^\"']", token.lower()) for token in _tokens(query))
    return [word[0] if word else "" for word in found]


def _reads_a_file(query: str) -> bool:
    """DuckDB blocks all files except the archive's own, and reading that would release its lock."""
    return any(
        following == "(" and _FILE_READER.fullmatch(word)
        for word, following in pairwise(first_words(query))
    )


def _execute_interruptibly(
    connection: DuckDBPyConnection, query: str, parameters: Sequence[object]
) -> DuckDBPyConnection:
    """Runs in another thread, since DuckDB can miss Ctrl-C while it waits for its own threads."""
    with ThreadPoolExecutor(1) as worker:
        running = worker.submit(connection.execute, query, parameters or None)
        try:
            while not wait([running], timeout=0.1).done:  # Windows cannot interrupt a wait
                pass
        except KeyboardInterrupt:
            while not running.done():  # An interrupt is lost if the query has not yet started.
                connection.interrupt()
                wait([running], timeout=0.1)
            raise
        return running.result()


@contextmanager
def sandbox(
    path: Path,
    query: str,
    as_of: int | None,
    variables: Mapping[str, object],
    allowed: Sequence[str] = (),
) -> Iterator[DuckDBPyConnection]:
    """Checks that `query` is one read-only statement, and yields a connection to run it on."""
    with access.reading(path, as_of) as connection:
        for name, value in variables.items():
            if not name.isidentifier():
                raise MetdbError(f"'{name}' cannot be the name of a variable.")
            value = station_id(str(value)) if name == "station" else value
            connection.execute(f'SET VARIABLE "{name}" = ?', [value])
        if allowed:
            connection.execute("SET allowed_paths = ?", [list(allowed)])
        if not database.is_shared(path):
            connection.execute("SET enable_external_access = false")
            connection.execute("SET lock_configuration = true")
        try:
            kinds = [statement.type.name for statement in connection.extract_statements(query)]
            if len(kinds) != 1:
                raise MetdbError(f"Give one SQL statement; this text holds {len(kinds)}.")
            if not _is_read_only(kinds[0], query):
                raise MetdbError(f"SQL on the archive is read-only, so {kinds[0]} is not allowed.")
            if _reads_a_file(query):
                raise MetdbError(_NO_OTHER_FILES)
            yield connection
        except duckdb.PermissionException as error:
            raise MetdbError(_NO_OTHER_FILES) from error
        except duckdb.Error as error:
            raise MetdbError(str(error)) from error


def _tokens(query: str) -> list[str]:
    """The query's tokens, without comments. DuckDB gives their positions in bytes."""
    content = query.encode(errors="replace")
    starts = [start for start, _ in duckdb.tokenize(content.decode())]
    found = (content[a:b].decode(errors="replace") for a, b in pairwise([*starts, len(content)]))
    return [token.strip() for token in found if not token.startswith(("--", "/*"))]


def refuse_lost_offsets(query: str, values: Iterable[object]) -> None:
    """Refuses a time with a UTC offset where DuckDB would silently drop the offset."""
    words = _tokens(query)
    for place, word in enumerate(words):
        before, after = " ".join(words[:place][-4:]), " ".join(words[place + 1 : place + 6])
        is_zoned = re.search(f"({_ZONED_TYPE})$", before, re.IGNORECASE) or re.match(
            f"(::|AS) ({_ZONED_TYPE}|VARCHAR|TEXT)", after, re.IGNORECASE
        )
        if word.startswith("'") and not is_zoned:
            _refuse_time_with_offset(word.split("'")[1])
    if not re.search(_ZONED_TYPE, query, re.IGNORECASE):
        for value in values:
            _refuse_time_with_offset(value)


def _refuse_time_with_offset(value: object) -> None:
    if isinstance(value, str) and _TIME_WITH_OFFSET.fullmatch(value.strip()):
        raise MetdbError(
            f"SQL would drop the offset of '{value}', and take that time as UTC. Write "
            f"TIMESTAMPTZ '{value}', or give the time in UTC, or compare with the column time_lst."
        )
