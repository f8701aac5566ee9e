"""Rules on quality control: open flags, and the history of the site's stations."""

import shlex
from collections.abc import Iterator

import pandas as pd

from metdb.common.geography import distance_km
from metdb.common.text import counted, listed, percent
from metdb.compliance.findings import Outcome, Result, Submission
from metdb.site.site_tables import DATED_FACTS


def quality_control(submission: Submission, most_percent: float = 2) -> Iterator[Outcome]:
    """A warning for each serious doubt, and for a year that lesser ones touch much of."""
    doubts, unchecked = submission.doubts, submission.unchecked
    warnings = [*_serious(doubts), *_many(doubts, most_percent)] if len(doubts) else []
    yield from warnings
    if unchecked:
        cause = "" if submission.processing.check_data else ", because check_data = false"
        yield Outcome(
            Result.WARNING,
            f"The data of {listed(unchecked)} have not been checked{cause}, so impossible values "
            f"may be in the files. Run `{_check_command(unchecked)}`, and build again.",
        )
    elif doubts.empty:
        yield Outcome(Result.PASS, "The data have been checked, and no doubt is unanswered.")
    elif not warnings:
        yield Outcome(
            Result.PASS,
            "The data have been checked. Unanswered, but slight: "
            f"{counted(doubts['event_id'].nunique(), 'doubt')}, touching at most "
            f"{percent(doubts.groupby('year')['percent'].sum().max() / 100)} of a year.",
        )


def _serious(doubts: pd.DataFrame) -> Iterator[Outcome]:
    """The one that touches the most hours comes first, since page one may show no other."""
    events = [rows for _, rows in doubts.groupby("event_id") if rows["serious"].any()]
    for rows in sorted(events, key=lambda rows: -rows["hours"].sum()):
        event = rows.iloc[0]
        yield Outcome(
            Result.WARNING,
            f"The {event['variables']} of {event['station']} is in doubt in "
            f"{counted(int(rows['hours'].sum()), 'written hour')} of {listed(rows['year'])} "
            f"({event['evidence'].rstrip('.')}). Likely cause: {event['cause']}. {event['advice']}",
        )


def _many(doubts: pd.DataFrame, most_percent: float) -> Iterator[Outcome]:
    lesser = doubts[~doubts["serious"].groupby(doubts["event_id"]).transform("any")]
    for year, rows in lesser.groupby("year"):
        if rows["percent"].sum() > most_percent:
            yield Outcome(
                Result.WARNING,
                f"{counted(len(rows), 'short doubt')} of {year} touch up to "
                f"{counted(int(rows['hours'].sum()), 'written hour')} between them. "
                f"`{_check_command(sorted(set(rows['station'])))}` lists them, and says how to "
                "answer each.",
            )


def _check_command(stations: list[str]) -> str:
    """Double quotes serve in every shell."""
    names = (name if shlex.quote(name) == name else f'"{name}"' for name in stations)
    return " ".join(["metdb check", *names])


def station_history(submission: Submission, most_move_km: float) -> Iterator[Outcome]:
    """There is no outcome for a station whose facts are the site file's throughout."""
    for station in submission.stations.index:
        periods = submission.periods[submission.periods["station"] == station]
        settings = submission.declared.get(station)
        for key, column in DATED_FACTS.items():
            words, values = key.replace("_", " "), periods[column].dropna().unique().tolist()
            shown = ", then ".join(f"{value:.8g}" for value in values)
            if (
                settings
                and key in settings.model_fields_set
                and getattr(settings, key) not in values
            ):
                yield Outcome(
                    Result.WARNING,
                    f"The archive's history gives {station} a {words} of {shown}. That is used, "
                    f"and not the site file's {getattr(settings, key):.8g}.",
                )
            elif len(values) > 1:
                yield Outcome(Result.INFORMATION, f"The {words} of {station} is {shown}.")
        first = periods.iloc[0]
        moved_km = distance_km(first["latitude"], first["longitude"], periods).max()
        if station in submission.sources.wind and moved_km > most_move_km:
            evidence = f"{station} moved {moved_km:.2f} km, and one surface serves both positions."
            yield Outcome(Result.WARNING, evidence)
