"""The pandera schema of twice-daily mixing heights. A check's `error` is the stored reason."""

import pandera.pandas as pa

HEIGHTS = ("morning_height_m", "afternoon_height_m")
REPEATED_DAY = "repeats the date of another row, with other values"
_HIGHEST_M = 8000  # desert afternoons pass 6000 m


def daily_heights_schema() -> pa.DataFrameSchema:
    """One row for each station and date of a file. The first stays."""
    limits = pa.Check.in_range(1, _HIGHEST_M, error=f"outside 1 to {_HIGHEST_M} m")
    return pa.DataFrameSchema(
        {name: pa.Column(float, limits, nullable=True) for name in HEIGHTS},
        checks=pa.Check(
            lambda rows: ~rows.duplicated(["file_id", "station", "date"]),
            error=REPEATED_DAY,
            ignore_na=False,
        ),
    )
