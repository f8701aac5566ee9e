"""Rules on the method: whether it suits the site, and what it did to the hours."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from metdb.common.geography import short_arc
from metdb.common.text import counted, listed, percent
from metdb.compliance import sunlight
from metdb.compliance.findings import Finding, Outcome, Result, Submission
from metdb.methods.registry import METHODS
from metdb.schema.rules import Rule
from metdb.writers.aermod.profile_file import HIGHEST_LEVEL_M

VARIABLE_WIND = "direction interpolated"
"""The origin of a wind whose speed was measured, and which was given a direction."""

_MISSING_SIGMA_THETA_DEG = 98.99
_FEW = 0.05


def height_jumps(submission: Submission, jump_m: float) -> Iterator[Outcome]:
    by_year = count_height_jumps(submission.hours, jump_m)
    if not by_year.any():
        return
    evidence = (
        f"The convective height changes by over {jump_m:g} m from one hour to the next "
        f"{counted(int(by_year.sum()), 'time')}"
    )
    evidence += f", most in {by_year.idxmax()} ({by_year.max():,})." if len(by_year) > 1 else "."
    is_guidelines = submission.processing.convective_height != "recommended"
    if submission.method == "epa-victoria" and is_guidelines:
        evidence += (
            ' convective_height = "recommended" is smoother, and departs from the guideline.'
        )
    yield Outcome(Result.INFORMATION, evidence)


def count_height_jumps(hours: pd.DataFrame, jump_m: float) -> pd.Series:
    """By year, between modelled hours that follow each other, in the metfiles' whole metres."""
    height = hours["convective_height_m"].where(hours["status"] == "valid").round()
    return (height.diff().abs() > jump_m).groupby(hours["year"]).sum()


def coarse_directions(submission: Submission) -> Iterator[Outcome]:
    hours = submission.hours
    modelled = hours["status"] == "valid"
    steps = hours["direction_step_deg"][modelled].dropna()
    if len(steps) <= _FEW * modelled.sum():
        return
    evidence = (
        f"In {percent(len(steps) / modelled.sum())} of the modelled hours, the direction was "
        f"reported in steps of {listed(f'{step:g}' for step in sorted(steps.unique()))} degrees."
    )
    if submission.processing.randomise_direction:
        evidence += " Each was spread at random over its step."
    else:
        evidence += (
            " That leaves spokes in AERMOD's results; randomise_direction = true spreads them."
        )
    yield Outcome(Result.INFORMATION, evidence)


def variable_winds(submission: Submission) -> Iterator[Outcome]:
    hours = submission.hours
    if count := int(
        (hours["wind_origin"].isin([VARIABLE_WIND]) & (hours["status"] == "valid")).sum()
    ):
        yield Outcome(
            Result.INFORMATION,
            f"In {counted(count, 'modelled hour')} the wind was variable or had no direction, "
            "and was given one from the hours on either side.",
        )


def sigma_theta(submission: Submission) -> Iterator[Outcome]:
    hours, levels = submission.hours, submission.levels
    modelled = hours[["time_utc", "wind_station", "sigma_theta_deg"]][hours["status"] == "valid"]
    is_wide = modelled["sigma_theta_deg"] > _MISSING_SIGMA_THETA_DEG
    if len(levels):
        aloft = levels[
            (levels["sigma_theta_deg"] > _MISSING_SIGMA_THETA_DEG)
            & (levels["height_m"] <= HIGHEST_LEVEL_M)
        ]
        for station, own in aloft.groupby("station"):
            is_wide |= modelled["time_utc"].isin(own["time_utc"]) & modelled["wind_station"].isin(
                [station]
            )
    if is_wide.any() and not submission.processing.adjust_ustar:
        yield Outcome(
            Result.INFORMATION,
            f"In {counted(int(is_wide.sum()), 'modelled hour')} sigma-theta is 99 degrees or more, "
            "which AERMOD reads as missing. It estimates its own there.",
        )


