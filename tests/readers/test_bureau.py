import json

import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import column, rows

GROUP = "Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in {}"
LOCAL, STANDARD = GROUP.format("Local time"), GROUP.format("Local standard time")
UTC = GROUP.format("Universal coordinated time")
SYNOPTIC = "Year,Month,Day,Hour,Minute in Local Standard Time"
ONE_COLUMN = "Day/Month/Year Hour24:Minutes in DD/MM/YYYY HH24:MI format in {}"
SPEED = "Wind speed in km/h,Wind speed quality"
RAIN = "Precipitation since 9am local time in mm,Quality of precipitation since 9am local time"
STATIONS = (
    "\n*  A footnote, with a comma\n\n"
    "st,086282,86  ,SYNTHETIC AIRPORT ,07/1970,       ,-37.6654, 144.8322,GPS  ,VIC, 113.4,      ,94866,#\n"
)


def order(times, columns, *lines, station=" 86282"):
    return f"hm,Station Number,{times},{columns},#\n" + "".join(
        f"hm,{station},{line},#\n" for line in lines
    )


ONE_MINUTE = order(
    f"{STANDARD},{UTC}",
    "Precipitation since last (AWS) observation in mm,Quality of precipitation,"
    "Air temperature (1-minute maximum) in degrees Celsius,Quality of air temperature (1-minute maximum),"
    "Air Temperature in degrees Celsius,Quality of air temperature,"
    "Minimum wind speed (over 1 minute) in km/h,Minimum wind speed (over 1 minute) quality,"
    "Wind (1 minute) speed in m/s,Wind (1 minute) speed quality,"
    "Wind (1 minute) direction in degrees true,Wind (1 minute) direction quality,"
    "Standard deviation of wind (1 minute),Standard deviation of wind (1 minute) direction quality,"
    "Station level pressure in hPa,Quality of station level pressure,QNH pressure in hPa,Quality of QNH",
    *(
        f"2023,01,01,10,0{m},2023,01,01,00,0{m},  0.2,F, 25.0,Y, 20.5,Y,  1,Y,  5.5,Y,123,Y, 12,Y,1001.5,Y,1015.0,N"
        for m in (1, 2)
    ),
)
UPPER_AIR = order(
    ONE_COLUMN.format("UTC - Coordinated Universal Time"),
    "Air temperature in Degrees C,Quality of air temperature,Wind speed measured in knots,Quality of wind speed,"
    "Pressure in hPa,Quality of pressure,Geopotential height in gpm to nearest 0.1m,Quality of height,Level type",
    "01/02/2023 23:00,  9.0,Y, 20,W, 900.0,Y,      , ,3",
    "01/02/2023 23:00, 15.0,Y, 10,Y,1000.0,Y, 113.0,Y,1",
)


def web_page():
    totals = {"0930": "0.2", "0900": "4.0", "0830": "3.0", "0800": "3.0"}
    data = [
        {
            "wmo": 94866,
            "name": "Synthetic",
            "local_date_time_full": f"20230102{time}00",
            "aifstime_utc": f"20230101{int(time) + 1300}00",
            "lat": -37.7,
            "lon": 144.8,
            "cloud_oktas": None,
            "air_temp": 9.7,
            "rain_trace": total,
            "wind_dir": "NNW" if total == "3.0" else "CALM",
            "wind_spd_kmh": 18 if total == "3.0" else 0,
            "press_qnh": "-",
        }
        for time, total in totals.items()
    ]
    return json.dumps({"observations": {"data": data}}, indent=1)


@pytest.fixture
def load(archive, write):
    return lambda text, **options: archive.load(write("order.txt", text), **options)


def test_one_minute_data_are_read_by_header(archive, load):
    result = load(ONE_MINUTE)
    expected = {
        "rain_mm": 0.2,
        "temperature_c": 20.5,
        "wind_speed_ms": 5.5,
        "wind_direction_deg": 123,
        "sigma_theta_deg": 12,
        "pressure_hpa": 1001.5,
        "qnh_hpa": 1015,
    }
    assert archive.sql("FROM observations").loc[0, list(expected)].to_dict() == expected
    assert column(archive, "time_utc::VARCHAR") == ["2023-01-01 00:01:00", "2023-01-01 00:02:00"]
    assert list(result.notes) == ["Values with the undocumented quality flag 'F' are kept."]


