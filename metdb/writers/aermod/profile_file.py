"""The profile file, in the layout of AERMET 24142."""

import pandas as pd

from metdb.writers.fixed_width import Field, as_written, format_years

HIGHEST_LEVEL_M = 999  # AERMOD warns of any higher level
MAX_LEVELS = 50  # the size of AERMOD's arrays

_DATE = ["short_year", "month", "day", "hour"]
_OFFSET = "direction_offset_deg"
_SIGMAS = ["sigma_theta_deg", "sigma_w_ms"]
_WIND = ["wind_direction_deg", "wind_speed_ms", *_SIGMAS]
_FIELDS = (
    *(Field(column, "%2d") for column in _DATE),
    Field("height_m", "%7.1f"),
    Field("top", "%1d"),
    Field("wind_direction_deg", "%7.1f", 999),
    Field("wind_speed_ms", "%8.2f", 999),
    Field("temperature_c", "%8.2f", 99.9),
    Field("sigma_theta_deg", "%8.2f", 99),
    Field("sigma_w_ms", "%8.2f", 99),
)


def records_by_year(
    hours: pd.DataFrame, levels: pd.DataFrame, usual_height_m: float, with_sigmas: pd.Series
) -> dict[int, bytes]:
    """For each hour, a record at the wind's height (the guideline's Figure 2) and at each level.

    `with_sigmas` marks the hours for which sigma-theta and sigma-w may be written.
    """
    reference = as_written(hours, [*_WIND, "wind_height_m", "temperature_c"]).assign(
        time_utc=hours["time_utc"], with_sigmas=with_sigmas
    )
    reference["height_m"] = reference["wind_height_m"].fillna(usual_height_m).round(1)
    rows = _with_levels(reference, _own_levels(hours, levels)) if len(levels) else reference
    rows["top"] = ~rows["time_utc"].duplicated(keep="last")
    for sigma in _SIGMAS:
        # A sigma of 0 comes from a stuck sensor, and would give a plume that does not spread.
        measured = rows[sigma].between(0.01, 98.99) & (rows["wind_speed_ms"] != 0)
        rows[sigma] = rows[sigma].where(measured & rows["with_sigmas"])
    return format_years(rows, _FIELDS)


def _own_levels(hours: pd.DataFrame, levels: pd.DataFrame) -> pd.DataFrame:
    """The levels of the station that gave each hour's wind, so no gradient mixes two stations."""
    wanted = hours[~hours["day_blanked"]].filter(["time_utc", "wind_station", _OFFSET])
    own = levels.merge(
        wanted.rename(columns={"wind_station": "station"}).astype({"station": object})
    )
    own = own[own["height_m"] <= HIGHEST_LEVEL_M].dropna(
        how="all", subset=[*_WIND, "temperature_c"]
    )
    if _OFFSET in own:
        # Every level gets the same random offset as the wind, so that no shear is introduced.
        turned = 360 - (360 - own["wind_direction_deg"] - own[_OFFSET].astype(float)).round(1) % 360
        own["wind_direction_deg"] = turned.fillna(own["wind_direction_deg"])
    own.loc[own["calm"].fillna(False).astype(bool), ["wind_direction_deg", "wind_speed_ms"]] = 0
    own["height_m"] = own["height_m"].round(1)
    own = own.drop_duplicates(["time_utc", "height_m"])
    return own.groupby("time_utc").head(MAX_LEVELS - 1)[
        ["time_utc", "height_m", *_WIND, "temperature_c"]
    ]


def _with_levels(reference: pd.DataFrame, levels: pd.DataFrame) -> pd.DataFrame:
    """Merges the levels with the surface file's wind, which takes precedence at its own height.

    Temperatures are written at the heights at which they were measured. An hour whose levels have
    none takes the surface file's temperature, at the wind's height.
    """
    place = ["time_utc", "height_m"]
    temperatures = levels[[*place, "temperature_c"]].dropna()
    surface_temperature = reference["temperature_c"].mask(
        reference["time_utc"].isin(temperatures["time_utc"])
    )
    rows = pd.concat(
        [
            reference[[*place, *_WIND]].assign(surface_temperature=surface_temperature),
            levels[[*place, *_WIND]],
        ]
    ).drop_duplicates(place)
    rows = rows.merge(temperatures, how="left").merge(
        reference[["time_utc", "with_sigmas", "year", *_DATE]]
    )
    rows["temperature_c"] = rows["temperature_c"].fillna(rows["surface_temperature"])
    return rows.sort_values(place)
