"""Every format that metdb reads, in the order in which they are tried."""

from metdb.readers import catalogue_csv, fsl, iowa_mesonet, surface_tables, wyoming_text
from metdb.readers.base import Reader

READERS = {
    reader.name: reader
    for reader in (
        wyoming_text.READER,
        fsl.READER,
        iowa_mesonet.READER,
        catalogue_csv.READER,
        surface_tables.LAND_USE_READER,
        surface_tables.DIRECT_READER,
    )
}


def recognise(text: str) -> Reader | None:
    return next((reader for reader in READERS.values() if reader.recognises(text)), None)
