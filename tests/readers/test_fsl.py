import pytest
from pytest import approx

from metdb import MetdbError
from tests.readers.reading import read
from tests.samples import rows

LEVELS = [(9, 1001, 119, 186, 156, 355, 50), (4, 925, 793, -15, None, None, None)]


def sounding(levels=LEVELS, old=False, unit="ms"):
    missing, position = (32767, "  39.87  84.12") if old else (99999, "  37.66S144.85E")
    lines = [
        "    254     23      1      JAN    2023",
        f"      1{missing:7}  94866{position}{119:6}{missing:7}",
        f"      2{missing:7}{missing:7}{missing:7}{len(levels) + 4:7}{missing:7}      3",
        f"      3          YMML{missing:21}     {unit}",
    ]
    for kind, pressure, *rest in levels:
        cells = (kind, pressure and pressure * (1 if old else 10), *rest)
        lines.append("".join(f"{missing if cell is None else cell:7}" for cell in cells))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(("old", "position"), [(True, (39.87, -84.12)), (False, (-37.66, 144.85))])
def test_both_layouts_give_the_same_levels(old, position):
    imported = read(sounding(old=old))
    assert not imported.excluded
    assert imported["pressure_hpa", "height_m", "temperature_c", "wind_speed_ms"] == [
        (1001, 119, 18.6, 5),
        (925, 793, -1.5, None),
    ]
    station = imported.station
    assert (station.station, station.latitude, station.longitude) == ("94866", *position)
    assert set(imported["time"]) == {"2023-01-01 23:00"}


def test_speeds_in_knots_are_whole_knots():
    assert read(sounding(unit="kt"))["wind_speed_ms"] == [approx(25.722, abs=0.001), None]


def test_an_unknown_unit_of_speed_is_refused():
    with pytest.raises(MetdbError, match=r"b\.fsl, line 4: the wind speed unit"):
        read(sounding(unit="xx"), name="b.fsl")


def test_levels_load_in_any_order_but_not_from_below_the_ground(archive, write):
    extra = [(6, None, 400, None, None, 10, 70), (4, 1010, 40, 190, None, None, None)]
    result = archive.load(write("a.fsl", sounding([*LEVELS, *extra]) + "      5   9000   10"))
    assert rows(archive, "SELECT height_m FROM sounding_levels ORDER BY 1") == [
        (119,),
        (400,),
        (793,),
    ]
    assert result.set_aside == {"the level is below the ground": 1, "the level cannot be read": 1}
