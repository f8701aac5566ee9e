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


def describe_file(name: str) -> str | None:
    """How a report describes a metfile, or None if no writer makes a file of that kind."""
    kinds = (kind for writer in WRITERS.values() for kind in writer.descriptions.items())
    return next((description for ending, description in kinds if name.endswith(ending)), None)
