"""What the pages do, without a browser."""

import html
import io
import os
import re
import shlex
import shutil
from types import SimpleNamespace

import pytest

from metdb import Archive
from metdb.compliance.verdict import verdict_of
from metdb.listings import BuildInputs
from metdb.web.workspace import SiteFolder, Workspace
from tests.samples import GRASS, daily_soundings, make_site, rows
from tests.web.conftest import SPIKE_AT, client_of, finish, send, varying_weather

pytestmark = pytest.mark.usefixtures("quick_trials")
DAY = {"station": "mast", "first": "2023-03-02", "last": "2023-03-02", "reason": "It's so"}
VANE = DAY | {"channel": "wind_direction_deg"}
LOGGER = "When,Blow,Whence\n" + "".join(f"2023-05-01 {h:02}:00,36,{90 + h}\n" for h in range(1, 9))


def commands(page):
    return [html.unescape(line) for line in re.findall(r'"command"><code>(.*?)<', page, re.DOTALL)]


def upload(name, text):
    return io.BytesIO(text.encode()), name


def field(page, name):
    return re.search(f'name="{name}" value="(.*?)"', page)[1]


@pytest.mark.skipif(os.name == "nt", reason="the test parses a POSIX shell's quotes")
def test_each_decision_shows_a_command_that_does_the_same(client, checked, metdb, tmp_path):
    twin = Archive(shutil.copy(checked.path, tmp_path / "twin.duckdb"))
    [(flag,)] = rows(checked, "SELECT min(flag_id) FROM flags")
    for address, form in [
        ("/decide", DAY | {"action": "reject", "flag": flag, "channel": "*"}),
        ("/decide", VANE | {"action": "drift", "offset": "-1", "end_offset": "11.5"}),
        ("/decide", DAY | {"action": "shift", "first": "2023-03-01", "minutes": "-60"}),
        ("/decide/amend", {"station": "mast", "latitude": "-37.5", "reason": "Surveyed"}),
        ("/decide/take-back", {"batch": "3", "reason": "Wrong"}),
    ]:
        for line in commands(send(client, address, **form)["html"])[0].split("\n"):
            result = metdb(*shlex.split(line)[1:], "--archive", twin.path)
            assert result.exit_code == 0, result.output
    query = "SELECT author, summary FROM log_entries WHERE kind = 'decision' ORDER BY entry"
    assert rows(checked, query) == rows(twin, query)
    assert {action for (action,) in rows(checked, "SELECT action FROM decisions")} == {
        *("reject", "correct", "shift", "amend", "undo")
    }


def test_a_preview_draws_the_result_and_records_nothing(client, checked):
    form = DAY | {"action": "correct", "channel": "temperature_c", "value": "15"}
    form |= {"first": SPIKE_AT, "last": SPIKE_AT}
    answer = send(client, "/decide/preview?id=mast&show=temperature", **form)
    marks = {trace["name"]: (trace["x"], trace["y"]) for trace in answer["figure"]["data"]}
    assert (marks["corrected"], marks["as delivered"]) == (([SPIKE_AT], [15]), ([SPIKE_AT], [26.6]))
    assert rows(checked, "FROM decisions") == []
    after = client.get("/station/figure?id=mast&show=temperature").json["data"]
    assert [trace["name"] for trace in after] == ["in use", "flagged"]


def test_a_decision_is_refused_if_someone_has_decided_since_its_preview(client, checked):
    turn = VANE | {"action": "correct", "offset": "10", "seen": "2"}
    assert send(client, "/decide", **turn)["entries"] == [3]
    refusal = send(client, "/decide", **turn | {"reason": "In other words"})["error"]
    assert "Since your preview, Custodian has decided to correct" in refusal
    assert send(client, "/decide", **turn | {"channel": "temperature_c"})["entries"] == [4]


