import sys

import numpy as np
import pytest
import rasterio
from pytest import approx
from rasterio import Affine

from metdb import MetdbError
from metdb.schema.land_use import SCHEMES
from metdb.site.surface.characteristics import from_land_use
from metdb.site.surface.land_cover import read_land_cover
from metdb.site.surface.legends import NO_DATA, built_in_legend, legend_names
from metdb.site.surface.surface_settings import Surface
from tests.site.synthetic_maps import (
    BUILT,
    CROPS,
    GRASS,
    MELBOURNE,
    TREES,
    WATER,
    draw_map,
    landscape,
)

QUARTERS = {"legend": "worldcover", "sectors": 4}


@pytest.fixture(scope="module")
def landscape_map(tmp_path_factory):
    return draw_map(tmp_path_factory.mktemp("map") / "map.tif", landscape)


def values(cover, month):
    seasons = Surface(land_use="").season_by_month(cover.window.latitude)
    table = from_land_use(cover.land_use, cover.scheme.values, seasons, "average")
    return table[table["month"] == month]


def shares(cover, area, start=None):
    rows = cover.land_use[cover.land_use["area"] == area]
    rows = rows if start is None else rows[rows["sector_from"] == start]
    return dict(zip(rows["land_use"], rows["percent"], strict=True))


@pytest.mark.parametrize(
    ("place", "crs", "pixel", "summer"),
    [
        (MELBOURNE, "EPSG:4326", None, 1),
        ((60.2, -135.1), "EPSG:4326", None, 7),
        ((-16.8, 179.99), "EPSG:4326", None, 1),
        (MELBOURNE, "EPSG:7855", Affine(48, -14, 0, 14, 48, 0), 1),
        # Grid north is 13 degrees from true north in the first, and 34 in the second.
        ((43.7, -75.0), "EPSG:5070", Affine.scale(45, -45), 7),
        ((46.6, -79.0), "EPSG:3413", Affine.scale(55, -55), 7),
        # A metre on this map is 0.79 m on the ground, and the next is in feet.
        (MELBOURNE, "EPSG:3857", Affine.scale(45, -45), 1),
        ((27.8, -97.5), "EPSG:2279", Affine.scale(120, -120), 7),
    ],
    ids=["south", "north", "date line", "rotated", "Albers", "polar", "Mercator", "feet"],
)
def test_values_are_those_worked_by_hand(tmp_path, place, crs, pixel, summer):
    def code_at(east, north):
        # A clearing, since pixels cannot follow a sector's edge right up to the mast.
        return np.where(np.hypot(east, north) < 250, GRASS, landscape(east, north))

    raster = draw_map(tmp_path / "map.tif", code_at, place, crs, pixel)
    cover = read_land_cover(raster, *place, legend="worldcover", sectors=[15, 75, 195, 255])
    found = values(cover, summer)
    # Area over distance gives each metre of the radius the same weight. So the town, which has
    # three quarters of its sector's area, has half of its weight.
    trees, grass, town = 1.3**0.75 * 0.1**0.25, 0.1, (0.1 * 0.7) ** 0.5
    assert found["roughness_m"].to_list() == approx(
        [
            trees,
            trees ** (15 / 120) * grass ** (90 / 120) * town ** (15 / 120),
            town,
            town ** (15 / 120) * grass ** (90 / 120) * trees ** (15 / 120),
        ],
        rel=0.015,
    )
    assert shares(cover, "1 km", 195) == approx(
        {"Industrial/Commercial": 75, "Grassland": 25}, abs=0.7
    )
    # Sea 20%, trees 14.95%, town pi / 2 = 1.57%, and the rest grass.
    assert found["albedo"].to_numpy() == approx(0.2 * 0.1 + 0.1495 * 0.14 + 0.6505 * 0.18, abs=2e-4)
    bowen_ratio = 0.2 * 0.1 + 0.1495 * 0.3 + 0.0157 * 1.5 + 0.6348 * 0.8
    assert found["bowen_ratio"].to_numpy() == approx(bowen_ratio, abs=2e-3)


