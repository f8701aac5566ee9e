"""Rules on the surface, and on the physics that is applied to it."""

from collections.abc import Iterator
from dataclasses import asdict

from metdb.judging.findings import Outcome, Result, Submission
from metdb.metfiles.profile_file import HIGHEST_LEVEL_M
from metdb.methods.registry import METHODS
from metdb.schema.land_use import REGIONAL_AREA, ROUGHNESS_AREA
from metdb.surface.characteristics import sectors_of
from metdb.text import counted, listed, percent


def sectors(submission: Submission, least_width_deg: float) -> Iterator[Outcome]:
    """A table whose sectors do not cover the circle was refused at loading."""
    found = sectors_of(submission.ground.table)
    if narrow := [sector for sector in found if sector.width < least_width_deg]:
        yield Outcome(Result.FAIL, f"Narrower than {least_width_deg:g} degrees: {listed(narrow)}.")
    else:
        narrowest = min(sector.width for sector in found)
        evidence = f"{counted(len(found), 'sector')}; the narrowest is {narrowest:g} degrees."
        yield Outcome(Result.PASS, evidence)


def land_use(submission: Submission, tolerance_percent: float) -> Iterator[Outcome]:
    rows = submission.ground.land_use
    if rows.empty:
        yield Outcome(Result.JUDGEMENT, "The values are given directly, not derived from land use.")
        return
    totals = {f"the {REGIONAL_AREA} area": rows["percent"][rows["area"] == REGIONAL_AREA].sum()}
    near = rows[rows["area"] == ROUGHNESS_AREA]
    for sector in sectors_of(near):
        own = (near["sector_from"] == sector.start) & (near["sector_to"] == sector.end)
        totals[f"sector {sector}"] = near["percent"][own].sum()
    amiss = [
        f"{total:g}% in {area}"
        for area, total in totals.items()
        if round(abs(total - 100), 6) > tolerance_percent
    ]
    if amiss:
        yield Outcome(
            Result.FAIL, f"The shares add up to {listed(amiss)}; they were scaled to fit."
        )
    else:
        yield Outcome(Result.PASS, "The shares add up in each sector and in the 10 km area.")


def wind_height(
    submission: Submission, least_roughness_lengths: float, highest_m: float
) -> Iterator[Outcome]:
    roughest = submission.ground.table["roughness_m"].max()
    for name, height in submission.stations["wind_height_m"][submission.site.sources.wind].items():
        fits = least_roughness_lengths * roughest <= height <= highest_m
        evidence = f"{name} is at {height:g} m, over a roughness of up to {roughest:.3g} m."
        yield Outcome(Result.PASS if fits else Result.WARNING, evidence)


def direction_shear(
    submission: Submission, turn_deg: float, most_percent: float, least_speed_ms: float
) -> Iterator[Outcome]:
    """There is no outcome for a site with one wind level."""
    hours = submission.hours[submission.hours["status"] == "valid"]
    pairs = hours.merge(submission.levels, on="time_utc", suffixes=("", "_aloft"))
    pairs = pairs[
        (pairs["station"] == pairs["wind_station"])
        & (pairs["height_m"] != pairs["wind_height_m"])
        & (pairs["height_m"] <= HIGHEST_LEVEL_M)
        & (pairs["wind_speed_ms"] >= least_speed_ms)
        & (pairs["wind_speed_ms_aloft"] >= least_speed_ms)
    ]
    turn = (
        (pairs["wind_direction_deg_aloft"] - pairs["wind_direction_deg"] + 180) % 360 - 180
    ).dropna()
    if len(turn):
        sheared = (turn.abs() > turn_deg).groupby(pairs["time_utc"]).any()
        evidence = (
            f"The direction turns by over {turn_deg:g} degrees with height in "
            f"{percent(sheared.mean())} of {counted(len(sheared), 'hour')}."
        )
        yield Outcome(
            Result.WARNING if 100 * sheared.mean() > most_percent else Result.PASS, evidence
        )


def method(submission: Submission) -> Iterator[Outcome]:
    site = submission.site
    usual = asdict(METHODS[site.method].constants)
    changes = [
        f"{name} = {value:g} in place of {usual[name]:g}"
        for name, value in site.constants.items()
        if value != usual[name]
    ]
    if changes:
        yield Outcome(Result.WARNING, f"The site file sets {listed(changes)}.")
    if site.processing.adjust_ustar:
        evidence = "u* is adjusted (ADJ_U*). AERMOD then allows no sigmas, so none are written."
        yield Outcome(Result.WARNING, evidence)
    if site.method != site.rules:
        yield Outcome(
            Result.WARNING, f"The method is {site.method}, which is not the Victorian one."
        )
    elif not changes:
        yield Outcome(Result.PASS, "The guideline's method, with the departures that are listed.")
