"""Searches in many vertical profiles at once.

A row is one profile, from the ground up, padded at the top with NaN.
"""

import numpy as np

from metdb.physics.constants import Floats


def first_crossing(values: Floats, positions: Floats, target: Floats) -> Floats:
    """The position at which each row's values first reach its target, above the lowest level.

    Linear between levels. NaN where the values never do, or do from the start.
    """
    rows = np.arange(len(values))
    upper = np.argmax(values[:, 1:] >= target[:, np.newaxis], axis=1) + 1
    below, above = values[rows, upper - 1], values[rows, upper]
    bracketed = (below <= target) & (target <= above) & (below < above)
    share = (target - below) / np.where(bracketed, above - below, np.nan)
    start, end = positions[rows, upper - 1], positions[rows, upper]
    return np.asarray(start + share * (end - start))


def hourly_crossings(values: Floats, positions: Floats, targets: Floats) -> Floats:
    """`first_crossing` for a row of hourly targets a profile."""
    return np.stack([first_crossing(values, positions, hour) for hour in targets.T], axis=1)


def highest(values: Floats) -> Floats:
    """Each row's largest value, as a column; NaN for an empty row."""
    return np.asarray(np.fmax.reduce(values, axis=1, keepdims=True))


def non_decreasing(values: Floats) -> Floats:
    return np.maximum.accumulate(values, axis=1)
