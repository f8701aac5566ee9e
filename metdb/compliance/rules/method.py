"""Rules on the method: whether it suits the site, and what it did to the hours."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

import pandas as pd

from metdb.common.geography import short_arc
from metdb.common.text import counted, listed, percent
from metdb.compliance.findings import Outcome, Result, Submission
from metdb.messages import NextStep
from metdb.methods.registry import METHODS
from metdb.writers.aermod.profile_file import HIGHEST_LEVEL_M

VARIABLE_WIND = "direction interpolated"
"""The `wind_origin` of an hour whose speed was measured and whose direction was interpolated."""

_MISSING_SIGMA_THETA_DEG = 98.99
_MIN_COARSE_SHARE = 0.05
_CONSTANT_WORDING = {
    "a1": "a1 = {} W/m²",
    "a2": "a2 = {} W/m²",
    "c1": "c1 = {} W/m²/K⁶",
    "c2": "c2 = {} W/m²",
    "low_sun_deg": "the albedo rises below a sun of {}°",
    "available_fraction": "{} of the net radiation is left after the soil's share",
    "night_temperature_scale_k": "the night's temperature scale is {} K",
    "downward_flux_limit_wm2": "the downward heat flux is at most {} W/m²",
    "mechanical_coefficient": "the mechanical height's coefficient is {}",
    "height_limit_m": "mixing heights are at most {} m",
    "least_gradient_k_per_m": "the gradient aloft is at least {} K/m",
    "convective_exponent": "the exponent of w* is {}",
    "entrainment_ratio": "the entrainment ratio is {}",
    "lapse_rate_k_per_m": "the lapse rate without a profile is {} K/m",
    "breakdown_from": "the Bowen ratio breaks down from {}",
    "breakdown_to": "the Bowen ratio's breakdown ends at {}",
    "breakdown_fraction": "the heat flux is then {} of the net radiation",
    "heat_flux_cap_wm2": "the heat flux is at most {} W/m²",
    "least_length_m": "a stable Obukhov length is at least {} m",
    "anthropogenic_heat_wm2": "the heat from human activity is {} W/m²",
}


def height_jumps(submission: Submission, jump_m: float) -> Iterator[Outcome]:
    by_year = count_height_jumps(submission.hours, jump_m)
    if not by_year.any():
        return
    evidence = (
        f"The convective mixing height changes by over {jump_m:g} m from one hour to the next "
        f"{counted(int(by_year.sum()), 'time')}"
    )
    evidence += f", most in {by_year.idxmax()} ({by_year.max():,})." if len(by_year) > 1 else "."
    uses_guideline_height = submission.processing.convective_height != "recommended"
    step = None
    if submission.method == "epa-victoria" and uses_guideline_height:
        step = NextStep(
            "Consider metdb's recommended convective mixing height, which is smoother but departs "
            "from the guideline.",
            site_keys=("processing.convective_height",),
        )
    yield Outcome(Result.INFORMATION, evidence, next_step=step)


def count_height_jumps(hours: pd.DataFrame, jump_m: float) -> pd.Series:
    """Count, by year, changes of over `jump_m` between consecutive valid non-calm hours.

    Heights are rounded to whole metres, as in the metfiles.
    """
    height = hours["convective_height_m"].where(hours["status"] == "valid").round()
    return (height.diff().abs() > jump_m).groupby(hours["year"]).sum()


def coarse_directions(submission: Submission) -> Iterator[Outcome]:
    hours = submission.hours
    non_calm = hours["status"] == "valid"
    steps = hours["direction_step_deg"][non_calm].dropna()
    if len(steps) <= _MIN_COARSE_SHARE * non_calm.sum():
        return
    evidence = (
        f"In {percent(len(steps) / non_calm.sum())} of the valid non-calm hours, the direction was "
        f"reported in steps of {listed(f'{step:g}' for step in sorted(steps.unique()))} degrees."
    )
    if submission.processing.randomise_direction:
        yield Outcome(Result.INFORMATION, f"{evidence} Each was randomised within its step.")
    else:
        evidence += " This causes radial spokes in AERMOD's results."
        step = NextStep(
            "Consider randomising each direction within its step.",
            site_keys=("processing.randomise_direction",),
        )
        yield Outcome(Result.INFORMATION, evidence, next_step=step)


def variable_winds(submission: Submission) -> Iterator[Outcome]:
    hours = submission.hours
    is_variable = hours["wind_origin"].isin([VARIABLE_WIND]) & (hours["status"] == "valid")
    if count := int(is_variable.sum()):
        yield Outcome(
            Result.INFORMATION,
            f"In {counted(count, 'hour')} the wind was variable or had no direction, so a "
            "direction was interpolated from the adjacent hours.",
        )


def sigma_theta(submission: Submission) -> Iterator[Outcome]:
    hours, levels = submission.hours, submission.levels
    non_calm = hours[["time_utc", "wind_station", "sigma_theta_deg"]][hours["status"] == "valid"]
    is_wide = non_calm["sigma_theta_deg"] > _MISSING_SIGMA_THETA_DEG
    if len(levels):
        aloft = levels[
            (levels["sigma_theta_deg"] > _MISSING_SIGMA_THETA_DEG)
            & (levels["height_m"] <= HIGHEST_LEVEL_M)
        ]
        for station, own in aloft.groupby("station"):
            is_wide |= non_calm["time_utc"].isin(own["time_utc"]) & non_calm["wind_station"].isin(
                [station]
            )
    if is_wide.any() and not submission.processing.adjust_ustar:
        yield Outcome(
            Result.INFORMATION,
            f"In {counted(int(is_wide.sum()), 'hour')} sigma-theta is 99 degrees or more, "
            "which AERMOD reads as missing and replaces with its own estimate.",
        )


def half_knot(submission: Submission) -> Iterator[Outcome]:
    """Warn of an automated US airport, unless the site file says whether to add half a knot."""
    stations = submission.stations
    for name in stations.index[stations["us_automated"] & ~stations["add_half_knot"]]:
        settings = submission.declared.get(name)
        is_stated = settings is not None and "add_half_knot" in settings.model_fields_set
        if not is_stated and submission.hours["wind_station"].isin([name]).any():
            evidence = (
                f"{name} seems to be an automated US airport station. AERMET adds half a knot "
                "(0.26 m/s) to the wind speeds of such stations, but none was added here."
            )
            step = NextStep(
                f"State whether half a knot is to be added to the wind speeds of {name}.",
                site_keys=(f"stations.{name}.add_half_knot",),
            )
            yield Outcome(Result.WARNING, evidence, next_step=step)


def direction_shear(
    submission: Submission,
    turn_deg: float,
    most_percent: float,
    least_speed_ms: float,
    highest_m: float = HIGHEST_LEVEL_M,
) -> Iterator[Outcome]:
    """Test how often the wind turns with height. A site with one wind level gets no outcome."""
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
    """Warn of a method that is not in `accepts`, and of departures from its standard form."""
    usual = asdict(METHODS[submission.method].constants)
    changes = [
        f"{describe_constant(name, value)} instead of {usual[name]:g}"
        for name, value in submission.constants.items()
        if value != usual[name]
    ]
    if submission.processing.convective_height == "recommended":
        changes.append("the convective mixing height is metdb's recommended one")
    if changes:
        yield Outcome(Result.WARNING, f"The method has been modified: {listed(changes)}.")
    if submission.processing.adjust_ustar:
        evidence = "u* is adjusted (ADJ_U*). AERMOD then allows no sigmas, so none are written."
        # ADJ_U* is an option of AERMET, so it is only noted where the method is accepted.
        yield Outcome(
            Result.INFORMATION if submission.method in accepts else Result.WARNING, evidence
        )
    used = _method_name(submission.method)
    if submission.method not in accepts:
        wanted = " or ".join(map(_method_name, accepts))
        yield Outcome(Result.WARNING, f"The method is {used}, but the rule asks for {wanted}.")
    elif not changes:
        yield Outcome(Result.PASS, f"The method is {used}, with its standard constants.")


def _method_name(key: str) -> str:
    return "that of EPA Victoria publication 1550" if key == "epa-victoria" else key


def describe_constant(name: str, value: float) -> str:
    """A constant's value as a phrase. Those with no wording are the guideline's own symbols."""
    return _CONSTANT_WORDING.get(name, f"{name} = {{}}").format(f"{value:g}")
