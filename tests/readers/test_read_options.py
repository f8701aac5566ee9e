"""The options are part of a loaded file's identity, and `reread` restores them from JSON."""

import json

import pytest

from metdb.errors import MetdbError
from metdb.readers.mapping.mapping_file import read_options
from metdb.readers.read_options import ReadOptions


def test_options_at_their_defaults_leave_the_json_as_older_archives_hold_it():
    columns = {"WS": {"variable": "wind_speed", "unit": "km/h"}}
    options = read_options(station="a", utc_offset=10, time="t", columns=columns, unit={}, at=None)
    assert options.as_json == (
        '{"station":"a","utc_offset":10.0,"time":["t"],'
        '"columns":{"WS":{"variable":"wind_speed","unit":"km/h"}}}'
    )


def test_options_survive_a_round_trip_through_json():
    options = read_options(at=[-37, 144.5], unit={"wind_speed": "kph", "rain": "mm"})
    assert options.at == (-37, 144.5)
    assert list(options.unit.items()) == [("rain", "mm"), ("wind_speed", "km/h")]
    assert ReadOptions.model_validate_json(options.as_json).as_json == options.as_json
    assert ReadOptions.model_validate(json.loads(options.as_json)).as_json == options.as_json


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"at": (144.9, -37.8)}, "less than or equal to 90"),
        ({"at": "-37,144"}, "degrees north and east"),
        ({"unit": {"wind_sped": "m/s"}}, "'wind_sped' is not a variable.*wind_speed"),
        ({"unit": {"rain": "C"}}, "'C' is not a unit of rain"),
    ],
)
def test_an_invalid_position_or_unit_is_refused(given, cause):
    with pytest.raises(MetdbError, match=cause):
        read_options(**given)
