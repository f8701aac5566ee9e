"""The archive's SQL: migrations that make its tables, views over them, and ready queries."""

import re
from importlib.resources import files
from itertools import takewhile
from typing import NamedTuple


class NamedQuery(NamedTuple):
    """`variables` are those that narrow it. Each may be left unset."""

    text: str
    description: str
    variables: list[str]


def scripts(folder: str) -> dict[str, str]:
    """The text of each script in a folder, by name, in the order to run them."""
    found = sorted((files("metdb.sql") / folder).iterdir(), key=lambda script: script.name)
    return {
        script.name.removesuffix(".sql"): script.read_text(encoding="utf-8")
        for script in found
        if script.name.endswith(".sql")
    }


def named_queries() -> dict[str, NamedQuery]:
    """The comment that opens a query, up to the first blank line, describes it."""
    return {
        name: NamedQuery(
            text,
            " ".join(line.removeprefix("-- ") for line in takewhile(bool, text.splitlines())),
            list(dict.fromkeys(re.findall(r"getvariable\('(\w+)'\)", text))),
        )
        for name, text in scripts("queries").items()
    }
