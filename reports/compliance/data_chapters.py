"""The chapters on the data: the stations, data capture and quality control."""

import numpy as np
import pandas as pd

from metdb.analysis.wind_rose import compass_point
from metdb.build.build_result import Build
from metdb.common.text import listed
from metdb.compliance.rules.data_sources import KIND_NAMES, models_used
from metdb.compliance.rules.method import VARIABLE_WIND
from metdb.methods.base import REPEATED
from metdb.physics.constants import Floats
from metdb.reports.compliance.summary import rule_limit
from metdb.reports.compliance.table_rows import INPUT_NAMES, Rows, as_rows, counts_by_frequency
from metdb.reports.figures.station_map import panel_reaches_km, station_map
from metdb.site.site_tables import StationSettings
from metdb.writers.aermod.profile_file import HIGHEST_LEVEL_M

_SCALE_RADIUS_KM = 5
_INSTRUMENTS = {
    "wind_height": "wind_height_m",
    "temperature_height": "temperature_height_m",
    "calm_threshold": "calm_threshold_ms",
}

FILLED_ORIGINS = ("interpolated", VARIABLE_WIND, "from elevation", REPEATED)
FILLING_WORDS = {VARIABLE_WIND: "variable wind, direction interpolated"}
_ALWAYS_SHOWN = ("wind", "temperature", "cloud")
_ALL_INPUTS = "all that AERMOD needs"


def stations_chapter(build: Build) -> dict[str, object]:
    location = build.site.location
    stations = build.submission.stations.reset_index()
    stations["number"] = stations.index + 1
    stations["bearing_deg"] = bearing_deg(location.latitude, location.longitude, stations)
    stations["has_wind"] = stations["station"].isin(build.site.sources.wind)
    stations["has_temperature"] = stations["station"].isin(build.site.sources.temperature)
    placed = stations.dropna(subset="distance_km")
    limit_km = rule_limit(build, "radius_km", "distance")
    radius_km = limit_km or _SCALE_RADIUS_KM
    reaches_km = panel_reaches_km(placed, radius_km)
    heights = sorted(build.submission.levels["height_m"].unique())
    return {
        "rows": _station_rows(build, stations),
        "plan": station_map(placed, radius_km, reaches_km) if len(placed) else None,
        "has_wide_plan": len(reaches_km) > 1,
        "radius_km": radius_km,
        "radius_is_rule": bool(limit_km),
        "profile_heights": [f"{height:g}" for height in heights if height <= HIGHEST_LEVEL_M],
        "history": as_rows(build.provenance.station_history),
    }


def bearing_deg(latitude: float, longitude: float, stations: pd.DataFrame) -> Floats:
    """The initial great-circle bearing to each station, in degrees clockwise from north."""
    north, east = np.radians(stations[["latitude", "longitude"]].to_numpy(float)).T
    site_north, across = np.radians(latitude), east - np.radians(longitude)
    northward = np.cos(site_north) * np.sin(north)
    northward -= np.sin(site_north) * np.cos(north) * np.cos(across)
    return np.asarray(np.degrees(np.arctan2(np.sin(across) * np.cos(north), northward)) % 360)


def _station_rows(build: Build, stations: pd.DataFrame) -> Rows:
    suppliers = {
        words: set(build.hours[f"{key}_station"].unique()) for key, words in INPUT_NAMES.items()
    }
    if "afternoon_height_m" in build.hours and build.hours["afternoon_height_m"].notna().any():
        suppliers["twice-daily mixing heights"] = set(
            build.site.sources.by_input()["mixing_height"]
        )
    rows = as_rows(stations)
    for row in rows:
        settings = build.site.stations.get(row["station"], StationSettings())
        row["defaults"] = [
            column
            for key, column in _INSTRUMENTS.items()
            if key not in settings.model_fields_set and row[column] == getattr(settings, key)
        ]
        row["kind"] = KIND_NAMES.get(row["kind"])
        row["supplies"] = [words for words, names in suppliers.items() if row["station"] in names]
        if row["kind"] == KIND_NAMES["prognostic"]:
            row["supplies"] = [
                each.replace("soundings", "upper levels") for each in row["supplies"]
            ]
        row["direction"] = compass_point(row["bearing_deg"]) if row["distance_km"] else None
    return rows


