"""The result of a load, and the warnings about columns that were not read."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from metdb.common.text import counted, listed
from metdb.decisions.value_changes import Revision
from metdb.messages import Message, NextStep
from metdb.schema.catalogue import OBSERVED

if TYPE_CHECKING:
    from metdb.readers.mapping.column_layouts import Layout


_ESSENTIAL_VARIABLES = ("wind_speed", "wind_direction", "temperature")
_MAX_NAMES = 4


@dataclass
class LayoutFiles:
    """The names of the files that share a layout of columns."""

    names: list[str] = field(default_factory=list)
    lacking: dict[str, list[str]] = field(default_factory=dict)
    """For each essential variable, the files that gave no value of it."""

    def add(self, name: str, columns_given: Collection[str]) -> None:
        self.names.append(name)
        for variable in _ESSENTIAL_VARIABLES:
            if OBSERVED[variable].column not in columns_given:
                self.lacking.setdefault(variable, []).append(name)


@dataclass
class Layouts:
    """The files of a load, grouped by their layout of columns and by their readers' warnings."""

    files: dict["Layout", LayoutFiles] = field(default_factory=dict)
    warned: dict[str, list[str]] = field(default_factory=dict)

    def add(
        self,
        name: str,
        layouts: Iterable["Layout"],
        columns_given: Collection[str],
        warnings: Iterable[str],
    ) -> None:
        for layout in (layout for layout in layouts if layout.choices or layout.left_out):
            self.files.setdefault(layout, LayoutFiles()).add(name, columns_given)
        for warning in sorted(warnings):
            self.warned.setdefault(warning, []).append(name)

    def warnings(self) -> Iterator[str]:
        for warning, names in self.warned.items():
            yield Message(warning).prefixed(f"{some_files(names)}: ")
        for layout, files in self.files.items():
            yield from _missing_variable_warnings(layout, files)
            yield from _wind_height_warnings(layout, files)


def some_files(names: list[str]) -> str:
    return names[0] + (f" and {counted(len(names) - 1, 'other file')}" if names[1:] else "")


def _missing_variable_warnings(layout: "Layout", files: LayoutFiles) -> Iterator[str]:
    """Warns where files gave no wind or temperature, but have columns that appear to hold it."""
    for variable, names in files.lacking.items():
        lack = f"{some_files(names)} gave no {variable.replace('_', ' ')}"
        if read := [choice.column for choice in layout.choices if choice.variable == variable]:
            yield f"{lack}: there is no usable value in {_some_columns(read)}."
        elif alike := layout.looking_like(variable):
            yield Message(
                f"{lack}, although it may be in {_some_columns(alike)}.",
                NextStep("If it is, write a column mapping.", command="inspect --draft"),
            )


def _wind_height_warnings(layout: "Layout", files: LayoutFiles) -> Iterator[str]:
    speeds, directions = (
        {choice.height_m for choice in layout.choices if choice.variable == variable}
        for variable in ("wind_speed", "wind_direction")
    )
    if speeds and directions and not speeds & directions:
        yield (
            f"{some_files(files.names)} gave speed and direction at different heights, and a build "
            "needs both at the same height. A column mapping can give the vane the same height "
            "as its anemometer."
        )


def _some_columns(names: list[str]) -> str:
    shown = [f"'{name}'" for name in names[:_MAX_NAMES]]
    return listed(shown + [f"{len(names) - _MAX_NAMES} more"] * (len(names) > _MAX_NAMES))


@dataclass
class LoadResult:
    """What a load did. The archive's views `files` and `set_aside` have the details."""

    files: Counter[str] = field(default_factory=Counter)
    """Files loaded, by format."""
    rows: Counter[str] = field(default_factory=Counter)
    """Rows loaded, by format."""
    stations: set[str] = field(default_factory=set)
    """Stations in the files loaded."""
    stations_given: set[str] = field(default_factory=set)
    """Stations that were named by an option, rather than by a file."""
    new_stations: list[str] = field(default_factory=list)
    """Stations that were not in the archive before."""
    digests: set[str] = field(default_factory=set)
    """The SHA-256 of every file that was loaded now, or was already in the archive."""
    columns: dict[str, str] = field(default_factory=dict)
    """What each column of a table was read as."""
    layouts: Layouts = field(default_factory=Layouts)
    """For each layout of table: the column behind each variable, and those that were not read."""
    unchanged: int = 0
    """The number of files that were already in the archive."""
    skipped: dict[str, str] = field(default_factory=dict)
    """The reason for skipping each file that was found but could not be loaded."""
    set_aside: Counter[str] = field(default_factory=Counter)
    """Values and rows excluded at loading, by reason."""
    examples: dict[str, str] = field(default_factory=dict)
    """The file and line of the first value or row excluded for each reason."""
    notes: Counter[str] = field(default_factory=Counter)
    """Conventions that were applied, and to how many files."""
    noted_files: dict[str, str] = field(default_factory=dict)
    """The first file that a reader's note applies to."""
    warnings: list[str] = field(default_factory=list)
    """What a person should look at, such as values that the load has superseded."""
    new_archive: Path | None = None
    """The archive's file, if this load made it."""
    entry: int | None = None
    """The load's number in the log, or None if there was nothing new to load."""
    revised: Revision | None = None
    """How the values in use changed, if the load overlaps data that were already in the archive."""
    decisions_met: list[int] = field(default_factory=list)
    """Rejections and corrections that apply to the new values, as they did to the old."""
    decisions_followed: list[int] = field(default_factory=list)
    """Decisions that have moved with their values, because the timestamps were corrected."""
    stale: dict[str, int] = field(default_factory=dict)
    """The sites whose latest build is now out of date, each with that build's number."""

    @property
    def step_to_withdraw(self) -> NextStep:
        return NextStep("If that is not intended, withdraw this load.", f"withdraw {self.entry}")

    @property
    def trial_warnings(self) -> list[str]:
        """The warnings for a dry run, whose entry number will go to some other change."""
        return [
            warning.fact if warning.next_step == self.step_to_withdraw else warning
            for warning in map(Message, self.warnings)
        ]

    def notes_in_words(self) -> list[str]:
        """The notes as sentences. A note on just one of several files names that file."""
        named = self.noted_files if self.files.total() > 1 else {}
        return [
            Message(note).prefixed(
                f"Note on {(files == 1 and named.get(note)) or counted(files, 'file')}: "
            )
            for note, files in self.notes.items()
        ]
