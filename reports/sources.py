"""The chapter on the source files."""

from metdb.building.result import Build
from metdb.loading.sources import digest
from metdb.reports.tables import as_rows, commonest_first


def sources_chapter(build: Build) -> dict[str, object]:
    """The files of each format and station. A long list is given as a digest of its digests."""
    files, groups = build.provenance.files, []
    for (format_name, stations), alike in files.groupby(["format", files["stations"].fillna("")]):
        digests = "".join(f"{sha256}\n" for sha256 in sorted(alike["sha256"]))
        groups.append(
            {
                "format": format_name,
                "stations": stations,
                "files": as_rows(alike[["file", "sha256"]]),
                "rows": alike["rows_loaded"].sum(),
                "digest": digest(digests.encode()),
                "notes": list(commonest_first(alike["notes"].explode()).items()),
            }
        )
    return {"groups": groups}
