"""Figure 1 of EPA Victoria publication 1550, from its inputs to the written file.

The sample has AERMET's sun (a1 = 990, no 30-degree cut) at the US position in its header.
"""

import shutil

import numpy as np
import pytest

from metdb import Archive
from tests.samples import day_of, make_site, read_surface, weather

# hour: speed, direction, kelvin, hPa, cloud
INPUTS = {
    1: (0.0, 0, 306.6, 1008, 7),
    2: (0.0, 0, 306.6, 1008, 7),
    3: (3.6, 354, 305.6, 1008, 7),
    4: (0.0, 0, 304.8, 1008, 5),
    5: (3.6, 13, 304.4, 1008, 5),
    6: (1.5, 342, 303.6, 1008, 5),
    7: (1.0, 315, 302.4, 1009, 7),
    8: (1.0, 313, 300.6, 1009, 7),
    9: (2.6, 17, 302.5, 1009, 7),
    10: (0.0, 0, 305.5, 1010, 1),
    11: (4.6, 4, 308.2, 1010, 1),
    12: (5.7, 326, 310.9, 1010, 1),
    13: (6.7, 323, 311.9, 1009, 1),
    14: (5.1, 339, 312.4, 1009, 1),
}
# hour: H, u*, mechanical height, L, albedo
PRINTED = {
    3: (-9.0, 0.115, 90, 15.2, 1.00),
    5: (-9.4, 0.103, 76, 10.4, 1.00),
    6: (-1.3, 0.033, 16, 2.4, 1.00),
    7: (-0.5, 0.022, 7, 1.7, 1.00),
    8: (-0.5, 0.022, 7, 1.7, 1.00),
    9: (9.7, 0.124, 101, -17.8, 0.46),
    11: (117.9, 0.229, 251, -9.1, 0.25),
    12: (154.0, 0.278, 337, -12.5, 0.23),
    13: (168.1, 0.321, 417, -17.6, 0.22),
    14: (160.5, 0.253, 295, -9.1, 0.23),
}


@pytest.fixture(scope="module")
def written(empty_archive_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("figure-1")
    hours = weather("2008-01-01")[:14]
    hours[:] = np.array(list(INPUTS.values())) - [0, 0, 273.15, 0, 0]
    site = make_site(
        folder,
        {"1": hours},
        location={"latitude": 33.95, "longitude": -83.317, "utc_offset": -5},
        surface={"albedo": 0.2, "bowen_ratio": 1.5, "roughness": 0.001},
        constants={"a1": 990, "low_sun_deg": 90},
        processing={"incomplete_days": "keep"},
    )
    build = Archive(shutil.copy(empty_archive_file, folder)).build(site)
    return day_of(read_surface(build.metfiles["test-2008.sfc"]), 1, 1)


@pytest.mark.parametrize("hour", PRINTED)
def test_windy_hours_are_as_printed(written, hour):
    heat_flux, friction, mechanical, length, albedo = PRINTED[hour]
    row = written.loc[hour]
    # The printed temperatures are rounded, which can move H and L by their last digit.
    assert (row["H"], row["L"]) == pytest.approx((heat_flux, length), abs=0.11)
    assert (row["ustar"], row["zim"], row["albedo"]) == (friction, mechanical, albedo)


@pytest.mark.parametrize("hour", [1, 2, 4, 10])
def test_calm_hours_have_no_turbulence(written, hour):
    row = written.loc[hour]
    assert list(row[["speed", "direction", "ustar", "zim", "L"]]) == [0, 0, -9, -999, -99999]
    assert (row["H"] > 0) if hour == 10 else (row["H"] == -999)
