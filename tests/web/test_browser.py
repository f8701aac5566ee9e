"""A custodian's day in a real browser: from dropped files to a package that `verify` accepts."""

import re
import shutil
import zipfile

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from metdb import auditing
from tests.samples import GRASS, daily_soundings, read_surface, rows
from tests.web.conftest import SPIKE_AT, serving, varying_weather

PATIENCE_MS = 300_000
SITE = """\
name = "quarry"
years = [2023]
synthetic = true
location = { latitude = -37.7, longitude = 144.9, utc_offset = 10 }
stations.mast = { kind = "as2923", latitude = -37.7, longitude = 144.9, elevation = 0 }
sources = { wind = "mast", temperature = "mast", soundings = "94866" }
surface = { land_use = "land-use.csv" }
"""


class Custodian:
    def __init__(self, page):
        self.page, self.errors = page, []
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", self.errors.append)
        page.on("console", lambda said: said.type == "error" and self.errors.append(said.text))

    def sees(self, words):
        expect(self.page.get_by_text(words).first).to_be_visible(timeout=PATIENCE_MS)

    def presses(self, name):
        by_role = self.page.get_by_role
        by_role("button", name=name).or_(by_role("link", name=name, exact=True)).first.click()

    def waits_for_the_plot(self):
        self.page.wait_for_selector("#series[aria-busy=false] .main-svg")

    def finds_no_page_errors(self):
        options = {"resultTypes": ["violations"]}
        found = Axe().run(self.page, {"exclude": [[".canvas"]]}, options).response["violations"]
        serious = [v for v in found if v["impact"] in ("serious", "critical")]
        assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []
        assert self.errors == []

    def drops(self, *files):
        self.presses("Load")
        self.page.wait_for_load_state()
        self.page.set_input_files("[type=file]", files)

    def previews(self, station, stamp=""):
        self.page.get_by_label("Station", exact=True).fill(station)
        self.page.get_by_label("Time zone").fill("10")
        self.page.get_by_label("Each timestamp marks").select_option(stamp)
        self.presses("Try again")
        self.sees("Would load")
        self.waits_for_the_plot()

    def loads(self):
        self.sees("Would load")
        self.page.click("#confirm")
        self.sees("of the log")

    def rejects_the_open_flag(self):
        self.waits_for_the_plot()
        self.page.keyboard.press("r")
        self.sees("Nothing is recorded yet")
        self.page.wait_for_selector("[name=confirm]:enabled")
        self.finds_no_page_errors()
        self.page.keyboard.type("A seeded fault")
        self.page.keyboard.press("Enter")
        self.page.wait_for_selector("#history >> text=A seeded fault")

    def builds(self, name, text, land_use):
        self.presses("Sites")
        self.page.get_by_label("Name").fill(name)
        self.presses("Paste a site file")
        self.sees("is required")
        self.page.get_by_label("The site file").fill(text)
        self.sees("there is no file 'land-use.csv'")
        self.finds_no_page_errors()
        self.page.set_input_files("[type=file]", land_use)
        self.sees("well formed")
        self.presses("Save and build")
        self.page.get_by_role("link", name="Open build").click()

    def downloads(self, folder):
        with self.page.expect_download() as download:
            self.presses("Download the package")
        with zipfile.ZipFile(download.value.path()) as package:
            package.extractall(folder)
        return folder


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=["--disable-gpu"])


@pytest.fixture
def custodian(browser, archive):
    # The browser's own time zone must not move the station's times.
    settings = {"viewport": {"width": 1280, "height": 800}, "timezone_id": "America/Denver"}
    with serving(archive, author="Custodian") as workbench, browser.new_context(**settings) as own:
        person = Custodian(own.new_page())
        person.page.goto(workbench.address)
        yield person