def test_values_are_exact_where_pixels_follow_the_sectors(tmp_path):
    def code_at(east, north):
        return np.select([(east > 0) & (north > 0), east < -2000], [TREES, WATER], GRASS)

    raster = draw_map(tmp_path / "map.tif", code_at, (0.001, 30))
    cover = read_land_cover(raster, 0.001, 30, legend="worldcover", sectors=[0, 90, 180, 300])
    assert shares(cover, "10 km") == {"Grassland": 45, "Open Water": 30, "Mixed Forest": 25}
    assert values(cover, 1)["roughness_m"].to_list() == approx([0.9, 0.01, 0.01, 0.01])


def test_ontario_weighs_by_area_within_3_km(landscape_map):
    cover = read_land_cover(landscape_map, *MELBOURNE, **QUARTERS, scheme="ontario")
    town = (1.5**2 - 0.5**2) / 3**2
    assert values(cover, 1)["roughness_m"].to_list() == approx(
        [1.3, 0.1, town * 1.0 + (1 - town) * 0.1, 0.1], rel=0.005
    )
    assert cover.urban_percent == approx(100 * town / 4, rel=0.005)


def test_paved_land_is_an_airport_only_in_its_sectors(landscape_map):
    cover = read_land_cover(landscape_map, *MELBOURNE, **QUARTERS, airport_sectors=[[0, 210]])
    assert shares(cover, "1 km", 180) == approx(
        {"Industrial/Commercial": 50, "Sites at Airports": 25, "Grassland": 25}, abs=0.7
    )
    assert shares(cover, "1 km", 0) == {"Mixed Forest": 100}


def test_the_mapping_is_explicit_and_can_be_overridden(tmp_path):
    raster = draw_map(tmp_path / "map.tif", lambda east, _: np.where(east < 0, CROPS, BUILT))
    cover = read_land_cover(
        raster, *MELBOURNE, **QUARTERS, classes={50: "low intensity residential"}
    )
    assert cover.mapping.round(1).to_numpy().tolist() == [
        [[40], "Cropland", "Grassland", "nearest", 50, 50],
        [[50], "Built-up", "Low Intensity Residential", "user", 50, 50],
    ]


@pytest.mark.parametrize(
    ("legend", "code", "victoria", "ontario", "urban"),
    [
        ("nlcd-1992", 21, "Low Intensity Residential", "Urban", False),
        ("nlcd", 21, "Grassland", "Grassland", False),
        ("nlcd-1992", 22, "High Intensity Residential", "Urban", True),
        ("nlcd", 22, "Low Intensity Residential", "Urban", False),
        ("nlcd", 42, "Mixed Forest", "Coniferous Forest", False),
        ("dea", 111, "Grassland", "Cultivated Land", False),
        ("dea", 28, "Mixed Forest", "Deciduous Forest", False),
        ("dea", 101, "Open Water", "Water Surface", False),
        ("worldcover", 95, "Mixed Forest", "Swamp", False),
    ],
)
def test_legends(legend, code, victoria, ontario, urban):
    found = [built_in_legend(legend, scheme).classes[code] for scheme in SCHEMES.values()]
    assert [(each.land_use, each.urban) for each in found] == [(victoria, urban), (ontario, urban)]


def test_every_code_of_every_legend_has_a_class_in_each_scheme():
    for scheme in SCHEMES.values():
        for name in legend_names():
            taken = {meaning.land_use for meaning in built_in_legend(name, scheme).classes.values()}
            assert taken <= {*scheme.classes, NO_DATA}


def test_a_worldcover_tile_names_its_own_legend(tmp_path):
    path = draw_map(tmp_path / "tile #1 (50%) é.tif", lambda *_: TREES)
    with rasterio.open(path, "r+") as raster:
        raster.update_tags(title="Synthetic, with ESA WorldCover's codes")
    assert shares(read_land_cover(path, *MELBOURNE, sectors=1), "1 km") == {"Mixed Forest": 100}
    # Every code of WorldCover is also one of this legend's, with another meaning.
    with pytest.raises(MetdbError, match="states that its legend is worldcover"):
        read_land_cover(path, *MELBOURNE, legend="dea")


