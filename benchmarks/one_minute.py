"""Seeded, SYNTHETIC one-minute data in the Bureau's widest layout: 62 columns of fixed width."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.demo.weather import PLACE, ten_minute_weather
from metdb.physics.constants import Floats

Cells = NDArray[np.bytes_]

_CLOCKS = ("Local time", "Local standard time", "Universal coordinated time")
_TIME_GROUP = "Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in {}"
_EXTREMES = {"": 0, " (1-minute maximum)": 1, " (1-minute minimum)": -1}
# Each quantity's heading, its width and its decimals.
_LAYOUT = {
    "rain": ("Precipitation since last (AWS) observation in mm", 6, 1),
    **{
        name + extreme: (f"{heading}{extreme} in {unit}", width, decimals)
        for name, heading, unit, width, decimals in (
            ("air", "Air Temperature", "degrees Celsius", 5, 1),
            ("wet bulb", "Wet bulb temperature", "degrees Celsius", 5, 1),
            ("dew point", "Dew point temperature", "degrees Celsius", 5, 1),
            ("humidity", "Relative humidity", "percentage %", 3, 0),
        )
        for extreme in _EXTREMES
    },
    "speed": ("Wind (1 minute) speed in km/h", 5, 1),
    "lull": ("Minimum wind speed (over 1 minute) in km/h", 5, 1),
    "direction": ("Wind (1 minute) direction in degrees true", 3, 0),
    "sigma": ("Standard deviation of wind (1 minute)", 3, 0),
    "gust": ("Maximum wind gust (over 1 minute) in km/h", 5, 1),
    "visibility": ("Visibility (automatic - one minute data) in km", 7, 2),
    "sea level": ("Mean sea level pressure in hPa", 6, 1),
    "pressure": ("Station level pressure in hPa", 6, 1),
    "qnh": ("QNH pressure in hPa", 6, 1),
}
_LOADED = "rain,air,dew point,humidity,speed,direction,sigma,sea level,pressure,qnh"
_LOWEST, _HIGHEST = -999, 12000  # in steps of the last decimal

HEADER = ",".join(
    [
        "hd,Station Number",
        *map(_TIME_GROUP.format, _CLOCKS),
        *(f"{heading},Quality of {name}" for name, (heading, *_) in _LAYOUT.items()),
        "#",
    ]
)


def column_types() -> list[tuple[str, bool]]:
    """Each column's SQL type, and whether metdb reads it."""
    quantities = [
        (kind, name in _LOADED.split(",")) for name in _LAYOUT for kind in ("DOUBLE", "VARCHAR")
    ]
    times = [("INTEGER", clock == _CLOCKS[-1]) for clock in _CLOCKS for _ in range(5)]
    return [("VARCHAR", False), ("INTEGER", True), *times, *quantities, ("VARCHAR", True)]


def write_order(path: Path, station: int, first_month: str, months: int) -> None:
    """The file appears only when it is complete, so that a later run can trust it."""
    random = np.random.default_rng(station)
    periods = pd.period_range(first_month, periods=months, freq="M")
    weather = ten_minute_weather(periods[0].year, periods[-1].year, random)
    unfinished = path.with_suffix(".part")
    with unfinished.open("wb") as file:
        file.write(f"{HEADER}\r\n".encode())
        for month in periods:
            time = pd.date_range(month.start_time, month.end_time, freq="min", unit="us")
            file.write(_lines(list(_cells(station, time, weather, random)), len(time)))
    unfinished.replace(path)


def _cells(
    station: int, time: pd.DatetimeIndex, weather: pd.DataFrame, random: np.random.Generator
) -> Iterator[Cells]:
    yield np.array([f"hd,{station:6}".encode()])
    utc = (time - pd.Timedelta(hours=PLACE.utc_offset)).tz_localize("UTC")
    for clock in (utc.tz_convert("Australia/Melbourne").tz_localize(None), time, utc):
        yield _numerals("4.0f", 0)[clock.year - _LOWEST]
        for part in (clock.month, clock.day, clock.hour, clock.minute):
            yield _numerals("02.0f", 0)[part - _LOWEST]
    outage = np.arange(len(time)) // 90 == random.integers(len(time) // 90)
    values = _quantities(time, weather, random)
    for name, (_, width, decimals) in _LAYOUT.items():
        steps = np.rint(values[name] * 10**decimals).astype(int)
        flags = np.full(len(time), b"Y")
        # Each month has a wild value that no flag marks, and some that flags do.
        steps[random.integers(len(time))] = 10 ** min(width - 1, 4) - 1
        flags[random.integers(len(time), size=4)] = [b"S", b"W", b"N", b"N"]
        cells = _numerals(f"{width}.{decimals}f", decimals)[steps - _LOWEST]
        cells[outage], flags[outage] = b" " * width, b" "
        yield from (cells, flags)
    yield np.array([b"#\r"])


def _quantities(
    time: pd.DatetimeIndex, weather: pd.DataFrame, random: np.random.Generator
) -> dict[str, Floats]:
    """Noise on each minute keeps the data from packing better than real ones would."""
    near = weather[time[0] : time[-1] + pd.Timedelta(minutes=10)]

    def minutes(name: str, noise: float) -> Floats:
        smooth = np.interp(np.arange(len(time)) / 10, np.arange(len(near)), near[name])
        return random.normal(smooth, noise)

    air, qnh = minutes("temperature_c", 0.1), minutes("qnh_hpa", 0.05)
    dew_point = np.minimum(minutes("dew_point_c", 0.2), air)
    humidity = 100 * np.exp(0.065 * (dew_point - air))
    speed = np.rint(np.abs(minutes("speed_ms", 0.6)) / 0.5144) * 1.852
    levels = {
        "air": air,
        "wet bulb": (air + dew_point) / 2,
        "dew point": dew_point,
        "humidity": humidity,
    }
    return {
        "rain": 0.2 * random.poisson(minutes("rain_mm", 0) / 2),
        **{
            name + extreme: level + 0.1 * sign
            for name, level in levels.items()
            for extreme, sign in _EXTREMES.items()
        },
        "speed": speed,
        "lull": 0.7 * speed,
        "direction": minutes("direction_deg", 10) % 360,
        "sigma": np.abs(minutes("sigma_theta_deg", 3)),
        "gust": 1.3 * speed,
        "visibility": 60 - humidity / 2,
        "sea level": qnh + 0.2,
        "pressure": qnh - 13.4,
        "qnh": qnh,
    }


@cache
def _numerals(spec: str, decimals: int) -> Cells:
    """Every value as text, since looking one up is far quicker than formatting it."""
    texts = [format(step / 10**decimals, spec) for step in range(_LOWEST, _HIGHEST)]
    return np.array(texts, dtype=f"S{len(texts[-_LOWEST])}")


def _lines(columns: list[Cells], count: int) -> bytes:
    ends = np.cumsum([cells.itemsize + 1 for cells in columns])
    text = np.full((count, ends[-1]), ord(","), np.uint8)
    text[:, -1] = ord("\n")
    for cells, end in zip(columns, ends, strict=True):
        text[:, end - 1 - cells.itemsize : end - 1].view(cells.dtype)[:, 0] = cells
    return text.tobytes()
