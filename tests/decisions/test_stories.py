"""Seeded sequences ("stories") of a custodian's work, compared at each step with a simple model.

METDB_STORIES sets how many are run, and METDB_SEED from which seed.
"""

import os
import shutil
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from tempfile import mkdtemp

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)
from pytest import approx

from metdb import Archive, Decision, MetdbError
from tests.samples import make_site, rows, weather

HOUR, ROWS = timedelta(hours=1), 12
# The first file's time zone is in doubt. The second is revised under other names. The third has
# the same times as the second, at another station, which may be merged into theirs.
CLOCKED, REVISED, ANNEX = "clocked.csv", "revised.csv", "annex.csv"
STARTS = {
    CLOCKED: datetime(2023, 1, 5),
    REVISED: datetime(2023, 1, 20),
    ANNEX: datetime(2023, 1, 20),
}
OTHER = {"mast": "tower", "tower": "mast"}
SIGNED = {"author": "custodian"}

files = st.sampled_from(sorted(STARTS))
lines = st.lists(st.integers(0, ROWS - 1), min_size=2, max_size=2).map(
    lambda ends: range(min(ends), max(ends) + 1)
)


@dataclass(eq=False)
class Delivery:
    file: str
    values: dict[int, float]
    """By line."""
    clocks: dict[int, int] = field(default_factory=dict)
    """The UTC offset that each load read it with."""

    @property
    def text(self):
        body = "".join(f"{STARTS[self.file] + n * HOUR},{v}\n" for n, v in self.values.items())
        return f"time,temperature_c\n{body}"


@dataclass
class Edit:
    files: set[str]
    """It applies to every delivery of these."""
    action: str
    amounts: dict[int, float]
    """By line: the offset, the hours of a shift, or the value that is accepted."""
    met: set[Delivery] = field(default_factory=set)
    """The deliveries that have been in use since it was made."""
    through_merge: set[Delivery] = field(default_factory=set)
    """The other station's, which came into use after it and while the two were merged."""


@dataclass
class Model:
    """Decisions are on a file's lines, wherever those lie."""

    deliveries: list[Delivery] = field(default_factory=list)
    edits: dict[int, Edit] = field(default_factory=dict)
    withdrawals: dict[int, int] = field(default_factory=dict)
    impossible: set[tuple[int, float]] = field(default_factory=set)
    name: str = "mast"
    merger: int | None = None

    def station(self, file):
        return "annex" if file == ANNEX and not self.merger else self.name

    def sharing_rows_with(self, file):
        return {REVISED, ANNEX} if self.merger and file != CLOCKED else {file}

    def clock(self, delivery):
        active = [load for load in delivery.clocks if load not in self.withdrawals.values()]
        return delivery.clocks[max(active)] if active else None

    def loaded(self, *files):
        return [d for d in self.deliveries if d.file in files and self.clock(d) is not None]

    def spread_edits(self):
        for edit, delivery in product(self.edits.values(), self.loaded(*STARTS)):
            if delivery not in edit.met and edit.files & self.sharing_rows_with(delivery.file):
                edit.through_merge.add(delivery)
            edit.met.add(delivery)
            if not self.merger:
                edit.through_merge.clear()

    def amounts(self, delivery, line, action):
        return [
            edit.amounts[line]
            for edit in self.edits.values()
            if edit.action == action and line in edit.amounts
            if delivery.file in edit.files or delivery in edit.through_merge
        ]

    def delivered(self, *files):
        """Each line's time and value, and the delivery that gives it."""
        found = {}
        for delivery in self.loaded(*files):
            for line, value in delivery.values.items():
                hours = line - self.clock(delivery) + sum(self.amounts(delivery, line, "shift"))
                found[line] = STARTS[delivery.file] + hours * HOUR, value, delivery
        return found

    def on_top(self, file):
        return self.delivered(*self.sharing_rows_with(file))

    def in_use(self):
        self.spread_edits()
        values = {}
        for file in STARTS:
            for line, (time, value, delivery) in self.on_top(file).items():
                is_accepted = value in self.amounts(delivery, line, "accept")
                is_impossible = (line, value) in self.impossible and not is_accepted
                if not (is_impossible or self.amounts(delivery, line, "reject")):
                    offset = sum(self.amounts(delivery, line, "correct"))
                    values[self.station(file), time] = value + offset
        return values

    def corrects_both_stations(self):
        corrections = [edit for edit in self.edits.values() if edit.action == "correct"]
        return any(
            (one.files, other.files) == ({REVISED}, {ANNEX}) and one.amounts.keys() & other.amounts
            for one, other in product(corrections, repeat=2)
        )


