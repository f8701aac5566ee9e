"""Hourly values, by Appendix A."""

import pytest
from pytest import approx

from tests.samples import day_of, make_site, rows, weather


@pytest.fixture
def hourly(archive, write):
    """Loads rows of 1 January in UTC, and returns the hourly values by hour."""

    def load(header, *lines):
        text = f"time,{header}\n" + "".join(f"2023-01-01 {line}\n" for line in lines)
        archive.load(write("mast.csv", text), station="mast", utc_offset=0)
        hours = archive.sql("FROM hourly_observations")
        return hours.set_index(hours["time_utc"].dt.hour)

    return load


def test_an_hour_ends_at_its_timestamp_and_needs_half_its_samples(hourly):
    first = [f"00:{minute}0,2" for minute in range(1, 6)]
    hours = hourly("wind_speed_ms", *first, "01:00,2", "01:10,8", "02:10,1", "02:20,2", "02:30,6")
    assert hours["wind_speed_ms"].dropna().to_dict() == {1: 2.0, 3: 3.0}


def test_light_samples_stay_in_the_mean(hourly):
    hour = hourly("wind_speed_ms", "00:15,0", "00:30,0.3", "00:45,0.4", "01:00,3.3").loc[1]
    assert (hour["wind_speed_ms"], hour["calm_fraction"], hour["calm"]) == (1.0, 0.75, False)


def test_directions_average_as_vectors_and_speeds_as_scalars(hourly):
    hours = hourly(
        "wind_speed_ms,wind_direction_deg",
        *("00:30,3,350", "01:00,3,10"),
        *("01:30,3,0", "02:00,4,90"),
        *("02:30,0,0", "03:00,4,200"),
        *("03:30,0,0", "04:00,0,0"),
        *("04:30,2,90", "05:00,2,270"),
    ).sort_index()
    assert hours["wind_speed_ms"].to_list() == [3, 3.5, 2, 0, 2]
    assert hours["wind_direction_deg"][:3].to_list() == approx([360, 53.130, 200], abs=0.001)
    assert hours["wind_direction_deg"][3:].isna().all()
    assert hours["calm"].to_list() == [False, False, False, True, False]


def test_sigma_theta_includes_the_spread_between_samples(hourly):
    header = "wind_speed_ms,wind_direction_deg,sigma_theta_deg"
    hours = hourly(header, "00:30,3,356,3", "01:00,3,4,3", "01:30,3,10,", "02:00,3,50,")
    assert hours["sigma_theta_deg"].dropna().to_dict() == approx({1: 5}, abs=0.01)


def test_rain_adds_up_and_sparser_variables_keep_their_own_count(hourly):
    lines = ["00:15,0.2,", "00:30,0,", "00:45,0.4,", "01:00,1,7"]
    hour = hourly("rain_mm,cloud_tenths", *lines).loc[1]
    assert (hour["rain_mm"], hour["cloud_tenths"]) == (1.6, 7)


def test_three_hourly_rain_is_not_put_in_one_hour(hourly):
    assert hourly("rain_mm", "03:00,6", "06:00,3")["rain_mm"].isna().all()


def test_a_change_of_logger_interval_loses_no_hours(archive, write):
    old = "time,temperature_c\n2023-01-01T01:00Z,5\n2023-01-01T02:00Z,6\n"
    new = "time,temperature_c\n" + "".join(f"2023-01-02T00:{m}0Z,7\n" for m in range(1, 6))
    archive.load(write("old.csv", old), write("new.csv", new), station="mast")
    assert rows(archive, "SELECT temperature_c FROM hourly_observations ORDER BY 1") == [
        (5,),
        (6,),
        (7,),
    ]


@pytest.mark.parametrize(
    ("kind", "mean", "celsius", "direction"),
    [("as2923", "vector", 11, 53.1), ("bureau", "unit-vector", 12, 45)],
)
def test_the_station_and_site_choose_how_to_average(
    archive, tmp_path, kind, mean, celsius, direction
):
    samples = weather("2023-01-01")[:2]
    samples.index = samples.index[0] + (samples.index - samples.index[1]) / 2
    samples.index.name = "time"
    samples[["wind_speed_ms", "wind_direction_deg", "temperature_c"]] = [[3, 360, 10], [4, 90, 12]]
    site = make_site(
        tmp_path,
        {"a": samples},
        describe={"a": {"kind": kind}},
        processing={"direction_mean": mean},
    )
    hour = day_of(archive.build(site).hours, 1, 1).loc[1]
    assert (hour["temperature_c"], hour["wind_direction_deg"]) == (celsius, direction)
