"""Drafts a column mapping for a table. It never guesses a unit or a time zone."""

import re
from collections.abc import Iterator

from metdb.readers import davis
from metdb.readers.mapping.column_names import Meaning, meaning_of
from metdb.readers.mapping.drafting.columns import Evidence, propose_columns
from metdb.readers.mapping.drafting.draft import Draft
from metdb.readers.mapping.drafting.file_sample import Sample, read_sample
from metdb.readers.mapping.drafting.time_columns import TimeProposal, propose_time
from metdb.readers.mapping.keys import MAPPABLE
from metdb.readers.text.delimited import column_name
from metdb.schema.validation import parse_number

_STATION = re.compile(r"(stations?|site|stn|location|wmo)(_?(id|no|number|code))?")
_VALUE = re.compile(r"(\w+_)?(value|val|result|reading|measurement)")
_UNIT = re.compile(r"(\w+_)?(units?|uom)(_of_measure)?")
_QUALITY = re.compile(r"(\w+_)?(quality|flag|qc)(_\w+)?")
_MAX_PARAMETERS = 200
# The columns of an EnergyPlus weather (EPW) file, which has no header. Its radiation is in Wh/m2
# over the hour before the timestamp, which equals the mean in W/m2.
_EPW_COLUMNS = {
    7: ("temperature", "C"),
    8: ("dew_point", "C"),
    9: ("relative_humidity", "%"),
    10: ("pressure", "Pa"),
    14: ("solar_radiation", "W/m2"),
    21: ("wind_direction", "deg"),
    22: ("wind_speed", "m/s"),
    23: ("cloud", "tenths"),
    24: ("opaque_cloud", "tenths"),
}
_EPW_MEANINGS = {
    f"column_{position}": Meaning(variable, MAPPABLE[variable].find_unit(unit), None)
    for position, (variable, unit) in _EPW_COLUMNS.items()
}


def draft_from_text(label: str, text: str) -> Draft:
    """Drafts a mapping for the table in `text`. `label` names the file in errors."""
    sample = read_sample(label, text)
    times = propose_time(sample)
    meanings: dict[str, Meaning] = {}
    if _is_epw(sample):
        meanings = _EPW_MEANINGS
        _add_epw_time_zone(sample, times)
    elif davis.READER.recognises(text):
        meanings = davis.meanings(sample.names)
        if order := davis.date_order(text):
            times.settings["date_order"] = order
    settings = sample.settings | times.settings
    station = _station_column(sample)
    if station not in (None, "station"):
        settings["station_column"] = station
    remarks = dict(times.remarks)
    if long := _long_layout(sample):
        settings["long"] = long
        evidence = list(_evidence_from_rows(sample, long))
        if codes := next(filter(_QUALITY.fullmatch, sample.names), None):
            remarks["long"] = f'to use its codes, add quality = "{codes}" and bad to each column'
    else:
        others = (
            name for name in sample.names if name not in (*times.columns, station, "height_m")
        )
        evidence = [_evidence_from_heading(sample, name, meanings) for name in others]
    columns, missing = propose_columns(evidence, times)
    if missing:
        settings["missing"] = missing
    return Draft(
        columns,
        settings,
        " ".join(sample.cells[name].iloc[0] for name in times.columns),
        frozenset(times.needs | (set() if station else {"station"})),
        remarks,
    )


def _station_column(sample: Sample) -> str | None:
    if "station" in sample.cells:
        return "station"
    named = (name for name in sample.names if _STATION.fullmatch(name))
    return next((name for name in named if len(sample.filled(name)) == len(sample.cells)), None)


def _evidence_from_heading(sample: Sample, name: str, meanings: dict[str, Meaning]) -> Evidence:
    """If a known format supplies the `meanings`, nothing is guessed from the names."""
    processing = sample.processing.get(name, "").lower()
    is_statistic = processing in ("max", "min", "std") and not name.endswith(processing)
    guess = meaning_of(f"{name}_{processing}" if is_statistic else name)
    if guess and not guess.height_m and name in sample.groups:
        over = meaning_of(f"{sample.groups[name]}_{name}")
        guess = guess._replace(height_m=over.height_m if over else None)
    meaning = meanings.get(name) if meanings else guess
    return Evidence(name, sample.cells[name], meaning, sample.units.get(name, ""), processing)


def _long_layout(sample: Sample) -> dict[str, str] | None:
    """Detects a long table: a column of values, and another whose cells name variables."""

    def variables_named(name: str) -> int:
        cells = sample.filled(name).unique()
        if len(cells) > _MAX_PARAMETERS:
            return 0
        return len(
            {meaning.variable for cell in cells if (meaning := meaning_of(column_name(cell)))}
        )

    names = sample.names
    value = next(filter(_VALUE.fullmatch, names), None)
    if value is None or meaning_of(value):
        return None
    name = max(names, key=variables_named)
    unit = next(filter(_UNIT.fullmatch, names), None)
    layout = {"name": name, "value": value} | ({"unit": unit} if unit else {})
    return layout if variables_named(name) else None


def _evidence_from_rows(sample: Sample, long: dict[str, str]) -> Iterator[Evidence]:
    for name, rows in sample.cells.groupby(sample.cells[long["name"]].map(column_name), sort=False):
        unit = rows[long["unit"]].iloc[0] if "unit" in long else ""
        if name:
            yield Evidence(str(name), rows[long["value"]], meaning_of(str(name)), unit)


def _is_epw(sample: Sample) -> bool:
    starts = [line.upper()[:12] for line in sample.above]
    is_wide = not sample.has_names and len(sample.cells.columns) >= max(_EPW_COLUMNS)
    return is_wide and "DATA PERIODS" in starts and starts[0].startswith("LOCATION")


def _add_epw_time_zone(sample: Sample, times: TimeProposal) -> None:
    """The ninth cell of an EPW file's LOCATION line is its UTC offset."""
    location = [*sample.above[0].replace(";", ",").split(","), *[""] * 9]
    if (offset := parse_number(location[8])) is not None:
        times.settings |= {"utc_offset": offset, "stamp": "end"}
        times.remarks["utc_offset"] = "from the LOCATION line"
        times.remarks["stamp"] = "an EPW file is often a typical year, of months from several years"
