"""Whole years at extreme locations, with each method that uses soundings."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.samples import findings, make_site, read_surface, sounding_page, weather

pytestmark = pytest.mark.thorough

# latitude, longitude, UTC offset, elevation, local hour of solar noon
PLACES = {
    "equator": (0, 32.5, 3, 0, 12.83),
    "78 north": (78, 15.5, 1, 0, 11.97),
    "78 south": (-78, 166.7, 12, 0, 12.89),
    "west of the date line": (-17, 179.9, 12, 0, 12.01),
    "a time zone across the date line": (-13.8, -172, 13, 0, 12.47),
    "UTC+9:30": (-34.9, 138.6, 9.5, 0, 12.26),
    "3000 m": (-16.5, -68.2, -4, 3000, 12.55),
}


def year_at(folder, place, method, top_m=6000, **columns):
    latitude, longitude, offset, elevation, _ = PLACES[place]
    levels = [
        (round(1013 * np.exp(-(elevation + z) / 8300), 1), elevation + z, round(15 - 0.0065 * z, 1))
        for z in (0, 400, top_m)
    ]
    launches = (pd.date_range("2022-12-31 08:00", periods=367) - pd.Timedelta(hours=offset)).ceil(
        "h"
    )
    facts = {"latitude": latitude, "longitude": longitude, "elevation": elevation}
    return make_site(
        folder,
        {"m": weather("2023-01-01", 365, pressure_hpa=np.nan, **columns)},
        "".join(sounding_page(time, levels, **facts) for time in launches),
        location={"latitude": latitude, "longitude": longitude, "utc_offset": offset},
        describe={"m": {"elevation": elevation}},
        method=method,
        processing={"sounding_window": [-4, 9] if method == "aermet" else None},
    )


@pytest.mark.parametrize("method", ["epa-victoria", "aermet"])
@pytest.mark.parametrize("place", PLACES)
def test_a_complete_year_is_physically_plausible(archive, tmp_path, place, method):
    build = archive.build(year_at(tmp_path, place, method))
    hours = read_surface(build.metfiles["test.sfc"])
    assert build.years["coverage"][2023] == 1
    upward = hours["H"].clip(0)
    assert np.average(hours["hour"] - 0.5, weights=upward) == approx(PLACES[place][4], abs=0.15)
    assert hours["pressure"].unique() == [701 if place == "3000 m" else 1013]
    if "78" in place:
        dark, light = (12, 6) if "north" in place else (6, 12)
        assert (hours.loc[hours["month"] == dark, "L"] > 0).all()
        assert (hours.loc[hours["month"] == light, "L"] < 0).mean() > 0.7


def test_a_year_of_calms_has_nothing_to_model_and_says_so(archive, tmp_path):
    build = archive.build(year_at(tmp_path, "equator", "epa-victoria", wind_speed_ms=0.2))
    assert build.years.loc[2023, ["calm_hours", "valid_hours"]].to_list() == [8760, 0]
    assert findings(build, "Modelled hours") == [
        ("fail", "AERMOD would model no hour: 100.0% are calm and 0.0% missing.")
    ]
    [finding] = [finding for finding in build.findings if finding.rule.title == "Calms"]
    assert (finding.result, "100.0% of the valid hours are calm" in finding.evidence) == (
        "warning",
        True,
    )


@pytest.mark.parametrize(
    ("method", "reasons"),
    [("epa-victoria", {"a sounding that ends within the mixed layer"}), ("aermet", set())],
)
def test_soundings_that_end_at_800_m(archive, tmp_path, method, reasons):
    hours = archive.build(year_at(tmp_path, "equator", method, top_m=800)).hours
    assert set(hours.loc[~hours["usable"], "reason"]) == reasons
