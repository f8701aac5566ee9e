"""Uploaded files that are waiting to be loaded, the form that describes them, and trial loads."""

import json
import re
import secrets
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from werkzeug.datastructures import FileStorage

from metdb.archive import Archive
from metdb.common.nesting import check_nesting
from metdb.common.progress import Progress
from metdb.errors import MetdbError, UnknownFileError
from metdb.ingest.load_result import LoadResult
from metdb.inspection import draft_table
from metdb.readers.mapping.drafting.draft import Draft, DraftColumn
from metdb.viewing import Viewer
from metdb.web.workspace import Workspace

Form = Mapping[str, str]
_DROPS = "drops"
_BARRED_ON_WINDOWS = re.compile(r'[<>:"|?*]')


@dataclass(frozen=True)
class Upload:
    """Files that were dropped on the page together. They share one set of load options."""

    workspace: Workspace
    name: str

    @classmethod
    def receive(cls, workspace: Workspace, uploads: Iterable[FileStorage]) -> "Upload":
        """Saves the files. A .toml file among them is taken as their column mapping."""
        drop = cls(workspace, f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}")
        paths = workspace.receive(map(_with_storable_name, uploads), _DROPS, drop.name, "files")
        mappings = [path for path in paths if path.suffix.lower() == ".toml"]
        if mappings[1:] or mappings == paths:
            drop.remove()
            raise MetdbError(
                "Drop data files, with at most one mapping. Site files go under Sites."
            )
        for mapping in mappings:
            mapping.replace(drop.own_mapping)
        return drop

    @classmethod
    def waiting(cls, workspace: Workspace) -> list["Upload"]:
        drops = (cls(workspace, name) for name in reversed(workspace.names_in(_DROPS)))
        return [drop for drop in drops if drop.files]

    def path(self, *names: str) -> Path:
        return self.workspace.place(_DROPS, self.name, *names)

    @property
    def files(self) -> list[Path]:
        names = self.workspace.names_in(_DROPS, self.name, "files")
        return [self.path("files", name) for name in names]

    @property
    def dropped(self) -> datetime:
        return datetime.fromtimestamp(self.path("files").stat().st_mtime)

    @property
    def own_mapping(self) -> Path:
        return self.path("dropped.toml")

    @property
    def form(self) -> Form:
        """The form as it was last submitted."""
        saved = self.path("form.json")
        return dict(json.loads(saved.read_bytes())) if saved.exists() else {}

    def save_form(self, form: Form) -> None:
        self.path("form.json").write_text(json.dumps(dict(form)), encoding="ascii")

    def remove(self) -> None:
        self.workspace.remove(_DROPS, self.name)

    def draft(self, form: Form) -> Draft:
        """A draft mapping of the first file, with the form's entries replacing the proposals."""
        proposed = _cached_draft(self.files[0])
        settings = dict(proposed.settings) | _further_keys(form)
        if (options := load_options(form)).keys() & {"utc_offset", "time_zone"}:
            settings |= {"utc_offset": None, "time_zone": None}
        if "station" in options:
            settings["station_column"] = None
        if time := _listed(form, "time"):
            settings["time"] = time
        if order := form.get("date_order"):
            settings["date_order"] = order
        columns = tuple(
            _edit_column(column, form, place) for place, column in enumerate(proposed.columns)
        )
        return replace(proposed, settings=settings | options, columns=columns)

    def mapping(self, form: Form) -> str | None:
        """The text of the mapping to load with, if there is one."""
        if self.own_mapping.exists():
            return self.own_mapping.read_text(encoding="utf-8-sig", errors="replace")
        if not form.get("by_columns"):
            return None
        draft = self.draft(form)
        if draft.questions:
            raise MetdbError(
                " ".join(["The column mapping is incomplete.", *draft.questions.values()])
            )
        return draft.text()


