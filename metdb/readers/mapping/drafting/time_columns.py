"""Which columns of a sample hold its time, and what the file states of its clock."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from metdb.readers.mapping.column_names import split_unit
from metdb.readers.mapping.drafting.file_sample import Sample
from metdb.readers.text import date_orders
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
_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([AaPp]\.?[Mm]?\.?)?"
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z])[_ ]?(?:([+-]\d\d?)(?::?(\d\d)|(\.\d+))?)?")
_ZONES = {"aest": 10, "acst": 9.5, "awst": 8, "nzst": 12}
_ABOUT_CLOCK = re.compile(r"\b(utc|gmt|time ?zone|standard time|local time)", re.IGNORECASE)
_ABOUT_STAMP = re.compile(r"time ?stamps? (?:\w+ ){1,3}?(beginning|start|end) of", re.IGNORECASE)
_MOST = 0.8  # of a column's cells must fit, since some rows may be damaged


@dataclass
class Times:
    """The keys that describe a table's time. `step_minutes` is the usual step between rows."""

    columns: list[str] = field(default_factory=list)
    settings: dict[str, object] = field(default_factory=dict)
    needs: set[str] = field(default_factory=set)
    remarks: dict[str, str] = field(default_factory=dict)
    step_minutes: float | None = None
    is_newest_first: bool = False


def times_of(sample: Sample) -> Times:
    times = _from_dates(sample) or _from_parts(sample) or _from_unix_time(sample)
    if times is None:
        return Times(needs={"clock"})
    heading = " ".join(f"{name} {sample.units.get(name, '')}" for name in times.columns).lower()
    if "clock" in times.needs:
        _find_clock(times, heading, sample.above)
    said = next(filter(None, map(_ABOUT_STAMP.search, sample.above)), None)
    if found := said or re.search(r"(?<![a-z])(start|begin|end)(?:n?ing)?(?![a-z])", heading):
        times.settings["stamp"] = "end" if found[1].lower() == "end" else "start"
        times.remarks["stamp"] = f"the file says: {found.string.strip()}"
    return times


def _find_clock(times: Times, heading: str, above: list[str]) -> None:
    """A zone in the lines above may be the station's and not that of its times, so is a hint."""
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
        times.remarks["utc_offset"] = "as the file's heading says"
    elif hint := next(filter(_ABOUT_CLOCK.search, above), None):
        times.remarks["clock"] = f"Above the table stands: {hint.strip()[:200]}"


def _from_dates(sample: Sample) -> Times | None:
    dated = {
        name: written
        for name in sample.names
        if _may_be_dates(sample, name) and _are_dates(written := written_times(sample.filled(name)))
    }
    if not dated:
        return None
    variety = {name: sample.filled(name).nunique() for name in dated}
    name = max(
        (name for name in dated if variety[name] >= _MOST * max(variety.values())),
        key=lambda name: (
            bool(dated[name]["offset"].notna().any() or _UTC.search(name)),
            "end" in name,
        ),
    )
    written, times = dated[name], Times([name], {"time": [name]})
    if not written["seconds"].any():
        clocks = [c for c in sample.names if _mostly(sample.filled(c), _CLOCK + r"(Z|[+-][\d:]+)?")]
        if clocks:
            # The time that goes with a date follows it.
            order = sample.names
            clock = min(clocks, key=lambda c: (order.index(c) - order.index(name)) % len(order))
            times = Times([name, clock], {"time": [name, clock]})
            day = sample.cells[name].str.replace(r"[ T]0?0:00(:00)?$", "", regex=True)
            written = written_times(day + " " + sample.cells[clock])
        elif parts := _clock_parts(sample, _named_parts(sample) or _hour_after(sample, name)):
            times = Times([name, *parts.values()], {"time": {"date": name, **parts}})
            written = written.assign(seconds=_seconds(sample, parts))
    if written["offset"].isna().any():
        times.needs.add("clock")
    _set_order(times, written)
    return times


def _may_be_dates(sample: Sample, name: str) -> bool:
    """A record's number may pass for a spreadsheet's day number."""
    cells = sample.filled(name)[:50]
    if _mostly(cells, r"\d{5}(\.\d+)?"):
        return bool(_NAMED_AS_TIME.search(name))
    return _mostly(cells, r"\d+[-/. ]\w+[-/. ]\d+.*|\d{8,14}\b.*|\d{8}[T_].*|[A-Za-z]{3,9}\.? \d.*")


def _are_dates(written: pd.DataFrame) -> bool:
    readings = (date_orders.in_order(written["date"], order) for order in date_orders.ORDERS)
    return any(days.dt.year.between(1900, 2100).mean() >= _MOST for days in readings)


