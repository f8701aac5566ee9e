"""A person's decision on the archive's data."""

from dataclasses import KW_ONLY, dataclass, field
from datetime import date
from typing import Literal

from metdb.decisions.value_changes import NO_REVISION, Revision

Action = Literal[
    "reject", "accept", "correct", "shift", "amend", "rename", "merge", "withdraw", "undo"
]


@dataclass(frozen=True)
class Decision:
    """What was decided, by whom and why. Each action takes some of the other fields.

    * reject, accept: `station`, `start`, `end`, and optionally `variable` and `height`; or else
      a `flag`, or an `event` for all of its flags
    * correct: the same, and a `value`, or a `factor` and an `offset`, in the archive's unit;
      with `end_factor` or `end_offset` these drift linearly from the period's start to its end
    * shift: `station`, `start`, `end`, and the `minutes` to add to those timestamps
    * rename, merge: `station`, and as `into` its new name or the station that it joins
    * amend: `station`, a detail such as "wind_height" as `variable`, its `value`, and optionally
      the `start` from which it applies
    * withdraw: the `entry` of a load, and to withdraw only part of it a `file`
    * undo: the `entry` of a decision, or as `batch` any one of those that were made together

    `start` and `end` are included. Each needs its own time zone, or `utc_offset`.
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
    event: int | None = None
    value: float | None = None
    factor: float | None = None
    offset: float | None = None
    end_factor: float | None = None
    end_offset: float | None = None
    minutes: float | None = None
    into: str | None = None
    entry: int | None = None
    batch: int | None = None
    file: str | None = None
    place: tuple[str, int] | None = field(default=None, repr=False)
    """The file and line that it was read from."""


@dataclass(frozen=True)
class Decided:
    """What a batch of decisions did."""

    entries: dict[int, str]
    """Each new log entry, and its summary."""
    repeated: int
    """How many were identical to an active decision, and so were not recorded again."""
    stale: dict[str, int]
    """Each site whose latest build is now out of date, and that build's number."""
    revised: Revision = NO_REVISION
    """What they did to the values in use."""
    notes: list[str] = field(default_factory=list)
    """What else a person should know, such as an earlier correction of the same values."""
    moved: int = 0
    """Values that are now under another station's name. `revised` does not count them."""
