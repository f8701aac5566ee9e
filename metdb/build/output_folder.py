"""Writes a build's files to a folder, so that either all of them arrive or none does."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from metdb.errors import FileError
from metdb.ingest.step1_discover import digest
from metdb.writers.manifest import MANIFEST, parse_manifest


def write_package(folder: Path, files: Mapping[str, bytes], site: str) -> list[Path]:
    """Writes the files to a scratch folder, then moves them in. A failure restores the old files.

    The old manifest is removed first and the new one is moved in last, so a folder that has a
    manifest is complete even after a power cut.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        outgoing = list(dict.fromkeys([MANIFEST, *files, *_earlier_outputs(folder, site)]))
        for abandoned_scratch in folder.glob(".metdb-*"):
            shutil.rmtree(abandoned_scratch, ignore_errors=True)
        with _scratch_folder(folder) as scratch:
            for name, content in files.items():
                _write(scratch / f"new-{name}", content)
            incoming = sorted(files, key=lambda name: name == MANIFEST)
            _rename_all(
                [(folder / n, scratch / f"old-{n}") for n in outgoing if (folder / n).is_file()]
                + [(scratch / f"new-{name}", folder / name) for name in incoming]
            )
    except OSError as error:
        place = error.filename2 if ".metdb-" in str(error.filename) else error.filename
        raise FileError(place or folder, f"cannot write here: {error.strerror}.") from error
    return [folder / name for name in files]


@contextmanager
def _scratch_folder(folder: Path) -> Iterator[Path]:
    """Avoids `tempfile`, because on Windows other users cannot open files made in its folders."""
    scratch = folder / f".metdb-{os.getpid()}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _earlier_outputs(folder: Path, site: str) -> list[str]:
    """The unchanged files of the site's last build, which could be mistaken for current ones."""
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
