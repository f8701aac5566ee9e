"""Who may use the workbench, and which files they can reach."""

import io
import os
import re

import pytest

from metdb import MetdbError
from metdb.store.shared_sql import Limits
from metdb.viewing import Viewer
from metdb.web.access_control import Owner, Team, add_user
from metdb.web.app import make_app
from metdb.web.server import open_workbench
from metdb.web.workspace import Workspace
from tests.samples import rows
from tests.web.conftest import JSON, client_of, send

REJECT = {
    "station": "mast",
    "action": "reject",
    "channel": "wind_speed_ms",
    "first": "2023-03-02",
    "last": "2023-03-02",
    "reason": "Seized",
}


def decisions(archive):
    return rows(archive, "SELECT author, reason FROM decisions ORDER BY decision_id")


def addresses(app):
    for rule in app.url_map.iter_rules():
        address = re.sub(r"<int[^>]*>", "1", rule.rule)
        for method in rule.methods:
            yield method, re.sub(r"<[^>]*>", "x", address), rule.endpoint


def test_no_address_answers_without_the_token(checked):
    app = make_app(checked, Owner("Custodian"), ["localhost"])
    stranger = app.test_client()
    asked = [(method, address) for method, address, _ in addresses(app)] + [("GET", "/nowhere")]
    assert len(asked) > 60
    assert {stranger.open(address, method=method).status_code for method, address in asked} == {401}
    for wrong in ("", "x", "é" * 43):
        assert stranger.get("/", query_string={"token": wrong}).status_code == 401
    assert "held.duckdb" not in stranger.get("/").text


def test_the_token_becomes_a_cookie_that_scripts_cannot_read(checked):
    owner = Owner("Custodian")
    browser = make_app(checked, owner, ["localhost"]).test_client()
    with checked.sharing():
        first = browser.get("/log", query_string={"token": owner.token})
        assert (first.status_code, browser.get("/log").status_code) == (200, 200)
    assert re.search("HttpOnly.*SameSite=Lax", first.headers["Set-Cookie"])
    assert owner.token not in first.text
    assert Owner("Custodian").token != owner.token


@pytest.mark.parametrize("host", ["elsewhere.example", "localhost.elsewhere.example:8550", "[", ""])
def test_a_foreign_host_header_is_refused(client, host):
    assert client.get("/log", environ_overrides={"HTTP_HOST": host}).status_code == 403


def test_posts_from_another_site_or_port_are_refused(client, checked):
    for headers in (
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://localhost:9"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
        {"Sec-Fetch-Site": "same-site"},
    ):
        assert client.post("/decide", data=REJECT, headers=headers).status_code == 403
    assert decisions(checked) == []
    link = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"}
    assert client.get("/log", headers=link).status_code == 200
    assert client.get("/log", headers=link | {"Sec-Fetch-Mode": "no-cors"}).status_code == 403
    client.post("/decide", data=REJECT, headers={"Origin": "http://localhost"})
    assert decisions(checked) == [("Custodian", "Seized")]


def test_the_content_policy_allows_only_the_workbenchs_own_scripts(client):
    for address in ("/log", "/nowhere", "/static/page.js"):
        with client.get(address) as answer:
            policy = dict(
                part.split(" ", 1) for part in answer.headers["Content-Security-Policy"].split("; ")
            )
            assert (policy["default-src"], policy["script-src"]) == ("'none'", "'self'")
            assert policy["frame-ancestors"] == "'none'"
            assert answer.headers["X-Content-Type-Options"] == "nosniff"


def test_users_text_stays_text(client, checked, write):
    markup = "<img src=x>'\""
    file = write("odd.csv", f"time,wind_speed_ms,note\n2023-03-02T01:00Z,3,{markup[:11]}\n")
    checked.load(file, station=markup)
    answer = send(client, "/decide", **REJECT | {"station": markup, "reason": markup})
    pages = [answer["html"], send(client, "/sql", q="FROM log_entries")["html"]]
    pages += [client.get(page).text for page in ("/", "/log", "/files/2", "/station?id=mast")]
    pages += [client.get("/station/facts", query_string={"id": markup}).text]
    pages += [client.get("/station", query_string={"id": f"{markup}2"}).text]
    assert [("&lt;img src=x&gt;" in page, "<img" in page) for page in pages] == [(True, False)] * 8
    figure = client.get("/station/figure", query_string={"id": "mast", "overlay": markup}).json
    assert "&lt;img" in str(figure)
    assert "<img" not in str(figure)
    assert client.post("/sql/csv", data={"q": "SELECT '=1+1' AS a"}).text.split() == [
        "\ufeffa",
        "'=1+1",
    ]


def test_an_upload_over_the_limit_is_refused(checked):
    with client_of(checked, upload_limit_mb=0.01) as client:
        answer = client.post(
            "/load", data={"files": (io.BytesIO(bytes(20_000)), "a.csv")}, headers=JSON
        )
    assert (answer.status_code, "0.01 MB" in answer.json["error"]) == (413, True)
    assert not Workspace(checked.path).root.exists()


