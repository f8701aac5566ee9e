"""A variable needs only its entry in the catalogue and its columns in a migration."""

import pandas as pd
from pytest import approx

from metdb import Decision
from metdb.schema.catalogue import OBSERVED
from tests.samples import day_of, make_site, rows, weather

LOGGER = """time,wind_gust_kmh,longwave_radiation_wm2,sensible_heat_flux_wm2,friction_velocity_ms
2023-01-01T00:30Z,36,300,100,0.1
2023-01-01T01:00Z,18,320,-20,0.7
"""
COLUMNS = "wind_gust_ms, longwave_radiation_wm2, sensible_heat_flux_wm2, friction_velocity_ms"


def test_each_variable_is_averaged_in_its_own_way(archive, write):
    archive.load(write("tower.csv", LOGGER), station="tower")
    # The square root of (0.01 + 0.49) / 2 is 0.5.
    assert rows(archive, f"SELECT {COLUMNS} FROM hourly_observations") == [(10, 310, 40, 0.5)]


def test_every_variable_loads_can_be_corrected_and_is_averaged(archive, write):
    columns = [variable.column for variable in OBSERVED.values()]
    middles = [(v.lowest + v.highest) // 2 for v in OBSERVED.values()]
    text = f"time,{','.join(columns)}\n2023-01-01T01:00Z,{','.join(map(str, middles))}\n"
    archive.load(write("all.csv", text), station="all")
    hour = {"station": "all", "start": "2023-01-01T01:00Z", "end": "2023-01-01T01:00Z"}
    archive.decide(
        *(
            Decision("correct", variable=name, offset=1, author="A", reason="Trial", **hour)
            for name in OBSERVED
        )
    )
    [hourly] = rows(archive, f"SELECT {', '.join(columns)} FROM hourly_observations")
    assert list(hourly) == approx([middle + 1 for middle in middles])


def test_a_variable_with_a_source_is_an_input_and_is_filled(archive, tmp_path):
    mast = weather("2023-01-01", longwave_radiation_wm2=300.0, rain_mm=1.0)
    mast.loc["2023-01-01 03:00", ["longwave_radiation_wm2", "rain_mm"]] = None
    mast.loc["2023-01-01 04:00", "longwave_radiation_wm2"] = 340
    hour = day_of(archive.build(make_site(tmp_path, {"m": mast})).hours, 1, 1).loc[3]
    assert (hour["longwave_radiation_wm2"], hour["longwave_radiation_origin"]) == (
        320,
        "interpolated",
    )
    assert pd.isna(hour["rain_mm"])