@pytest.mark.parametrize(
    ("times", "timestamp", "station", "utc"),
    [
        (f"{LOCAL},{STANDARD}", "2023,01,02,09,00,2023,01,02,08,00", "086282", "01 22:00"),
        (SYNOPTIC, "2023,1,2,8,0", " 23034", "01 22:30"),
        (LOCAL, "2023,01,02,09,00", " 86282", "01 22:00"),
        (LOCAL, "2023.0,1.0,2.0,9.0,0.0", "86282.0", "01 22:00"),
        (LOCAL, "2023,01,02,09,00", "040842", "01 23:00"),
        (ONE_COLUMN.format("Local Standard Time"), "02/01/2023 08:00", "  9021", "02 00:00"),
    ],
)
def test_each_time_group_and_state(times, timestamp, station, utc):
    imported = read(order(times, SPEED, f"{timestamp}, 18.0,N", station=station))
    assert imported["time"] == [f"2023-01-{utc}"]


def test_a_district_with_two_time_zones_needs_an_offset():
    broken_hill = order(STANDARD, SPEED, "2023,01,02,08,00, 18.0,N", station=" 47048")
    with pytest.raises(MetdbError, match="--utc-offset"):
        read(broken_hill)
    assert read(broken_hill, utc_offset=9.5)["time"] == ["2023-01-01 22:30"]


def test_flagged_values_and_cut_rows_are_excluded():
    lines = [f"2023,01,02,0{hour},00, 18.0,{flag}" for hour, flag in enumerate("YNWSI")]
    imported = read(order(STANDARD, SPEED, *lines) + "hm, 86282,2023,01,02,06,00, 18.0,Y,\n")
    assert imported["wind_speed_ms"] == [5, 5, None, None, None]
    assert imported.excluded_counts["wind_speed_ms: the Bureau flags it as suspect"] == 1
    assert imported.excluded_counts["the row does not end in #"] == 1


def test_a_column_with_no_unit_stops_the_load():
    with pytest.raises(MetdbError, match=r"'wind_speed' is not stated\. .*--unit"):
        read(order(STANDARD, "Wind speed", "2023,01,02,08,00,18"))


def test_an_unrecognised_wind_column_is_reported():
    imported = read(ONE_MINUTE.replace("Wind (1 minute) speed in", "Breeze in"))
    assert "No column was found for wind_speed." in imported.notes


@pytest.mark.parametrize(("step", "rain"), [(10, 0.2), (30, None)])
def test_columns_that_the_bureau_has_averaged(step, rain):
    names = (
        "Total precipitation in last 10 minutes in mm",
        "Average wind speed in last 10 minutes in m/s",
        "Average station level pressure in last 10 minutes in hPa",
    )
    columns = ",".join(f"{name} where observations count >= 4" for name in names)
    imported = read(order(STANDARD, columns, *(f"2023,01,02,08,{m},0.2,5,999" for m in (0, step))))
    assert imported["rain_mm", "wind_speed_ms", "pressure_hpa"] == [(rain, 5, 999)] * 2


def test_rain_since_9_am_follows_daylight_saving():
    # In summer the gauge is reset at 08:00 standard time.
    totals = {"07,00": 2, "07,30": 2.4, "07,41": 2.8, "08,00": 3, "08,30": 0.2, "09,00": 0.2}
    totals |= {"10,30": 5, "11,00": 5.2, "11,30": 1}
    lines = (f"2023,01,02,{time},{mm},N" for time, mm in totals.items())
    imported = read(order(STANDARD, RAIN, *lines))
    assert imported["rain_mm"] == [None, 0.4, None, 0.6, 0.2, 0, None, 0.2, None]
    assert imported.excluded_counts == {
        "rain_mm: it fell at an unknown time before this report": 2,
        "rain_mm: the total since 9 am falls": 1,
    }


