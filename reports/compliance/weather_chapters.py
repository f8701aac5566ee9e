"""The chapters on the weather: the wind, the boundary layer and how the years differ."""

from itertools import pairwise
from string import ascii_uppercase

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdb.analysis.wind_rose import POINTS, SPEED_CLASSES, Rose, rose
from metdb.build.build_result import Build
from metdb.physics.constants import Floats
from metdb.reports.compliance.table_rows import Rows, as_rows
from metdb.reports.figures.charts import (
    daily_cycles,
    monthly_means,
    speed_histogram,
    stability_by_hour,
)
from metdb.reports.figures.drawing import Chart
from metdb.reports.figures.rose import small_rose, wind_roses
from metdb.schema.land_use import SEASONS, season_of
from metdb.writers import isc

_TIMES_OF_DAY = ("Night", "Morning", "Afternoon", "Evening")

_CLASSES = {
    "A": "very unstable",
    "B": "unstable",
    "C": "slightly unstable",
    "D": "neutral",
    "E": "slightly stable",
    "F": "stable",
}
# Golder's (1972) boundaries between the classes, as AERMOD fits them: 1/L = (ln z0 - b) / a.
_BOUNDARY_A = np.array([70, 85.2, 245, -327, -70])
_BOUNDARY_B = np.array([4.35, 0.502, 0.05, 0.627, 0.295])
_FITTED_ROUGHNESS_M = (0.01, 0.5)

_CYCLES = {
    "heat_flux_wm2": "Sensible heat flux, W/m²",
    "friction_velocity_ms": "Friction velocity, m/s",
    "convective_height_m": "Convective mixing height, m",
    "mechanical_height_m": "Mechanical mixing height, m",
}
# With these, the figure has all of the SIMETPRO paper's daily cycles.
_GRADIENT_CYCLES = {
    "convective_velocity_ms": "Convective velocity, m/s",
    "theta_gradient_k_per_m": "Potential temp. gradient, K/m",
}
_MIN_RAIN_SHARE = 0.9
_MIN_MONTH_SHARE = 0.5
_MEANS = {"wind_speed_ms": "Mean wind speed, m/s", "temperature_c": "Mean temperature, °C"}


def wind_chapter(build: Build) -> dict[str, object] | None:
    """The chapter's content, or None if every hour is missing."""
    hours = build.hours[["year", "month", "hour", "status", "wind_speed_ms", "wind_direction_deg"]]
    whole = rose(hours)
    if not whole.hours:
        return None
    latitude = build.site.location.latitude
    seasons = hours["month"].map({month: season_of(month, latitude) for month in range(1, 13)})
    by_year = {str(year): rose(rows) for year, rows in hours.groupby("year")}
    if len(by_year) > 1:
        by_year = {"All years": whole} | by_year
    by_season = {name.capitalize(): rose(hours[seasons == name]) for name in SEASONS}
    by_time = {
        f"{name}, {start:02}:00-{end:02}:00": rose(hours[hours["hour"].between(start + 1, end)])
        for name, (start, end) in zip(_TIMES_OF_DAY, pairwise(range(0, 25, 6)), strict=True)
    }
    return {
        "small_rose": small_rose(whole),
        "roses_by_year": _rose_rows(by_year),
        "roses_by_season": wind_roses(by_season, 4, 0.66),
        "roses_by_time": wind_roses(by_time, 4, 0.66),
        "histogram": speed_histogram(hours),
        "points": POINTS,
        "frequencies": {
            **dict(zip(SPEED_CLASSES, whole.percent.tolist(), strict=True)),
            "all": whole.petals.tolist(),
        },
        "calm_percent": whole.calm_percent,
        "prevailing": whole.prevailing,
    }


def _rose_rows(roses: dict[str, Rose]) -> list[Chart]:
    """A separate chart for each row of roses, so that a page can break between rows."""
    if len(roses) == 1:
        return [wind_roses(roses, 1, 0.75)]
    columns, radius_in = (3, 0.8) if len(roses) <= 9 else (6, 0.39)
    longest, named = max(rose.petals.max() for rose in roses.values()), list(roses.items())
    return [
        wind_roses(dict(named[start : start + columns]), columns, radius_in, longest)
        for start in range(0, len(named), columns)
    ]


