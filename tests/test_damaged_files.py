"""Any damage to a file gives a load or a clear error, and never another exception."""

import random
from contextlib import suppress

import pytest
from test_fsl import sounding
from test_iowa_mesonet import OLD, ZONE, report
from test_surface import direct_table

from metdb import MetdbError
from metdb.database import transaction
from metdb.loading.loader import Request, load
from metdb.progress import silent
from metdb.readers.options import ReadOptions
from samples import GRASS, sounding_page, weather

SAMPLES = {
    "csv": weather("2023-01-01")[:4].to_csv(),
    "iowa-mesonet": ZONE + OLD + report("10:00") + report("10:30", sky="M,M", text="CAVOK"),
    "wyoming-text": sounding_page("2023-01-01"),
    "fsl": sounding(),
    "land-use": GRASS,
    "surface-characteristics": direct_table(range(1, 13)),
}
ROUNDS = 40
SPLINTERS = [b"", b"\n", b",", b'"', b";", b"-", b"9999999999", b"\xff", b"\0", b" ", b"e9", b"nan"]


def damaged(content, chance):
    if chance.random() < 0.25:
        return content[: chance.randrange(len(content))]
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(content))
        content = (
            content[:start] + chance.choice(SPLINTERS) + content[start + chance.randrange(9) :]
        )
    return content


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_never_crashes_a_reader(archive, write, name):
    chance, options = random.Random(name), ReadOptions(station="m", utc_offset=0)
    loaded = 0
    with transaction(archive.path) as connection:
        for _ in range(ROUNDS):
            path = write("damaged.txt", damaged(SAMPLES[name].encode(), chance))
            with suppress(MetdbError):
                loaded += load(connection, [Request([path], options)], silent).files.total()
    assert loaded < ROUNDS
