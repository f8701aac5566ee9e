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

report_option = click.option("--no-report", is_flag=True, help="Do not write the report.")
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
    help="The archive file. METDB_ARCHIVE is ignored. [default: DIR/metdb.duckdb]",
)
@report_option
def demo(folder: Path, archive: Path | None, no_report: bool) -> None:
    """Try metdb on synthetic data.

    Writes five years of data for an imaginary Victorian site in DIR (default: metdb-demo), with a
    commented site file that you can copy, and builds it. The metfiles and the report go in DIR/out.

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
    click.echo("The mast's data contain a few deliberate faults. To find them, open the workbench:")
    click.echo(f'  metdb serve --archive "{archive}"')


@click.command()
@click.argument(
    "site_files", metavar="SITE.toml...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@out_option(help="The output folder. With several sites, each goes in DIR/NAME.")
@report_option
@archive_option
def build(site_files: tuple[Path, ...], out: Path, no_report: bool, archive: Path) -> None:
    """Write a site's metfiles, report and manifest.

    Loads the files that the site file names, derives each hour and assesses the result. If a rule
    fails, the files are still written and the exit status is 3. If one of several sites cannot be
    built, the others still are.

    \b
    Example:
      metdb build site.toml --archive stations.duckdb --out submission
    """
    _build_sites(list(site_files), archive, out, with_report=not no_report)


def _build_sites(site_files: list[Path], archive: Path, out: Path, with_report: bool) -> None:
    from metdb.reports.figures import second_process

    if with_report:
        second_process.set_up()  # It imports its libraries while this process imports its own.
    from metdb import Archive
    from metdb.cli.output.load_summary import progress_bars

    sites, unreadable = _read_sites(site_files)
    archive = archive_of(sites, archive)
    if len(sites) + len(unreadable) > 1:
        compliant = _build_several(sites, unreadable, archive, out, with_report)
    elif unreadable:
        raise next(iter(unreadable.values()))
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

    sites, unreadable = [], {}
    for path in site_files:
        try:
            sites += Site.read(path).variants()
        except MetdbError as error:
            unreadable[str(path)] = error
    for name, count in Counter(site.name.lower() for site in sites).items():
        if count > 1:
            raise MetdbError(f"Two site files have the name '{name}', and would share a folder.")
    return sites, unreadable


def _build_several(
    sites: list["Site"],
    unreadable: dict[str, MetdbError],
    archive: Path,
    out: Path,
    with_report: bool,
) -> bool:
    """One site's failure does not stop the rest. True if all are compliant."""
    from metdb import Archive
    from metdb.cli.output.build_summary import show_summary, summary_row
    from metdb.cli.output.load_summary import progress_bars, show_load

    rows = [summary_row(name, error) for name, error in unreadable.items()]
    errors, compliant, loads = list(unreadable.values()), True, []
    builds = Archive(archive).build_each(
        sites, out=lambda built: out / built.site.name, report=with_report
    )
    with progress_bars() as progress:
        for site, built in zip(sites, builds, strict=True):
            progress("Building sites", len(rows), len(sites) + len(unreadable))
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
