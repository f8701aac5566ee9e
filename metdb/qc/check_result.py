"""The result of checking stations."""

from dataclasses import dataclass

import pandas as pd

from metdb.common.spreadsheet import csv_file
from metdb.qc.events import events_of

_TO_FILL_IN = ["action", "reason", "value", "factor", "offset"]


@dataclass(frozen=True, eq=False)
class CheckResult:
    entry: int
    """The check's number in the log."""
    value_count: int
    """The number of values checked. A level of a sounding counts as one."""
    flags: pd.DataFrame
    """The stations' rows of the view `flags`, including values that earlier checks invalidated."""
    supplier_flags: pd.DataFrame
    """By `station` and `variable`, the `value_count` excluded at loading by a supplier's flag."""
    stale: dict[str, int]
    """Each site whose latest build the check has put out of date, and that build's number."""

    @property
    def summary(self) -> pd.DataFrame:
        """The number of flagged values by station, check (`test`), variable and outcome."""
        keys = ["station", "test", "variable", "outcome"]
        supplied = self.supplier_flags.assign(test="supplier's flag", outcome="set aside")
        found = pd.concat([rows[[*keys, "value_count"]] for rows in (self.flags, supplied)])
        return found.groupby(keys, as_index=False)[["value_count"]].sum()

    @property
    def events(self) -> pd.DataFrame:
        """The unresolved flags, grouped into events by cause, with the largest event first."""
        return events_of(self.flags)

    def decision_form(self) -> bytes:
        """A CSV file with a row for each flag that nobody has reviewed, for `decide_from`."""
        flags = self.flags[self.flags["decision_id"].isna()]
        form = pd.DataFrame(
            {
                **dict.fromkeys(_TO_FILL_IN),
                "event": flags["event_id"],
                "flag": flags["flag_id"],
                "station": flags["station"],
                "variable": flags["variable"],
                "height": flags["height_m"],
                # A spreadsheet would reformat a plain date, but leaves this form as text.
                "start": flags["first_utc"].dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
                "end": flags["last_utc"].dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
                "start_lst": flags["first_lst"].dt.strftime("%Y-%m-%d %H:%M"),
                "end_lst": flags["last_lst"].dt.strftime("%Y-%m-%d %H:%M"),
                "test": flags["test"],
                "values": flags["value_count"],
                "outcome": flags["outcome"],
                "evidence": flags["evidence"],
                "cause": flags["cause"],
            }
        )
        return csv_file(form.columns, form.astype(object).where(form.notna(), None).to_numpy())
