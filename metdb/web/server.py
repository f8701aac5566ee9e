"""Listens for browsers."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import waitress

from metdb.archive import Archive
from metdb.errors import MetdbError
from metdb.store import access, database, log
from metdb.web.access_control import Owner, Team
from metdb.web.app import UPLOAD_LIMIT_MB, make_app

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8550
_EVERY_ADDRESS = ("0.0.0.0", "::")
# A decision that waits for a load holds a thread, and readers must still find one.
_THREADS = 64


@dataclass(frozen=True)
class Workbench:
    address: str
    """The one to open. For a single person, it holds the token."""
    _server: Any

    def run(self) -> None:
        """Until Ctrl-C, or until another thread calls `stop`."""
        self._server.run()

    def stop(self) -> None:
        def close_all() -> None:
            for channel in list(self._server._map.values()):
                channel.close()

        self._server.task_dispatcher.shutdown()
        self._server.trigger.pull_trigger(close_all)


@contextmanager
def open_workbench(
    archive: Archive,
    *,
    port: int | None = None,
    host: str | None = None,
    users: Path | None = None,
    names: Sequence[str] = (),
    author: str | None = None,
    upload_limit_mb: float = UPLOAD_LIMIT_MB,
) -> Iterator[Workbench]:
    """`names` are other host names by which browsers reach it, such as a proxy's."""
    if users is None and (host is not None or names):
        raise MetdbError("A workbench that others can reach needs a users file.")
    people = Team(users) if users else Owner(author or log.default_author())
    host = host or LOOPBACK
    shown = socket.gethostname() if host in _EVERY_ADDRESS else host
    app = make_app(archive, people, [LOOPBACK, "localhost", shown, *names], upload_limit_mb)
    with _listener(host, port) as listener, _made_if_absent(archive.path), archive.sharing():
        server = waitress.create_server(
            app,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=400,
            ident="metdb",
            # Up to here the application refuses an upload itself, and can say why.
            max_request_body_size=round((upload_limit_mb + 100) * 1e6),
            clear_untrusted_proxy_headers=False,
        )
        address = f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}/"
        token = f"?token={people.token}" if isinstance(people, Owner) else ""
        try:
            yield Workbench(address + token, server)
        finally:
            app.extensions["metdb"].jobs.cancel()


def _listener(host: str, port: int | None) -> socket.socket:
    """With no port named, the usual one, or else any that is free."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise MetdbError(f"Cannot listen on {host}, port {port or 0}: {cause}.") from error


@contextmanager
def _made_if_absent(path: Path) -> Iterator[None]:
    """Also brings an archive up to date. One that is made here and never used is removed."""
    is_new = not path.exists()
    if is_new:
        database.create(path)
    with (access.writing if is_new else access.reading)(path):
        pass
    try:
        yield
    finally:
        with suppress(MetdbError):
            if is_new and not Archive(path).sql_rows("FROM log_entries LIMIT 1")[1]:
                database.remove(path)
