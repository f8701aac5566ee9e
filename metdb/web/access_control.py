"""The workbench's users and tokens, the checks on each request, and the security headers."""

import hashlib
import hmac
import secrets
from collections.abc import Collection
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Protocol
from urllib.parse import urlsplit

import tomlkit
from flask import Flask, Response, abort, g, request
from pydantic import Field

from metdb.common.settings import Settings
from metdb.common.toml_file import parse_toml, read_file
from metdb.errors import FileError, MetdbError
from metdb.messages import Message, NextStep

Right = Literal["read", "decide"]
_HEADING = "# Users of the metdb workbench. `metdb token` adds one. Delete a table to revoke it.\n"
# Plotly adds its rules to an empty <style>, whose hash this is, and styles its text inline.
_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; img-src 'self' data:; "
    f"style-src 'self' {_EMPTY_STYLE}; style-src-attr 'unsafe-inline'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _CONTENT_POLICY,
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_READ_METHODS = ("GET", "HEAD")
_COOKIE_DAYS = 30


class Person(NamedTuple):
    name: str
    may_decide: bool


class People(Protocol):
    def holder_of(self, token: str) -> Person | None: ...


class Owner:
    """The person who started the server. Their token lasts until it stops."""

    def __init__(self, name: str) -> None:
        self.token = _new_token()
        self._person = Person(name, may_decide=True)

    def holder_of(self, token: str) -> Person | None:
        return self._person if hmac.compare_digest(_digest(token), _digest(self.token)) else None


class _User(Settings):
    may: Right
    token_sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class _UsersFile(Settings):
    users: dict[Annotated[str, Field(pattern=r"\S")], _User] = Field(default_factory=dict)


class Team:
    """The people in a users file. It is read at each request, so changes take effect at once."""

    def __init__(self, file: Path) -> None:
        self._file = file
        if not _read_users(file):
            step = NextStep("Add a user.", command="token")
            raise FileError(file, Message("it lists no users.", step))

    def holder_of(self, token: str) -> Person | None:
        for name, user in _read_users(self._file).items():
            if hmac.compare_digest(_digest(token), user.token_sha256):
                return Person(name, user.may == "decide")
        return None


def add_user(file: Path, name: str, may: Right) -> str:
    """Adds a user, and returns their new token. The file keeps only the token's hash."""
    if not (name := name.strip()) or not name.isprintable():
        raise MetdbError("Give the person's name as the log should show it.")
    is_new = not file.exists()
    if not is_new and name in _read_users(file):
        raise FileError(file, f"it already lists {name}. For a new token, delete that table first.")
    token = _new_token()
    document = tomlkit.parse(_HEADING if is_new else read_file(file)[1])
    users = document.setdefault("users", tomlkit.table(is_super_table=True))
    users[name] = {"may": may, "token_sha256": _digest(token)}
    file.write_text(tomlkit.dumps(document), encoding="utf-8")
    return token


def _new_token() -> str:
    return secrets.token_urlsafe(32)


def _digest(token: str) -> str:
    """A token is 256 random bits, so a slow or salted hash would add nothing."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _read_users(file: Path) -> dict[str, _User]:
    users = parse_toml(_UsersFile, file, read_file(file)[1]).users
    if len({user.token_sha256 for user in users.values()}) < len(users):
        raise FileError(
            file, "two people have the same token, so the log could not tell them apart."
        )
    return users


def install_guards(app: Flask, people: People, host_names: Collection[str]) -> None:
    names = {name.lower().strip("[]") for name in host_names}

    @app.before_request
    def admit() -> None:
        # Another site can point its own name at this address, and the browser would trust it.
        if _host_name(f"//{request.headers.get('Host', '')}") not in names:
            abort(403, "The workbench does not answer to that host name.")
        if _is_cross_site():
            abort(403, "Another site may not send requests to the workbench.")
        try:
            g.person = people.holder_of(_token())
        except MetdbError as error:
            app.logger.error("%s", error)
            abort(403, "The users file cannot be read. The server's console says why.")
        if g.person is None:
            abort(401, "Open the address that `metdb serve` printed, or enter your token.")
        if (
            request.method not in _READ_METHODS
            and not g.person.may_decide
            and not _is_read_only_view(app)
        ):
            abort(403, "Your token lets you read the archive, but not change it.")

    @app.after_request
    def protect(response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if g.get("person") and "token" in request.args:
            response.set_cookie(
                _cookie_name(),
                request.args["token"],
                max_age=_COOKIE_DAYS * 86400,
                httponly=True,
                samesite="Lax",  # so that an address from a colleague's message opens
                secure=request.headers.get("X-Forwarded-Proto") == "https",
            )
        return response


def _is_read_only_view(app: Flask) -> bool:
    return getattr(app.view_functions.get(request.endpoint or ""), "only_reads", False)


def _token() -> str:
    bearer = request.authorization.token if request.authorization else None
    return request.args.get("token") or bearer or request.cookies.get(_cookie_name(), "")


def _cookie_name() -> str:
    """Browsers share a host's cookies among its ports, and each workbench has its own token."""
    return f"metdb-{request.environ['SERVER_PORT']}"


def _host_name(address: str) -> str | None:
    try:
        return urlsplit(address).hostname
    except ValueError:
        return None


def _is_cross_site() -> bool:
    """True for any request from another site or port, except following a link."""
    if request.method in _READ_METHODS and request.headers.get("Sec-Fetch-Mode") == "navigate":
        return False
    if (site := request.headers.get("Sec-Fetch-Site")) is not None:
        return site not in ("same-origin", "none")
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2].lower() != request.host.lower()
