"""The command that draws a station's data."""

import re
from pathlib import Path

import click

from metdb.cli.options import archive_option, utc_offset_option
from metdb.common.text import listed
from metdb.errors import MetdbError


@click.command()
@click.argument("station", required=False)
@click.argument("variables", metavar="[VARIABLE]...", nargs=-1)
@click.option("--from", "start", metavar="TIME", help="The first day or time. [default: the first]")
@click.option("--to", "end", metavar="TIME", help="The last day or time. [default: the last]")
@utc_offset_option(
    help="Hours ahead of UTC, for --from and --to. [default: the station's standard time]"
)
@click.option(
    "--flag", metavar="N", type=int, help="Plot the data around a flag, instead of a STATION."
)
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .png, .svg or .pdf file. [default: STATION.png or flag-N.png]",
)
@archive_option
def plot(
    station: str | None,
    variables: tuple[str, ...],
    start: str | None,
    end: str | None,
    utc_offset: float | None,
    flag: int | None,
    out: Path | None,
    archive: Path,
) -> None:
    """Plot a station's data to a file, with flags and decisions marked.

    This is the workbench's time-series chart. For one level of a mast, write wind_speed@10.

    \b
    Examples:
      metdb plot 86282 --from 2023-03-01 --to 2023-03-04
      metdb plot 86282 temperature dew_point --out moisture.pdf
      metdb plot --flag 17
    """
    from metdb import Archive
    from metdb.reports.station_plot import FORMATS, plot_station
    from metdb.viewing import Viewer

    if (station is None) == (flag is None):
        raise click.UsageError("Give STATION, or else --flag.")
    out = out or Path(re.sub(r"[^\w-]", "_", station or f"flag-{flag}") + ".png")
    if (format_name := out.suffix.lower().removeprefix(".")) not in FORMATS:
        raise click.UsageError("End --out in .png, .svg or .pdf.")
    viewer = Viewer(Archive(archive))
    event = None if flag is None else viewer.doubt(flag)
    shown = viewer.station(event.station if event else str(station))
    channels = event.context_channels(shown) if event else shown.choose(variables)
    if not channels:
        raise MetdbError(f"{shown.id} has no observations to plot. `metdb serve` shows soundings.")
    period = shown.period(start, end, utc_offset, event.context(shown) if event else None)
    series = viewer.series(shown, period, channels)
    if series.is_empty:
        raise MetdbError(f"{shown.id} has no such values in that period. {shown.span_in_words}")
    remark = f"Flag {flag}, {listed(event.tests)}: {event.main['evidence']}" if event else ""
    out.write_bytes(plot_station(series, format_name, remark, event.period if event else None))
    click.echo(f"Wrote {out}.")


COMMANDS = [plot]
