"""Systematic errors in the wind: speeds in the wrong unit, and a misaligned vane.

Each month is compared with the neighbours where they give a clear answer, and otherwise with the
rest of the station's own record.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from metdb.common.geography import short_arc
from metdb.common.text import listed
from metdb.messages import NextStep
from metdb.physics.constants import KNOT, Floats
from metdb.qc.checks.neighbours import MIN_SHARED_HOURS, concurrent_values
from metdb.qc.flags import FIX_UNIT, Diagnosis, Flag
from metdb.qc.series import HOUR, HourlySeries, percentile
from metdb.qc.station_record import (
    IN_OTHER_YEARS,
    Record,
    Segment,
    flag_segments,
    same_season_masks,
    split_at_jumps,
)

# Monthly means vary by 10 to 20%. Knots read as m/s are 1.94 times too high, and km/h 3.6 times.
_MIN_RATIO_TO_OTHER_YEARS = 1.55
_MIN_SUDDEN_RISE, _MIN_SUDDEN_CHANGE = 1.6, 1.9
_MIN_CHANGE_IN_NEIGHBOUR_RATIO = 1.75
_MAX_RATIO_TO_OPEN_GROUND = 1.7
_SHELTERED_MEAN_MS = 3
_WINDY_MEAN_MS = 6
_WINDIEST_MONTH_MS, _WINDIEST_YEAR_MS = 12, 7.5
_CALMEST_MONTH_MS = 0.6
_LOW_MAST_M = 30

_SECTOR_DEG = 10
_MIN_ROTATION_DEG, _MIN_ROTATION_FROM_MODEL_DEG = 30, 40
_MIN_CORRELATION, _MIN_CORRELATION_GAIN = 0.6, 0.2
_MIN_STEADINESS = 0.6
# In lighter winds the direction meanders, and says little about the vane's alignment.
_STEADY_WIND_MS = 1.5

_SPEEDS_TOO_HIGH = "speeds in knots, mph or km/h were read as m/s"
SPEEDS_TOO_LOW = "speeds were converted to m/s twice, or the anemometer is failing"
_MISALIGNED = "the vane is not aligned to true north, or gives the direction the wind blows towards"
_CORRECT_DIRECTIONS = NextStep(
    "Find when the misalignment began and how large it is, and correct that period.",
    "correct STATION wind_direction --from TIME --to TIME --offset DEG --reason ...",
)


def flag_wrong_speed_unit(
    speed: HourlySeries, record: Record, references: Mapping[str, Record]
) -> Iterator[Flag]:
    months = record.months(speed)
    diagnoses = dict(_compare_speeds_with_other_months(months))
    ratios = {
        name: monthly
        for name, other in references.items()
        if np.isfinite(monthly := _speed_ratios(months, concurrent_values(other, speed))).any()
    }
    changes = {name: monthly / np.nanmedian(monthly) for name, monthly in ratios.items()}
    # A mast may be far more sheltered than an airport or a model, but not far more exposed.
    exposed = [
        name for name in ratios if references[name].metadata.kind in ("bureau", "prognostic")
    ]
    is_low = (speed.height_m or record.metadata.wind_height_m) <= _LOW_MAST_M
    for row, month in enumerate(months):
        mean, limit = month.values.mean(), _widen(_MIN_CHANGE_IN_NEIGHBOUR_RATIO, month)
        # The ratio also changes when the neighbour is wrong, so this station must have changed too.
        own_change = mean / max(speed.values.mean(), 0.01)
        change = {name: values[row] for name, values in changes.items() if np.isfinite(values[row])}
        over = {name: ratios[name][row] for name in exposed if name in change}
        usual = [np.nanmedian(ratios[name]) for name in over]
        if is_low and over and mean > 4 and min(*over.values(), *usual) > _MAX_RATIO_TO_OPEN_GROUND:
            comparison = listed(f"{ratio:.1f} times {name}'s" for name, ratio in over.items())
            diagnoses[month] = _wrong_unit(month, comparison)
        elif change and (
            (min(change.values()) > limit and own_change > 1.25)
            or (max(change.values()) < 1 / limit and own_change < 0.8)
        ):
            ratio = float(np.median(list(change.values())))
            comparison = f"{ratio:.1f} times what is usual relative to {listed(change)}"
            diagnoses[month] = _wrong_unit(month, comparison, ratio > 1)
        elif any(1 / 1.25 < ratio < 1.25 for ratio in change.values()) and _is_reliable(changes):
            diagnoses.pop(month, None)
    diagnoses |= _find_implausible_means(speed, record, is_low)
    yield from flag_segments(months, map(diagnoses.get, months))


def _wrong_unit(month: Segment, comparison: str, is_high: bool = True) -> Diagnosis:
    evidence = f"a mean of {month.series.format(month.values.mean())}, {comparison}"
    cause = _SPEEDS_TOO_HIGH if is_high else SPEEDS_TOO_LOW
    return Diagnosis("speed unit", evidence, cause, FIX_UNIT)


def _widen(ratio: float, month: Segment) -> float:
    return 1 + (ratio - 1) * month.tolerance


def _speed_ratios(months: Sequence[Segment], theirs: Floats) -> Floats:
    """Each month's mean speed over a neighbour's, or NaN if they share too few hours."""
    ratios = np.full(len(months), np.nan)
    for row, month in enumerate(months):
        shared = np.isfinite(other := theirs[month.part])
        if shared.sum() >= MIN_SHARED_HOURS and other[shared].sum() > 0:
            ratios[row] = max(month.values[shared].sum() / other[shared].sum(), 0.01)
    return ratios


def _is_reliable(changes: Mapping[str, Floats]) -> bool:
    """Whether the usual ratio to some neighbour is steady enough to clear a suspect month."""
    return any(
        np.sum(abs(np.log(change)) < 0.25) > 0.7 * max(6, np.isfinite(change).sum())
        for change in changes.values()
    )


def _find_implausible_means(
    speed: HourlySeries, record: Record, is_low: bool
) -> Iterator[tuple[Segment, Diagnosis]]:
    """Months with a mean speed that almost no station records. A tall mast may be windier."""
    windy_years = [
        year
        for year in record.years(speed)
        if year.values.mean() > _WINDIEST_YEAR_MS
        and percentile(_monthly_means(year), 25) > _WINDY_MEAN_MS
        and not _is_converted_from_knots(year.hours)
    ]
    for month in record.months(speed):
        mean = month.values.mean()
        if is_low and mean > _WINDIEST_MONTH_MS * month.tolerance:
            yield month, _wrong_unit(month, "higher than at almost any station")
        elif is_low and mean > _WINDY_MEAN_MS and month.hours.is_in_whole_numbers:
            yield month, _wrong_unit(month, "in whole numbers, as knots and km/h usually are")
        elif is_low and any(map(month.starts_in, windy_years)):
            yield month, _wrong_unit(month, "in a year that is windier than almost any on land")
        elif percentile(month.values, 25) > 0 and mean < _CALMEST_MONTH_MS / month.tolerance:
            yield month, _wrong_unit(month, "lower than at almost any station", is_high=False)


def _monthly_means(year: Segment) -> Floats:
    return np.array([part.mean() for part in np.array_split(year.values, year.days // 30)])


def _is_converted_from_knots(speed: HourlySeries) -> bool:
    """Speeds that are multiples of one knot have already been converted to m/s."""
    knots = speed.values * speed.rows["count"] / KNOT
    return bool(np.mean(abs(knots - np.rint(knots)) < 0.12) > 0.9)


def _compare_speeds_with_other_months(
    months: Sequence[Segment],
) -> Iterator[tuple[Segment, Diagnosis]]:
    """Months whose mean is unlike other years' or, with no other years, changes suddenly."""
    means = np.array([max(month.values.mean(), 0.01) for month in months])
    sudden = _sudden_ratios(months, means)
    for month, mean, peers, ratio in zip(
        months, means, same_season_masks(months), sudden, strict=True
    ):
        reference = "in the rest of the record"
        if peers is not None:
            ratio, reference = mean / np.median(means[peers]), IN_OTHER_YEARS
            if max(ratio, 1 / ratio) < _widen(_MIN_RATIO_TO_OTHER_YEARS, month):
                continue
        if np.isfinite(ratio):
            yield month, _wrong_unit(month, f"{ratio:.1f} times that {reference}", ratio > 1)