def test_a_users_own_legend(tmp_path, write):
    def code_at(east, north):
        return np.select([east < 0, north > 4600], [1100, -9999], 2200)

    raster = draw_map(tmp_path / "map.tif", code_at, dtype="float32")
    text = "Code;Land use;Name\n1100;open water;Bay\n2200;Own vines;\n-9999;no data;\n"
    cover = read_land_cover(raster, *MELBOURNE, legend=str(write("legend.csv", text)))
    assert shares(cover, "10 km") == approx({"Open Water": 50 / 0.98, "Own Vines": 48 / 0.98}, 1e-3)
    with pytest.raises(MetdbError, match=r"bad\.csv, line 5: an earlier row has the same code"):
        read_land_cover(
            raster, *MELBOURNE, legend=str(write("bad.csv", text + "1100;Grassland;\n"))
        )


def test_fill_says_what_lies_off_the_map(tmp_path):
    raster = draw_map(tmp_path / "map.tif", lambda *_: GRASS, side=200)
    with pytest.raises(MetdbError, match=r"36\.0% of the 10 km square is off the map"):
        read_land_cover(raster, *MELBOURNE, **QUARTERS)
    cover = read_land_cover(raster, *MELBOURNE, **QUARTERS, fill="Open Water")
    assert shares(cover, "10 km") == approx({"Grassland": 64, "Open Water": 36}, abs=0.05)


@pytest.mark.parametrize("kind", ["mask", "alpha"])
def test_masked_pixels_are_no_data(tmp_path, kind):
    bands = {"count": 2, "alpha": "yes"} if kind == "alpha" else {}
    path = draw_map(tmp_path / "map.tif", lambda *_: GRASS, **bands)
    shown = np.full((300, 300), 255, np.uint8)
    shown[:, 225:] = 0
    with rasterio.open(path, "r+") as raster:
        raster.write(shown, 2) if bands else raster.write_mask(shown)
    with pytest.raises(MetdbError, match=r"20\.0% of the 10 km square is off the map"):
        read_land_cover(path, *MELBOURNE, **QUARTERS)


def hole(radius_m, code):
    return lambda east, north: np.where(np.hypot(east, north) < radius_m, code, GRASS)


@pytest.mark.parametrize(
    ("code_at", "profile", "message"),
    [
        (hole(60, 33), {}, r"the legend \(ESA WorldCover\) has no class 33"),
        (hole(500, 0), {}, r"2\d\.\d+% of sector 0-90 within 1 km is off the map or has no data"),
        (
            hole(200, 7),
            {"nodata": 7},
            "of sector 0-90 within 1 km, weighted by inverse distance, is off",
        ),
        (hole(60, 30.5), {"dtype": "float32"}, r"its values \(30 to 30.5\) are not the codes"),
        (hole(0, 0), {"count": 3}, "it has 3 bands"),
        (hole(0, 0), {"place": (37.7, 144.9)}, "no data around latitude -37.7.* latitudes 37.6"),
    ],
    ids=["unknown", "gap", "gap at the mast", "smoothed", "colour image", "elsewhere"],
)
def test_a_faulty_map_is_refused(tmp_path, code_at, profile, message):
    with pytest.raises(MetdbError, match=f"map.tif: .*{message}"):
        read_land_cover(draw_map(tmp_path / "map.tif", code_at, **profile), *MELBOURNE, **QUARTERS)


