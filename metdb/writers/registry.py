"""Every format that metdb writes, in the order in which a package lists their files."""

from metdb.methods.base import Method
from metdb.methods.processing import Processing
from metdb.writers import isc
from metdb.writers.aermod import file_pairs
from metdb.writers.writer import Writer

WRITERS = {
    writer.name: writer
    for writer in (
        file_pairs.WRITER,
        isc.WRITER,
    )
}


def writers_for(method: Method, processing: Processing) -> list[Writer]:
    """The writers that a site with these settings uses."""
    return [writer for writer in WRITERS.values() if writer.is_wanted(method, processing)]
