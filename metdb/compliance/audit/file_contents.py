"""Checks for errors that do not stop AERMOD, and often raise no message, but change its results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from metdb.common.geography import short_arc
from metdb.common.text import counted, listed, percent
from metdb.compliance.audit.metfile_pair import Pair, agreement, hour_name, occurrences
from metdb.compliance.findings import Outcome, Result, not_tested
from metdb.compliance.rules.completeness import MAX_MISSING
from metdb.writers.aermod.parser import PROFILE_COLUMNS, SURFACE_COLUMNS

_MAX_ZERO_SIGMAS = 0.1
# AERMET randomises directions reported in tens by up to 5 degrees, and some files round the speed.
_DIRECTION_TOLERANCE_DEG, _SPEED_TOLERANCE_MS, _TEMPERATURE_TOLERANCE_K = 5.5, 0.06, 0.25
_MAX_VEER_DEG = 45
_USUAL_VALUES = {
    "heat_flux_wm2": ("heat flux", -300, 1000),
    "friction_velocity_ms": ("u*", 0.001, 4),
    "convective_velocity_ms": ("w*", 0.001, 4),
    "convective_height_m": ("convective height", 1, 5000),
    "mechanical_height_m": ("mechanical height", 1, 5000),
    "wind_speed_ms": ("wind speed", 0, 30),
    "wind_direction_deg": ("wind direction", 0, 360),
    "relative_humidity_pct": ("humidity", 0, 100),
    "cloud_tenths": ("cloud", 0, 10),
    "roughness_m": ("roughness", 0.0001, 10),
    "albedo": ("albedo", 0, 1),
    "bowen_ratio": ("Bowen ratio", -10, 10),
    "rain_mm": ("rain", 0, 305),
}
_NEEDED_VALUES = {
    "roughness_m": ("roughness", 0, 10),
    "temperature_k": ("temperature", 200, 335),
}


def usable_hours(pair: Pair) -> Iterator[Outcome]:
    hours = pair.hours
    missing = hours["reason"].value_counts()
    causes = listed(f"{reason} ({n:,})" for reason, n in missing.items()) if len(missing) else ""
    share = missing.sum() / len(hours)
    evidence = f"{percent(share)} of the hours are missing{': ' * bool(causes)}{causes}."
    if pair.valid_hours().empty:
        yield Outcome(Result.FAIL, f"AERMOD would model no hour. {evidence}")
    else:
        yield Outcome(Result.WARNING if share > MAX_MISSING else Result.PASS, evidence)


def first_year(pair: Pair) -> Iterator[Outcome]:
    written, year = pair.surface.records["year"].iloc[0], pair.hours["year"].iloc[0]
    if written == 0:
        yield Outcome(
            Result.WARNING,
            "AERMOD dates a file that starts in year 00 as the year 0 (W492), and finds a gap of "
            "years where 2001 begins (W450). With 1999 as the year of SURFDATA and UAIRDATA it "
            "dates every hour correctly, but then refuses DAYRANGE (E493).",
        )
    else:
        yield Outcome(Result.PASS, f"The year for SURFDATA is {year}.")


def values(pair: Pair) -> Iterator[Outcome]:
    faults = [*_not_finite(pair)]
    for limits, result in ((_NEEDED_VALUES, Result.FAIL), (_USUAL_VALUES, Result.WARNING)):
        for column, (name, lowest, highest) in limits.items():
            given = pair.valid_hours(column)
            given = given if result is Result.FAIL else given.dropna()
            if len(odd := given["line"][~given[column].between(lowest, highest)]):
                fault = "missing or outside" if result is Result.FAIL else "outside"
                evidence = f"The {name} is {fault} {lowest:g} to {highest:g} in {occurrences(odd)}."
                faults.append(Outcome(result, evidence))
    hours = pair.valid_hours("obukhov_length_m", "gradient_aloft_k_per_m")
    convective = hours[hours["obukhov_length_m"] < 0]
    if len(weak := convective["line"][~(convective["gradient_aloft_k_per_m"] >= 0.005)]):
        evidence = f"The gradient aloft is missing or under 0.005 K/m in {occurrences(weak)}."
        faults.append(Outcome(Result.WARNING, f"{evidence} AERMOD uses 0.005."))
    if hours.empty and not faults:
        yield not_tested("there are no valid non-calm hours")
    else:
        yield from faults or [Outcome(Result.PASS, "Every value that AERMOD uses is in range.")]


def _not_finite(pair: Pair) -> Iterator[Outcome]:
    for file, columns in zip(pair.files, (SURFACE_COLUMNS, PROFILE_COLUMNS), strict=False):
        # A truncated record also has NaN in its absent fields, but is reported as unreadable.
        rows = file.records
        is_whole = ~rows["line"].isin([fault.line for fault in file.faults])
        is_finite = np.all([np.isfinite(rows[column]) for column in columns], axis=0)
        if len(lines := rows["line"][is_whole & ~is_finite]):
            place = f"{occurrences(lines, 'record')} of {file.path.name}"
            yield Outcome(Result.FAIL, f"AERMOD would compute with NaN or infinity in {place}.")


def same_hours(pair: Pair) -> Iterator[Outcome]:
    for file in pair.files:
        for line, cause in file.trailing_faults[:1]:
            yield Outcome(
                Result.WARNING, f"{file.path.name} has a faulty ending at line {line}: {cause}."
            )
    if pair.levels is None:
        yield not_tested("there is no profile file")
        return
    surface, profile = pair.hours["start"], pair.levels["start"][pair.levels["top"] != 0]
    faults = []
    for name, own, other in (("surface", surface, profile), ("profile", profile, surface)):
        if len(lone := own[~own.isin(other)].drop_duplicates()):
            evidence = (
                f"Only the {name} file has {counted(len(lone), 'hour')}, "
                f"from {hour_name(lone.min())}."
            )
            if lone.min() > other.max():
                evidence += " AERMOD would stop there, and report success."
            faults.append(Outcome(Result.FAIL, evidence))
    same = Outcome(Result.PASS, f"Both files hold the same {counted(len(surface), 'hour')}.")
    yield from faults or [same]


def same_wind(pair: Pair) -> Iterator[Outcome]:
    if pair.levels is None:
        yield not_tested("there is no profile file")
        return
    both = _join_levels(pair, pair.levels, "wind_height_m", "wind_speed_ms", "wind_direction_deg")
    apart_m = (both["height_m"] - both["wind_height_m"]).abs()
    if len(pair.valid_hours()) and not (apart_m < 0.11).any():
        yield from _wind_at_other_heights(both.loc[apart_m.groupby(both["start"]).idxmin()])
        return
    both = both[apart_m < 0.11]
    turn = _turn_deg(both)
    gain = both["wind_speed_ms_profile"] - both["wind_speed_ms"]
    # AERMET raises a very light wind to 0.28 m/s in the surface file alone.
    is_raised = (both["wind_speed_ms"] < 0.3) & (gain < 0)
    agrees = ~(turn > _DIRECTION_TOLERANCE_DEG) & ((gain.abs() <= _SPEED_TOLERANCE_MS) | is_raised)
    yield agreement("The two winds agree", both["line"], agrees)


def _wind_at_other_heights(nearest: pd.DataFrame) -> Iterator[Outcome]:
    if nearest.empty:
        yield Outcome(Result.WARNING, "The profile has no wind in any valid non-calm hour.")
    elif (turn := _turn_deg(nearest).median()) > _MAX_VEER_DEG:
        evidence = f"The profile's nearest wind is usually {turn:.0f}° from the surface file's."
        yield Outcome(Result.FAIL, evidence)
    else:
        yield Outcome(Result.WARNING, "The profile has no wind at the surface file's wind height.")


def _turn_deg(both: pd.DataFrame) -> pd.Series:
    return short_arc(both["wind_direction_deg_profile"] - both["wind_direction_deg"]).abs()


def same_temperature(pair: Pair) -> Iterator[Outcome]:
    if pair.profile is None or pair.levels is None:
        yield not_tested("there is no profile file")
        return
    rows = pair.profile.records
    if len(kelvin := rows["line"][rows["temperature_c"].between(200, 350)]):
        place = occurrences(kelvin, "profile record")
        yield Outcome(Result.FAIL, f"The temperature is in kelvin in {place}. AERMOD drops it.")
        return
    both = _join_levels(pair, pair.levels, "temperature_height_m", "temperature_c")
    both = both[
        ((both["height_m"] - both["temperature_height_m"]).abs() < 0.11)
        # A single-level profile lists the screen temperature at the anemometer's height.
        | both["start"].isin(rows["start"].drop_duplicates(keep=False))
    ]
    apart = (both["temperature_c_profile"] - both["temperature_c"]).abs()
    outcome = agreement("The temperatures agree", both["line"], apart <= _TEMPERATURE_TOLERANCE_K)
    # AERMOD takes only gradients from the profile, so a difference does little harm.
    yield outcome._replace(result=Result.WARNING) if outcome.result is Result.FAIL else outcome


def _join_levels(pair: Pair, levels: pd.DataFrame, height: str, *columns: str) -> pd.DataFrame:
    """Join each valid non-calm hour to those of its profile levels that have `columns[0]`."""
    given = levels[["start", "height_m", *columns]].dropna(subset=columns[0])
    hours = pair.valid_hours("start", height, *columns)
    return hours.merge(given, on="start", suffixes=("", "_profile"))


def sigmas(pair: Pair) -> Iterator[Outcome]:
    if pair.levels is None:
        yield not_tested("there is no profile file")
        return
    levels = pair.levels
    for column, name in (("sigma_theta_deg", "sigma-theta"), ("sigma_w_ms", "sigma-w")):
        given = levels[["line", column]].dropna()
        if len(zeros := given["line"][given[column] == 0]):
            result = Result.FAIL if len(zeros) > _MAX_ZERO_SIGMAS * len(given) else Result.WARNING
            evidence = f"A {name} of zero appears in {occurrences(zeros, 'profile record')}"
            yield Outcome(result, f"{evidence}, of {len(given):,} that have one.")
    if not (levels[["sigma_theta_deg", "sigma_w_ms"]] == 0).any(axis=None):
        yield Outcome(Result.PASS, "No sigma-theta or sigma-w is zero.")
