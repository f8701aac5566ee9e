"""Proposes a variable for each column, and chooses among columns that hold the same one."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from metdb.common.text import listed
from metdb.readers.mapping.column_names import Meaning, minutes_named
from metdb.readers.mapping.drafting.draft import DraftColumn
from metdb.readers.mapping.drafting.time_columns import TimeProposal
from metdb.readers.mapping.keys import MAPPABLE, WIND_COMPONENTS
from metdb.readers.text.observations import BLANKS
from metdb.readers.text.weather_codes import METAR_TENTHS, words_to_numbers
from metdb.schema.units import Unit
from metdb.schema.validation import parse_number

_SAMPLES = 3
_SPEED_AND_DIRECTION = ("wind_speed", "wind_direction")
_BLANKS = {"", *(blank.lower() for blank in BLANKS)}
_WORD_FOR_MISSING = re.compile(r"-+|\*+|/+|m|missing|none|nodata|-?inf|invld", re.IGNORECASE)
_NUMBER_FOR_MISSING = re.compile(r"-?(9{2,}(\.9*0*)?|[67]999(\.0*)?|3276[78])")
_COUNTER = re.compile(
    "cum|since|counter|running|to_?date|today|daily|month|year|ytd|trace|storm|event"
)
_NAMED_AS_MEAN = re.compile("avg|mean|average|scalar|_s_wvt")
_SECOND_BEST = re.compile("daily|monthly|vector|resultant|_u_wvt|inst|backup|baro|^rel_press")
_QUALITY_SUFFIX = r"_?(q|qc|qa|flag|flags|quality|status|qc_flag|quality_code)"


@dataclass(frozen=True)
class Evidence:
    """A column's cells, and what its header says about it."""

    name: str
    cells: pd.Series
    meaning: Meaning | None
    unit: str = ""
    processing: str = ""


@dataclass(frozen=True)
class _Candidate:
    """A proposed column. Of those with one variable and height, the highest `rank` is used."""

    column: DraftColumn
    rank: tuple[bool, ...] = ()
    missing: tuple[str, ...] = ()


def propose_columns(
    evidence: Iterable[Evidence], times: TimeProposal
) -> tuple[tuple[DraftColumn, ...], list[str]]:
    """A proposal for every column, and the missing-value codes that apply to the whole table."""
    evidence = list(evidence)
    candidates = [_candidate(column, times) for column in evidence]
    best: dict[tuple[str | None, float | None], _Candidate] = {}
    for candidate in sorted(candidates, key=lambda candidate: candidate.rank, reverse=True):
        if candidate.column.variable and candidate.column.samples:
            best.setdefault((candidate.column.variable, candidate.column.height), candidate)
    for variable, height in list(best):
        has_components = all((name, height) in best for name in WIND_COMPONENTS)
        has_polar = all((name, height) in best for name in _SPEED_AND_DIRECTION)
        if variable in (
            _SPEED_AND_DIRECTION if has_components and not has_polar else WIND_COMPONENTS
        ):
            del best[variable, height]
    chosen = {key: candidate.column for key, candidate in best.items()}
    cells = {column.name: column.cells for column in evidence}
    columns = tuple(_with_outcome(candidate.column, chosen, cells) for candidate in candidates)
    return columns, sorted({code for candidate in best.values() for code in candidate.missing})


def _with_outcome(
    column: DraftColumn,
    chosen: Mapping[tuple[str | None, float | None], DraftColumn],
    cells: Mapping[str, pd.Series],
) -> DraftColumn:
    """Marks a column as used, with any advice, or says which column was chosen instead."""
    winner = chosen.get((column.variable, column.height))
    if winner is not column:
        return replace(column, remark=f"{winner.name} is used instead") if winner else column
    remarks = [column.remark]
    own = re.escape(column.name)
    for name in filter(re.compile(f"{own}{_QUALITY_SUFFIX}|q_?{own}").fullmatch, cells):
        codes = listed(f"'{code}'" for code in cells[name].unique()[:8])
        remarks.append(
            f'{name} has the codes {codes}. To apply them, add quality = "{name}" and bad.'
        )
    speeds = [height for variable, height in chosen if variable == "wind_speed" and height]
    if column.variable == "wind_direction" and speeds and column.height not in speeds:
        nearest = min(speeds, key=lambda height: abs(height - (column.height or 0)))
        remarks.append(f"To pair it with the speed at {nearest:g} m, give it the same height.")
    return replace(column, is_used=True, remark=" ".join(filter(None, remarks)))


