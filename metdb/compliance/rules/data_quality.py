"""Rules on quality control: open flags, and the history of the site's stations."""

import shlex
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from metdb.common.geography import distance_km
from metdb.common.text import counted, listed, percent
from metdb.compliance.findings import Outcome, Result, Submission
from metdb.messages import NextStep
from metdb.site.site_tables import DATED_FACTS

_UNITS = {"m": " m", "ms": " m/s"}


def quality_control(submission: Submission, most_percent: float = 2) -> Iterator[Outcome]:
    """Warn of unchecked data, serious open flags, and years with many minor open flags."""
    flags, unchecked = submission.open_events, submission.unchecked
    warnings = [*_serious_flags(flags), *_minor_flags(flags, most_percent)] if len(flags) else []
    yield from warnings
    if unchecked:
        is_off = not submission.processing.check_data
        evidence = (
            f"The data of {listed(unchecked)} have not been checked"
            f"{', because quality control is switched off for this site' * is_off}. "
            "The files may contain impossible values."
        )
        step = NextStep(
            "Run the quality checks, and then build the files again.",
            _check_command(unchecked),
            site_keys=("processing.check_data",) if is_off else (),
        )
        yield Outcome(Result.WARNING, evidence, next_step=step)
    elif flags.empty:
        yield Outcome(Result.PASS, "The data have been checked, and no flag awaits review.")
    elif not warnings:
        yield Outcome(
            Result.PASS,
            "The data have been checked. Not yet reviewed: "
            f"{counted(flags['event_id'].nunique(), 'minor flag')}, affecting at most "
            f"{percent(flags.groupby('year')['percent'].sum().max() / 100)} of a year.",
        )


def _serious_flags(flags: pd.DataFrame) -> Iterator[Outcome]:
    """The flag that affects the most hours comes first, because page one may show only one."""
    events = [rows for _, rows in flags.groupby("event_id") if rows["serious"].any()]
    for rows in sorted(events, key=lambda rows: -rows["hours"].sum()):
        event = rows.iloc[0]
        evidence = (
            f"Flag {event['event_id']} marks the {event['variables']} of {event['station']} as "
            f"suspect in {counted(int(rows['hours'].sum()), 'hour')} of {listed(rows['year'])} "
            f"({event['evidence'].rstrip('.')}). Likely cause: {event['cause']}."
        )
        yield Outcome(Result.WARNING, evidence, next_step=_review_step(event))


def _review_step(event: pd.Series) -> NextStep:
    """The flag's own next step, with the alternative of accepting its values."""
    review = f"Review flag {event['event_id']}, and accept the values if they are valid."
    if pd.isna(event["next_step"]):  # Flags raised before release 0.3.0 have none.
        action = f"{review} Otherwise, invalidate or correct them."
        return NextStep(action, _check_command([event["station"]]))
    step = NextStep.from_json(event["next_step"])
    return replace(step, action=f"{review} Otherwise, {step.action[0].lower()}{step.action[1:]}")


def _minor_flags(flags: pd.DataFrame, most_percent: float) -> Iterator[Outcome]:
    minor = flags[~flags["serious"].groupby(flags["event_id"]).transform("any")]
    for year, rows in minor.groupby("year"):
        if rows["percent"].sum() > most_percent:
            evidence = (
                f"In {year}, up to {counted(int(rows['hours'].sum()), 'hour')} are affected by "
                f"{counted(len(rows), 'minor flag')} that nobody has reviewed."
            )
            step = NextStep(
                "Review the minor flags, and accept, invalidate or correct their values.",
                _check_command(sorted(set(rows["station"]))),
            )
            yield Outcome(Result.WARNING, evidence, next_step=step)


def _check_command(stations: list[str]) -> str:
    """The command that checks these stations. Double quotes work in every shell."""
    names = (name if shlex.quote(name) == name else f'"{name}"' for name in stations)
    return " ".join(["check", *names])


def station_history(submission: Submission, most_move_km: float) -> Iterator[Outcome]:
    """Report stations that changed or moved, or whose history contradicts the site file."""
    for station in submission.stations.index:
        periods = submission.periods[submission.periods["station"] == station]
        settings = submission.declared.get(station)
        for key, column in DATED_FACTS.items():
            words, values = key.replace("_", " "), periods[column].dropna().unique().tolist()
            unit = _UNITS.get(column.rpartition("_")[2], "")
            shown = ", then ".join(f"{value:.8g}{unit}" for value in values)
            if (
                settings
                and key in settings.model_fields_set
                and getattr(settings, key) not in values
            ):
                yield Outcome(
                    Result.WARNING,
                    f"The archive's history gives the {words} of {station} as {shown}. That is "
                    f"used, and not the site file's {getattr(settings, key):.8g}{unit}.",
                )
            elif len(values) > 1:
                yield Outcome(Result.INFORMATION, f"The {words} of {station} is {shown}.")
        first = periods.iloc[0]
        moved_km = distance_km(first["latitude"], first["longitude"], periods).max()
        if station in submission.sources.wind and moved_km > most_move_km:
            evidence = f"{station} moved {moved_km:.2f} km, but the same surface "
            evidence += "characteristics are used for both positions."
            yield Outcome(Result.WARNING, evidence)
