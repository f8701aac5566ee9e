"""The chapter on what was rejected, corrected and filled."""

import pandas as pd

from metdb.building.result import Build
from metdb.common.text import listed
from metdb.judging.sources import models_used
from metdb.reports.coverage import FILLED_ORIGINS, FILLING_WORDS
from metdb.reports.tables import INPUT_NAMES, Rows, as_rows, commonest_first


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
    """For each input that the site has, how many hours came from where."""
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
                "filled": commonest_first(origin[is_filled].replace(FILLING_WORDS)).to_dict(),
                "none": int(origin.isna().sum()),
            }
        )
    return rows
