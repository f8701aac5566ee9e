"""The files that a site file names."""

import glob

from metdb.loading.loader import Request
from metdb.site import Site


def load_requests(site: Site) -> list[Request]:
    requests = []
    folder = site.path.parent
    for index, entry in enumerate(site.load):
        for pattern in entry.files:
            if (folder / pattern).exists():
                requests.append(Request([folder / pattern], entry))
            elif matches := sorted(glob.glob(pattern, root_dir=folder, recursive=True)):  # noqa: PTH207
                requests.append(Request([folder / match for match in matches], entry, named=False))
            else:
                raise site.error(f"no file matches '{pattern}'.", "load", index, "files")
    return requests
