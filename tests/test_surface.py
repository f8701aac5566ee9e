import numpy as np
import pandas as pd
import pytest
from pytest import approx

from metdb import MetdbError
from metdb.schema import land_use
from metdb.surface.characteristics import for_hours, from_land_use, wind_weighted_roughness
from samples import GRASS, day_of, make_site, weather

HEADER = "area,sector_from,sector_to,land_use,percent\n"
REGION = "10 km,,,Grassland,100\n"


def parts(*rows):
    columns = ["area", "sector_from", "sector_to", "land_use", "percent", "distance_m"]
    return pd.DataFrame(rows, columns=columns).astype({"distance_m": float})


def only(name):
    return parts(("1 km", 0, 360, name, 100, None), ("10 km", None, None, name, 100, None))


@pytest.mark.parametrize(
    ("name", "latitude", "month", "moisture", "expected"),
    [
        ("Grassland", -37.7, 7, "average", [0.20, 1.0, 0.01]),
        ("Grassland", 37.7, 7, "average", [0.18, 0.8, 0.10]),
        ("Grassland", -37.7, 10, "wet", [0.18, 0.3, 0.05]),
        ("Deciduous Forest", -37.7, 12, "dry", [0.16, 0.6, 1.3]),
        ("Mixed Forest", -37.7, 3, "wet", [0.14, 0.35, 1.3]),
        ("Shrub Land (Arid Region)", -37.7, 8, "dry", [0.25, 10, 0.15]),
    ],
)
def test_values_and_seasons_are_appendix_bs(name, latitude, month, moisture, expected):
    table = from_land_use(only(name), latitude, moisture).set_index("month")
    assert table.loc[month, ["albedo", "bowen_ratio", "roughness_m"]].to_list() == approx(expected)


def test_appendix_b_is_complete():
    assert len(land_use.classes()) == 11
    assert land_use.appendix_b().notna().sum().to_list() == [55] * 4


@pytest.mark.parametrize(
    ("distances", "roughness"),
    # Weights of 1:1 give sqrt(0.001); weights of 2:1 give 0.001^(2/3).
    [((None, None), 0.031623), ((300, 600), 0.01)],
)
def test_roughness_is_a_geometric_mean_and_the_rest_arithmetic(distances, roughness):
    mix = parts(
        ("1 km", 0, 360, "Open Water", 50, distances[0]),
        ("1 km", 0, 360, "High Intensity Residential", 50, distances[1]),
        ("10 km", None, None, "Open Water", 25, None),
        ("10 km", None, None, "High Intensity Residential", 75, None),
    )
    january = from_land_use(mix, -37, "average").iloc[0]
    assert january[["albedo", "bowen_ratio", "roughness_m"]].to_list() == approx(
        [0.16, 1.15, roughness], rel=1e-4
    )


def test_a_sector_holds_its_start_and_may_cross_north():
    mix = parts(
        ("1 km", 315, 45, "Open Water", 100, None),
        ("1 km", 45, 315, "High Intensity Residential", 100, None),
        ("10 km", None, None, "Grassland", 100, None),
    )
    directions = np.array([315, 360, 44.9, 45, 314.9, np.nan])
    found = for_hours(
        from_land_use(mix, -37, "average"), np.full(6, 2023), np.ones(6, int), directions
    )
    assert found["roughness_m"] == approx([0.001, 0.001, 0.001, 1, 1, 0.5005])


@pytest.mark.parametrize(
    ("directions", "roughness"),
    # Grassland's four seasons average 0.065 m.
    [([10, 360, 330, 180, np.nan], (3 * 0.065 + 1) / 4), ([np.nan], (0.065 + 3) / 4)],
)
def test_the_single_roughness_is_weighted_by_the_wind_rose(directions, roughness):
    mix = parts(
        ("1 km", 315, 45, "Grassland", 100, None),
        ("1 km", 45, 315, "High Intensity Residential", 100, None),
        ("10 km", None, None, "Grassland", 100, None),
    )
    table = from_land_use(mix, 44, "average")
    assert wind_weighted_roughness(table, np.array(directions)) == approx(roughness)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("1 km,0,360,Grasland,100\n" + REGION, "line 2: .* 'Grasland'. Did you mean 'Grassland'"),
        (
            "1 km,0,90,Grassland,100\n1 km,120,360,Grassland,100\n" + REGION,
            "line 2: no sector covers 90-120",
        ),
        (
            "1 km,0,200,Grassland,100\n1 km,180,360,Grassland,100\n" + REGION,
            "0-200 and 180-360 overlap",
        ),
        ("1 km,0,180,Grassland,100\n" + REGION, "no sector covers 180-0"),
        ("1 km,0,360,Grassland,lots\n" + REGION, "line 2: percent should be a number"),
        ("1 km,,,Grassland,100\n" + REGION, "line 2: sector_from should be a number"),
        ("3 km,0,360,Grassland,100\n" + REGION, "line 2: the area should be '1 km' or '10 km'"),
        ("1 km,0,360,Grassland,0\n" + REGION, "line 2: the shares of this area are all zero"),
        ("1 km,0,360,Grassland\n" + REGION, "line 2: the row has 4 cells"),
        ("1 km,0,360,Grassland,100\n10 km,0,90,Grassland,100\n", "line 3: .* has no sectors"),
        ("1 km,0,360,Grassland,100\n", "no rows for the area '10 km'"),
        ("", "no rows for the area '1 km'"),
    ],
)
def test_a_faulty_table_is_refused(archive, write, table, message):
    with pytest.raises(MetdbError, match=f"land.csv.*{message}"):
        archive.load(write("land.csv", HEADER + table))


def test_a_site_uses_the_table_beside_it_even_after_an_edit_is_undone(archive, tmp_path):
    found = []
    for table in (GRASS, GRASS.replace("Grassland", "open  water"), GRASS):
        site = make_site(tmp_path, {"m": weather("2023-07-15")}, land_use=table)
        found.append(day_of(archive.build(site).hours, 7, 15).loc[1, "roughness_m"])
    assert found == approx([0.01, 0.001, 0.01])


def direct_table(months):
    return "month,sector_from,sector_to,albedo,bowen_ratio,roughness_m\n" + "".join(
        f"{month},0,180,0.2,1,0.1\n{month},180,360,0.3,{month},0.5\n" for month in months
    )


def test_characteristics_can_be_given_by_month_and_sector(archive, tmp_path, write):
    write("surface.csv", direct_table(range(1, 13)))
    given = {"characteristics": "surface.csv"} | dict.fromkeys(
        ["albedo", "bowen_ratio", "roughness"]
    )
    site = make_site(tmp_path, {"m": weather("2023-02-01")}, surface=given)
    noon = day_of(archive.build(site).hours, 2, 1).loc[12]
    assert noon[["albedo", "bowen_ratio", "roughness_m"]].to_list() == [0.3, 2, 0.5]


def test_every_month_must_be_given(archive, write):
    with pytest.raises(MetdbError, match="month 12 has no row"):
        archive.load(write("surface.csv", direct_table(range(1, 12))))
