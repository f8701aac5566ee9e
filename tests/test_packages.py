"""Only the files that a build wrote are its package: in the command, the API and the workbench."""

import hashlib
import io
import json
import shutil
import zipfile
from types import SimpleNamespace

import duckdb
import pytest

from metdb import Archive, Decision, MetdbError
from metdb.auditing import verify
from metdb.build.rebuild import rebuild
from metdb.reports import Report, render_report
from tests.samples import make_site, rows, weather
from tests.web.conftest import client_of, finish, send

PDF = "test-report.pdf"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def site_in(folder, **changes):
    return make_site(folder, {"mast": weather("2023-01-01")}, **changes)


def print_reports_as(monkeypatch, content):
    """Stands in for a report, whose bytes change with the libraries that print it."""
    monkeypatch.setattr(
        "metdb.reports.compliance.render.render_report", lambda _: Report(PDF, {PDF: content})
    )


def break_derivation(monkeypatch):
    def refuse(*_):
        raise MetdbError("This site is no longer allowed.")

    monkeypatch.setattr("metdb.packages.rebuild", rebuild)
    monkeypatch.setattr("metdb.build.pipeline.read_stations", refuse)


def execute(archive, statement, *parameters):
    with duckdb.connect(archive.path) as connection:
        connection.execute(statement, parameters)


def issued(archive):
    return dict(rows(archive, "SELECT file, sha256 FROM issued_files"))


def digests(files):
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


@pytest.fixture(scope="module")
def builds(empty_archive_file, tmp_path_factory):
    """Four builds with the same metfiles. The last was written after it was logged, as by 0.1.0."""
    folder = tmp_path_factory.mktemp("builds")
    archive, site = Archive(shutil.copy(empty_archive_file, folder)), site_in(folder / "job")
    with pytest.MonkeyPatch.context() as monkeypatch:
        print_reports_as(monkeypatch, b"as sent")
        made = {
            "full": archive.build(site, out=folder / "full"),
            "bare": archive.build(site, out=folder / "bare", report=False),
            "ontario": archive.build(
                site_in(folder / "job", rules="ontario"), out=folder / "ontario", report=False
            ),
            "unrecorded": archive.build(site_in(folder / "job")),
        }
    made["unrecorded"].write(folder / "unrecorded", {PDF: b"by a program"})
    assert all(built.metfiles == made["full"].metfiles for built in made.values())
    return folder, made


@pytest.fixture(scope="module")
def rebuild_once():
    """`rebuild`, with each build derived once, since every test has a copy of the same archive."""
    results = {}

    def cached(connection, entry):
        if entry not in results:
            results[entry] = rebuild(connection, entry)
        return results[entry]

    return cached


@pytest.fixture
def job(builds, rebuild_once, tmp_path, monkeypatch):
    """A copy of those builds and their folders. Reports now come out differently."""
    monkeypatch.setattr("metdb.packages.rebuild", rebuild_once)
    folder, made = builds
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    archive = Archive(tmp_path / "archive.duckdb")
    moving = "UPDATE built_folders SET folder = replace(folder, ?, ?)"
    execute(archive, moving, str(folder), str(tmp_path))
    print_reports_as(monkeypatch, b"made today")
    return SimpleNamespace(
        archive=archive,
        sent={name: contents(folder / name) for name in made},
        metfiles=made["full"].metfiles,
        **{name: built.entry for name, built in made.items()},
    )


