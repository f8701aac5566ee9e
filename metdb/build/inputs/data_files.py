"""Expands the file patterns of a site file's `[[load]]` entries into requests to load."""

import glob
from collections.abc import Sequence
from pathlib import Path

from metdb.errors import SettingError
from metdb.ingest.load import Request
from metdb.site.site_tables import Load


def load_requests(entries: Sequence[Load], folder: Path) -> list[Request]:
    requests = []
    for index, entry in enumerate(entries):
        for pattern in entry.files:
            if (folder / pattern).exists():
                requests.append(Request([folder / pattern], entry))
            elif matches := sorted(glob.glob(pattern, root_dir=folder, recursive=True)):  # noqa: PTH207
                requests.append(Request([folder / match for match in matches], entry, named=False))
            else:
                raise SettingError(f"no file matches '{pattern}'.", "load", index, "files")
    return requests
