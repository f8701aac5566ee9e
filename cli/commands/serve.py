"""The commands that open the workbench, and add its users."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from metdb.cli.options import archive_option

if TYPE_CHECKING:
    from metdb.web.access_control import Right

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command()
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65535),
    help="The port. [default: 8550, or any free one]",
)
@click.option("--no-browser", is_flag=True, help="Print the address, but do not open a browser.")
@click.option(
    "--author",
    envvar="METDB_AUTHOR",
    show_envvar=True,
    help="Your name in the log. [default: your login]",
)
@click.option("--host", metavar="H", help="For a team: the address to listen on. Needs --users.")
@click.option(
    "--users", metavar="FILE", type=_FILE, help="The team's users file. See `metdb token`."
)
@click.option(
    "--name",
    "names",
    metavar="NAME",
    multiple=True,
    help="Another host name for the workbench, such as a proxy's. Needs --users.",
)
@click.option(
    "--upload-limit",
    metavar="MB",
    type=click.IntRange(1),
    default=2000,
    show_default=True,
    help="The largest upload, in megabytes.",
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
    """Open the workbench in a browser, to view, review and load data.

    By default it listens on this computer only, and needs the token in the address that it prints.
    While it is idle, the other commands can use the archive. Ctrl-C stops it.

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
    ) as server:
        if is_new:
            click.echo(f"There is no {archive} yet, so the workbench starts with an empty archive.")
        click.echo(f"The workbench of {archive} is at this address. Ctrl-C stops it.")
        click.echo(server.address)
        if not no_browser:
            # A browser that runs in the terminal would not return until it is closed.
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        server.run()


@click.command()
@click.argument("name")
@click.option(
    "--may",
    type=click.Choice(["read", "decide"]),
    required=True,
    help="Whether the user may only read, or also change the archive.",
)
@click.option(
    "--users",
    metavar="FILE",
    type=_FILE,
    required=True,
    help="The users file. It is created if necessary.",
)
def token(name: str, may: "Right", users: Path) -> None:
    """Add a user to a team's workbench, and print their token.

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