def real_change(before, after):
    changed = sum(after[place] != approx(before[place]) for place in before.keys() & after.keys())
    return changed, len(after.keys() - before.keys()), len(before.keys() - after.keys())


class Custodian(RuleBasedStateMachine):
    def __init__(self, empty_archive, parent):
        super().__init__()
        self.folder = Path(mkdtemp(dir=parent))
        self.archive = Archive(shutil.copy(empty_archive, self.folder))
        self.model, self.builds, self.count = Model(), [], 0
        self.renamings, self.names_loaded, self.is_restored = [], set(), False

    def new_values(self, wanted):
        """No two are alike, so a value tells which delivery it is from."""
        self.count += 1
        return {line: round(15 + line / 10 + self.count / 1000, 3) for line in wanted}

    def name_for(self, file, is_current):
        """A file may come under the station's present name, or its first."""
        return "annex" if file == ANNEX else self.model.name if is_current else "mast"

    def deliver(self, file, name, values, clock=10, is_current=False):
        self.model.deliveries.append(delivery := Delivery(file, values))
        self.names_loaded.add(self.name_for(file, is_current))
        self.load(name, delivery, clock, is_current)

    def load(self, name, delivery, clock, is_current):
        (self.folder / name).write_text(delivery.text)
        before = self.model.in_use()
        station = self.name_for(delivery.file, is_current)
        result = self.archive.load(self.folder / name, station=station, utc_offset=clock)
        if result.entry:
            delivery.clocks[result.entry] = clock
        change = real_change(before, self.model.in_use())
        assert (result.revised or (0, change[1], 0)) == change
        assert any("supersedes" in text for text in result.warnings) == bool(change[0] + change[2])

    def decision(self, action, **given):
        self.count += 1
        return Decision(action, reason=f"visit {self.count}", **SIGNED, **given)

    def decide(self, action, record, **given):
        decision = self.decision(action, **given)
        before, names = self.model.in_use(), list(map(self.model.station, STARTS))
        trial = self.archive.decide(decision, dry_run=True) if self.count % 5 == 0 else None
        decided = self.archive.decide(decision)
        record(max(decided.entries))
        changed, added, removed = real_change(before, self.model.in_use())
        moved = 0 if names == list(map(self.model.station, STARTS)) else min(added, removed)
        assert (decided.revised, decided.moved) == (
            (changed, added - moved, removed - moved),
            moved,
        )
        assert trial in (None, decided)

    def refuse(self, advice, action, **given):
        with pytest.raises(MetdbError, match=advice):
            self.archive.decide(self.decision(action, **given))

    def edit(self, file, action, amounts, **given):
        times = self.model.on_top(file)
        first, last = (f"{times[end(amounts)][0]}Z" for end in (min, max))
        edit = Edit(self.model.sharing_rows_with(file), action, amounts)
        self.decide(
            action,
            lambda entry: self.model.edits.update({entry: edit}),
            **{"station": self.model.station(file), "start": first, "end": last} | given,
        )

    def learn_impossible(self):
        query = (
            "SELECT first_utc, delivered_value FROM flags WHERE impossible AND station <> 'base'"
        )
        found = set(rows(self.archive, query))
        for file in STARTS:
            delivered = self.model.on_top(file).items()
            self.model.impossible |= {(n, row[1]) for n, row in delivered if row[:2] in found}

    @initialize(spike=st.integers(2, ROWS - 3), is_merged=st.booleans())
    def first_deliveries(self, spike, is_merged=False):
        spikes = {CLOCKED: {spike: 55}, REVISED: {spike: 56}, ANNEX: {ROWS - 1 - spike: 57}}
        for file in STARTS:
            self.deliver(file, file, self.new_values(range(ROWS)) | spikes[file])
        if is_merged:
            self.merge()

    @rule(file=files, revised=lines, clock=st.sampled_from([10, 10, 11]), is_current=st.booleans())
    def deliver_again(self, file, revised, clock, is_current=False):
        values = {line: row[1] for line, row in sorted(self.model.delivered(file).items())}
        clock = clock if file == CLOCKED else 10
        self.deliver(file, file, values | self.new_values(revised), clock, is_current)

    @rule(file=st.sampled_from([REVISED, ANNEX]), revised=lines, is_current=st.booleans())
    def deliver_part_under_another_name(self, file, revised, is_current=False):
        self.deliver(file, f"part {self.count}.csv", self.new_values(revised), 10, is_current)

    @rule(clock=st.integers(8, 12), is_current=st.booleans())
    def correct_the_clock(self, clock, is_current=False):
        self.load(CLOCKED, self.model.loaded(CLOCKED)[-1], clock, is_current)

    @rule(file=st.sampled_from([REVISED, ANNEX]))
    def load_the_whole_folder_again(self, file):
        """Under the station's present name, with the files that were withdrawn."""
        folder = Path(mkdtemp(dir=self.folder))
        held = [d for d in self.model.deliveries if d.file in self.model.sharing_rows_with(file)]
        for number, delivery in enumerate([*held, held[0]]):
            (folder / f"{number}.csv").write_text(delivery.text)
        result = self.archive.load(folder, station=self.model.station(file), utc_offset=10)
        assert (result.entry, result.unchanged) == (None, len(held) + 1)

    @rule(file=files, wanted=lines)
    def reject(self, file, wanted):
        self.edit(file, "reject", dict.fromkeys(wanted, 1))

    @rule(file=files, wanted=lines, drifts=st.booleans())
    def correct(self, file, wanted, drifts):
        times = [self.model.on_top(file)[line][0] for line in wanted]
        end = 0.75 if drifts and len(times) > 1 else None
        shares = [(time - times[0]) / (times[-1] - times[0]) if end else 0 for time in times]
        amounts = {line: 0.25 + 0.5 * share for line, share in zip(wanted, shares, strict=True)}
        self.edit(file, "correct", amounts, variable="temperature", offset=0.25, end_offset=end)

    @rule(line=st.integers(0, ROWS - 1), hours=st.sampled_from([-2, -1, 1, 2]))
    def shift(self, line, hours):
        """The rows move away from the rest of their file, so that none lands on another."""
        moved = range(line, ROWS) if hours > 0 else range(line + 1)
        self.edit(CLOCKED, "shift", dict.fromkeys(moved, hours), minutes=60 * hours)

    @rule()
    def check(self):
        self.archive.check()
        self.learn_impossible()

    @precondition(lambda self: self.model.impossible)
    @rule(file=files)
    def accept(self, file):
        for line, (_, value, _) in self.model.on_top(file).items():
            if (line, value) in self.model.impossible:
                self.edit(file, "accept", {line: value}, variable="temperature")

    def later_loads(self):
        loads = [load for delivery in self.model.deliveries for load in delivery.clocks]
        return sorted(set(loads) - {1, 2, 3, *self.model.withdrawals.values()})

    @precondition(lambda self: self.later_loads())
    @rule(which=st.integers(0, 11))
    def withdraw(self, which):
        load = self.later_loads()[which % len(self.later_loads())]
        self.decide("withdraw", lambda n: self.model.withdrawals.update({n: load}), entry=load)

    @precondition(lambda self: self.model.edits or self.model.withdrawals)
    @rule(which=st.integers(0, 11))
    def undo(self, which):
        entries = sorted([*self.model.edits, *self.model.withdrawals])
        entry = entries[which % len(entries)]
        active = self.model.edits if entry in self.model.edits else self.model.withdrawals
        self.decide("undo", lambda _: active.pop(entry), entry=entry)

    @rule()
    def rename(self):
        def record(entry):
            self.renamings.append(entry)
            self.model.name = OTHER[self.model.name]

        self.decide("rename", record, station=self.model.name, into=OTHER[self.model.name])

    @precondition(lambda self: self.renamings)
    @rule()
    def undo_the_renaming(self):
        def record(_):
            self.renamings.pop()
            self.model.name = OTHER[self.model.name]

        entry = self.renamings[-1]
        if (self.model.merger or 0) > entry:
            self.refuse(f"Undo {self.model.merger} first", "undo", entry=entry)
        elif self.renamings == [entry] and "tower" in self.names_loaded:
            self.refuse("Rename the station back", "undo", entry=entry)
        else:
            self.decide("undo", record, entry=entry)

    @precondition(lambda self: not self.model.merger)
    @rule()
    def merge(self):
        names = {"station": "annex", "into": self.model.name}
        if self.model.corrects_both_stations():
            self.refuse("Undo them, merge the stations", "merge", **names)
        else:
            self.decide("merge", lambda entry: setattr(self.model, "merger", entry), **names)

    @precondition(lambda self: self.model.merger)
    @rule()
    def undo_the_merge(self):
        self.decide("undo", lambda _: setattr(self.model, "merger", None), entry=self.model.merger)

    @rule()
    def reread(self):
        result = self.archive.reread()
        assert (result.entry, result.skipped) == (None, {})

    @precondition(lambda self: not self.is_restored)
    @rule()
    def dump_and_restore(self):
        self.archive.dump(self.folder / "dump")
        self.archive = Archive(self.folder / "restored.duckdb").restore(self.folder / "dump")
        self.is_restored = True

    @precondition(lambda self: len(self.builds) < 2)
    @rule()
    def build(self):
        sources = {"temperature": [self.model.name, "base"]}
        site = make_site(self.folder / "site", {"base": weather("2023-01-04")}, sources=sources)
        self.builds.append(self.archive.build(site))
        self.learn_impossible()

    @invariant()
    def the_values_in_use_are_the_models(self):
        query = """
            SELECT station, time_utc, temperature_c FROM observations
            WHERE station <> 'base' AND temperature_c IS NOT NULL
        """
        held, expected = rows(self.archive, query), self.model.in_use()
        assert {(station, time): value for station, time, value in held} == approx(expected)
        assert len(held) == len(expected)

    @invariant()
    def every_build_is_kept(self):
        for build in self.builds:
            assert self.archive.package(build.entry) == build.metfiles

    def teardown(self):
        for build in self.builds:
            again = self.archive.rebuild(build.entry)
            assert (again.metfiles, again.departures) == (build.metfiles, [])
        shutil.rmtree(self.folder)


