"""What the tests find."""

from typing import NamedTuple

WHOLE_RECORD_TESTS = (
    *("clock", "scale", "sign", "speed unit", "turned vane"),
    *("pressure level", "rain counter", "coarse soundings"),
)
"""Each finds one mistake that spoils a file or more."""

EVENT = "{event}"
"""In a remedy, this stands for the number that the flag's event will get."""
REJECT = f"Take the values out of use: metdb reject --event {EVENT} --reason ..."


class Doubt(NamedTuple):
    """What was seen, why it is likely to be so, and what would mend it."""

    test: str
    evidence: str
    cause: str
    remedy: str = REJECT


class Flag(NamedTuple):
    """A run of values. An impossible value has a flag of its own. Times are in microseconds."""

    test: str
    evidence: str
    cause: str
    remedy: str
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


def reload(how: str, correction: str = "") -> str:
    """Months only bracket a mistake, so no command is offered that would correct them blindly."""
    otherwise = f", or find where it starts and ends and use `metdb correct` with {correction}"
    return f"Load the files again {how}{otherwise * bool(correction)}."
