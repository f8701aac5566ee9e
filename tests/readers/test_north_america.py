"""PCRAMMET's formats and Environment Canada's. All rows here are synthetic."""

import pandas as pd
import pytest
from pytest import approx

from metdb import MetdbError
from metdb.readers.north_america.eccc import read_weather
from tests.readers import reading
from tests.samples import rows


def card(width, fields):
    """A line with each text starting in its column, counted from 1."""
    line = [" "] * width
    for first, text in fields.items():
        line[first - 1 : first - 1 + len(text)] = text
    return "".join(line) + "\n"


def cd144(timestamp="90070106", **changes):
    fields = {
        1: f"01234{timestamp}",
        14: "025",
        25: "00100",
        36: "-04",
        39: "2710",
        43: "2950",
        47: "050",
    }
    fields |= {53: "061", 56: "-", 79: "7"}
    return card(80, fields | {int(key[1:]): text for key, text in changes.items()})


def td3240(date, *groups):
    count = f"{len(groups):03}" if len(groups) > 1 else "   "
    return (
        f"HPD12345600HPCPHI{date[:6]}00{date[6:]}{count}"
        + "".join(f"{hour:02}00{amount:06}{flags:2}" for hour, amount, flags in groups)
        + "\n"
    )


MET144 = "01234900701 6---09 12-1310 4\n01234900701 7070000000320000\n"
SAMSON = (
    "~01234 SYNTHETIC FIELD        XX  -7  N40 30  W105 15  1500\n"
    "~YR MO DA HR I       3  7     8  12    13     15        16      21\n"
    " 90  7  1 23 0  512 A4  3  -1.5 360   2.6  77777 039999999     10\n"
    " 90  7  1 24 9  300 E5 99 9999.   0    .0   1200 999999999\n"
)
SCRAM_HEIGHTS = card(43, {1: "045679007011", 14: " 31210.4 6.7", 30: "1", 32: "185010.5 7.4"})
TD9689 = card(34, {1: "045679007011", 14: " 312 42 201", 25: "1850 57 33"})
TD3240 = td3240("19900701", (1, 0, "g"), (25, 0, "")) + td3240(
    "19900703", (5, 10, ""), (24, 1, ""), (25, 11, "")
)
ECCC = (
    '"Longitude (x)","Latitude (y)","Station Name","Climate ID","Date/Time (LST)","Time (LST)","Temp (°C)","Temp Flag","Precip. Amount (mm)","Precip. Amount Flag","Wind Dir (10s deg)","Wind Dir Flag","Wind Spd (km/h)","Wind Spd Flag","Visibility (km)","Visibility Flag","Stn Press (kPa)","Stn Press Flag","Weather"\n'
    '"-80.50","44.25","SYNTHETIC A","615S001","2020-01-01 00:00","00:00","-3.5","E","0.4","","36","","18","","0.4","","99.12","","Fog"\n'
    '"-80.50","44.25","SYNTHETIC A","615S001","2020-01-01 01:00","01:00","9.9","M","","","0","","1","","4.8","","99.10","","Fog"\n'
    '"-80.50","44.25","SYNTHETIC A","615S001","2020-01-01 02:00","02:00"\n'
)
ECCC_FRENCH = (
    '"Nom de la Station","SYNTHÉTIQUE"\n"Latitude","46,50"\n"Longitude","-72,25"\n"Altitude","12,00"\n"ID climatologique","7000001"\n\n'
    '"Date/Heure","Temp (°C)","Temp Indicateur","Dir. du vent (10s deg)","Vit. du vent (km/h)","Pression à la station (kPa)","Temps"\n'
    '"2020-01-01 00:00","-3,5","","7","36","101,05","Généralement nuageux"\n'
)
SAMPLES = {
    "cd144": cd144() + cd144("90070107"),
    "met144": MET144,
    "samson": SAMSON,
    "td3240": TD3240,
    "scram-heights": SCRAM_HEIGHTS + SCRAM_HEIGHTS.replace("900701", "900702"),
    "td9689": TD9689 + TD9689.replace("900701", "900702"),
    "eccc": ECCC,
}


