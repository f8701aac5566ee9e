"""The log, in which loads, checks, decisions and builds are numbered in one sequence."""

import getpass
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Literal

import duckdb
from duckdb import DuckDBPyConnection

from metdb.errors import MetdbError
from metdb.messages import NextStep
from metdb.store.database import scalar
from metdb.version import VERSION

Kind = Literal["load", "check", "decision", "build", "issue"]


def now_utc() -> datetime:
    """The current time as a naive datetime. DuckDB would convert an aware one to its own zone."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def last_entry(connection: DuckDBPyConnection) -> int:
    return int(scalar(connection, "SELECT coalesce(max(entry), 0) FROM log_entries"))


def add_entry(
    connection: DuckDBPyConnection, kind: Kind, summary: str, author: str | None = None
) -> int:
    entry = last_entry(connection) + 1
    author = author or scalar(connection, "SELECT getvariable('metdb_author')") or default_author()
    connection.execute(
        "INSERT INTO log_entries VALUES (?, ?, ?, ?, ?, ?)",
        [entry, kind, now_utc(), author, summary, VERSION],
    )
    return entry


def add_to_summary(connection: DuckDBPyConnection, entry: int, text: str) -> None:
    query = "UPDATE log_entries SET summary = summary || ? WHERE entry = ?"
    connection.execute(query, [text, entry])


def set_author(connection: DuckDBPyConnection, author: str) -> None:
    connection.execute("SET VARIABLE metdb_author = ?", [author])


def require(connection: DuckDBPyConnection, entry: int, kind: Kind | None = None) -> None:
    """Raises an error unless the entry exists and, if `kind` is given, is of that kind."""
    found = connection.execute("SELECT kind FROM log_entries WHERE entry = ?", [entry]).fetchall()
    if not found:
        raise MetdbError(f"The log has no entry {entry}.", NextStep("List the entries.", "log"))
    if kind and found != [(kind,)]:
        [(actual,)] = found
        steps = {
            ("load", "decision"): NextStep("To reverse a load, withdraw it.", f"withdraw {entry}"),
            ("decision", "load"): NextStep("To reverse a decision, undo it.", f"undo {entry}"),
            ("issue", "decision"): NextStep(
                "An issue is a permanent record. If another build was sent, issue that one too."
            ),
        }
        article = "an" if actual == "issue" else "a"
        fact = f"Entry {entry} of the log is {article} {actual}, not a {kind}."
        raise MetdbError(fact, steps.get((actual, kind)))


def travel(connection: DuckDBPyConnection, entry: int | None) -> None:
    """Makes the views show the archive as at a log entry, or as it is now if `entry` is None."""
    if entry:
        require(connection, entry)
    connection.execute("SET VARIABLE as_of = ?::INTEGER", [entry])


@contextmanager
def as_of(connection: DuckDBPyConnection, entry: int) -> Iterator[None]:
    travel(connection, entry)
    try:
        yield
    finally:
        # After a failed query, the transaction accepts no more statements.
        with suppress(duckdb.TransactionException):
            travel(connection, None)


def builds_made_out_of_date(connection: DuckDBPyConnection, since_entry: int) -> dict[str, int]:
    """Each site's latest build, if an entry after `since_entry` has put it out of date."""
    if not scalar(connection, "SELECT count(*) FROM builds"):
        return {}  # The view is slow to plan, even when it is empty.
    query = """

        SELECT DISTINCT site, build_id FROM stale_builds JOIN sites USING (build_id, site)
        WHERE entry > ? ORDER BY site
    """
    return dict(connection.execute(query, [since_entry]).fetchall())


def default_author() -> str:
    try:
        return os.environ.get("METDB_AUTHOR") or getpass.getuser()
    except (ImportError, KeyError, OSError):
        return "unknown"
