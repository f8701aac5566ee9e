"""Everything that the report's templates are given."""

import calendar

from metdb.building.result import Build
from metdb.judging.findings import Result
from metdb.judging.rule_sets import rules_of
from metdb.loading.sources import digest
from metdb.metfiles.surface_file import header_number
from metdb.methods.registry import METHODS, describe
from metdb.reports import figures, tables
from metdb.reports.surface import surface_chapter
from metdb.reports.wind_rose import rose
from metdb.schema.land_use import SEASONS, season_of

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


def contents(build: Build) -> dict[str, object]:
    site, hours = build.site, build.hours
    return {
        "site": site,
        "compliant": build.compliant,
        "rule_set": rules_of(site),
        "by_result": {
            result.value: [finding for finding in build.findings if finding.result is result]
            for result in Result
        },
        "rules": tables.rules(build),
        "years": tables.years(build),
        "month_names": calendar.month_abbr[1:],
        "stations": tables.stations(build),
        "input_origins": tables.input_origins(build),
        "missing_reasons": tables.missing_reasons(build),
        "cavok_hours": int((hours["cloud_from_cavok"] & (hours["status"] != "missing")).sum()),
        "set_aside": build.provenance.set_aside.to_dict("records"),
        "surface": surface_chapter(build),
        "bases": tables.bases(build),
        "options": {name: getattr(site.processing, name) for name in METHODS[site.method].options},
        "profile_heights": tables.profile_heights(build),
        "figures": _figures(build),
        "method": describe(site.method),
        "constants": site.method_constants.of_method(site.method),
        "source_files": tables.source_files(build),
        "metfiles": {name: digest(content) for name, content in build.metfiles.items()},
        "surface_number": header_number(site.sources.wind[0]),
        "sounding_number": header_number(next(iter(site.sources.soundings or []), None)),
    }


def _figures(build: Build) -> dict[str, str]:
    """A site with no usable hour has nothing to draw."""
    site, hours = build.site, build.hours
    valid = hours[hours["status"] == "valid"]
    if valid.empty:
        return {}
    seasons = hours["month"].map({m: season_of(m, site.location.latitude) for m in range(1, 13)})
    by_year = {str(year): rose(rows) for year, rows in hours.groupby("year")}
    if len(by_year) > 1:
        by_year = {"All years": rose(hours)} | by_year
    by_season = {name.capitalize(): rose(hours[seasons == name]) for name in SEASONS}
    titles = _CYCLES | (_GRADIENT_CYCLES if "theta_gradient_k_per_m" in hours else {})
    cycles = {column: title for column, title in titles.items() if valid[column].notna().any()}
    return {
        "roses_by_year": figures.wind_roses(
            by_year,
            columns=3 if len(by_year) <= 9 else 5,
            size_in=2.45 if len(by_year) <= 9 else 1.5,
        ),
        "roses_by_season": figures.wind_roses(by_season, columns=4, size_in=2.0),
        "daily_cycles": figures.daily_cycles(valid, cycles),
    }