def _sudden_ratios(months: Sequence[Segment], means: Floats) -> Floats:
    """The ratio to the rest of the record for months that follow a jump in the mean, else NaN.

    The seasons can change the mean by half, but not from one month to the next.
    """
    ratios = np.full(len(months), np.nan)
    runs = split_at_jumps(abs(np.diff(np.log(means))) > np.log(1.4)) if len(months) > 1 else []
    for run in runs if len(runs) > 1 else []:
        ratio = np.median(means[run]) / np.median(np.delete(means, run))
        # At a sheltered site, a change in the prevailing wind can have as much effect as a unit.
        is_clear_rise = ratio > 1 and np.median(means[run]) > _SHELTERED_MEAN_MS
        limit = _MIN_SUDDEN_RISE if is_clear_rise else _MIN_SUDDEN_CHANGE
        if max(ratio, 1 / ratio) >= min(_widen(limit, month) for month in months[run]):
            ratios[run] = ratio
    # A wrong unit seldom makes speeds too low, so low months are flagged only if they are few.
    is_low = ratios < 1
    if is_low.sum() > len(months) / 4:
        return np.where(is_low, np.nan, ratios)
    is_high = ratios > 1
    return np.where(is_high & (is_high.sum() >= 3 / 4 * len(months)), np.nan, ratios)


