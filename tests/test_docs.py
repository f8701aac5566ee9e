"""The manual says what the product does."""

import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from metdb import Site
from metdb.methods.registry import METHODS, describe
from metdb.readers.registry import READERS
from metdb.schema.catalogue import OBSERVED
from metdb.schema.dictionary import view_descriptions
from metdb.schema.rules import rule_set, rule_set_names
from samples import daily_soundings, make_site, weather

ROOT = Path(__file__).parents[1]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8").replace("\\*", "*")


def examples(name, language):
    found = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    assert found
    return found


def test_ci_runs_the_readmes_test_command():
    [command] = re.findall(
        r".*pytest$", (ROOT / "README.md").read_text(encoding="utf-8"), re.MULTILINE
    )
    assert command in (ROOT / ".ci/run").read_text()


@pytest.mark.parametrize("name", METHODS)
def test_the_method_page_has_what_the_report_says(name):
    described = describe(name)
    texts = [text for part in described["step"] + described["departure"] for text in part.values()]
    constants = METHODS[name].constants.of_method(name)
    assert [text for text in [*texts, *constants] if text not in page("method")] == []


def settings_keys(model):
    for key, field in model.model_fields.items():
        yield key
        for inner in models_in(field.annotation):
            yield from settings_keys(inner)


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from models_in(inner)


def test_every_key_rule_format_variable_and_view_is_described():
    manual = "".join(page(path.stem) for path in (ROOT / "docs").glob("*.md"))
    words = [
        *(
            key
            for key in settings_keys(Site)
            if f"[{key}" not in manual and f"{key} =" not in manual
        ),
        *READERS,
        *OBSERVED,
        *view_descriptions(),
    ]
    titles = [rule.title for name in rule_set_names() for rule in rule_set(name).rules]
    assert [word for word in words if f"`{word}`" not in manual] == []
    assert [title for title in titles if title not in manual] == []


def test_the_example_files_load(archive, write):
    Site.read(write("site.toml", examples("site-file", "toml")[0]))
    paths = [write(f"{n}.csv", text) for n, text in enumerate(examples("own-tables", "csv"))]
    result = archive.load(*paths, station="mast", utc_offset=10)
    assert (result.rows, result.set_aside) == ({"csv": 2, "land-use": 4}, {})
    lines = (f"1/2/2023,{hour}:00,1,2,1000\n" for hour in (0, 1))
    tower = write("tower.csv", "Date,Time,WS10,WS60,Air pressure\n" + "".join(lines))
    mapping = write("mapping.toml", examples("own-tables", "toml")[0])
    assert archive.load(tower, mapping=mapping).rows == {"csv": 6}


def test_the_example_program_and_queries_run(tmp_path, monkeypatch):
    make_site(tmp_path, {"m": weather("2023-01-01")}, daily_soundings("2023-01-01"))
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(examples("archive", "python")[0], names)
    assert all(len(names["archive"].sql(query)) for query in examples("archive", "sql"))
