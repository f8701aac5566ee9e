"""Counts how the values in use have changed, by comparing them with an earlier log entry's."""

from collections.abc import Collection, Iterable
from datetime import timedelta
from typing import Any, NamedTuple

from duckdb import DuckDBPyConnection

from metdb.decisions.applying.imports import Span, as_columns, overall_spans
from metdb.schema.catalogue import ALOFT, BY_COLUMN
from metdb.store.log import as_of
from metdb.store.scope import narrowed

# A file with a corrected time zone can replace rows up to this far outside its own span.
_MARGIN = timedelta(hours=50)
# For each kind of data: its view, the key of a row within a station, and its value columns.
_KINDS = {
    "observations": ("edited_observations", "time_utc, coalesce(height_m, 0)", list(BY_COLUMN)),
    "soundings": (
        "sounding_levels",
        "time_utc, coalesce(-pressure_hpa, height_m)",
        [variable.column for variable in ALOFT.values()],
    ),
    "daily_heights": (
        "daily_heights",
        "date::TIMESTAMP, 0",
        ["morning_height_m", "afternoon_height_m"],
    ),
}
_SPANS = """
CREATE OR REPLACE TEMP TABLE revised AS
SELECT unnest($1) AS station, unnest($2) AS first_utc, unnest($3) AS last_utc
"""


class Revision(NamedTuple):
    """Counts of values in use."""

    changed: int
    added: int
    removed: int

    def __str__(self) -> str:
        values = "value" if self.changed == 1 else "values"
        return f"{self.changed:,} {values} changed, {self.added:,} added, {self.removed:,} removed"


NO_REVISION = Revision(0, 0, 0)


class ValueChanges(NamedTuple):
    revision: Revision
    displaced: list[Span]
    """At each station, from the first value that was changed or removed to the last."""
    moved: int
    """Values that left one of the renamed or merged stations, and arrived at another."""


def count_changes(
    connection: DuckDBPyConnection,
    before: int,
    spans: Iterable[Span],
    renamed: Collection[str] = (),
) -> ValueChanges:
    """`spans` must cover all that may have changed. `renamed` has both old and new names."""
    wide = [Span(station, a - _MARGIN, b + _MARGIN) for station, a, b, _ in overall_spans(spans)]
    found = []
    if wide:
        connection.execute(_SPANS, as_columns(wide))
        kinds = "SELECT DISTINCT contents FROM loaded_spans SEMI JOIN revised USING (station)"
        with narrowed(connection, "FROM revised"):
            for (contents,) in connection.execute(kinds).fetchall():
                found += _compare(connection, contents, before)
        connection.execute("DROP TABLE revised")
    changed, added, removed = (sum(row[place] for row in found) for place in range(3))
    moved = min(sum(row[place] for row in found if row[3] in renamed) for place in (1, 2))
    return ValueChanges(
        Revision(changed, added - moved, removed - moved),
        overall_spans(Span(*row[3:]) for row in found if row[4]),
        moved,
    )


def _compare(connection: DuckDBPyConnection, contents: str, before: int) -> list[Any]:
    view, keys, columns = _KINDS[contents]
    rows = f"""
        SELECT held.* FROM (SELECT station, {keys}, {", ".join(columns)} FROM {view})
            AS held(station, time_utc, level)
        JOIN revised USING (station) WHERE time_utc BETWEEN first_utc AND last_utc
    """
    with as_of(connection, before):
        connection.execute(f"CREATE OR REPLACE TEMP TABLE earlier AS {rows}")
    changed, added, removed = (
        " + ".join(f"(({test.format(column)}) IS true)::INTEGER" for column in columns)
        for test in (
            "old.{0} <> new.{0}",
            "old.{0} IS NULL AND new.{0} IS NOT NULL",
            "old.{0} IS NOT NULL AND new.{0} IS NULL",
        )
    )
    counts = connection.execute(
        f"""
        SELECT
            sum(changed), sum(added), sum(removed), station,
            min(time_utc) FILTER (changed + removed > 0),
            max(time_utc) FILTER (changed + removed > 0)
        FROM (
            SELECT station, time_utc, {changed} AS changed, {added} AS added, {removed} AS removed
            FROM earlier AS old FULL JOIN ({rows}) AS new USING (station, time_utc, level)
        )
        GROUP BY station ORDER BY station
        """
    ).fetchall()
    connection.execute("DROP TABLE earlier")
    return counts
