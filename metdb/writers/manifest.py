"""A package's manifest. Anyone may have edited one, so what it says is a claim to be tested."""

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
from metdb.writers.aermod.parser import Metfile

MANIFEST = "manifest.json"


class _Claims(BaseModel):
    """Other keys are kept, so that a later version's manifest can be read."""

    model_config = ConfigDict(extra="allow", frozen=True, strict=True, allow_inf_nan=False)


class RecordedYear(_Claims):
    coverage: float
    compliant: bool


class RecordedFinding(_Claims):
    rule: str
    year: int | None = None
    result: str
    evidence: str


class Manifest(_Claims):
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

    def is_by(self, rules: str | PathLike[str]) -> bool:
        """Its findings say nothing of another rule set."""
        return Path(rules).name == Path(self.rules).name

    @property
    def first_year(self) -> int:
        """Settles the century of the metfiles' two-digit years, even of a stray earlier one."""
        return min(map(int, self.years), default=2000) - 10


def read_manifest(folder: Path) -> Manifest:
    path = manifest_path(folder)
    return parse_manifest(path, read_file(path)[1])


def manifest_path(folder: Path) -> Path:
    """Raises an error, with advice, unless the folder holds a manifest."""
    path = folder / MANIFEST
    if not folder.is_dir():
        advice = "Unzip it, and name" if folder.suffix.lower() == ".zip" else "Name"
        raise FileError(folder, f"this is not a folder. {advice} the one that holds {MANIFEST}.")
    if not path.is_file():
        inner = sorted(str(found.parent) for found in folder.glob(f"*/{MANIFEST}"))
        hint = f" There is one in {listed(inner)}." if inner else " `metdb audit` needs none."
        raise FileError(folder, f"there is no {MANIFEST} here.{hint}")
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
    """The manifest that lies beside a surface file, if it lists these very bytes."""
    try:
        manifest = read_manifest(surface.path.parent)
    except FileError:
        return None
    return manifest if surface.sha256 in manifest.files.values() else None


def files_in(folder: Path) -> dict[str, Path]:
    """Every file but the manifest, by its name within the folder.

    A manifest's names are only ever looked up here, so they cannot lead out of the folder.
    """
    found = {
        unicodedata.normalize("NFC", path.relative_to(folder).as_posix()): path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
    }
    found.pop(MANIFEST, None)
    return found
