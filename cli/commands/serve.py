"""The commands that open the workbench, and say who may use it."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from metdb.cli.options import archive_option

if TYPE_CHECKING:
    from metdb.web.access_control import Right

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option(
    "--port", metavar="N", type=click.IntRange(0, 65535), help="[default: 8550, or any free one]"
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option(
    "--author", envvar="METDB_AUTHOR", show_envvar=True, help="Who decides. [default: your login]"
)
@click.option("--host", metavar="H", help="For a team: the address to listen on. Needs --users.")
@click.option("--users", metavar="FILE", type=_FILE, help="Who may come in. See `metdb token`.")
@click.option(
    "--name",
    "names",
    metavar="NAME",
    multiple=True,
    help="Another host name by which browsers reach it, such as a proxy's. Needs --users.",
)
@click.option(
    "--upload-limit",
    metavar="MB",
    type=click.IntRange(1),
    default=2000,
    show_default=True,
    help="The most that may be dropped at once.",
)
@archive_option
def serve(
    port: int | None,
    no_browser: bool,
    author: str | None,
    host: str | None,
    users: Path | None,
    names: tuple[str, ...],
    upload_limit: int,
    archive: Path,
) -> None:
    """Open the archive in a browser, to look at data and decide on them.

    It listens on this computer only, and lets in only the address that it prints. While it is
    idle, the other commands can use the archive. Ctrl-C stops it.

    \b
    Examples:
      metdb serve
      metdb serve --host 10.0.0.5 --users users.toml --name met.agency.example
    """
    if users is None and (host is not None or names):
        raise click.UsageError(
            "--host and --name let others in, so they need --users FILE. `metdb token` makes one."
        )
    import threading
    import webbrowser

    from metdb import Archive
    from metdb.web.server import open_workbench

    is_new = not archive.exists()
    with open_workbench(
        Archive(archive),
        port=port,
        host=host,
        users=users,
        names=names,
        author=author,
        upload_limit_mb=upload_limit,
    ) as workbench:
        if is_new:
            click.echo(f"There is no {archive} yet, so the workbench starts with an empty archive.")
        click.echo(f"The workbench of {archive} is at this address. Ctrl-C stops it.")
        click.echo(workbench.address)
        if not no_browser:
            # A browser that runs in the terminal would not return until it is closed.
            threading.Thread(target=webbrowser.open, args=[workbench.address], daemon=True).start()
        workbench.run()


@click.command()
@click.argument("name")
@click.option("--may", type=click.Choice(["read", "decide"]), required=True, help="Their right.")
@click.option("--users", metavar="FILE", type=_FILE, required=True, help="It is made if need be.")
def token(name: str, may: "Right", users: Path) -> None:
    """Add a person to a team's workbench, and print their token.

    NAME is what the log will show. The file keeps only a hash, so the token is shown just once.

    \b
    Example:
      metdb token "Data custodian" --may decide --users users.toml
    """
    from metdb.web.access_control import add_user

    made = add_user(users, name, may)
    click.echo(f"{name} may now {may}. Give them this token, which is not kept:", err=True)
    click.echo(made)


COMMANDS = [serve, token]
