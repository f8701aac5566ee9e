"""The commands and the workbench hold no SQL. Their queries are in metdb/listings.py."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SQL = re.compile(
    r"\b(SELECT|FROM|INSERT|UPDATE|DELETE|CREATE|WHERE|DESCRIBE|PRAGMA)\s"
    r"|(?i:\bselect\s+(\*|[\w(), *]+)\s+from\s+\w+(\s+where\b|$))"
)
EXAMPLES = re.compile(r'metdb sql ".*"|placeholder=".*?"')


def texts(path):
    source = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        return [source]
    constants = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant))
    return [node.value for node in constants if isinstance(node.value, str)]


def holds_sql(path):
    return any(SQL.search(EXAMPLES.sub("", text)) for text in texts(path))


@pytest.mark.parametrize("folder", ["cli", "metdb/web"])
def test_the_folder_holds_no_sql(folder):
    paths = [path for end in ("py", "html", "js") for path in (ROOT / folder).rglob(f"*.{end}")]
    assert paths
    assert [path.name for path in paths if holds_sql(path)] == []


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("a.py", 'rows(f"FROM {view}")'),
        ("a.py", 'rows("select station from stations")'),
        ("a.html", "{{ url_for('sql.show', q='FROM log LIMIT 1') }}"),
    ],
)
def test_sql_is_recognised(write, name, source):
    assert holds_sql(write(name, source))
