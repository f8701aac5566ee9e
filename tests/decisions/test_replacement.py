"""A delivery replaces only what it covers, and says what it supersedes."""

import zipfile
from datetime import datetime, timedelta

import pandas as pd
import pytest

from metdb import Decision, MetdbError
from metdb.ingest.step5_validate import implausible_timestamps
from metdb.readers.text.periods import usual_period
from tests.samples import column, rows

MAST = {"station": "mast", "utc_offset": 10}
SIGNED = {"author": "custodian", "reason": "field visit"}


def hours(first, count, minutes=60):
    return list(pd.date_range(first, periods=count, freq=f"{minutes}min"))


def table(times, speed=3):
    return "time,wind_speed_ms\n" + "".join(f"{time},{speed}\n" for time in times)


def frame(times):
    return pd.DataFrame({"file_id": 1, "station": "mast", "time_utc": times})


FEBRUARY = hours("2023-02-01", 72)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ([*FEBRUARY[:30], datetime(2000, 1, 1), *FEBRUARY[31:]], [30]),
        ([*FEBRUARY[:30], datetime(2023, 1, 2, 6), *FEBRUARY[31:]], [30]),
        ([*FEBRUARY[:30], *hours("2000-01-01", 20), *FEBRUARY[50:]], list(range(30, 50))),
        ([*hours("1970-01-01", 2), *FEBRUARY], [0, 1]),
        ([*FEBRUARY, datetime(2099, 1, 1)], [72]),
        ([*FEBRUARY, *hours("2023-03-01", 2), *hours("2023-04-01", 72)], []),
        ([*FEBRUARY, *hours("2019-01-01", 72), *hours("2023-06-01", 72)], []),
        ([datetime(year, 5, 1) for year in range(1990, 2020, 2)], []),
    ],
)
def test_only_an_implausible_timestamp_is_excluded(times, expected):
    assert implausible_timestamps(frame(times)).nonzero()[0].tolist() == expected


@pytest.mark.parametrize("hour", [2, 12, 23])
def test_the_period_may_change_at_any_row(hour):
    change = datetime(2023, 1, 2, hour)
    slow, quick = hours(change - timedelta(hours=30), 31), hours(change, 200, 10)[1:]
    assert usual_period(frame(slow + quick)).tolist() == [60] * 31 + [10] * 199
    assert usual_period(frame(slow + quick), "start").tolist() == [60] * 30 + [10] * 200


def test_rows_that_a_logger_drops_for_a_while_do_not_change_its_period():
    times = hours("2023-01-01", 300, 10)
    del times[100:116:2]
    assert set(usual_period(frame(times))) == {10}


@pytest.mark.parametrize(("late_s", "moves"), [(1, True), (-40, True), (600, False)])
def test_a_timestamp_is_rounded_to_the_logging_interval(archive, write, late_s, moves):
    late = [time + timedelta(seconds=late_s) for time in FEBRUARY]
    archive.load(write("a.csv", table(late)), station="mast", utc_offset=0)
    assert column(archive, "time_utc") == (FEBRUARY if moves else late)


def test_a_rolling_download_with_a_stray_row_leaves_the_last_month_alone(archive, write):
    archive.load(write("logger.csv", table(hours("2023-01-01", 48))), **MAST)
    times = [*FEBRUARY[:30], datetime(2000, 1, 1), *FEBRUARY[31:]]
    result = archive.load(write("logger.csv", table(times)), station="mast", utc_offset=11)
    [warning] = result.warnings
    assert "read as UTC+11" in warning
    assert list(result.examples.values()) == ["logger.csv, line 32"]
    assert len(column(archive, "time_utc")) == 48 + 71


def test_a_load_warns_of_what_it_supersedes_and_the_displaced_file_can_return(archive, write):
    first = write("first.csv", table(FEBRUARY))
    archive.load(first, **MAST)
    second = write("second.csv", table(FEBRUARY[2:5], speed=9))
    trial, result = archive.load(second, dry_run=True, **MAST), archive.load(second, **MAST)
    assert trial == result
    assert result.warnings == [
        "This load supersedes 3 values at mast, "
        "2023-01-31 16:00 to 2023-01-31 18:00 UTC [2023-02-01 02:00 to 2023-02-01 04:00 UTC+10]. "
        "New values replace them. If that is not intended, withdraw this load (`metdb withdraw 2`)."
    ]
    assert archive.load(first, second, **MAST).entry is None
    assert archive.load(first, **MAST).revised == (3, 0, 0)
    assert set(column(archive, "wind_speed_ms")) == {3}
    assert archive.load(first, **MAST).entry is None


