"""The command that runs the quality checks."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metdb.cli.options import archive_option
from metdb.messages import NextStep

if TYPE_CHECKING:
    from metdb.qc.check_result import CheckResult

_MAX_EVENTS = 15


@click.command()
@click.argument("stations", metavar="[STATION]...", nargs=-1)
@click.option(
    "--out",
    metavar="FILE.csv",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the flags to a new CSV file, to fill in for `metdb decide`.",
)
@archive_option
def check(stations: tuple[str, ...], out: Path | None, archive: Path) -> None:
    """Run the quality checks on some or all stations.

    Impossible values are invalidated. Suspect values are flagged, and stay in use until you review
    them. The checks cover single values and soundings, and search the whole record for clock
    errors, wrong units or signs, vane misalignment and cumulative rain totals. Flags with a common
    cause are shown as one event.

    \b
    Examples:
      metdb check
      metdb check 86282 --out flags.csv
    """
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars, show_out_of_date

    if out is not None and out.exists():
        raise click.ClickException(
            f"{out} already exists, and may hold decisions. Name a new file."
        )
    with progress_bars() as progress:
        result = Archive(archive).check(*stations, progress=progress)
    _show(result)
    show_out_of_date(result.stale)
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
    for event in events[:_MAX_EVENTS].to_dict("records"):
        _show_event(event)
    if len(events) > _MAX_EVENTS:
        click.echo(f"These are the largest of {len(events):,} events. --out writes them all.")
    if len(events):
        click.echo(
            "Resolve an event with `metdb accept`, `reject` or `correct`, and --event NUMBER."
        )
    rejected = flags["value_count"][flags["impossible"] & (flags["outcome"] == "rejected")].sum()
    click.echo(
        f"Checked {counted(result.value_count, 'value')}, as entry {result.entry} of the log: "
        f"{rejected:,} invalidated as impossible, "
        f"{events['value_count'].sum():,} flagged as suspect in {counted(len(events), 'event')}."
    )


def _show_event(event: dict[Any, Any]) -> None:
    import pandas as pd

    from metdb.common.text import counted

    def period(zone: str) -> str:
        ends = (f"{event[f'{end}_{zone}']:%Y-%m-%d %H:%M}" for end in ("first", "last"))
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
    click.echo(f"  Evidence: {event['evidence']}.\n  Likely cause: {event['cause']}.")
    stored = event["next_step"]
    step = NextStep.from_json(stored) if isinstance(stored, str) else NextStep(event["remedy"])
    click.echo(f"  Corrective action: {step.for_terminal()}")
    click.echo()


COMMANDS = [check]
