"""How the columns of a table were read, for a load to show."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from metdb.readers.mapping.column_names import meaning_of


class Choice(NamedTuple):
    """The column that a variable came from. `rivals` look as if they could have held it too."""

    variable: str
    column: str
    unit: str
    height_m: float | None = None
    rivals: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """`left_out` has the columns that were neither read nor rivals."""

    choices: tuple[Choice, ...]
    left_out: tuple[str, ...] = ()

    def looking_like(self, variable: str) -> list[str]:
        """The columns, read or not, that seem to hold a variable."""
        own = [choice for choice in self.choices if choice.variable == variable]
        read = [name for choice in own for name in (choice.column, *choice.rivals)]
        return read + [name for name in self.left_out if _seems(name, variable)]


def layout_of(choices: Iterable[Choice], header: Sequence[str], used: Collection[str]) -> Layout:
    """Finds more rivals, by their names, among the columns of `header` that were not `used`."""
    choices = list(choices)
    claimed = {*used, *(name for choice in choices for name in (choice.column, *choice.rivals))}
    spare = [name for name in header if name not in claimed]
    choices = [
        choice._replace(rivals=(*choice.rivals, *(n for n in spare if _is_rival(n, choice))))
        for choice in choices
    ]
    rivals = {name for choice in choices for name in choice.rivals}
    return Layout(tuple(choices), tuple(name for name in spare if name not in rivals))


def _seems(name: str, variable: str) -> bool:
    meaning = meaning_of(name)
    if meaning and meaning.variable in ("wind_east", "wind_north"):
        return variable in ("wind_speed", "wind_direction")
    return meaning is not None and meaning.variable == variable


def _is_rival(name: str, choice: Choice) -> bool:
    """A sensor at another height is no rival, but a level that was left out."""
    meaning, own = meaning_of(name), meaning_of(choice.column)
    if meaning is None or meaning.variable != choice.variable:
        return False
    heights = (choice.height_m, own.height_m if own else None)
    return meaning.height_m is None or choice.height_m is None or meaning.height_m in heights
