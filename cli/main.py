"""The commands."""

import io
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import click

from metdb.cli.load_options import load_options
from metdb.errors import MetdbError, UnknownFileError
from metdb.version import VERSION

RULES_FAIL = 3


class _Commands(click.Group):
    """Shows expected errors as a message, with exit status 1."""

    def invoke(self, ctx: click.Context) -> Any:
        # A redirected Windows console cannot encode every station's name.
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except MetdbError as error:
            raise click.ClickException(str(error)) from error
        except OSError as error:
            if error.filename is None:
                raise
            raise click.ClickException(f"{error.filename}: {error.strerror}.") from error


_archive_option = click.option(
    "--archive",
    type=click.Path(path_type=Path),
    default="metdb.duckdb",
    envvar="METDB_ARCHIVE",
    show_default=True,
    show_envvar=True,
    help="The archive's file.",
)
_report_option = click.option("--no-report", is_flag=True, help="Write no report.")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="metdb")
def main() -> None:
    """Keep weather-station data in an archive, and turn them into AERMOD metfiles.

    Exit status: 0 done; 1 could not be done; 2 wrong usage; 3 done, but the data fail the rules.

    \b
    Example:
      metdb demo
    """


@main.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="metdb-demo")
@click.option(
    "--archive",
    type=click.Path(path_type=Path),
    help="The archive's file. [default: DIR/metdb.duckdb, whatever METDB_ARCHIVE says]",
)
@_report_option
def demo(folder: Path, archive: Path | None, no_report: bool) -> None:
    """Make synthetic data and build them, as a first look.

    Writes five years for a made-up Victorian site in DIR (default: metdb-demo), with a commented
    site file that you can copy. The metfiles and the report go in DIR/out.

    \b
    Example:
      metdb demo
    """
    from metdb.cli.display import progress_bars
    from metdb.demo import write_demo

    with progress_bars() as progress:
        site_file = write_demo(folder, progress=progress)
    click.echo(f"Wrote SYNTHETIC data and a site file in {folder}.")
    archive = archive or folder / "metdb.duckdb"
    _build_sites([site_file], archive, folder / "out", with_report=not no_report)
    click.echo(f"\nCopy {site_file} to start a site of your own, or query the archive:")
    click.echo(f'  metdb sql --archive "{archive}" "FROM site_coverage"')


@main.command()
@click.argument(
    "site_files", metavar="SITE.toml...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the files go. With several sites, each goes in DIR/NAME.",
)
@_report_option
@_archive_option
def build(site_files: tuple[Path, ...], out: Path, no_report: bool, archive: Path) -> None:
    """Write a site's metfiles, report and manifest.

    Loads the files that the site file names, derives each hour and judges the result. If a rule
    fails, the files are still written and the exit status is 3.

    \b
    Example:
      metdb build site.toml --archive stations.duckdb --out submission
    """
    _build_sites(list(site_files), archive, out, with_report=not no_report)


def _build_sites(site_files: list[Path], archive: Path, out: Path, with_report: bool) -> None:
    from metdb import Archive, Site
    from metdb.cli.display import progress_bars, show_build

    sites = [Site.read(path) for path in site_files]
    [(name, count)] = Counter(site.name.lower() for site in sites).most_common(1)
    if count > 1:
        raise MetdbError(f"Two site files have the name '{name}', and would share a folder.")
    compliant = True
    for site in sites:
        with progress_bars() as progress:
            result = Archive(archive).build(site, progress=progress)
            report = None
            if with_report:
                progress("Writing the report", 0, 1)
                from metdb.reports import render_report

                report = render_report(result)
            folder = out / site.name if len(sites) > 1 else out
            written = result.write(folder, {report.name: report.content} if report else None)
        show_build(result, written)
        if report and report.warning:
            click.echo(f"Warning: {report.warning}", err=True)
        compliant &= result.compliant
    if not compliant:
        raise click.exceptions.Exit(RULES_FAIL)


@main.command()
@click.argument(
    "paths", metavar="PATH...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@load_options
@_archive_option
def load(paths: tuple[Path, ...], archive: Path, **options: Any) -> None:
    """Add files, folders, workbooks, .zip and .gz files to the archive.

    Bad values are set aside, and the rest loads. Loading a file again changes nothing.

    \b
    Formats, recognised by content:
      Bureau      bureau, bureau-upper-air, bureau-stations, bureau-json
      Networks    epa-victoria, nsw, queensland, toa5, tapm
      Airports    iowa-mesonet, isd, isd-csv, isd-lite, ghcnh
      Soundings   wyoming-text, wyoming-csv, igra, fsl, td6201
      Surface     land-use, surface-characteristics
      Your own    csv, with names such as wind_speed_ms or with --mapping

    \b
    Examples:
      metdb load downloads/
      metdb load mast.csv --station mast --utc-offset 10
    """
    from metdb import Archive
    from metdb.cli.display import progress_bars, show_load

    with progress_bars() as progress:
        result = Archive(archive).load(*paths, progress=progress, **options)
    show_load(result)


@main.command()
@click.argument("path", metavar="FILE", type=click.Path(path_type=Path))
@load_options
@click.option("--draft", is_flag=True, help="Draft a mapping even if the file is recognised.")
def inspect(path: Path, draft: bool, **options: Any) -> None:
    """Show how a file would be read. No archive is touched.

    For a table that is not recognised, prints a draft of a column mapping to check and complete.

    \b
    Examples:
      metdb inspect HM01X_Data_086282.txt
      metdb inspect logger.csv > mapping.toml
    """
    from metdb.cli.display import show_inspection
    from metdb.inspection import draft_mapping, inspect_file

    if not draft:
        try:
            show_inspection(inspect_file(path, **options))
            return
        except UnknownFileError:
            click.echo(f"{path} is not in a format that metdb knows.", err=True)
    click.echo(draft_mapping(path), nl=False)
    click.echo("Save this draft, complete it, and give it with --mapping.", err=True)


@main.command()
@click.argument("query")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["table", "csv", "json"]),
    default="table",
    show_default=True,
    help="A table shows up to 1,000 rows; the others show all.",
)
@_archive_option
def sql(query: str, format_name: str, archive: Path) -> None:
    """Query the archive, read-only.

    The main views are stations, observations, hourly_observations, sounding_levels, set_aside,
    site_hours and site_coverage. The query cannot reach other files.

    \b
    Examples:
      metdb sql "SELECT station, count(*) FROM observations GROUP BY station"
      metdb sql "DESCRIBE site_hours" --format csv
    """
    from metdb import Archive
    from metdb.cli.query_output import WRITERS

    WRITERS[format_name](*Archive(archive).sql_rows(query))
