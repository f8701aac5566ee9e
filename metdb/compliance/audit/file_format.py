"""Checks for errors that stop AERMOD 24142 when it runs with its default options."""

import re
from collections.abc import Iterator

import pandas as pd

from metdb.common.text import counted
from metdb.compliance.audit.metfile_pair import Pair, hour_name, occurrences
from metdb.compliance.findings import Outcome, Result
from metdb.writers.aermod.parser import Metfile
from metdb.writers.aermod.profile_file import MAX_LEVELS

_OLDEST_VERSION, _OLDEST_CURRENT_VERSION, _NEWEST_VERSION = 12345, 14134, 90000
_HOUR = pd.Timedelta(hours=1)


def version(pair: Pair) -> Iterator[Outcome]:
    header = pair.surface.header
    digits = header.version_field[1:].replace(" ", "")
    if not digits:
        yield Outcome(Result.FAIL, "The first line gives no version, which is fatal (E395).")
    elif header.version_field == "SCREEN":
        yield Outcome(Result.WARNING, "These are screening data, for AERMOD's SCREEN option.")
    elif not digits.isdecimal():
        yield Outcome(Result.WARNING, f"The version {digits!r} is not a number (W396).")
    elif not _OLDEST_VERSION <= int(digits) <= _NEWEST_VERSION:
        misread = f" AERMOD reads it as {digits}." if header.version not in (digits, None) else ""
        evidence = f"The version {header.version or digits} is fatal (E395).{misread}"
        yield Outcome(Result.FAIL, evidence)
    elif int(digits) < _OLDEST_CURRENT_VERSION:
        yield Outcome(Result.WARNING, f"The version {digits} runs, but is outdated (W396).")
    else:
        yield Outcome(Result.PASS, f"The version is {digits}.")


def header(pair: Pair) -> Iterator[Outcome]:
    first = pair.surface.header
    faults = list(_later_headers(pair.surface))
    if first.has("THRESH_1MIN") and not re.search("=.*m/s", first.text):
        faults.append(Outcome(Result.FAIL, "THRESH_1MIN without its speed crashes AERMOD."))
    if first.has("COARE") and first.has("BULKRN"):
        faults.append(Outcome(Result.FAIL, "COARE together with BULKRN is fatal (E423)."))
    if first.position is None or not re.match(r"[ \d.]{9}[NS]", first.text, re.IGNORECASE):
        evidence = "The position is not readable in columns 1 to 20, as in '37.670S  144.830E'."
        faults.append(Outcome(Result.WARNING, evidence))
    if absent := [key for key in ("UA_ID:", "SF_ID:") if not first.has(key)]:
        faults.append(Outcome(Result.WARNING, f"There is no {' or '.join(absent)} (W531)."))
    yield from faults or [Outcome(Result.PASS, "The header gives the position and stations.")]


def _later_headers(surface: Metfile) -> Iterator[Outcome]:
    """Check any further headers, which appear where yearly files have been concatenated."""
    ends = surface.records.set_index("line")["start"] + _HOUR
    for later in (header for header in surface.headers if header.line > 1):
        end = ends.get(later.line - 1)
        # AERMOD does not expect a header after the file's first day, even if that is 31 December.
        if end is None or later.line <= 26 or (end.month, end.day, end.hour) != (1, 1, 0):
            evidence = f"Line {later.line} is a header that does not follow a year's end (E510)."
            yield Outcome(Result.FAIL, evidence)
        elif later.version_field != surface.header.version_field:
            yield Outcome(Result.FAIL, f"Line {later.line} gives another version (E395).")


def records(pair: Pair) -> Iterator[Outcome]:
    faults = [fault for file in pair.files for fault in _unreadable(file)]
    surface = pair.surface
    if len(re.findall("[^ ,]+", surface.second_line)) < 20 and not surface.faults:
        faults.append("The fields of line 2 are not separated by blanks or commas (E495).")
    hours = pair.valid_hours("wind_height_m")
    heightless = hours[~(hours["wind_height_m"] >= 0.001)]
    if len(heightless):
        faults.append(f"The wind has no height in {occurrences(heightless['line'])}: E474.")
    for evidence in faults:
        yield Outcome(Result.FAIL, evidence)
    if not faults:
        counts = (
            f"{counted(len(file.records), 'record')} of {file.path.name}" for file in pair.files
        )
        yield Outcome(Result.PASS, f"AERMOD can read the {' and the '.join(counts)}.")


