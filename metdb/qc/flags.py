"""What the tests find."""

from dataclasses import replace
from typing import NamedTuple

from metdb.messages import NextStep

WHOLE_RECORD_TESTS = (
    *("clock", "scale", "sign", "speed unit", "turned vane"),
    *("pressure level", "rain counter", "coarse soundings"),
)
"""Each finds one mistake that spoils a file or more."""

EVENT = "{event}"
"""In a next step's command, this stands for the event's number, which is assigned later."""
INVALIDATE = NextStep(
    "Invalidate the values if they are wrong.", f"reject --event {EVENT} --reason ..."
)
"""The next step of a flag that has no more specific fix."""
REJECT = INVALIDATE.for_terminal()


class Doubt(NamedTuple):
    """What was seen, why it is likely to be so, and what would mend it."""

    test: str
    evidence: str
    cause: str
    next_step: NextStep = INVALIDATE


class Flag(NamedTuple):
    """A run of values. An impossible value has a flag of its own. Times are in microseconds."""

    test: str
    evidence: str
    cause: str
    next_step: NextStep
    variable: str
    height_m: float | None
    first: int
    last: int
    value_count: int
    value: float | None = None
    impossible: bool = False
    delivered_value: float | None = None
    """An impossible value as it was delivered, before any correction."""
    change: float = 0
    """The size of a step."""

    def meets(self, other: "Flag", within: int = 0) -> bool:
        return self.first <= other.last + within and other.first <= self.last + within


def for_event(step: NextStep, event_id: int) -> NextStep:
    return replace(step, command=step.command.replace(EVENT, str(event_id)))


def has_specific_fix(step: NextStep) -> bool:
    """Whether a flag's next step says more than "invalidate the values"."""
    return step.action != INVALIDATE.action


def reload(how: str) -> NextStep:
    return NextStep(f"Load the files again {how}.")


def reload_or_correct(how: str, options: str) -> NextStep:
    """The command takes a period and not the event, whose months only bracket the fault."""
    return NextStep(
        f"Load the files again {how}, or find where the fault starts and ends and correct that "
        "period.",
        f"correct STATION VARIABLE --from TIME --to TIME {options} --reason ...",
    )
