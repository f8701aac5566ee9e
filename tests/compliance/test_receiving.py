"""Verifying, comparing and auditing metdb's own output, both intact and altered."""

import hashlib
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from metdb import Archive, MetdbError
from metdb.auditing import diff, diff_builds, verify
from metdb.compliance.assessment import find_rules
from metdb.compliance.audit.metfile_audit import run_checks
from metdb.compliance.audit.metfile_pair import Pair
from metdb.writers.aermod.parser import read_surface
from tests.samples import daily_soundings, make_site, weather

RULES = """title = "Ours"
[[rule]]
test = "coverage"
title = "Coverage"
requirement = "Two days."
limits = { least_percent = 0.5 }
[[rule]]
test = "distance"
title = "Near"
requirement = "Near."
limits = { radius_km = 1 }
"""


@pytest.fixture(scope="module")
def builds(empty_archive_file, tmp_path_factory):
    """Two days; then the same with a faster hour, a turned wind, a calm and a far station."""
    folder = tmp_path_factory.mktemp("receiving")
    archive = Archive(shutil.copy(empty_archive_file, folder))
    (folder / "ours.toml").write_text(RULES)
    old = weather("2023-01-01", 2, wind_direction_deg=355.0)
    new = old.copy()
    new.loc["2023-01-01 03:00", "wind_speed_ms"] = 6.5
    new.loc["2023-01-01 05:00", "wind_direction_deg"] = 5
    new.loc["2023-01-02 02:00", "wind_speed_ms"] = 0
    for name, hours, latitude in (("a", old, -37.7), ("b", new, -37.8)):
        site = make_site(
            folder / name,
            {name: hours},
            daily_soundings("2023-01-01", 2),
            describe={name: {"latitude": latitude}},
            rules="../ours.toml",
        )
        build = archive.build(site)
        # The year's other days are all missing, and only slow the tests down.
        short = {
            file: b"".join(content.splitlines(keepends=True)[: 48 + file.endswith(".sfc")])
            for file, content in build.metfiles.items()
        }
        replace(build, metfiles=short).write(folder / name / "out")
    return folder, archive


@pytest.fixture
def package(builds, tmp_path):
    shutil.copy(builds[0] / "ours.toml", tmp_path)
    return shutil.copytree(builds[0] / "a/out", tmp_path / "out")


def build_ids(archive):
    return archive.sql("FROM builds ORDER BY build_id")["build_id"].to_list()


def edit(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new, 1))


def forge(folder, **claims):
    """Rewrites the manifest with true hashes, and any other claims."""
    manifest = json.loads((folder / "manifest.json").read_text()) | claims
    for name in manifest["files"]:
        manifest["files"][name] = hashlib.sha256((folder / name).read_bytes()).hexdigest()
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_an_intact_package_says_what_was_not_tested(package, metdb):
    for clutter in ("Thumbs.db", "~$test-findings.csv"):
        (package / clutter).write_text("x")
    alone, with_rules = metdb("verify", "out"), metdb("verify", "out", "--rules", "ours.toml")
    assert (alone.exit_code, with_rules.exit_code) == (0, 0)
    assert "No rule was tested" in alone.output
    assert "rely on the manifest: Near." in with_rules.output
    assert metdb("verify", "out", "--rules", "us-epa").exit_code == 3


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda out: edit(out / "test.sfc", b"355.0", b"356.0"), "test.sfc has changed."),
        (lambda out: (out / "test-2023.pfl").unlink(), "test-2023.pfl is missing."),
        (lambda out: (out / "new.sfc").touch(), "new.sfc was added"),
        (lambda out: shutil.copytree(out.parent / "out", out / "x"), "x/test.sfc was added"),
        (lambda out: edit(out / "test.pfl", b"\n", b"\r\n"), "only in its line ends"),
        (lambda out: (out / "test.sfc").write_text("x"), "not an AERMOD surface file"),
    ],
    ids=["digit", "missing", "added", "subfolder", "line ends", "garbage"],
)
def test_verify_catches(package, metdb, damage, fault):
    damage(package)
    result = metdb("verify", package)
    assert (result.exit_code, fault in result.output) == (1, True)


