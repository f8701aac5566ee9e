"""The commands that show what the archive holds."""

from pathlib import Path

import click

from metdb.cli.options import Position, archive_option, format_option, utc_offset_option


@click.command()
@click.argument("station", required=False)
@click.option("--near", type=Position(), help="Sort by distance from this position.")
@click.option(
    "--within",
    metavar="KM",
    type=click.FloatRange(0),
    help="With --near, only stations within this distance.",
)
@format_option
@archive_option
def stations(
    station: str | None,
    near: tuple[float, float] | None,
    within: float | None,
    format_name: str,
    archive: Path,
) -> None:
    """List the stations and what they hold, or show one station's history.

    \b
    Examples:
      metdb stations --near -37.81,144.96 --within 25
      metdb stations 86282
    """
    from metdb import Archive
    from metdb.cli.output.holdings_tables import show_stations
    from metdb.cli.output.query_results import print_frame

    if (within is not None and near is None) or (station and near):
        raise click.UsageError("Give STATION, or --near with or without --within.")
    if station:
        print_frame(Archive(archive).station_history(station), format_name)
        return
    held = Archive(archive).stations(near)
    if within is not None:
        if unplaced := list(held["station"][held["distance_km"].isna()]):
            click.echo(f"Left out, with no known position: {', '.join(unplaced)}.", err=True)
        held = held[held["distance_km"] <= within]
    if format_name == "table":
        show_stations(held)
    else:
        print_frame(held, format_name)


@click.command()
@click.argument("station", required=False)
@click.option("--variable", metavar="NAME", help="Only this variable, such as wind_speed.")
@click.option("--year", type=int, help="Only this year, by month.")
@click.option("--months", is_flag=True, help="Show each year by month.")
@click.option("--gaps", is_flag=True, help="List the gaps, the longest first.")
@format_option
@archive_option
def coverage(
    station: str | None,
    variable: str | None,
    year: int | None,
    months: bool,
    gaps: bool,
    format_name: str,
    archive: Path,
) -> None:
    """Show data capture by station, variable, year and month.

    Data capture is the percentage of hours that have a valid value. For soundings, give
    `--variable sounding`.

    \b
    Examples:
      metdb coverage
      metdb coverage 86282 --year 2023
      metdb coverage 86282 --variable wind_speed --gaps
    """
    from metdb import Archive
    from metdb.cli.output.holdings_tables import show_coverage, show_gaps
    from metdb.cli.output.query_results import print_frame

    if gaps:
        rows = Archive(archive).gaps(station, variable)
        if year:
            rows = rows[(rows["first_utc"].dt.year <= year) & (rows["last_utc"].dt.year >= year)]
    else:
        rows = Archive(archive).coverage(station, variable)
        rows = rows[rows["year"] == year] if year else rows
    if format_name != "table":
        print_frame(rows, format_name)
    elif gaps:
        show_gaps(rows)
    else:
        show_coverage(rows, by_month=months or bool(year))


@click.command()
@click.option("--at", "position", type=Position(), required=True, help="The position of the site.")
@click.option(
    "--name", default="site", show_default=True, help="The site's name, also used for the metfiles."
)
@utc_offset_option(
    help="Hours that the site's standard time is ahead of UTC. [default: as nearby stations]"
)
@click.option(
    "--wind",
    "wind_station",
    metavar="STATION",
    help="The station to take the wind from. [default: the most suitable]",
)
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the draft to this new file.",
)
@archive_option
def site(
    position: tuple[float, float],
    name: str,
    utc_offset: float | None,
    wind_station: str | None,
    out: Path | None,
    archive: Path,
) -> None:
    """Draft a site file from the nearest suitable stations and their best years.

    Fills in what the archive knows, and lists what you must add.

    \b
    Example:
      metdb site --at -37.81,144.96 --name quarry --out site.toml
    """
    from metdb import Archive
    from metdb.analysis.site_draft import open_questions

    draft = Archive(archive).draft_site(
        position,
        name=name,
        utc_offset=utc_offset,
        wind_station=wind_station,
        folder=out.parent if out else Path(),
    )
    if out is None:
        click.echo(draft, nl=False)
        return
    with out.open("x", encoding="utf-8") as file:
        file.write(draft)
    click.echo(f"Wrote {out}.")
    if asked := open_questions(draft):
        click.echo(
            "The archive does not have these values. Fill in each, and remove any # before it:"
        )
        click.echo("\n".join(f"  {question}" for question in asked))
    click.echo(f"Check its choices, and then run: metdb build {out} --out out")


COMMANDS = [stations, coverage, site]
