"""Do the days and the seasons of some hours fit the sun at their position?

A metfile names no time zone, so its clock is found from the heat flux. A build and an audit both
apply these tests, so that neither passes what the other fails.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from metdb.common.text import counted, percent
from metdb.compliance.findings import Outcome, Result, not_tested
from metdb.compliance.rules.land_use import summer_and_winter
from metdb.physics import sun
from metdb.physics.constants import Floats

Hours = TypeVar("Hours", float, pd.Series)

COLUMNS = [
    *("year", "month", "hour", "heat_flux_wm2", "obukhov_length_m", "temperature_c"),
    *("wind_direction_deg", "roughness_m", "bowen_ratio"),
]

# How far standard time is ahead of the mean sun, in hours: in most places, and anywhere.
_USUAL_LEAD, _POSSIBLE_LEAD = (-1.1, 1.4), (-1.7, 3.4)
_CLOCK_TOLERANCE_H = 0.6
_MOST_DRIFT_H = 0.8
_TEMPERATURE_LAG_H = (-1, 6.5)
_LEAST_CYCLE_WM2, _LEAST_CYCLE_K = 5, 0.7
_LEAST_HOURS = 14 * 24
_LEAST_DAY_LENGTH_RANGE_H = 1.2
_HIGH_SUN_DEG = 35
# Shares of the noons that may be stable: rain and snow make a few so.
_MANY_STABLE_NOONS, _MOST_STABLE_NOONS = 0.1, 0.5
_NEEDS_A_CYCLE = "it needs a position, and a daily cycle of heat flux over land"


@dataclass(frozen=True, eq=False)
class Sky:
    """Hours as a surface file holds them, and what is known of their place."""

    hours: pd.DataFrame
    """`COLUMNS`, with `day_of_year` and whether each is `modelled`."""
    position: tuple[float, float] | None
    is_over_water: bool = False
    utc_offset: float | None = None

    @cached_property
    def with_flux(self) -> pd.DataFrame:
        columns = ["year", "month", "day_of_year", "hour", "heat_flux_wm2"]
        return self.hours[columns].dropna(subset="heat_flux_wm2")

    @cached_property
    def lead(self) -> float | None:
        """Hours from 12:00 to the middle of the upward heat flux, less the equation of time."""
        return _lead(*self.with_flux[["day_of_year", "hour", "heat_flux_wm2"]].to_numpy(float).T)


def solar_noon(sky: Sky) -> Iterator[Outcome]:
    position, lead = sky.position, sky.lead
    if position is None or lead is None or sky.is_over_water:
        yield not_tested(_NEEDS_A_CYCLE)
        return
    meridian = _around_zero(position[1] / 15)
    evidence = f"The heat flux is centred on {_clock(12 + lead)}, "
    if sky.utc_offset is not None:
        expected = _around_zero(sky.utc_offset - meridian)
        fits = abs(_around_zero(lead - expected)) <= _CLOCK_TOLERANCE_H
        evidence += f"and mean noon is at {_clock(12 + expected)} in UTC{sky.utc_offset:+g}."
        yield Outcome(Result.PASS if fits else Result.FAIL, evidence)
    elif not _POSSIBLE_LEAD[0] <= lead <= _POSSIBLE_LEAD[1]:
        evidence += f"{abs(lead):.1f} hours from noon. That is no place's standard time."
        yield Outcome(Result.FAIL, evidence)
    else:
        offset = round(2 * (meridian + lead)) / 2
        evidence += f"as with a clock near UTC{offset:+g} at this longitude."
        is_usual = _USUAL_LEAD[0] <= lead <= _USUAL_LEAD[1]
        yield Outcome(Result.PASS if is_usual else Result.WARNING, evidence)
    yield from _moving_clock(sky.with_flux, lead)


def _moving_clock(hours: pd.DataFrame, usual_lead: float) -> Iterator[Outcome]:
    """Daylight saving moves some months, and a fault in one delivery moves some years."""
    values = hours[["day_of_year", "hour", "heat_flux_wm2"]].to_numpy(float)
    for key in ("month", "year"):
        parts = hours.groupby(key).indices.items()
        leads = {name: _lead(*values[rows].T) for name, rows in parts if len(rows) >= _LEAST_HOURS}
        shifts = _around_zero(pd.Series(leads, dtype=float) - usual_lead)
        if (spread := shifts.max() - shifts.min()) > _MOST_DRIFT_H:
            yield Outcome(
                Result.FAIL if spread > 3 else Result.WARNING,
                f"The heat flux comes {spread:.1f} hours later in {key} {shifts.idxmax()} than in "
                f"{key} {shifts.idxmin()}, beyond the sun's own change. Does the clock change?",
            )


def _lead(day_of_year: Floats, hour: Floats, heat_flux_wm2: Floats) -> float | None:
    middle = _peak_hour(hour, heat_flux_wm2.clip(min=0), _LEAST_CYCLE_WM2)
    if middle is None:
        return None
    days, counts = np.unique(day_of_year, return_counts=True)
    sunrise, sunset = sun.sunrise_and_sunset(sun.Place(0, 0, 0), days)
    return _around_zero(middle - float(np.average(sunrise + sunset, weights=counts)) / 2)


def _peak_hour(hour: Floats, values: Floats, least_amplitude: float) -> float | None:
    """The peak of the mean daily cycle's first harmonic. An hour's values belong to its middle."""
    counts, totals = np.bincount(hour.astype(int)), np.bincount(hour.astype(int), values)
    held = np.flatnonzero(counts)
    if len(held) < 18:
        return None
    middles = np.arange(24) + 0.5
    whole = np.interp(middles, held - 0.5, totals[held] / counts[held], period=24)
    harmonic = (whole * np.exp(2j * np.pi * middles / 24)).mean()
    return float(np.angle(harmonic) * 12 / np.pi) if 2 * abs(harmonic) >= least_amplitude else None


def warmest_hour(sky: Sky) -> Iterator[Outcome]:
    """Observations in UTC that were processed as local time give a heat flux at the right hour."""
    hour, warmth = sky.hours[["hour", "temperature_c"]].dropna().to_numpy(float).T
    lead, peak = sky.lead, _peak_hour(hour, warmth, _LEAST_CYCLE_K)
    if lead is None or peak is None or len(warmth) < _LEAST_HOURS:
        yield not_tested("it needs two weeks with daily cycles of heat flux and temperature")
        return
    lag = _around_zero(peak - 12 - lead)
    evidence = (
        f"The temperature's daily wave peaks at {_clock(peak)}, "
        f"{abs(lag):.1f} hours {'before' if lag < 0 else 'after'} the heat flux."
    )
    fits = _TEMPERATURE_LAG_H[0] <= lag <= _TEMPERATURE_LAG_H[1]
    yield Outcome(Result.PASS if fits else Result.FAIL, evidence)


def stable_noons(sky: Sky) -> Iterator[Outcome]:
    """A high sun heats the ground. This needs no daily cycle, which a wrong sign can erase."""
    if sky.position is None or sky.is_over_water:
        yield not_tested("it needs a position on land")
        return
    hours = sky.hours[sky.hours["modelled"] & sky.hours["hour"].between(12, 14)]
    noon_sun = sun.elevation(sun.Place(sky.position[0], 0, 0), hours["day_of_year"].to_numpy(), 12)
    hours = hours[noon_sun > _HIGH_SUN_DEG]
    is_stable = (hours["obukhov_length_m"] > 0).groupby(hours["year"])
    shares = is_stable.mean()[is_stable.size() >= _LEAST_HOURS / 8]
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
        result = Result.FAIL if shares.max() > _MOST_STABLE_NOONS else Result.WARNING
        yield Outcome(result, f"{evidence} Check the sign, unit and clock of the radiation.")


def day_length(sky: Sky) -> Iterator[Outcome]:
    if sky.position is None or sky.is_over_water:
        yield not_tested("it needs a position, and a heat flux over land")
        return
    months = day_lengths(sky.with_flux, sky.position[0])
    if len(months) < 4 or np.ptp(months["sun"]) < _LEAST_DAY_LENGTH_RANGE_H:
        yield not_tested("the days' length changes too little at this latitude, or in this period")
        return
    is_long = months["sun"] > months["sun"].mean()
    long, short = months["flux"][is_long].mean(), months["flux"][~is_long].mean()
    evidence = (
        f"Heat rises for {long:.1f} hours a day in the months whose days are long at the header's "
        f"latitude, and for {short:.1f} in the others."
    )
    expected = months["sun"][is_long].mean() - months["sun"][~is_long].mean()
    if long - short < -0.3 * expected:
        yield Outcome(Result.FAIL, f"{evidence} That is the sun of the other hemisphere.")
    else:
        yield Outcome(Result.PASS if long - short > 0.3 * expected else Result.WARNING, evidence)


def day_lengths(hours: pd.DataFrame, latitude: float) -> pd.DataFrame:
    """By month: the hours a day with the `sun` up, and with an upward heat `flux`."""
    hours = hours[["month", "day_of_year", "hour", "heat_flux_wm2"]].dropna()
    sunrise, sunset = sun.sunrise_and_sunset(sun.Place(latitude, 0, 0), np.arange(367.0))
    daylight = pd.Series((sunset - sunrise)[hours["day_of_year"]], hours.index).groupby(
        hours["month"]
    )
    rising = (hours["heat_flux_wm2"] > 0).groupby([hours["month"], hours["hour"]]).mean()
    by_month = rising.groupby("month")
    months = pd.DataFrame({"sun": daylight.mean(), "flux": by_month.sum()})
    return months[(by_month.size() == 24) & (daylight.size() >= 24 * 7)]


def warm_season(sky: Sky) -> Iterator[Outcome]:
    warmth, month = sky.hours["temperature_c"], sky.hours["month"]
    summer, winter = (warmth[month.isin(months)].mean() for months in _seasons(sky))
    if np.isnan(summer + winter):
        yield not_tested("it needs a summer and a winter, outside the tropics")
    elif winter > summer + 2:
        evidence = f"The header's summer averages {summer:.1f} °C and its winter {winter:.1f} °C"
        yield Outcome(Result.FAIL, f"{evidence}, as in the other hemisphere.")
    else:
        yield Outcome(Result.PASS, f"Summer averages {summer:.1f} °C, and winter {winter:.1f} °C.")


def surface_seasons(sky: Sky) -> Iterator[Outcome]:
    """In the published tables, plants make summer rougher and moister than winter."""
    roughness, bowen = (_winter_ratio(sky, column) for column in ("roughness_m", "bowen_ratio"))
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


def _winter_ratio(sky: Sky, column: str) -> float:
    """Winter's value over summer's, by like wind directions, since those turn with the seasons."""
    hours = sky.hours[["month", "wind_direction_deg", column]]
    hours = hours[sky.hours["modelled"] & (hours[column] > 0)]
    sector = hours["wind_direction_deg"] // 10
    summer, winter = (
        hours[column].where(hours["month"].isin(months)).groupby(sector).mean()
        for months in _seasons(sky)
    )
    return float(np.exp((winter / summer).map(np.log).mean()))


def _seasons(sky: Sky) -> tuple[list[int], list[int]]:
    return summer_and_winter(sky.position[0]) if sky.position else ([], [])


def _around_zero(hours: Hours) -> Hours:
    return (hours + 12) % 24 - 12


def _clock(hour: float) -> str:
    minutes = round(hour * 6) * 10 % 1440
    return f"{minutes // 60:02}:{minutes % 60:02}"


_CLOCK = "Check utc_offset for the files and under [location], and the sign of any radiation."
_HEMISPHERE = "Check the sign of latitude under [location], and the order of day and month."

TESTS: list[tuple[Callable[[Sky], Iterable[Outcome]], str, str, str]] = [
    (solar_noon, "Solar noon", "The heat flux peaks at noon, local standard time.", _CLOCK),
    (warmest_hour, "Warmest hour", "The temperature peaks after the heat flux.", _CLOCK),
    (stable_noons, "Stable noons", "Under a high sun, few hours around noon are stable.", _CLOCK),
    (
        day_length,
        "Day length",
        "Days are long in the summer of the header's latitude.",
        _HEMISPHERE,
    ),
    (warm_season, "Warm season", "Summer at that latitude is warmer than winter.", _HEMISPHERE),
    (
        surface_seasons,
        "Surface seasons",
        "Summer at that latitude has summer's vegetation.",
        "Check the months of the values that [surface] gives.",
    ),
]
"""Each test, with its title, its requirement, and what would mend a site that fails it."""