def _set_order(times: Times, written: pd.DataFrame) -> None:
    dates, seconds = written["date"], written["seconds"]
    orders = date_orders.likely_orders(dates, seconds)
    if any(map(date_orders.is_unclear, dates.unique())):
        times.needs.add("date_order")
        if len(orders) == 1:
            times.settings["date_order"] = orders[0]
            times.remarks["date_order"] = "the order that fits these dates best"
    _set_step(times, date_orders.in_order(dates, orders[0]) + pd.to_timedelta(seconds, unit="s"))


def _set_step(times: Times, moments: pd.Series) -> None:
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


def _clock_parts(sample: Sample, parts: dict[str, str]) -> dict[str, str]:
    if "hour" not in parts:
        return {}
    if (
        _numbers(sample, parts["hour"]).median() > 24
        or sample.cells[parts["hour"]].str.fullmatch(r"\d{3,4}").mean() > 0.5
    ):
        return {"hhmm": parts["hour"]}
    return {part: parts[part] for part in ("hour", "minute") if part in parts}


def _from_parts(sample: Sample) -> Times | None:
    for parts in [_named_parts(sample)] if sample.has_names else _parts_by_place(sample):
        if "day" in parts and not {"month", "day_of_year"} & parts.keys():
            parts["day_of_year"] = parts.pop("day")
        wanted = ("year", "month", "day") if "month" in parts else ("year", "day_of_year")
        clock = _clock_parts(sample, parts)
        if not clock or not set(wanted) <= parts.keys():
            continue
        parts = {part: parts[part] for part in wanted} | clock
        times = Times(list(parts.values()), {"time": parts}, {"clock"})
        moments = _moments(sample, parts)
        _set_step(times, moments)
        steps = moments.diff().dt.total_seconds().abs()[1:] / 60
        is_regular = steps.isin([0, times.step_minutes]).mean() >= _MOST
        if sample.has_names or (is_regular and 0 < (times.step_minutes or 0) <= 180):
            return times
    return None


def _parts_by_place(sample: Sample) -> Iterator[dict[str, str]]:
    """The usual runs of columns. Only the right one gives times that follow each other."""
    names = sample.names
    for start in range(min(len(names), 4)):
        for run in (("year", "month", "day", "hour"), ("year", "day_of_year", "hour")):
            own = names[start : start + len(run)]
            if len(own) == len(run):
                # An hourly table's next column may well look like minutes.
                if sample.cells.duplicated(own).mean() > 0.3:
                    yield dict(zip((*run, "minute"), names[start:], strict=False))
                yield dict(zip(run, own, strict=True))


def _moments(sample: Sample, parts: dict[str, str]) -> pd.Series:
    def within(part: str, highest: int) -> pd.Series:
        numbers = _numbers(sample, parts[part])
        return numbers.where(numbers.between(0, highest) & (numbers % 1 == 0))

    year = within("year", 2100).map(date_orders.full_year).where(lambda year: year >= 1900)
    if "month" in parts:
        month, day = within("month", 12), within("day", 31)
    else:
        month, day = pd.Series(1, year.index), within("day_of_year", 366)
    first = pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": 1}), errors="coerce")
    return first + pd.to_timedelta(86400 * (day - 1) + _seconds(sample, parts), unit="s")


def _seconds(sample: Sample, parts: dict[str, str]) -> pd.Series:
    if "hhmm" in parts:
        hours, minutes = divmod(_numbers(sample, parts["hhmm"]), 100)
    else:
        hours = _numbers(sample, parts["hour"])
        minutes = _numbers(sample, parts["minute"]) if "minute" in parts else 0 * hours
    return (3600 * hours + 60 * minutes).where(hours.between(0, 24) & minutes.between(0, 60))


def _from_unix_time(sample: Sample) -> Times | None:
    for name in filter(_NAMED_AS_TIME.search, sample.names):
        if _mostly(sample.filled(name), r"1?\d{9}(\.\d+)?"):
            times = Times([name], {"time": [name], "time_format": UNIX_TIME})
            times.remarks["time_format"] = "seconds since 1970, in UTC"
            seconds = _numbers(sample, name)
            _set_step(times, pd.to_datetime(seconds.where(seconds.between(0, 4e9)), unit="s"))
            return times
    return None


def _numbers(sample: Sample, name: str) -> pd.Series:
    return pd.to_numeric(sample.cells[name], errors="coerce").astype(float)


def _mostly(cells: pd.Series, pattern: str) -> bool:
    return bool(len(cells)) and bool(cells[:200].str.fullmatch(pattern).mean() >= _MOST)