def test_from_dropped_files_to_an_issued_package(custodian, archive, write, tmp_path):
    page, weather = custodian.page, varying_weather(10)
    weather.loc[SPIKE_AT, "temperature_c"] = 26.6
    custodian.sees("holds no stations yet")
    page.wait_for_url(lambda address: "token" not in address)

    custodian.drops(write("mast.csv", weather.to_csv()))
    custodian.previews("mast")
    custodian.finds_no_page_errors()
    custodian.loads()
    archive.load(write("soundings.txt", daily_soundings("2023-03-01", 10)))
    custodian.presses("Stations")
    custodian.sees("Not checked")
    custodian.finds_no_page_errors()
    custodian.presses("Run the checks")
    custodian.sees("Review the flags")
    page.goto(re.sub("/jobs/.*", "/review?station=mast", page.url))
    custodian.rejects_the_open_flag()
    page.wait_for_selector("#nothing-open")
    query = "SELECT time_lst::VARCHAR FROM observations WHERE temperature_c IS NULL"
    assert rows(archive, query) == [(f"{SPIKE_AT}:00",)]

    # Dragging over the middle third of three days selects the second day, give or take a pixel.
    page.goto(re.sub("/review.*", "/station?id=mast&from=2023-03-05&to=2023-03-07", page.url))
    custodian.waits_for_the_plot()
    page.get_by_label("Select").check()
    panel = page.locator(".nsewdrag").nth(1).bounding_box()
    page.mouse.move(panel["x"] + panel["width"] * 0.34, panel["y"] + 20)
    page.mouse.down()
    page.mouse.move(panel["x"] + panel["width"] * 0.672, panel["y"] + 30, steps=3)
    page.mouse.up()
    expect(page.get_by_label("First time")).to_have_value(re.compile("2023-03-06 00:"))
    page.get_by_label("Correct").first.check()
    page.get_by_label("Then add").fill("11")
    custodian.presses("Preview")
    custodian.sees("wind_direction_deg +11 deg")
    custodian.sees("(24 values)")
    page.get_by_label("Then add").fill("12")
    expect(page.get_by_role("button", name="Confirm")).to_be_disabled()
    custodian.finds_no_page_errors()

    custodian.builds("quarry", SITE, write("land-use.csv", GRASS))
    page.get_by_text("Mark as issued").click()
    custodian.presses("It has been sent out")
    custodian.sees("now keeps this package")
    custodian.finds_no_page_errors()
    package = custodian.downloads(tmp_path / "package")
    assert auditing.verify(package).intact
    written = read_surface((package / "quarry-2023.sfc").read_bytes())
    [kelvin] = written.query("month == 3 and day == 4 and hour == 3")["T"]
    around = weather["temperature_c"][["2023-03-04 02:00", "2023-03-04 04:00"]]
    assert kelvin == pytest.approx(around.mean() + 273.15, abs=0.06)
    assert (
        rows(archive, "SELECT author FROM log WHERE kind IN ('check', 'build', 'issue')")
        == [("Custodian",)] * 3
    )

    custodian.presses("SQL")
    page.get_by_label("Query", exact=True).fill("SELECT entry, issued FROM log WHERE issued")
    page.keyboard.press("Control+Enter")
    custodian.sees("1 row.")
    custodian.finds_no_page_errors()


@pytest.mark.thorough
def test_woolloongabba_from_its_files_to_a_verified_package(shared, custodian, archive, tmp_path):
    case, page = shared / "cases/woolloongabba", custodian.page
    mast = pd.read_csv(case / "woolloongabba-aq-2014.csv", dtype=str)
    is_frozen = mast["Date"].isin(["12/08/2014", "13/08/2014"])
    mast.loc[is_frozen, "Air Temperature (degC)"] = "17.3"
    mast.to_csv(tmp_path / "mast.csv", index=False)
    with zipfile.ZipFile(tmp_path / "brisbane.zip", "w") as bundle:
        for pattern in ("*/2014/*.txt", "*/2013/*_12_31_*.txt"):
            for file in (shared / "cases/brisbane").glob(pattern):
                bundle.write(file, file.name)

    custodian.drops(tmp_path / "mast.csv")
    custodian.previews("woolloongabba", stamp="start")
    custodian.loads()
    custodian.drops(tmp_path / "brisbane.zip")
    custodian.loads()
    custodian.presses("Stations")
    custodian.presses("Run the checks")
    custodian.presses("Review the flags")
    page.locator(".queue a", has_text=re.compile("woolloongabba, 12 Aug 2014")).first.click()
    expect(page.get_by_label("First time")).to_have_value("2014-08-12 01:00", timeout=PATIENCE_MS)
    custodian.rejects_the_open_flag()
    query = "FROM observations WHERE temperature_c = 17.3 AND time_lst::DATE = '2014-08-13'"
    assert rows(archive, f"{query} AND station = 'woolloongabba'") == []

    text = (case / "site.toml").read_text().partition("[[load]]")[0]
    custodian.builds("woolloongabba", text, case / "land-use.csv")
    verified = auditing.verify(custodian.downloads(tmp_path / "package"))
    assert verified.intact
    assert verified.passes == ("Not compliant" not in page.inner_text(".headline"))
    custodian.finds_no_page_errors()
