"""The commands that verify, audit and compare metfiles."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from metdb.cli.options import PATH_OR_NAME, RULES_FAIL, archive_option

if TYPE_CHECKING:
    from metdb.auditing import Audit

_RULES_HELP = "The rule set: epa-victoria, us-epa, ontario, or a TOML file."
_NOT_INTACT = 1

_format_option = click.option(
    "--format",
    "format_name",
    type=click.Choice(["table", "json"]),
    default="table",
    show_default=True,
    help="The output format.",
)


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--rules", metavar="NAME", type=PATH_OR_NAME, help=f"{_RULES_HELP} [default: the manifest's]"
)
@_format_option
def verify(folder: Path, rules: str | None, format_name: str) -> None:
    """Check that a build's folder is intact, and reassess its metfiles.

    Finds changed, missing and added files, and audits the metfiles without trusting the manifest's
    verdict. It needs no archive. The exit status is 1 if the folder is not intact, and 3 if it is
    intact but fails.

    \b
    Example:
      metdb verify submission
    """
    from metdb import auditing
    from metdb.cli.output import audit_summary as display

    found = auditing.verify(folder, rules=rules)
    display.show(found, format_name)
    if not found.passes:
        raise click.exceptions.Exit(RULES_FAIL if found.intact else _NOT_INTACT)


@click.command()
@click.argument("surface_file", metavar="FILE.sfc", type=click.Path(path_type=Path))
@click.option(
    "--profile",
    metavar="FILE.pfl",
    type=click.Path(path_type=Path),
    help="The profile file. [default: the one beside FILE.sfc]",
)
@click.option(
    "--rules",
    metavar="NAME",
    type=PATH_OR_NAME,
    default="epa-victoria",
    show_default=True,
    help=_RULES_HELP,
)
@click.option(
    "--utc-offset",
    metavar="H",
    type=float,
    help="The site's hours ahead of UTC, to check the metfile's timing.",
)
@click.option(
    "--elevation",
    metavar="M",
    type=float,
    help="The site's elevation in metres, to check the pressure.",
)
@_format_option
@click.option(
    "--pdf",
    metavar="FILE.pdf",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Also write the audit as a PDF.",
)
def audit(
    surface_file: Path,
    profile: Path | None,
    rules: str,
    utc_offset: float | None,
    elevation: float | None,
    format_name: str,
    pdf: Path | None,
) -> None:
    """Audit a pair of AERMOD metfiles from any source.

    Reports whether AERMOD would run them, counts their hours as AERMOD would, checks their
    physics, timing and seasons, and applies a rule set. The exit status is 3 if anything fails.

    \b
    Examples:
      metdb audit site.sfc --pdf audit.pdf
      metdb audit site.sfc --rules us-epa --utc-offset -6 --elevation 30 --format json
    """
    from metdb import auditing
    from metdb.cli.output import audit_summary as display

    if pdf and pdf.suffix.lower() != ".pdf":
        raise click.BadParameter("the name should end in .pdf.", param_hint="--pdf")
    found = auditing.audit(
        surface_file, profile, rules=rules, utc_offset=utc_offset, elevation_m=elevation
    )
    if pdf:
        _write_pdf(found, pdf)
    display.show(found, format_name)
    if not found.passes:
        raise click.exceptions.Exit(RULES_FAIL)


def _write_pdf(found: "Audit", path: Path) -> None:
    from metdb.reports.audit import audit_html, audit_pdf
    from metdb.reports.printing.pdf import NoPangoError

    try:
        content, warning = audit_pdf(found)
    except NoPangoError as error:
        warning = f"the audit is written as HTML. {error}"
        path, content = path.with_suffix(".html"), audit_html(found).encode()
    if warning:
        click.echo(f"Warning: {warning}", err=True)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    click.echo(f"Wrote {path}.", err=True)


@click.command()
@click.argument("a", type=PATH_OR_NAME)
@click.argument("b", type=PATH_OR_NAME)
@_format_option
@archive_option
def diff(a: str, b: str, format_name: str, archive: Path) -> None:
    """Show the differences between two metfiles or builds.

    A and B are two .sfc, .pfl or .met files, two folders that builds wrote, or two build numbers
    in the archive. For a folder whose name is a number, write ./2023. Changes are B minus A.

    \b
    Examples:
      metdb diff old/site.sfc new/site.sfc
      metdb diff 3 4 --archive stations.duckdb
    """
    from metdb import Archive, auditing
    from metdb.cli.output import audit_summary as display

    if a.isdecimal() and b.isdecimal():
        found = auditing.diff_builds(Archive(archive), int(a), int(b))
    else:
        found = auditing.diff(a, b)
    display.show(found, format_name)


COMMANDS = [verify, audit, diff]
