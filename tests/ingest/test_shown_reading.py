"""A load shows which column each variable came from, and warns of what it lacks."""

TABLE = "time,ws10,ws10_b,wd,air temp,battery\n2021-03-14 01:00,18,19,90,20,12\n"
MAPPING = """
[columns]
ws10 = { variable = "wind_speed", unit = "?", height = 10 }
wd = { variable = "wind_direction", unit = "deg", height = 9, offset = -5 }
"""


def test_a_load_shows_its_columns_their_rivals_and_what_is_amiss(metdb, write):
    options = ["--station", "m", "--utc-offset", 0, "--unit", "wind_speed=kph"]
    shown = metdb("load", write("a.csv", TABLE), "--mapping", write("m.toml", MAPPING), *options)
    for words in (
        "  ws10  wind_speed in km/h at 10 m; passed over ws10_b\n",
        "  wd    wind_direction in deg (minus 5) at 9 m\n",
        "  Left out: air_temp, battery.\n",
        "Warning: a.csv gave no temperature, although it may be in 'air_temp'.",
        "Warning: a.csv gave speed and direction at different heights",
    ):
        assert words in shown.output
