"""Radiation and mixing heights from other sources than cloud and soundings."""

import pytest
from numpy import nan
from pytest import approx

from tests.build.in_memory import derive
from tests.samples import daily_soundings, day_of, make_site, weather

SOUNDINGS = daily_soundings("2023-01-01")
WITH_MODEL = {"describe": {"tapm": {"kind": "prognostic"}}, "processing": {"check_data": False}}


def test_a_model_alone_builds_a_whole_day(archive, tmp_path):
    net = [300.0 if 8 <= hour <= 18 else -50.0 for hour in range(1, 25)]
    model = weather("2023-01-01", cloud_tenths=nan, net_radiation_wm2=net, mixing_height_m=900.0)
    site = make_site(tmp_path, {"tapm": model}, **WITH_MODEL)
    hours = day_of(archive.build(site).hours, 1, 1)
    assert set(hours["status"]) == {"valid"}
    assert hours.loc[12, ["convective_height_m", "gradient_aloft_k_per_m"]].to_list() == [
        900,
        0.005,
    ]
    assert hours.loc[2, "mechanical_height_m"] < 500  # a model's height is for daytime only


@pytest.mark.parametrize(
    ("sodar_m", "soundings", "origin"),
    [
        (700.0, SOUNDINGS, "measured"),
        (nan, SOUNDINGS, "sounding"),
        (nan, None, "model"),
        (700.0, None, "measured"),
    ],
    ids=["sodar first", "then soundings", "then a model", "whatever the list's order"],
)
def test_order_of_mixing_heights(archive, tmp_path, sodar_m, soundings, origin):
    stations = {
        "mast": weather("2023-01-01", temperature_c=25.0, mixing_height_m=sodar_m),
        "tapm": weather("2023-01-01", mixing_height_m=900.0),
    }
    site = make_site(
        tmp_path,
        stations,
        soundings,
        **WITH_MODEL,
        sources={"mixing_height": ["tapm", "mast"]},
    )
    hours = day_of(archive.build(site).hours, 1, 1)
    assert hours.loc[12, "convective_height_origin"] == origin
    assert (hours.loc[12, "convective_height_m"] == 700) == (origin == "measured")
    assert (hours.loc[2, "mechanical_height_m"] == 700) == (origin == "measured")


def test_a_model_does_not_fill_in_for_a_missed_sounding(archive, tmp_path):
    model = weather("2023-01-01", 2, mixing_height_m=900.0)
    site = make_site(tmp_path, {"tapm": model}, SOUNDINGS, **WITH_MODEL)
    assert day_of(archive.build(site).hours, 1, 2).loc[12, "reason"] == "no sounding"


def test_measured_solar_radiation_replaces_the_formulas():
    noon = day_of(derive(weather("2023-01-01", solar_radiation_wm2=500.0)).hours, 1, 1).loc[12]
    # Rn = (0.8 * 500 + 337.0 - 418.7 + 12) / 1.12 = 294.9
    assert (noon["heat_flux_origin"], noon["heat_flux_wm2"]) == (
        "solar_radiation",
        approx(132.7, abs=0.1),
    )
