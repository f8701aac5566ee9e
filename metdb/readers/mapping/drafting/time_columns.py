"""Finds the columns of a sample that hold its timestamps, and any time zone that it states."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from metdb.readers.mapping.column_names import split_unit
from metdb.readers.mapping.drafting.file_sample import Sample
from metdb.readers.mapping.mapped_times import timestamps_from_parts
from metdb.readers.read_options import DateOrder
from metdb.readers.text import date_orders
from metdb.readers.text.tables import join_date_and_time
from metdb.readers.text.timestamps import UNIX_TIME, written_times

_PARTS = {
    "year": "year|yr|yy|yyyy|osyr",
    "month": "month|mon?|mth|mm|osmo",
    "day": "day|dy|dd|osdy",
    "day_of_year": "doy|jd|j_?day|julian(_?day)?|day_?of_?year|yday",
    "hour": "hour(_?(end|start|begin|of_day|min)[a-z]*)?|hr|hh|oshr|time|hhmm|hr_?mn",
    "minute": "minute|min|mn|mi|mm#2|osmn",
}
_NAMED_AS_TIME = re.compile("date|(?<!al)time|stamp|epoch|unix|^dt$|^ts$")
_TIME_OF_DAY = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([AaPp]\.?[Mm]?\.?)?"
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])[_ ]?(?:([+-]\d\d?)(?::?(\d\d)|(\.\d+))?)?")
_ZONES = {"aest": 10, "acst": 9.5, "awst": 8, "nzst": 12}
_ABOUT_TIME_ZONE = re.compile(r"\b(utc|gmt|time ?zone|standard time|local time)", re.IGNORECASE)
_ABOUT_TIMESTAMPS = re.compile(
    r"time ?stamps? (?:\w+ ){1,3}?(beginning|start|end) of", re.IGNORECASE
)
_MIN_SHARE = 0.8  # of a column's cells must match, which allows for damaged rows


@dataclass
class TimeProposal:
    """The proposed time keys of a mapping. `step_minutes` is the usual step between rows."""

    columns: list[str] = field(default_factory=list)
    settings: dict[str, object] = field(default_factory=dict)
    needs: set[str] = field(default_factory=set)
    remarks: dict[str, str] = field(default_factory=dict)
    step_minutes: float | None = None
    is_newest_first: bool = False


def propose_time(sample: Sample) -> TimeProposal:
    times = _from_dates(sample) or _from_parts(sample) or _from_unix_time(sample)
    if times is None:
        return TimeProposal(needs={"time_zone"})
    heading = " ".join(f"{name} {sample.units.get(name, '')}" for name in times.columns).lower()
    if "time_zone" in times.needs:
        _find_time_zone(times, heading, sample.above)
    said = next(filter(None, map(_ABOUT_TIMESTAMPS.search, sample.above)), None)
    if found := said or re.search(r"(?<![a-z])(start|begin|end)(?:n?ing)?(?![a-z])", heading):
        times.settings["stamp"] = "end" if found[1].lower() == "end" else "start"
        times.remarks["stamp"] = f"the file says: {found.string.strip()}"
    return times


def _find_time_zone(times: TimeProposal, heading: str, above: list[str]) -> None:
    """Only a zone in the time column's own header is proposed as a setting.

    A zone mentioned above the table may be the station's rather than that of the timestamps, so it
    is only quoted as a hint. The exception is Open-Meteo's `utc_offset_seconds`.
    """
    words = set(re.findall("[a-z]+", heading))
    facts = dict(zip(*[re.split("[,;\t]", line) for line in [*above, "", ""][:2]], strict=False))
    offset: float | None = None
    if utc := _UTC.search(heading):
        fraction = int(utc[2] or 0) / 60 + float(utc[3] or 0)
        offset = int(utc[1] or 0) + (-fraction if (utc[1] or "").startswith("-") else fraction)
    elif zones := words & _ZONES.keys():
        offset = _ZONES[zones.pop()]
    elif re.fullmatch(r"-?\d+", facts.get("utc_offset_seconds", "")):
        offset = int(facts["utc_offset_seconds"]) / 3600
    if offset is not None:
        times.settings["utc_offset"] = offset
        times.remarks["utc_offset"] = "from the file's header"
    elif hint := next(filter(_ABOUT_TIME_ZONE.search, above), None):
        times.remarks["time_zone"] = f"A line above the table says: {hint.strip()[:200]}"


def _from_dates(sample: Sample) -> TimeProposal | None:
    dated = {
        name: written
        for name in sample.names
        if _may_be_dates(sample, name) and _are_dates(written := written_times(sample.filled(name)))
    }
    if not dated:
        return None
    variety = {name: sample.filled(name).nunique() for name in dated}
    name = max(
        (name for name in dated if variety[name] >= _MIN_SHARE * max(variety.values())),
        key=lambda name: (
            bool(dated[name]["offset"].notna().any() or _UTC.search(name)),
            "end" in name,
        ),
    )
    written, times = dated[name], TimeProposal([name], {"time": [name]})
    if not written["seconds"].any():
        candidates = [
            c for c in sample.names if _mostly(sample.filled(c), _TIME_OF_DAY + r"(Z|[+-][\d:]+)?")
        ]
        if candidates:
            # The time that goes with a date follows it.
            order = sample.names
            time = min(candidates, key=lambda c: (order.index(c) - order.index(name)) % len(order))
            times = TimeProposal([name, time], {"time": [name, time]})
            written = written_times(join_date_and_time(sample.cells[name], sample.cells[time]))
        elif parts := _time_of_day_parts(sample, _named_parts(sample) or _hour_after(sample, name)):
            parts = {"date": name, **parts}
            times = TimeProposal(list(parts.values()), {"time": parts})
            written = written_times(timestamps_from_parts(sample.cells, parts))
    if written["offset"].isna().any():
        times.needs.add("time_zone")
    _set_order(times, written)
    return times


def _may_be_dates(sample: Sample, name: str) -> bool:
    """A record number looks like a spreadsheet's day number, so the name must decide."""
    cells = sample.filled(name)[:50]
    if _mostly(cells, r"\d{5}(\.\d+)?"):
        return bool(_NAMED_AS_TIME.search(name))
    return _mostly(cells, r"\d+[-/. ]\w+[-/. ]\d+.*|\d{8,14}\b.*|\d{8}[T_].*|[A-Za-z]{3,9}\.? \d.*")


