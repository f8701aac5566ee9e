"""The check that a build runs on its own data."""

import json

import pandas as pd
import pytest

from metdb import Decision
from tests.qc.weather import CELSIUS, DIRECTION, SPEED, clean_weather
from tests.samples import make_site, rows

SIGNED = {"author": "custodian", "reason": "test"}


@pytest.fixture
def faulty_site(tmp_path):
    """The airport's anemometer is stalled too, but the site does not use it."""
    mast = clean_weather()[[SPEED, DIRECTION, CELSIUS, "cloud_tenths"]][:"2021-02-01 00:00"]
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
    [event] = built.submission.open_events.to_dict("records")
    assert (event["station"], event["hours"], event["serious"]) == ("mast", 240, True)
    assert event["percent"] == pytest.approx(100 * 240 / 8760)
    assert f"metdb reject --event {event['event_id']} " in event["advice"]
    assert json.loads(event["next_step"])["command"].startswith(
        f"reject --event {event['event_id']} "
    )
    again = archive.build(faulty_site())
    assert archive.rebuild(built.entry).metfiles == built.metfiles == again.metfiles
    assert rows(archive, "SELECT DISTINCT check_id FROM checked_stations") == [(built.entry,)]
    assert rows(archive, "SELECT count(*) FROM log WHERE kind = 'check' OR status > ''") == [(0,)]
    archive.decide(Decision("reject", event=int(event["event_id"]), **SIGNED))
    assert archive.build(faulty_site()).submission.open_events.empty


def test_a_site_file_can_switch_the_check_off(archive, faulty_site):
    built = archive.build(faulty_site(processing={"check_data": False}))
    assert built.hours["temperature_c"].max() == 58
    assert built.submission.unchecked == ["airport", "mast"]