@pytest.mark.parametrize(
    ("cells", "tenths"),
    [
        ("2,Y,6,Y,OVC,0", 7.5),
        ("2,Y,6,W,   , ", None),
        (" , , , ,SCT,0", 2.5),
        (" , , , ,   ,1", 0),
        (" , , , ,   ,0", None),  # an instrument error
    ],
)
def test_cloud_from_layers_and_the_ceilometer(cells, tenths):
    columns = (
        "Cloud amount (of first group) in eighths,Quality of first group of cloud amount,"
        "Cloud amount(of second group) in eighths,Quality of second group of cloud amount,"
        "Ceilometer cloud amount (of first group),Ceilometer sky clear flag"
    )
    assert read(order(STANDARD, columns, f"2023,01,02,08,00,{cells}"))["cloud_tenths"] == [tenths]


def test_a_delivery_with_its_notes_and_station_details(archive, write, tmp_path):
    write("order/Data.txt", ONE_MINUTE)
    write("order/StnDet.txt", STATIONS)
    notes = write("order/Notes.txt", "NOTES FOR HD01D COMPLETED ON 01/01/2023\n")
    assert "holds no weather data" in archive.load(tmp_path / "order").skipped[str(notes)]
    assert rows(
        archive, "SELECT station, name, kind, latitude, elevation_m, utc_offset FROM stations"
    ) == [("86282", "SYNTHETIC AIRPORT", "bureau", -37.6654, 113.4, 10)]
    assert archive.load(notes).files == {}


def test_upper_air(archive, load):
    load(UPPER_AIR)
    query = "SELECT time_utc::VARCHAR, height_m, wind_speed_ms, height_derived FROM sounding_levels"
    # 29.27 m/K * 285.15 K * ln(1000 / 900) = 879.4 m
    assert rows(archive, f"{query} ORDER BY height_m") == [
        ("2023-02-01 23:00:00", 113, 5.1444, False),
        ("2023-02-01 23:00:00", approx(992.4, abs=0.1), None, True),
    ]


def test_the_web_page():
    imported = read(web_page())
    assert imported["wind_speed_ms", "wind_direction_deg", "rain_mm", "qnh_hpa"] == [
        (5, 337.5, None, None),
        (5, 337.5, 0, None),
        (0, None, 1, None),
        (0, None, 0.2, None),
    ]
    assert imported["time"][0] == "2023-01-01 21:00"


SEVERAL_PERIODS = {
    "Precipitation since last (AWS) observation in mm": 0.2,
    "Total precipitation in last 60 minutes in mm where observations count >= 24": 3.0,
    "Wind (1 minute) speed in m/s": 1.5,
    "Highest wind speed in last 10 minutes in m/s": 7,
    "Average wind speed in last 10 minutes in m/s": 5,
    "Maximum wind gust (over 1 minute) in m/s": 2,
    "Highest maximum 3 sec wind gust in last 10 minutes in m/s": 9,
}


def spaced(minutes, values_by_name, station):
    times = (f"2023,01,01,{step * minutes // 60},{step * minutes % 60}" for step in range(1, 7))
    values = ",".join(map(str, values_by_name.values()))
    return order(
        UTC, ",".join(values_by_name), *(f"{time},{values}" for time in times), station=station
    )


def test_each_file_is_read_by_the_columns_that_suit_its_interval():
    imported = read(*(spaced(minutes, SEVERAL_PERIODS, 86000 + minutes) for minutes in (1, 10, 60)))
    found = imported["period_minutes", "wind_speed_ms", "wind_gust_ms", "rain_mm"]
    assert set(found) == {(1, 1.5, 2, 0.2), (10, 5, 9, None), (60, 5, 9, 3)}


@pytest.mark.parametrize(("stated", "rain"), [(1, None), (30, 0.2)])
def test_rain_since_the_last_observation_must_cover_the_interval(stated, rain):
    period = "Period over which precipitation since last (AWS) observation is measured in minutes"
    values_by_name = {"Precipitation since last (AWS) observation in mm": 0.2, period: stated}
    assert read(spaced(30, values_by_name, 86282))["rain_mm"] == [rain] * 6
