import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from metdb import MetdbError
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document
from metdb.readers.registry import recognise
from metdb.schema.land_use import ONTARIO, VICTORIA
from metdb.site.surface.characteristics import (
    for_hours,
    from_land_use,
    seasonal_values,
    wind_weighted_roughness,
)
from metdb.site.surface.own_tables import read_values
from metdb.site.surface.surface_settings import Surface
from metdb.site.surface.urban import UrbanEvidence, urban_percent_of

HEADER = "area,sector_from,sector_to,land_use,percent\n"
REGION = "10 km,,,Grassland,100\n"


def parts(*rows):
    columns = ["area", "sector_from", "sector_to", "land_use", "percent", "distance_m"]
    return pd.DataFrame(rows, columns=columns).astype({"distance_m": float})


def characteristics(land_use, latitude, moisture):
    seasons = Surface(land_use="table.csv").season_by_month(latitude)
    return from_land_use(land_use, seasonal_values(land_use), seasons, moisture)


def read_rows(name, text, format_name):
    reader = recognise(text)
    assert reader.name == format_name
    [parsed] = reader.read([Document(1, name, text)], ReadOptions())
    return parsed.rows


def read_characteristics(text):
    rows = read_rows("out.txt", text, "surface-characteristics")
    return rows.sort_values(["month", "sector_from"])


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
    table = characteristics(only(name), latitude, moisture).set_index("month")
    assert table.loc[month, ["albedo", "bowen_ratio", "roughness_m"]].to_list() == approx(expected)


@pytest.mark.parametrize(("scheme", "classes"), [(VICTORIA, 11), (ONTARIO, 8)])
def test_a_schemes_values_are_complete(scheme, classes):
    assert len(scheme.classes) == classes
    assert scheme.values.notna().sum().to_list() == [5 * classes] * 4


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
    january = characteristics(mix, -37, "average").iloc[0]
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
        characteristics(mix, -37, "average"), np.full(6, 2023), np.ones(6, int), directions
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
    table = characteristics(mix, 44, "average")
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
        ("3 km,0,360,Mixed Forest,100\n", "line 2: Ontario's .* no land use 'Mixed Forest'"),
        ("1 km,0,360,Swamp,100\n" + REGION, "line 2: Appendix B has no land use 'Swamp'"),
        ("1 km,0,360,Grassland,0\n" + REGION, "line 2: the shares of this area are all zero"),
        ("1 km,0,360,Grassland\n" + REGION, "line 2: the row has 4 cells"),
        ("1 km,0,360,Grassland,100\n10 km,0,90,Grassland,100\n", "line 3: .* has no sectors"),
        ("1 km,0,360,Grassland,100\n", "no rows for the area '10 km'"),
        ("", "no rows for the area '1 km'"),
    ],
)
def test_a_faulty_table_is_refused(table, message):
    with pytest.raises(MetdbError, match=f"land.csv.*{message}"):
        read_rows("land.csv", HEADER + table, "land-use")


def direct_table(months):
    return "month,sector_from,sector_to,albedo,bowen_ratio,roughness_m\n" + "".join(
        f"{month},0,180,0.2,1,0.1\n{month},180,360,0.3,{month},0.5\n" for month in months
    )


def test_characteristics_can_be_given_by_month_and_sector():
    table = read_characteristics(direct_table(range(1, 13)))
    found = for_hours(table, np.array([2023]), np.array([2]), np.array([180.0]))
    assert [found[name].item() for name in ("albedo", "bowen_ratio", "roughness_m")] == [
        0.3,
        2,
        0.5,
    ]


def test_every_month_must_be_given(archive, write):
    with pytest.raises(MetdbError, match="month 12 has no row"):
        archive.load(write("surface.csv", direct_table(range(1, 12))))