def test_a_changed_year_is_caught_though_its_hash_was_updated(package):
    edit(package / "test-2023.sfc", b"355.0", b"356.0")
    forge(package)
    assert verify(package).faults == [
        "test-2023.sfc or its profile file differs from the all-years pair."
    ]


def test_a_profile_file_cannot_be_removed_from_the_manifest(package):
    (package / "test.pfl").unlink()
    forge(package, files=dict.fromkeys(["test.sfc", "test-2023.sfc", "test-2023.pfl"]))
    assert verify(package).faults == ["The manifest lists test.sfc without its profile file."]


def test_the_manifests_verdict_is_not_trusted(package):
    forge(package, rules="epa-victoria", years={"2023": {"coverage": 0.95, "compliant": True}})
    assert verify(package).faults == [
        "The manifest gives 2023 a coverage of 95.000%, but the metfiles hold 0.548%.",
        "The manifest says compliant, yet these fail: Coverage.",
    ]


def test_a_failure_that_only_the_producer_could_see_still_counts(builds):
    found = verify(builds[0] / "b/out")
    assert (found.intact, found.passes) == (True, False)
    assert found.recorded_failures == ["Near: b is 11.12 km from the site."]


def test_files_of_other_formats_are_checked_by_their_hashes_only(package):
    (package / "test.met").write_text("x")
    forge(package, files=dict.fromkeys(["test.sfc", "test.pfl", "test.met"]))
    assert "The ISC files were checked by their hashes only." in verify(package).limits


def test_a_manifest_cannot_name_a_file_outside_its_folder(package):
    forge(package, files={"../ours.toml": ""})
    assert "../ours.toml is missing." in verify(package).faults


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{\n,", "line 2: this is not valid JSON"),
        ("[]", "not a metdb"),
        ("{}", "compliant is absent"),
    ],
)
def test_a_bad_manifest_is_an_error(write, text, message):
    with pytest.raises(MetdbError, match=message):
        verify(write("out/manifest.json", text).parent)


@pytest.mark.parametrize("kind", ["files", "folders", "builds"])
def test_diff_says_what_changed_and_by_how_much(builds, kind):
    folder, archive = builds
    found = {
        "files": lambda: diff(folder / "a/out/test.sfc", folder / "b/out/test-2023.sfc"),
        "folders": lambda: diff(folder / "a/out", folder / "b/out"),
        "builds": lambda: diff_builds(archive, *build_ids(archive)),
    }[kind]()
    table = found.tables[0]
    changes = {change.quantity: change for change in table.changes}
    speed, direction = changes["wind_speed_ms"], changes["wind_direction_deg"]
    assert (speed.changed, speed.largest, speed.largest_at) == (2, -4, "2023-01-02 hour 2")
    assert speed.mean == approx((2.5 - 4) / 48)
    assert (direction.changed, direction.lost, direction.largest) == (1, 1, 10)
    assert [(r.a, r.b, r.hours) for r in table.relabellings if r.column == "status"] == [
        ("valid", "calm", 1)
    ]
    assert "temperature_k" not in changes
    assert ("Near: pass -> fail" in found.notes) is (kind != "files")
    json.dumps(found.as_dict(), allow_nan=False)


def test_the_manuals_examples_run(builds, package, write, monkeypatch, capsys):
    docs = Path(__file__).parents[2] / "docs"
    rules, program = (
        re.findall(f"```{language}\n(.*?)```", (docs / page).read_text("utf-8"), re.DOTALL)[0]
        for language, page in (("toml", "rules.md"), ("python", "receiving.md"))
    )
    assert find_rules(write("own.toml", rules)).rules[0].requirement == "Each year is 95% complete."
    monkeypatch.chdir(package.parent)
    exec(program.replace("out/site", "out/test"), {})
    assert capsys.readouterr().out.endswith("[]\nTrue\n")


