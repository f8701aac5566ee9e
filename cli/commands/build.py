"""The commands that write metfiles."""

from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from metdb.cli.options import RULES_FAIL, archive_of, archive_option
from metdb.errors import MetdbError

if TYPE_CHECKING:
    from metdb import Build, Site

report_option = click.option("--no-report", is_flag=True, help="Write no report.")
out_option = partial(
    click.option,
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
)


@click.command()
@click.argument("folder", metavar="[DIR]", type=click.Path(path_type=Path), default="metdb-demo")
@click.option(
    "--archive",
    type=click.Path(path_type=Path),
    help="The archive's file. [default: DIR/metdb.duckdb, whatever METDB_ARCHIVE says]",
)
@report_option
def demo(folder: Path, archive: Path | None, no_report: bool) -> None:
    """Make synthetic data and build them, as a first look.

    Writes five years for a made-up Victorian site in DIR (default: metdb-demo), with a commented
    site file that you can copy. The metfiles and the report go in DIR/out.

    \b
    Example:
      metdb demo
    """
    from metdb.cli.output.load_summary import progress_bars
    from metdb.demo import write_demo

    with progress_bars() as progress:
        site_file = write_demo(folder, progress=progress)
    click.echo(f"Wrote SYNTHETIC data and a site file in {folder}.")
    archive = archive or folder / "metdb.duckdb"
    _build_sites([site_file], archive, folder / "out", with_report=not no_report)
    click.echo(f"\nCopy {site_file} to start a site of your own.")
    click.echo("The mast's data hold a few faults. To find them, open the workbench:")
    click.echo(f'  metdb serve --archive "{archive}"')


@click.command()
@click.argument(
    "site_files", metavar="SITE.toml...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@out_option(help="Where the files go. With several sites, each goes in DIR/NAME.")
@report_option
@archive_option
def build(site_files: tuple[Path, ...], out: Path, no_report: bool, archive: Path) -> None:
    """Write a site's metfiles, report and manifest.

    Loads the files that the site file names, derives each hour and judges the result. If a rule
    fails, the files are still written and the exit status is 3. Of several sites, one that
    cannot be built does not stop the rest.

    \b
    Example:
      metdb build site.toml --archive stations.duckdb --out submission
    """
    _build_sites(list(site_files), archive, out, with_report=not no_report)


def _build_sites(site_files: list[Path], archive: Path, out: Path, with_report: bool) -> None:
    from metdb.reports.figures import second_process

    if with_report:
        second_process.set_up()  # It loads its libraries while this process loads its own.
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars

    sites, unread = _read_sites(site_files)
    archive = archive_of(sites, archive)
    if len(sites) + len(unread) > 1:
        compliant = _build_several(sites, unread, archive, out, with_report)
    elif unread:
        raise next(iter(unread.values()))
    else:
        with progress_bars() as progress:
            built = Archive(archive).build(sites[0], progress=progress, out=out, report=with_report)
        from metdb.cli.output.build_summary import show_build

        _show_report_warnings(built)
        show_build(built, built.written)
        compliant = built.compliant
    if not compliant:
        raise click.exceptions.Exit(RULES_FAIL)


def _read_sites(site_files: list[Path]) -> tuple[list["Site"], dict[str, MetdbError]]:
    from metdb import Site

    sites, unread = [], {}
    for path in site_files:
        try:
            sites += Site.read(path).variants()
        except MetdbError as error:
            unread[str(path)] = error
    for name, count in Counter(site.name.lower() for site in sites).items():
        if count > 1:
            raise MetdbError(f"Two site files have the name '{name}', and would share a folder.")
    return sites, unread


def _build_several(
    sites: list["Site"], unread: dict[str, MetdbError], archive: Path, out: Path, with_report: bool
) -> bool:
    """One site's failure does not stop the rest. True if all are compliant."""
    from metdb import Archive
    from metdb.cli.output.build_summary import show_summary, summary_row
    from metdb.cli.output.load_summary import progress_bars, show_load

    rows = [summary_row(name, error) for name, error in unread.items()]
    errors, compliant, loads = list(unread.values()), True, []
    builds = Archive(archive).build_each(
        sites, out=lambda built: out / built.site.name, report=with_report
    )
    with progress_bars() as progress:
        for site, built in zip(sites, builds, strict=True):
            progress("Building sites", len(rows), len(sites) + len(unread))
            if isinstance(built, MetdbError):
                errors.append(built)
            else:
                loads += [built.loaded] * bool(built.loaded.files or built.loaded.skipped)
                compliant &= built.compliant
                _show_report_warnings(built)
            rows.append(summary_row(site.name, built))
    for loaded in loads:
        show_load(loaded)
    for failure in errors:
        click.echo(f"Error: {failure}", err=True)
    show_summary(rows)
    if errors:
        raise MetdbError(f"{len(errors)} of {len(rows)} sites could not be built.")
    click.echo(f"Each site's files are in its folder of {out}, with the findings in its manifest.")
    return compliant


def _show_report_warnings(built: "Build") -> None:
    for warning in built.report_warnings:
        click.echo(f"Warning: {warning}", err=True)


COMMANDS = [demo, build]