def aersurface(frequency, periods, heading="** Generated by AERSURFACE, Version 20060\n"):
    """Synthetic output, whose Bowen ratio is the number of its period."""
    values = "".join(
        f"  SITE_CHAR {period} 1 0.15 {period} 0.02\n  SITE_CHAR {period} 2 0.15 {period} 0.4\n"
        for period in range(1, periods + 1)
    )
    return f"{heading}  FREQ_SECT {frequency} 2\n  SECTOR 1 90 270\n  SECTOR 2 270 90\n{values}"


@pytest.mark.parametrize(
    ("text", "bowen_ratios"),
    [
        (aersurface("ANNUAL", 1), [1] * 12),
        (aersurface("SEASONAL", 4), [1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 1]),
        (aersurface("monthly", 12, heading=""), list(range(1, 13))),
        (re.sub("(_SECT|SECTOR|_CHAR) ", r"\g<1>2 ", aersurface("ANNUAL", 1)), [1] * 12),
    ],
    ids=["annual", "seasonal", "monthly", "secondary site"],
)
def test_aersurface_output_is_spread_over_the_months(text, bowen_ratios):
    rows = read_characteristics(text)
    assert rows["bowen_ratio"].to_list()[::2] == bowen_ratios
    assert rows[["sector_from", "sector_to", "roughness_m"]].to_numpy().tolist() == 12 * [
        [90, 270, 0.02],
        [270, 90, 0.4],
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("** Generated by AERSURFACE", "**", "line 2: seasons are read only as AERSURFACE"),
        ("SEASONAL", "WEEKLY", "line 2: FREQ_SECT should have ANNUAL"),
        ("SECTOR 2 270", "SECTOR 1 270", "each of the 2 sectors needs one SECTOR line"),
        ("SITE_CHAR 4 2", "SITE_CHAR 5 2", "line 12: '5' should be a number from 1 to 4"),
        ("SITE_CHAR 4 2", "SITE_CHAR 4 1", "line 12: an earlier row has the same month"),
        ("SITE_CHAR 4 2", "** SITE_CHAR 4 2", "line 11: no sector covers 270-90"),
        ("0.15 4 0.4", "0.15 4", "line 12: SITE_CHAR should have 5 fields, not 4"),
        ("0.15 4 0.4", "15 4 0.4", "line 12: albedo should be a number from 0.01 to 0.99"),
        ("  SITE_CHAR 4 2", "FREQ_SECT ANNUAL 1\nSITE_CHAR 4 2", "line 12: .* one FREQ_SECT line"),
    ],
)
def test_faulty_aersurface_output_is_refused(old, new, message):
    with pytest.raises(MetdbError, match=f"out.txt.*{message}"):
        read_characteristics(aersurface("SEASONAL", 4).replace(old, new))


def test_real_aersurface_output(shared):
    text = (shared / "data/land-cover/aersurface-output.txt").read_text()
    printed = [line.split()[3:] for line in text.splitlines() if "SITE_CHAR" in line]
    rows = read_characteristics(text)
    assert len(printed) == 144
    assert rows[["albedo", "bowen_ratio", "roughness_m"]].to_numpy().tolist() == [
        list(map(float, values)) for values in printed
    ]


def test_ontarios_values_are_those_of_its_guidance(shared):
    text = (shared / "sources/ontario-guidance.txt").read_text(encoding="utf-8")
    tables = text[text.index("Table 5.1 - ") : text.index("5.4.1 Wind")]
    printed = [float(line) for line in tables.splitlines() if re.fullmatch(r"\d+\.\d+", line)]
    order = [
        "roughness_m",
        "albedo",
        *(f"bowen_ratio_{word}" for word in ("dry", "average", "wet")),
    ]
    held = ONTARIO.values.loc[order, ["spring", "summer", "autumn", "winter"]]
    assert held.to_numpy().ravel().tolist() == printed


