"""Checks the values loaded from real files against their raw text, parsed independently here."""

import gzip
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from metdb import Site
from tests.samples import findings, read_profile, rows
from validation import oakland_agreement

pytestmark = pytest.mark.thorough

AWS_MAPPING = """
time = ""
utc_offset = 0
station = "aws"
columns."ws[km/h]" = { variable = "wind_speed", unit = "km/h" }
"""


def cell(index, factor=1.0):
    return lambda line: float(line.split(",")[index]) * factor


def span(start, end, factor=0.1):
    return lambda line: float(line[start:end]) * factor


def raw_lines(path):
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as bundle:
            return bundle.read(bundle.namelist()[0]).decode().splitlines()
    content = path.read_bytes()
    return (gzip.decompress(content) if path.suffix == ".gz" else content).decode().splitlines()


@pytest.mark.parametrize(
    ("pattern", "column", "from_line", "count"),
    [
        ("bom/HM01X_Data*", "wind_speed_ms", cell(22, 1 / 3.6), 12000),
        ("bom/Meteo*", "temperature_c", cell(14), 37000),
        ("bom/Meteo*", "cloud_tenths", cell(24, 1.25), 5),
        ("bom/AWS_CASE1*", "wind_speed_ms", cell(5, 1 / 3.6), 2400),
        ("bom/AWS_CASE2*", "wind_speed_ms", cell(5, 1 / 3.6), 2400),
        ("epa-victoria/alph*", "wind_direction_deg", cell(15), 8700),
        ("state-networks/brisbane*", "temperature_c", cell(5), 8000),
        ("toa5/Tods*", "wind_speed_ms", cell(7), 10000),
        ("toa5/Woods*", "sigma_theta_deg", cell(9), 13000),
        ("isd/*.csv", "temperature_c", lambda line: float(line.split('","')[13][:5]) / 10, 6800),
        ("isd/071470*", "sea_level_pressure_hpa", span(25, 31), 8300),
        ("isd/710633*", "temperature_c", span(87, 92), 2100),
        ("isd/ezeiza*", "wind_speed_ms", span(65, 69), 8500),
        ("isd/oakland*.ish", "dew_point_c", span(93, 98), 10700),
        ("igra/ASM*", "wind_speed_ms", span(46, 51), 260),
        ("igra/AUM*", "temperature_c", span(22, 27), 14000),
        ("wyoming/*.csv", "wind_speed_ms", cell(12), 4000),
        ("fsl/13840*", "temperature_c", span(21, 28), 4000),
    ],
)
def test_every_value_matches_its_line(archive, shared, write, pattern, column, from_line, count):
    [path] = (shared / "data").glob(pattern)
    options = {"utc_offset": 10} if "toa5" in pattern else {}
    archive.load(
        path, **options, mapping=write("m.toml", AWS_MAPPING) if "AWS" in pattern else None
    )
    both = f"SELECT line, {column} FROM (FROM observations UNION ALL BY NAME FROM sounding_levels)"
    numbers, values = zip(*rows(archive, f"{both} WHERE {column} IS NOT NULL"), strict=True)
    lines = raw_lines(path)
    assert len(values) >= count
    assert np.allclose(values, [from_line(lines[number - 1]) for number in numbers], atol=1e-4)


def test_files_that_are_not_one_row_a_line(archive, shared):
    data = shared / "data"
    [web] = data.glob("bom/*.json")
    archive.load(web, *data.glob("state-networks/*.xls"), data / "td6201")
    records = json.loads(web.read_text())["observations"]["data"]
    loaded = archive.sql("FROM observations WHERE station = '94759' ORDER BY time_utc DESC")
    assert loaded["temperature_c"].to_list() == [record["air_temp"] for record in records]
    [ascent, *_] = raw_lines(next(data.glob("td6201/*")))
    surface = "SELECT max(pressure_hpa), min(height_m) FROM sounding_levels WHERE line = 1"
    assert rows(archive, surface) == [(int(ascent[37:42]) / 10, int(ascent[42:48]))]
    # The workbook runs from hour 1 of 1 January 2017 to hour 24 of 1 January 2018, in UTC+10.
    hours = archive.sql("FROM observations WHERE station = 'EARLWOOD' ORDER BY line")["time_utc"]
    assert hours.to_list() == list(pd.date_range("2016-12-31 15:00", periods=8784, freq="h"))


def test_whole_folders_load_and_report_files_with_no_weather_data(archive, shared):
    result = archive.load(shared / "data/bom", shared / "data/epa-victoria")
    assert result.files == {"bureau": 2, "bureau-stations": 1, "bureau-json": 1, "epa-victoria": 3}
    assert (
        sum(
            "no weather data" in text
            for text in [*result.skipped.values(), *result.notes.elements()]
        )
        == 4
    )
    query = "SELECT count(*) FROM stations WHERE station IN ('9254', '10001') AND latitude < -30"
    assert rows(archive, query) == [(2,)]


def test_woolloongabba_builds_from_its_three_stations(archive, shared):
    case = shared / "cases/woolloongabba"
    build = archive.build(Site.read(case / "site.toml"))
    assert build.compliant
    assert findings(build, "Within 5 km")[0][0] == "pass"
    assert (
        "YBBN (14.9 km) and woolloongabba (0.6 km). Soundings: 94578 (16.0 km)"
        in findings(build, "Representative stations")[0][1]
    )
    written = read_profile(build.metfiles["woolloongabba-2014.pfl"])["sigma"]
    measured = pd.read_csv(case / "woolloongabba-aq-2014.csv")["Wind Sigma Theta (deg)"]
    assert (written < 99).mean() > 0.7
    assert written[written < 99].to_list() == approx(measured[written < 99].to_list())


def test_oakland_agrees_with_aermet(shared, tmp_path):
    assert min(oakland_agreement(shared, tmp_path).values()) >= 0.97
