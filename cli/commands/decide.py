"""The commands that record a person's decisions."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metdb.cli.options import archive_option, dry_run_option, options, utc_offset_option

if TYPE_CHECKING:
    from metdb.decisions.decision import Action, Decided

_utc_offset = utc_offset_option(
    help="Hours ahead of UTC, for times that do not end in Z or an offset: 10 for AEST."
)
_decision_options = options(
    click.option("--reason", required=True, help="The reason, shown in the log and in reports."),
    click.option(
        "--author",
        required=True,
        envvar="METDB_AUTHOR",
        show_envvar=True,
        help="Who is making the decision.",
    ),
    dry_run_option,
    archive_option,
)
_value_options = options(
    click.argument("station", required=False),
    click.argument("variable", required=False),
    click.option("--at", metavar="TIME", help="One time, or a date for all of that day."),
    click.option("--from", "start", metavar="TIME", help="The first time or date."),
    click.option("--to", "end", metavar="TIME", help="The last time or date."),
    _utc_offset,
    click.option(
        "--height", metavar="M", type=float, help="Only this level of a mast or sounding."
    ),
    click.option(
        "--flag", metavar="N", type=int, help="The values of this flag, instead of a period."
    ),
    click.option(
        "--event", metavar="N", type=int, help="The values of all the flags in this event."
    ),
)


@click.command()
@_value_options
@_decision_options
def reject(**given: Any) -> None:
    """Invalidate values. They stay in the archive, but are not used.

    With no VARIABLE, rejects all of the station's observations. To reject soundings, give
    `sounding` as the VARIABLE.

    \b
    Examples:
      metdb reject 86282 wind_speed --from 2023-03-01 --to 2023-03-04 --utc-offset 10 \\
          --reason "Anemometer stalled"
      metdb reject --flag 17 --reason "Spike"
    """
    _record_on_values("reject", **given)


@click.command()
@_value_options
@_decision_options
def accept(**given: Any) -> None:
    """Accept flagged values as valid.

    This also restores values that a check has rejected.

    \b
    Example:
      metdb accept --flag 17 --reason "A real storm, seen on radar"
    """
    _record_on_values("accept", **given)


@click.command()
@_value_options
@click.option("--value", type=float, help="The correct value, in the archive's unit.")
@click.option("--factor", type=float, help="Multiply the values by this.")
@click.option("--offset", type=float, help="Add this, in the archive's unit, after any factor.")
@click.option("--end-factor", type=float, help="For drift: the factor at the end of the period.")
@click.option("--end-offset", type=float, help="For drift: the offset at the end of the period.")
@_decision_options
def correct(**given: Any) -> None:
    """Correct a value, or scale and offset the values of a period.

    The values as they were loaded are kept.

    \b
    Examples:
      metdb correct mast temperature --from 2023-01-01 --to 2023-12-31 --utc-offset 10 \\
          --offset 0 --end-offset -0.8 --reason "Read 0.8 C high at its calibration"
      metdb correct mast wind_direction --from 2023-01-01 --to 2023-06-14 --utc-offset 10 \\
          --offset 11.5 --reason "Vane was set to magnetic north"
    """
    _record_on_values("correct", **given)


@click.command()
@click.argument("station")
@click.option("--from", "start", metavar="TIME", required=True, help="The first time or date.")
@click.option("--to", "end", metavar="TIME", required=True, help="The last time or date.")
@_utc_offset
@click.option(
    "--minutes", type=float, required=True, help="Minutes to add: -60 for a clock an hour fast."
)
@_decision_options
def shift(archive: Path, dry_run: bool, **given: Any) -> None:
    """Shift the timestamps of a period with a clock error.

    Give the period by its current timestamps. Decisions on its values move with them.

    \b
    Example:
      metdb shift mast --from 2022-10-02 --to 2023-04-01 --utc-offset 10 --minutes -60 \\
          --reason "Logger was set to daylight saving"
    """
    _record(archive, dry_run, "shift", given)


@click.command()
@click.argument("station")
@click.argument("into", metavar="NAME")
@_decision_options
def rename(archive: Path, dry_run: bool, **given: Any) -> None:
    """Rename a station.

    Files that are loaded later under the old name go to the renamed station.

    \b
    Example:
      metdb rename "logger 3" quarry --reason "Named after its file"
    """
    _record(archive, dry_run, "rename", given)


@click.command()
@click.argument("station")
@click.argument("into")
@_decision_options
def merge(archive: Path, dry_run: bool, **given: Any) -> None:
    """Merge a station into another, with its data and decisions.

    \b
    Example:
      metdb merge quarry-2024 quarry --reason "One mast under two names"
    """
    _record(archive, dry_run, "merge", given)


@click.command()
@click.argument("station")
@click.option(
    "--from",
    "start",
    metavar="TIME",
    help="When the change took effect. [default: the start of the record]",
)
@_utc_offset
@click.option("--latitude", type=float, help="Degrees north.")
@click.option("--longitude", type=float, help="Degrees east.")
@click.option("--elevation", type=float, help="Metres above sea level.")
@click.option("--wind-height", type=float, help="Metres above the ground.")
@click.option("--temperature-height", type=float, help="Metres above the ground.")
@click.option("--calm-threshold", type=float, help="The anemometer's starting threshold, in m/s.")
@_decision_options
def amend(
    station: str,
    start: str | None,
    utc_offset: float | None,
    reason: str,
    author: str,
    archive: Path,
    dry_run: bool,
    **facts: float | None,
) -> None:
    """Record a station's position, sensor heights or calm threshold.

    A build uses the details that applied in each hour, in preference to those in its site file.

    \b
    Example:
      metdb amend mast --from 2021-07-01 --utc-offset 10 --wind-height 15 --reason "New mast"
    """
    shared = {"start": start, "utc_offset": utc_offset, "reason": reason, "author": author}
    changes = [
        {"station": station, "variable": name, "value": value, **shared}
        for name, value in facts.items()
        if value is not None
    ]
    if not changes:
        raise click.UsageError("Give at least one detail, such as --wind-height.")
    _record(archive, dry_run, "amend", *changes)


@click.command()
@click.argument("entry", type=int)
@click.option("--file", metavar="NAME", help="Only this file of the load.")
@_decision_options
def withdraw(archive: Path, dry_run: bool, **given: Any) -> None:
    """Withdraw a load that was made in error.

    ENTRY is the load's number in `metdb log`. Any values that it superseded are used again.

    \b
    Example:
      metdb withdraw 12 --reason "Loaded under the wrong station"
    """
    _record(archive, dry_run, "withdraw", given)


@click.command()
@click.argument("entries", metavar="ENTRY...", type=int, nargs=-1, required=True)
@click.option(
    "--batch", is_flag=True, help="Also undo the decisions made by the same command or file."
)
@_decision_options
def undo(entries: tuple[int, ...], batch: bool, archive: Path, dry_run: bool, **given: Any) -> None:
    """Undo decisions.

    ENTRY is a decision's number in `metdb log`. The log keeps both the decision and its undoing.

    \b
    Example:
      metdb undo 14 --reason "Wrong week"
    """
    key = "batch" if batch else "entry"
    _record(archive, dry_run, "undo", *({key: entry, **given} for entry in sorted(entries)[::-1]))


@click.command()
@click.argument("file", metavar="FILE.csv", type=click.Path(path_type=Path))
@click.option(
    "--author", envvar="METDB_AUTHOR", show_envvar=True, help="The author, for rows that name none."
)
@_utc_offset
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy", "ymd"]),
    help="The order of ambiguous dates: dmy reads 02/01/2012 as 2 January.",
)
@dry_run_option
@archive_option
def decide(file: Path, archive: Path, dry_run: bool, **defaults: Any) -> None:
    """Record the decisions in a CSV file, all or none.

    Its columns are action, station, variable, height, start, end, value, factor, offset, author
    and reason, in any order. `metdb check --out` writes such a file to fill in.

    \b
    Example:
      metdb decide flags.csv --author "Data custodian"
    """
    from metdb import Archive
    from metdb.decisions.decision_files import read_decisions

    decisions, notes = read_decisions(file, **defaults)
    decided = Archive(archive).decide(*decisions, dry_run=dry_run)
    decided.notes.extend(notes)
    _show(decided, dry_run)


def _record_on_values(
    action: "Action", at: str | None, archive: Path, dry_run: bool, **given: Any
) -> None:
    if at and (given["start"] or given["end"]):
        raise click.UsageError("Give --at, or else --from and --to.")
    if at:
        given |= {"start": at, "end": at}
    is_flagged = given["flag"] is not None or given["event"] is not None
    if not (is_flagged or (given["station"] and given["start"] and given["end"])):
        raise click.UsageError("Give STATION with --at or with --from and --to, or else --flag.")
    _record(archive, dry_run, action, given)


def _record(archive: Path, dry_run: bool, action: "Action", *decisions: dict[str, Any]) -> None:
    from metdb import Archive, Decision

    made = (Decision(action, **given) for given in decisions)
    _show(Archive(archive).decide(*made, dry_run=dry_run), dry_run)


def _show(decided: "Decided", dry_run: bool) -> None:
    from metdb.cli.output.load_summary import show_dry_run, show_out_of_date
    from metdb.common.text import counted

    for entry, summary in decided.entries.items():
        click.echo(f"Entry {entry}: {summary}.")
    if decided.repeated:
        click.echo(
            f"Already recorded, and not repeated: {counted(decided.repeated, 'decision')}. "
            "Later decisions still take precedence. To repeat one, give a different reason."
        )
    for note in decided.notes:
        click.echo(f"Note: {note}")
    if decided.moved:
        click.echo(f"{counted(decided.moved, 'value')} moved from one station's name to the other.")
    if decided.moved and not any(decided.revised):
        click.echo("No value was changed, added or removed.")
    elif any(not summary.startswith("amend") for summary in decided.entries.values()):
        click.echo(f"In use: {decided.revised}.")
    if len(decided.entries) > 1 and not summary.startswith("undo"):
        click.echo(f"`metdb undo {min(decided.entries)} --batch` undoes them all.")
    show_out_of_date(decided.stale)
    show_dry_run(dry_run)


COMMANDS = [reject, accept, correct, shift, amend, rename, merge, decide, withdraw, undo]
