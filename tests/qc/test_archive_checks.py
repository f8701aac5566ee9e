"""Checks in an archive: what is invalidated, what is recorded, and what is cached."""

import shutil
from dataclasses import replace

import pandas as pd

from metdb import Archive, Decision
from metdb.messages import NextStep
from metdb.qc import monthly_cache
from metdb.schema.catalogue import BY_COLUMN
from metdb.schema.thresholds import Jump
from metdb.store.access import writing
from tests.qc.weather import CELSIUS, SPEED, clean_weather
from tests.samples import STABLE_AIR, column, rows, sounding_page

SIGNED = {"author": "custodian", "reason": "test"}


def test_an_impossible_value_stays_invalid_until_it_is_accepted_or_revised(archive, write):
    def load(celsius):
        text = "time,temperature_c,wind_speed_ms\n" + "".join(
            f"2023-01-01T0{hour}:00Z,{value},{speed}\n"
            for hour, value, speed in zip((1, 2, 3), (20, celsius, 21), (5, 27.8, 6), strict=True)
        )
        archive.load(write("mast.csv", text), station="mast")

    def in_use():
        return column(archive, "(temperature_c, wind_speed_ms)")[1]

    load(-30.9)
    archive.load(write("air.txt", sounding_page("2023-01-01", [(782, 0, 16), *STABLE_AIR[3:]])))
    archive.check()
    again = archive.check().flags.set_index("variable")
    assert again["outcome"].to_dict() == {
        "sounding": "rejected",
        "temperature_c": "rejected",
        "wind_speed_ms": "in use",
    }
    assert in_use() == (None, 27.8)
    assert rows(archive, "SELECT min(height_m) FROM sounding_levels") == [(3000,)]
    flag = int(again["flag_id"]["temperature_c"])
    [entry] = archive.decide(Decision("accept", flag=flag, **SIGNED)).entries
    assert in_use() == (-30.9, 27.8)
    archive.decide(Decision("undo", entry=entry, **SIGNED))
    assert in_use() == (None, 27.8)
    load(20.5)
    assert in_use() == (20.5, 27.8)


def test_an_impossible_value_stays_invalid_despite_an_undone_offset_or_older_acceptance(
    archive, write
):
    text = "time,temperature_c\n2023-01-01T01:00Z,20\n2023-01-01T02:00Z,55\n2023-01-01T03:00Z,21\n"
    archive.load(write("mast.csv", text), station="mast")
    day = {"station": "mast", "start": "2023-01-01Z", "end": "2023-01-01Z", "author": "a"}
    archive.decide(Decision("accept", reason="before any check", **day))
    offset = Decision("correct", variable="temperature", offset=0.5, reason="drift", **day)
    [entry] = archive.decide(offset).entries
    archive.check()
    archive.decide(Decision("undo", entry=entry, author="a", reason="no drift"))
    assert column(archive, "temperature_c") == [20, None, 21]
    archive.decide(Decision("accept", reason="having seen it", **day))
    archive.check()
    assert column(archive, "temperature_c") == [20, 55, 21]


def test_a_temperature_stays_flagged_once_its_dew_point_is_invalidated(archive, write):
    text = "time,temperature_c,dew_point_c\n2023-01-01T01:00Z,12,10\n2023-01-01T02:00Z,8,10\n"
    archive.load(write("mast.csv", text), station="mast")
    for _ in range(2):
        found = archive.check().flags[["variable", "value", "outcome"]].to_numpy().tolist()
        assert sorted(found) == [["dew_point_c", 10, "rejected"], ["temperature_c", 8, "in use"]]


def test_the_command_writes_a_form_that_decide_reads(metdb, write, tmp_path):
    lines = (
        f"hm,86282,2023,01,01,0{h},00,{v},#\n" for h, v in enumerate(("5,Y", "25,Y", "6,Y", "7,S"))
    )
    header = "hm,Station Number,Year Month Day Hour Minutes in YYYY,MM,DD,HH24,MI format in "
    header += "Universal coordinated time,Wind speed in m/s,Wind speed quality,#\n"
    metdb("load", write("order.txt", header + "".join(lines)))
    output = metdb("check", "086282", "--out", "flags.csv").output
    assert "25 m/s between 5 m/s and 6 m/s" in output
    assert "supplier's flag wind_speed_ms set aside 1" in " ".join(output.split())
    assert "no row has an action" in metdb("decide", "flags.csv").output
    form = (tmp_path / "flags.csv").read_text(encoding="utf-8").replace("\n,,", "\nreject,A spike,")
    output = metdb("decide", write("flags.csv", form), "--author", "custodian").output
    assert "reject 86282 wind_speed_ms, 2023-01-01 01:00 UTC" in output
    assert ",1,1,86282,wind_speed_ms,,2023-01-01T01:00:00Z," in form
    assert ",2023-01-01 11:00,2023-01-01 11:00,spike," in form
    assert metdb("check", "--out", "flags.csv").exit_code == 1


