"""Synthetic inputs for the rules, made without an archive, and a check of findings' wording."""

import re
from dataclasses import replace

import pandas as pd
from numpy import nan

from metdb import Site
from metdb.cli.main import main
from metdb.compliance.assessment import assess, find_rules
from metdb.compliance.findings import Submission, WrittenHours
from metdb.methods.processing import Processing
from metdb.site.site_tables import Location, Sources
from metdb.site.surface.characteristics import SurfaceBasis

_SCHEMA = Site.model_json_schema()
_KEYS = {key for table in (_SCHEMA, *_SCHEMA["$defs"].values()) for key in table["properties"]}
# Keys such as "years" are also ordinary words, and count only where they are written as keys.
_TERMINAL_WORDS = re.compile(
    "|".join(
        [
            r"`|--\w|\[\w+\]",
            rf"\bmetdb ({'|'.join(main.list_commands(None))})\b",
            rf"\b({'|'.join(key for key in _KEYS if '_' in key)})\b",
            rf"\b({'|'.join(_KEYS)})( = |\.[a-z]\w{{3}})",
        ]
    )
)


def commands_and_keys(*texts):
    """Each command, option or site-file key that the texts name."""
    return [found[0] for text in texts for found in _TERMINAL_WORDS.finditer(text)]


def report_wording(findings):
    """The evidence and the actions of the findings, which a report prints."""
    actions = [finding.next_step.action for finding in findings if finding.next_step]
    return [*(finding.evidence for finding in findings), *actions]


def year_of_hours(missing=0, filled=0, blanked=0, year=2023):
    """A calendar year whose first hours are missing, then filled, then blanked."""
    starts = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    hours = pd.DataFrame({"year": year, "month": starts.month, "day": starts.day})
    number = hours.index.to_series()
    is_blanked = number.between(missing + filled, missing + filled + blanked - 1)
    return hours.assign(
        usable=number >= missing,
        filled=number.between(missing, missing + filled - 1),
        day_blanked=is_blanked,
        status=((number < missing) | is_blanked).map({True: "missing", False: "valid"}),
        temperature_c=20.0,
        temperature_origin="observed",
        wind_station="m",
        reason="no wind",
    )


def written_hours(hours, kinds=None):
    return WrittenHours(hours, list(hours["year"].unique()), pd.Series(kinds, hours.index), True)


def day_of_hours(**columns):
    """1 January 2023, in steady weather that the station "m" measured."""
    inputs = ("wind", "temperature", "pressure", "cloud")
    steady = {
        "hour": range(1, 25),
        "time_utc": pd.date_range("2022-12-31 15:00", periods=24, freq="h"),
        **{f"{name}_station": "m" for name in inputs},
        **{f"{name}_origin": "measured" for name in inputs},
        "wind_speed_ms": 4.0,
        "wind_direction_deg": 180.0,
        "wind_height_m": 10.0,
        "pressure_hpa": 1000.0,
        "cloud_tenths": 2.0,
        "roughness_m": 0.1,
        "bowen_ratio": 1.0,
        **dict.fromkeys(["rain_mm", "relative_humidity_pct", "heat_flux_wm2"], nan),
        **dict.fromkeys(["obukhov_length_m", "solar_radiation_wm2", "net_radiation_wm2"], nan),
        "sun_elevation_deg": nan,
    }
    return year_of_hours()[:24].assign(**steady | columns)


def grassland():
    """A Melbourne surface with one sector, which is smoother in winter."""
    roughness = [0.1] * 2 + [0.05] * 3 + [0.01] * 3 + [0.05] * 3 + [0.1]
    table = pd.DataFrame({"month": range(1, 13), "roughness_m": roughness})
    shares = {"area": ["1 km", "10 km"], "sector_from": [0, nan], "sector_to": [360, nan]}
    return SurfaceBasis(
        table.assign(sector_from=0.0, sector_to=360.0, albedo=0.2, bowen_ratio=1.0),
        pd.DataFrame(shares).assign(land_use="Grassland", percent=100.0),
        None,
    )


def stations(kinds, **columns):
    """Stations at the site. `kinds` maps each identifier to its kind."""
    facts = {"distance_km": 0.0, "latitude": -37.7, "longitude": 144.9, "files_utc_offset": 10}
    return pd.DataFrame({"kind": kinds}).assign(**facts | columns)


def make_submission(**changes):
    """One day at a Melbourne site on grassland, from the on-site station "m"."""
    defaults = {
        "location": Location(latitude=-37.7, longitude=144.9, utc_offset=10),
        "years": [2023],
        "sources": Sources(wind=["m"], temperature=["m"]),
        "declared": {},
        "method": "epa-victoria",
        "constants": {},
        "processing": Processing(),
        "hours": day_of_hours(),
        "stations": stations({"m": "as2923"}),
        "surface": grassland(),
        "overriding_files": [],
        "unchecked": [],
        **{name: pd.DataFrame() for name in ("levels", "namesakes", "periods", "flags")},
    }
    return Submission(**defaults | changes)


def apply_rule(title, rules="epa-victoria", **changes):
    """The findings of one rule on `make_submission(**changes)`, whose wording is also checked."""
    rule_set = find_rules(rules)
    [rule] = [rule for rule in rule_set.rules if rule.title == title]
    findings = assess(make_submission(**changes), replace(rule_set, rules=(rule,)))
    assert commands_and_keys(*report_wording(findings)) == []
    return findings


def outcomes(title, rules="epa-victoria", **changes):
    return [(f.result.value, f.evidence) for f in apply_rule(title, rules, **changes)]
