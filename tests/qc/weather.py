"""Seeded, SYNTHETIC weather at 27 S, 153 E, and a way to check it without an archive."""

from functools import cache

import numpy as np
import pandas as pd

from metdb.qc.events import group_into_events
from metdb.qc.monthly_checks import Level, check_month
from metdb.qc.record_checks import check_record
from metdb.qc.series import HOUR, StationMetadata, months_of
from metdb.qc.station_record import Record

MAST = StationMetadata("as2923", -27, 153, elevations_m=(5,))
SPEED, DIRECTION, CELSIUS = "wind_speed_ms", "wind_direction_deg", "temperature_c"
SOLAR_NOON_UTC = 12 - 153 / 15


def clean_weather(years=1, seed=1):
    return _clean_weather(years, seed).copy()


@cache
def _clean_weather(years, seed):
    """Hourly means with no faults, by the ends of their hours. All seeds share synoptic weather."""
    times = pd.date_range("2021-01-01 01:00", f"{2021 + years}-01-01", freq="h", unit="us")
    synoptic, local = np.random.default_rng(0), np.random.default_rng(seed)
    count = len(times)

    def spells(hours):
        smooth = np.convolve(synoptic.normal(size=count + hours - 1), np.hanning(hours), "valid")
        return smooth / smooth.std()

    def wave(after_noon_h, period_h=24):
        since_peak = times.hour.to_numpy() - 0.5 - SOLAR_NOON_UTC - after_noon_h
        return np.cos(2 * np.pi * since_peak / period_h)

    def noise(spread):
        return local.normal(0, spread, count)

    cloud = (5 + 4 * spells(30) + noise(1)).round().clip(0, 10)
    celsius = 21 + 4 * wave(2.5) + 2 * spells(100) + noise(0.3)
    dew_point = np.minimum(14 + 2 * spells(100) + noise(0.4), celsius)
    speed = abs(4 + 1.2 * wave(2) + 1.3 * spells(24) + noise(0.4))
    solar = 1000 * wave(0).clip(0) * (1 - 0.06 * cloud)
    net = 0.75 * solar - 70 + 4 * cloud + noise(3)
    qnh = 1016 + 4 * spells(150) + wave(-2.25, 12) + noise(0.1)
    magnus = 17.62 * (dew_point / (243.12 + dew_point) - celsius / (243.12 + celsius))
    columns = {
        SPEED: speed,
        DIRECTION: (np.where(wave(3) > 0, 60, 200) + 35 * spells(40) + noise(12)) % 360,
        "sigma_theta_deg": 15 + abs(noise(8)),
        "sigma_w_ms": 0.12 * speed + abs(noise(0.1)),
        "wind_gust_ms": 1.5 * speed + abs(noise(0.5)),
        "friction_velocity_ms": 0.1 * speed + abs(noise(0.05)),
        CELSIUS: celsius,
        "dew_point_c": dew_point,
        "relative_humidity_pct": 100 * np.exp(magnus),
        "pressure_hpa": qnh - 0.6,
        "cloud_tenths": cloud,
        "ceiling_m": np.where(cloud > 5, local.uniform(200, 3000, count), 30000),
        "solar_radiation_wm2": solar,
        "net_radiation_wm2": net,
        "ground_heat_flux_wm2": 0.15 * net - 10,
        "sensible_heat_flux_wm2": 0.4 * net,
        "longwave_radiation_wm2": 5.67e-8 * (celsius + 273.15) ** 4 * (0.78 + 0.018 * cloud),
        "mixing_height_m": 200 + 1200 * wave(2).clip(0) + abs(noise(60)),
        "rain_mm": local.exponential(1.5, count) * (cloud > 8) * (local.random(count) < 0.3),
    }
    return pd.DataFrame(columns, times.rename("time")).round(2)


def hourly(step="h", **columns):
    count = len(next(iter(columns.values())))
    times = pd.date_range("2023-01-10", periods=count, freq=step, unit="us", name="time")
    return pd.DataFrame(columns, times, dtype=float)


def _record(frame, metadata, edges=()):
    times = frame.index.as_unit("us").asi8
    periods = np.full(len(times), np.diff(times).min(initial=24 * HOUR))
    columns = {name: frame[name].to_numpy(float) for name in frame}
    level = Level(None, times, periods, np.zeros(len(times), bool), columns)
    months = [check_month(int(m), [level], metadata, []) for m in np.unique(months_of(times))]
    monthly_flags = [flag for month in months for flag in month.flags]
    edges = [pd.Timestamp(edge).value // 1000 for edge in edges]
    return Record.from_months((month.hours for month in months), metadata, edges), monthly_flags


def events(frame, metadata=MAST, edges=(), **neighbours):
    """Each neighbour is given as a frame and its metadata."""
    record, flags = _record(frame, metadata, edges)
    others = {name: _record(*neighbour)[0] for name, neighbour in neighbours.items()}
    suspect = check_record(record, flags, others)
    return group_into_events([*suspect, *(flag for flag in flags if flag.impossible)])


def flags(*arguments, **settings):
    return [flag for event in events(*arguments, **settings) for flag in event]


def days(flag):
    """The first and last day of a flag."""
    return tuple(f"{pd.Timestamp(end - 1, unit='us'):%Y-%m-%d}" for end in (flag.first, flag.last))
