"""A drafted mapping as data. Edit one with `dataclasses.replace`; `Draft.text` is its TOML."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd
from pydantic import ValidationError

from metdb.readers.mapping.keys import MAPPABLE, OPEN, ColumnMapping, unit_key
from metdb.readers.mapping.mapped_values import plain_cells
from metdb.readers.text.weather_codes import in_numbers
from metdb.schema.validation import parse_number

_LINE_WIDTH = 100
_LONGEST_SAMPLE = 30


@dataclass(frozen=True)
class DraftColumn:
    """What a column seems to hold. `unit` is None where the file does not state it."""

    name: str
    samples: tuple[str, ...]
    variable: str | None = None
    unit: str | None = None
    height: float | None = None
    is_used: bool = False
    remark: str = ""
    keys: Mapping[str, object] = field(default_factory=dict)
    """Further keys of its entry, such as `resets` or `words`."""

    @property
    def entry(self) -> dict[str, object]:
        level = {} if self.height is None else {"height": self.height}
        return {"variable": self.variable or OPEN, "unit": self.unit or OPEN, **level, **self.keys}

    @property
    def converted(self) -> tuple[float | None, ...]:
        """The samples in the archive's unit. There are none until the entry is complete."""
        try:
            mapping = ColumnMapping.model_validate(self.entry)
        except ValidationError:
            return ()
        cells = plain_cells(pd.Series(self.samples, dtype=object), mapping, ())
        numbers = pd.Series(map(parse_number, in_numbers(cells, mapping.variable)), dtype=float)
        values = mapping.resolved()[1].to_archive(numbers.to_numpy())
        return tuple(None if pd.isna(value) else round(float(value), 2) for value in values)


@dataclass(frozen=True)
class Draft:
    """`settings` are the mapping's keys other than its columns."""

    columns: tuple[DraftColumn, ...]
    settings: Mapping[str, object]
    time_sample: str = ""
    needs: frozenset[str] = frozenset()
    """Which of station, clock and date_order the file leaves to its user."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """Why a setting was proposed, or what the file hints of one that was not."""

    @property
    def questions(self) -> dict[str, str]:
        """What must be settled before the mapping loads, by key: `clock`, `unit.wind_speed`."""
        settled = {key for key, value in self.settings.items() if value not in (None, OPEN)}
        answers = {
            "station": ({"station", "station_column"}, "Which station is this?"),
            "clock": ({"utc_offset", "time_zone"}, "Which clock do the times follow?"),
            "date_order": ({"date_order", "time_format"}, "In what order are day, month and year?"),
            "time": ({"time"}, "Which columns hold the time?"),
        }
        questions = {
            key: question
            for key, (keys, question) in answers.items()
            if key in {*self.needs, "time"} and not keys & settled
        }
        if not any(column.is_used and column.variable for column in self.columns):
            questions["columns"] = "Which columns hold what?"
        for variable in self._open_units():
            questions[f"unit.{variable}"] = f"What is the unit of {variable.replace('_', ' ')}?"
        return questions

    def text(self) -> str:
        """What is open stands first. A "?" will not load."""
        sections = (self._open_lines(), self._setting_lines(), self._column_lines())
        blocks = ["# A draft: check every line against the file.", *map("\n".join, sections)]
        return "\n\n".join(filter(None, blocks)) + "\n"

    def _open_units(self) -> list[str]:
        given = self.settings.get("unit")
        known = given if isinstance(given, Mapping) else {}
        lacking = (c.variable for c in self.columns if c.is_used and c.variable and not c.unit)
        keys = dict.fromkeys(unit_key(variable) for variable in lacking if variable not in known)
        return [key for key in keys if key not in known]

    def _open_lines(self) -> Iterator[str]:
        questions = self.questions
        if "station" in questions:
            yield '# station = "mast"  # or give --station'
        if "clock" in questions:
            yield from _comment(f"The times state no clock. {self.remarks.get('clock', '')}")
            yield "# utc_offset = 10  # or give --utc-offset"
            yield '# time_zone = "Australia/Melbourne"  # in its place, for daylight saving'
        if "date_order" in questions:
            yield f'date_order = "{OPEN}"  # "dmy", "mdy" or "ymd": the dates do not show which'
        if "time" in questions:
            yield f'time = "{OPEN}"  # the column of the time, or a list of several'
        if (variables := self._open_units()) and "unit" not in self.settings:
            yield f'# The file states no unit where "{OPEN}" stands. Give it here, or with --unit.'
            for variable in variables:
                symbols = ", ".join(unit.symbol for unit in MAPPABLE[variable].units)
                yield f"#   {variable}: {symbols}"
            yield f"# unit = {_toml(dict.fromkeys(variables, OPEN))}"

    def _setting_lines(self) -> Iterator[str]:
        for key, value in self.settings.items():
            if value not in (None, OPEN):
                remark = f"such as {self.time_sample}" if key == "time" else self.remarks.get(key)
                yield f"{key} = {_toml(value)}" + (f"  # {_one_line(remark)}" if remark else "")
        if "stamp" not in self.settings:
            yield '# stamp = "start"  # if a time marks the start of its period, and not the end'

    def _column_lines(self) -> Iterator[str]:
        yield "[columns]"
        used = [column for column in self.columns if column.is_used and column.variable]
        for column in used:
            yield _column_line(column)
            yield from _comment(column.remark, "#   ")
        if others := [column for column in self.columns if column not in used]:
            yield "\n# Left out. To read one, take away its # and complete it."
            yield from (f"# {_column_line(column)}" for column in others)


def _column_line(column: DraftColumn) -> str:
    shown = ", ".join(_one_line(cell)[:_LONGEST_SAMPLE] for cell in column.samples) or "no values"
    if column.variable and (values := column.converted):
        unit = MAPPABLE[column.variable].unit.symbol
        converted = ", ".join("?" if value is None else f"{value:g}" for value in values)
        is_same = list(values) == [_rounded(cell) for cell in column.samples]
        shown = f"{shown} {unit}" if is_same else f"{shown} -> {converted} {unit}"
    remark = f"; {_one_line(column.remark)}" if column.remark and not column.is_used else ""
    return f"{_toml(column.name)} = {_toml(column.entry)}  # {shown}{remark}"


def _rounded(cell: str) -> float | None:
    number = parse_number(cell)
    return None if number is None else round(number, 2)


def _comment(text: str, start: str = "# ") -> list[str]:
    return textwrap.wrap(
        _one_line(text), _LINE_WIDTH, initial_indent=start, subsequent_indent=start
    )


def _one_line(text: str) -> str:
    """A file's own text must not break out of a comment."""
    return "".join(mark if mark.isprintable() else " " for mark in text)


def _toml(value: object) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{key if re.fullmatch('[A-Za-z_]+', key) else _toml(key)} = {_toml(inner)}"
            for key, inner in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