def test_the_diff_command(builds, package, metdb):
    folder, archive = builds
    a, b = build_ids(archive)
    assert "They are the same." in metdb("diff", "out", folder / "a/out").output
    lines = (package / "test.pfl").read_text().splitlines(keepends=True)
    (package / "test.pfl").write_text("".join(lines[5:]))
    assert "5 are only in A" in metdb("diff", folder / "a/out/test.pfl", "out/test.pfl").output
    assert "status: valid -> calm (1)" in metdb("diff", a, b, "--archive", archive.path).output
    assert (
        f"no build 99. The latest are {a} (test)"
        in metdb("diff", a, 99, "--archive", archive.path).output
    )
    assert metdb("diff", "out", "out/test.sfc").exit_code == 1


def test_diff_reads_isc_files_whose_columns_touch(write):
    record = "88123124{:9.4f}   2.5722 263.1 6  946.7{:7.1f}"
    a, b = (
        write(name, f"  3928     88  13996     88\n{record.format(*values)}\n")
        for name, values in (("a.met", (358, 515)), ("b.met", (2, 10515)))
    )
    [table] = diff(a, b).tables
    assert [(change.quantity, change.largest, change.largest_at) for change in table.changes] == [
        ("flow_vector_deg", 4, "1988-12-31 hour 24"),
        ("urban_height_m", 10000, "1988-12-31 hour 24"),
    ]


@pytest.fixture(scope="module")
def brisbane(shared, empty_archive_file, tmp_path_factory):
    """The lines of a real year's surface file, as metdb builds it."""
    folder, case = tmp_path_factory.mktemp("brisbane"), (shared / "cases/brisbane").as_posix()
    text = (
        (shared / "cases/brisbane/site.toml")
        .read_text()
        .replace("2012, 2013, 2014, 2015, 2016", "2014")
    )
    for name in ("surface/", "soundings/"):
        text = text.replace(f'"{name}', f'"{case}/{name}2014/')
    (folder / "site.toml").write_text(text.replace('"land-use.csv', f'"{case}/land-use.csv'))
    build = Archive(shutil.copy(empty_archive_file, folder)).build(folder / "site.toml")
    return build.metfiles["brisbane.sfc"].decode().splitlines()


def moved(lines, hours, fields=slice(5, None)):
    """Keep each record's date, and take its other fields from `hours` hours later."""
    rows = [line.split() for line in lines[1:]]
    for row, later in zip(rows, [row[fields] for row in rows[hours:] + rows[:hours]], strict=True):
        row[fields] = later
    return [lines[0], *map(" ".join, rows)]


SEASONS = ["Day length", "Warm season", "Surface seasons"]


@pytest.mark.parametrize(
    ("mishap", "failures"),
    [
        (lambda lines: lines, []),
        (lambda lines: moved(lines, 10), ["Solar noon", "Stable noons"]),
        (lambda lines: moved(lines, -10), ["Solar noon", "Stable noons"]),
        (lambda lines: moved(lines, 10, slice(18, 19)), ["Warmest hour"]),
        (lambda lines: [lines[0].replace("S ", "N ", 1), *lines[1:]], SEASONS),
        (lambda lines: moved(lines, 182 * 24, slice(12, 14)), ["Surface seasons"]),
    ],
    ids=["as built", "early", "late", "observed in UTC", "north", "northern surface"],
)
def test_audit_catches_a_time_shift_and_a_swapped_hemisphere(brisbane, write, mishap, failures):
    copy = Pair(read_surface(write("copy.sfc", "\n".join(mishap(brisbane)))), None)
    assert [f.rule.title for f in run_checks(copy, "physics") if f.result == "fail"] == failures
