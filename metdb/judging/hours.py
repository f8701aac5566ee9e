"""Rules on the years and hours that are written."""

import calendar
from collections.abc import Iterator

import pandas as pd

from metdb.judging.findings import Outcome, Result, Submission
from metdb.schema.yearly import coverage_schema, partial_days, satisfies, whole_days_schema
from metdb.text import counted, listed, percent

_DEPOSITION_INPUTS = {
    "rain": "rain_mm",
    "humidity": "relative_humidity_pct",
    "pressure": "pressure_hpa",
    "cloud": "cloud_tenths",
}


def coverage(submission: Submission, least_percent: float) -> Iterator[Outcome]:
    for year, hours in _by_year(submission):
        in_year = 24 * (365 + calendar.isleap(year))
        written = int((hours["status"] != "missing").sum())
        evidence = f"{written:,} of {in_year:,} hours ({percent(written / in_year)})"
        if satisfies(coverage_schema(in_year, least_percent), hours):
            yield Outcome(Result.PASS, f"{evidence}.", year)
        else:
            evidence += f", under {least_percent:g}%. {_causes_of_loss(hours)}"
            yield Outcome(Result.FAIL, evidence, year)


def _causes_of_loss(hours: pd.DataFrame) -> str:
    """Each incomplete day is put down to the commonest fault among its hours."""
    unusable = hours[~hours["usable"]]
    tally = unusable.groupby(["month", "day", "reason"]).size().reset_index(name="hours")
    by_day = tally.sort_values("hours", kind="stable").groupby(["month", "day"])["reason"].last()
    counts = by_day.value_counts().sort_index().sort_values(ascending=False, kind="stable")
    causes = listed(f"{reason} ({counted(days, 'day')})" for reason, days in counts.items())
    if hours["day_blanked"].any():
        return f"Whole days are left out where an hour has {causes}."
    return f"Hours are lost to {causes}."


def whole_days(submission: Submission) -> Iterator[Outcome]:
    for year, hours in _by_year(submission):
        if satisfies(whole_days_schema(), hours):
            absent = int((hours["status"] == "missing").sum()) // 24
            yield Outcome(Result.PASS, f"Every day is whole or missing ({absent} missing).", year)
        else:
            evidence = (
                f"{counted(partial_days(hours), 'day')} with some hours missing, "
                'written because incomplete_days = "keep".'
            )
            yield Outcome(Result.FAIL, evidence, year)


def calms(submission: Submission, most_percent: float) -> Iterator[Outcome]:
    status = submission.hours["status"]
    shares = (status[status != "missing"] == "calm").groupby(submission.hours["year"]).mean()
    if len(shares):
        evidence = f"{percent(shares.max())} of the written hours are calm in the stillest year, "
        result = Result.WARNING if 100 * shares.max() > most_percent else Result.PASS
        yield Outcome(result, f"{evidence}{shares.idxmax()}.")


def years(submission: Submission, least_years: float) -> Iterator[Outcome]:
    site = submission.site
    evidence = f"{counted(len(site.years), 'calendar year')}: {listed(site.years)}."
    if len(site.years) >= least_years:
        yield Outcome(Result.PASS, evidence)
    elif submission.stations["kind"][site.sources.wind[0]] == "as2923":
        yield Outcome(Result.WARNING, f"{evidence} Section 1 allows this for on-site data.")
    else:
        yield Outcome(Result.FAIL, f"{evidence} Fewer than {least_years:g} need on-site wind.")
    if site.years[-1] - site.years[0] >= len(site.years):
        yield Outcome(Result.WARNING, "AERMOD will warn that the all-years files skip a year.")


def recency(submission: Submission) -> Iterator[Outcome]:
    # Today's date would make the same inputs give another report tomorrow.
    measured = submission.hours.dropna(subset="wind_speed_ms")
    first, last = (
        f"{day} {calendar.month_name[month]} {year}"
        for year, month, day in measured[["year", "month", "day"]].to_numpy()[[0, -1]]
    )
    evidence = f"The winds run from {first} to {last}. Their age counts to the date of submission."
    yield Outcome(Result.JUDGEMENT, evidence)


def deposition(submission: Submission, least_percent: float) -> Iterator[Outcome]:
    modelled = submission.hours[submission.hours["status"] == "valid"]
    present = modelled[list(_DEPOSITION_INPUTS.values())].notna()
    present["pressure_hpa"] &= modelled["pressure_origin"] != "from elevation"
    shares = dict(zip(_DEPOSITION_INPUTS, present.mean().fillna(0), strict=True))
    lacking = [name for name, share in shares.items() if 100 * share < least_percent]
    verdict = f"Not ready: too few hours have {listed(lacking)}." if lacking else "Ready."
    details = ", ".join(f"{name} {percent(share)}" for name, share in shares.items())
    yield Outcome(Result.INFORMATION, f"{verdict} Share of modelled hours: {details}.")


def _by_year(submission: Submission) -> Iterator[tuple[int, pd.DataFrame]]:
    for year in submission.site.years:
        yield year, submission.hours[submission.hours["year"] == year]
