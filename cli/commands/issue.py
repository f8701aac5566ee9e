"""The commands that keep what was sent out, and bring a build back."""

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
@click.option("--author", envvar="METDB_AUTHOR", show_envvar=True, help="Who sends it.")
@archive_option
def issue(which: str, folder: Path | None, author: str | None, archive: Path) -> None:
    """Mark a build as sent out, and keep its whole package.

    BUILD is its entry in `metdb log`, or a site's name for its latest. Only the files that the
    build wrote can be issued. If their folder is gone, they are recovered from the archive,
    provided that every byte comes out the same.

    \b
    Example:
      metdb issue quarry
    """
    from metdb import Archive

    held = Archive(archive)
    entry = held.issue(which, folder, author=author)
    [(summary,)] = held.sql_rows("SELECT summary FROM log_entries WHERE entry = ?", [entry])[1]
    click.echo(f"Entry {entry}: {summary}. `metdb rebuild` gives them back as they are.")


@click.command()
@click.argument("which", metavar="BUILD")
@out_option(help="Where the files go.")
@report_option
@archive_option
def rebuild(which: str, out: Path, no_report: bool, archive: Path) -> None:
    """Write an earlier build again, byte for byte.

    BUILD is its entry in `metdb log`, or a site's name for its latest. No site file or data file
    is needed. An issued build comes back whole, with its report. If today's metdb would derive
    other hours from the archive as it stood then, the output says by how much.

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
        click.echo(f"{recovery.site}: {recovery.verdict.words.lower()}, as the build recorded.")
        click.echo(f"Wrote {counted(len(files), 'file')} in {out}.")
    click.echo(recovery.package.description)
    for warning in recovery.warnings:
        click.secho(f"Warning: {warning}", fg="yellow")
    if not recovery.compliant:
        raise click.exceptions.Exit(RULES_FAIL)


COMMANDS = [issue, rebuild]
