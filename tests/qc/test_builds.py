"""The check that a build makes of its own data."""

import pandas as pd
import pytest

from metdb import Decision
from tests.qc.weather import CELSIUS, DIRECTION, SPEED, sound
from tests.samples import make_site, rows

SIGNED = {"author": "custodian", "reason": "test"}


@pytest.fixture
def faulty_site(tmp_path):
    """The airport's wind is seized too, but the site does not use it."""
    mast = sound()[[SPEED, DIRECTION, CELSIUS, "cloud_tenths"]][:"2021-02-01 00:00"]
    mast.index += pd.Timedelta(hours=10)
    mast.loc["2021-01-10 01:00":"2021-01-20 00:00", SPEED] = 0
    airport = mast[[SPEED, "cloud_tenths"]]
    mast.loc["2021-01-25 12:00", CELSIUS] = 58

    def make(**changes):
        sources = {"wind": ["mast"], "temperature": ["mast"], "cloud": ["airport"]}
        return make_site(
            tmp_path / "site", {"mast": mast, "airport": airport}, sources=sources, **changes
        )

    return make


def test_a_build_checks_its_data_once_within_its_own_entry(archive, faulty_site):
    built = archive.build(faulty_site())
    assert built.hours["temperature_c"].max() < 40
    [doubt] = built.submission.doubts.to_dict("records")
    assert (doubt["station"], doubt["hours"], doubt["serious"]) == ("mast", 240, True)
    assert doubt["percent"] == pytest.approx(100 * 240 / 8760)
    assert f"metdb reject --event {doubt['event_id']} " in doubt["advice"]
    again = archive.build(faulty_site())
    assert archive.rebuild(built.entry).metfiles == built.metfiles == again.metfiles
    assert rows(archive, "SELECT DISTINCT check_id FROM checked_stations") == [(built.entry,)]
    assert rows(archive, "SELECT count(*) FROM log WHERE kind = 'check' OR status > ''") == [(0,)]
    archive.decide(Decision("reject", event=int(doubt["event_id"]), **SIGNED))
    assert archive.build(faulty_site()).submission.doubts.empty


def test_a_site_file_can_switch_the_check_off(archive, faulty_site):
    built = archive.build(faulty_site(processing={"check_data": False}))
    assert built.hours["temperature_c"].max() == 58
    assert built.submission.unchecked == ["airport", "mast"]
