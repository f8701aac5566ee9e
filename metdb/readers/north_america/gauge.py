"""NOAA's hourly rain records in TD-3240 and SAMSON, which list only wet hours and flags."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

NO_AMOUNT = 99999
SPREAD_NOTE = "Totals of 2 to 24 hours are spread evenly over those hours, as in PCRAMMET."
EXCLUDED_TOTAL = "a total over more than 24 hours, or with no start"
_LONGEST_SPREAD_HOURS = 24
_TOTAL_FLAGS = ("a", "A", ",")
_GAP_FLAGS = ("M", "D", "[", "]", "{", "}")
_CLOSING_FLAGS = ("]", "}")


class Entry(NamedTuple):
    """One recorded hour. `hour` counts from any fixed time, and `amount` is in 0.01 inches."""

    hour: int
    amount: int
    flag: str


@dataclass
class Gauge:
    """Rain in inches by hour, or None where it is unknown. Hours that are not listed are dry."""

    inches: dict[int, float | None] = field(default_factory=dict)
    spread: list[Entry] = field(default_factory=list)
    excluded: list[Entry] = field(default_factory=list)
    """Accumulated totals whose period is too long, or has no known start."""

    def mark_unknown(self, first_hour: int, last_hour: int) -> None:
        self.inches |= dict.fromkeys(range(first_hour, last_hour + 1))

    def spread_total(self, start: Entry | None, total: Entry, earliest: int) -> None:
        hours = range(start.hour if start else earliest, total.hour + 1)
        if start and start.flag in ("a", "A") and len(hours) <= _LONGEST_SPREAD_HOURS:
            self.inches |= {hour: total.amount / 100 / len(hours) for hour in hours}
            self.spread.append(total)
        else:
            self.mark_unknown(hours.start, total.hour)
            self.excluded.append(total)


def read_gauge(entries: Iterable[Entry], first_hour: int, last_hour: int) -> Gauge:
    """Decodes the entries of one gauge.

    A flag opens a gap or an accumulation, and the next flag closes it. One that is never closed
    runs to `last_hour`.
    """
    gauge, opened, earliest = Gauge(), None, first_hour
    for entry in sorted(entries):
        has_amount = entry.amount != NO_AMOUNT
        if entry.flag == "A" and has_amount and (opened or entry.amount):
            gauge.spread_total(opened, entry, earliest)
            opened = None
        elif entry.flag in _TOTAL_FLAGS:
            opened = opened or entry
        elif entry.flag in _GAP_FLAGS and not opened and entry.flag not in _CLOSING_FLAGS:
            opened = entry
        elif entry.flag in _GAP_FLAGS:
            gauge.mark_unknown(opened.hour if opened else earliest, entry.hour)
            opened = None
        else:
            if opened:
                gauge.mark_unknown(opened.hour, entry.hour)
            gauge.inches[entry.hour], opened = entry.amount / 100 if has_amount else None, None
        earliest = entry.hour + 1
    if opened:
        gauge.mark_unknown(opened.hour, last_hour)
    return gauge
