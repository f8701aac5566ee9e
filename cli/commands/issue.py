"""The commands that issue a build, and write an earlier build again."""

from pathlib import Path

import click

from metdb.cli.commands.build import out_option, report_option
from metdb.cli.options import RULES_FAIL, archive_option
from metdb.common.text import counted


@click.command()
@click.argument("which", metavar="BUILD")
@click.option(
    "--folder",
    metavar="DIR",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The package that was sent. [default: where the build wrote it]",
)
@click.option("--author", envvar="METDB_AUTHOR", show_envvar=True, help="Who is issuing it.")
@archive_option
def issue(which: str, folder: Path | None, author: str | None, archive: Path) -> None:
    """Mark a build as issued, and keep its whole package in the archive.

    BUILD is its entry in `metdb log`, or a site's name for its latest. Only the files that the
    build wrote can be issued. If their folder is gone, they are recovered from the archive,
    provided that every byte comes out the same. An issue cannot be undone.

    \b
    Example:
      metdb issue quarry
    """
    from metdb import Archive

    opened = Archive(archive)
    entry = opened.issue(which, folder, author=author)
    summary = opened.listings.entry(entry).summary
    click.echo(f"Entry {entry}: {summary}. `metdb rebuild` restores them byte for byte.")
    build = opened.listings.issued_build(entry)
    if (package := opened.find_package(build.build_id)) and not package.has_report:
        click.secho("Warning: The package has no report, since its build wrote none.", fg="yellow")
    if build.out_of_date:
        click.secho("Warning: The build is out of date: its data have changed.", fg="yellow")


@click.command()
@click.argument("which", metavar="BUILD")
@out_option(help="The output folder.")
@report_option
@archive_option
def rebuild(which: str, out: Path, no_report: bool, archive: Path) -> None:
    """Write an earlier build again, byte for byte.

    BUILD is its entry in `metdb log`, or a site's name for its latest. No site file or data file
    is needed. An issued build is restored whole, with its report. If this release would derive
    different hours from the same data, the output says by how much.

    \b
    Example:
      metdb rebuild 12 --out hearing
    """
    from metdb import Archive
    from metdb.cli.output.build_summary import show_build

    recovery = Archive(archive).recover(which, out, report=not no_report)
    files = recovery.package.files
    if recovery.build:
        show_build(recovery.build, [out / name for name in files])
    else:
        click.echo(f"{recovery.site}: {recovery.verdict.words}, as the build recorded.")
        click.echo(f"Wrote {counted(len(files), 'file')} in {out}.")
    click.echo(recovery.package.description)
    for warning in recovery.warnings:
        click.secho(f"Warning: {warning}", fg="yellow")
    if not recovery.compliant:
        raise click.exceptions.Exit(RULES_FAIL)


COMMANDS = [issue, rebuild]
