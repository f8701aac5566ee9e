"""The command that checks the data."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metdb.cli.options import archive_option

if TYPE_CHECKING:
    from metdb.qc.check_result import CheckResult

_MOST_EVENTS = 15


@click.command()
@click.argument("stations", metavar="[STATION]...", nargs=-1)
@click.option(
    "--out",
    metavar="FILE.csv",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the flags to a new file, to fill in for `metdb decide`.",
)
@archive_option
def check(stations: tuple[str, ...], out: Path | None, archive: Path) -> None:
    """Find bad data. Impossible values are rejected; doubtful ones are flagged and stay in use.

    Tests single values and soundings, and looks in the whole record for a wrong clock, unit or
    sign, a turned vane and a rain counter. Flags that have one cause are shown as one event.

    \b
    Examples:
      metdb check
      metdb check 86282 --out flags.csv
    """
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars, show_stale

    if out is not None and out.exists():
        raise click.ClickException(
            f"{out} exists already, and may hold decisions. Name a new file."
        )
    with progress_bars() as progress:
        result = Archive(archive).check(*stations, progress=progress)
    _show(result)
    show_stale(result.stale)
    if out is not None:
        out.write_bytes(result.decision_form())
        click.echo(f"Wrote {out}. Fill in action and reason, then run: metdb decide {out}")


def _show(result: "CheckResult") -> None:
    from metdb.cli.output.query_results import print_frame
    from metdb.common.text import counted

    flags, events = result.flags, result.events
    if len(summary := result.summary):
        print_frame(summary)
        click.echo()
    for event in events[:_MOST_EVENTS].to_dict("records"):
        _show_event(event)
    if len(events) > _MOST_EVENTS:
        click.echo(f"Those are the largest of {len(events):,} events. --out writes them all.")
    if len(events):
        click.echo("Answer one with `metdb accept`, `reject` or `correct`, and --event NUMBER.")
    rejected = flags["value_count"][flags["impossible"] & (flags["outcome"] == "rejected")].sum()
    click.echo(
        f"Checked {counted(result.value_count, 'value')}, as entry {result.entry} of the log: "
        f"{rejected:,} rejected as impossible, "
        f"{events['value_count'].sum():,} doubtful and in use, in {counted(len(events), 'event')}."
    )


def _show_event(event: dict[Any, Any]) -> None:
    import pandas as pd

    from metdb.common.text import counted
    from metdb.qc.flags import EVENT, REJECT

    def period(clock: str) -> str:
        ends = (f"{event[f'{end}_{clock}']:%Y-%m-%d %H:%M}" for end in ("first", "last"))
        return " to ".join(dict.fromkeys(ends))

    size = counted(event["value_count"], "value")
    if event["flag_count"] > 1:
        size += f" in {event['flag_count']:,} flags"
    click.secho(
        f"Event {event['event_id']}: {event['station']}, {event['variables']}", bold=True, nl=False
    )
    click.echo(f" ({event['tests']}; {size})")
    when = f"{period('utc')} UTC"
    click.echo(f"  {when}" if pd.isna(event["first_lst"]) else f"  {period('lst')} LST ({when})")
    click.echo(f"  Seen: {event['evidence']}.\n  Likely cause: {event['cause']}.")
    if event["remedy"] != REJECT.replace(EVENT, str(event["event_id"])):
        click.echo(f"  {event['remedy']}")
    click.echo()


COMMANDS = [check]
