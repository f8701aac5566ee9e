"""Descriptions of the archive's views and columns, from the catalogue and `descriptions/`."""

import tomllib
from functools import cache
from importlib.resources import files

from metdb.schema.catalogue import ALOFT, INPUTS, OBSERVED


@cache
def _read_description_files() -> dict[str, dict[str, str]]:
    entries: dict[str, dict[str, str]] = {"views": {}, "columns": {}}
    for file in sorted((files("metdb.schema") / "descriptions").iterdir(), key=str):
        for table, described in tomllib.loads(file.read_text(encoding="utf-8")).items():
            entries[table] |= described
    return entries


def view_descriptions() -> dict[str, str]:
    return _read_description_files()["views"]


@cache
def column_descriptions() -> dict[str, str]:
    """Keyed by column name, or by `view.column` where the meaning differs in one view."""
    described = {}
    aloft = ("sounding_levels.", "delivered_sounding_levels.")
    for prefix, variables in {"": OBSERVED, **dict.fromkeys(aloft, ALOFT)}.items():
        for variable in variables.values():
            described[prefix + variable.column] = f"{variable.description}, {variable.unit.symbol}"
    for name in INPUTS:
        words = name.replace("_", " ")
        described[f"{name}_station"] = f"Station that the {words} came from"
        described[f"{name}_origin"] = f"How the {words} was obtained"
        described[f"site_choices.{name}"] = f"The {words}: its value, station and origin"
    return described | _read_description_files()["columns"]


def describe_column(view: str, column: str) -> str:
    described = column_descriptions()
    return described.get(f"{view}.{column}") or described[column]
