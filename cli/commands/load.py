"""The commands that read data files."""

from pathlib import Path
from typing import Any

import click

from metdb.cli.options import Position, archive_option, dry_run_option, options, utc_offset_option
from metdb.errors import UnknownFileError


def _units(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    units: dict[str, str] = {}
    for pair in pairs:
        variable, _, unit = map(str.strip, pair.partition("="))
        if not variable or not unit:
            raise click.BadParameter(f"give VARIABLE=UNIT, as in wind_speed=km/h, not '{pair}'")
        if units.setdefault(variable, unit) != unit:
            raise click.BadParameter(f"{variable} is given two units")
    return units


load_options = options(
    click.option("--station", metavar="ID", help="The station, for files that do not name one."),
    utc_offset_option(
        help="Hours ahead of UTC, for timestamps with no time zone: 10 for AEST, 9.5 for ACST."
    ),
    click.option(
        "--time-zone",
        metavar="NAME",
        help="A time zone with daylight saving, such as Australia/Melbourne.",
    ),
    click.option("--format", metavar="NAME", help="Read every file as this format."),
    click.option(
        "--stamp",
        type=click.Choice(["end", "start"]),
        help="Which end of its period a timestamp marks, if not the format's usual one.",
    ),
    click.option("--time-format", metavar="FORMAT", help='Such as "%d/%m/%Y %H:%M".'),
    click.option(
        "--missing", metavar="CODE", multiple=True, help="A missing-value code. May be repeated."
    ),
    click.option(
        "--unit",
        metavar="VARIABLE=UNIT",
        multiple=True,
        callback=_units,
        help="A unit that a recognised format or a column mapping leaves unstated, such as "
        "wind_speed=km/h. May be repeated.",
    ),
    click.option("--at", type=Position(), help="The position to take from a model's grid."),
    click.option(
        "--mapping",
        metavar="FILE",
        type=click.Path(path_type=Path),
        help="A TOML file that says what each column holds. `metdb inspect` drafts one.",
    ),
)


@click.command()
@click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@load_options
@click.option("--no-keep", is_flag=True, help="Do not keep the original files in the archive.")
@dry_run_option
@archive_option
def load(
    paths: tuple[Path, ...], archive: Path, dry_run: bool, no_keep: bool, **options: Any
) -> None:
    """Load data files into the archive.

    A PATH is a text file, workbook, Parquet or NetCDF file, a .zip or .gz file, or a folder.
    Invalid values are excluded, and the rest are loaded. Loading a file again changes nothing.

    \b
    Formats, recognised by content:
      Bureau      bureau, bureau-upper-air, bureau-stations, bureau-json
      Networks    epa-victoria, nsw, queensland, openair
      Loggers     toa5, toaci1, davis
      Airports    iowa-mesonet, isd, isd-csv, isd-lite, ghcnh, lcd
      US, Canada  cd144, met144, samson, td3240, eccc, eccc-api, eccc-json
      Models      era5, barra2, wrf, tapm, open-meteo, open-meteo-json
      Heights     scram-heights, td9689
      Soundings   wyoming-text, wyoming-csv, igra, fsl, td6201
      Surface     land-use, surface-characteristics
      Your own    csv, with names such as wind_speed_ms or with --mapping

    \b
    Examples:
      metdb load downloads/
      metdb load mast.csv --station mast --utc-offset 10
    """
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars, show_dry_run, show_load

    with progress_bars() as progress:
        result = Archive(archive).load(
            *paths, progress=progress, dry_run=dry_run, keep_files=not no_keep, **options
        )
    show_load(result, dry_run)
    show_dry_run(dry_run)


@click.command()
@click.argument("loads", metavar="[LOAD]...", type=click.IntRange(1, 2**31 - 1), nargs=-1)
@dry_run_option
@archive_option
def reread(loads: tuple[int, ...], dry_run: bool, archive: Path) -> None:
    """Import loaded files again with this release, and show what changes.

    LOAD is a load's entry in `metdb log`; with none, every file in use is read. A file that the
    archive did not keep is read from its path, if it is still there unchanged, and is then kept.

    \b
    Example:
      metdb reread --dry-run
    """
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars, show_dry_run, show_load

    with progress_bars() as progress:
        result = Archive(archive).reread(*loads, progress=progress, dry_run=dry_run)
    show_load(result, dry_run, unchanged="Read as before")
    if not result.files:
        click.echo("No import has changed.")
    show_dry_run(dry_run)


@click.command()
@click.argument("file_id", type=int)
@click.option(
    "--out",
    required=True,
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="A new file, or a folder.",
)
@archive_option
def original(file_id: int, out: Path, archive: Path) -> None:
    """Write out a loaded file, exactly as it was received.

    FILE_ID is in the views files and observations. A file that came in a .zip or .gz is unpacked.

    \b
    Example:
      metdb original 12 --out received.csv
    """
    from metdb import Archive

    click.echo(f"Wrote {Archive(archive).original(file_id, out)}. It has the recorded SHA-256.")


@click.command()
@click.argument("path", metavar="FILE", type=click.Path(path_type=Path))
@load_options
@click.option("--draft", is_flag=True, help="Draft a mapping even if the file is recognised.")
def inspect(path: Path, draft: bool, **options: Any) -> None:
    """Show how a file would be read, without loading it.

    For a table that is not recognised, prints a draft of a column mapping to check and complete.

    \b
    Examples:
      metdb inspect HM01X_Data_086282.txt
      metdb inspect logger.csv > mapping.toml
    """
    from metdb.cli.output.load_summary import show_inspection
    from metdb.inspection import draft_mapping, inspect_file

    if not draft:
        try:
            show_inspection(inspect_file(path, **options))
            return
        except UnknownFileError:
            click.echo(f"{path} is not in a format that metdb recognises.", err=True)
    click.echo(draft_mapping(path), nl=False)
    click.echo("Save this draft, complete it, and give it with --mapping.", err=True)


COMMANDS = [load, inspect, reread, original]
