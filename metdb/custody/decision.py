"""A person's decision on the archive's data."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Literal

Action = Literal["reject", "accept", "correct", "amend", "withdraw", "undo"]


@dataclass(frozen=True)
class Decision:
    """What was decided, by whom and why. Each action takes some of the other fields.

    * reject, accept: `station`, `start`, `end`, and if wanted `variable` and `height`; or `flag`
    * correct: the same, and a `value`, or a `factor` and an `offset`, in the archive's unit
    * amend: `station`, a fact such as "wind_height" as `variable`, `value`, and if dated `start`
    * withdraw: the `entry` of a load, and to withdraw only part of it a `file`
    * undo: the `entry` of a decision

    `start` and `end` are included. Each needs a zone of its own, or `utc_offset`.
    """

    action: Action
    _: KW_ONLY
    author: str
    reason: str
    station: str | None = None
    variable: str | None = None
    height: float | None = None
    start: str | date | None = None
    end: str | date | None = None
    utc_offset: float | None = None
    flag: int | None = None
    value: float | None = None
    factor: float | None = None
    offset: float | None = None
    entry: int | None = None
    file: str | None = None
    place: tuple[str, int] | None = field(default=None, repr=False)
    """The file and line that it was read from."""


@dataclass(frozen=True)
class Decided:
    """What a batch of decisions did."""

    entries: dict[int, str]
    """Each new entry of the log, and its summary."""
    repeated: int
    """Decisions that stood already, word for word, and were not made twice."""
    stale: dict[str, int]
    """Each site whose latest build is made stale, and that build's number."""