def test_ontario_takes_means_by_area_in_each_sector():
    mix = parts(
        ("3 km", 0, 90, "Urban", 25, None),
        ("3 km", 0, 90, "Cultivated Land", 75, None),
        ("3 km", 90, 360, "Swamp", 100, None),
    )
    table = characteristics(mix, 44, "dry")
    july = table.loc[table["month"] == 7, ["albedo", "bowen_ratio", "roughness_m"]]
    # A quarter of 0.16, 4 and 1, and three quarters of 0.2, 1.5 and 0.2.
    assert july.to_numpy().ravel() == approx([0.19, 2.125, 0.4, 0.14, 0.2, 0.2])
    assert urban_percent_of(mix) == approx(6.25)


@pytest.mark.parametrize(
    ("share", "density", "expected"),
    [
        (50, 750, ("urban", "rural", "urban")),
        (49.9, 751, ("rural", "urban", "rural")),
        (None, 751, (None, "urban", "urban")),
        (0, None, ("rural", None, "rural")),
        (None, None, (None, None, None)),
    ],
)
def test_urban_or_rural(share, density, expected):
    found = UrbanEvidence(share, population_density=density)
    assert (found.by_land_use, found.by_population, found.verdict) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"land_use": "a", "land_cover": "b"}, "give land_use, land_cover"),
        ({"albedo": 0.2}, "all of albedo, bowen_ratio and roughness"),
        ({"land_use": "a", "legend": "dea"}, "legend has no effect with land_use"),
        ({"characteristics": "a", "moisture": "wet"}, "moisture has no effect"),
        ({"land_use": "a", "moisture": {"2023": "damp"}}, "one for each year"),
        ({"land_use": "a", "period": "monthly"}, "monthly values need seasons"),
        ({"land_use": "a", "seasons": {"summer": list(range(1, 13))}}, "need period"),
        ({"land_use": "a", "seasons": {"summer": [1, 2]}}, "each of the months 1 to 12"),
        ({"land_cover": "a", "sectors": 17}, "number of sectors up to 16"),
        ({"land_cover": "a", "sectors": [0, 360]}, "the bearings of their boundaries"),
        ({"land_cover": "a", "airport_sectors": [300, 60]}, "first and last bearing"),
        ({"land_cover": "a", "classes": {"crops": "Grassland"}}, "'crops' is not a map code"),
    ],
)
def test_settings_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        Surface(**keys)


VALUES = "land_use,property,summer,autumn,winter,spring\n"
OWN_CROPS = VALUES + (
    "Own crops,roughness_m,0.2,0.2,0.02,0.03\nown: Crops,albedo,0.2,0.2,0.18,0.14\n"
    + "".join(f"Own crops,bowen_ratio_{word},1,1,1,1\n" for word in ("wet", "average", "dry"))
)


def test_values_can_be_changed_and_classes_added():
    own = read_values(
        "v.csv", (OWN_CROPS + "grassland,Albedo,0.3,0.3,0.3,0.3\n").encode(), VICTORIA
    )
    mix = parts(("1 km", 0, 360, "Own Crops", 100, None), ("10 km", 0, 0, "Grassland", 100, None))
    table = from_land_use(mix, seasonal_values(mix, own), {7: "winter"}, "average")
    assert table[["albedo", "bowen_ratio", "roughness_m"]].to_numpy()[0] == approx([0.3, 1, 0.02])
    with pytest.raises(MetdbError, match=r"no values for Own Crops.*surface.values"):
        seasonal_values(mix)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Cropland,albedo,0.2,0.2,0.2,0.2", "A class of your own starts with 'Own'"),
        ("Own crops,albedo,0.2,0.2,0.2,0.2", "Own Crops also needs roughness_m, bowen_ratio_wet"),
        ("Grassland,albedo,20,0.2,0.2,0.2", "albedo should be from 0.01 to 0.99"),
        ("Grassland,albedo,0.2,,0.2,0.2", "autumn should be a number"),
        ("Grassland,bowen,1,1,1,1", "the property should be one of"),
    ],
)
def test_faulty_values_are_refused(row, message):
    with pytest.raises(MetdbError, match=f"v.csv, line 2: .*{message}"):
        read_values("v.csv", (VALUES + row).encode(), VICTORIA)
