"""A drafted mapping. Edit one with `dataclasses.replace`, and get its TOML from `Draft.text`."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import tomlkit
from pydantic import ValidationError
from tomlkit import TOMLDocument
from tomlkit.items import Item, Table

from metdb.errors import MetdbError
from metdb.readers.mapping.keys import MAPPABLE, PLACEHOLDER, ColumnMapping, unit_key
from metdb.readers.mapping.mapped_values import convert_cells
from metdb.readers.text.weather_codes import words_to_numbers
from metdb.schema.validation import parse_number

_COMMENT_WIDTH = 98
_LONGEST_SAMPLE = 30


@dataclass(frozen=True)
class DraftColumn:
    """What a column appears to hold. `unit` is None if the file does not state it."""

    name: str
    samples: tuple[str, ...]
    variable: str | None = None
    unit: str | None = None
    height: float | None = None
    is_used: bool = False
    remark: str = ""
    keys: Mapping[str, object] = field(default_factory=dict)
    """Other keys for its entry, such as `resets` or `words`."""

    @property
    def entry(self) -> dict[str, object]:
        level = {} if self.height is None else {"height": self.height}
        return {
            "variable": self.variable or PLACEHOLDER,
            "unit": self.unit or PLACEHOLDER,
            **level,
            **self.keys,
        }

    @property
    def converted(self) -> tuple[float | None, ...]:
        """The samples in the archive's unit, or none if the entry is incomplete."""
        try:
            mapping = ColumnMapping.model_validate(self.entry)
        except ValidationError:
            return ()
        cells = convert_cells(pd.Series(self.samples, dtype=object), mapping, ())
        numbers = pd.Series(
            map(parse_number, words_to_numbers(cells, mapping.variable)), dtype=float
        )
        values = mapping.resolved()[1].to_archive(numbers.to_numpy())
        return tuple(None if pd.isna(value) else round(float(value), 2) for value in values)


@dataclass(frozen=True)
class Draft:
    """A proposed mapping. `settings` are its keys other than `columns`."""

    columns: tuple[DraftColumn, ...]
    settings: Mapping[str, object]
    time_sample: str = ""
    needs: frozenset[str] = frozenset()
    """Which of station, time_zone and date_order the user has to give or confirm."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """By key: why a setting was proposed, or the file's hint about one that was not."""

    @property
    def questions(self) -> dict[str, str]:
        """What must be answered before the mapping can load, by keys such as `unit.wind_speed`."""
        answered = {key for key, value in self.settings.items() if value not in (None, PLACEHOLDER)}
        answers = {
            "station": ({"station", "station_column"}, "Which station is this?"),
            "time_zone": ({"utc_offset", "time_zone"}, "Which time zone are the times in?"),
            "date_order": ({"date_order", "time_format"}, "In what order are day, month and year?"),
            "time": ({"time"}, "Which columns hold the time?"),
        }
        questions = {
            key: question
            for key, (keys, question) in answers.items()
            if key in {*self.needs, "time"} and not keys & answered
        }
        if not any(column.is_used and column.variable for column in self.columns):
            questions["columns"] = "Which variable does each column hold?"
        for variable in self._unstated_units():
            questions[f"unit.{variable}"] = f"What is the unit of {variable.replace('_', ' ')}?"
        return questions

    def text(self) -> str:
        """The mapping as TOML, with the open questions first. A "?" left in it will not load."""
        document = tomlkit.document()
        _add_comment(document, "This is a draft. Check every line against the file.")
        document.add(tomlkit.nl())
        self._add_questions(document)
        self._add_settings(document)
        document.add("columns", self._columns_table())
        return tomlkit.dumps(document)

    def _unstated_units(self) -> list[str]:
        given = self.settings.get("unit")
        known = given if isinstance(given, Mapping) else {}
        lacking = (c.variable for c in self.columns if c.is_used and c.variable and not c.unit)
        keys = dict.fromkeys(unit_key(variable) for variable in lacking if variable not in known)
        return [key for key in keys if key not in known]

    def _add_questions(self, document: TOMLDocument) -> None:
        questions = self.questions
        if "station" in questions:
            _add_commented_out(document, "station", "mast", "or give --station")
        if "time_zone" in questions:
            hint = self.remarks.get("time_zone", "")
            _add_comment(document, f"The file does not state its time zone. {hint}")
            _add_commented_out(document, "utc_offset", 10, "or give --utc-offset")
            remark = "instead, if the times follow daylight saving"
            _add_commented_out(document, "time_zone", "Australia/Melbourne", remark)
        if "date_order" in questions:
            remark = '"dmy", "mdy" or "ymd": the dates do not show which'
            document.add("date_order", _item(PLACEHOLDER, remark))
        if "time" in questions:
            document.add("time", _item(PLACEHOLDER, "the time column, or a list of several"))
        if (variables := self._unstated_units()) and "unit" not in self.settings:
            _add_comment(
                document,
                f'The file does not state the units marked "{PLACEHOLDER}". '
                "Give them here, or with --unit.",
            )
            for variable in variables:
                symbols = ", ".join(unit.symbol for unit in MAPPABLE[variable].units)
                _add_comment(document, f"{variable}: {symbols}", indent="  ")
            _add_commented_out(document, "unit", dict.fromkeys(variables, PLACEHOLDER))
        if questions.keys() - {"columns"}:
            document.add(tomlkit.nl())

    def _add_settings(self, document: TOMLDocument) -> None:
        remarks = {**self.remarks, "time": f"such as {self.time_sample}"}
        for key, value in self.settings.items():
            if value in (None, PLACEHOLDER):
                continue
            if key == "columns":
                raise MetdbError("A draft lists its own columns, so they cannot be given as a key.")
            document.add(key, _item(value, remarks.get(key, "")))
        if "stamp" not in self.settings:
            remark = "if timestamps mark the start of each period, not the end"
            _add_commented_out(document, "stamp", "start", remark)

    def _columns_table(self) -> Table:
        table = tomlkit.table()
        used = [column for column in self.columns if column.is_used and column.variable]
        for column in used:
            table.add(column.name, _item(column.entry, _describe_samples(column)))
            _add_comment(table, column.remark, indent="  ")
        if unused := [column for column in self.columns if column not in used]:
            table.add(tomlkit.nl())
            _add_comment(table, "These are left out. To read one, remove its # and complete it.")
        for column in unused:
            remark = "; ".join(filter(None, [_describe_samples(column), column.remark]))
            _add_commented_out(table, column.name, column.entry, remark)
        return table


