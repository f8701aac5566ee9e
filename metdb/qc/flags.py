"""Flags: what a check found, its likely cause, and what to do next."""

from dataclasses import replace
from typing import NamedTuple

from metdb.messages import NextStep

WHOLE_RECORD_CHECKS = (
    *("clock", "scale", "sign", "speed unit", "turned vane"),
    *("pressure level", "rain counter", "coarse soundings"),
)
"""The checks that find a systematic error, which affects a whole file or more."""
STUCK_CHECKS = ("stuck sensor", "stuck vane")

EVENT = "{event}"
"""In a next step's command, this stands for the event's number, which is assigned later."""
INVALIDATE = NextStep(
    "Invalidate the values if they are wrong.", f"reject --event {EVENT} --reason ..."
)
"""The next step of a flag that has no more specific fix."""
ACCEPT = NextStep(
    "Accept the values as valid if they are real.", f"accept --event {EVENT} --reason ..."
)


class Diagnosis(NamedTuple):
    """What a check saw and its likely cause, each as a phrase that starts in lower case."""

    check: str
    """The check's name. The archive stores it in the column `test`."""
    evidence: str
    cause: str
    next_step: NextStep = INVALIDATE


class Flag(NamedTuple):
    """A diagnosis of a run of values. Each impossible value has a flag of its own."""

    check: str
    evidence: str
    cause: str
    next_step: NextStep
    variable: str
    height_m: float | None
    first: int
    """Like `last`, in microseconds since 1970, UTC."""
    last: int
    value_count: int
    value: float | None = None
    impossible: bool = False
    delivered_value: float | None = None
    """An impossible value as it was delivered, before any correction."""
    change: float = 0
    """The size of a step."""

    @property
    def diagnosis(self) -> Diagnosis:
        return Diagnosis(self.check, self.evidence, self.cause, self.next_step)

    @property
    def key(self) -> tuple[str, float | None]:
        """The key of the series that it is on."""
        return self.variable, self.height_m

    def overlaps(self, other: "Flag", within: int = 0) -> bool:
        return self.first <= other.last + within and other.first <= self.last + within


def for_event(step: NextStep, event_id: int) -> NextStep:
    return replace(step, command=step.command.replace(EVENT, str(event_id)))


def reload(how: str) -> NextStep:
    return NextStep(f"Load the files again {how}.")


def reload_or_correct(how: str, options: str) -> NextStep:
    """The command takes a period and not the event, whose months only bracket the fault."""
    return NextStep(
        f"Load the files again {how}, or find where the fault starts and ends and correct that "
        "period.",
        f"correct STATION VARIABLE --from TIME --to TIME {options} --reason ...",
    )


FIX_UNIT = reload("with the correct unit")
