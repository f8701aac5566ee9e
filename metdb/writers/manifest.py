"""Reads a package's manifest. It may have been edited, so callers must verify what it says."""

import unicodedata
from os import PathLike
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from metdb.common.json_file import parse_json
from metdb.common.settings import cause_of
from metdb.common.text import listed
from metdb.common.toml_file import read_file
from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.writers.aermod.parser import Metfile

MANIFEST = "manifest.json"


class _ManifestTable(BaseModel):
    """Unknown keys are allowed, so that a later release's manifest can be read."""

    model_config = ConfigDict(extra="allow", frozen=True, strict=True, allow_inf_nan=False)


class RecordedYear(_ManifestTable):
    coverage: float
    compliant: bool


class RecordedFinding(_ManifestTable):
    rule: str
    year: int | None = None
    result: str
    evidence: str


class Manifest(_ManifestTable):
    site: str = ""
    rules: str = "epa-victoria"
    metdb_version: str = ""
    site_file_sha256: str = ""
    synthetic: bool = False
    rebuilt: bool = False
    """True if the report was made after the build, and is not known to be the build's own."""
    compliant: bool
    years: dict[Annotated[str, Field(pattern="^[0-9]{4}$")], RecordedYear]
    findings: list[RecordedFinding] = Field(default_factory=list)
    files: dict[str, str]

    def was_assessed_under(self, rules: str | PathLike[str]) -> bool:
        """True if the manifest's findings were made under this rule set."""
        return Path(rules).name == Path(self.rules).name

    @property
    def first_year(self) -> int:
        """The earliest year that a two-digit year can mean, with a margin for stray records."""
        return min(map(int, self.years), default=2000) - 10


def read_manifest(folder: Path) -> Manifest:
    path = manifest_path(folder)
    return parse_manifest(path, read_file(path)[1])


def manifest_path(folder: Path) -> Path:
    """The path of the folder's manifest. If it has none, the error says what to try instead."""
    path = folder / MANIFEST
    if not folder.is_dir():
        advice = "Unzip it, and name" if folder.suffix.lower() == ".zip" else "Name"
        raise FileError(folder, f"this is not a folder. {advice} the one that holds {MANIFEST}.")
    if not path.is_file():
        inner = sorted(str(found.parent) for found in folder.glob(f"*/{MANIFEST}"))
        fact = f"there is no {MANIFEST} here."
        if inner:
            raise FileError(folder, f"{fact} There is one in {listed(inner)}.")
        step = NextStep("Audit the surface file instead, which needs no manifest.", command="audit")
        raise FileError(folder, Message(fact, step))
    return path


def parse_manifest(path: str | Path, content: str | bytes) -> Manifest:
    try:
        return Manifest.model_validate(parse_json(path, content))
    except ValidationError as errors:
        fault = errors.errors()[0]
        key = ".".join(map(str, fault["loc"])) or "its content"
        cause = "is absent" if fault["type"] == "missing" else cause_of(fault)
        raise FileError(path, f"this is not a metdb manifest: {key} {cause}.") from errors


def manifest_of(surface: Metfile) -> Manifest | None:
    """The manifest in a surface file's folder, if it lists that file's digest."""
    try:
        manifest = read_manifest(surface.path.parent)
    except FileError:
        return None
    return manifest if surface.sha256 in manifest.files.values() else None


def files_in(folder: Path) -> dict[str, Path]:
    """Every file in the folder except the manifest, by its relative name.

    Names from a manifest are only looked up in this result, so they cannot reach outside the
    folder.
    """
    found = {
        unicodedata.normalize("NFC", path.relative_to(folder).as_posix()): path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
    found.pop(MANIFEST, None)
    return found
