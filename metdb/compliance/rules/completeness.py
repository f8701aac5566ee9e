"""Rules on the number of years and their data capture."""

import calendar
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from metdb.common.text import counted, listed, percent
from metdb.compliance.findings import Finding, Outcome, Result, WrittenHours
from metdb.compliance.rules.method import VARIABLE_WIND
from metdb.messages import NextStep
from metdb.methods.base import FILLED, HeightGap
from metdb.schema.rules import Rule
from metdb.schema.yearly import data_capture_schema, partial_days, satisfies, whole_days_schema

_DEPOSITION_INPUTS = {
    "rain": "rain_mm",
    "humidity": "relative_humidity_pct",
    "pressure": "pressure_hpa",
    "cloud": "cloud_tenths",
}
_SOURCE_KEYS = {
    "wind": "wind",
    "temperature": "temperature",
    "cloud": "cloud",
    "heat flux": "radiation",
    "sounding": "soundings",
    "height": "mixing_height",
}
"""The key of `[sources]` that could supply a missing hour, by a word in the hour's `reason`."""
_HOURS_BETWEEN_CLOUD_REPORTS = 2
_MIN_SHARE_OF_YEAR = 0.9
"""A year counts as on-site, or as a model's, if such stations supplied this share of its wind."""

MAX_MISSING = 0.1
"""If more than this share of the hours is missing, AERMOD cautions against regulatory use."""

_USABLE_YEAR_RULE = Rule(
    test="modelled_hours",
    title="Modelled hours",
    requirement="AERMOD has hours to model in each year, and at most 10% are missing.",
    remedy="Check the anemometer, fill the gaps from a second station, or choose other years.",
    remedy_keys=["[sources]", "years"],
    own=True,
)