def _candidate(column: Evidence, times: TimeProposal) -> _Candidate:
    meaning = column.meaning
    distinct = [cell for cell in column.cells.unique() if cell.lower() not in _BLANKS]
    if meaning is None:
        return _Candidate(DraftColumn(column.name, tuple(distinct[:_SAMPLES])))
    variable = MAPPABLE[meaning.variable]
    stated = column.unit.strip("()[] ")
    unit = (variable.find_unit(stated) if stated else None) or meaning.unit
    codes = [cell for cell in distinct if _is_missing_code(cell, meaning.variable, unit)]
    shared = [code for code in codes if (parse_number(code) or -999) <= -999]
    keys: dict[str, object] = {}
    if own_codes := [code for code in codes if code not in shared]:
        keys["missing"] = own_codes
    distinct = [cell for cell in distinct if cell not in codes]
    samples = tuple(distinct[:_SAMPLES])
    written = column.cells[column.cells.isin(distinct)]
    numbers = words_to_numbers(written, meaning.variable).map(parse_number).astype(float).dropna()
    remark = ""
    if meaning.variable == "cloud" and _are_sky_words(distinct):
        keys["words"], unit = METAR_TENTHS, variable.unit
    elif 2 * len(numbers) < len(written):
        return _Candidate(DraftColumn(column.name, samples))
    elif stated and unit is None:
        remark = f"The file's unit is '{stated}'. A factor can convert it to one that metdb knows."
    unit = unit or (None if stated else _evident_unit(meaning.variable, numbers, written))

    typical = float(numbers.median()) if len(numbers) and "words" not in keys else None
    if (
        typical is not None
        and variable.name != "rain"
        and not _is_possible(typical, variable.name, None)
    ):
        remark = f"{typical:g} is not a possible {variable.name} in any unit; it may need a factor"
        return _Candidate(DraftColumn(column.name, samples, remark=remark))

    minutes = minutes_named(column.name)
    is_counter = meaning.variable == "rain" and _is_counter(column, numbers, minutes, times)
    if is_counter:
        keys["resets"] = "09:00" if re.search("9_?am", column.name) else "any"
        remark = "This appears to be a running total, so the samples are not amounts of rain."
    has_other_period = minutes is not None and minutes != times.step_minutes and not is_counter
    if has_other_period and meaning.variable == "rain" and times.step_minutes:
        remark = f"its period is not the logging interval of {times.step_minutes:g} minutes"
        return _Candidate(DraftColumn(column.name, samples, remark=remark))
    rank = (
        not is_counter,
        not _SECOND_BEST.search(column.name),
        minutes is not None and not has_other_period,
        column.processing in ("avg", "wvc", "tot") or bool(_NAMED_AS_MEAN.search(column.name)),
        not has_other_period,
        unit is not None,
        all(parse_number(cell) is not None for cell in samples),
        unit == variable.unit,
    )
    proposed = DraftColumn(
        column.name,
        samples,
        variable.name,
        unit.symbol if unit else None,
        meaning.height_m,
        remark=remark,
        keys=keys,
    )
    return _Candidate(proposed, rank, tuple(shared))


def _is_missing_code(cell: str, variable: str, unit: Unit | None) -> bool:
    """A number is a code only if it is impossible as a value: 999.9 is a valid pressure."""
    if not _NUMBER_FOR_MISSING.fullmatch(cell):
        return bool(_WORD_FOR_MISSING.fullmatch(cell))
    return not _is_possible(float(cell), variable, unit)


def _is_possible(number: float, variable: str, unit: Unit | None) -> bool:
    limits = MAPPABLE[variable]
    numbers = np.array([abs(number) if variable in WIND_COMPONENTS else number])
    values = (one.to_archive(numbers)[0] for one in ([unit] if unit else limits.units))
    return any(limits.lowest <= value <= limits.highest for value in values)


def _evident_unit(variable: str, numbers: pd.Series, written: pd.Series) -> Unit | None:
    """Angles and humidity have one unit, unless the values could be tens, radians or fractions."""
    least = {"wind_direction": 36, "sigma_theta": 3.2, "relative_humidity": 1.1}.get(variable)
    has_points = variable == "wind_direction" and written.str.fullmatch("[NESW]{1,3}").any()
    return MAPPABLE[variable].unit if least and (has_points or numbers.max() > least) else None


def _are_sky_words(cells: list[str]) -> bool:
    words = [re.findall("[A-Z]+", cell.upper()) for cell in cells]
    return 2 * sum(bool(found) and set(found) <= METAR_TENTHS.keys() for found in words) > len(
        cells
    )


def _is_counter(
    column: Evidence, numbers: pd.Series, minutes: float | None, times: TimeProposal
) -> bool:
    """Whether rain is a running total, which stays level between showers and rarely falls."""
    if column.processing == "tot" or (minutes and minutes == times.step_minutes):
        return False
    if _COUNTER.search(column.name):
        return True
    numbers = numbers[::-1] if times.is_newest_first else numbers
    steps = numbers.diff()[numbers.shift() > 0]
    return not minutes and len(steps) >= 6 and bool((steps < 0).mean() < 0.1 and (steps > 0).any())
