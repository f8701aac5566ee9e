"""Reproducible synthetic weather that resembles southern Victoria's. It has no physical model."""

import numpy as np
import pandas as pd

from metdb.physics import sun
from metdb.physics.constants import Floats

PLACE = sun.Place(latitude=-37.9, longitude=144.4, utc_offset=10)
STEPS_PER_DAY = 144


def ten_minute_weather(
    first_year: int, last_year: int, random: np.random.Generator
) -> pd.DataFrame:
    """Indexed by local standard time, with a day to spare at each end."""
    time = pd.date_range(f"{first_year - 1}-12-31", f"{last_year + 1}-01-02", freq="10min")
    day, hour = time.day_of_year.to_numpy(float), (time.hour + time.minute / 60).to_numpy(float)

    def noise(days: float) -> Floats:
        """Smooth noise with a standard deviation of about 1 and a time scale of `days`."""
        knots = np.arange(0, len(time) + days * STEPS_PER_DAY, days * STEPS_PER_DAY)
        return 1.2 * np.interp(np.arange(len(time)), knots, random.standard_normal(len(knots)))

    summer = np.cos(2 * np.pi * (day - 22) / 365.25)
    afternoon = np.cos(2 * np.pi * (hour - 14.5) / 24)
    sunshine = np.maximum(np.sin(np.radians(sun.elevation(PLACE, day, hour))), 0)
    northerly, unsettled = noise(1.5), noise(2)
    cloud = np.clip(0.55 + 0.3 * unsettled + 0.2 * noise(0.2) - 0.08 * summer, 0, 1)
    air_mass = 14.5 + 5 * summer + (2.2 + summer) * northerly

    # Winter northerlies, summer sea breezes, and westerlies all year.
    sea_breeze = (1.2 + summer) * np.maximum(afternoon, 0)
    from_north = 2.8 * northerly + 0.2 - 1.3 * summer - sea_breeze + 0.5 * noise(0.05)
    from_east = -1.2 + 1.7 * noise(1.2) - 0.5 * unsettled + 0.5 * noise(0.05)
    speed = np.hypot(from_north, from_east) * (0.9 + 0.6 * sunshine)
    showers = (cloud > 0.9) & (noise(0.08) > 0.9)
    return pd.DataFrame(
        {
            "speed_ms": speed,
            "direction_deg": np.degrees(np.arctan2(from_east, from_north)) % 360,
            "sigma_theta_deg": 6 + 12 * sunshine + 14 / (1 + speed),
            "air_mass_c": air_mass,
            "temperature_c": air_mass + (4.8 + 1.4 * summer) * (1 - 0.4 * cloud) * afternoon,
            "dew_point_c": air_mass
            - 6.5
            - 1.5 * summer
            + 2 * cloud
            - np.abs(northerly)
            + afternoon,
            "qnh_hpa": 1017 - 3 * summer - 6 * unsettled + np.cos(2 * np.pi * (hour - 10) / 12),
            "cloud": cloud,
            "rain_mm": showers * 0.2 * random.poisson(1.7, len(time)),
        },
        index=time,
    )


def temperature_profile(
    air_mass_c: float, ground_c: float, inversion_m: float, height_m: Floats
) -> Floats:
    """Temperatures [C] at heights above the ground: a surface layer, then a capping inversion."""
    aloft = air_mass_c + 1.5 - 0.0072 * height_m + 2.5 * (height_m >= inversion_m)
    return np.where(height_m == 0, ground_c, aloft)
