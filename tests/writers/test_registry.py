"""The registry of writers, and what a build does with a writer that is added to it."""

import pytest

from metdb.methods.processing import Processing
from metdb.methods.registry import METHODS
from metdb.reports.compliance.contents import files_chapter
from metdb.reports.compliance.side_files import side_files
from metdb.schema.rules import Rule
from metdb.writers.registry import WRITERS, writers_for
from metdb.writers.writer import FormatFinding, Writer
from tests.build.in_memory import derive
from tests.samples import STABLE_AIR, findings, make_site, weather


@pytest.mark.parametrize(
    ("method", "processing", "names"),
    [
        ("epa-victoria", {}, ["aermod"]),
        ("aermet", {"isc_file": "dry"}, ["aermod", "isc"]),
        ("pcrammet", {}, ["aermod", "isc"]),
    ],
)
def test_a_site_uses_the_writers_that_its_settings_ask_for(method, processing, names):
    assert [w.name for w in writers_for(METHODS[method], Processing(**processing))] == names


def test_each_methods_main_format_has_a_writer():
    assert {method.main_format for method in METHODS.values()} <= WRITERS.keys()


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
def test_each_writer_describes_the_files_that_it_makes(writer):
    site = derive(weather("2023-01-01", 2)[:-1], {"2023-01-01": STABLE_AIR}, isc_file="plain")
    endings = [
        [end for end in writer.descriptions if name.endswith(end)] for name in writer.files(site)
    ]
    assert {ending for [ending] in endings} == writer.descriptions.keys()


def test_a_new_writer_needs_only_its_entry_in_the_registry(archive, tmp_path, monkeypatch):
    rule = Rule(test="toy", title="Toy hours", requirement="The toy model reads every hour.")
    toy = Writer(
        name="toy",
        title="Toy",
        is_wanted=lambda method, processing: True,
        files=lambda site: {f"{site.name}.toy": b"%d" % site.hours["wind_speed_ms"].sum()},
        descriptions={".toy": "Summed wind speeds"},
        findings=lambda site: [FormatFinding(rule, "warning", "It is only a toy.", site.years[0])],
    )
    monkeypatch.setitem(WRITERS, toy.name, toy)
    site = make_site(tmp_path, {"m": weather("2023-01-01")}, processing={"check_data": False})
    built = archive.build(site, out=tmp_path / "out", report=False)
    assert (tmp_path / "out/test.toy").read_bytes() == b"96"  # 24 hours of 4 m/s
    assert [writer.title for writer in built.writers] == ["AERMOD", "Toy"]
    assert files_chapter(built, side_files(built))["file_kinds"][".toy"] == "Summed wind speeds"
    assert findings(built, "Toy hours") == [("warning", "It is only a toy.")]
    rebuilt = archive.rebuild(built.entry)
    assert (rebuilt.metfiles, rebuilt.departures) == (built.metfiles, [])