def test_a_file_that_is_not_a_map_is_refused(landscape_map, tmp_path, write):
    with rasterio.open(
        tmp_path / "lost.tif", "w", "GTiff", 9, 9, 1, dtype="uint8", transform=Affine.scale(2)
    ):
        pass
    write("text.tif", "code,land_use")
    write("cut.tif", landscape_map.read_bytes()[:40_000])
    for name, message in {
        "lost.tif": "it has no coordinate system",
        "text.tif": "it cannot be read as a GeoTIFF",
        "cut.tif": "it cannot be read as a GeoTIFF",
        "absent.tif": "there is no such file",
    }.items():
        with pytest.raises(MetdbError, match=f"{name}: {message}"):
            read_land_cover(tmp_path / name, *MELBOURNE, **QUARTERS)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ([], 1, "does not say what its codes mean. Give a legend: worldcover, dea"),
        (["--legend", "worldcovr"], 1, "Did you mean 'worldcover'?"),
        (["--legend", "dea", "--class", "10=Forest"], 1, "Appendix B has no land use 'Forest'"),
        (["--legend", "dea", "--scheme", "ontario", "--airport", "0-90"], 1, "no class for airp"),
        (["--legend", "dea", "--class", "500=Grassland"], 1, "nor the map has a code 500"),
        (["--lat", "144.9"], 1, "latitude: should be less than or equal to 90"),
        (["--airport", "north"], 2, "give two bearings"),
        (["--map", "map.tif"], 2, "should end in one of"),
    ],
)
def test_the_command_explains_what_is_wrong(metdb, landscape_map, words, status, message):
    result = metdb("land-cover", landscape_map, "--lat", -37.7, "--lon", 144.9, *words)
    assert (result.exit_code, message in result.stderr) == (status, True)


def test_without_rasterio_the_message_names_the_extra(metdb, landscape_map, monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio", None)
    result = metdb("land-cover", landscape_map, "--lat", -37.7, "--lon", 144.9)
    assert (result.exit_code, "pip install rasterio" in result.stderr) == (1, True)


def test_the_command_writes_a_table_that_loads_and_spares_edits(
    metdb, landscape_map, archive, tmp_path
):
    words = ["land-cover", landscape_map, "--lat", -37.7, "--lon", 144.9, "--legend", "worldcover"]
    printed = metdb(*words, "--sectors", "15,75", "--map", "map.png")
    assert "1 km,15,75,Mixed Forest,100,500\n" in printed.stdout
    assert "Mixed Forest (nearest)" in printed.stderr
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
    table = tmp_path / "land-use.csv"
    table.write_text(printed.stdout)
    assert archive.load(table).rows == {"land-use": 8}
    assert "may hold your edits" in metdb(*words, "--out", table).stderr
    assert table.read_text() == printed.stdout
    assert metdb(*words, "--out", table, "--force").exit_code == 0
    assert "1 km,30,60,Mixed Forest,100,500\n" in table.read_text()


def test_a_real_map_agrees_with_a_count_of_its_own_pixels(shared):
    path = shared / "data/land-cover/ESA_WorldCover_10m_2021_v200_N00E006_Map.tif"
    east, north = 5000 / 111_317, 5000 / 110_575  # degrees, at the equator
    with rasterio.open(path) as raster:
        pixels = raster.read(
            1, window=raster.window(6.7 - east, 0.35 - north, 6.7 + east, 0.35 + north)
        )
    found = shares(read_land_cover(path, 0.35, 6.7), "10 km")
    for land_use, code in {"Open Water": WATER, "Industrial/Commercial": BUILT}.items():
        assert found[land_use] == approx(100 * np.mean(pixels == code), abs=0.05)


def test_a_coarse_or_largely_filled_map_brings_a_caution(tmp_path):
    fine = draw_map(tmp_path / "fine.tif", landscape)
    cover = read_land_cover(fine, *MELBOURNE, legend="worldcover")
    assert (cover.window.pixel_m, cover.cautions) == (40, [])
    # A disc of 800 m leaves 36% of the 1 km circle.
    island = draw_map(
        tmp_path / "island.tif", lambda e, n: GRASS * (np.hypot(e, n) < 800), nodata=0
    )
    [filled] = read_land_cover(island, *MELBOURNE, legend="worldcover", fill="Open Water").cautions
    assert filled.startswith("36% of the land within 1 km")
    assert filled.endswith("assumed to be Open Water.")
    pixel = Affine.scale(500, -500)
    coarse = draw_map(tmp_path / "coarse.tif", landscape, crs="EPSG:32755", pixel=pixel, side=30)
    [caution] = read_land_cover(coarse, *MELBOURNE, legend="worldcover").cautions
    assert "pixels are 500 m across" in caution
