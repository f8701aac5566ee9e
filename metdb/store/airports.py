"""Identifies automated airport stations in the United States, which truncate to whole knots."""

from itertools import pairwise

import pandas as pd
from duckdb import DuckDBPyConnection

_AIRPORT_FORMATS = ["isd", "isd-csv", "isd-lite", "ghcnh", "iowa-mesonet"]
_FIRST_YEAR = 1993  # the first full year of the Automated Surface Observing System
# (latitude, longitude). The land borders are accurate to tens of kilometres, better near cities.
_OUTLINES = (
    (
        *((48.4, -125.5), (48.25, -123.2), (49, -123.1), (49, -95.1), (48.6, -93.4), (48, -89.5)),
        *((48.3, -88.3), (46.49, -84.7), (46.49, -84.1), (45.3, -82.5), (43, -82.42)),
        *((42.55, -82.6), (42.32, -83.06), (41.9, -83.15), (41.7, -82.5), (42.87, -78.92)),
        *((43.6, -79.2), (43.6, -76.8), (44.1, -76.4), (45, -74.8), (45, -71.5), (47.45, -69.2)),
        *((47.1, -67.8), (45.6, -67.7), (44.7, -66.9), (40.5, -69), (31, -79.5), (24.3, -79.8)),
        *((24.3, -83), (25.85, -97.1), (25.85, -97.45), (26.4, -99.1), (27.5, -99.52)),
        *((29.7, -101.3), (29, -103.2), (31.74, -106.45), (31.33, -108.2), (31.33, -111.1)),
        *((32.5, -114.8), (32.72, -114.7), (32.53, -117.1), (32.5, -121), (40, -125.5)),
    ),
    (
        (72, -141),
        (60.3, -141),
        (59.7, -135.2),
        (55.9, -130),
        (54.6, -130.7),
        (51, -180),
        (72, -168),
    ),
    ((18.5, -161), (22.5, -161), (22.5, -154.5), (18.5, -154.5)),  # Hawaii
    ((17.6, -67.5), (18.6, -67.5), (18.6, -64.65), (17.6, -64.65)),  # Puerto Rico, Virgin Islands
    ((13, 144.5), (15.5, 144.5), (15.5, 146), (13, 146)),  # Guam and Saipan
)


def in_united_states(latitude: float, longitude: float) -> bool:
    """Ray casting: a line east from a point inside an outline crosses it an odd number of times."""
    crossings = sum(
        longitude < lon_a + (latitude - lat_a) / (lat_b - lat_a) * (lon_b - lon_a)
        for outline in _OUTLINES
        for (lat_a, lon_a), (lat_b, lon_b) in pairwise((*outline, outline[0]))
        if (lat_a > latitude) != (lat_b > latitude)
    )
    return crossings % 2 == 1


def us_automated(connection: DuckDBPyConnection, stations: pd.DataFrame, year: int) -> pd.Series:
    """Whether each station is likely to be an automated US airport station by `year`.

    metdb has no list of them, so it goes by each station's `latitude` and `longitude`, and by the
    format of its files.
    """
    reporting = connection.execute(
        "SELECT DISTINCT unnest(stations) FROM files WHERE in_use AND list_contains(?, format)",
        [_AIRPORT_FORMATS],
    ).fetchall()
    positions = stations[["latitude", "longitude"]].to_numpy(float)
    inside = pd.Series([in_united_states(*at) for at in positions], stations.index, dtype=bool)
    return inside & stations.index.isin([name for (name,) in reporting]) & (year >= _FIRST_YEAR)