def load_options(form: Form) -> dict[str, Any]:
    """The form's entries as keyword arguments for `Archive.load`."""
    options: dict[str, Any] = {
        name: form.get(name, "").strip() for name in ("station", "stamp", "time_format")
    }
    options["missing"] = _listed(form, "missing")
    if position := _listed(form, "at"):
        options["at"] = tuple(_number(part, "position") for part in position)
    pairs = (pair.partition("=") for pair in _listed(form, "unit"))
    options["unit"] = {variable.strip(): unit.strip() for variable, _, unit in pairs}
    given = {name: value for name, value in options.items() if value}
    if zone := form.get("time_zone", "").strip():
        is_name = zone[0].isalpha()
        given |= {"time_zone": zone} if is_name else {"utc_offset": _number(zone, "UTC offset")}
    return given


def _with_storable_name(upload: FileStorage) -> FileStorage:
    """Replaces characters that Windows cannot store, such as WRF's colons, as WRF itself does."""
    name = upload.filename or ""
    if PureWindowsPath(name).drive:
        return upload  # It is a path and not a name, so the workspace will refuse it.
    return FileStorage(upload.stream, _BARRED_ON_WINDOWS.sub("_", name))


@lru_cache(maxsize=32)
def _cached_draft(path: Path) -> Draft:
    return draft_table(path)


def _edit_column(column: DraftColumn, form: Form, place: int) -> DraftColumn:
    if f"holds.{place}" not in form:
        return column
    variable, height = form[f"holds.{place}"] or None, form.get(f"height.{place}", "").strip()
    is_as_proposed = variable == column.variable
    return replace(
        column,
        variable=variable or column.variable,
        is_used=variable is not None,
        unit=form.get(f"unit.{place}") or None,
        height=_number(height, "height") if height else None,
        keys=column.keys if is_as_proposed else {},
        remark=column.remark if is_as_proposed else "",
    )


def _further_keys(form: Form) -> dict[str, Any]:
    text = form.get("further", "")
    check_nesting(Path("Further keys"), text)
    try:
        return dict(json.loads(json.dumps(tomllib.loads(text), default=str)))
    except tomllib.TOMLDecodeError as error:
        raise MetdbError(f"The further keys are not valid TOML: {error}.") from error


def _listed(form: Form, name: str) -> list[str]:
    return [part.strip() for part in form.get(name, "").split(",") if part.strip()]


def _number(text: str, name: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise MetdbError(f"The {name} must be a decimal number, not '{text}'.") from None


@dataclass(frozen=True)
class Trial:
    """A trial load. The real load reuses its options, so it reads the files as previewed."""

    paths: list[Path]
    options: dict[str, Any]
    mapping: str | None
    viewer: Viewer
    result: LoadResult
    """What the load would do to the real archive."""


class Loaded(NamedTuple):
    result: LoadResult
    mapping: str | None


def trial_load(drop: Upload, form: Form, archive: Archive, progress: Progress) -> Trial:
    for earlier in drop.path().glob("trial-*"):
        with suppress(OSError):  # Windows cannot remove an archive that a chart is reading.
            earlier.unlink()
    stem, mapping = f"trial-{secrets.token_hex(4)}", drop.mapping(form)
    options = {} if mapping and not drop.own_mapping.exists() else load_options(form)
    if mapping:
        options["mapping"] = drop.path(f"{stem}.toml")
        options["mapping"].write_text(mapping, encoding="utf-8")
    scratch = Archive(drop.path(f"{stem}.duckdb"))
    read = partial(scratch.load, progress=progress, keep_files=False, **options)
    paths = drop.files
    try:
        read(*paths)
    except UnknownFileError:
        # When a folder is loaded, notes and images among the data are skipped and listed.
        if not paths[1:] or not read(*(paths := [drop.path("files")])).files:
            raise

    def comparing(_: str, done: int, total: int) -> None:
        progress("Comparing with the archive", done, total)

    comparing("", 0, 1)
    result = archive.load(*paths, dry_run=True, progress=comparing, **options)
    return Trial(paths, options, mapping, Viewer(scratch), result)


def load(drop: Upload, trial: Trial, archive: Archive, author: str, progress: Progress) -> Loaded:
    """Loads the files, and removes the uploaded copies, since the archive keeps the originals."""
    progress("Waiting for the archive", 0, 1)
    result = archive.load(*trial.paths, progress=progress, author=author, **trial.options)
    drop.remove()
    return Loaded(result, trial.mapping)
