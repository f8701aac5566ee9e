"""The workbench words a next step by its own fields and pages."""

import re
from pathlib import Path

import pytest

from metdb.cli.main import main
from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.web import next_steps
from tests.web.conftest import client_of


@pytest.fixture(scope="module")
def client(checked_archive_copy):
    with client_of(checked_archive_copy) as signed_in:
        yield signed_in


@pytest.fixture
def app(client):
    return client.application


@pytest.mark.parametrize(
    ("page", "step", "way", "link"),
    [
        ("/load", {"options": ("--utc-offset", "--time-zone")}, "“Time zone” on the Load page", ""),
        ("/sites", {"options": ("--utc-offset",)}, "“Hours ahead of UTC” on this page", ""),
        (
            "/load",
            {"options": ("--stamp",), "site_keys": ("load.stamp",)},
            "“Each timestamp marks” on the Load page",
            "",
        ),
        (
            "/load",
            {"options": ("--station mast --utc-offset -5",)},
            "“Station” mast and “Time zone” -5 on the Load page",
            "",
        ),
        ("/sites", {"options": ("--wind",)}, "--wind in a terminal", ""),
        (
            "/sites",
            {"options": ("--legend",), "site_keys": ("surface.legend",)},
            "surface.legend in the site file",
            "",
        ),
        ("/load", {"command": "undo 12"}, "“Undo” on the Log page", "/log"),
        ("/log", {"command": "reread"}, "metdb reread in a terminal", ""),
        (
            "/review",
            {"command": "correct --event 3 --factor 100 --reason ..."},
            "“Correct” on the Review page, with “Multiply by” 100",
            "/review?flag=3",
        ),
        (
            "/review",
            {"command": "correct STATION VARIABLE --from TIME --to TIME --offset DEGREES"},
            "“Correct” on the station's page, with “Then add”",
            "/",
        ),
        (
            "/sites",
            {"command": "amend mast --latitude ...", "site_keys": ("stations",)},
            "“Amend” on the station's Details tab, with “Latitude”, or stations in the site file",
            "/station/facts?id=mast",
        ),
        # The form takes standard time, so a period in UTC could not be copied into it.
        (
            "/review",
            {"command": "shift mast --from 2023-03-01T00:00Z --minutes 60"},
            "metdb shift mast --from 2023-03-01T00:00Z --minutes 60 in a terminal",
            "",
        ),
    ],
)
def test_a_step_names_the_field_or_page_and_the_command_only_if_there_is_none(
    app, page, step, way, link
):
    message = Message("It is wrong.", NextStep("Fix it.", **step))
    with app.test_request_context(page):
        assert next_steps.as_text(message) == f"It is wrong. Fix it ({way})."
        assert "".join(re.findall('href="(.*?)"', next_steps.as_html(message))) == link


def test_an_error_keeps_its_file_and_line_and_users_text_stays_text(app):
    step = NextStep("Rename <b>.", command="merge <i> it's", site_keys=("stations.<u>",))
    with app.test_request_context("/load"):
        shown = next_steps.as_html(FileError("<a>.csv", Message("it is odd.", step), 3))
    assert shown.startswith("&lt;a&gt;.csv, line 3: it is odd. Rename &lt;b&gt; (")
    assert set(re.findall(r"<(\w+)", shown)) == {"code"}


def test_a_flag_of_an_earlier_release_shows_its_remedy():
    assert next_steps.flag_step({"next_step": None, "remedy": "Look."}) == NextStep("Look.")


def test_the_review_page_offers_its_own_button_for_a_flag(client):
    page = client.get("/review").text
    assert '<a href="/review?flag=1">“Reject” on the Review page</a>' in page
    assert "--event" not in page


def test_the_tables_name_real_commands_options_and_labels(app):
    assert next_steps.PAGES.keys() <= main.commands.keys()
    assert {page.endpoint for page in next_steps.PAGES.values()} <= app.view_functions.keys()
    options = {name for c in main.commands.values() for given in c.params for name in given.opts}
    folder = Path(app.root_path, "templates")
    templates = "".join(path.read_text(encoding="utf-8") for path in folder.iterdir())
    for fields in next_steps.FIELDS.values():
        assert fields.keys() <= options
        assert [label for label in fields.values() if label not in templates] == []
