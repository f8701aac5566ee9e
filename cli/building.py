"""The commands that write metfiles."""

from collections import Counter
from pathlib import Path

import click

from metdb.cli.options import RULES_FAIL, archive_option
from metdb.errors import MetdbError

_report_option = click.option("--no-report", is_flag=True, help="Write no report.")


@click.command()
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


@click.command()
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
@archive_option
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

    sites = [site for path in site_files for site in Site.read(path).variants()]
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
            written = result.write(folder, report.files if report else None)
        show_build(result, written)
        if report and report.warning:
            click.echo(f"Warning: {report.warning}", err=True)
        compliant &= result.compliant
    if not compliant:
        raise click.exceptions.Exit(RULES_FAIL)


COMMANDS = [demo, build]
