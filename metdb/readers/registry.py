"""Every format that metdb reads. They are tried in this order, the most specific first."""

from metdb.readers import catalogue_csv, davis, iowa_mesonet, open_meteo, openair, surface_tables
from metdb.readers.bureau import sounding_orders, station_details, surface_orders, website
from metdb.readers.models import barra2, era5, wrf
from metdb.readers.networks import campbell, epa_victoria, nsw, queensland, tapm
from metdb.readers.noaa import ghcnh, isd, isd_lite, lcd
from metdb.readers.north_america import cd144, eccc, eccc_api, samson, scram_heights, td3240
from metdb.readers.reader import Reader
from metdb.readers.upper_air import fsl, igra, td6201, wyoming_csv, wyoming_text

READERS = {
    reader.name: reader
    for reader in (
        wyoming_text.READER,
        era5.READER,
        barra2.READER,
        wrf.READER,
        fsl.READER,
        igra.READER,
        isd.FIXED_READER,
        isd_lite.READER,
        td6201.READER,
        samson.READER,
        td3240.READER,
        cd144.CD144_READER,
        cd144.MET144_READER,
        scram_heights.SCRAM_READER,
        scram_heights.TD9689_READER,
        website.READER,
        eccc_api.JSON_READER,
        open_meteo.JSON_READER,
        station_details.READER,
        campbell.READER,
        campbell.TOACI1_READER,
        open_meteo.CSV_READER,
        iowa_mesonet.READER,
        sounding_orders.READER,
        surface_orders.READER,
        isd.CSV_READER,
        ghcnh.READER,
        lcd.READER,
        eccc.READER,
        eccc_api.CSV_READER,
        epa_victoria.READER,
        nsw.READER,
        queensland.READER,
        tapm.READER,
        wyoming_csv.READER,
        davis.READER,
        catalogue_csv.READER,
        openair.READER,
        *surface_tables.READERS,
    )
}


def recognise(text: str) -> Reader | None:
    return next((reader for reader in READERS.values() if reader.recognises(text)), None)


def is_documentation(text: str) -> bool:
    """Whether this is the explanatory file that the Bureau sends with a data order."""
    return bool(station_details.NOTES.match(text))
