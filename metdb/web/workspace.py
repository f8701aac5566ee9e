"""The workbench's own folder, beside the archive. Nothing from a browser may lead out of it."""

import hashlib
import os
import re
import secrets
import shutil
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from werkzeug.datastructures import FileStorage

from metdb.archive import Archive
from metdb.common.nesting import check_nesting
from metdb.common.text import plain_text
from metdb.common.toml_file import line_of, read_file
from metdb.errors import FileError, MetdbError
from metdb.site import Site

_BAD_IN_A_NAME = re.compile(
    r'[\x00-\x1f\x7f<>:"/\\|?*]|^[. ]|[. ]$|^(CON|PRN|AUX|NUL|(COM|LPT)\d) *(\.|$)', re.IGNORECASE
)
_LONGEST_NAME_BYTES = 200
# Every other text in a site file is taken for a possible path, so that a new key is safe too.
_PROSE = re.compile(
    r"report\.(title|prepared_by|prepared_for|reference|statements\..*)"
    r"|stations\.[^.]*\.name|load\.(time_format|missing|delimiter|columns\..*|only\..*)"
)


class Folder:
    def __init__(self, archive: Path) -> None:
        self.root = archive.absolute().with_name(f"{archive.stem}-workbench")

    def place(self, *names: str) -> Path:
        """Each name must be one plain name, of a file or a folder."""
        for name in names:
            if not name or _BAD_IN_A_NAME.search(name) or _size(name) > _LONGEST_NAME_BYTES:
                raise MetdbError(f"'{name[:80]}' cannot be the name of a file in the workbench.")
        path = self.root.joinpath(*names)
        if not self.holds(path):
            raise MetdbError(f"'{names[-1]}' is a link that leads out of the workbench's folder.")
        return path

    def holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.root.resolve())

    def names_in(self, *names: str) -> list[str]:
        folder = self.place(*names)
        found = [path.name for path in folder.iterdir()] if folder.is_dir() else []
        return sorted(name for name in found if not _BAD_IN_A_NAME.search(name))

    def receive(self, uploads: Iterable[FileStorage], *names: str) -> list[Path]:
        """Saves uploads in a folder. Every name is checked before the first is saved."""
        chosen = [upload for upload in uploads if upload.filename]
        paths = [self.place(*names, str(upload.filename)) for upload in chosen]
        if not paths:
            raise MetdbError("Choose at least one file.")
        if len({path.name.casefold() for path in paths}) < len(paths):
            raise MetdbError("Two of the files have the same name. Send them as one zip file.")
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        for upload, path in zip(chosen, paths, strict=True):
            unfinished = path.with_name(f".{secrets.token_hex(8)}")
            upload.save(unfinished)
            unfinished.replace(path)
        return paths

    def remove(self, *names: str) -> None:
        shutil.rmtree(self.place(*names), ignore_errors=True)

    def without_root(self, message: str) -> str:
        """A message that names files as their sender knows them."""
        root, part = re.escape(str(self.root)), re.escape(os.sep)
        return re.sub(rf"{root}{part}\w+{part}[^{part}]+{part}(files{part})?", "", message)

    def check_paths(self, site_file: Path, text: str) -> None:
        """Raises an error at the first path of a site file that could lead out of its folder."""
        check_nesting(site_file, text)
        try:
            settings = tomllib.loads(text)
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"at line (\d+)", str(error))
            cause = f"this is not valid TOML: {error}."
            raise FileError(site_file, cause, int(line[1]) if line else None) from error
        for key, value in _texts(settings, ()):
            setting = ".".join(part.replace(".", "_") for part in key if isinstance(part, str))
            if _leads_out(value) and not _PROSE.fullmatch(setting):
                cause = (
                    f"'{value}' is outside this site's folder. In the workbench, a site file may "
                    "name only the files that are added beside it. Data go in on the Load page."
                )
                raise FileError(site_file, cause, line_of(text, key))
        for path in site_file.parent.rglob("*"):
            if not self.holds(path):
                raise FileError(path, "this link leads out of the workbench's folder.")


def _size(name: str) -> int:
    return len(name.encode(errors="replace"))


