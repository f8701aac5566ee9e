"""The commands that record a person's decisions."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metdb.cli.options import archive_option, dry_run_option, options

if TYPE_CHECKING:
    from metdb.decisions.decision import Action, Decided

_utc_offset = click.option(
    "--utc-offset",
    metavar="H",
    type=click.FloatRange(-12, 14),
    help="For times that do not end in Z or an offset: 10 for AEST.",
)
_signed = options(
    click.option("--reason", required=True, help="Why. It stands in the log and in reports."),
    click.option(
        "--author", required=True, envvar="METDB_AUTHOR", show_envvar=True, help="Who decides."
    ),
    dry_run_option,
    archive_option,
)
_on_values = options(
    click.argument("station", required=False),
    click.argument("variable", required=False),
    click.option("--at", metavar="TIME", help="One time, or a date for all of that day."),
    click.option("--from", "start", metavar="TIME", help="The first time or date."),
    click.option("--to", "end", metavar="TIME", help="The last time or date."),
    _utc_offset,
    click.option(
        "--height", metavar="M", type=float, help="Only this level of a mast or sounding."
    ),
    click.option("--flag", metavar="N", type=int, help="In place of all these, a flag's values."),
    click.option("--event", metavar="N", type=int, help="Or those of all the flags of an event."),
)


@click.command()
@_on_values
@_signed
def reject(**given: Any) -> None:
    """Take values out of use. They stay in the archive.

    With no VARIABLE, rejects all of the station's observations. `sounding` rejects soundings.

    \b
    Examples:
      metdb reject 86282 wind_speed --from 2023-03-01 --to 2023-03-04 --utc-offset 10 \\
          --reason "Bearing seized"
      metdb reject --flag 17 --reason "Spike"
    """
    _on_period("reject", **given)


@click.command()
@_on_values
@_signed
def accept(**given: Any) -> None:
    """Vouch for flagged values. This also brings back what a check has rejected.

    \b
    Example:
      metdb accept --flag 17 --reason "A real storm, seen on radar"
    """
    _on_period("accept", **given)


@click.command()
@_on_values
@click.option("--value", type=float, help="The right value, in the archive's unit.")
@click.option("--factor", type=float, help="Or: multiply by this...")
@click.option("--offset", type=float, help="...and then add this, in the archive's unit.")
@click.option("--end-factor", type=float, help="The factor drifts to this by the period's end.")
@click.option("--end-offset", type=float, help="The offset drifts to this by the period's end.")
@_signed
def correct(**given: Any) -> None:
    """Set a value, or scale and offset a period. The loaded values are kept.

    \b
    Examples:
      metdb correct mast temperature --from 2023-01-01 --to 2023-12-31 --utc-offset 10 \\
          --offset 0 --end-offset -0.8 --reason "Read 0.8 C high at its calibration"
      metdb correct mast wind_direction --from 2023-01-01 --to 2023-06-14 --utc-offset 10 \\
          --offset 11.5 --reason "Vane was set to magnetic north"
    """
    _on_period("correct", **given)


@click.command()
@click.argument("station")
@click.option("--from", "start", metavar="TIME", required=True, help="The first stamp or date.")
@click.option("--to", "end", metavar="TIME", required=True, help="The last stamp or date.")
@_utc_offset
@click.option("--minutes", type=float, required=True, help="To add: -60 for a clock an hour fast.")
@_signed
def shift(archive: Path, dry_run: bool, **given: Any) -> None:
    """Move the stamps of a period whose clock was wrong, and its decisions with them.

    Give the period by its stamps as they stand now.

    \b
    Example:
      metdb shift mast --from 2022-10-02 --to 2023-04-01 --utc-offset 10 --minutes -60 \\
          --reason "Logger was set to daylight saving"
    """
    _record(archive, dry_run, "shift", given)


@click.command()
@click.argument("station")
@click.argument("into", metavar="NAME")
@_signed
def rename(archive: Path, dry_run: bool, **given: Any) -> None:
    """Give a station another name. Later files with its old name go to it too.

    \b
    Example:
      metdb rename "logger 3" quarry --reason "Named after its file"
    """
    _record(archive, dry_run, "rename", given)


@click.command()
@click.argument("station")
@click.argument("into")
@_signed
def merge(archive: Path, dry_run: bool, **given: Any) -> None:
    """Make a station part of another, with its data and decisions.

    \b
    Example:
      metdb merge quarry-2024 quarry --reason "One mast under two names"
    """
    _record(archive, dry_run, "merge", given)


@click.command()
@click.argument("station")
@click.option("--from", "start", metavar="TIME", help="When it changed. [default: the start]")
@_utc_offset
@click.option("--latitude", type=float, help="Degrees north.")
@click.option("--longitude", type=float, help="Degrees east.")
@click.option("--elevation", type=float, help="Metres above sea level.")
@click.option("--wind-height", type=float, help="Metres above the ground.")
@click.option("--temperature-height", type=float, help="Metres above the ground.")
@click.option("--calm-threshold", type=float, help="m/s.")
@_signed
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
    """Record a station's position, heights or threshold from a date on.

    A build uses those of each hour, in place of what its site file says.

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
        raise click.UsageError("Give at least one fact, such as --wind-height.")
    _record(archive, dry_run, "amend", *changes)


@click.command()
@click.argument("entry", type=int)
@click.option("--file", metavar="NAME", help="Only this file of the load.")
@_signed
def withdraw(archive: Path, dry_run: bool, **given: Any) -> None:
    """Take a wrong load out of use. What it had superseded comes back.

    ENTRY is the load's number in `metdb log`.

    \b
    Example:
      metdb withdraw 12 --reason "Loaded under the wrong station"
    """
    _record(archive, dry_run, "withdraw", given)


@click.command()
@click.argument("entries", metavar="ENTRY...", type=int, nargs=-1, required=True)
@click.option(
    "--batch", is_flag=True, help="And all that were made with it, by one command or file."
)
@_signed
def undo(entries: tuple[int, ...], batch: bool, archive: Path, dry_run: bool, **given: Any) -> None:
    """Undo decisions. Both they and the undoing stay in the log.

    \b
    Example:
      metdb undo 14 --reason "Wrong week"
    """
    key = "batch" if batch else "entry"
    _record(archive, dry_run, "undo", *({key: entry, **given} for entry in sorted(entries)[::-1]))


@click.command()
@click.argument("file", metavar="FILE.csv", type=click.Path(path_type=Path))
@click.option("--author", envvar="METDB_AUTHOR", show_envvar=True, help="For rows that name none.")
@_utc_offset
@click.option(
    "--date-order",
    type=click.Choice(["dmy", "mdy", "ymd"]),
    help="For dates that do not show it: dmy reads 02/01/2012 as 2 January.",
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


def _on_period(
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
    from metdb.cli.output.load_summary import show_dry_run, show_stale
    from metdb.common.text import counted

    for entry, summary in decided.entries.items():
        click.echo(f"Entry {entry}: {summary}.")
    if decided.repeated:
        click.echo(
            f"Standing already, and not made twice: {counted(decided.repeated, 'decision')}. "
            "Later decisions stay on top. To make one again, give another reason."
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
    show_stale(decided.stale)
    show_dry_run(dry_run)


COMMANDS = [reject, accept, correct, shift, amend, rename, merge, decide, withdraw, undo]