def _unreadable(file: Metfile) -> Iterator[str]:
    if file.encoding_fault:
        yield f"{file.path.name} is saved {file.encoding_fault}, which AERMOD cannot read."
    if file.faults:
        line, cause = file.faults[0]
        count = counted(len({fault.line for fault in file.faults}), "line")
        yield f"AERMOD cannot read {count} of {file.path.name}. At line {line}, {cause}."


def sequence(pair: Pair) -> Iterator[Outcome]:
    rows = pair.surface.records
    start, before = rows["start"], rows["start"].shift()
    # The gap that an unreadable record leaves is reported with that record.
    follows_fault = (rows["line"] - 1).isin([fault.line for fault in pair.surface.faults])
    breaks = before.notna() & (start != before + _HOUR) & ~(follows_fault & (start > before))
    skips_years = breaks & (start > before) & _is_new_year(start) & _is_new_year(before + _HOUR)
    fatal = rows[breaks & ~skips_years]
    if len(zeros := rows["line"][rows["hour"] == 0]):
        evidence = f"Hours must run from 1 to 24, but are 0 in {occurrences(zeros, 'record')}."
        yield Outcome(Result.FAIL, f"{evidence} That is fatal (E450).")
    elif len(fatal):
        index = fatal.index[0]
        yield Outcome(
            Result.FAIL,
            f"The hours skip or go back at {occurrences(fatal['line'], 'place')}: "
            f"{hour_name(start[index])} follows {hour_name(before[index])}. That is fatal (E450).",
        )
    elif skips_years.any():
        place = occurrences(rows["line"][skips_years], "place")
        yield Outcome(Result.WARNING, f"Whole years are skipped at {place} (W450).")
    else:
        span = f"{hour_name(start.iloc[0])} to {hour_name(start.iloc[-1])}"
        yield Outcome(Result.PASS, f"The hours run in order from {span}.")


def _is_new_year(time: pd.Series) -> pd.Series:
    return time.eq(time.dt.to_period("Y").dt.start_time)


def profile(pair: Pair) -> Iterator[Outcome]:
    if pair.profile is None or pair.levels is None:
        evidence = "No profile file was found, so it was not tested. AERMOD needs one."
        yield Outcome(Result.WARNING, evidence)
        return
    levels = pair.levels
    faults = [] if pair.surface.faults or pair.profile.faults else list(_out_of_step(pair, levels))
    if levels.groupby("start").size().max() > MAX_LEVELS:
        faults.append(f"An hour has over {MAX_LEVELS} levels (E465).")
    has_sigma_theta = levels["sigma_theta_deg"].notna() & (levels["wind_speed_ms"] > 0)
    has_sigma = has_sigma_theta | (levels[["sigma_theta_deg", "sigma_w_ms"]] > 0).any(axis=1)
    if pair.surface.header.is_adjusted and has_sigma.any():
        place = occurrences(levels["line"][has_sigma], "record")
        faults.append(f"ADJ_U* with the sigmas of {place} is fatal (E401), unless NOTURB is set.")
    for evidence in faults:
        yield Outcome(Result.FAIL, evidence)
    if not (faults or pair.surface.faults or pair.profile.faults):
        yield Outcome(Result.PASS, f"{pair.profile.path.name} is in step with the surface file.")


def _out_of_step(pair: Pair, levels: pd.DataFrame) -> Iterator[str]:
    """For each surface record, AERMOD reads levels up to one that is flagged as the top."""
    tops = levels[["line", "start"]][levels["top"] != 0].reset_index(drop=True)
    if tops.empty:
        yield "No level is flagged as the top of its hour, which is fatal."
        return
    both = tops.assign(start_surface=pair.surface.records["start"])[: len(pair.surface.records)]
    if len(apart := both[both["start"] != both["start_surface"]]):
        line, own, wanted = apart[["line", "start", "start_surface"]].iloc[0]
        yield (
            f"Line {line} of the profile file ends {hour_name(own)}, where the surface file has "
            f"{hour_name(wanted)}. That is fatal (E456)."
        )