def read(text, **options):
    """Returns the rows, the excluded values and the stations."""
    imported = reading.read(text, name="sample", **{"utc_offset": -6} | options)
    excluded = [(item.line, item.variable, item.reason) for item in imported.excluded]
    return imported.rows, excluded, list(imported.stations.values())


def known(row):
    return row.drop(["file_id", "line", "station", "time_utc", "period_minutes"]).dropna().to_dict()


def rain(text):
    """Millimetres by local day and hour; -1 where they are not known."""
    stored, excluded, _ = read(text, utc_offset=0)
    start = stored["time_utc"] - pd.Timedelta(hours=1)
    keys = zip(start.dt.strftime("%m-%d"), start.dt.hour + 1, strict=True)
    return dict(zip(keys, stored["rain_mm"].fillna(-1), strict=True)), excluded


def test_a_cd144_card_is_read_in_its_units():
    stored, excluded, _ = read(cd144())
    assert (stored["station"][0], str(stored["time_utc"][0]), excluded) == (
        "1234",
        "1990-07-01 12:00:00",
        [],
    )
    expected = {
        "ceiling_m": 762,
        "precipitation_code": 19,
        "dew_point_c": -20,
        "wind_direction_deg": 270,
        "wind_speed_ms": 5.1444,
    }
    expected |= {
        "pressure_hpa": 998.985,
        "temperature_c": 10,
        "relative_humidity_pct": 61,
        "cloud_tenths": 10,
        "opaque_cloud_tenths": 7,
    }
    assert known(stored.iloc[0]) == approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("change", "name", "expected"),
    [
        ({"c14": "---"}, "ceiling_m", 30000),
        ({"c14": "888"}, "ceiling_m", 30000),
        ({"c14": "999"}, "ceiling_m", None),
        ({"c39": "0000"}, "wind_direction_deg", None),
        ({"c39": "0000"}, "wind_speed_ms", 0),
        ({"c39": "36J0"}, "wind_speed_ms", 56.5889),  # 110 knots
        ({"c47": "X04"}, "temperature_c", -20),
        ({"c47": "   "}, "temperature_c", None),
        ({"c25": "04005"}, "precipitation_code", 13),
        ({"c79": "9"}, "opaque_cloud_tenths", 9),
    ],
)
def test_cd144_codes(change, name, expected):
    stored, excluded, _ = read(cd144(**change))
    assert (known(stored.iloc[0]).get(name), excluded) == (expected, [])


def test_two_digit_years_cross_the_century():
    text = "".join(
        cd144(f"{day}{hour}") for day in ("640101", "991231", "000101") for hour in ("01", "02")
    )
    assert list(read(text)[0]["time_utc"].dt.year[::2]) == [1964, 1999, 2000]


def test_a_card_cut_within_a_field_is_excluded():
    stored, excluded, _ = read(
        cd144() + cd144("90070107")[:48] + "\n" + cd144("90070108", c47="5O ")
    )
    assert list(stored["line"]) == [1, 3]
    assert excluded == [
        (2, None, "the row ends in the middle of a field"),
        (3, "temperature_c", "not a number"),
    ]


@pytest.mark.parametrize("options", [{}, {"time_zone": "America/Chicago"}], ids=["none", "zone"])
@pytest.mark.parametrize("name", ["cd144", "td3240", "eccc"])
def test_standard_time_needs_its_offset(name, options):
    with pytest.raises(
        MetdbError, match=r"sample: its times are local standard time.*--utc-offset"
    ):
        read(SAMPLES[name], utc_offset=None, **options)


def test_met144_has_blank_padding_and_ten_written_out():
    stored, _, _ = read(MET144)
    first = {
        "ceiling_m": 30000,
        "wind_direction_deg": 90,
        "wind_speed_ms": 6.1733,
        "temperature_c": -25,
        "cloud_tenths": 10,
        "opaque_cloud_tenths": 4,
    }
    assert known(stored.iloc[0]) == first
    assert known(stored.iloc[1]) == {
        "ceiling_m": 2133.6,
        "wind_speed_ms": 0,
        "temperature_c": 0,
        "cloud_tenths": 0,
        "opaque_cloud_tenths": 0,
    }


