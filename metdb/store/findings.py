"""Reads a build's findings as the archive recorded them."""

from typing import NamedTuple

from duckdb import DuckDBPyConnection

from metdb.messages import NextStep


class StoredFinding(NamedTuple):
    rule: str
    year: int | None
    result: str
    evidence: str
    next_step: NextStep | None
    """None in a build of an earlier release."""


def stored_findings(connection: DuckDBPyConnection, build_id: int) -> list[StoredFinding]:
    query = "SELECT rule, year, result, evidence, next_step FROM built_findings WHERE build_id = ?"
    rows = connection.execute(f"{query} ORDER BY rowid", [build_id]).fetchall()
    return [
        StoredFinding(rule, year, result, evidence, NextStep.from_json(step) if step else None)
        for rule, year, result, evidence, step in rows
    ]