def _leads_out(text: str) -> bool:
    path = PureWindowsPath(text)  # which takes both kinds of slash, and knows drives
    climbs = any(part.startswith("..") for part in path.parts)
    return bool(path.anchor) or climbs or text.startswith("~") or "\0" in text


def _texts(
    value: object, key: tuple[str | int, ...]
) -> Iterator[tuple[tuple[str | int, ...], str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _texts(item, (*key, index))
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, (*key, name))


SITES, SITE_FILE = "sites", "site.toml"
_TABLE = re.compile(r"\s*\[+\s*([\w-]+)[^\]=]*\]+\s*(#.*)?$")
_OUTSIDE_KEY = re.compile(r"\s*(load|archive)\s*=")
_LAND_USE = "land-use.csv"
_BROUGHT = f'land_use = "{_LAND_USE}"  # a copy of the loaded table: check that it is of this site'
_LOADED_FROM = "SELECT max(file_id) FROM files WHERE in_use AND replace(path, '\\', '/') = ?"
_COMPANIONS = "SELECT name, content FROM built_companions WHERE build_id = ?"


@dataclass(frozen=True)
class SiteFolder:
    folder: Folder
    name: str

    def place(self, *names: str) -> Path:
        return self.folder.place(SITES, self.name, *names)

    @property
    def path(self) -> Path:
        return self.place(SITE_FILE)

    @property
    def text(self) -> str:
        return read_file(self.path)[1]

    @property
    def version(self) -> str:
        """It tells whether someone else has saved the file since a page was opened."""
        return hashlib.sha256(self.path.read_bytes()).hexdigest()

    @property
    def companions(self) -> list[str]:
        return [name for name in self.folder.names_in(SITES, self.name) if name != SITE_FILE]

    def create(self, text: str) -> None:
        if self.name.casefold() in map(str.casefold, self.folder.names_in(SITES)):
            raise MetdbError(f"The workbench has a site called {self.name} already.")
        self.place().mkdir(parents=True)
        self.save(text)

    def save(self, text: str) -> None:
        unfinished = self.path.with_name(f".{SITE_FILE}")
        unfinished.write_bytes(plain_text(text).encode(errors="replace"))
        unfinished.replace(self.path)

    def read(self, text: str) -> Site:
        """The site that this text would be. Its paths are checked before any file is opened."""
        self.folder.check_paths(self.path, text)
        return Site.from_text(text, self.path)

    def copy_build(self, archive: Archive, build: int) -> None:
        """Takes the site file and its companions from the archive, and nothing from the disk."""
        query = "SELECT site_text, surface_file_id FROM builds WHERE build_id = ?"
        [(text, surface_file)] = archive.sql_rows(query, [build])[1]
        self.create("\n".join(_without_loads(str(text).split("\n"))))
        surface = tomllib.loads(str(text))["surface"]
        # A file that cannot be brought along is named by the editor's check.
        for name, content in archive.sql_rows(_COMPANIONS, [build])[1]:
            with suppress(MetdbError):
                if isinstance(content, bytes) and " around " not in str(name):
                    self._for_companion(str(name)).write_bytes(content)
        if name := surface.get("land_use") or surface.get("characteristics"):
            with suppress(MetdbError):
                archive.original(int(str(surface_file)), self._for_companion(name))

    def bring_land_use(self, archive: Archive) -> None:
        """A draft may name a loaded table by its path. The archive's copy takes its place."""
        named = tomllib.loads(self.text).get("surface", {}).get("land_use")
        [(file_id,)] = archive.sql_rows(_LOADED_FROM, [named])[1]
        if file_id is not None:
            with suppress(MetdbError):
                archive.original(int(str(file_id)), self.place(_LAND_USE))
                self.save(re.sub("(?m)^land_use = .*", _BROUGHT, self.text))

    def _for_companion(self, name: str) -> Path:
        path = self.place(*PureWindowsPath(name).parts)
        if path == self.path:
            raise FileError(name, "this is the name of the site file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def _without_loads(lines: list[str]) -> Iterator[str]:
    """The archive holds those files already, and they lie outside the workbench's folder."""
    table = None
    for line in lines:
        if header := _TABLE.match(line):
            table = header[1]
        is_outside = table == "load" or (table is None and _OUTSIDE_KEY.match(line))
        yield f"# {line}" if is_outside and line.strip() else line
