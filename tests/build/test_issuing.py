"""Where a build puts its archive and files, and what is kept of an issued package."""

import shutil

import pytest

from metdb import Archive, Decision, MetdbError
from tests.samples import make_site, rows, weather


@pytest.fixture
def site(tmp_path):
    return make_site(
        tmp_path / "job",
        {"mast": weather("2023-01-01")},
        archive="../kept.duckdb",
        processing={"check_data": False},
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_build_announces_a_new_archive_and_is_logged_only_if_written(
    site, metdb, write, tmp_path
):
    failed = metdb("build", site.path, "--out", write("file", "x") / "out", "--no-report")
    assert (failed.exit_code, list(tmp_path.glob("*.duckdb"))) == (1, [])
    built = metdb("build", site.path, "--out", "out", "--no-report")
    assert f"Made a new archive: {(tmp_path / 'kept.duckdb').resolve()}" in built.output
    assert rows(Archive("kept.duckdb"), "SELECT count(*) FROM builds") == [(1,)]


def test_an_issued_package_comes_back_whole(site, archive, metdb, tmp_path):
    out, option = tmp_path / "out", ("--archive", archive.path)
    built = archive.build(site, deliver=lambda built: built.write(out, {"report.pdf": b"signed"}))
    sent = contents(out)
    (out / "report.pdf").write_bytes(b"edited")
    assert "has changed since it was written" in metdb("issue", "test", *option).output
    (out / "report.pdf").write_bytes(b"signed")
    assert metdb("issue", "test", *option).exit_code == 0
    shutil.rmtree(out)

    day = {"start": "2023-01-01", "end": "2023-01-01", "utc_offset": 10}
    archive.decide(Decision("reject", station="mast", author="a", reason="b", **day))
    stale = metdb("log", "--stale", "--issued", "--format", "csv", *option).output.splitlines()
    assert [line.split(",")[0] for line in stale[1:]] == [str(built.entry)]
    metdb("rebuild", built.entry, "--out", out, *option)
    assert contents(out) == sent
    with pytest.raises(MetdbError, match="issued already"):
        archive.issue(built.entry, out)


def test_a_site_may_not_have_many_years_with_no_data(archive, tmp_path):
    site = make_site(tmp_path, {"mast": weather("2023-01-02")}, years=list(range(1900, 2100)))
    with pytest.raises(MetdbError, match=r"line 2: .* no data in 199 of these years"):
        archive.build(site)
