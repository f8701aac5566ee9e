import shutil
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from pytest import approx

from metdb import Archive, Decision
from metdb.analysis.series.samples import Layer, covering_ranges
from metdb.analysis.series.station_channels import Channel
from metdb.viewing import Viewer
from tests.samples import weather

SIGNED = {"author": "A", "reason": "R", "station": "mast", "utc_offset": 10}
TEMPERATURE = Channel("temperature_c")


@pytest.fixture(scope="module")
def loaded(empty_archive_file, tmp_path_factory):
    """Data across a new year. Temperature is the hour number, and 10 to 19 January is missing."""
    folder = tmp_path_factory.mktemp("viewed")
    rows = weather("2022-12-01", 90)
    rows["temperature_c"] = (rows.index.hour - 1) % 24 + 1
    rows.loc["2023-02-01 03:00", "temperature_c"] = 55
    rows.loc["2022-12-01", "wind_speed_ms"] = 0
    rows.drop(rows["2023-01-10 01:00":"2023-01-20 00:00"].index).to_csv(folder / "mast.csv")
    archive = Archive(shutil.copy(empty_archive_file, folder))
    archive.load(folder / "mast.csv", station="mast", utc_offset=10)
    return archive.path


@pytest.fixture
def viewer(loaded, tmp_path):
    return Viewer(Archive(shutil.copy(loaded, tmp_path / "metdb.duckdb")))


def layers(viewer, *period):
    station = viewer.station("mast")
    return viewer.series(station, station.period(*period), [TEMPERATURE]).layers[TEMPERATURE]


def marks(trace):
    return dict(zip(map(str, trace.times(10).astype("datetime64[h]")), trace.values, strict=True))


def test_thirty_years_show_the_spike_and_the_gap(viewer):
    line = layers(viewer, "2000-01-01", "2029-12-31")[Layer.IN_USE]
    assert len(line) < 20
    assert marks(line)["2023-02-01T03"] == 55
    whole = layers(viewer)[Layer.IN_USE]
    [gap] = whole.times(10)[np.isnan(whole.values)]
    assert str(gap)[:10] in ("2023-01-09", "2023-01-10")


@pytest.mark.parametrize("period", [(), ("2022-12-30", "2023-01-02")])
def test_decisions_show_at_once_beside_what_was_delivered(viewer, period):
    before = marks(layers(viewer, *period)[Layer.IN_USE])
    on = SIGNED | {"variable": "temperature"}
    viewer.archive.decide(
        Decision("reject", start="2023-01-01 10:00", end="2023-01-01 10:00", **on),
        Decision("correct", start="2022-12-31 05:00", end="2022-12-31 05:00", offset=30, **on),
    )
    found = {layer: marks(trace) for layer, trace in layers(viewer, *period).items()}
    assert found[Layer.REJECTED] == {"2023-01-01T10": 10}
    assert found[Layer.DELIVERED] == {"2022-12-31T05": 5}
    assert found[Layer.CORRECTED] == {"2022-12-31T05": 35}
    assert found[Layer.IN_USE]["2022-12-31T05"] == 35
    assert "2023-01-01T10" not in found[Layer.IN_USE]

    viewer.archive.decide(Decision("undo", batch=2, author="A", reason="R"))
    assert marks(layers(viewer, *period)[Layer.IN_USE]) == approx(before, nan_ok=True)


def test_more_edits_than_ranges_are_covered_by_bridging_the_shortest_gaps():
    # Eighteen spans, each further from the last, so the first two gaps are the shortest.
    spans = [[10 * n * n, 10 * n * n + 5] for n in range(18)]
    nested = [[161, 162]]
    assert covering_ranges(np.array(nested + spans[::-1])).tolist() == [[0, 45], *spans[3:]]


def test_scattered_edits_give_what_the_view_observations_holds(viewer, monkeypatch):
    monkeypatch.setattr("metdb.analysis.series.samples._MAX_RANGES", 2)
    days = pd.date_range("2022-12-02", periods=3, freq="12D")
    on = SIGNED | {"variable": "temperature"}
    viewer.archive.decide(
        *(Decision("correct", start=day.date(), end=day.date(), offset=0.5, **on) for day in days)
    )
    line = layers(viewer, "2022-12-01", "2023-01-06")[Layer.IN_USE]
    stored = viewer.archive.sql("FROM observations ORDER BY time_utc")["temperature_c"]
    assert line.values.tolist() == stored[: 37 * 24 + 1].tolist()


def test_a_new_delivery_replaces_cached_tiles(viewer, write):
    layers(viewer)
    revised = write("revised.csv", "time,temperature_c\n2023-02-01 03:00,3\n")
    viewer.archive.load(revised, station="mast", utc_offset=10)
    assert np.nanmax(layers(viewer)[Layer.IN_USE].values) == 24


def test_day_by_hour_and_the_rose_are_in_standard_time(viewer):
    station = viewer.station("mast")
    table = viewer.day_by_hour(station, station.period("2023-01-09", "2023-01-10"), TEMPERATURE)
    assert list(table.columns) == [datetime(2023, 1, 9), datetime(2023, 1, 10)]
    assert table.iloc[:, 0].to_dict() == {hour: hour for hour in range(1, 25)}
    assert table.iloc[:, 1].isna().all()
    rose = viewer.rose(station, station.period("2022-12-01", "2022-12-02"))
    assert (rose.hours, rose.prevailing, rose.calm_percent) == (48, "S", approx(100 * 23 / 48))


def test_the_overview_has_each_months_share_and_the_stations_that_stopped(viewer, write):
    weather("2022-12-01", 3).to_csv(old := write("old.csv", ""))
    viewer.archive.load(old, station="old", utc_offset=10)
    overview = viewer.overview()
    assert overview.months["share"].tolist() == approx([1, 21 / 31, 1, 3 / 31])
    assert overview.stopped["station"].tolist() == ["old"]
    assert overview.stations["unchecked"].all()


def test_plot_draws_a_period_or_a_flag_to_a_file(viewer, metdb, tmp_path):
    assert metdb("plot", "mast", "--from", "2023-01-31", "--to", "2023-02-01").exit_code == 0
    with Image.open(tmp_path / "mast.png") as image:
        assert image.width == 1600
    flags = viewer.archive.check().flags
    flag = flags["flag_id"][flags["value"] == 55].iloc[0]
    assert metdb("plot", "--flag", flag, "--out", "flag.svg").exit_code == 0
    assert all(word in (tmp_path / "flag.svg").read_text() for word in ("Flagged", "UTC+10"))
    empty = metdb("plot", "mast", "--from", "2023-01-12", "--to", "2023-01-13", "--out", "none.png")
    assert (empty.exit_code, "run from 2022-12-01 01:00" in empty.output) == (1, True)
    assert "It has: wind_speed_ms" in metdb("plot", "mast", "rain").output
    assert metdb("plot").exit_code == 2
