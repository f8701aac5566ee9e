"""Pasquill's stability classes, from 1 (very unstable) to 7 (very stable)."""

import numpy as np

from metdb.physics.constants import Flags, Floats

NEUTRAL = 4
_LOW_CEILING_FT, _HIGH_CEILING_FT = 7000, 16000
# Turner (1964). A row for each radiation index from -2 to 4, and a column for 1 to 12 knots.
_TURNER = np.array(
    [
        [7, 7, 7, 6, 6, 6, 5, 5, 5, 5, 4, 4],
        [6, 6, 6, 5, 5, 5, 4, 4, 4, 4, 4, 4],
        [4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4],
        [3, 3, 3, 4, 4, 4, 4, 4, 4, 4, 4, 4],
        [2, 2, 2, 3, 3, 3, 3, 3, 3, 4, 4, 4],
        [1, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 4],
        [1, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3],
    ]
)
# Golder's (1972) curves as lines, 1/L = a + b log10(z0), for classes 1 to 6.
_GOLDER_A = np.array([-0.096, -0.037, -0.002, 0, 0.004, 0.035])
_GOLDER_B = np.array([0.029, 0.029, 0.018, 0, -0.018, -0.036])


def radiation_index(
    elevation_deg: Floats, daytime: Flags, cloud_tenths: Floats, ceiling_ft: Floats
) -> Floats:
    """Turner's net radiation index: 1 to 4 by day, -1 or -2 by night, 0 under a low overcast."""
    insolation = 1 + np.digitize(elevation_deg, [15, 35, 60], right=True)
    overcast, low = cloud_tenths == 10, ceiling_ft < _LOW_CEILING_FT
    shade = np.select([low, ceiling_ft < _HIGH_CEILING_FT], [2, 1], 0) + overcast
    by_day = np.maximum(insolation - np.where(cloud_tenths > 5, shade, 0), 1)
    cases = [np.isnan(cloud_tenths), overcast & low, daytime, cloud_tenths <= 4]
    return np.select(cases, [np.nan, 0, by_day, -2], -1)


def turner_class(index: Floats, speed_knots: Floats) -> Floats:
    """The speed counts in whole knots, and a calm as 1."""
    row = np.nan_to_num(index).astype(int) + 2
    column = np.clip(np.round(np.nan_to_num(speed_knots)), 1, 12).astype(int) - 1
    return np.where(np.isnan(index + speed_knots), np.nan, _TURNER[row, column])


def golder_class(obukhov_length_m: Floats, roughness_m: Floats) -> Floats:
    """The class whose line is nearest to 1/L. The curves span roughnesses of 0.001-0.5 m."""
    logarithm = np.log10(np.clip(roughness_m, 0.001, 0.5))[..., np.newaxis]
    distance = np.abs(_GOLDER_A + _GOLDER_B * logarithm - 1 / obukhov_length_m[..., np.newaxis])
    return np.where(np.isnan(obukhov_length_m), np.nan, distance.argmin(axis=-1) + 1)


def smoothed_class(classes: Floats) -> Floats:
    """Holds each class within one step of the hour before. After a gap it stands as it is.

    Takes a row of 24 hours for each of consecutive days.
    """
    smoothed = classes.copy()
    midnight = np.full(len(classes), np.nan)
    # All days advance together; passes repeat until each starts where the one before it ends.
    while True:
        previous = midnight
        for hour in range(24):
            held = np.clip(classes[:, hour], previous - 1, previous + 1)
            previous = smoothed[:, hour] = np.where(np.isnan(previous), classes[:, hour], held)
        assumed, midnight = midnight, np.append(np.nan, smoothed[:-1, -1])
        if np.array_equal(assumed, midnight, equal_nan=True):
            return smoothed
