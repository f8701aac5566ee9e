"""A decision that has been checked against the archive, and is ready to be recorded."""

from dataclasses import dataclass, field
from typing import Any

Row = dict[str, Any]
"""Columns of the table made_decisions."""


@dataclass(frozen=True)
class Proposal:
    row: Row
    summary: str
    notes: list[str] = field(default_factory=list)