def boundary_layer_chapter(build: Build) -> dict[str, object] | None:
    """The chapter's content, or None if there are no valid non-calm hours."""
    valid = build.hours[build.hours["status"] == "valid"]
    if valid.empty:
        return None
    number = pasquill_class(valid["obukhov_length_m"].to_numpy(), valid["roughness_m"].to_numpy())
    classes = pd.Series(np.array(list(_CLASSES))[number], valid.index)
    by_class = valid.assign(height_m=mixing_height_m(valid)).groupby(classes)
    means = by_class[["wind_speed_ms", "heat_flux_wm2", "height_m"]].mean()
    table = means.assign(hours=by_class.size()).reindex(list(_CLASSES)).fillna({"hours": 0})
    table = table.assign(name=list(_CLASSES.values()), share=table["hours"] / len(valid))
    titles = _CYCLES | (_GRADIENT_CYCLES if "theta_gradient_k_per_m" in valid else {})
    cycles = {column: title for column, title in titles.items() if valid[column].notna().any()}
    counts = classes.groupby([valid["hour"], classes]).size().unstack(fill_value=0)
    return {
        "classes": as_rows(table.reset_index(names="letter")),
        "by_hour": stability_by_hour(counts.reindex(columns=list(_CLASSES), fill_value=0)),
        "cycles": daily_cycles(valid, cycles),
        "isc_classes": _isc_classes(build.hours) if isc.WRITER in build.writers else [],
    }


def _isc_classes(hours: pd.DataFrame) -> Rows:
    """Statistics by the ISC files' own stability classes, which are numbered from 1 for A."""
    non_calm = hours[hours["isc_reason"].isna() & ~hours["calm"]]
    by_class = non_calm.groupby("stability_class")
    table = by_class[["wind_speed_ms", "rural_height_m", "urban_height_m"]].mean()
    letters = [ascii_uppercase[int(number) - 1] for number in table.index]
    hours_in_class = by_class.size()
    return as_rows(
        table.assign(letter=letters, hours=hours_in_class, share=hours_in_class / len(non_calm))
    )


def pasquill_class(obukhov_length_m: Floats, roughness_m: Floats) -> NDArray[np.int_]:
    """The Pasquill stability class of each hour, from 0 for A to 5 for F."""
    log_roughness = np.log(np.clip(roughness_m, *_FITTED_ROUGHNESS_M))[:, np.newaxis]
    boundaries = (log_roughness - _BOUNDARY_B) / _BOUNDARY_A
    return np.asarray((1 / obukhov_length_m[:, np.newaxis] > boundaries).sum(axis=1))


def mixing_height_m(hours: pd.DataFrame) -> pd.Series:
    """The mixing height that AERMOD uses: the mechanical one or, if convective, the larger."""
    convective = hours["convective_height_m"].where(hours["obukhov_length_m"] < 0)
    return pd.concat([convective, hours["mechanical_height_m"]], axis=1).max(axis=1)


def years_chapter(build: Build) -> dict[str, object]:
    hours = build.hours
    table = pd.DataFrame([_year_statistics(hours, year) for year in build.site.years])
    compared = table.dropna(subset="rose_difference")
    by_month = hours.groupby(["year", "month"])[list(_MEANS)]
    monthly = by_month.mean().where(
        by_month.count().div(by_month.size(), axis=0) >= _MIN_MONTH_SHARE
    )
    return {
        "rows": as_rows(table),
        # Of only two years, neither is the less typical.
        "oddest": as_rows(compared.nlargest(1, "rose_difference"))[0]
        if len(compared) > 2
        else None,
        "monthly": monthly_means(monthly, _MEANS) if monthly.notna().any(axis=None) else None,
    }


def _year_statistics(hours: pd.DataFrame, year: int) -> dict[str, object]:
    winds = hours[["status", "wind_speed_ms", "wind_direction_deg"]]
    own = hours[hours["year"] == year]
    own_rose, others_rose = rose(own), rose(winds[hours["year"] != year])
    valid = own[own["status"] == "valid"]
    has_rain = own["rain_mm"].notna().mean() >= _MIN_RAIN_SHARE
    is_compared = own_rose.hours and others_rose.hours
    return {
        "year": year,
        **{column: own[column].mean() for column in _MEANS},
        "rain_mm": own["rain_mm"].sum() if has_rain else None,
        "calm_percent": own_rose.calm_percent if own_rose.hours else None,
        "prevailing": own_rose.prevailing,
        "stable_percent": 100 * (valid["obukhov_length_m"] > 0).mean(),
        "daily_top_m": mixing_height_m(valid).groupby([valid["month"], valid["day"]]).max().mean(),
        "rose_difference": own_rose.difference_percent(others_rose) if is_compared else None,
    }
