"""The surface of a site: from a map, by year, as a regional set, and in the report."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from metdb import MetdbError, Site
from metdb.build import pipeline
from metdb.build.inputs.surface import (
    SurfaceInputs,
    load_requests,
    read_surface,
    store_land_use,
    yearly_rain,
)
from metdb.common.progress import silent
from metdb.ingest.load import load
from metdb.reports.compliance.surface_chapter import surface_chapter
from metdb.reports.printing.templating import fill
from metdb.site.surface.characteristics import for_hours
from metdb.site.surface.moisture import choose_record
from metdb.site.surface.surface_settings import Surface
from metdb.store.access import changing, reading
from tests.samples import GRASS, day_of, findings, make_site, rows, weather
from tests.site.synthetic_maps import draw_map, landscape
from tests.site.test_surface import direct_table

NO_SINGLE_VALUES = dict.fromkeys(["albedo", "bowen_ratio", "roughness"])
MAST = pd.DataFrame({"latitude": [-37.7], "longitude": [144.9]}, index=["m"])
TORONTO = {"latitude": 43.7, "longitude": -79.6, "utc_offset": -5}


def site_with(folder, surface, **changes):
    mast = weather("2023-01-15", wind_direction_deg=45.0)
    return make_site(folder, {"m": mast}, surface=NO_SINGLE_VALUES | surface, **changes)


def surface_of(archive, site):
    gauges = site.sources.by_input()["rain"]
    ground = SurfaceInputs(
        site.surface, site.companions, site.location, site.years, site.rules, MAST, gauges
    )
    with changing(archive.path) as connection, site.locating_errors():
        load(connection, load_requests(site.surface, site.companions), silent)
        return read_surface(connection, ground)


def chapter_text(build):
    html = fill("surface.html", {"site": build.site, "surface": surface_chapter(build)})
    return " ".join(re.sub("<[^>]*>|&nbsp;", " ", html).split())


def test_a_map_is_read_around_the_mast_stored_and_not_needed_again(archive, tmp_path):
    raster = draw_map(tmp_path / "map.tif", landscape)
    surface = {"land_cover": "map.tif", "legend": "worldcover", "sectors": 4}
    mast = {"m": {"latitude": -37.7, "longitude": 144.9}}
    site = site_with(tmp_path, surface, location={"latitude": -37.72}, describe=mast)
    build = archive.build(site)
    assert day_of(build.hours, 1, 15).loc[12, "roughness_m"] == approx(1.3)
    assert "10 Tree cover Mixed Forest (nearest) 25.0 15.0" in chapter_text(build)

    with changing(archive.path) as connection:
        ground = pipeline.surface_inputs_of(site, pipeline.read_stations(connection, site))
        store_land_use(connection, ground)
        store_land_use(connection, ground)
    assert rows(archive, "SELECT file, land_use, percent FROM land_use WHERE sector_from = 0") == [
        ("map-land-use.csv", "Mixed Forest", 100)
    ]

    raster.unlink()
    recorded = Site.recorded(site.path, site.text, site.sha256, site.companions.kept, site.release)
    with reading(archive.path) as connection:
        again = read_surface(connection, replace(ground, companions=recorded.companions))
    assert again.table.equals(build.submission.surface.table)
    assert rows(archive, "SELECT DISTINCT file_id FROM land_use") == [(again.file_id,)]
    assert sum(map(len, site.companions.kept.values())) < 100_000


def test_an_ontario_site_reads_its_map_around_the_facility(archive, tmp_path):
    draw_map(tmp_path / "map.tif", lambda east, _: np.where(east < 200, 23, 82), (43.7, -79.6))
    surface = {"land_cover": "map.tif", "legend": "nlcd", "period": "annual"}
    site = site_with(
        tmp_path,
        surface | {"population_density": 600},
        location=TORONTO,
        describe={"m": {"longitude": -79.0}},
        rules="ontario",
    )
    text = chapter_text(archive.build(site))
    # Half of the circle, and a strip of 200 m by nearly 6 km.
    assert "The site is urban by land use" in text
    assert "54.2%, from the map urban" in text
    assert "600 people/km² rural" in text
    # The wind is from 30-60 degrees, where the strip holds 0.2^2 (sqrt 3 - 1 / sqrt 3) / 2 km2.
    town = 0.02 * (3**0.5 - 3**-0.5) / (np.pi * 3**2 / 12)
    [single] = re.findall(r"single roughness for ISC is ([\d.]+) m", text)
    assert float(single) == approx(town + (1 - town) * (0.03 + 0.2 + 0.05 + 0.01) / 4, abs=3e-4)


def test_a_site_uses_the_table_beside_it_even_after_an_edit_is_undone(archive, tmp_path, write):
    found = []
    for table in (GRASS, GRASS.replace("Grassland", "open  water"), GRASS):
        write("land-use.csv", table)
        basis = surface_of(archive, site_with(tmp_path, {"land_use": "land-use.csv"}))
        found.append(basis.table.set_index("month").loc[7, "roughness_m"])
    assert found == approx([0.01, 0.001, 0.01])


def test_a_regional_set_is_three_sites(archive, tmp_path):
    seasons = {"winter": [11, 12, 1, 2, 3], "spring": [4, 5], "summer": [6, 7, 8, 9, 10]}
    surface = {"regional": True, "period": "monthly", "seasons": seasons}
    site = site_with(tmp_path, surface, location=TORONTO)
    found = {
        variant.name: surface_of(archive, variant).table.set_index("month")["roughness_m"][[3, 10]]
        for variant in site.variants()
    }
    assert {name: values.to_list() for name, values in found.items()} == {
        "test-urban": approx([1, 1]),
        "test-forest": approx([0.9, 1.3]),
        "test-crops": approx([0.01, 0.2]),
    }
    with pytest.raises(MetdbError, match=r"site.toml, line \d+: a regional set is several sites"):
        surface_of(archive, site)


@pytest.mark.parametrize(
    ("surface", "message"),
    [
        ({"land_cover": "absent.tif", "centre": "site"}, "there is no file 'absent.tif'"),
        ({"land_use": "grass.csv", "scheme": "ontario"}, "are those of the scheme epa-victoria"),
        ({"land_use": "grass.csv", "moisture": {"2022": "dry"}}, "no moisture is given for 2023"),
    ],
)
def test_a_setting_that_the_files_contradict_names_its_line(
    archive, tmp_path, write, surface, message
):
    write("grass.csv", GRASS)
    with pytest.raises(MetdbError, match=rf"site.toml, line \d+: .*{message}"):
        surface_of(archive, site_with(tmp_path, surface))


def test_aersurface_output_for_another_place_is_pointed_out(archive, tmp_path, write):
    write(
        "out.txt",
        "** Center Latitude (decimal degrees): 43.8\n** Center Longitude (decimal degrees): -79.6\n"
        "FREQ_SECT ANNUAL 1\nSECTOR 1 0 360\nSITE_CHAR 1 1 0.16 0.7 0.25\n",
    )
    build = archive.build(site_with(tmp_path, {"characteristics": "out.txt"}, location=TORONTO))
    noon = day_of(build.hours, 1, 15).loc[12]
    assert noon[["bowen_ratio", "roughness_m"]].to_list() == [0.7, 0.25]
    text = chapter_text(build)
    assert "which is 11.1 km from the wind station m" in text
    assert "Roughness, m Albedo Bowen ratio All year 0.2500 0.160 0.70" in text


def test_moisture_follows_each_years_rain(archive, tmp_path, write):
    # Eleven years of 1 to 11 mm a day: the limits are the fourth and the eighth.
    by_year = dict(zip(range(2013, 2024), [5, 6, 7, 9, 10, 1, 2, 8, 11, 4, 3], strict=True))
    days = pd.date_range("2013-01-01", "2023-12-31")
    gauge = pd.DataFrame({"time": days + pd.Timedelta(days=1), "rain_mm": days.year.map(by_year)})
    archive.load(write("gauge.csv", gauge.to_csv(index=False)), station="gauge", utc_offset=10)
    write("grass.csv", GRASS)
    surface = {"land_use": "grass.csv", "moisture": "auto"}
    site = site_with(tmp_path, surface, sources={"rain": ["m", "gauge"]})
    build = archive.build(site)
    assert day_of(build.hours, 1, 15).loc[12, "bowen_ratio"] == 2
    assert findings(build, "Named files") == []

    longer = site.model_copy(update={"years": [2021, 2022, 2023]})
    ground = surface_of(archive, longer)
    years = np.array([2020, 2021, 2022, 2023])
    found = for_hours(ground.table, years, np.ones(4, int), np.zeros(4))
    assert found["bowen_ratio"] == approx([0.4, 0.4, 0.8, 2])
    text = chapter_text(replace(build, submission=replace(build.submission, surface=ground)))
    assert "dry under 1,460.0 mm, the 30th percentile, and wet over 2,928.0 mm" in text
    assert "2021 wet 4,015.0 100.0% 2022 average 1,460.0 100.0% 2023 dry 1,095.0" in text
    assert "wet years Bowen ratio, average years Bowen ratio, dry years" in text
    assert "Spring (Sep-Nov) 0.0500 0.180 0.30 0.40 1.00" in text
    revised = write("2014.csv", "time,rain_mm\n2014-06-01 00:00,0\n")
    assert archive.load(revised, station="gauge", utc_offset=10).stale == {"test": build.entry}


def test_rain_is_added_up_by_local_year(archive, write):
    times = pd.date_range("2022-12-31 20:30", "2023-01-01 02:00", freq="30min")
    table = pd.DataFrame({"time": times, "rain_mm": 0.5}).to_csv(index=False)
    archive.load(write("rain.csv", table), station="g", utc_offset=10)
    with reading(archive.path) as connection:
        found = yearly_rain(connection, ["g"], 10).sort_values("year")
    assert found.to_numpy().tolist() == [["g", 2022, 4, 4 / 8760], ["g", 2023, 2, 2 / 8760]]


def record(first, last, **coverage):
    years = range(first, last + 1)
    return pd.DataFrame(
        {"station": "g", "year": year, "rain_mm": 900.0, "coverage": coverage.get(f"y{year}", 1)}
        for year in years
    )


@pytest.mark.parametrize(
    ("rain", "message"),
    [
        (record(2015, 2023), "too short .* g has 9 complete years of the 10 needed"),
        (record(2014, 2023, y2016=0.89), "g has 9 complete years of the 10 needed"),
        (record(2000, 2023, y2023=0.5), "g lacks 2023"),
        (record(2000, 2023).assign(rain_mm=0), "g has 0 complete years of the 10 needed"),
    ],
    ids=["short", "patchy", "lacks the year", "dead gauge"],
)
def test_a_record_that_is_too_short_says_so(rain, message):
    with pytest.raises(MetdbError, match=message):
        choose_record(rain, ["g"], [2023])


def test_a_year_is_scaled_for_its_gaps_and_ranked_among_the_latest_thirty():
    chosen = choose_record(record(1970, 2023, y2023=0.9), ["g"], [2023])
    assert (chosen.totals_mm[2023], chosen.normal_mm.index[0]) == (approx(1000), 1994)


def test_the_manuals_examples_work_together(archive, tmp_path, write):
    manual = (Path(__file__).parents[2] / "docs/land-use.md").read_text(encoding="utf-8")
    keys, table, values, _ = re.findall(r"```(?:toml|csv)\n(.*?)```", manual, re.DOTALL)
    assert Surface(**tomllib.loads(keys)["surface"]).classes == {50: "Low Intensity Residential"}
    write("table.csv", table.replace("Mixed Forest", "Own Wheat"))
    write("values.csv", values)
    site = site_with(tmp_path, {"land_use": "table.csv", "values": "values.csv"})
    july = surface_of(archive, site).table.query("month == 7 and sector_from == 315")
    assert july["roughness_m"].item() == approx(0.03**0.8 * 0.05**0.2)


def test_characteristics_given_by_month_and_sector_reach_the_hours(archive, tmp_path, write):
    write("surface.csv", direct_table(range(1, 13)))
    given = NO_SINGLE_VALUES | {"characteristics": "surface.csv"}
    site = make_site(tmp_path, {"m": weather("2023-02-01")}, surface=given)
    noon = day_of(archive.build(site).hours, 2, 1).loc[12]
    assert noon[["albedo", "bowen_ratio", "roughness_m"]].to_list() == [0.3, 2, 0.5]