@pytest.fixture(params=["command", "python", "workbench"])
def interface(request, job, metdb, tmp_path):
    """`issue` gives its refusal or None. `recover` gives the files and the message about them."""
    archive, again = job.archive, tmp_path / "again"

    def issue(build):
        if request.param == "command":
            result = metdb("issue", build, "--archive", archive.path)
            return result.output if result.exit_code else None
        if request.param == "workbench":
            with client_of(archive) as client:
                return send(client, f"/builds/{build}/issue").get("error")
        try:
            archive.issue(build)
        except MetdbError as error:
            return str(error)
        return None

    def recover(build):
        if request.param == "command":
            result = metdb("rebuild", build, "--out", again, "--archive", archive.path)
            assert result.exit_code == 3  # A day of data is not compliant.
            return contents(again), result.output
        if request.param == "workbench":
            with client_of(archive) as client:
                page = finish(client, send(client, f"/builds/{build}/write"))
                download = client.get(f"/builds/{build}/package.zip").data
            with zipfile.ZipFile(io.BytesIO(download)) as bundle:
                return {name: bundle.read(name) for name in bundle.namelist()}, page
        recovery = archive.recover(build, again)
        assert not recovery.compliant
        return contents(again), " ".join([recovery.package.description, *recovery.warnings])

    return SimpleNamespace(issue=issue, recover=recover)


@pytest.mark.parametrize(
    ("build", "folder", "writer"),
    [
        ("bare", "ontario", "ontario"),
        ("bare", "full", "full"),
        ("full", "bare", "bare"),
        ("unrecorded", "ontario", "ontario"),
        ("unrecorded", "full", "full"),
    ],
)
def test_another_builds_folder_is_refused(job, tmp_path, build, folder, writer):
    with pytest.raises(MetdbError, match=f"build {getattr(job, writer)} wrote it"):
        job.archive.issue(getattr(job, build), tmp_path / folder)
    assert issued(job.archive) == {}


def test_a_moved_package_is_issued_without_what_was_added_to_it(job, tmp_path):
    moved = (tmp_path / "full").rename(tmp_path / "sent")
    (moved / "letter.txt").write_text("Dear assessor")
    job.archive.issue(job.full, moved)
    assert job.archive.package(job.full) == job.sent["full"]


