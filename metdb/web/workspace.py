"""The workbench's folder beside the archive, and the sites in it.

No name or path that comes from a browser may lead out of this folder.
"""

import hashlib
import os
import re
import secrets
import shutil
import tomllib
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import tomlkit
from werkzeug.datastructures import FileStorage

from metdb.archive import Archive
from metdb.common.nesting import check_nesting
from metdb.common.text import plain_text
from metdb.common.toml_file import line_of, read_file
from metdb.errors import FileError, MetdbError
from metdb.site import Site

SITES, SITE_FILE = "sites", "site.toml"
_LAND_USE = "land-use.csv"
_LAND_USE_COMMENT = "# a copy of the loaded table: check that it is for this site"
# These keys name files outside the workspace. A copy needs neither, since the data are loaded.
_OUTSIDE_KEYS = ("archive", "load")
_BAD_IN_A_NAME = re.compile(
    r'[\x00-\x1f\x7f<>:"/\\|?*]|^[. ]|[. ]$|^(CON|PRN|AUX|NUL|(COM|LPT)\d) *(\.|$)', re.IGNORECASE
)
_LONGEST_NAME_BYTES = 200
# The keys that hold free text. Any other string is treated as a path, so a new key is safe too.
_FREE_TEXT_KEYS = re.compile(
    r"report\.(title|prepared_by|prepared_for|reference|statements\..*)"
    r"|stations\.[^.]*\.name|load\.(time_format|missing|delimiter|columns\..*|only\..*)"
)


class Workspace:
    def __init__(self, archive: Path) -> None:
        self.root = archive.absolute().with_name(f"{archive.stem}-workbench")

    def place(self, *names: str) -> Path:
        """A path within the workspace. Each name must be a plain file or folder name."""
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

    def shorten_paths(self, message: str) -> str:
        """Removes the workspace's folders from a message, leaving the names that were uploaded."""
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
        for key, value in _strings(settings, ()):
            setting = ".".join(part.replace(".", "_") for part in key if isinstance(part, str))
            if _leads_out(value) and not _FREE_TEXT_KEYS.fullmatch(setting):
                cause = (
                    f"'{value}' is outside this site's folder. In the workbench, a site file may "
                    "name only the files that are added beside it. Load data on the Load page."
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


def _strings(
    value: object, key: tuple[str | int, ...]
) -> Iterator[tuple[tuple[str | int, ...], str]]:
    """Every string in parsed TOML, with its key."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _strings(item, (*key, index))
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _strings(item, (*key, name))


@dataclass(frozen=True)
class SiteFolder:
    """A site's folder in the workspace, with its site file and the files that this names."""

    workspace: Workspace
    name: str

    def place(self, *names: str) -> Path:
        return self.workspace.place(SITES, self.name, *names)

    @property
    def path(self) -> Path:
        return self.place(SITE_FILE)

    @property
    def text(self) -> str:
        return read_file(self.path)[1]

    @property
    def version(self) -> str:
        """A hash that shows whether someone else has saved the file since a page was opened."""
        return hashlib.sha256(self.path.read_bytes()).hexdigest()

    @property
    def companions(self) -> list[str]:
        return [name for name in self.workspace.names_in(SITES, self.name) if name != SITE_FILE]

    def create(self, text: str) -> None:
        if self.name.casefold() in map(str.casefold, self.workspace.names_in(SITES)):
            raise MetdbError(f"The workbench has a site called {self.name} already.")
        self.place().mkdir(parents=True)
        self.save(text)

    def save(self, text: str) -> None:
        unfinished = self.path.with_name(f".{SITE_FILE}")
        unfinished.write_bytes(plain_text(text).encode(errors="replace"))
        unfinished.replace(self.path)

    def read(self, text: str) -> Site:
        """Parses text as this site's file. Its paths are checked before any file is opened."""
        self.workspace.check_paths(self.path, text)
        return Site.from_text(text, self.path)

    def copy_build(self, archive: Archive, build: int) -> None:
        """Creates the site from the files that the archive stored with a build."""
        inputs = archive.listings.build_inputs(build)
        self.create(comment_out(inputs.site_text, _OUTSIDE_KEYS))
        settings = tomllib.loads(inputs.site_text)
        # A build also stores extracts, such as its part of a map, under names of its own.
        named = {value for _, value in _strings(settings, ())}
        # If a file cannot be copied, the editor's check reports that it is missing.
        for name in named & inputs.companions.keys():
            with suppress(MetdbError):
                self._companion_path(name).write_bytes(inputs.companions[name])
        table = settings["surface"].get("land_use") or settings["surface"].get("characteristics")
        if table and inputs.surface_file_id is not None:
            with suppress(MetdbError):
                archive.original(inputs.surface_file_id, self._companion_path(table))

    def copy_land_use(self, archive: Archive) -> None:
        """If a draft names a loaded land-use table by its path, uses the archive's copy instead."""
        document = tomlkit.parse(self.text)
        surface = document.get("surface", {})
        if file_id := archive.listings.file_loaded_from(str(surface.get("land_use", ""))):
            with suppress(MetdbError):
                archive.original(file_id, self.place(_LAND_USE))
                surface["land_use"] = _LAND_USE
                trivia = surface["land_use"].trivia
                trivia.comment_ws, trivia.comment = "  ", _LAND_USE_COMMENT
                self.save(tomlkit.dumps(document))

    def _companion_path(self, name: str) -> Path:
        path = self.place(*PureWindowsPath(name).parts)
        if path == self.path:
            raise FileError(name, "this is the name of the site file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


def comment_out(text: str, keys: Collection[str]) -> str:
    """Turns these top-level keys and tables of a TOML file into comments, and keeps the rest."""
    parts = []
    for key, item in tomlkit.parse(text).body:
        alone = tomlkit.TOMLDocument(parsed=True)
        lines = alone.append(key, item).as_string().split("\n")
        if key is not None and key.key in keys:
            lines = [line if line.strip()[:1] in ("", "#") else f"# {line}" for line in lines]
        parts.append("\n".join(lines))
    return "".join(parts)
