"""The files that accompany the report: AERMOD's ME pathway, and the long tables as CSV."""

from typing import NamedTuple

import pandas as pd

from metdb.build.build_result import Build
from metdb.reports.compliance.data_chapters import FILLED_ORIGINS, FILLING_WORDS, quarterly_counts
from metdb.reports.compliance.table_rows import INPUT_NAMES, as_csv
from metdb.writers.aermod.me_pathway import me_pathway


class SideFile(NamedTuple):
    name: str
    content: bytes
    description: str


def side_files(build: Build) -> dict[str, SideFile]:
    """The files, keyed by the suffix of their names. A table with no rows gets no file."""
    hours, provenance, name = build.hours, build.provenance, build.site.name
    sources = provenance.files.assign(notes=provenance.files["notes"].map(" ".join))
    lists = {
        "findings": (_findings(build), "Each rule's requirement, evidence and result"),
        "coverage": (quarterly_counts(hours), "Hours by variable, year and quarter"),
        "missing": (_spells(hours, hours["reason"], "cause"), "Each spell of missing hours"),
        "filled": (_filled_spells(hours), "Each spell of filled values"),
        "set-aside": (provenance.set_aside, "What was set aside at loading"),
        "flags": (provenance.flags, "What the quality checks found"),
        "decisions": (provenance.decisions, "People's decisions on the data"),
        "sources": (sources, "Each source file and its SHA-256"),
    }
    files = {"me": SideFile(f"{name}-me.inp", _pathway(build).encode(), "AERMOD's ME pathway")}
    return files | {
        key: SideFile(f"{name}-{key}.csv", as_csv(rows), description)
        for key, (rows, description) in lists.items()
        if len(rows)
    }


def _pathway(build: Build) -> str:
    site, wind_station = build.site, build.site.sources.wind[0]
    elevation_m = build.submission.stations["elevation_m"][wind_station]
    return me_pathway(
        site.name,
        site.years[0],
        wind_station,
        site.sources.soundings[0] if site.sources.soundings else None,
        None if pd.isna(elevation_m) else float(elevation_m),
        ["SYNTHETIC DATA: not for any assessment"] * site.synthetic,
    )


def _findings(build: Build) -> pd.DataFrame:
    rows = [
        finding.as_row()
        | {"clause": finding.rule.clause, "requirement": finding.rule.requirement}
        | {"set_by": "metdb" if finding.rule.own else "regulator"}
        for finding in build.findings
    ]
    columns = ["rule", "clause", "requirement", "year", "result", "evidence", "set_by"]
    return pd.DataFrame(rows, columns=columns).astype({"year": "Int64"})


def _filled_spells(hours: pd.DataFrame) -> pd.DataFrame:
    spells = {
        words: _spells(hours, origin[origin.isin(FILLED_ORIGINS)].replace(FILLING_WORDS), "filling")
        for key, words in INPUT_NAMES.items()
        if (origin := hours.get(f"{key}_origin")) is not None
        and (key == "wind" or origin.isin(FILLED_ORIGINS).any())
    }
    return pd.concat(spells, names=["input"]).reset_index("input")


def _spells(hours: pd.DataFrame, labels: pd.Series, name: str) -> pd.DataFrame:
    """Each run of consecutive hours with the same label, dated as in the metfiles."""
    labelled = labels.dropna()
    rows = hours.loc[labelled.index, ["time_utc", "year", "month", "day", "hour"]]
    rows = rows.assign(label=labelled, date=pd.to_datetime(rows[["year", "month", "day"]]).dt.date)
    is_next = rows["time_utc"].diff() == pd.Timedelta(hours=1)
    spell = (~is_next | (labelled != labelled.shift())).cumsum()
    spells = rows.groupby(spell).agg(
        first_day=("date", "first"),
        first_hour=("hour", "first"),
        last_day=("date", "last"),
        last_hour=("hour", "last"),
        hours=("hour", "size"),
        label=("label", "first"),
    )
    return spells.rename(columns={"label": name})
