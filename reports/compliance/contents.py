"""Assembles the variables that the report's templates receive: the site, and one per chapter."""

from collections.abc import Callable, Mapping

import pandas as pd

from metdb.build.build_result import Build
from metdb.ingest.step1_discover import digest
from metdb.messages import Message
from metdb.methods.registry import METHODS, describe
from metdb.reports.comparison import evaluation_chapter, typical_years_section
from metdb.reports.compliance.data_chapters import (
    coverage_chapter,
    quality_chapter,
    stations_chapter,
)
from metdb.reports.compliance.settings_table import describe_constants, describe_settings
from metdb.reports.compliance.side_files import SideFile
from metdb.reports.compliance.summary import verdict_chapter
from metdb.reports.compliance.surface_chapter import surface_chapter
from metdb.reports.compliance.table_rows import as_rows, counts_by_frequency
from metdb.reports.compliance.weather_chapters import (
    boundary_layer_chapter,
    wind_chapter,
    years_chapter,
)
from metdb.reports.figures.day_by_hour import day_by_hour_chapter
from metdb.reports.figures.drawing import PendingCharts
from metdb.reports.printing.branding import logo

_DERIVATION_COLUMNS = {
    "heat_flux_origin": "Energy for the heat flux",
    "heat_flux_basis": "Heat flux",
    "friction_velocity_basis": "Friction velocity",
    "convective_height_origin": "Convective height",
    "stability_basis": "ISC stability class",
    "isc_height_basis": "ISC mixing heights",
}
_DERIVATION_WORDING = {
    "mechanical": "the mechanical height, being above the sounding's crossing",
    "model": "a model's height",
    "model profile": "a model's profile",
}


def _sources_chapter(build: Build) -> dict[str, object]:
    """The source files by format and station, each group with one digest of its files' digests."""
    files, groups = build.provenance.files, []
    for (format_name, stations), alike in files.groupby(["format", files["stations"].fillna("")]):
        digests = "".join(f"{sha256}\n" for sha256 in sorted(alike["sha256"]))
        notes = alike["notes"].explode().dropna().map(lambda note: Message(note).for_report())
        groups.append(
            {
                "format": format_name,
                "stations": stations,
                "files": as_rows(alike[["file", "sha256"]]),
                "rows": alike["rows_loaded"].sum(),
                "digest": digest(digests.encode()),
                "notes": list(counts_by_frequency(notes).items()),
            }
        )
    return {"groups": groups}


def _method_chapter(build: Build) -> dict[str, object]:
    site = build.site
    return {
        **describe(site.method, site.processing),
        "is_for_isc": METHODS[site.method].main_format == "isc",
        "settings": describe_settings(site),
        "constants": describe_constants(site),
        "bases": _derivation_counts(build.hours),
    }


def _derivation_counts(hours: pd.DataFrame) -> dict[str, dict[str, int]]:
    """For each quantity that has several derivations, the valid non-calm hours that used each."""
    is_valid = hours["status"] == "valid"
    return {
        quantity: {
            _DERIVATION_WORDING.get(str(way), str(way).replace("_", " ")): n
            for way, n in counts.items()
        }
        for column, quantity in _DERIVATION_COLUMNS.items()
        if column in hours and len(counts := counts_by_frequency(hours[column][is_valid]))
    }


# The chapters with the most to draw come first, so that drawing starts early.
_CHAPTERS: dict[str, Callable[[Build], object]] = {
    "wind": wind_chapter,
    "boundary_layer": boundary_layer_chapter,
    "stations": stations_chapter,
    "surface": surface_chapter,
    "years": years_chapter,
    "typical": typical_years_section,
    "evaluation": evaluation_chapter,
    "verdict": verdict_chapter,
    "coverage": coverage_chapter,
    "day_by_hour": day_by_hour_chapter,
    "quality": quality_chapter,
    "method": _method_chapter,
    "sources": _sources_chapter,
}


def chapters(build: Build, pending: PendingCharts) -> dict[str, object]:
    site = build.site
    front = {"site": site, "version": site.release, "logo": logo(site)}
    return front | {name: pending.start(chapter(build)) for name, chapter in _CHAPTERS.items()}


def files_chapter(build: Build, beside: Mapping[str, SideFile]) -> dict[str, object]:
    files = {**build.metfiles, **{file.name: file.content for file in beside.values()}}
    return {
        "metfiles": list(build.metfiles),
        "file_kinds": {
            ending: description
            for writer in build.writers
            for ending, description in writer.descriptions.items()
            if any(name.endswith(ending) for name in build.metfiles)
        },
        # Users' own templates, copied from release 0.2.0, refer to this.
        "has_isc_files": any(name.endswith(".met") for name in build.metfiles),
        "beside": beside,
        "me_pathway": beside["me"].content.decode(),
        "digests": {name: digest(content) for name, content in files.items()},
    }