def test_the_archive_follows_a_plain_model_through_any_story(empty_archive_file, tmp_path):
    told = settings(
        max_examples=int(os.environ.get("METDB_STORIES", 3)),
        stateful_step_count=int(os.environ.get("METDB_STEPS", 14)),
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    story = seed(int(os.environ.get("METDB_SEED", 1)))(
        lambda: Custodian(empty_archive_file, tmp_path)
    )
    run_state_machine_as_test(story, settings=told)


FOUND_BY_OTHER_SEEDS = {
    "a rejection under a new name": [("check",), ("rename",)],
    "a rejection under the old name": [("rename",), ("check",), ("undo_the_renaming",)],
    "a revision whose clock is corrected": [
        ("correct", CLOCKED, range(8, 12), True),
        ("deliver_again", CLOCKED, range(5, 12), 11),
        ("shift", 9, 1),
        ("correct_the_clock", 8),
    ],
    "a version on a wrong clock lends no decision": [
        ("reject", CLOCKED, range(2, 12)),
        ("deliver_again", CLOCKED, range(2, 4), 11),
        ("deliver_again", CLOCKED, range(5, 12), 10),
        ("deliver_again", CLOCKED, range(2, 4), 10),
    ],
    "a flag lies where the latest version has it": [
        ("deliver_again", CLOCKED, range(1, 6), 10),
        ("check",),
        ("correct_the_clock", 11),
        ("accept", CLOCKED),
    ],
    "a flag returns to its own station after a delivery for the other": [
        ("check",),
        ("merge",),
        ("deliver_again", REVISED, range(4, 11), 10),
        ("undo_the_merge",),
    ],
    "a version under a new name and another time zone": [
        ("correct", CLOCKED, range(6), False),
        ("rename",),
        ("correct_the_clock", 12),
        ("deliver_again", CLOCKED, range(6), 10, True),
    ],
    "the same, with every value revised": [
        ("reject", CLOCKED, range(6)),
        ("rename",),
        ("deliver_again", CLOCKED, range(12), 11, True),
    ],
}


@pytest.mark.parametrize("story", FOUND_BY_OTHER_SEEDS)
def test_the_archive_follows_the_model_through_a_rare_story(empty_archive_file, tmp_path, story):
    custodian = Custodian(empty_archive_file, tmp_path)
    custodian.first_deliveries(spike=7)
    for step, *arguments in FOUND_BY_OTHER_SEEDS[story]:
        getattr(custodian, step)(*arguments)
    custodian.the_values_in_use_are_the_models()
