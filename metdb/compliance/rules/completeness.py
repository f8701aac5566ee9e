"""Rules on the number of years and their data capture."""

import calendar
import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from metdb.common.text import counted, listed, percent
from metdb.compliance.findings import Finding, Outcome, Result, WrittenHours
from metdb.compliance.rules.method import VARIABLE_WIND
from metdb.methods.base import FILLED
from metdb.schema.rules import Rule
from metdb.schema.yearly import coverage_schema, partial_days, satisfies, whole_days_schema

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
"""By a word of the reason for which an hour is lost."""
_HOURS_BETWEEN_CLOUD_REPORTS = 2
_NEARLY_ALL = 0.9


def coverage(
    written: WrittenHours, least_percent: float, most_filled_percent: float = 5
) -> Iterator[Outcome]:
    for year, hours in _by_year(written):
        in_year = _hours_in(year)
        usable, estimated = (
            int((hours["status"] != "missing").sum()),
            int(is_estimated(hours).sum()),
        )
        counted_hours = usable - max(0, estimated - most_filled_percent * in_year // 100)
        evidence = f"{usable:,} of {in_year:,} hours ({percent(usable / in_year)})"
        if not satisfies(coverage_schema(in_year, least_percent), hours):
            evidence += f", under {least_percent:g}%. {_causes_of_loss(hours, in_year)}"
            yield Outcome(Result.FAIL, evidence + _keys_to_mend(hours) * written.is_built, year)
        elif 100 * counted_hours < least_percent * in_year:
            evidence += (
                f", but {estimated:,} of them are interpolated, and only "
                f"{percent((usable - estimated) / in_year)} of the year is measured. With at most "
                f"{most_filled_percent:g}% interpolated, that is under {least_percent:g}%."
            )
            advice = " Name a second station under [sources]; a larger max_gap_hours adds nothing."
            yield Outcome(Result.FAIL, evidence + advice * written.is_built, year)
        elif not written.is_built:
            yield Outcome(Result.PASS, f"{evidence}, with any interpolated winds.", year)
        else:
            evidence += f", of which {estimated:,} interpolated" * bool(estimated)
            yield Outcome(Result.PASS, f"{evidence}.", year)


def measured_coverage(hours: pd.DataFrame) -> pd.Series:
    """By year, the share of a build's hours that are written and rest on no interpolation."""
    return ((hours["status"] != "missing") & ~is_estimated(hours)).groupby(hours["year"]).mean()


def is_estimated(hours: pd.DataFrame) -> pd.Series:
    """The written hours that rest on interpolation.

    The guideline accepts three-hourly cloud, so the two hours between its reports are measured.
    """
    estimated = hours["temperature_origin"].isin(FILLED)
    if "wind_origin" in hours:  # metfiles mark no filled wind, and do not say if cloud was used
        estimated |= hours["wind_origin"].isin([*FILLED, VARIABLE_WIND])
        cloud_filled = hours["cloud_origin"].isin(FILLED)
        gap_hours = cloud_filled.groupby((~cloud_filled).cumsum()).transform("sum")
        from_cloud = hours["heat_flux_origin"].isin(["cloud"]) & cloud_filled
        estimated |= ~from_cloud | (gap_hours > _HOURS_BETWEEN_CLOUD_REPORTS)
    return estimated & hours["filled"] & (hours["status"] != "missing")


def _keys_to_mend(hours: pd.DataFrame) -> str:
    """For the commonest cause of loss."""
    cause = " ".join(hours["reason"][~hours["usable"]].mode()[:1])
    keys = [key for word, key in _SOURCE_KEYS.items() if word in cause]
    return f" Another station in sources.{keys[0]} could supply them." if keys else ""


def _hours_in(year: int) -> int:
    return 24 * (365 + calendar.isleap(year))


def _causes_of_loss(hours: pd.DataFrame, in_year: int) -> str:
    """Each incomplete day is put down to the commonest fault among its hours."""
    unusable = hours[~hours["usable"]]
    if in_year - len(hours) > len(unusable):
        return f"The file has no record for {counted(in_year - len(hours), 'hour')} of the year."
    tally = unusable.groupby(["month", "day", "reason"]).size().reset_index(name="hours")
    by_day = tally.sort_values("hours", kind="stable").groupby(["month", "day"])["reason"].last()
    counts = by_day.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    causes = listed(f"{reason} ({counted(days, 'day')})" for reason, days in counts.items())
    if hours["day_blanked"].any():
        return f"Whole days are left out where an hour has {causes}."
    return f"Hours are lost to {causes}."


def quarters(written: WrittenHours, least_percent: float) -> Iterator[Outcome]:
    """Hours that are written and rest on no filled value, in each calendar quarter."""
    for year, hours in _by_year(written):
        measured = (hours["status"] != "missing") & ~hours["filled"]
        shares = _quarterly_shares(year, hours[measured])
        listing = listed(f"Q{quarter} {percent(share)}" for quarter, share in shares.items())
        evidence = f"Written and not filled: {listing}."
        if short := _short_of(shares, least_percent):
            evidence += f" Under {least_percent:g}%: {short}."
            if not hours["usable"].all():
                evidence += f" {_causes_of_loss(hours, _hours_in(year))}"
            if blanked := int((hours["usable"] & hours["day_blanked"]).sum()):
                evidence += f" Days that are left out held {counted(blanked, 'usable hour')}."
            yield Outcome(Result.FAIL, evidence, year)
            continue
        # A calm hour is usable with no temperature, so that is counted on its own.
        warmth = hours["temperature_c"].notna() & (hours["temperature_origin"] != "interpolated")
        if short := _short_of(_quarterly_shares(year, hours[warmth]), least_percent):
            evidence += f" Measured temperature is under {least_percent:g}% in {short}."
            yield Outcome(Result.FAIL, evidence, year)
        elif not written.is_built:
            evidence += " It may be less, since metfiles do not mark a filled wind."
            yield Outcome(Result.JUDGEMENT, evidence, year)
        elif short := _short_of(
            _quarterly_shares(year, hours[measured & _has_main_wind(hours)]), least_percent
        ):
            evidence += f" Enough in {short} only with a second wind station, "
            yield Outcome(Result.WARNING, f"{evidence}which counts if it is collocated.", year)
        else:
            yield Outcome(Result.PASS, evidence, year)


def _quarterly_shares(year: int, hours: pd.DataFrame) -> dict[int, float]:
    """Against the calendar, not against the rows that happen to exist."""
    shares = {}
    for quarter in (1, 2, 3, 4):
        months = range(3 * quarter - 2, 3 * quarter + 1)
        in_quarter = 24 * sum(calendar.monthrange(year, month)[1] for month in months)
        shares[quarter] = hours["month"].isin(months).sum() / in_quarter
    return shares


def _short_of(shares: dict[int, float], least_percent: float) -> str:
    short = [f"Q{n}" for n, share in shares.items() if round(100 * share, 9) < least_percent]
    return listed(short) if short else ""


def _has_main_wind(hours: pd.DataFrame) -> pd.Series:
    return hours["wind_station"].isin(hours["wind_station"].mode()[:1])


def whole_days(written: WrittenHours) -> Iterator[Outcome]:
    for year, hours in _by_year(written):
        if satisfies(whole_days_schema(), hours):
            absent = 365 + calendar.isleap(year) - int((hours["status"] != "missing").sum()) // 24
            yield Outcome(Result.PASS, f"Every day is whole or missing ({absent} missing).", year)
        else:
            cause = ', written because incomplete_days = "keep"' if written.is_built else ""
            evidence = f"{counted(partial_days(hours), 'day')} with some hours missing{cause}."
            yield Outcome(Result.FAIL, evidence, year)


def mixing_heights(written: WrittenHours) -> Iterator[Outcome]:
    for year, hours in _by_year(written):
        # An hour's reason names only the first thing that it lacks.
        height = hours["rural_height_m" if "rural_height_m" in hours else "mechanical_height_m"]
        is_named = hours["reason"].str.contains("sounding|height", na=False)
        lost = hours.loc[is_named | (height.isna() & ~hours["usable"]), ["month", "day"]]
        if days := len(lost.drop_duplicates()):
            evidence = f"Hours of {counted(days, 'day')} have no mixing height."
            yield Outcome(Result.FAIL, evidence, year)
        else:
            yield Outcome(Result.PASS, "Every hour but the calms has a mixing height.", year)


def calms(written: WrittenHours, most_percent: float) -> Iterator[Outcome]:
    status = written.hours["status"]
    shares = (status[status != "missing"] == "calm").groupby(written.hours["year"]).mean()
    if len(shares):
        evidence = f"{percent(shares.max())} of the written hours are calm in the stillest year, "
        result = Result.WARNING if 100 * shares.max() > most_percent else Result.PASS
        yield Outcome(result, f"{evidence}{shares.idxmax()}.")


def years(
    written: WrittenHours,
    least_years: float,
    least_on_site_years: float = math.inf,
    least_model_years: float = math.inf,
    tolerated_on_site_years: float = math.inf,
) -> Iterator[Outcome]:
    """On-site or model wind may need fewer. A number that is only tolerated gives a warning."""
    count, on_site = len(written.years), _shares_of_wind(written, "as2923")
    on_site_years = int((on_site >= _NEARLY_ALL).sum())
    model_years = int((_shares_of_wind(written, "prognostic") >= _NEARLY_ALL).sum())
    evidence = f"{counted(count, 'calendar year')}: {listed(written.years)}."
    if (
        count < least_years
        and written.wind_kinds.isin(["as2923"]).any()
        and on_site.min() < _NEARLY_ALL
    ):
        shares = listed(
            f"{percent(share)} of the written hours of {year}" for year, share in on_site.items()
        )
        evidence += f" On-site wind gave {shares}; a year is on-site from {_NEARLY_ALL:.0%}."
    if count >= least_years:
        yield Outcome(Result.PASS, evidence)
    elif on_site_years >= least_on_site_years:
        yield Outcome(Result.PASS, f"{evidence} That is enough of wind measured on site.")
    elif model_years >= least_model_years:
        yield Outcome(Result.PASS, f"{evidence} The wind is a model's.")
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
    """By year, the share of the written hours whose wind came from stations of one kind."""
    hours = written.hours
    is_written = hours["status"] != "missing"
    shares = written.wind_kinds.isin([kind])[is_written].groupby(hours["year"][is_written]).mean()
    return shares.reindex(written.years, fill_value=0)


def completeness(written: WrittenHours) -> Iterator[Outcome]:
    """For a rule set whose limit is not known."""
    shares = (
        f"{percent((hours['status'] != 'missing').sum() / _hours_in(year))} of {year}"
        for year, hours in _by_year(written)
    )
    yield Outcome(Result.JUDGEMENT, f"The files hold {listed(shares)}.")


def recency(written: WrittenHours) -> Iterator[Outcome]:
    # Today's date would make the same inputs give another report tomorrow.
    measured = written.hours[["year", "month", "day"]][written.hours["wind_speed_ms"].notna()]
    if measured.empty:
        return
    first, last = (
        f"{day} {calendar.month_name[month]} {year}"
        for year, month, day in measured.to_numpy()[[0, -1]]
    )
    evidence = f"The winds run from {first} to {last}. Their age counts to the date of submission."
    yield Outcome(Result.JUDGEMENT, evidence)


def deposition(written: WrittenHours, least_percent: float) -> Iterator[Outcome]:
    hours = written.hours
    present = hours[list(_DEPOSITION_INPUTS.values())].notna()
    present["pressure_hpa"] &= ~hours["pressure_origin"].isin(["from elevation"])
    modelled = present[hours["status"].isin(["valid"])]
    if modelled.empty:
        yield Outcome(Result.INFORMATION, "Not ready: no hour is modelled.")
        return
    shares = dict(zip(_DEPOSITION_INPUTS, modelled.mean(), strict=True))
    lacking = [name for name, share in shares.items() if 100 * share < least_percent]
    verdict = f"Not ready: too few hours have {listed(lacking)}." if lacking else "Ready."
    details = ", ".join(f"{name} {percent(share)}" for name, share in shares.items())
    yield Outcome(Result.INFORMATION, f"{verdict} Share of modelled hours: {details}.")


def wind_height(
    written: WrittenHours, least_roughness_lengths: float, highest_m: float
) -> Iterator[Outcome]:
    """An outcome for each station and height, over the roughest ground that was upwind of it."""
    needed = ["wind_speed_ms", "wind_height_m", "roughness_m"]
    hours = written.hours[["wind_station", *needed]].dropna(subset=needed)
    roughest = hours.groupby(["wind_station", "wind_height_m"], as_index=False)["roughness_m"].max()
    for name, height, roughness in roughest.to_numpy():
        fits = least_roughness_lengths * roughness <= height <= highest_m
        evidence = f"{name} is at {height:g} m, over a roughness of up to {roughness:.3g} m."
        yield Outcome(Result.PASS if fits else Result.WARNING, evidence)


def judgement(written: WrittenHours) -> Iterator[Outcome]:
    """For a requirement that no data can settle."""
    yield Outcome(Result.JUDGEMENT, "The data cannot show this.")


def _by_year(written: WrittenHours) -> Iterator[tuple[int, pd.DataFrame]]:
    hours = written.hours
    for year in written.years:
        rows = np.flatnonzero(hours["year"].to_numpy() == year)
        # A slice copies nothing. Another producer's hours may be out of order.
        is_run = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        yield year, hours.iloc[rows[0] : rows[-1] + 1] if is_run else hours.iloc[rows]


MOST_MISSING = 0.1
"""Beyond this share of the hours, AERMOD cautions against regulatory use."""

_RULE = Rule(
    test="modelled_hours",
    title="Modelled hours",
    requirement="AERMOD has hours to model in each year, and at most 10% are missing.",
    remedy="Check the anemometer, name a second station under [sources], or choose other years.",
    own=True,
)


def useless_years(written: WrittenHours, findings: Sequence[Finding]) -> Iterator[Finding]:
    """Nothing is added for a year that a rule has failed already."""
    failed = {finding.year for finding in findings if finding.result is Result.FAIL}
    counts = written.hours.groupby("year")["status"].value_counts(normalize=True)
    for year in (year for year in written.years if year not in failed):
        missing, calm = (counts.get((year, status), 0) for status in ("missing", "calm"))
        if (year, "valid") not in counts:
            shares = f"{percent(calm)} are calm and {percent(missing)} missing"
            yield Finding(_RULE, Result.FAIL, f"AERMOD would model no hour: {shares}.", year)
        elif missing > MOST_MISSING:
            evidence = f"{percent(missing)} of the hours are missing."
            yield Finding(_RULE, Result.WARNING, evidence, year)
