"""The HTTP server that runs the workbench."""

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

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8550
_EVERY_ADDRESS = ("0.0.0.0", "::")
# Each decision that waits for a load holds a thread, and there must be enough left for readers.
_THREADS = 64


@dataclass(frozen=True)
class Server:
    address: str
    """The address to open. For a single user, it includes the token."""
    _server: Any

    def run(self) -> None:
        """Serves until Ctrl-C, or until another thread calls `stop`."""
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
) -> Iterator[Server]:
    """Starts listening. `names` are other host names for the workbench, such as a proxy's."""
    if users is None and (host is not None or names):
        raise MetdbError("A workbench that others can reach needs a users file.")
    people = Team(users) if users else Owner(author or log.default_author())
    host = host or _LOOPBACK
    shown = socket.gethostname() if host in _EVERY_ADDRESS else host
    app = make_app(archive, people, [_LOOPBACK, "localhost", shown, *names], upload_limit_mb)
    with _listener(host, port) as listener, _ensure_archive(archive.path), archive.sharing():
        server = waitress.create_server(
            app,
            sockets=[listener],
            threads=_THREADS,
            connection_limit=400,
            ident="metdb",
            # The margin lets the application refuse a large upload itself, with a clear message.
            max_request_body_size=round((upload_limit_mb + 100) * 1e6),
            clear_untrusted_proxy_headers=False,
        )
        address = f"http://{f'[{shown}]' if ':' in shown else shown}:{listener.getsockname()[1]}/"
        token = f"?token={people.token}" if isinstance(people, Owner) else ""
        try:
            yield Server(address + token, server)
        finally:
            app.extensions["metdb"].jobs.cancel()


def _listener(host: str, port: int | None) -> socket.socket:
    """Listens on the given port. With none, it tries the usual port and then any free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, _USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise MetdbError(f"Cannot listen on {host}, port {port or 0}: {cause}.") from error


@contextmanager
def _ensure_archive(path: Path) -> Iterator[None]:
    """Creates or upgrades the archive. One that is created here and never used is removed."""
    is_new = not path.exists()
    if is_new:
        database.create(path)
    with (access.writing if is_new else access.reading)(path):
        pass
    try:
        yield
    finally:
        with suppress(MetdbError):
            if is_new and not Archive(path).listings.last_entry():
                database.remove(path)
