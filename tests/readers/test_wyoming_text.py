from collections import Counter
from datetime import datetime

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import STABLE_AIR, rows, sounding_page, sounding_table, station_block

TIME = datetime(2023, 1, 1, 23)
SUMMARY = "SELECT station, time_utc, count(*) FROM sounding_levels GROUP BY ALL ORDER BY ALL"
FULL_TABLE = """\
94866 YMML Synthetic Airport Observations at 23Z 01 Jan 2023
--------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT
    hPa     m      C      C      %    g/kg    deg   knot
--------------------------------------------------------
 1000.0     -6
  999.0      5   25.2                         150     20
  900.0    910  -17.5  -20.0     80   1.00
"""


def test_blank_cells_keep_their_columns():
    columns = "pressure_hpa", "height_m", "temperature_c", "dew_point_c", "wind_speed_ms"
    assert read(FULL_TABLE)[columns] == [
        (1000, -6, None, None, None),
        (999, 5, 25.2, None, approx(10.289, abs=0.001)),
        (900, 910, -17.5, -20, None),
    ]


def test_the_unit_of_speed_is_read_from_the_table():
    text = FULL_TABLE.replace("SKNT", "SPED").replace("knot", " m/s")
    assert read(text)["wind_speed_ms"] == [None, 20, None]


def test_a_saved_web_page_with_several_soundings():
    pages = sounding_page("1964-01-01 00:00") + sounding_page("1964-01-01 12:00", STABLE_AIR[:2])
    html = pages.replace("94866 Y", "<H2>94866 Y").replace("Station info", "</PRE><H3>Station info")
    imported = read(f"<HTML>\n{html}Description of the data columns\n</HTML>")
    assert Counter(imported["station", "time"]) == {
        ("94866", "1964-01-01 00:00"): 5,
        ("94866", "1964-01-01 12:00"): 2,
    }


@pytest.mark.parametrize("named", ["a_data.txt", "a_info.txt"])
def test_either_half_of_a_pair_brings_the_other(archive, write, tmp_path, named):
    write("a_data.txt", sounding_table(STABLE_AIR))
    write("a_info.txt", station_block(TIME))
    assert archive.load(tmp_path / named).files == {"wyoming-text": 2}
    assert rows(archive, SUMMARY) == [("94866", TIME, 5)]
    assert archive.load(tmp_path).unchanged == 2


def test_equal_tables_on_two_days_are_two_soundings_and_a_lone_half_is_reported(
    archive, write, tmp_path
):
    for day in (1, 2, 3):
        write(f"{day}_data.txt", sounding_table(STABLE_AIR))
    for day in (1, 2):
        write(f"{day}_info.txt", station_block(TIME.replace(day=day)))
    [cause] = archive.load(tmp_path).skipped.values()
    assert cause == "it is half of a sounding, and 3_info.txt is not beside it."
    assert len(rows(archive, SUMMARY)) == 2


def test_an_unknown_position_is_missing():
    page = sounding_page(TIME, latitude="******", elevation="-9999.0")
    imported = read(page.replace("Station longitude: 144.85", ""))
    station = imported.station
    assert (station.latitude, station.longitude, station.elevation_m) == (None, None, None)
    assert imported["station", "time_utc"] == [("94866", TIME)] * 5


def test_only_the_bad_levels_are_excluded():
    levels = [
        (1000, 0, 9),
        (950, 4000, 8),
        (900, 900, 7),
        (900, 910, 7),
        (850, 1400, 600),
        (800, 1900, 5),
    ]
    imported = read(sounding_page(TIME, levels).replace("1900      5", "1900     5"))
    assert [(item.line, item.reason) for item in imported.excluded] == [
        (8, "height does not grow from level to level"),
        (10, "pressure does not fall from level to level"),
        (11, "outside -110 to 60 C"),
        (12, "the row is cut short or out of line"),
    ]
    assert imported["height_m"] == [0, 900, 1400]


def test_a_level_with_a_temperature_is_preferred_to_one_with_only_wind():
    levels = [(1000, 0, 9), (900, 905, None), (900, 900, 7), (850, 1400, None), (800, 1900, 5)]
    assert read(sounding_page(TIME, levels))["height_m"] == [0, 900, 1400, 1900]


def test_a_later_file_replaces_a_sounding_whole(archive, write):
    archive.load(
        write("a.txt", sounding_page(TIME)), write("b.txt", sounding_page(TIME, STABLE_AIR[:3]))
    )
    assert rows(archive, SUMMARY) == [("94866", TIME, 3)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "230101/2300",
            "230102/2300",
            "the title says 2023-01-01 23Z, and the station block 230102/2300",
        ),
        ("01 Jan", "41 Jan", "no readable time"),
        ("hPa", "psi", "the unit of PRES is not known"),
    ],
)
def test_an_inconsistent_or_unreadable_sounding_is_refused(old, new, message):
    with pytest.raises(MetdbError, match=f"page.txt, line 4: .*{message}"):
        read(sounding_page(TIME).replace(old, new), name="page.txt")
