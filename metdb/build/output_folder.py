"""Puts a build's files in a folder, all or none."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from metdb.errors import FileError
from metdb.ingest.step1_discover import digest
from metdb.writers.manifest import MANIFEST, parse_manifest


def publish(folder: Path, files: Mapping[str, bytes], site: str) -> list[Path]:
    """Files are written aside and then renamed in. A failure puts the earlier ones back.

    The manifest leaves first and arrives last, so a folder that has one is whole even after
    a power cut.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        leaving = list(dict.fromkeys([MANIFEST, *files, *_earlier_outputs(folder, site)]))
        for left_by_a_killed_run in folder.glob(".metdb-*"):
            shutil.rmtree(left_by_a_killed_run, ignore_errors=True)
        with _workshop(folder) as scratch:
            for name, content in files.items():
                _write(scratch / f"new-{name}", content)
            arriving = sorted(files, key=lambda name: name == MANIFEST)
            _rename_all(
                [(folder / n, scratch / f"old-{n}") for n in leaving if (folder / n).is_file()]
                + [(scratch / f"new-{name}", folder / name) for name in arriving]
            )
    except OSError as error:
        place = error.filename2 if ".metdb-" in str(error.filename) else error.filename
        raise FileError(place or folder, f"cannot write here: {error.strerror}.") from error
    return [folder / name for name in files]


@contextmanager
def _workshop(folder: Path) -> Iterator[Path]:
    """On Windows, files made in a folder of `tempfile` would stay closed to other users."""
    scratch = folder / f".metdb-{os.getpid()}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _earlier_outputs(folder: Path, site: str) -> list[str]:
    """This site's files from its last build. Left alone, an old report would pass for current."""
    try:
        manifest = parse_manifest(MANIFEST, (folder / MANIFEST).read_bytes())
    except (FileNotFoundError, FileError):
        return []
    owner, listed = manifest.site, manifest.files
    if owner not in (site, ""):
        raise FileError(
            folder, f"it holds the files and manifest of the site {owner}. Choose another folder."
        )
    return [
        path.name
        for path in folder.iterdir()
        if path.name in listed and path.is_file() and digest(path.read_bytes()) == listed[path.name]
    ]


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