def test_a_file_name_cannot_lead_out_of_the_folder(client, tmp_path):
    before = set(tmp_path.rglob("*"))
    for name in (
        "../a.csv",
        "../../../../a.csv",
        str(tmp_path / "a.csv"),
        "C:a.csv",
        "..",
        "NUL.csv",
    ):
        assert (
            "cannot be the name" in send(client, "/load", files=(io.BytesIO(b"1"), name))["error"]
        )
        assert "cannot be the name" in send(client, "/sites/blank", name=name)["error"]
    with pytest.raises(MetdbError, match="cannot be the name"):
        Workspace(tmp_path / "held.duckdb").place("..\\a.csv")
    assert client.get("/load/..").status_code == 400
    assert client.get("/static/../app.py").status_code == 404
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.parametrize(
    "setting",
    [
        'rules = "../../../secret.toml"',
        '[surface]\nland_use = "{outside}"',
        '[surface]\nland_cover = "a/../../../../secret.toml"',
        "[report]\nlogo = '..\\..\\..\\secret.toml'",
        '[report]\ntemplates = ["ok.html", "{outside}"]',
        '[[load]]\nfiles = ["../../../*.toml"]',
        "[[load]]\nfiles = 'C:secret.toml'",
        '[stations.title.surface]\nland_use = "{outside}"',
        '[[load]]\nmapping = "{outside}"',
    ],
)
def test_a_site_file_cannot_name_a_file_outside_its_folder(client, write, setting):
    text = 'name = "a"\n' + setting.format(outside=write("secret.toml", "secret").as_posix())
    send(client, "/sites/blank", name="a")
    for action in ("check", "build"):
        answer = send(client, f"/sites/edit/a/{action}", text=text)
        assert "is outside this site's folder" in answer["error"]
        assert answer["line"] == text.count("\n") + 1


@pytest.mark.skipif(os.name == "nt", reason="Windows lets few users make a link")
def test_a_link_cannot_lead_out_of_the_folder(client, checked, write):
    send(client, "/sites/blank", name="a")
    (Workspace(checked.path).root / "sites/a/data.csv").symlink_to(write("secret.csv", "secret"))
    assert "leads out" in send(client, "/sites/edit/a/check", text='name = "a"')["error"]


def test_sql_can_change_nothing_and_reach_no_file(client, checked, write, tmp_path):
    secret = write("secret.csv", "word\nhidden\n").as_posix()
    for query in (
        f"FROM '{secret}'",
        f"FROM read_text('{secret}')",
        f"FROM \"Read_Blob\" /* */ ('{checked.path.as_posix()}')",
        f"FROM system.main.glob('{tmp_path.as_posix()}/*')",
        f"COPY (FROM log) TO '{tmp_path.as_posix()}/made.csv'",
        f"ATTACH '{tmp_path.as_posix()}/made.csv'",
        "DELETE FROM log_entries",
        "SELECT 1; DELETE FROM log_entries",
        "SET memory_limit = '100GB'",
        "/* */ EXPLAIN ANALYZE SET memory_limit = '100GB'",
        "FROM query('FROM enable_logging()')",
        "CALL enable_logging()",
        "FROM force_checkpoint()",
    ):
        answer = send(client, "/sql", q=query)
        assert list(answer) == ["error", "line"], query
        assert "hidden" not in answer["error"]
    assert not (tmp_path / "made.csv").exists()
    assert "2 rows" in send(client, "/sql", q="FROM log, range(1)")["html"]


def test_sql_has_limits_on_time_rows_and_memory(checked, monkeypatch):
    monkeypatch.setattr("metdb.store.sharing._MEMORY_MB", 50)
    query = Viewer(checked).query
    with checked.sharing():
        with pytest.raises(MetdbError, match=r"stopped after 0\.2 seconds"):
            query("SELECT sum(hash(range)) FROM range(1000000000000)", Limits(0.2, 10, 1000))
        with pytest.raises(MetdbError, match="more memory"):
            query(
                "SELECT len(list(range)) FROM range(100000000)",
                Limits(60, 10, 1000),
            )
        endless = query("FROM range(1000000000000)", Limits(60, 10, 1000))
        wide = query("SELECT repeat('x', 400) FROM range(5)", Limits(60, 10, 1000))
        exact = query("FROM range(10)", Limits(60, 10, 1000))
    found = [(len(answer.rows), answer.is_cut_short) for answer in (endless, wide, exact)]
    assert found == [(10, True), (2, True), (10, False)]


def test_another_address_needs_a_users_file(metdb, checked):
    result = metdb("serve", "--host", "127.0.0.1", "--no-browser")
    assert (result.exit_code, "--users" in result.output) == (2, True)
    with (
        pytest.raises(MetdbError, match="needs a users file"),
        open_workbench(checked, host="127.0.0.1"),
    ):
        pass


def test_a_team_reads_or_decides_by_its_tokens(checked, metdb, tmp_path):
    file = tmp_path / "users.toml"
    reader = metdb("token", "Assessor", "--may", "read", "--users", file).stdout.strip()
    decider = add_user(file, 'Custodian "A"', "decide")
    assert reader not in file.read_text()
    assert metdb("token", "Assessor", "--may", "decide", "--users", file).exit_code == 1
    app = make_app(checked, Team(file), ["localhost"])
    client = app.test_client()

    def status(token, method, address, **form):
        headers = {"Authorization": f"Bearer {token}"}
        return client.open(address, method=method, data=form, headers=headers).status_code

    with checked.sharing():
        posts = [(address, name) for method, address, name in addresses(app) if method == "POST"]
        allowed = {name for address, name in posts if status(reader, "POST", address) != 403}
        assert allowed == {"sql.run", "sql.as_csv", "sites.check", "builds.write"}
        assert status(reader, "GET", "/review") == 200
        assert status(decider, "POST", "/decide", **REJECT, author="Someone else") == 200
        assert decisions(checked) == [('Custodian "A"', "Seized")]

        file.write_text(file.read_text().partition('[users."Custodian')[0])
        assert [status(token, "GET", "/log") for token in (reader, decider)] == [200, 401]
        file.write_text("[users")
        assert status(reader, "GET", "/log") == 403