def coverage(
    written: WrittenHours, least_percent: float, most_filled_percent: float = 5
) -> Iterator[Outcome]:
    """Test each year's data capture. Interpolated hours count for at most `most_filled_percent`."""
    for year, hours in _by_year(written):
        in_year = _hours_in(year)
        valid = int((hours["status"] != "missing").sum())
        interpolated = int(_is_interpolated(hours).sum())
        credited = valid - max(0, interpolated - most_filled_percent * in_year // 100)
        evidence = f"{valid:,} of {in_year:,} hours ({percent(valid / in_year)}) are valid"
        if not satisfies(data_capture_schema(in_year, least_percent), hours):
            evidence += f", below the required {least_percent:g}%. "
            evidence += _describe_missing(hours, in_year)
            step = _step_for_missing_hours(hours) if written.is_built else None
            yield Outcome(Result.FAIL, evidence, year, step)
        elif 100 * credited < least_percent * in_year:
            evidence += (
                f", but {interpolated:,} of them are interpolated, and only "
                f"{percent((valid - interpolated) / in_year)} of the year is measured. "
                f"Interpolated hours count for at most {most_filled_percent:g}%, which leaves "
                f"data capture below the required {least_percent:g}%."
            )
            step = NextStep(
                "Fill the gaps from a second station. Interpolating longer gaps will not help.",
                site_keys=("[sources]",),
            )
            yield Outcome(Result.FAIL, evidence, year, step if written.is_built else None)
        elif not written.is_built:
            yield Outcome(Result.PASS, f"{evidence}, including any interpolated winds.", year)
        else:
            evidence += f", including {interpolated:,} interpolated" * bool(interpolated)
            yield Outcome(Result.PASS, f"{evidence}.", year)


def measured_coverage(hours: pd.DataFrame) -> pd.Series:
    """The share of each year's hours that are valid and use no interpolated value."""
    return ((hours["status"] != "missing") & ~_is_interpolated(hours)).groupby(hours["year"]).mean()


def _is_interpolated(hours: pd.DataFrame) -> pd.Series:
    """Whether each hour is valid and uses an interpolated value.

    The guideline accepts three-hourly cloud, so the two hours between reports count as measured.
    """
    estimated = hours["temperature_origin"].isin(FILLED)
    if "wind_origin" in hours:  # Metfiles do not show filled winds, or whether cloud was used.
        estimated |= hours["wind_origin"].isin([*FILLED, VARIABLE_WIND])
        cloud_filled = hours["cloud_origin"].isin(FILLED)
        gap_hours = cloud_filled.groupby((~cloud_filled).cumsum()).transform("sum")
        from_cloud = hours["heat_flux_origin"].isin(["cloud"]) & cloud_filled
        estimated |= ~from_cloud | (gap_hours > _HOURS_BETWEEN_CLOUD_REPORTS)
    return estimated & hours["filled"] & (hours["status"] != "missing")


def _step_for_missing_hours(hours: pd.DataFrame) -> NextStep | None:
    """The corrective action for the most frequent cause of missing hours."""
    cause = " ".join(hours["reason"][~hours["usable"]].mode()[:1])
    key = next((key for word, key in _SOURCE_KEYS.items() if word in cause), None)
    if key is None:
        return None
    return NextStep(
        f"Obtain the missing {key.replace('_', ' ').removesuffix('s')} data, from a second "
        "station if necessary, or choose other years.",
        site_keys=(f"sources.{key}", "years"),
    )


def _hours_in(year: int) -> int:
    return 24 * (365 + calendar.isleap(year))


def _describe_missing(hours: pd.DataFrame, in_year: int) -> str:
    """Say why hours are missing. Each incomplete day counts under its most frequent cause."""
    unusable = hours[~hours["usable"]]
    if in_year - len(hours) > len(unusable):
        return f"The file has no record for {counted(in_year - len(hours), 'hour')} of the year."
    tally = unusable.groupby(["month", "day", "reason"]).size().reset_index(name="hours")
    by_day = tally.sort_values("hours", kind="stable").groupby(["month", "day"])["reason"].last()
    counts = by_day.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    causes = listed(f"{reason} ({counted(days, 'day')})" for reason, days in counts.items())
    if hours["day_blanked"].any():
        return f"Incomplete days were written as missing. Causes: {causes}."
    return f"Causes of missing hours: {causes}."


def quarters(written: WrittenHours, least_percent: float) -> Iterator[Outcome]:
    """Test the data capture of each calendar quarter, counting only hours with no filled value."""
    for year, hours in _by_year(written):
        measured = (hours["status"] != "missing") & ~hours["filled"]
        shares = _quarterly_shares(year, hours[measured])
        listing = listed(f"Q{quarter} {percent(share)}" for quarter, share in shares.items())
        evidence = f"Data capture before filling: {listing}."
        if short := _quarters_below(shares, least_percent):
            evidence += f" Below {least_percent:g}%: {short}."
            if not hours["usable"].all():
                evidence += f" {_describe_missing(hours, _hours_in(year))}"
            if blanked := int((hours["usable"] & hours["day_blanked"]).sum()):
                evidence += f" Those days held {counted(blanked, 'usable hour')}."
            yield Outcome(Result.FAIL, evidence, year)
            continue
        # A calm hour is valid even without a temperature, so temperature is counted separately.
        has_temperature = hours["temperature_c"].notna() & (
            hours["temperature_origin"] != "interpolated"
        )
        if short := _quarters_below(_quarterly_shares(year, hours[has_temperature]), least_percent):
            evidence += f" Data capture for temperature is below {least_percent:g}% in {short}."
            yield Outcome(Result.FAIL, evidence, year)
        elif not written.is_built:
            evidence += " It may be lower, because metfiles do not mark filled winds."
            yield Outcome(Result.JUDGEMENT, evidence, year)
        elif short := _quarters_below(
            _quarterly_shares(year, hours[measured & _has_main_wind(hours)]), least_percent
        ):
            evidence += (
                f" The requirement is met in {short} only with a second wind station, which "
                "counts only if it is collocated."
            )
            yield Outcome(Result.WARNING, evidence, year)
        else:
            yield Outcome(Result.PASS, evidence, year)


def _quarterly_shares(year: int, hours: pd.DataFrame) -> dict[int, float]:
    """The number of rows in each quarter, as a share of the hours in that calendar quarter."""
    shares = {}
    for quarter in (1, 2, 3, 4):
        months = range(3 * quarter - 2, 3 * quarter + 1)
        in_quarter = 24 * sum(calendar.monthrange(year, month)[1] for month in months)
        shares[quarter] = hours["month"].isin(months).sum() / in_quarter
    return shares


def _quarters_below(shares: dict[int, float], least_percent: float) -> str:
    short = [f"Q{n}" for n, share in shares.items() if round(100 * share, 9) < least_percent]
    return listed(short) if short else ""


def _has_main_wind(hours: pd.DataFrame) -> pd.Series:
    return hours["wind_station"].isin(hours["wind_station"].mode()[:1])


def whole_days(written: WrittenHours) -> Iterator[Outcome]:
    for year, hours in _by_year(written):
        if satisfies(whole_days_schema(), hours):
            absent = 365 + calendar.isleap(year) - int((hours["status"] != "missing").sum()) // 24
            evidence = f"Every day is either complete or wholly missing ({absent} missing)."
            yield Outcome(Result.PASS, evidence, year)
        else:
            evidence = f"Some hours are missing on {counted(partial_days(hours), 'day')}."
            yield Outcome(Result.FAIL, evidence, year)


def mixing_heights(written: WrittenHours) -> Iterator[Outcome]:
    for year, hours in _by_year(written):
        # An hour's reason names only its first missing input, so look at the height too.
        height = hours["rural_height_m" if "rural_height_m" in hours else "mechanical_height_m"]
        is_named = hours["reason"].isin([gap.value for gap in HeightGap])
        lost = hours.loc[is_named | (height.isna() & ~hours["usable"]), ["month", "day"]]
        if days := len(lost.drop_duplicates()):
            evidence = f"The mixing height is missing for hours on {counted(days, 'day')}."
            yield Outcome(Result.FAIL, evidence, year)
        else:
            yield Outcome(Result.PASS, "Every non-calm hour has a mixing height.", year)


def calms(written: WrittenHours, most_percent: float) -> Iterator[Outcome]:
    status = written.hours["status"]
    shares = (status[status != "missing"] == "calm").groupby(written.hours["year"]).mean()
    if len(shares):
        evidence = f"{percent(shares.max())} of the valid hours are calm in the calmest year, "
        result = Result.WARNING if 100 * shares.max() > most_percent else Result.PASS
        yield Outcome(result, f"{evidence}{shares.idxmax()}.")


def years(
    written: WrittenHours,
    least_years: float,
    least_on_site_years: float = math.inf,
    least_model_years: float = math.inf,
    tolerated_on_site_years: float = math.inf,
) -> Iterator[Outcome]:
    """Test the number of years. Fewer may be enough if the wind is on-site or from a model.

    `tolerated_on_site_years` on-site years give a warning instead of a failure.
    """
    count, on_site = len(written.years), _shares_of_wind(written, "as2923")
    on_site_years = int((on_site >= _MIN_SHARE_OF_YEAR).sum())
    model_years = int((_shares_of_wind(written, "prognostic") >= _MIN_SHARE_OF_YEAR).sum())
    evidence = f"{counted(count, 'calendar year')}: {listed(written.years)}."
    if (
        count < least_years
        and written.wind_kinds.isin(["as2923"]).any()
        and on_site.min() < _MIN_SHARE_OF_YEAR
    ):
        shares = listed(
            f"{percent(share)} of the valid hours of {year}" for year, share in on_site.items()
        )
        evidence += (
            f" The wind was measured on site in {shares}. A year counts as on-site only if that "
            f"share is at least {_MIN_SHARE_OF_YEAR:.0%}."
        )
    if count >= least_years:
        yield Outcome(Result.PASS, evidence)
    elif on_site_years >= least_on_site_years:
        yield Outcome(Result.PASS, f"{evidence} That is enough for wind measured on site.")
    elif model_years >= least_model_years:
        yield Outcome(Result.PASS, f"{evidence} That is enough for wind from a model.")
    elif on_site_years >= tolerated_on_site_years:
        evidence += f" Fewer than {least_years:g} are allowed only because the wind is on-site."
        yield Outcome(Result.WARNING, evidence)
    else:
        needs = {min(least_on_site_years, tolerated_on_site_years): on_site_years}
        needs |= {least_model_years: model_years}
        needed = min([least_years, *(least for least, held in needs.items() if held == count)])
        yield Outcome(Result.FAIL, f"{evidence} With this source of wind, {needed:g} are needed.")
    if written.years[-1] - written.years[0] >= count:
        yield Outcome(Result.WARNING, "AERMOD will warn that the all-years files skip a year.")


def _shares_of_wind(written: WrittenHours, kind: str) -> pd.Series:
    """The share of each year's valid hours whose wind came from stations of one kind."""
    hours = written.hours
    is_written = hours["status"] != "missing"
    shares = written.wind_kinds.isin([kind])[is_written].groupby(hours["year"][is_written]).mean()
    return shares.reindex(written.years, fill_value=0)


def completeness(written: WrittenHours) -> Iterator[Outcome]:
    """Report the data capture to the assessor, for a rule set whose limit is not known."""
    shares = (
        f"{percent((hours['status'] != 'missing').sum() / _hours_in(year))} in {year}"
        for year, hours in _by_year(written)
    )
    yield Outcome(Result.JUDGEMENT, f"Data capture is {listed(shares)}.")


def recency(written: WrittenHours) -> Iterator[Outcome]:
    # The age of the data is not given: using today's date would make the report irreproducible.
    measured = written.hours[["year", "month", "day"]][written.hours["wind_speed_ms"].notna()]
    if measured.empty:
        return
    first, last = (
        f"{day} {calendar.month_name[month]} {year}"
        for year, month, day in measured.to_numpy()[[0, -1]]
    )
    yield Outcome(Result.JUDGEMENT, f"The wind data begin on {first} and end on {last}.")


def deposition(written: WrittenHours, least_percent: float) -> Iterator[Outcome]:
    hours = written.hours
    present = hours[list(_DEPOSITION_INPUTS.values())].notna()
    present["pressure_hpa"] &= ~hours["pressure_origin"].isin(["from elevation"])
    non_calm = present[hours["status"].isin(["valid"])]
    if non_calm.empty:
        yield Outcome(Result.INFORMATION, "Not ready: there are no valid non-calm hours.")
        return
    shares = dict(zip(_DEPOSITION_INPUTS, non_calm.mean(), strict=True))
    lacking = [name for name, share in shares.items() if 100 * share < least_percent]
    verdict = f"Not ready: too few hours have {listed(lacking)}." if lacking else "Ready."
    details = ", ".join(f"{name} {percent(share)}" for name, share in shares.items())
    yield Outcome(Result.INFORMATION, f"{verdict} Share of valid non-calm hours: {details}.")


def wind_height(
    written: WrittenHours, least_roughness_lengths: float, highest_m: float
) -> Iterator[Outcome]:
    """Test each anemometer height against the largest roughness length upwind of it."""
    needed = ["wind_speed_ms", "wind_height_m", "roughness_m"]
    hours = written.hours[["wind_station", *needed]].dropna(subset=needed)
    roughest = hours.groupby(["wind_station", "wind_height_m"], as_index=False)["roughness_m"].max()
    for name, height, roughness in roughest.to_numpy():
        fits = least_roughness_lengths * roughness <= height <= highest_m
        evidence = (
            f"The wind at {name} is measured at {height:g} m, over a roughness length of up to "
            f"{roughness:.3g} m."
        )
        yield Outcome(Result.PASS if fits else Result.WARNING, evidence)


def judgement(written: WrittenHours) -> Iterator[Outcome]:
    """Refer to the assessor a requirement that cannot be tested from the data."""
    yield Outcome(Result.JUDGEMENT, "This cannot be tested from the data.")


def _by_year(written: WrittenHours) -> Iterator[tuple[int, pd.DataFrame]]:
    hours = written.hours
    for year in written.years:
        rows = np.flatnonzero(hours["year"].to_numpy() == year)
        # Slicing avoids a copy, but another producer's file may have its hours out of order.
        is_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        yield year, hours.iloc[rows[0] : rows[-1] + 1] if is_run else hours.iloc[rows]


def useless_years(written: WrittenHours, findings: Sequence[Finding]) -> Iterator[Finding]:
    """Report years with no valid non-calm hour or too many missing hours, under any rule set.

    A year that has already failed a rule is skipped.
    """
    failed = {finding.year for finding in findings if finding.result is Result.FAIL}
    counts = written.hours.groupby("year")["status"].value_counts(normalize=True)
    for year in (year for year in written.years if year not in failed):
        missing, calm = (counts.get((year, status), 0) for status in ("missing", "calm"))
        if (year, "valid") not in counts:
            shares = f"{percent(calm)} are calm and {percent(missing)} missing"
            yield Finding(
                _USABLE_YEAR_RULE, Result.FAIL, f"AERMOD would model no hour: {shares}.", year
            )
        elif missing > MAX_MISSING:
            evidence = f"{percent(missing)} of the hours are missing."
            yield Finding(_USABLE_YEAR_RULE, Result.WARNING, evidence, year)
