"""NOAA's hourly rain, as TD-3240 and SAMSON hold it: wet hours, and flags around gaps."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

NO_AMOUNT = 99999
SHARED_NOTE = "A total over 2 to 24 hours is shared evenly among them, as PCRAMMET does."
UNSHARED = "a total over more than 24 hours, or with no start"
_LONGEST_SHARED_HOURS = 24
_TOTAL_FLAGS = ("a", "A", ",")
_GAP_FLAGS = ("M", "D", "[", "]", "{", "}")
_CLOSING_FLAGS = ("]", "}")


class Entry(NamedTuple):
    """`hour` counts from any fixed time, and the amount is in hundredths of an inch."""

    hour: int
    amount: int
    flag: str


@dataclass
class Gauge:
    """Inches by hour, or None where they are not known. Every other hour is dry."""

    inches: dict[int, float | None] = field(default_factory=dict)
    shared: list[Entry] = field(default_factory=list)
    unshared: list[Entry] = field(default_factory=list)
    """Totals of too long a period, or of one whose start is not known."""

    def lose(self, first_hour: int, last_hour: int) -> None:
        self.inches |= dict.fromkeys(range(first_hour, last_hour + 1))

    def share(self, start: Entry | None, total: Entry, earliest: int) -> None:
        hours = range(start.hour if start else earliest, total.hour + 1)
        if start and start.flag in ("a", "A") and len(hours) <= _LONGEST_SHARED_HOURS:
            self.inches |= {hour: total.amount / 100 / len(hours) for hour in hours}
            self.shared.append(total)
        else:
            self.lose(hours.start, total.hour)
            self.unshared.append(total)


def read_gauge(entries: Iterable[Entry], first_hour: int, last_hour: int) -> Gauge:
    """A flag opens a gap or a total, and the next closes it. One left open runs to `last_hour`."""
    gauge, opened, earliest = Gauge(), None, first_hour
    for entry in sorted(entries):
        has_amount = entry.amount != NO_AMOUNT
        if entry.flag == "A" and has_amount and (opened or entry.amount):
            gauge.share(opened, entry, earliest)
            opened = None
        elif entry.flag in _TOTAL_FLAGS:
            opened = opened or entry
        elif entry.flag in _GAP_FLAGS and not opened and entry.flag not in _CLOSING_FLAGS:
            opened = entry
        elif entry.flag in _GAP_FLAGS:
            gauge.lose(opened.hour if opened else earliest, entry.hour)
            opened = None
        else:
            if opened:
                gauge.lose(opened.hour, entry.hour)
            gauge.inches[entry.hour], opened = entry.amount / 100 if has_amount else None, None
        earliest = entry.hour + 1
    if opened:
        gauge.lose(opened.hour, last_hour)
    return gauge
