"""Records which columns of a table were used, so that a load can show the user."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from metdb.readers.mapping.column_names import meaning_of


class Choice(NamedTuple):
    """The column that a variable was read from. `rivals` are other columns that may hold it."""

    variable: str
    column: str
    unit: str
    height_m: float | None = None
    rivals: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    """How a table was read. `left_out` has the columns that were neither read nor rivals."""

    choices: tuple[Choice, ...]
    left_out: tuple[str, ...] = ()

    def looking_like(self, variable: str) -> list[str]:
        """The columns, whether read or not, that appear to hold a variable."""
        own = [choice for choice in self.choices if choice.variable == variable]
        read = [name for choice in own for name in (choice.column, *choice.rivals)]
        return read + [name for name in self.left_out if _suggests_variable(name, variable)]


def layout_of(choices: Iterable[Choice], header: Sequence[str], used: Collection[str]) -> Layout:
    """Adds to each choice's rivals any unused column of `header` whose name suggests it."""
    choices = list(choices)
    claimed = {*used, *(name for choice in choices for name in (choice.column, *choice.rivals))}
    unused = [name for name in header if name not in claimed]
    choices = [
        choice._replace(rivals=(*choice.rivals, *(n for n in unused if _is_rival(n, choice))))
        for choice in choices
    ]
    rivals = {name for choice in choices for name in choice.rivals}
    return Layout(tuple(choices), tuple(name for name in unused if name not in rivals))


def _suggests_variable(name: str, variable: str) -> bool:
    meaning = meaning_of(name)
    if meaning and meaning.variable in ("wind_east", "wind_north"):
        return variable in ("wind_speed", "wind_direction")
    return meaning is not None and meaning.variable == variable


def _is_rival(name: str, choice: Choice) -> bool:
    """A sensor at another height is not an alternative, but a level that was left out."""
    meaning, own = meaning_of(name), meaning_of(choice.column)
    if meaning is None or meaning.variable != choice.variable:
        return False
    heights = (choice.height_m, own.height_m if own else None)
    return meaning.height_m is None or choice.height_m is None or meaning.height_m in heights
