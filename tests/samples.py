"""Synthetic inputs in real layouts, and a reader of metfiles that shares no code with metdb."""

from datetime import datetime, timedelta

import pandas as pd

from metdb import Site

SURFACE_FIELDS = (  # noqa: SIM905
    "year month day day_of_year hour H ustar wstar gradient zic zim L z0 bowen albedo speed "
    "direction wind_height T temperature_height rain_code rain humidity pressure cloud "
    "wind_flag substitution"
).split()
PROFILE_FIELDS = "year month day hour height top direction speed celsius sigma sigma_w".split()  # noqa: SIM905
STEADY = {
    "wind_speed_ms": 4.0,
    "wind_direction_deg": 180.0,
    "temperature_c": 20.0,
    "pressure_hpa": 1000.0,
    "cloud_tenths": 2.0,
}
GRASS = (
    "area,sector_from,sector_to,land_use,percent\n1 km,0,360,Grassland,100\n10 km,,,Grassland,100\n"
)
# (pressure, height, temperature): about 5 K/km of potential temperature, from 289 K.
STABLE_AIR = [(1000, 0, 16), (890, 1000, 11.5), (790, 2000, 6.5), (700, 3000, 1.5), (545, 5000, -9)]


def weather(first_day, days=1, **columns):
    """Steady hourly weather, indexed by the local time at which each hour ends."""
    ends = pd.date_range(pd.Timestamp(first_day) + timedelta(hours=1), periods=24 * days, freq="h")
    return pd.DataFrame(STEADY | columns, index=ends.rename("time"))


def sounding_table(levels):
    rule = "-" * 21
    rows = "".join(
        "".join(" " * 7 if value is None else f"{value:7}" for value in level) + "\n"
        for level in levels
    )
    return f"{rule}\n   PRES   HGHT   TEMP\n    hPa     m      C\n{rule}\n{rows}"


def station_block(time, station="94866", latitude="-37.66", longitude="144.85", elevation="0.0"):
    facts = {
        "Station number": station,
        "Observation time": f"{time:%y%m%d/%H%M}",
        "Station latitude": latitude,
        "Station longitude": longitude,
        "Station elevation": elevation,
    }
    return "".join(f"{name:>43}: {value}\n" for name, value in facts.items())


def sounding_page(time, levels=STABLE_AIR, station="94866", **facts):
    time = datetime.fromisoformat(str(time))
    title = f"{station} YMML Synthetic Observations at {time:%HZ %d %b %Y}"
    block = f"Station information and sounding indices\n\n{station_block(time, station, **facts)}"
    return f"{title}\n\n{sounding_table(levels)}\n{block}\n"


def daily_soundings(first_day, days=1, levels=STABLE_AIR):
    """Launched at 10:00 in UTC+10."""
    return "".join(sounding_page(time, levels) for time in pd.date_range(first_day, periods=days))


def make_site(folder, stations, soundings=None, land_use=None, **changes):
    """Writes a Melbourne site and its files. `stations` maps identifiers to their weather.

    A change to a table is merged into it, and a value of None removes a key.
    """
    location = {"latitude": -37.7, "longitude": 144.9, "utc_offset": 10} | changes.pop(
        "location", {}
    )
    position = {key: location[key] for key in ("latitude", "longitude")}
    settings = {
        "name": "test",
        "years": [next(iter(stations.values())).index[0].year],
        "location": location,
        "sources": {key: list(stations) for key in ("wind", "temperature")},
        "surface": {"albedo": 0.2, "bowen_ratio": 1.0, "roughness": 0.1},
        "load": [],
    }
    described, mappings = changes.pop("describe", {}), changes.pop("columns", {})
    settings["stations"] = {
        name: {"kind": "as2923", "elevation": 0, **position, **described.get(name, {})}
        for name in stations
    }
    folder.mkdir(exist_ok=True)
    for name, rows in stations.items():
        rows.to_csv(folder / f"{name}.csv", date_format="%Y-%m-%d %H:%M")
        settings["load"].append(
            {"files": f"{name}.csv", "station": name, "utc_offset": location["utc_offset"]}
        )
        if name in mappings:
            settings["load"][-1]["columns"] = mappings[name]
    if soundings:
        (folder / "soundings.txt").write_text(soundings)
        settings["load"].append({"files": "soundings.txt"})
        settings["sources"]["soundings"] = ["94866"]
    if land_use:
        (folder / "land-use.csv").write_text(land_use)
        settings["surface"] = {"land_use": "land-use.csv"}
    for key, value in changes.items():
        settings[key] = settings.get(key, {}) | value if isinstance(value, dict) else value
    (folder / "site.toml").write_text("".join(f"{k} = {_toml(v)}\n" for k, v in settings.items()))
    return Site.read(folder / "site.toml")


def _toml(value):
    if isinstance(value, dict):
        return (
            "{" + ", ".join(f'"{k}" = {_toml(v)}' for k, v in value.items() if v is not None) + "}"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else repr(value)


def read_surface(content):
    return _read_fields(content.decode().splitlines()[1:], SURFACE_FIELDS, numbers=25)


def read_profile(content):
    return _read_fields(content.decode().splitlines(), PROFILE_FIELDS, numbers=11)


def _read_fields(lines, names, numbers):
    rows = [line.split() for line in lines]
    assert {len(row) for row in rows} == {len(names)}
    return pd.DataFrame(
        [[*map(float, row[:numbers]), *row[numbers:]] for row in rows], columns=names
    )


def day_of(hours, month, day):
    return hours[(hours["month"] == month) & (hours["day"] == day)].set_index("hour")


def findings(build, title):
    return [(f.result.value, f.evidence) for f in build.findings if f.rule.title == title]


def rows(archive, query):
    return archive.sql_rows(query)[1]


def column(archive, expression, view="observations"):
    return [
        value for (value,) in rows(archive, f"SELECT {expression} FROM {view} ORDER BY time_utc")
    ]