def test_mistakes_in_a_form_or_an_address_are_explained(client):
    for form, words in [
        (VANE | {"action": "correct", "offset": "1,5"}, "must be a number"),
        (VANE | {"action": "correct", "offset": "nan"}, "finite"),
        (VANE | {"action": "drift", "offset": "1"}, "at its end"),
        (VANE | {"action": "reject", "first": ""}, "Drag over"),
        (VANE | {"action": "reject", "first": "2/3/2023"}, "is not a time"),
        (VANE | {"action": "reject", "reason": " "}, "its reason"),
        (VANE | {"action": "reject", "flag": "1e30"}, "There is no flag"),
        (DAY | {"action": "reject"}, "Choose the variable"),
    ]:
        assert words in send(client, "/decide", **form)["error"]
    for address, words in [
        ("/station?id=mats", "Did you mean"),
        ("/station/rose?id=mast&from=2024-01-01", "run from 2023-03-01 01:00"),
        ("/station/soundings?id=mast", "has no soundings"),
        ("/review?flag=99", "There is no flag 99"),
        ("/builds/1", "There is no build 1"),
        ("/files/9", "no file 9"),
    ]:
        answer = client.get(address)
        assert (answer.status_code in (400, 404), words in answer.text) == (True, True), address


def test_a_point_leads_to_its_line_in_the_original(client):
    asked = {"id": "mast", "channel": "temperature_c", "time": SPIKE_AT}
    point = client.get("/station/point", query_string=asked).json["html"]
    assert "mast.csv, line 76" in point  # a heading, three days and three hours
    page = client.get(html.unescape(re.search(r'href="(/files/.*?)"', point)[1])).text
    assert re.search(f"class=chosen>.*>76<.*{SPIKE_AT}:00,.*,26.6,", page)
    assert client.get("/files/1/original").text.splitlines()[75].startswith(SPIKE_AT)


def test_an_unknown_table_is_described_in_the_form_and_loaded_as_it_was_tried(archive):
    with client_of(archive) as client:
        dropped = send(client, "/load", files=upload("logger.csv", LOGGER))
        assert "Say below what each column holds" in finish(client, dropped)
        form = {"by_columns": "on", "station": "logger", "time_zone": "10"}
        form |= {"holds.0": "wind_speed", "holds.1": "wind_direction", "unit.1": "deg"}
        address = dropped["go"]
        page = finish(client, send(client, f"{address}/try", **form))
        assert "What is the unit of wind speed?" in page
        first = finish(client, send(client, f"{address}/try", **form, **{"unit.0": "knots"}))
        page = finish(client, send(client, f"{address}/try", **form, **{"unit.0": "km/h"}))
        assert rows(archive, "FROM log") == []
        assert "since" in send(client, f"{address}/confirm", trial=field(first, "trial"))["error"]
        done = finish(client, send(client, f"{address}/confirm", trial=field(page, "trial")))
        assert "Loaded 1 file" in done

        later = upload("june.csv", LOGGER.replace("-05-", "-06-"))
        both = [later, upload("mapping.toml", commands(done)[0])]
        assert "Would load 1 file" in finish(client, send(client, "/load", files=both))
    query = (
        "SELECT station, min(time_utc)::VARCHAR, max(wind_speed_ms) FROM observations GROUP BY 1"
    )
    assert rows(archive, query) == [("logger", "2023-04-30 15:00:00", 10)]
    assert rows(archive, "SELECT author FROM log") == [("Custodian",)]


def test_a_refused_upload_names_the_field_to_fill_in_and_no_option(client):
    unzoned = upload("mast.csv", "station,time,wind_speed_ms\nmast,2023-05-01 01:00,3\n")
    page = finish(client, send(client, "/load", files=unzoned))
    assert "“Time zone” on the Load page" in page
    assert "--utc-offset" not in page


def test_the_sql_page_lists_each_view_with_its_columns(client):
    page = client.get("/sql").text
    assert re.search("<code>log</code>.*?LIMIT.100.*?<code>out_of_date</code>", page, re.DOTALL)