def test_an_edited_report_is_refused_though_the_manifest_was_edited_to_match(job, tmp_path):
    manifest = json.loads(job.sent["full"]["manifest.json"])
    manifest["files"] |= digests({PDF: b"edited"})
    (tmp_path / "full" / PDF).write_bytes(b"edited")
    (tmp_path / "full/manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(MetdbError, match="its manifest is not the one that the build wrote"):
        job.archive.issue(job.full, tmp_path / "full")


def test_a_package_is_issued_from_where_it_was_written(job, interface, tmp_path):
    assert interface.issue(job.full) is None
    shutil.rmtree(tmp_path / "full")
    files, message = interface.recover(job.full)
    assert files == job.sent["full"]
    assert "the package that was issued, byte for byte" in message
    assert "issued already" in interface.issue(job.full)


@pytest.mark.parametrize("build", ["full", "bare"])
def test_an_edited_package_is_refused(job, interface, tmp_path, build):
    (tmp_path / build / "test.sfc").write_text("edited")
    assert "test.sfc: this file has changed" in interface.issue(getattr(job, build))
    assert issued(job.archive) == {}


def test_a_build_that_wrote_no_report_is_not_issued_with_one(job, interface, tmp_path):
    (tmp_path / "bare").rename(tmp_path / "sent")
    interface.recover(job.bare)
    assert interface.issue(job.bare) is None
    assert interface.recover(job.bare)[0] == job.sent["bare"]


def test_a_lost_report_is_not_replaced_by_a_new_one(job, interface, tmp_path):
    shutil.rmtree(tmp_path / "full")
    assert "cannot be reproduced byte for byte" in interface.issue(job.full)
    files, message = interface.recover(job.full)
    assert files[PDF] == b"made today"
    assert "The report was made after the build" in message
    assert "cannot be reproduced byte for byte" in interface.issue(job.full)
    assert issued(job.archive) == {}


def test_a_lost_package_is_issued_if_every_byte_comes_back(job, interface, tmp_path, monkeypatch):
    shutil.rmtree(tmp_path / "full")
    print_reports_as(monkeypatch, b"as sent")
    assert interface.issue(job.full) is None
    assert issued(job.archive) == digests(job.sent["full"])
    assert "recovered" in rows(job.archive, "SELECT summary FROM log WHERE kind = 'issue'")[0][0]


def test_a_build_of_0_2_0_whose_manifest_was_not_kept_is_recovered(job, tmp_path):
    manifests = "FROM kept_files WHERE sha256 IN (SELECT manifest_sha256 FROM built_folders)"
    execute(job.archive, f"DELETE FROM kept_slices WHERE pack_id IN (SELECT pack_id {manifests})")
    execute(job.archive, f"DELETE {manifests}")
    shutil.rmtree(tmp_path / "bare")
    job.archive.issue(job.bare)
    assert job.archive.package(job.bare) == job.sent["bare"]


def test_a_build_that_cannot_be_derived_gives_what_is_kept(job, interface, tmp_path, monkeypatch):
    break_derivation(monkeypatch)
    assert interface.recover(job.full)[0] == job.sent["full"]
    for folder in ("full", "bare", "archive-workbench"):
        shutil.rmtree(tmp_path / folder, ignore_errors=True)
    files, message = interface.recover(job.full)
    assert files == job.metfiles
    assert "cannot derive the build. This site is no longer allowed." in message
    assert "cannot be reproduced" in interface.issue(job.full)
    assert interface.issue(job.bare) is None


def test_some_of_a_builds_metfiles_are_not_passed_off_as_all(job, tmp_path, monkeypatch):
    execute(
        job.archive, "DELETE FROM kept_files WHERE sha256 = ?", digests(job.metfiles)["test.sfc"]
    )
    break_derivation(monkeypatch)
    assert job.archive.package(job.unrecorded) == {}
    with pytest.raises(MetdbError, match="no longer allowed"):
        job.archive.recover(job.unrecorded, tmp_path / "again")


def test_the_metfiles_come_back_though_the_report_fails(job, tmp_path, monkeypatch):
    def refuse(_):
        raise MetdbError("The agency's template is out of date.")

    monkeypatch.setattr("metdb.reports.compliance.render.render_report", refuse)
    recovery = job.archive.recover(job.unrecorded, tmp_path / "again")
    assert contents(tmp_path / "again") == job.sent["bare"]
    assert recovery.warnings == ["No report could be made. The agency's template is out of date."]


def test_a_rebuild_into_the_builds_own_folder_keeps_its_report(job, tmp_path):
    assert job.archive.recover(job.full, tmp_path / "full").package.is_original
    assert contents(tmp_path / "full") == job.sent["full"]
    job.archive.recover(job.full, tmp_path / "again", report=False)
    assert contents(tmp_path / "again") == job.sent["bare"]


def test_a_build_with_no_recorded_manifest_needs_its_folder(job, interface, tmp_path):
    assert "does not know where" in interface.issue(job.unrecorded)
    job.archive.issue(job.unrecorded, tmp_path / "unrecorded")
    assert interface.recover(job.unrecorded)[0] == job.sent["unrecorded"]


@pytest.mark.parametrize(
    ("change", "fact"),
    [
        ({"site": "other"}, "site"),
        ({"files": {}}, "metfiles"),
        ({"metdb_version": "0.0.1"}, "release of metdb"),
        ({"site_file_sha256": "0"}, "site file"),
        ({"findings": []}, "findings"),
        ({"compliant": True}, "verdict"),
    ],
)
def test_an_unrecorded_manifest_must_agree_with_the_build(job, tmp_path, change, fact):
    manifest = json.loads(job.sent["unrecorded"]["manifest.json"]) | change
    (tmp_path / "unrecorded/manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(MetdbError, match=rf"does not match the build's {fact}[,.]"):
        job.archive.issue(job.unrecorded, tmp_path / "unrecorded")


def test_a_manifest_cannot_bring_in_a_file_from_outside_its_folder(job, tmp_path, write):
    write("private.txt", "x")
    manifest = json.loads(job.sent["unrecorded"]["manifest.json"])
    manifest["files"] |= digests({"../private.txt": b"x"})
    (tmp_path / "unrecorded/manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(MetdbError, match="this file of the package is missing"):
        job.archive.issue(job.unrecorded, tmp_path / "unrecorded")


@pytest.mark.parametrize("build", ["bare", "unrecorded"])
def test_a_report_that_a_program_adds_to_a_rebuild_is_marked(job, tmp_path, build):
    job.archive.rebuild(getattr(job, build)).write(tmp_path / "again", {PDF: b"made today"})
    with pytest.raises(MetdbError, match="its report was made after the build"):
        job.archive.issue(getattr(job, build), tmp_path / "again")
    assert "regenerated after the build" in " ".join(verify(tmp_path / "again").limits)


def test_issuing_warns_of_a_missing_report_and_of_changed_data(job, metdb):
    assert "Warning" not in metdb("issue", job.full, "--archive", job.archive.path).output
    day = {"start": "2023-01-01", "end": "2023-01-01", "utc_offset": 10}
    job.archive.decide(Decision("reject", station="mast", author="A", reason="Iced", **day))
    printed = metdb("issue", job.bare, "--archive", job.archive.path).output
    assert "The package has no report" in printed
    assert "The build is out of date" in printed


def test_an_issue_cannot_be_undone_and_is_restored_whole(job, tmp_path):
    entry = job.archive.issue(job.full)
    with pytest.raises(MetdbError, match=r"is an issue, not a decision\. An issue is a permanent"):
        job.archive.decide(Decision("undo", entry=entry, author="A", reason="Wrong build"))
    recovery = job.archive.recover(job.full, tmp_path / "again", report=False)
    assert contents(tmp_path / "again") == job.sent["full"]
    assert "its report has been written too" in " ".join(recovery.warnings)


def test_a_wrong_package_that_0_2_0_issued_is_named_and_can_be_replaced(job, interface, tmp_path):
    entry = job.archive.issue(job.full)
    execute(job.archive, "UPDATE issued_files SET build_id = ?", job.bare)
    files, message = interface.recover(job.bare)
    assert files == job.sent["full"]
    assert f"Entry {entry} marked these files as issued, but they are not" in message
    assert "byte for byte" not in message
    assert "issued already" in interface.issue(job.bare)
    job.archive.issue(job.bare, tmp_path / "bare")
    assert job.archive.package(job.bare) == job.sent["bare"]


def test_the_workbench_offers_to_issue_only_the_original(job, tmp_path):
    with client_of(job.archive) as client:
        address = f"/builds/{job.full}"
        assert "Mark as issued" in client.get(address).text
        with zipfile.ZipFile(io.BytesIO(client.get(f"{address}/package.zip").data)) as bundle:
            assert {member.date_time[0] for member in bundle.infolist()} == {1980}
        shutil.rmtree(tmp_path / "full")
        assert "Write the package" in client.get(address).text
        finish(client, send(client, f"{address}/write"))
        page = client.get(address).text
    assert "The report was made after the build" in page
    assert "Mark as issued" not in page


def test_the_workbench_finds_its_packages_after_its_folder_has_moved(job, tmp_path):
    (tmp_path / "archive-workbench/builds").mkdir(parents=True)
    (tmp_path / "full").rename(tmp_path / f"archive-workbench/builds/{job.full}")
    with client_of(job.archive) as client:
        assert "now keeps this package" in send(client, f"/builds/{job.full}/issue")["html"]
    assert job.archive.package(job.full) == job.sent["full"]


def test_a_build_writes_its_real_report_and_can_recover_it(archive, tmp_path):
    built = archive.build(site_in(tmp_path / "job"), out=tmp_path / "out")
    sent = contents(tmp_path / "out")
    assert render_report(built).files.items() <= sent.items()
    shutil.rmtree(tmp_path / "out")
    archive.issue(built.entry)
    assert archive.package(built.entry) == sent


def test_a_build_takes_only_one_way_of_writing_its_files(archive, tmp_path):
    with pytest.raises(MetdbError, match="not both"):
        archive.build(site_in(tmp_path), out=tmp_path, deliver=lambda built: built.write(tmp_path))
