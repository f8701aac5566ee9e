"""Derives hours and metfiles without an archive, for tests of the methods and the writers.

It stands in for the view `site_inputs` with one station whose values are used as they are: nothing
is averaged, filled or checked. Tests of those steps need a real build.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from metdb.build.derivation import Derivation, derive_hours
from metdb.build.inputs.hours import LEVEL_COLUMNS, SAMSON_COLUMNS, Inputs
from metdb.build.inputs.upper_air import NO_DAILY_HEIGHTS
from metdb.methods.processing import Processing
from metdb.methods.registry import METHODS
from metdb.methods.soundings import Soundings
from metdb.site.site_tables import Location
from metdb.site.surface.characteristics import uniform
from metdb.writers.registry import writers_for
from metdb.writers.writer import SiteHours

MELBOURNE = Location(latitude=-37.7, longitude=144.9, utc_offset=10)
STATIONS = pd.DataFrame({"kind": "as2923", "wind_height_m": 10.0, "add_half_knot": False}, ["m"])
INPUTS = {
    "wind": ["wind_speed_ms", "wind_direction_deg", "sigma_theta_deg", "sigma_w_ms"],
    "temperature": ["temperature_c"],
    "pressure": ["pressure_hpa"],
    "humidity": ["relative_humidity_pct"],
    "cloud": ["cloud_tenths", "opaque_cloud_tenths", "ceiling_m", "precipitation_code"],
    "net_radiation": ["net_radiation_wm2"],
    "solar_radiation": ["solar_radiation_wm2"],
    "ground_heat_flux": ["ground_heat_flux_wm2"],
    "rain": ["rain_mm"],
    "mixing_height": ["mixing_height_m"],
}


def derive(weather, soundings=None, levels=None, method="epa-victoria", constants=(), **processing):
    """A Melbourne site like that of `make_site`, with hours for the days of `weather` only.

    `soundings` maps UTC times to lists of (hPa, m, C). `levels` maps heights to their weather.
    """
    method, processing = METHODS[method], Processing(**processing)
    hours = _hours(weather)
    years = sorted(set(hours["year"]))
    inputs = Inputs(
        hours=hours,
        levels=_levels(levels or {}),
        soundings=_soundings(soundings or {}),
        surface=uniform(0.2, 1.0, 0.1),
        stations=STATIONS,
        elevation_m=0.0,
        daily_heights=NO_DAILY_HEIGHTS,
        mast="m",
    )
    constants = replace(method.constants, **dict(constants))
    derivation = Derivation(method, constants, processing, writers_for(method, processing))
    return SiteHours(
        name="test",
        years=years,
        latitude=MELBOURNE.latitude,
        longitude=MELBOURNE.longitude,
        processing=processing,
        release="1.0",
        synthetic=False,
        sources={"wind": ["m"]} | ({"soundings": ["94866"]} if soundings else {}),
        stations=STATIONS,
        hours=derive_hours(derivation, MELBOURNE, years, inputs),
        levels=inputs.levels,
    )


def _utc(local):
    return local - pd.Timedelta(hours=MELBOURNE.utc_offset)


def _hours(weather):
    hour = pd.Timedelta(hours=1)
    starts = pd.date_range(
        (weather.index[0] - hour).floor("D"), weather.index[-1].ceil("D") - hour, freq="h"
    )
    columns = [column for names in INPUTS.values() for column in names]
    hours = weather.reindex(starts + hour, columns=columns).astype(float).reset_index(drop=True)
    for name, (column, *_) in INPUTS.items():
        for part, text in (("station", "m"), ("origin", "measured")):
            hours[f"{name}_{part}"] = pd.Series(text, hours.index).where(hours[column].notna())
    return hours.assign(
        time_utc=_utc(starts + hour),
        **{part: getattr(starts, part) for part in ("year", "month", "day")},
        hour=starts.hour + 1,
        calm=hours["wind_speed_ms"] < 0.5,
        wind_height_m=10.0,
        temperature_height_m=2.0,
        **dict.fromkeys(SAMSON_COLUMNS, False),
    )


def _levels(levels):
    tables = [
        rows.assign(station="m", time_utc=_utc(rows.index), height_m=height, calm=False)
        for height, rows in levels.items()
    ]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return table.reindex(columns=["station", "time_utc", "height_m", "calm", *LEVEL_COLUMNS])


def _soundings(soundings):
    table = np.full((len(soundings) + 1, max(map(len, soundings.values()), default=2), 3), np.nan)
    for row, levels in enumerate(soundings.values()):
        table[row, : len(levels)] = levels
    launches = pd.DataFrame({"time_utc": pd.to_datetime(list(soundings))}).assign(
        station="94866",
        preference=1,
        latitude=-37.66,
        longitude=144.85,
        ground_m=0.0,
        modelled=False,
    )
    return Soundings(launches, table[..., 1], table[..., 0], table[..., 2] + 273.15)