def test_notes_among_dropped_files_are_skipped_and_named(client):
    data = upload("b.txt", daily_soundings("2023-03-01"))
    page = finish(client, send(client, "/load", files=[upload("a-note.txt", "With regards"), data]))
    assert re.search("Would load 1 file.*1 file skipped.*a-note.txt", page, re.DOTALL)


def test_a_site_that_was_built_elsewhere_is_copied_from_the_archive(archive, tmp_path):
    site = make_site(
        tmp_path / "a", {"mast": varying_weather(2)}, daily_soundings("2023-03-01", 2), GRASS
    )
    archive.build(site)
    shutil.rmtree(tmp_path / "a")
    with client_of(archive) as client:
        address = send(client, "/sites/copy", name="test")["go"]
        page = client.get(address).text
        text = html.unescape(re.search(r"<textarea.*?>\n(.*)</textarea>", page, re.DOTALL)[1])
        assert "error" not in send(client, f"{address}/check", text=text)
        wrong = send(client, f"{address}/check", text=text.replace("years", "yaers"))
        assert (wrong["line"], "Did you mean 'years'" in wrong["error"]) == (2, True)

        version = field(page, "version")
        assert "version" in send(client, f"{address}/save", text=f"{text}# A", version=version)
        late = send(client, f"{address}/save", text=f"{text}# B", version=version)
        assert "Someone has saved this site" in late["error"]

        page = client.get("/builds/2").text
        assert "None of its data have changed" in page
        assert re.search(r"Not compliant.*Fail<.*Corrective action: \w", page, re.DOTALL)
        assert "Out of date" not in client.get("/sites").text
        send(client, "/decide", **VANE, action="reject")
        assert "reject mast wind_direction_deg" in client.get("/builds/2").text

        assert "Out of date" in client.get("/sites").text
        assert "Out of date since 3" in client.get("/log").text
        assert "See what changed" in client.get("/").text
        assert (
            "line 1,429 of test-2023.sfc"
            in client.get("/builds/2/hour?day=2023-03-01&hour=12").text
        )


def test_a_copy_takes_only_the_companions_that_the_site_file_names(tmp_path):
    inputs = BuildInputs(
        'rules = "all around us.toml"\n[surface]\nland_cover = "map.tif"\n',
        surface_file_id=None,
        companions={"all around us.toml": b"rules", "extract of map.tif": b"extract"},
    )
    archive = SimpleNamespace(listings=SimpleNamespace(build_inputs=lambda build: inputs))
    site = SiteFolder(Workspace(tmp_path / "a.duckdb"), "quarry")
    site.copy_build(archive, 1)
    assert site.companions == ["all around us.toml"]


def test_a_draft_takes_the_land_use_that_was_dropped(client):
    dropped = send(client, "/load", files=upload("ground.csv", GRASS))
    trial = field(finish(client, dropped), "trial")
    finish(client, send(client, f"{dropped['go']}/confirm", trial=trial))
    address = send(client, "/sites/draft", name="a", latitude=-37, longitude=145)["go"]
    page = client.get(address).text
    text = html.unescape(re.search(r"<textarea.*?>\n(.*)</textarea>", page, re.DOTALL)[1])

    assert '\nland_use = "land-use.csv"  # a copy of the loaded table' in text
    for edited, is_asked in ((text, True), (text.replace("# kind =", "kind ="), False)):
        asked = send(client, "/sites/edit/a/check", text=edited)["questions"]
        assert ("stations.mast.kind" in str(asked)) == is_asked


@pytest.mark.parametrize(
    ("results", "verdict"),
    [
        (["pass", "judgement"], ("pass", "Compliant")),
        (["warning", "pass", "warning"], ("warning", "Compliant, with 2 warnings")),
        (["warning", "fail"], ("fail", "Not compliant")),
    ],
)
def test_a_verdict_keeps_its_warnings(results, verdict):
    assert verdict_of(results) == verdict
