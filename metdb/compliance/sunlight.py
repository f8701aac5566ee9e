"""Checks that the daily and seasonal cycles of a set of hours match the sun at their position.

A metfile states no time zone, so the zone is inferred from the time at which the heat flux peaks.
Builds and audits both apply these checks, so that neither passes what the other fails.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from metdb.common.text import counted, percent
from metdb.compliance.findings import Finding, Outcome, Result, Submission, not_tested
from metdb.compliance.rules.land_use import summer_and_winter
from metdb.messages import NextStep
from metdb.physics import sun
from metdb.physics.constants import Floats
from metdb.schema.rules import Rule

_Hours = TypeVar("_Hours", float, pd.Series)

COLUMNS = [
    *("year", "month", "hour", "heat_flux_wm2", "obukhov_length_m", "temperature_c"),
    *("wind_direction_deg", "roughness_m", "bowen_ratio"),
]

# The range of hours by which standard time is ahead of mean solar time: usually, and at most.
_USUAL_LEAD, _POSSIBLE_LEAD = (-1.1, 1.4), (-1.7, 3.4)
_NOON_TOLERANCE_H = 0.6
_MAX_DRIFT_H = 0.8
_TEMPERATURE_LAG_H = (-1, 6.5)
_MIN_CYCLE_WM2, _MIN_CYCLE_K = 5, 0.7
_MIN_HOURS = 14 * 24
_MIN_DAY_LENGTH_RANGE_H = 1.2
_HIGH_SUN_DEG = 35
# The shares of stable midday hours that warn and that fail. Rain and snow cause a few.
_MANY_STABLE_NOONS, _MAX_STABLE_NOONS = 0.1, 0.5
_NEEDS_A_CYCLE = "it needs a position, and a daily cycle of heat flux over land"


@dataclass(frozen=True, eq=False)
class SolarHours:
    """Hours as they appear in a surface file, with what is known of their location."""

    hours: pd.DataFrame
    """`COLUMNS`, with `day_of_year` and `is_valid` (true for a valid non-calm hour)."""
    position: tuple[float, float] | None
    is_over_water: bool = False
    utc_offset: float | None = None

    @cached_property
    def with_flux(self) -> pd.DataFrame:
        columns = ["year", "month", "day_of_year", "hour", "heat_flux_wm2"]
        return self.hours[columns].dropna(subset="heat_flux_wm2")

    @cached_property
    def lead(self) -> float | None:
        """Hours from 12:00 to the centre of the upward heat flux, less the equation of time."""
        return _noon_offset_h(
            *self.with_flux[["day_of_year", "hour", "heat_flux_wm2"]].to_numpy(float).T
        )


def solar_noon(solar: SolarHours) -> Iterator[Outcome]:
    position, lead = solar.position, solar.lead
    if position is None or lead is None or solar.is_over_water:
        yield not_tested(_NEEDS_A_CYCLE)
        return
    meridian = _wrap_hours(position[1] / 15)
    evidence = f"The heat flux is centred on {_time_of_day(12 + lead)}, "
    if solar.utc_offset is not None:
        expected = _wrap_hours(solar.utc_offset - meridian)
        fits = abs(_wrap_hours(lead - expected)) <= _NOON_TOLERANCE_H
        evidence += (
            f"and mean noon is at {_time_of_day(12 + expected)} in UTC{solar.utc_offset:+g}."
        )
        yield Outcome(Result.PASS if fits else Result.FAIL, evidence)
    elif not _POSSIBLE_LEAD[0] <= lead <= _POSSIBLE_LEAD[1]:
        evidence += f"{abs(lead):.1f} hours from noon. No standard time is so far out."
        yield Outcome(Result.FAIL, evidence)
    else:
        offset = round(2 * (meridian + lead)) / 2
        evidence += f"which implies a time zone near UTC{offset:+g} at this longitude."
        is_usual = _USUAL_LEAD[0] <= lead <= _USUAL_LEAD[1]
        yield Outcome(Result.PASS if is_usual else Result.WARNING, evidence)
    yield from _timing_shifts(solar.with_flux, lead)


def _timing_shifts(hours: pd.DataFrame, usual_lead: float) -> Iterator[Outcome]:
    """Find months or years whose heat flux is shifted, as by daylight saving or a clock error."""
    values = hours[["day_of_year", "hour", "heat_flux_wm2"]].to_numpy(float)
    for key in ("month", "year"):
        parts = hours.groupby(key).indices.items()
        leads = {
            name: _noon_offset_h(*values[rows].T) for name, rows in parts if len(rows) >= _MIN_HOURS
        }
        shifts = _wrap_hours(pd.Series(leads, dtype=float) - usual_lead)
        if (spread := shifts.max() - shifts.min()) > _MAX_DRIFT_H:
            yield Outcome(
                Result.FAIL if spread > 3 else Result.WARNING,
                f"The heat flux comes {spread:.1f} hours later in {key} {shifts.idxmax()} than in "
                f"{key} {shifts.idxmin()}, after allowing for the equation of time. The time zone "
                "may change within the record.",
            )


def _noon_offset_h(day_of_year: Floats, hour: Floats, heat_flux_wm2: Floats) -> float | None:
    middle = _peak_hour(hour, heat_flux_wm2.clip(min=0), _MIN_CYCLE_WM2)
    if middle is None:
        return None
    days, counts = np.unique(day_of_year, return_counts=True)
    sunrise, sunset = sun.sunrise_and_sunset(sun.Place(0, 0, 0), days)
    return _wrap_hours(middle - float(np.average(sunrise + sunset, weights=counts)) / 2)


def _peak_hour(hour: Floats, values: Floats, least_amplitude: float) -> float | None:
    """The time at which the first harmonic of the mean daily cycle peaks, or None if it is weak.

    Each hour's value is placed at the middle of that hour.
    """
    counts, totals = np.bincount(hour.astype(int)), np.bincount(hour.astype(int), values)
    held = np.flatnonzero(counts)
    if len(held) < 18:
        return None
    middles = np.arange(24) + 0.5
    whole = np.interp(middles, held - 0.5, totals[held] / counts[held], period=24)
    harmonic = (whole * np.exp(2j * np.pi * middles / 24)).mean()
    return float(np.angle(harmonic) * 12 / np.pi) if 2 * abs(harmonic) >= least_amplitude else None


def warmest_hour(solar: SolarHours) -> Iterator[Outcome]:
    """Test that the temperature peaks after the heat flux.

    This catches UTC observations that were processed as local time. Their heat flux is calculated
    from the sun's position, and so still peaks at noon.
    """
    hour, temperature = solar.hours[["hour", "temperature_c"]].dropna().to_numpy(float).T
    lead, peak = solar.lead, _peak_hour(hour, temperature, _MIN_CYCLE_K)
    if lead is None or peak is None or len(temperature) < _MIN_HOURS:
        yield not_tested("it needs two weeks with daily cycles of heat flux and temperature")
        return
    lag = _wrap_hours(peak - 12 - lead)
    evidence = (
        f"The daily temperature cycle peaks at {_time_of_day(peak)}, "
        f"{abs(lag):.1f} hours {'before' if lag < 0 else 'after'} the heat flux."
    )
    fits = _TEMPERATURE_LAG_H[0] <= lag <= _TEMPERATURE_LAG_H[1]
    yield Outcome(Result.PASS if fits else Result.FAIL, evidence)


def stable_noons(solar: SolarHours) -> Iterator[Outcome]:
    """Test that few midday hours are stable when the sun is high.

    Unlike `solar_noon`, this needs no daily cycle, which radiation of the wrong sign can erase.
    """
    if solar.position is None or solar.is_over_water:
        yield not_tested("it needs a position on land")
        return
    hours = solar.hours[solar.hours["is_valid"] & solar.hours["hour"].between(12, 14)]
    noon_sun = sun.elevation(
        sun.Place(solar.position[0], 0, 0), hours["day_of_year"].to_numpy(), 12
    )
    hours = hours[noon_sun > _HIGH_SUN_DEG]
    is_stable = (hours["obukhov_length_m"] > 0).groupby(hours["year"])
    shares = is_stable.mean()[is_stable.size() >= _MIN_HOURS / 8]
    if shares.empty:
        yield not_tested(f"it needs two weeks in which the sun rises above {_HIGH_SUN_DEG}°")
        return
    year = int(str(shares.idxmax()))
    evidence = (
        f"Of {counted(int(is_stable.size()[year]), 'hour')} from 11:00 to 14:00 under a high sun "
        f"in {year}, {percent(shares.max())} are stable."
    )
    if shares.max() <= _MANY_STABLE_NOONS:
        yield Outcome(Result.PASS, evidence)
    else:
        result = Result.FAIL if shares.max() > _MAX_STABLE_NOONS else Result.WARNING
        evidence += " The radiation may have the wrong sign, unit or time zone."
        yield Outcome(result, evidence)


def day_length(solar: SolarHours) -> Iterator[Outcome]:
    if solar.position is None or solar.is_over_water:
        yield not_tested("it needs a position, and a heat flux over land")
        return
    months = day_lengths(solar.with_flux, solar.position[0])
    if len(months) < 4 or np.ptp(months["sun"]) < _MIN_DAY_LENGTH_RANGE_H:
        yield not_tested("day length varies too little at this latitude or in this period")
        return
    is_long = months["sun"] > months["sun"].mean()
    long, short = months["flux"][is_long].mean(), months["flux"][~is_long].mean()
    evidence = (
        f"The heat flux is upward for {long:.1f} hours a day in the months that have long days at "
        f"the stated latitude, and for {short:.1f} hours in the other months."
    )
    expected = months["sun"][is_long].mean() - months["sun"][~is_long].mean()
    if long - short < -0.3 * expected:
        yield Outcome(Result.FAIL, f"{evidence} That matches the other hemisphere.")
    else:
        yield Outcome(Result.PASS if long - short > 0.3 * expected else Result.WARNING, evidence)


def day_lengths(hours: pd.DataFrame, latitude: float) -> pd.DataFrame:
    """For each month, the hours per day with the `sun` up and with an upward heat `flux`."""
    hours = hours[["month", "day_of_year", "hour", "heat_flux_wm2"]].dropna()
    sunrise, sunset = sun.sunrise_and_sunset(sun.Place(latitude, 0, 0), np.arange(367.0))
    daylight = pd.Series((sunset - sunrise)[hours["day_of_year"]], hours.index).groupby(
        hours["month"]
    )
    rising = (hours["heat_flux_wm2"] > 0).groupby([hours["month"], hours["hour"]]).mean()
    by_month = rising.groupby("month")
    months = pd.DataFrame({"sun": daylight.mean(), "flux": by_month.sum()})
    return months[(by_month.size() == 24) & (daylight.size() >= 24 * 7)]


def warm_season(solar: SolarHours) -> Iterator[Outcome]:
    temperature, month = solar.hours["temperature_c"], solar.hours["month"]
    summer, winter = (temperature[month.isin(months)].mean() for months in _seasons(solar))
    if np.isnan(summer + winter):
        yield not_tested("it needs a summer and a winter, outside the tropics")
    elif winter > summer + 2:
        evidence = f"Summer averages {summer:.1f} °C and winter {winter:.1f} °C"
        yield Outcome(Result.FAIL, f"{evidence}, as in the other hemisphere.")
    else:
        yield Outcome(Result.PASS, f"Summer averages {summer:.1f} °C, and winter {winter:.1f} °C.")


def surface_seasons(solar: SolarHours) -> Iterator[Outcome]:
    """Test that summer is rougher and moister than winter, as it is in the published tables."""
    roughness, bowen = (_winter_ratio(solar, column) for column in ("roughness_m", "bowen_ratio"))
    if np.isnan(roughness):
        yield not_tested("it needs a summer and a winter, outside the tropics")
        return
    evidence = f"Winter has {roughness:.2f} times summer's roughness"
    evidence += "" if np.isnan(bowen) else f", and {bowen:.2f} times its Bowen ratio"
    if roughness > 1.05 and bowen < 0.95:
        yield Outcome(Result.FAIL, f"{evidence}: the seasons of the other hemisphere.")
    elif roughness > 1.05 or bowen < 0.95:
        evidence += ". Either summer is the dry season, or the seasons are the other hemisphere's."
        yield Outcome(Result.WARNING, evidence)
    else:
        yield Outcome(Result.PASS, f"{evidence}.")


def _winter_ratio(solar: SolarHours, column: str) -> float:
    """The ratio of a column's winter value to its summer value.

    It is compared within 10-degree sectors, because the prevailing wind changes with the season.
    """
    hours = solar.hours[["month", "wind_direction_deg", column]]
    hours = hours[solar.hours["is_valid"] & (hours[column] > 0)]
    sector = hours["wind_direction_deg"] // 10
    summer, winter = (
        hours[column].where(hours["month"].isin(months)).groupby(sector).mean()
        for months in _seasons(solar)
    )
    return float(np.exp((winter / summer).map(np.log).mean()))


def _seasons(solar: SolarHours) -> tuple[list[int], list[int]]:
    return summer_and_winter(solar.position[0]) if solar.position else ([], [])


def _wrap_hours(hours: _Hours) -> _Hours:
    return (hours + 12) % 24 - 12


def _time_of_day(hour: float) -> str:
    minutes = round(hour * 6) * 10 % 1440
    return f"{minutes // 60:02}:{minutes % 60:02}"


class Check(NamedTuple):
    test: Callable[[SolarHours], Iterable[Outcome]]
    title: str
    requirement: str
    next_step: NextStep


_CHECK_TIME_ZONES = NextStep(
    "Check the time zones of the source files and of the site, and the sign of any radiation.",
    site_keys=("load.utc_offset", "location.utc_offset"),
)
_CHECK_HEMISPHERE = NextStep(
    "Check the sign of the site's latitude, and the order of day and month in the source files.",
    site_keys=("location.latitude", "[[load]]"),
)
_CHECK_MONTHS = NextStep(
    "Check the months of the surface characteristics.", site_keys=("[surface]",)
)

CHECKS = [
    Check(
        solar_noon,
        "Solar noon",
        "The heat flux peaks at noon, local standard time.",
        _CHECK_TIME_ZONES,
    ),
    Check(
        warmest_hour,
        "Warmest hour",
        "The temperature peaks after the heat flux.",
        _CHECK_TIME_ZONES,
    ),
    Check(
        stable_noons,
        "Stable noons",
        "Few midday hours are stable when the sun is high.",
        _CHECK_TIME_ZONES,
    ),
    Check(
        day_length,
        "Day length",
        "Days are longest in summer at the stated latitude.",
        _CHECK_HEMISPHERE,
    ),
    Check(
        warm_season,
        "Warm season",
        "Summer is warmer than winter at the stated latitude.",
        _CHECK_HEMISPHERE,
    ),
    Check(
        surface_seasons,
        "Surface seasons",
        "The surface characteristics follow the seasons of the stated latitude.",
        _CHECK_MONTHS,
    ),
]


def solar_findings(submission: Submission) -> Iterator[Finding]:
    """Apply the checks to a build, and yield only the findings that indicate an error.

    Those are the failures, and the warning of `stable_noons`. The other checks also warn of sites
    that are merely unusual.
    """
    location = submission.location
    solar = SolarHours(_as_written(submission.hours), (location.latitude, location.longitude))
    for test, title, requirement, step in CHECKS:
        rule = Rule(
            test=test.__name__,
            title=title,
            requirement=requirement,
            remedy=step.action,
            remedy_keys=list(step.site_keys),
            own=True,
        )
        errors = (Result.FAIL, Result.WARNING) if test is stable_noons else (Result.FAIL,)
        yield from (Finding(rule, *outcome) for outcome in test(solar) if outcome.result in errors)


def _as_written(hours: pd.DataFrame) -> pd.DataFrame:
    """A build's hours, without the values that its surface file leaves out."""
    is_valid = hours["status"] == "valid"
    months = np.array(12 * (hours["year"] - 1970) + hours["month"] - 1, "datetime64[M]")
    days_before = months.astype("datetime64[D]") - months.astype("datetime64[Y]")
    return hours[COLUMNS].assign(
        heat_flux_wm2=hours["heat_flux_wm2"].where(is_valid),
        temperature_c=hours["temperature_c"].mask(hours["day_blanked"]),
        day_of_year=days_before.astype(int) + hours["day"],
        is_valid=is_valid,
    )