def flag_misaligned_vane(
    direction: HourlySeries, record: Record, references: Mapping[str, Record]
) -> Iterator[Flag]:
    months, weights = record.months(direction), _steady_wind_weights(record, direction)
    angles = {
        name: _angles_to_neighbour(
            months,
            concurrent_values(other, direction),
            weights * _steady_wind_weights(other, direction),
        )
        for name, other in references.items()
    }
    usual = {name: np.nanmedian(row) for name, row in angles.items() if np.isfinite(row).any()}
    rotations = _rotations_from_other_years(months, weights)

    def limit(name: str) -> float:
        is_model = references[name].metadata.is_model or record.metadata.is_model
        return _MIN_ROTATION_FROM_MODEL_DEG if is_model else _MIN_ROTATION_DEG

    def diagnose(row: int, month: Segment) -> Diagnosis | None:
        known = {name: values[row] for name, values in angles.items() if np.isfinite(values[row])}
        # An unusual month is real weather if a neighbour shares it.
        is_shared = any(abs(a - usual[name]) < _MIN_ROTATION_DEG / 2 for name, a in known.items())
        if known and all(abs(angle) >= limit(name) for name, angle in known.items()):
            rotation = listed(f"{angle:+.0f} deg from {name}'s" for name, angle in known.items())
        elif month in rotations and not is_shared:
            rotation = f"about {rotations[month]:+.0f} deg from those {IN_OTHER_YEARS}"
        else:
            return None
        evidence = f"the directions are rotated by {rotation}"
        return Diagnosis("turned vane", evidence, _MISALIGNED, _CORRECT_DIRECTIONS)

    yield from flag_segments(months, (diagnose(*numbered) for numbered in enumerate(months)))


def _steady_wind_weights(record: Record, direction: HourlySeries) -> Floats:
    """For each hour of `direction`, 0 if the record shows a light wind, and otherwise 1."""
    speed = record.nearest("wind_speed_ms", direction.height_m)
    if not speed:
        return np.ones(len(direction))
    return np.where(speed.at(direction.times) < _STEADY_WIND_MS, 0.0, 1.0)


def _angles_to_neighbour(months: Sequence[Segment], theirs: Floats, weights: Floats) -> Floats:
    """Each month's mean angle to a neighbour's directions, or NaN if the angle is not steady."""
    angles = np.full(len(months), np.nan)
    for row, month in enumerate(months):
        difference = month.values - theirs[month.part]
        difference = difference[np.isfinite(difference) & (weights[month.part] > 0)]
        if len(difference) >= MIN_SHARED_HOURS:
            mean = np.exp(1j * np.radians(difference)).mean()
            if abs(mean) >= _MIN_STEADINESS:
                angles[row] = np.angle(mean, deg=True)
    return angles


def _rotations_from_other_years(months: Sequence[Segment], weights: Floats) -> dict[Segment, float]:
    """The months whose wind rose matches other years' only when rotated, and that angle.

    Where the winds do not repeat from year to year, only a neighbour can show a misaligned vane.
    """
    peer_masks = same_season_masks(months)
    if all(peers is None for peers in peer_masks):
        return {}
    roses = np.array([_wind_rose(month, weights[month.part]) for month in months])
    correlations = {
        month: _correlation_by_rotation(rose, np.median(roses[peers], axis=0))
        for month, rose, peers in zip(months, roses, peer_masks, strict=True)
        if peers is not None
    }
    if np.median([by_angle[0] for by_angle in correlations.values()]) < _MIN_CORRELATION:
        return {}
    rotations = {}
    for month, by_angle in correlations.items():
        angle = float(short_arc(_SECTOR_DEG * float(by_angle.argmax())))
        required = max(_MIN_CORRELATION, by_angle[0] + _MIN_CORRELATION_GAIN * month.tolerance)
        if by_angle.max() > required and abs(angle) >= _MIN_ROTATION_DEG:
            rotations[month] = angle
    return rotations


def _wind_rose(month: Segment, weights: Floats) -> Floats:
    """The square root of the frequency by quarter of the day and sector, smoothed over sectors."""
    sectors = 360 // _SECTOR_DEG
    sector = np.round(month.values / _SECTOR_DEG).astype(int) % sectors
    quarter = month.hours.times // HOUR % 24 // 6
    counts = np.bincount(quarter * sectors + sector, weights, 4 * sectors).reshape(4, sectors)
    apart = abs(short_arc(_SECTOR_DEG * np.subtract.outer(*[np.arange(float(sectors))] * 2)))
    smoothed = counts @ (3 - apart / _SECTOR_DEG).clip(0)
    return np.asarray(np.sqrt(smoothed / (smoothed.sum() or 1)))


def _correlation_by_rotation(rose: Floats, usual: Floats) -> Floats:
    """The roses' correlation, with the usual one rotated clockwise by each number of sectors."""
    rose, usual = rose - rose.mean(), usual - usual.mean()
    products = np.fft.irfft(np.fft.rfft(rose) * np.fft.rfft(usual).conj()).sum(axis=0)
    return np.asarray(products / (np.linalg.norm(rose) * np.linalg.norm(usual) or 1))
