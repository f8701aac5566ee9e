import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import column, rows

ZONE = "#DEBUG: Time Zone     -> Etc/UTC\n"
MELBOURNE = ZONE.replace("Etc/UTC", "Australia/Melbourne")
OLD = "station,valid,lon,lat,tmpf, dwpf, drct, sknt, p01i, alti, skyc1, skyc2, presentwx, metar\n"
CURRENT = (
    "station,valid,lon,lat,tmpf,dwpf,drct,sknt,p01i,alti,skyc1,skyc2,wxcodes,metar,snowdepth\n"
)


def report(time="10:00", wind="120.00,10.00", sky="FEW,BKN", text="Q1016", rain="0.00", utc=None):
    group = (utc or time).replace(":", "")
    return (
        f"YTST,2023-01-01 {time},144.8000,-37.7000,77.00,50.00,{wind},{rain},30.00,{sky},M,"
        f"YTST 01{group}Z {text}\n"
    )


def download(*reports, heading=ZONE + OLD):
    return heading + "".join(reports)


@pytest.fixture
def load(archive, write):
    return lambda *reports, **keys: archive.load(write("reports.txt", download(*reports, **keys)))


@pytest.mark.parametrize(("heading", "end"), [(ZONE + OLD, "\n"), (CURRENT, ",null\n")])
def test_both_layouts(archive, load, heading, end):
    load(report().replace("\n", end), heading=heading)
    [found] = archive.sql("FROM observations").to_dict("records")
    expected = {"temperature_c": 25, "dew_point_c": 10, "wind_speed_ms": 5.144, "qnh_hpa": 1015.917}
    assert {name: found[name] for name in expected} == approx(expected, abs=0.001)
    assert (str(found["time_utc"]), found["cloud_tenths"]) == ("2023-01-01 10:00:00", 8)
    assert column(archive, "pressure_hpa") == [None]
    assert rows(archive, "SELECT station, kind, latitude FROM stations") == [
        ("YTST", "bureau", -37.7)
    ]


def test_cavok_is_clear_unless_it_is_only_forecast():
    text = download(
        report("10:00", sky="M,M", text="CAVOK 25/10 Q1016"),
        report("11:00", sky="M,M", text="9999 25/10 Q1016 FM1200 CAVOK"),
        report("12:00", sky="VV ,   "),
        report("13:00", sky="NCD,M"),
        report("14:00", sky="FEW,XYZ"),
    )
    imported = read(text)
    assert imported["cloud_tenths"] == [0, None, 10, 0, None]
    assert imported["cloud_from_cavok"] == [True, False, False, False, False]
    assert imported.excluded_counts == {"cloud_tenths: not a word for cloud cover": 1}


def test_a_variable_wind_has_a_speed_and_no_direction(archive, load):
    load(report("10:00", "M,3.00"), report("11:00", "0.00,3.00"), report("12:00", "0.00,0.00"))
    assert column(archive, "wind_direction_deg") == [None, None, None]
    assert column(archive, "calm", "hourly_observations") == [False, False, True]


def test_special_reports_count_only_where_there_is_no_routine_one(archive, load):
    knots = {"09:30": 4, "09:47": 40, "10:00": 6, "10:12": 20}
    load(*(report(time, f"90.00,{speed}") for time, speed in knots.items()))
    assert column(archive, "wind_speed_ms", "hourly_observations") == approx(
        [2.572, 10.289], abs=0.001
    )


def test_a_schedule_off_the_half_hour_is_routine():
    text = download(report("07:53"), report("08:30"), report("08:53"), report("09:53"))
    assert read(text)["special"] == [False, True, False, False]


def test_rain_that_is_always_zero_is_not_a_measurement():
    imported = read(download(report("10:00"), report("10:30", text="+TSRA Q1016")))
    [note] = imported.notes
    assert note.startswith("Rain is left out")
    assert imported["rain_mm"] == [None, None]


def test_a_running_total_of_rain_is_counted_once(archive, load):
    totals = {f"{hour}:{minute}": "0.00" for hour in (10, 11, 12) for minute in (15, 35, 55)}
    totals |= {"10:15": "0.02", "10:35": "0.05", "10:55": "0.10", "11:55": "T"}
    load(*(report(time, rain=inches) for time, inches in totals.items()))
    assert column(archive, "rain_mm", "hourly_observations") == [2.54, 0, 0]


def test_the_time_zone_in_the_file_is_used():
    text = download(report("21:00", utc="10:00"), heading=MELBOURNE + OLD)
    assert read(text)["time"] == ["2023-01-01 10:00"]


@pytest.mark.parametrize("timestamp", ["2023-04-02 02:30", "2023-10-01 02:30"])
def test_a_time_that_daylight_saving_repeats_or_skips_is_excluded(timestamp):
    text = download(report().replace("2023-01-01 10:00", timestamp), heading=MELBOURNE + OLD)
    assert read(text).excluded_counts == {"daylight saving repeats or skips this time": 1}


def test_local_times_need_an_offset_that_matches_the_reports():
    text = download(report("20:00", utc="10:00"), heading=OLD)
    for options in ({}, {"utc_offset": 11}):
        with pytest.raises(MetdbError, match=r"line 2: .*reports do not match UTC.*--utc-offset"):
            read(text, **options)
    assert read(text, utc_offset=10)["time"] == ["2023-01-01 10:00"]


def test_utc_is_not_assumed_without_evidence():
    with pytest.raises(MetdbError, match="does not state its time zone"):
        read("station,valid,tmpf\nYTST,2023-01-01 10:00,50\n")


def test_a_day_with_no_reports_is_no_error(load):
    assert load().rows == {"iowa-mesonet": 0}


@pytest.mark.parametrize("with_text", [True, False])
def test_the_routine_report_is_used_for_an_hour_that_lacks_five_minute_readings(
    archive, load, with_text
):
    lines = []
    for hour in range(12):
        fed = {4: [], 5: [5, 10]}.get(hour, range(5, 60, 5))
        for minute in sorted([*fed, 53]):
            values, mark = ("50,22,30", "AO2") if minute == 53 else ("M,10,M", "MADISHF")
            text = f"YTST 01{hour:02}{minute:02}Z RMK {mark}" if with_text else "M"
            lines.append(f"YTST,2023-01-01 {hour:02}:{minute:02},{values},{text}\n")
    load(*lines, heading=ZONE + "station,valid,tmpf,sknt,gust,metar\n")
    # A full hour has eleven readings of 10 knots and a report of 22.
    knots = column(archive, "round(wind_speed_ms * 3600 / 1852, 2)", "hourly_observations")
    assert knots == [11] * 4 + [22] * 2 + [11] * 6
    assert set(column(archive, "round(wind_gust_ms, 2)", "hourly_observations")) == {15.43}
