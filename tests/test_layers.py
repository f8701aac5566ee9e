"""Imports run one way."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = ["cli", "reports", "metdb", "schema", "sql"]
# A package imports only from the rows below its own. The audit's PDF and the station plot have
# a row apart from the rest of `reports`, because they show what the API returns.
ROWS = [
    "cli",
    "web demo",
    "reports.audit reports.station_plot",
    "auditing inspection surface viewing",
    "__init__",
    "archive",
    "packages listings",
    "reports",
    "build",
    "compliance analysis",
    "ingest qc",
    "decisions",
    "site",
    "store readers writers",
    "methods",
    "schema sql",
    "physics",
    "common",
    "errors",
    "messages version",
]
ROW_OF = {package: row for row, packages in enumerate(ROWS) for package in packages.split()}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(("metdb",) * (parts[0] != "metdb") + parts).removesuffix(".__init__")


MODULES = {module_name(path): path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")}


def imports(module, late_too=True):
    tree = ast.parse(MODULES[module].read_text(encoding="utf-8"))
    for node in ast.walk(tree) if late_too else tree.body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


def package_of(module):
    parts = module.split(".")[1:] or ["__init__"]
    return inner if (inner := ".".join(parts[:2])) in ROW_OF else parts[0]


def test_each_package_imports_only_from_the_rows_below_it():
    upward = [
        (module, name)
        for module in MODULES
        for name in imports(module)
        if name in MODULES
        and package_of(name) != package_of(module)
        and ROW_OF[package_of(name)] <= ROW_OF[package_of(module)]
    ]
    assert upward == []


def test_the_tests_mirror_the_packages():
    folders = {path.parent.name for path in (ROOT / "tests").glob("*/test_*.py")}
    assert folders <= ROW_OF.keys()


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imports(module, late_too=False)) & MODULES.keys() for module in MODULES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("physics", ("duckdb", "pandas", "pathlib")),
        *(
            (name, ("duckdb", "metdb.store"))
            for name in ("readers", "writers", "site", "compliance", "qc.checks")
        ),
    ],
)
def test_the_inner_packages_know_no_database(package, barred):
    modules = [module for module in MODULES if module.startswith(f"metdb.{package}")]
    assert modules
    assert [(m, name) for m in modules for name in imports(m) if name.startswith(barred)] == []


def test_help_and_a_query_wait_for_no_heavy_library(archive):
    script = (
        "import sys; from metdb.cli.main import main; main(sys.argv[1:], standalone_mode=False); "
        "print({'duckdb', 'pandas', 'pydantic', 'rich'} & set(sys.modules))"
    )
    for words, expected in (
        (["--help"], "set()"),
        (["sql", "FROM log", "--archive", archive.path], "{'duckdb'}"),
    ):
        run = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True)
        assert run.stdout.splitlines()[-1] == expected