def test_samson_follows_its_header():
    stored, excluded, [station] = read(SAMSON)
    assert station[1:8] == ("1234", "SYNTHETIC FIELD XX", "bureau", 40.5, -105.25, 1500, -7)
    assert (str(stored["time_utc"][1]), excluded) == ("1990-07-02 07:00:00", [])
    first = {
        "solar_radiation_wm2": 512,
        "opaque_cloud_tenths": 3,
        "temperature_c": -1.5,
        "wind_direction_deg": 360,
    }
    assert known(stored.iloc[0]) == first | {
        "wind_speed_ms": 2.6,
        "ceiling_m": 30000,
        "precipitation_code": 4,
        "rain_mm": 2.54,
    }
    assert known(stored.iloc[1]) == {"wind_speed_ms": 0, "ceiling_m": 1200, "rain_mm": 0}


def test_samson_years_may_each_have_their_own_fields():
    second = "~01234 SYNTHETIC FIELD        XX  -7  N40 61  W105 15  1500\n~YR MO DA HR I    13\n 91 01 01 00 0   4.1\n"
    stored, _, [station] = read(SAMSON + second)
    assert (known(stored.iloc[2]), station.latitude) == ({"wind_speed_ms": 4.1}, 40.5)


def test_samson_rain_between_flags_is_not_dry():
    cells = ["099999M", "", "099999M", "", "099999A", "    20A", "099999"]
    text = SAMSON.partition("\n")[0] + "\n~YR MO DA HR I      21\n"
    text += "".join(f" 90  7  1 {hour:2} 0 {cell}\n" for hour, cell in enumerate(cells, start=1))
    assert list(rain(text)[0].values()) == [-1, -1, -1, 0, 2.54, 2.54, -1]


def test_td3240_fills_a_recorded_month_with_dry_hours_and_no_other():
    hours, excluded = rain(TD3240 + td3240("19900901", (1, 0, "g")))
    assert {key: mm for key, mm in hours.items() if mm} == {
        ("07-03", 5): 2.54,
        ("07-03", 24): 0.254,
    }
    assert (len(hours), max(hours), excluded) == (32 * 24, ("09-01", 24), [])


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ((99999, "a"), (40, "A"), [0, 2.54, 2.54, 2.54, 2.54, 0]),
        ((0, "A"), (40, "A"), [0, 2.54, 2.54, 2.54, 2.54, 0]),
        ((0, "M"), (0, "M"), [0, -1, -1, -1, -1, 0]),
        ((99999, "["), (99999, "]"), [0, -1, -1, -1, -1, 0]),
        ((99999, "{"), (99999, "}"), [0, -1, -1, -1, -1, 0]),
        ((10, "E"), (500, " Q"), [0, 2.54, 0, 0, -1, 0]),
        ((0, "T"), (99999, "["), [0, 0, 0, 0, -1, -1]),
    ],
)
def test_td3240_flags(start, end, expected):
    hours, _ = rain(TD3240 + td3240("19900710", (2, *start)) + td3240("19900710", (5, *end)))
    assert [hours["07-10", hour] for hour in range(1, 7)] == expected


def test_a_total_of_over_a_day_is_excluded():
    hours, excluded = rain(
        TD3240 + td3240("19900710", (2, 99999, "a")) + td3240("19900711", (2, 50, "A"))
    )
    assert list(hours.values()).count(-1) == 25
    assert excluded == [(4, "rain_mm", "a total over more than 24 hours, or with no start")]


def test_the_rain_of_an_unreadable_line_does_not_become_dry_hours():
    lost = td3240("19900705", (3, 7, ""), (4, 9, ""), (25, 16, ""))[:45] + "\n"
    hours, excluded = rain(TD3240 + lost + td3240("19900708", (1, 1, "")))
    assert [hours["07-02", 9], hours["07-03", 5], hours["07-05", 4], hours["07-09", 1]] == [
        0,
        2.54,
        -1,
        0,
    ]
    assert [line for line, *_ in excluded] == [3]


