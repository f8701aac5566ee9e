"""An archive of weather-station data that writes AERMOD metfiles.

>>> build = Archive("metdb.duckdb").build(Site.read("site.toml"))
>>> build.write("out")
"""

from importlib import import_module
from typing import TYPE_CHECKING

from metdb.errors import MetdbError
from metdb.version import VERSION

if TYPE_CHECKING:
    from metdb.archive import Archive
    from metdb.build.build_result import Build
    from metdb.decisions.decision import Decision
    from metdb.ingest.load_result import LoadResult
    from metdb.site import Site

__version__ = VERSION
__all__ = ["Archive", "Build", "Decision", "LoadResult", "MetdbError", "Site"]

_HOMES = {
    "Archive": "metdb.archive",
    "Build": "metdb.build.build_result",
    "Decision": "metdb.decisions.decision",
    "LoadResult": "metdb.ingest.load_result",
    "Site": "metdb.site",
}


def __getattr__(name: str) -> object:
    # Importing on first use keeps `metdb --help` from waiting for pandas and DuckDB.
    if name not in _HOMES:
        raise AttributeError(f"module 'metdb' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
