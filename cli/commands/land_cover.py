"""The command that reads land-cover maps."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from metdb.cli.options import PATH_OR_NAME
from metdb.errors import FileError
from metdb.messages import Message, NextStep

if TYPE_CHECKING:
    from metdb.site.surface.land_cover import LandCover

_IMAGE_SUFFIXES = (".png", ".svg", ".pdf")


def _classes(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("give a code and a land use, such as 82=Grassland.")
    return {code.strip(): name for code, _, name in (pair.partition("=") for pair in pairs)}


def _sectors(_: click.Context, __: click.Parameter, text: str) -> int | list[float]:
    try:
        return [float(bearing) for bearing in text.split(",")] if "," in text else int(text)
    except ValueError:
        raise click.BadParameter("give a number, or bearings such as 30,150,270.") from None


def _airports(_: click.Context, __: click.Parameter, spans: tuple[str, ...]) -> list[list[float]]:
    try:
        return [[float(start), float(end)] for start, end in (span.split("-") for span in spans)]
    except ValueError:
        raise click.BadParameter("give two bearings, such as 300-60, or 0-360.") from None


def _image_path(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in _IMAGE_SUFFIXES:
        raise click.BadParameter(f"its name should end in one of: {', '.join(_IMAGE_SUFFIXES)}.")
    return path


@click.command("land-cover")
@click.argument("raster", type=click.Path(path_type=Path))
@click.option("--latitude", "--lat", type=float, required=True, help="Degrees north.")
@click.option("--longitude", "--lon", type=float, required=True, help="Degrees east.")
@click.option(
    "--legend",
    metavar="NAME",
    type=PATH_OR_NAME,
    help="The map's legend: worldcover, dea, nlcd-1992, nlcd, or a CSV file of code and land_use.",
)
@click.option(
    "--class",
    "classes",
    metavar="CODE=LAND_USE",
    multiple=True,
    callback=_classes,
    help="Assign a different land use to a code. May be repeated.",
)
@click.option("--fill", metavar="LAND_USE", help="The land use where the map has no data.")
@click.option(
    "--sectors",
    metavar="N|A,B,...",
    default="12",
    show_default=True,
    callback=_sectors,
    help="The number of sectors, or the bearings of their boundaries.",
)
@click.option(
    "--airport",
    "airport_sectors",
    metavar="FROM-TO",
    multiple=True,
    callback=_airports,
    help="Bearings between which paved land is an airport. May be repeated.",
)
@click.option(
    "--scheme",
    type=click.Choice(["epa-victoria", "ontario"]),
    default="epa-victoria",
    show_default=True,
    help="The guideline whose classes and areas are used.",
)
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the table to this file instead of standard output.",
)
@click.option(
    "--map",
    "map_file",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=_image_path,
    help="Draw the map with its sectors, as .png, .svg or .pdf.",
)
@click.option("--force", is_flag=True, help="Replace the file of --out, even if it differs.")
def land_cover(
    raster: Path, out: Path | None, map_file: Path | None, force: bool, **settings: Any
) -> None:
    """Make a land-use table from a land-cover map.

    RASTER is a GeoTIFF in any projection. Give the position of the anemometer, or for Ontario
    that of the facility. Name the table, which you can edit, as land_use in a site file. The
    resulting roughness, albedo and Bowen ratio are also shown. No archive is used.

    \b
    Examples:
      metdb land-cover worldcover.tif --lat -37.67 --lon 144.83 --out land-use.csv
      metdb land-cover nlcd.tif --lat 27.77 --lon -97.51 --legend nlcd --map map.png
    """
    from metdb.site.surface.land_cover import read_land_cover

    cover = read_land_cover(raster, **settings)
    table = cover.to_csv().encode()
    if out and out.exists() and not force and out.read_bytes() != table:
        step = NextStep("Name another file, or replace this one.", options=("--force",))
        raise FileError(out, Message("it exists, and may hold your edits.", step))
    if map_file:
        from metdb.reports.figures.surface_map import map_image

        map_file.write_bytes(map_image(cover, map_file.suffix.lower().removeprefix(".")))
    if out:
        out.write_bytes(table)
    else:
        click.echo(table, nl=False)
    _show(cover, err=out is None)
    for caution in cover.cautions:
        click.echo(f"Warning: {caution}", err=True)
    for path in filter(None, (out, map_file)):
        click.echo(f"Wrote {path}.", err=out is None)


def _show(cover: "LandCover", err: bool) -> None:
    from metdb.cli.output.query_results import print_table
    from metdb.schema.land_use import ONTARIO, season_of
    from metdb.site.surface.characteristics import from_land_use
    from metdb.site.surface.display_tables import mapping_table, value_table
    from metdb.site.surface.urban import UrbanEvidence

    scheme = cover.scheme
    seasons = {month: season_of(month, cover.window.latitude) for month in range(1, 13)}
    with redirect_stdout(sys.stderr if err else sys.stdout):
        click.echo(f"{cover.legend}, in the classes of {scheme.source}:")
        print_table(*mapping_table(cover))
        # A class of the user's own gets its values from a site file.
        if cover.land_use["land_use"].isin(scheme.classes).all():
            click.echo("\nFor average moisture:")
            table = from_land_use(cover.land_use, scheme.values, seasons, "average")
            print_table(*value_table(table, seasons))
        if scheme is ONTARIO:
            verdict = UrbanEvidence(cover.urban_percent).by_land_use
            click.echo(f"\nAuer's urban types cover {cover.urban_percent:.1f}%: {verdict}.")


COMMANDS: list[click.Command] = [land_cover]