def test_two_files_of_one_load_that_disagree_are_both_named(archive, write):
    files = [write("a.csv", table(FEBRUARY[:8])), write("b.csv", table(FEBRUARY[4:12], 4))]
    files.append(write("c.csv", table(FEBRUARY[10:20], 4)))
    [warning] = archive.load(*files, **MAST).warnings
    assert warning.startswith("a.csv and b.csv disagree on 4 values of mast")
    assert warning.endswith("Those of b.csv are in use.")


def test_a_second_copy_of_a_file_does_not_quietly_become_a_station(archive, write):
    def load(name):
        text = f"station,time,wind_speed_ms\n{name},2023-01-01T01:00Z,3\n"
        return archive.load(write(f"{name}.csv", text))

    assert load("mast").new_stations == ["mast"]
    for name in ("mast (1)", "mast-revised", "Copy of mast", "mast_v2", "mast - Copy (2)"):
        with pytest.raises(MetdbError, match=r"such as 'mast' \(--station"):
            load(name)
    [warning] = load("mats").warnings
    assert 'metdb merge "mats" "mast"' in warning
    assert load("mast-north").warnings == []


def test_a_file_that_is_loaded_again_is_told_apart_from_a_new_station(archive, write):
    file = write("a.csv", table(FEBRUARY))
    archive.load(file, **MAST)
    assert archive.load(file, station="mast", utc_offset=9.5).new_stations == []
    [warning] = archive.load(file, station="tower", utc_offset=9.5).warnings
    assert "If 'tower' is the wrong station, withdraw load 3." in warning
    assert '`metdb withdraw 2 --file "a.csv"`' in warning
    with pytest.raises(MetdbError, match=r"withdraw it \(`metdb withdraw 3`"):
        archive.decide(Decision("undo", entry=3, **SIGNED))


def test_a_station_with_one_level_has_one_series_with_or_without_its_height(archive, write):
    mapping = write(
        "m.toml", '[columns]\nwind_speed_ms = {variable = "wind_speed", unit = "m/s", height = 10}'
    )
    archive.load(write("a.csv", table(FEBRUARY[:8])), mapping=mapping, **MAST)
    revision = "time,temperature_c,wind_speed_ms\n" + f"{FEBRUARY[1]},20,9\n"
    result = archive.load(write("b.csv", revision), **MAST)
    query = "SELECT height_m, list(wind_speed_ms ORDER BY time_utc) FROM observations GROUP BY ALL"
    assert dict(rows(archive, query))[10] == [3, 9, 3, 3, 3, 3, 3, 3]
    archive.decide(Decision("withdraw", entry=result.entry, **SIGNED))
    assert rows(archive, query) == [(10, [3] * 8)]


@pytest.mark.parametrize(
    ("name", "cause"), [("x" * 81, "too long"), ("a\tb", "control"), ("..", "no letter")]
)
def test_a_stations_name_must_fit_a_folder(archive, write, name, cause):
    with pytest.raises(MetdbError, match=cause):
        archive.load(write("a.csv", table(FEBRUARY)), station=name, utc_offset=10)


def test_the_members_of_a_zip_are_held_to_the_limit_together(archive, tmp_path, monkeypatch):
    monkeypatch.setattr("metdb.ingest.step1_discover._ALWAYS_UNPACKED", 2**20)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        for name in "abc":
            packed.writestr(f"{name}.csv", "0" * 1_000_000)
    with pytest.raises(MetdbError, match=r"a\.zip: it unpacks to over 300 times"):
        archive.load(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("zone", "offset"),
    [
        ({"time_zone": "Etc/GMT+10"}, "-10"),  # The sign of these names is reversed.
        ({"utc_offset": 11}, "+11"),
        ({"time_zone": "Australia/Melbourne"}, None),
        ({"utc_offset": 0}, None),
    ],
)
def test_a_load_warns_of_a_time_zone_that_is_new_to_the_station(archive, write, zone, offset):
    archive.load(write("february.csv", table(FEBRUARY)), **MAST)
    march = archive.load(write("march.csv", table(hours("2023-03-01", 3))), station="mast", **zone)
    fact = f"The times in march.csv are read as UTC{offset}, "
    fact += "but the other files of mast are in UTC+10."
    assert [warning.fact for warning in march.warnings] == ([fact] if offset else [])


def test_a_dry_run_does_not_advise_withdrawing_an_entry_that_it_never_made(archive, write, metdb):
    archive.load(write("first.csv", table(FEBRUARY)), **MAST)
    words = ["load", write("second.csv", table(FEBRUARY, 4)), "--archive", archive.path]
    words += ["--station", "mast", "--utc-offset", "10"]
    trial, real = metdb(*words, "--dry-run").output, metdb(*words).output
    assert "supersedes 72 values" in trial
    assert ("metdb withdraw 2" in trial, "metdb withdraw 2" in real) == (False, True)
