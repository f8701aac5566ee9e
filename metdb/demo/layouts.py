"""Writes the synthetic weather as a mast, an airport and a sounding station would report it."""

import numpy as np
import pandas as pd

from metdb.demo.weather import PLACE, STEPS_PER_DAY, temperature_profile

_NOTICE = "SYNTHETIC data, made up by `metdb demo`. Not for any assessment."
_TO_UTC = pd.Timedelta(hours=-PLACE.utc_offset)
_SKY_COVER_BY_OKTAS = np.array(["M", "FEW", "FEW", "SCT", "SCT", "BKN", "BKN", "BKN", "OVC"])
_SOUNDING_HEIGHTS_M = np.array([0, 100, 300, 600, 900, 1200, 1500, 2000, 2500, 3000, 4000, 5500.0])
_SOUNDING_GROUND_M = 110
_RULE = "-" * 42

# The first and last time of each fault that is seeded in the mast's data, in standard time.
_SPIKE = ("2021-08-17 03:20", "2021-08-17 03:20")
_STUCK_VANE = ("2022-06-08 19:00", "2022-06-09 15:00")
_STUCK_THERMOMETER = ("2023-10-02 07:10", "2023-10-03 01:00")
_FALSE_GUST = ("2024-02-21 14:40", "2024-02-21 14:40")


def mast_csv(weather: pd.DataFrame, random: np.random.Generator) -> str:
    """Ten-minute means, with wind in km/h, and a real logger's outages and out-of-range values."""
    table = pd.DataFrame(
        {
            "wind_speed_kmh": 3.6 * weather["speed_ms"],
            "wind_direction_deg": weather["direction_deg"],
            "sigma_theta_deg": weather["sigma_theta_deg"],
            "temperature_c": weather["temperature_c"],
            "rain_mm": weather["rain_mm"],
        }
    ).round(1)
    table.loc[table.index[random.integers(len(table), size=2)], "temperature_c"] = 999.9
    table = _with_outages(_with_faults(table), random, lengths=[9, 12, 40, 3 * STEPS_PER_DAY])
    return f"# {_NOTICE}\n" + table.to_csv(index_label="time", lineterminator="\n")


def airport_csv(weather: pd.DataFrame, random: np.random.Generator) -> str:
    """Half-hourly reports in the Iowa Mesonet's layout."""
    reports = _with_outages(weather[::3], random, lengths=[3, 4, 4, 14, 30, 100])
    knots = (reports["speed_ms"] * 1.05 / 0.5144).round().astype(int)
    direction = ((reports["direction_deg"] / 10).round().astype(int) - 1) % 36 * 10 + 10
    direction = direction.where(knots > 0, 0)
    celsius, qnh = reports["temperature_c"].round(), reports["qnh_hpa"].astype(int)
    dew_point = np.minimum(reports["dew_point_c"].round(), celsius)
    sky = _SKY_COVER_BY_OKTAS[(8 * reports["cloud"]).round().to_numpy(int)]
    utc = pd.DatetimeIndex(reports.index) + _TO_UTC
    lines = [
        f"# {_NOTICE}",
        "#DEBUG: Time Zone     -> Etc/UTC",
        "station,valid,lon,lat,elevation,tmpf,dwpf,drct,sknt,alti,skyc1,metar",
    ]
    for time, angle, speed, air, dew, pressure, cover in zip(
        utc, direction, knots, celsius, dew_point, qnh, sky, strict=True
    ):
        cloud = "CAVOK" if cover == "M" else f"9999 {cover}030"
        temperatures = f"{air:02.0f}/{dew:02.0f}".replace("-", "M")
        lines.append(
            f"SYNTH-AIRPORT,{time:%Y-%m-%d %H:%M},144.4350,-37.8850,75.00,{air * 1.8 + 32:.2f},"
            f"{dew * 1.8 + 32:.2f},{angle:.2f},{speed:.2f},{pressure / 33.8639:.2f},{cover},"
            f"ZZZZ {time:%d%H%M}Z {angle:03}{speed:02}KT {cloud} {temperatures} "
            f"Q{pressure:04} RMK SYNTHETIC"
        )
    return "\n".join(lines) + "\n"


def sounding_page(weather: pd.DataFrame, random: np.random.Generator) -> str:
    """Launches at 23 and 11 UTC, as Melbourne's are, in the University of Wyoming's layout."""
    launches = pd.concat([weather.at_time("09:00"), weather.at_time("21:00")]).sort_index()
    launches = launches[random.random(len(launches)) > 0.012]
    heights = _SOUNDING_HEIGHTS_M + _SOUNDING_GROUND_M
    utc = pd.DatetimeIndex(launches.index) + _TO_UTC
    lines = [_NOTICE]
    for time, row in zip(utc, launches.to_dict("records"), strict=True):
        celsius = temperature_profile(
            row["air_mass_c"], row["temperature_c"], random.uniform(700, 2000), _SOUNDING_HEIGHTS_M
        )
        thickness = np.diff(heights, prepend=0) / (29.27 * (celsius + 275))
        pressures = row["qnh_hpa"] * np.exp(-np.cumsum(thickness))
        lines += [
            f"\n99001 Synthetic upper air Observations at {time:%HZ %d %b %Y}\n",
            _RULE,
            "   PRES   HGHT   TEMP   DWPT   DRCT   SKNT",
            "    hPa     m      C      C     deg   knot",
            _RULE,
            *(
                f"{pressure:7.1f}{height:7.0f}{air:7.1f}{air - 6:7.1f}"
                f"{row['direction_deg']:7.0f}{2 * row['speed_ms'] + height / 200:7.0f}"
                for pressure, height, air in zip(pressures, heights, celsius, strict=True)
            ),
            "\nStation information and sounding indices\n",
            f"{'Station number':>43}: 99001",
            f"{'Observation time':>43}: {time:%y%m%d/%H%M}",
            f"{'Station latitude':>43}: -37.70",
            f"{'Station longitude':>43}: 144.70",
            f"{'Station elevation':>43}: {_SOUNDING_GROUND_M:.1f}",
        ]
    return "\n".join(lines) + "\n"


def _with_faults(mast: pd.DataFrame) -> pd.DataFrame:
    """Seeds faults that are physically possible, so they load and only the checks flag them."""
    faulty = mast.copy()

    def during(fault: tuple[str, str]) -> pd.Index:
        return mast.index[(mast.index >= fault[0]) & (mast.index <= fault[1])]

    faulty.loc[during(_SPIKE), "temperature_c"] += 17
    faulty.loc[during(_FALSE_GUST), "wind_speed_kmh"] += 70
    for fault, column in (
        (_STUCK_VANE, "wind_direction_deg"),
        (_STUCK_THERMOMETER, "temperature_c"),
    ):
        if len(times := during(fault)):
            faulty.loc[times, column] = mast[column][times[0]]
    return faulty.round(1)


def _with_outages(
    rows: pd.DataFrame, random: np.random.Generator, lengths: list[int]
) -> pd.DataFrame:
    working = np.ones(len(rows), dtype=bool)
    for length in lengths:
        start = random.integers(len(rows) - length)
        working[start : start + length] = False
    return rows[working]