def test_a_line_cut_within_its_daily_total_keeps_its_hours():
    assert rain(TD3240[:-11] + "\n") == rain(TD3240)


@pytest.mark.parametrize("line", [SCRAM_HEIGHTS, TD9689], ids=["scram", "td9689"])
def test_twice_daily_heights(line):
    def day(number, morning):
        return f"{line[:9]}{number:02}{line[11:13]}{morning:>4}{line[17:]}"

    text = (
        day(1, 312) + day(2, -999) + day(3, 0) + day(4, 90) + day(4, 90) + day(4, 91) + day(32, 5)
    )
    stored, excluded, _ = read(text)
    assert list(stored["morning_height_m"].fillna(-1)) == [312, -1, -1, 90]
    assert set(stored["afternoon_height_m"]) == {1850}
    assert sorted(excluded, key=str) == [
        (3, "morning_height_m", "outside 1 to 8000 m"),
        (6, None, "repeats the date of another row, with other values"),
        (7, None, "the date cannot be read"),
    ]


def test_the_last_file_loaded_supplies_a_day(archive, write):
    archive.load(
        write("a.txt", SAMPLES["scram-heights"]), write("b.txt", TD9689.replace("1850", " 900"))
    )
    query = "SELECT station, day(date), afternoon_height_m FROM daily_heights ORDER BY date"
    assert rows(archive, query) == [("4567", 1, 900), ("4567", 2, 1850)]


def test_eccc_units_flags_fog_and_empty_hours():
    stored, excluded, [station] = read(ECCC, utc_offset=-5)
    assert station[1:6] == ("615S001", "SYNTHETIC A", "bureau", 44.25, -80.5)
    first = {
        "temperature_c": -3.5,
        "rain_mm": 0.4,
        "wind_direction_deg": 360,
        "wind_speed_ms": 5,
        "pressure_hpa": 991.2,
    }
    assert known(stored.iloc[0]) == first | {"cloud_tenths": 10, "precipitation_code": 0}
    assert known(stored.iloc[1]) == {
        "wind_speed_ms": 0.2778,
        "pressure_hpa": 991,
        "precipitation_code": 0,
    }
    assert (list(stored["time_utc"].dt.hour), excluded) == (
        [5, 6],
        [(3, "temperature_c", "flagged as missing")],
    )


def test_eccc_in_french_with_a_station_block():
    stored, _, [station] = read(ECCC_FRENCH)
    assert station[1:7] == ("7000001", "SYNTHÉTIQUE", "bureau", 46.5, -72.25, 12)
    expected = {
        "temperature_c": -3.5,
        "wind_direction_deg": 70,
        "wind_speed_ms": 10,
        "pressure_hpa": 1010.5,
    }
    assert known(stored.iloc[0]) == expected | {"cloud_tenths": 7, "precipitation_code": 0}


def test_eccc_times_in_utc_ignore_the_offset():
    assert list(read(ECCC.replace("(LST)", "(UTC)"))[0]["time_utc"].dt.hour) == [0, 1]


def test_an_eccc_month_without_data_loads_no_rows(archive, write):
    header, *_, empty_hour = ECCC.splitlines(keepends=True)
    result = archive.load(write("empty.csv", header + empty_hour), utc_offset=-5)
    assert (result.rows, result.set_aside) == ({"eccc": 0}, {})


@pytest.mark.parametrize(
    ("words", "tenths", "code"),
    [
        ("Clear", 0, 0),
        ("Généralement dégagé", 2.5, 0),
        ("Cloudy", 10, 0),
        ("Thunderstorms,Heavy Rain Showers", 10, 6),
        ("Pluie modérée,Brouillard", 10, 2),
        ("Snow,Freezing Drizzle,Blowing Snow", 10, 16),
        ("Granules de glace ou grésil", 10, 37),
        ("Ice Crystals", None, 26),
        ("Haze", None, 0),
        ("NA", None, None),
        ("Frogs", None, None),
    ],
)
def test_weather_words(words, tenths, code):
    assert read_weather(words)[:2] == (tenths, code)
