"""The hourly values that the ISC models need: stability class, mixing heights and flow vector."""

import numpy as np
import pandas as pd

from metdb.methods.base import (
    Conditions,
    Details,
    MixedLayer,
    SurfaceLayer,
    first_known,
    first_label,
)
from metdb.physics import stability, sun, twice_daily
from metdb.physics.constants import FOOT, KNOT, Floats

HOURS = np.arange(1.0, 25.0)


def derive_columns(conditions: Conditions, surface: SurfaceLayer, mixed: MixedLayer) -> Details:
    """Works with any method. The heights are twice-daily ones if available, else the method's."""
    classes, steps = stability_classes(conditions, surface)
    morning, afternoon = conditions.morning_height_m, conditions.afternoon_height_m
    if np.isnan(afternoon).all():
        convective = np.maximum(mixed.convective_height_m, mixed.mechanical_height_m)
        rural = urban = np.where(surface.convective, convective, mixed.mechanical_height_m)
        basis = {"the method's own height": ~np.isnan(rural)}
    else:
        rural, urban = twice_daily_heights(conditions, classes)
        alone = twice_daily.lacks_a_neighbour(morning, afternoon)[:, np.newaxis]
        basis = {
            "twice-daily heights, without a neighbouring day's": ~np.isnan(rural) & alone,
            "twice-daily heights": ~np.isnan(rural),
        }
    return steps | {
        "stability_class": classes,
        "morning_height_m": np.repeat(morning, 24),
        "afternoon_height_m": np.repeat(afternoon, 24),
        "rural_height_m": rural,
        "urban_height_m": urban,
        "isc_height_basis": first_label(basis),
        "flow_vector_deg": _flow_vector(conditions),
    }


def stability_classes(conditions: Conditions, surface: SurfaceLayer) -> tuple[Floats, Details]:
    """Turner's class, or Golder's where there is no cloud, and the values that led to it."""
    calendar = conditions.calendar
    sunrise, sunset = (hour[:, np.newaxis] for hour in calendar.sunrise_and_sunset)
    elevation = sun.elevation(calendar.place, calendar.day_of_year[:, np.newaxis], HOURS)
    # Daylight can span midnight, near the poles or in a time zone far from solar time.
    daytime = (HOURS - sunrise) % 24 < sunset - sunrise
    tenths = np.round(10 * opaque_cloud(conditions))
    unreported = np.isnan(conditions.ceiling_m)
    # If no ceiling is reported, an overcast sky is assumed to be low, as most are. Any other sky is
    # assumed to have no ceiling, as in PCRAMMET.
    ceiling_ft = first_known(
        np.round(conditions.ceiling_m / FOOT, -2), np.where(tenths == 10, 0, np.inf)
    )
    index = stability.radiation_index(elevation, daytime, tenths, ceiling_ft)
    turner = stability.turner_class(index, conditions.reported_speed_ms / KNOT)
    golder = stability.golder_class(
        surface.turbulence.obukhov_length_m, conditions.flow.roughness_m
    )
    by_turner, is_total = ~np.isnan(turner), np.isnan(conditions.opaque_cloud)
    assumed = by_turner & unreported & (tenths > 5)
    basis = {
        "Turner: total cloud, assumed ceiling": assumed & is_total,
        "Turner: opaque cloud, assumed ceiling": assumed,
        "Turner: total cloud": by_turner & is_total,
        "Turner: opaque cloud": by_turner,
        "Golder: L and roughness": ~np.isnan(golder),
    }
    unsmoothed = first_known(turner, golder)
    return stability.smoothed_class(unsmoothed), {
        "radiation_index": index,
        "unsmoothed_class": unsmoothed,
        "stability_basis": first_label(basis),
    }


def opaque_cloud(conditions: Conditions) -> Floats:
    """Opaque cloud as a fraction, or total cloud where that is not reported."""
    return first_known(conditions.opaque_cloud, conditions.cloud)


def twice_daily_heights(conditions: Conditions, classes: Floats) -> tuple[Floats, Floats]:
    return twice_daily.rural_and_urban_heights(
        conditions.morning_height_m,
        conditions.afternoon_height_m,
        *conditions.calendar.sunrise_and_sunset,
        classes == stability.NEUTRAL,
    )


def _flow_vector(conditions: Conditions) -> Floats:
    """The direction that the wind blows towards, in (0, 360]. A calm keeps the previous one."""
    reported = conditions.direction_deg
    last = pd.Series(reported.ravel()).ffill().to_numpy().reshape(reported.shape)
    direction = np.where(conditions.reported_speed_ms == 0, last, reported)
    if conditions.processing.randomise_flow:
        # NumPy guarantees this legacy generator's sequence, so a rebuild gives the same bytes.
        offsets = np.random.RandomState(0).randint(-4, 6, size=(366, 24))
        direction = direction + offsets[conditions.calendar.day_of_year.astype(int) - 1]
    return np.asarray(360 - (180 - direction) % 360)
