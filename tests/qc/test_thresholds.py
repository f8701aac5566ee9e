"""The catalogue's thresholds are all that a variable needs in order to be checked."""

from dataclasses import fields, replace
from pathlib import Path

import pytest

from metdb.schema.catalogue import BY_COLUMN, OBSERVED, Variable
from metdb.schema.thresholds import (
    DailyCycle,
    Jump,
    Neighbours,
    Persistence,
    Range,
    RatioToSun,
    RatioToWind,
    Stuck,
    Thresholds,
)
from metdb.schema.units import TEMPERATURE
from tests.qc.weather import CELSIUS, MAST, SPEED, clean_weather, flags, hourly

GLOBE = "globe_temperature_c"
UNCHECKED = Thresholds(**dict.fromkeys(field.name for field in fields(Thresholds)))
MANUAL = Path(__file__).parents[2] / "docs" / "checks.md"


@pytest.fixture
def add_variable(monkeypatch):
    def add(**thresholds):
        checks = replace(UNCHECKED, **thresholds)
        variable = Variable("globe_temperature", TEMPERATURE, -90, 90, "Globe", checks=checks)
        monkeypatch.setitem(BY_COLUMN, variable.column, variable)

    return add


def globe(seed=1):
    """Two months of the air's temperature, under the new variable's name."""
    return clean_weather(seed=seed)[[SPEED, CELSIUS]][:"2021-03-01 00:00"].rename(
        columns={CELSIUS: GLOBE}
    )


def add_for(hours, amount):
    return lambda values: values + amount * values.index.isin(values.index[500 : 500 + hours])


def hold_for(hours):
    return lambda values: values.mask(values.index.isin(values.index[500 : 500 + hours])).ffill()


FAULTS = [
    ("impossible_spike", 30, add_for(1, 40), "spike"),
    ("range", Range(below=10, above=10), add_for(5, 40), "range"),
    ("jump", Jump(spike=6, step=8), add_for(1, 10), "spike"),
    ("jump", Jump(spike=6, step=8), add_for(48, 15), "step"),
    ("stuck", Stuck(6, 12, 0.5), hold_for(10), "stuck sensor"),
    ("persistence", (Persistence(0, 40, days=3),), hold_for(96), "stuck sensor"),
    ("neighbours", Neighbours(difference=5), add_for(48, 8), "neighbour"),
    ("neighbours", Neighbours(50, lag_hours=3), lambda values: values.shift(6), "clock"),
    ("daily_cycle", DailyCycle(0, 5, min_amplitude=1), lambda values: values.shift(6), "clock"),
    ("ratio", RatioToWind(2, 10), lambda values: values / 10, "scale"),
    ("ratio", RatioToSun(0.01, 0.1), lambda values: values / 10, "scale"),
]


@pytest.mark.parametrize(("name", "thresholds", "fault", "check"), FAULTS)
def test_a_new_variable_is_checked_with_no_other_code(add_variable, name, thresholds, fault, check):
    def found(weather):
        flagged = flags(weather, other=(globe(seed=2), MAST))
        return {(flag.variable, flag.check, flag.impossible) for flag in flagged}

    faulty = globe().assign(**{GLOBE: fault(globe()[GLOBE])})
    add_variable()
    assert found(faulty) == set()
    add_variable(**{name: thresholds})
    assert found(globe()) == set()
    assert found(faulty) == {(GLOBE, check, name == "impossible_spike")}


def test_every_general_check_is_tried_on_the_new_variable():
    assert {name for name, *_ in FAULTS} == {field.name for field in fields(Thresholds)}


def test_a_stuck_threshold_may_be_shorter_than_any_in_the_catalogue(add_variable):
    add_variable(stuck=Stuck(1, 1, 0))
    [flag] = flags(hourly("10min", **{GLOBE: [20.1, 20.3, *[20.2] * 13, 20.4]}))
    assert flag.evidence == "20.2 C for 2 h"


@pytest.mark.parametrize("forgotten", list(vars(UNCHECKED)))
def test_leaving_out_a_check_is_an_error(forgotten):
    with pytest.raises(TypeError, match=forgotten):
        Thresholds(**{name: None for name in vars(UNCHECKED) if name != forgotten})


def test_leaving_out_all_the_checks_is_an_error():
    with pytest.raises(TypeError, match="checks"):
        Variable("globe_temperature", TEMPERATURE, -90, 90, "Globe")


def test_thresholds_that_a_check_could_not_apply_are_refused():
    with pytest.raises(ValueError, match="Use Persistence"):
        Stuck(hours=24, coarse_hours=72, coarse_resolution=1)
    with pytest.raises(ValueError, match="at least that for a spike"):
        Jump(spike=8, step=6)


def table_rows(variable):
    """The variable's rows in the manual's two tables. It has no row where no check applies."""
    checks = variable.checks
    jump, stuck, near, cycle = checks.jump, checks.stuck, checks.neighbours, checks.daily_cycle
    ratio, usual = checks.ratio, checks.range
    of_values = [
        checks.impossible_spike,
        usual and f"{usual.below} / {usual.above}",
        jump and jump.spike,
        jump and jump.step,
        jump and jump.in_storm,
        stuck and f"{stuck.hours} / {stuck.coarse_hours} ({stuck.coarse_resolution})",
        near and near.difference,
    ]
    of_records = [
        "; ".join(
            f"{p.days} at {p.low}" + (f" to {p.high}" if p.high > p.low else "")
            for p in checks.persistence or ()
        ),
        cycle and f"{cycle.earliest} to {cycle.latest}",
        near and near.lag_hours,
        ratio
        and f"{ratio.low} to {ratio.high} of {'wind' if type(ratio) is RatioToWind else 'sun'}",
    ]
    return [
        f"| `{variable.column}` | {' | '.join(str(cell or '-') for cell in cells)} |"
        if any(cells)
        else None
        for cells in (of_values, of_records)
    ]


def test_the_manuals_tables_agree_with_the_catalogue():
    tables = zip(*map(table_rows, OBSERVED.values()), strict=True)
    lines = MANUAL.read_text(encoding="utf-8").splitlines()
    shown = [line for line in lines if line.startswith("| `")]
    assert shown == [row for table in tables for row in table if row]
