"""Ranks a station's years by how closely each resembles its whole record."""

from dataclasses import dataclass

import pandas as pd
from duckdb import DuckDBPyConnection

from metdb.analysis.station_hours import WIND, Station, station_hours, with_status
from metdb.analysis.wind_rose import rose

MEASURES = ["rose_difference_pct", "wind_speed_ms", "calm_pct", "temperature_c", "rain_mm"]
SUPPLIES = {"wind": list(WIND), "temperature": ["temperature_c"], "rain": ["rain_mm"]}
# The data that a month and a year need, as a fraction of the hours in the record's fullest months.
# Measuring against those, and not the calendar, lets a three-hourly record qualify.
_MIN_OF_MONTH, _MIN_OF_YEAR = 0.25, 0.75
_MIN_RAIN_HOURS = 0.9 * 8760


@dataclass(frozen=True, eq=False)
class Ranking:
    """Statistics by year. Each DataFrame has a row for each year and a column for each measure."""

    stations: dict[str, Station]
    """The source of the `wind`, `temperature` and `rain`."""
    figures: pd.DataFrame
    record: pd.Series
    """The mean of each measure over the years, except that the wind rose difference is 0."""

    @property
    def ranks(self) -> pd.DataFrame:
        """For each measure, 1 is the year nearest to the whole record. Ties share a rank."""
        return (self.figures - self.record).abs().round(6).rank(method="min")

    @property
    def overall(self) -> pd.Series:
        """The years ranked by their mean rank. The wind rose breaks ties."""
        ranks = self.ranks
        # Scale each measure's ranks, or one that few years have would favour those years.
        mean = (ranks / (ranks.count() + 1)).mean(axis="columns").round(9)
        return (mean + 1e-12 * ranks[MEASURES[0]]).rank(method="min").astype(int)


def rank_years(
    connection: DuckDBPyConnection, stations: dict[str, Station], utc_offset: float
) -> Ranking | None:
    """Ranks the years, or returns None unless at least two have nearly complete wind data."""
    series: dict[str, pd.Series] = {}
    for station in dict.fromkeys(stations.values()):
        columns = [c for key, own in stations.items() if own == station for c in SUPPLIES[key]]
        hours = station_hours(connection, station, columns, utc_offset).values
        hours.index = pd.DatetimeIndex(hours.index) + pd.Timedelta(hours=utc_offset - 0.5)
        series |= {column: hours[column] for column in columns}
    figures = yearly_figures(pd.DataFrame(series))
    if len(figures) < 2:
        return None
    record = figures.mean().mask(figures.columns == MEASURES[0], 0)
    return Ranking(stations, figures, record)


def yearly_figures(hours: pd.DataFrame) -> pd.DataFrame:
    """The measures of each year, from hours indexed by their midpoints in local standard time.

    A measure that is available for only one year is left out.
    """
    hours = hours.reindex(columns=[column for own in SUPPLIES.values() for column in own])
    speed = _yearly_mean(hours["wind_speed_ms"])
    year = pd.DatetimeIndex(hours.index).year
    wind = with_status(hours[year.isin(speed.index)])
    all_years, wind_year = rose(wind), pd.DatetimeIndex(wind.index).year
    rain = hours["rain_mm"].groupby(year)
    figures = pd.DataFrame(
        {
            "rose_difference_pct": {
                number: rose(wind[wind_year == number]).difference_percent(all_years)
                for number in speed.index
            },
            "wind_speed_ms": speed,
            "calm_pct": 100 * _yearly_mean(hours["calm"]),
            "temperature_c": _yearly_mean(hours["temperature_c"]),
            "rain_mm": rain.sum()[rain.count() >= _MIN_RAIN_HOURS],
        },
        speed.index,
        dtype=float,
    )
    return figures.loc[:, figures.count() > 1].rename_axis("year")


def _yearly_mean(values: pd.Series) -> pd.Series:
    """The mean of each nearly complete year. Months count equally, so gaps add no seasonal bias."""
    values = values.dropna()
    times = pd.DatetimeIndex(values.index)
    months = values.groupby([times.year.rename("year"), times.month.rename("month")])
    shares = months.count() / months.count().quantile(0.9)
    enough = (shares >= _MIN_OF_MONTH).groupby("year").sum() == 12
    enough &= shares.groupby("year").mean() >= _MIN_OF_YEAR
    return months.mean().groupby("year").mean()[enough]
