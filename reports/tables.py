"""The report's tables, as plain rows."""

from itertools import groupby
from typing import Any

import pandas as pd

from metdb.building.result import Build
from metdb.judging.findings import Result
from metdb.judging.stations import KIND_NAMES
from metdb.loading.sources import digest
from metdb.metfiles.profile_file import HIGHEST_LEVEL_M

Rows = list[dict[Any, Any]]

_INPUT_NAMES = {
    "wind": "wind",
    "temperature": "temperature",
    "pressure": "pressure",
    "humidity": "humidity",
    "cloud": "cloud",
    "rain": "rain",
    "net_radiation": "net radiation",
    "solar_radiation": "solar radiation",
    "ground_heat_flux": "ground heat flux",
    "mixing_height": "mixing height",
    "sounding": "soundings",
}
_DERIVED = {
    "heat_flux_origin": "Energy for the heat flux",
    "heat_flux_basis": "Heat flux",
    "friction_velocity_basis": "Friction velocity",
    "convective_height_origin": "Convective height",
}
_WAYS = {"mechanical": "the mechanical height, being above the sounding's crossing"}


def rules(build: Build) -> Rows:
    """Each rule with its findings and the gravest of their results."""
    rows = []
    for rule, group in groupby(build.findings, key=lambda finding: finding.rule):
        findings = list(group)
        gravest = min((finding.result for finding in findings), key=list(Result).index)
        rows.append({"rule": rule, "result": gravest, "findings": findings})
    return rows


def years(build: Build) -> Rows:
    """The means are over all hours that have a value, whether or not their day is written."""
    means = build.hours.groupby("year")[["wind_speed_ms", "temperature_c"]].mean()
    written = (build.hours["status"] != "missing").groupby(
        [build.hours["year"], build.hours["month"]]
    )
    monthly = written.mean().groupby("year").agg(list).rename("months")
    return build.years.join(means).join(monthly).reset_index().to_dict("records")


def stations(build: Build) -> Rows:
    site, rows = build.site, []
    for name, station in build.submission.stations.iterrows():
        settings = site.stations.get(str(name))
        stated = settings.model_fields_set if settings else set()
        supplies = [
            words
            for key, words in _INPUT_NAMES.items()
            if (build.hours[f"{key}_station"] == name).any()
        ]
        rows.append(
            station.where(station.notna(), None).to_dict()
            | {
                "station": name,
                "kind": KIND_NAMES.get(station["kind"]),
                "supplies": supplies,
                "has_wind": name in site.sources.wind,
                "has_temperature": name in site.sources.temperature,
                "stated": stated,
            }
        )
    return rows


def input_origins(build: Build) -> Rows:
    """For each input that the site has, how many hours came from where."""
    rows = []
    for key, words in _INPUT_NAMES.items():
        if f"{key}_origin" not in build.hours:
            continue
        origin, station = build.hours[f"{key}_origin"], build.hours[f"{key}_station"]
        labels = (station.astype("str") + ", ").fillna("") + origin.astype("str")
        counts = labels.mask(origin == "interpolated", "interpolated").value_counts().sort_index()
        if len(counts) or key in ("cloud", "rain", "humidity"):
            origins = counts.sort_values(ascending=False, kind="stable").to_dict()
            rows.append({"input": words, "origins": origins, "none": int(origin.isna().sum())})
    return rows


def missing_reasons(build: Build) -> Rows:
    counts = pd.crosstab(build.hours["reason"], build.hours["year"])
    counts = counts.reindex(columns=build.site.years, fill_value=0)
    rows = [{"reason": reason, "hours": hours.to_list()} for reason, hours in counts.iterrows()]
    return sorted(rows, key=lambda row: -sum(row["hours"]))


def bases(build: Build) -> dict[str, dict[str, int]]:
    """For quantities that can be derived in several ways, the modelled hours of each way."""
    valid = build.hours[build.hours["status"] == "valid"]
    found = {}
    for column, quantity in _DERIVED.items():
        if column in valid and len(counts := valid[column].value_counts().sort_index()):
            ways = counts.sort_values(ascending=False, kind="stable").items()
            found[quantity] = {
                _WAYS.get(str(way), str(way).replace("_", " ")): n for way, n in ways
            }
    return found


def profile_heights(build: Build) -> list[str]:
    heights = sorted(build.submission.levels["height_m"].unique())
    return [f"{height:g}" for height in heights if height <= HIGHEST_LEVEL_M]


def source_files(build: Build) -> Rows:
    """A long list of files is given as one digest of their digests."""
    rows = []
    for (format_name, held), files in build.provenance.files.groupby(
        ["format", build.provenance.files["stations"].fillna("")]
    ):
        digests = "".join(f"{sha256}\n" for sha256 in sorted(files["sha256"]))
        notes = files["notes"].explode().dropna().value_counts().sort_index()
        rows.append(
            {
                "format": format_name,
                "stations": held,
                "files": files.to_dict("records"),
                "rows": files["rows_loaded"].sum(),
                "digest": digest(digests.encode()),
                "notes": notes.to_dict(),
            }
        )
    return rows
