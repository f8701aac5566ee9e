"""Any damage to a file gives a load or a clear error, and never another exception."""

import os
import random

import pytest

from metdb import MetdbError
from metdb.common.progress import silent
from metdb.common.text import decode
from metdb.ingest.containers import cells
from metdb.ingest.load import Request, load
from metdb.ingest.step1_discover import on_disk
from metdb.ingest.step5_validate import validate_rows
from metdb.readers.read_options import ReadOptions
from metdb.readers.reader import Document
from metdb.readers.registry import READERS, recognise
from metdb.store.access import changing
from tests.readers import (
    model_files,
    test_bureau,
    test_campbell,
    test_davis_and_openair,
    test_eccc_api,
    test_lcd,
    test_networks,
    test_noaa,
    test_north_america,
    test_open_meteo,
    test_upper_air,
)
from tests.readers.test_fsl import sounding
from tests.readers.test_iowa_mesonet import OLD, ZONE, report
from tests.samples import GRASS, sounding_page, weather
from tests.site.test_surface import direct_table

SAMPLES = {
    "csv": weather("2023-01-01")[:4].to_csv(),
    "iowa-mesonet": ZONE + OLD + report("10:00") + report("10:30", sky="M,M", text="CAVOK"),
    "wyoming-text": sounding_page("2023-01-01"),
    "fsl": sounding(),
    "bureau": test_bureau.ONE_MINUTE,
    "bureau-upper-air": test_bureau.UPPER_AIR,
    "bureau-stations": test_bureau.STATIONS,
    "bureau-json": test_bureau.web_page(),
    "epa-victoria": test_networks.VICTORIA_LONG,
    "nsw": test_networks.NSW,
    "queensland": test_networks.QUEENSLAND,
    "toa5": test_networks.TOA5,
    "toaci1": test_campbell.TOACI1,
    "open-meteo": test_open_meteo.CSV,
    "open-meteo-json": test_open_meteo.JSON,
    "eccc-api": test_eccc_api.CSV,
    "eccc-json": test_eccc_api.JSON,
    "tapm": test_networks.TAPM[:200],
    "isd": test_noaa.isd() + test_noaa.isd(kind="FM-12") + test_noaa.isd("202301010200"),
    "isd-csv": test_noaa.ISD_CSV,
    "isd-lite": test_noaa.ISD_LITE,
    "ghcnh": test_noaa.GHCNH,
    "lcd": test_lcd.VERSION_2,
    "igra": test_upper_air.IGRA,
    "td6201": test_upper_air.TD6201,
    "wyoming-csv": test_upper_air.WYOMING_CSV,
    "davis": test_davis_and_openair.TABBED,
    "openair": test_davis_and_openair.OPENAIR,
    "land-use": GRASS,
    "surface-characteristics": direct_table(range(1, 13)),
}
MODELS = {
    "era5": lambda folder: model_files.grid(folder / "a.nc", {"t2m": 290, "u10": 3, "v10": 4}),
    "barra2": lambda folder: model_files.barra(folder, "tas", 290),
    "wrf": lambda folder: model_files.wrf(folder / "wrfout"),
}
ROUNDS = int(os.environ.get("METDB_DAMAGE_ROUNDS", 40))
STORED_ROUNDS = 15
FRAGMENTS = [b"", b"\n", b",", b'"', b";", b"-", b"9999999999", b"\xff", b"\0", b" ", b"e9", b"nan"]


def damaged(content, generator):
    if generator.random() < 0.25:
        return content[: generator.randrange(len(content))]
    for _ in range(generator.randint(1, 4)):
        start = generator.randrange(len(content))
        content = (
            content[:start]
            + generator.choice(FRAGMENTS)
            + content[start + generator.randrange(9) :]
        )
    return content


def sample_of(name, folder):
    """A model's reader is given the text that is kept of its NetCDF file."""
    if name not in MODELS:
        return (SAMPLES | test_north_america.SAMPLES)[name]
    return cells(on_disk(MODELS[name](folder)), ReadOptions(at=model_files.PLACE))[""]


def read(content, options):
    """Reads and validates as a load does, without the cost of an archive."""
    text = decode(content) or ""
    reader = READERS[options.format] if options.format else recognise(text)
    if reader and text.strip():
        for table in reader.read([Document(1, "damaged", text)], options):
            validate_rows(table)


@pytest.mark.parametrize("name", READERS)
def test_damage_never_crashes_a_reader(tmp_path, name):
    generator, sample = random.Random(name), sample_of(name, tmp_path)
    assert recognise(sample).name == name
    both = [ReadOptions(station="m", utc_offset=0), ReadOptions(format=name, utc_offset=0)]
    messages = []
    for _ in range(ROUNDS):
        try:
            read(damaged(sample.encode(), generator), generator.choice(both))
        except MetdbError as error:
            messages.append(str(error))
    assert all("damaged" in message for message in messages)


def test_damage_never_crashes_a_load(archive, write):
    generator, messages = random.Random(0), []
    with changing(archive.path) as connection:
        for name, sample in generator.choices(sorted(SAMPLES.items()), k=STORED_ROUNDS):
            path = write(f"damaged-{name}.txt", damaged(sample.encode(), generator))
            try:
                load(connection, [Request([path], ReadOptions(station=name, utc_offset=0))], silent)
            except MetdbError as error:
                messages.append(str(error))
    assert len(messages) < STORED_ROUNDS
    assert all("damaged" in message for message in messages)


@pytest.mark.thorough
@pytest.mark.parametrize("name", READERS)
def test_damage_never_crashes_a_load_of_any_format(archive, write, tmp_path, name):
    generator, sample = random.Random(f"stored {name}"), sample_of(name, tmp_path)
    both = [ReadOptions(station="m", utc_offset=0), ReadOptions(format=name, utc_offset=0)]
    messages = []
    with changing(archive.path) as connection:
        for number in range(STORED_ROUNDS):
            path = write(f"damaged-{number}.txt", damaged(sample.encode(), generator))
            try:
                load(connection, [Request([path], generator.choice(both))], silent)
            except MetdbError as error:
                messages.append(str(error))
    assert all("damaged" in message for message in messages)