def _are_dates(written: pd.DataFrame) -> bool:
    parsed = (date_orders.parse_dates(written["date"], order) for order in date_orders.ORDERS)
    return any(days.dt.year.between(1900, 2100).mean() >= _MIN_SHARE for days in parsed)


def _set_order(times: TimeProposal, written: pd.DataFrame) -> None:
    dates, seconds = written["date"], written["seconds"]
    orders = date_orders.likely_orders(dates, seconds)
    if any(map(date_orders.is_unclear, dates.unique())):
        times.needs.add("date_order")
        if len(orders) == 1:
            times.settings["date_order"] = orders[0]
            times.remarks["date_order"] = "the order that fits these dates best"
    _set_step(times, _local_times(written, orders[0]))


def _local_times(written: pd.DataFrame, order: DateOrder) -> pd.Series:
    """NaT where the year is implausible, as it is when a column has been misidentified."""
    days = date_orders.parse_dates(written["date"], order)
    days = days.where(days.dt.year.between(1900, 2100))
    return days + pd.to_timedelta(written["seconds"], unit="s")


def _set_step(times: TimeProposal, moments: pd.Series) -> None:
    steps = moments.dropna().drop_duplicates().diff().dt.total_seconds().dropna() / 60
    if len(steps):
        usual = float(steps.mode().iloc[0])
        times.step_minutes, times.is_newest_first = abs(usual), usual < 0


def _named_parts(sample: Sample) -> dict[str, str]:
    parts: dict[str, str] = {}
    for name in sample.names:
        word = re.sub(r"_(utc|gmt|lst|local|rtm|[a-z]{2}st)$", "", split_unit(name)[0])
        free = (part for part in _PARTS if part not in parts)
        if part := next((part for part in free if re.fullmatch(_PARTS[part], word)), None):
            parts[part] = name
    return parts


def _hour_after(sample: Sample, date: str) -> dict[str, str]:
    names = sample.names
    following = names[names.index(date) + 1 :][:1]
    return {"hour": following[0]} if following and not sample.has_names else {}


def _time_of_day_parts(sample: Sample, parts: dict[str, str]) -> dict[str, str]:
    if "hour" not in parts:
        return {}
    if (
        _numbers(sample, parts["hour"]).median() > 24
        or sample.cells[parts["hour"]].str.fullmatch(r"\d{3,4}").mean() > 0.5
    ):
        return {"hhmm": parts["hour"]}
    return {part: parts[part] for part in ("hour", "minute") if part in parts}


def _from_parts(sample: Sample) -> TimeProposal | None:
    for parts in [_named_parts(sample)] if sample.has_names else _parts_by_position(sample):
        if "day" in parts and not {"month", "day_of_year"} & parts.keys():
            parts["day_of_year"] = parts.pop("day")
        wanted = ("year", "month", "day") if "month" in parts else ("year", "day_of_year")
        time = _time_of_day_parts(sample, parts)
        if not time or not set(wanted) <= parts.keys():
            continue
        parts = {part: parts[part] for part in wanted} | time
        times = TimeProposal(list(parts.values()), {"time": parts}, {"time_zone"})
        moments = _local_times(written_times(timestamps_from_parts(sample.cells, parts)), "ymd")
        _set_step(times, moments)
        steps = moments.diff().dt.total_seconds().abs()[1:] / 60
        is_regular = steps.isin([0, times.step_minutes]).mean() >= _MIN_SHARE
        if sample.has_names or (is_regular and 0 < (times.step_minutes or 0) <= 180):
            return times
    return None


def _parts_by_position(sample: Sample) -> Iterator[dict[str, str]]:
    """The usual sequences of time columns. Only the right one gives evenly spaced times."""
    names = sample.names
    for start in range(min(len(names), 4)):
        for run in (("year", "month", "day", "hour"), ("year", "day_of_year", "hour")):
            own = names[start : start + len(run)]
            if len(own) == len(run):
                # Any column may look like minutes, so one is tried only if the hours repeat.
                if sample.cells.duplicated(own).mean() > 0.3:
                    yield dict(zip((*run, "minute"), names[start:], strict=False))
                yield dict(zip(run, own, strict=True))


def _from_unix_time(sample: Sample) -> TimeProposal | None:
    for name in filter(_NAMED_AS_TIME.search, sample.names):
        if _mostly(sample.filled(name), r"1?\d{9}(\.\d+)?"):
            times = TimeProposal([name], {"time": [name], "time_format": UNIX_TIME})
            times.remarks["time_format"] = "seconds since 1970, in UTC"
            seconds = _numbers(sample, name)
            _set_step(times, pd.to_datetime(seconds.where(seconds.between(0, 4e9)), unit="s"))
            return times
    return None


def _numbers(sample: Sample, name: str) -> pd.Series:
    return pd.to_numeric(sample.cells[name], errors="coerce").astype(float)


def _mostly(cells: pd.Series, pattern: str) -> bool:
    return bool(len(cells)) and bool(cells[:200].str.fullmatch(pattern).mean() >= _MIN_SHARE)