def coverage_chapter(build: Build) -> dict[str, object]:
    hours = build.hours
    counts = quarterly_counts(hours)
    is_joint = counts["variable"] == _ALL_INPUTS
    yearly = counts[~is_joint].groupby(["year", "variable"], sort=False).sum()
    least_percent = rule_limit(build, "least_percent", "coverage", "quarters")
    names = list(yearly.index.unique("variable"))
    if not build.site.sources.soundings:
        names = [name.replace("soundings", "model's levels") for name in names]
    return {
        "least_share": (least_percent or 0) / 100,
        "quarters": _by_quarter(hours),
        "variables": names,
        "by_variable": {
            year: {
                stage: (rows[stage] / rows["hours"]).to_list()
                for stage in ("before_filling", "after_filling")
            }
            for year, rows in yearly.groupby("year")
        },
        "causes": _missing_hours_by_cause(hours),
    }


def quarterly_counts(hours: pd.DataFrame) -> pd.DataFrame:
    """Count each quarter's hours that have each variable, before and after gap filling.

    Hours count even if their day is written as missing.
    """
    stages = {_ALL_INPUTS: (hours["usable"] & ~hours["filled"], hours["usable"])}
    for key, words in INPUT_NAMES.items():
        after = _has_input(hours, key)
        if after.any() or key in _ALWAYS_SHOWN:
            origin = hours.get(f"{key}_origin", pd.Series(None, hours.index))
            stages[words] = (after & ~origin.isin(FILLED_ORIGINS), after)
    counts = {
        variable: pd.DataFrame({"hours": 1, "before_filling": before, "after_filling": after})
        .groupby([hours["year"], _quarter(hours)])
        .sum()
        for variable, (before, after) in stages.items()
    }
    return pd.concat(counts, names=["variable"]).reset_index()


def _has_input(hours: pd.DataFrame, key: str) -> pd.Series:
    if key == "wind":
        return hours["calm"] | hours[["wind_speed_ms", "wind_direction_deg"]].notna().all(axis=1)
    return hours["sounding_station" if key == "sounding" else f"{key}_origin"].notna()


def _quarter(hours: pd.DataFrame) -> pd.Series:
    return ((hours["month"] + 2) // 3).rename("quarter")


def _by_quarter(hours: pd.DataFrame) -> dict[object, list[list[float]]]:
    """Each year's quarterly data capture: before filling, after filling, and as written."""
    stages = pd.DataFrame(
        {
            "before": hours["usable"] & ~hours["filled"],
            "after": hours["usable"],
            "written": hours["status"] != "missing",
        }
    )
    shares = stages.groupby([hours["year"], _quarter(hours)]).mean()
    return {year: rows.to_numpy().T.tolist() for year, rows in shares.groupby("year")}


def _missing_hours_by_cause(hours: pd.DataFrame) -> Rows:
    counts = hours.groupby(["reason", "year"]).size().unstack(fill_value=0)
    counts = counts.reindex(columns=hours["year"].unique(), fill_value=0)
    rows = [{"reason": reason, "hours": row.to_list()} for reason, row in counts.iterrows()]
    return sorted(rows, key=lambda row: -sum(row["hours"]))


def quality_chapter(build: Build) -> dict[str, object]:
    hours, provenance = build.hours, build.provenance
    unchecked = build.submission.unchecked
    is_renaming = provenance.decisions["action"].isin(["rename", "merge"])
    return {
        "set_aside": as_rows(provenance.set_aside),
        "flags": as_rows(provenance.flags),
        "unchecked": listed(unchecked) if unchecked else "",
        "doubtful": int(provenance.flags["count"][provenance.flags["outcome"] == "in use"].sum()),
        "decisions": as_rows(provenance.decisions[~is_renaming]),
        "renamings": int(is_renaming.sum()),
        "origins": _origins(hours),
        "models": list(models_used(build.submission)),
        "hours": len(hours),
        "cavok_hours": int((hours["cloud_from_cavok"] & (hours["status"] != "missing")).sum()),
    }


def _origins(hours: pd.DataFrame) -> Rows:
    """For each input, the number of hours from each station, filled in each way, or missing."""
    rows = []
    for key, words in INPUT_NAMES.items():
        origin = hours.get(f"{key}_origin")
        if origin is None or origin.isna().all():
            continue
        is_filled = origin.isin(FILLED_ORIGINS)
        given = origin.groupby([hours[f"{key}_station"], origin.mask(is_filled)])
        rows.append(
            {
                "input": words,
                "given": given.size().sort_values(ascending=False, kind="stable").to_dict(),
                "filled": counts_by_frequency(origin[is_filled].replace(FILLING_WORDS)).to_dict(),
                "none": int(origin.isna().sum()),
            }
        )
    return rows
