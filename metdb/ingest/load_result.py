"""What a load did."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from metdb.common.text import counted, listed
from metdb.decisions.value_changes import Revision
from metdb.schema.catalogue import OBSERVED

if TYPE_CHECKING:
    from metdb.readers.mapping.column_layouts import Layout


_VITAL = ("wind_speed", "wind_direction", "temperature")
_MOST_NAMES = 4


@dataclass
class LayoutFiles:
    """The files of one layout. `lacking` has those that gave no value of a vital variable."""

    names: list[str] = field(default_factory=list)
    lacking: dict[str, list[str]] = field(default_factory=dict)

    def add(self, name: str, columns_given: Collection[str]) -> None:
        self.names.append(name)
        for variable in _VITAL:
            if OBSERVED[variable].column not in columns_given:
                self.lacking.setdefault(variable, []).append(name)


@dataclass
class Layouts:
    """The files of each layout, and those that each of their readers' warnings is about."""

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
            yield f"{some_files(names)}: {warning}"
        for layout, files in self.files.items():
            yield from _lacking_variables(layout, files)
            yield from _parted_winds(layout, files)


def some_files(names: list[str]) -> str:
    return names[0] + (f" and {counted(len(names) - 1, 'other file')}" if names[1:] else "")


def _lacking_variables(layout: "Layout", files: LayoutFiles) -> Iterator[str]:
    """Wherever files gave no wind or temperature, and have columns that look like it."""
    for variable, names in files.lacking.items():
        lack = f"{some_files(names)} gave no {variable.replace('_', ' ')}"
        if read := [choice.column for choice in layout.choices if choice.variable == variable]:
            yield f"{lack}: there is no usable value in {_some_columns(read)}."
        elif alike := layout.looking_like(variable):
            yield (
                f"{lack}, although it may be in {_some_columns(alike)}. "
                "A column mapping can say so: `metdb inspect --draft` starts one."
            )


def _parted_winds(layout: "Layout", files: LayoutFiles) -> Iterator[str]:
    speeds, directions = (
        {choice.height_m for choice in layout.choices if choice.variable == variable}
        for variable in ("wind_speed", "wind_direction")
    )
    if speeds and directions and not speeds & directions:
        yield (
            f"{some_files(files.names)} gave speed and direction at different heights, and a build "
            "needs both at one. A column mapping can give a vane its anemometer's height."
        )


def _some_columns(names: list[str]) -> str:
    shown = [f"'{name}'" for name in names[:_MOST_NAMES]]
    return listed(shown + [f"{len(names) - _MOST_NAMES} more"] * (len(names) > _MOST_NAMES))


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
    """Stations that an option named."""
    new_stations: list[str] = field(default_factory=list)
    """Stations that the archive did not hold."""
    digests: set[str] = field(default_factory=set)
    """SHA-256 of every file that was loaded, or held already."""
    columns: dict[str, str] = field(default_factory=dict)
    """What each column of a table was read as."""
    layouts: Layouts = field(default_factory=Layouts)
    """For each layout of table: the column behind each variable, and those that were not read."""
    unchanged: int = 0
    """Files that the archive held already."""
    skipped: dict[str, str] = field(default_factory=dict)
    """Why each file that was found, and not loaded, was passed over."""
    set_aside: Counter[str] = field(default_factory=Counter)
    """Values and rows set aside, by reason."""
    examples: dict[str, str] = field(default_factory=dict)
    """The file and line of the first value or row set aside for each reason."""
    notes: Counter[str] = field(default_factory=Counter)
    """Conventions that were applied, and to how many files."""
    noted_files: dict[str, str] = field(default_factory=dict)
    """The first file that a reader's note applies to."""
    warnings: list[str] = field(default_factory=list)
    """What a person should look at, such as values that the load has taken out of use."""
    new_archive: Path | None = None
    """The archive's file, if this load made it."""
    entry: int | None = None
    """The load's number in the log. A load of nothing new has none."""
    revised: Revision | None = None
    """What it did to the values in use, if it lies on any that the archive held."""
    decisions_met: list[int] = field(default_factory=list)
    """Rejections and corrections that apply to the new values, as they did to the old."""
    decisions_followed: list[int] = field(default_factory=list)
    """Decisions that have moved with their readings, to another clock."""
    stale: dict[str, int] = field(default_factory=dict)
    """Each site whose latest build it has made stale, and that build's number."""

    def notes_in_words(self) -> list[str]:
        """A note on one of several files names it."""
        named = self.noted_files if self.files.total() > 1 else {}
        return [
            f"Note on {(files == 1 and named.get(note)) or counted(files, 'file')}: {note}"
            for note, files in self.notes.items()
        ]