def half_knot(submission: Submission) -> Iterator[Outcome]:
    """A site file that sets the key, either way, has answered this."""
    stations = submission.stations
    for name in stations.index[stations["us_automated"] & ~stations["add_half_knot"]]:
        settings = submission.declared.get(name)
        is_answered = settings is not None and "add_half_knot" in settings.model_fields_set
        if not is_answered and submission.hours["wind_station"].isin([name]).any():
            yield Outcome(
                Result.WARNING,
                f"{name} seems to be an automated US airport, to whose speeds AERMET adds half a "
                f"knot (0.26 m/s). Set add_half_knot = true under [stations.{name}], or false if "
                "it is not one.",
            )


def direction_shear(
    submission: Submission,
    turn_deg: float,
    most_percent: float,
    least_speed_ms: float,
    highest_m: float = HIGHEST_LEVEL_M,
) -> Iterator[Outcome]:
    """There is no outcome for a site with one wind level."""
    if submission.levels.empty:
        return
    hours = submission.hours[submission.hours["status"] == "valid"]
    pairs = hours.merge(submission.levels, on="time_utc", suffixes=("", "_aloft"))
    pairs = pairs[
        (pairs["station"] == pairs["wind_station"])
        & (pairs["height_m"] != pairs["wind_height_m"])
        & (pairs["height_m"] <= highest_m)
        & (pairs["wind_speed_ms"] >= least_speed_ms)
        & (pairs["wind_speed_ms_aloft"] >= least_speed_ms)
    ]
    turn = short_arc(pairs["wind_direction_deg_aloft"] - pairs["wind_direction_deg"]).dropna()
    if len(turn):
        sheared = (turn.abs() > turn_deg).groupby(pairs["time_utc"]).any()
        evidence = (
            f"The direction turns by over {turn_deg:g} degrees with height in "
            f"{percent(sheared.mean())} of {counted(len(sheared), 'hour')}."
        )
        yield Outcome(
            Result.WARNING if 100 * sheared.mean() > most_percent else Result.PASS, evidence
        )


def method(submission: Submission, accepts: Sequence[str]) -> Iterator[Outcome]:
    usual = asdict(METHODS[submission.method].constants)
    changes = [
        f"{name} = {value:g} in place of {usual[name]:g}"
        for name, value in submission.constants.items()
        if value != usual[name]
    ]
    if submission.processing.convective_height == "recommended":
        changes.append('convective_height = "recommended", which departs from the guideline')
    if changes:
        yield Outcome(Result.WARNING, f"The site file sets {listed(changes)}.")
    if submission.processing.adjust_ustar:
        evidence = "u* is adjusted (ADJ_U*). AERMOD then allows no sigmas, so none are written."
        # The option is AERMET's own, so a regulator that accepts AERMET has no quarrel with it.
        yield Outcome(
            Result.INFORMATION if submission.method in accepts else Result.WARNING, evidence
        )
    if submission.method not in accepts:
        wanted = " or ".join(accepts).replace("epa-victoria", "the Victorian one")
        yield Outcome(Result.WARNING, f"The method is {submission.method}, which is not {wanted}.")
    elif not changes:
        yield Outcome(Result.PASS, f"The method is {submission.method}, with its usual constants.")


# Their warnings mean a fault. The others also warn of places that are only unusual.
_ALWAYS_TELLING = (sunlight.stable_noons,)


def implausible_hours(submission: Submission) -> Iterator[Finding]:
    """Only faults are findings."""
    location = submission.location
    sky = sunlight.Sky(_as_written(submission.hours), (location.latitude, location.longitude))
    for test, title, requirement, remedy in sunlight.TESTS:
        rule = Rule(
            test=test.__name__, title=title, requirement=requirement, remedy=remedy, own=True
        )
        for outcome in test(sky):
            is_telling = outcome.result is Result.WARNING and test in _ALWAYS_TELLING
            if outcome.result is Result.FAIL or is_telling:
                yield Finding(rule, *outcome)


def _as_written(hours: pd.DataFrame) -> pd.DataFrame:
    modelled = hours["status"] == "valid"
    months = np.array(12 * (hours["year"] - 1970) + hours["month"] - 1, "datetime64[M]")
    days_before = months.astype("datetime64[D]") - months.astype("datetime64[Y]")
    return hours[sunlight.COLUMNS].assign(
        heat_flux_wm2=hours["heat_flux_wm2"].where(modelled),
        temperature_c=hours["temperature_c"].mask(hours["day_blanked"]),
        day_of_year=days_before.astype(int) + hours["day"],
        modelled=modelled,
    )