def _describe_samples(column: DraftColumn) -> str:
    """The samples as written and, if that differs, as they would be stored."""
    written = ", ".join(cell[:_LONGEST_SAMPLE] for cell in column.samples) or "no values"
    if not column.variable or not (values := column.converted):
        return written
    unit = MAPPABLE[column.variable].unit.symbol
    if list(values) == [_rounded(cell) for cell in column.samples]:
        return f"{written} {unit}"
    converted = ", ".join("?" if value is None else f"{value:g}" for value in values)
    return f"{written} -> {converted} {unit}"


def _rounded(cell: str) -> float | None:
    number = parse_number(cell)
    return None if number is None else round(number, 2)


def _item(value: Any, remark: str = "") -> Item:
    """A TOML value that fits on one line, followed by any remark as a comment."""
    item: Item
    if isinstance(value, Mapping):
        item = tomlkit.inline_table()
        item.update({key: _item(inner) for key, inner in value.items()})
    elif isinstance(value, list):
        item = tomlkit.array()
        item.extend(map(_item, value))
    else:
        item = tomlkit.item(
            int(value) if isinstance(value, float) and value.is_integer() else value
        )
    if remark:
        # Some releases of tomlkit add no # of their own to a comment that contains one.
        item.comment(f"# {_printable(remark)}")
    return item


def _add_commented_out(
    parent: TOMLDocument | Table, key: str, value: object, remark: str = ""
) -> None:
    line = tomlkit.dumps(tomlkit.document().add(key, _item(value, remark)))
    parent.add(tomlkit.comment(line.removesuffix("\n")))


def _add_comment(parent: TOMLDocument | Table, text: str, indent: str = "") -> None:
    lines = textwrap.wrap(
        _printable(text), _COMMENT_WIDTH, initial_indent=indent, subsequent_indent=indent
    )
    for line in lines:
        parent.add(tomlkit.comment(line))


def _printable(text: str) -> str:
    """Replaces control characters, so that text from a file cannot break out of a comment."""
    return "".join(character if character.isprintable() else " " for character in text)