def deliver(archive, write, name, weather, station="mast"):
    text = weather.to_csv(date_format="%Y-%m-%dT%H:%MZ")
    return archive.load(write(name, text), station=station)


def comparable(result):
    """The flags, without their own numbers or their checks'."""
    kept = ["test", "variable", "first_utc", "last_utc", "value_count", "outcome", "evidence"]
    return result.flags[kept].sort_values(kept, ignore_index=True)


def test_a_check_reads_only_what_changed_and_finds_what_a_full_one_does(
    archive, write, tmp_path, monkeypatch
):
    weather = clean_weather()[[SPEED, CELSIUS, "dew_point_c"]][:"2021-08-01 00:00"]
    weather.loc["2021-06-30 15:00":"2021-07-01 12:00", SPEED] = 0
    weather.loc["2021-02-10 03:00", CELSIUS] = 58
    weather.loc["2021-06-10 03:00", "dew_point_c"] = 35
    weather.loc["2021-06-30 23:00", CELSIUS] = -25
    weather.loc["2021-04-14", CELSIUS] = 22.2
    never_checked = Archive(shutil.copy(archive.path, tmp_path / "other.duckdb"))
    read, real = [], monthly_cache.check_month
    monkeypatch.setattr(
        monthly_cache, "check_month", lambda n, *rest: read.append(n) or real(n, *rest)
    )
    day = {"station": "mast", "start": "2021-04-14Z", "end": "2021-04-14Z", **SIGNED}
    steps = [
        (
            lambda own: deliver(own, write, "a.csv", weather[:"2021-07-01 00:00"]),
            [1, 2, 3, 4, 5, 6],
        ),
        (lambda own: deliver(own, write, "b.csv", weather["2021-07-01 01:00":]), [6, 7]),
        (lambda own: own.decide(Decision("reject", variable="temperature", **day)), [4]),
    ]
    for step, months in steps:
        step(archive)
        read.clear()
        result = archive.check()
        assert [month % 12 + 1 for month in read] == months
    for step, _ in steps:
        step(never_checked)
    pd.testing.assert_frame_equal(comparable(result), comparable(never_checked.check()))
    assert result.flags["test"].value_counts().to_dict() == {
        "spike": 2,
        "dew point": 2,
        "stuck sensor": 1,
    }
    read.clear()
    pd.testing.assert_frame_equal(comparable(archive.check()), comparable(result))
    assert not read


def test_an_accepted_event_stays_resolved_and_resolves_nothing_else(archive, write):
    weather = clean_weather()[[SPEED]][:"2021-03-01 00:00"] * 3.6
    weather.loc["2021-01-20", SPEED] = 0
    deliver(archive, write, "a.csv", weather[:"2021-02-01 00:00"])
    events = archive.check().events.set_index("tests")
    steps = events["next_step"].map(NextStep.from_json)
    assert (
        steps["stuck sensor"].command
        == f"reject --event {events['event_id']['stuck sensor']} --reason ..."
    )
    assert steps["stuck sensor"].action == "Invalidate the values if they are wrong."
    assert steps["speed unit"].action.startswith("Load the files again")
    assert list(events["remedy"]) == [step.for_terminal() for step in steps]
    archive.decide(Decision("accept", event=int(events["event_id"]["speed unit"]), **SIGNED))
    deliver(archive, write, "b.csv", weather["2021-02-01 01:00":])
    unresolved = archive.check().events
    assert dict(zip(unresolved["tests"], unresolved["first_utc"].astype(str), strict=True)) == {
        "speed unit": "2021-02-01 01:00:00",
        "stuck sensor": "2021-01-20 00:00:00",
    }


def test_cached_months_are_not_used_by_other_thresholds_or_another_release(
    archive, write, monkeypatch
):
    text = "time,temperature_c\n2023-01-01T01:00Z,20\n2023-01-01T02:00Z,25\n2023-01-01T03:00Z,21\n"
    archive.load(write("mast.csv", text), station="mast")
    assert archive.check().flags.empty
    usual = BY_COLUMN[CELSIUS]
    stricter = replace(usual, checks=replace(usual.checks, jump=Jump(spike=3, step=8)))
    monkeypatch.setitem(BY_COLUMN, CELSIUS, stricter)
    assert list(archive.check().flags["test"]) == ["spike"]
    with writing(archive.path) as connection:
        connection.execute("UPDATE checked_months SET findings = 'in a layout of another release'")
    monkeypatch.setattr("metdb.qc.station_contents.VERSION", "99.0.0")
    result = archive.check()
    assert list(result.flags["test"]) == ["spike"]
    assert rows(archive, "SELECT count(*) FROM checked_months") == [(1,)]
    # The flags that an earlier release recorded have no next step.
    earlier = replace(result, flags=result.flags.assign(next_step=None))
    assert list(earlier.events["next_step"]) == [None]
