"""The report's charts of frequencies and cycles."""

from __future__ import annotations

import calendar
from collections.abc import Mapping
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from metdb.analysis.wind_rose import SPEED_EDGES_MS, written_speed_ms
from metdb.physics.constants import Floats
from metdb.reports.figures.drawing import INK, PAGE_WIDTH_IN, RAMP, RULE, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TOP_SPEED_MS = 14
_HOURS = pd.RangeIndex(1, 25)
_HOUR_TICKS = [1, 6, 12, 18, 24]
_MIN_HOUR_SHARE = 0.05
_CLASS_COLOURS = ("#fdf6d0", "#ecd078", "#8fbf8a", "#3a8f9b", "#2b5c94", "#1c2151")
# Each year has a colour, a marker and a line style. The counts are coprime, so all years differ.
_YEAR_COLOURS = ("#1c2151", "#c8553d", "#3a9ea5", "#a07a12", "#7a5195")
_YEAR_MARKERS = "os^Dvx+"
_YEAR_DASHES = ("-", "--", ":")
# The margins around a panel, in inches.
_LEFT, _RIGHT, _ABOVE, _BELOW = 0.48, 0.12, 0.24, 0.4
_LEGEND_ROW_IN = 0.2


def speed_histogram(hours: pd.DataFrame) -> Chart:
    """The distribution of wind speed over the valid hours, in the wind roses' colours."""
    speeds = np.minimum(written_speed_ms(hours[hours["status"] == "valid"]), _TOP_SPEED_MS)
    calms = (hours["status"] == "calm").sum()
    counts = [calms, *np.bincount(speeds.astype(int), minlength=_TOP_SPEED_MS + 1)]
    percent = 100 * np.array(counts) / sum(counts)
    lows = range(_TOP_SPEED_MS + 1)
    labels = ["calm", *(f"{low}-{low + 1}" for low in lows[:-1]), f"{_TOP_SPEED_MS}+"]
    colours = ["white", *(RAMP[n] for n in np.digitize(lows, SPEED_EDGES_MS))]
    return Chart(partial(_draw_histogram, labels, percent, colours), 1.75)


def _draw_histogram(labels: list[str], percent: Floats, colours: list[str], figure: Figure) -> None:
    [axes] = _panels(figure, 1, 1, legend_rows=0)
    bars = axes.bar(labels, percent, color=colours, edgecolor=INK, linewidth=0.3)
    axes.bar_label(bars, [f"{share:.1f}" for share in percent], padding=1.5, size=6.5)
    axes.set(xlabel="Wind speed, m/s", ylabel="% of hours", xmargin=0.01)
    axes.tick_params(axis="x", labelsize=6.5, length=0)


def stability_by_hour(counts: pd.DataFrame) -> Chart:
    """`counts` has a row for each hour of the day, and a column for each stability class."""
    percent = 100 * counts.div(counts.sum(axis=1), axis=0).reindex(_HOURS).fillna(0)
    return Chart(partial(_draw_classes, percent), 1.9)


def _draw_classes(percent: pd.DataFrame, figure: Figure) -> None:
    [axes] = _panels(figure, 1, 1)
    tops = percent.cumsum(axis=1)
    for name, colour in zip(percent, _CLASS_COLOURS, strict=True):
        axes.stairs(
            tops[name],
            np.arange(0.5, 25),
            baseline=tops[name] - percent[name],
            fill=True,
            facecolor=colour,
            edgecolor=INK,
            linewidth=0.2,
            label=name,
        )
    axes.set(xlim=(0.5, 24.5), ylim=(0, 100), xticks=_HOUR_TICKS)
    axes.set(xlabel="Hour ending", ylabel="% of hours")
    _legend(figure, columns=len(_CLASS_COLOURS))


def daily_cycles(hours: pd.DataFrame, titles: Mapping[str, str]) -> Chart:
    """The mean and quantiles of some columns, by hour of the day."""
    columns = 2 if len(titles) <= 4 else 3
    height_in = 1.55 * -(-len(titles) // columns) + _LEGEND_ROW_IN
    return Chart(partial(_draw_cycles, hours[["hour", *titles]], titles, columns), height_in)


def _draw_cycles(
    hours: pd.DataFrame, titles: Mapping[str, str], columns: int, figure: Figure
) -> None:
    panels = _panels(figure, len(titles), columns)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        _draw_cycle(axes, hours[column].astype(float), hours["hour"])
        axes.set(title=title, xlim=(1, 24), xticks=_HOUR_TICKS, xlabel="Hour ending")
    _legend(figure, columns=4)


def _draw_cycle(axes: Axes, values: pd.Series, hour: pd.Series) -> None:
    by_hour = values.groupby(hour)
    # Leave out rare hours: a few convective dawns or dusks would misrepresent the usual cycle.
    is_usual = by_hour.count() >= _MIN_HOUR_SHARE * by_hour.count().max()
    low, lower, median, upper, high, mean = (
        line[is_usual].reindex(_HOURS)
        for line in (*map(by_hour.quantile, (0.05, 0.25, 0.5, 0.75, 0.95)), by_hour.mean())
    )
    axes.fill_between(_HOURS, low, high, color="#dbe8f0", lw=0, label="5th to 95th percentile")
    axes.fill_between(_HOURS, lower, upper, color="#a6c6d9", lw=0, label="25th to 75th")
    axes.plot(_HOURS, median, color=INK, linewidth=0.8, linestyle="--", label="median")
    axes.plot(_HOURS, mean, color=INK, linewidth=1.3, label="mean")
    axes.axhline(0, color=RULE, linewidth=0.6)
    axes.grid(axis="y")


def monthly_means(means: pd.DataFrame, titles: Mapping[str, str]) -> Chart:
    """One line for each year. `means` is indexed by year and month."""
    titles = {column: title for column, title in titles.items() if means[column].notna().any()}
    legend_rows = -(-len(means.index.unique("year")) // 7)
    return Chart(partial(_draw_means, means, titles, legend_rows), 2 + _LEGEND_ROW_IN * legend_rows)


def _draw_means(
    means: pd.DataFrame, titles: Mapping[str, str], legend_rows: int, figure: Figure
) -> None:
    years = means.index.unique("year")
    panels = _panels(figure, len(titles), len(titles), legend_rows)
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        styles = zip(years, cycle(_YEAR_COLOURS), cycle(_YEAR_MARKERS), cycle(_YEAR_DASHES))
        for year, colour, marker, dashes in styles:
            line = means[column][year]
            axes.plot(line, c=colour, marker=marker, ls=dashes, lw=0.9, ms=2.8, label=year)
        axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])
        axes.set(title=title, xlim=(0.6, 12.4), xlabel="Month")
        axes.grid(axis="y")
    _legend(figure, columns=7)


def _panels(figure: Figure, count: int, columns: int, legend_rows: int = 1) -> list[Axes]:
    """A grid of axes, positioned directly because automatic layout draws each figure twice."""
    height_in = figure.get_figheight()
    cell_width = PAGE_WIDTH_IN / columns
    cell_height = (height_in - legend_rows * _LEGEND_ROW_IN) / -(-count // columns)
    panels = []
    for row, column in (divmod(place, columns) for place in range(count)):
        axes = figure.add_axes(
            (
                (column * cell_width + _LEFT) / PAGE_WIDTH_IN,
                1 - ((row + 1) * cell_height - _BELOW) / height_in,
                (cell_width - _LEFT - _RIGHT) / PAGE_WIDTH_IN,
                (cell_height - _ABOVE - _BELOW) / height_in,
            )
        )
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        panels.append(axes)
    return panels


def _legend(figure: Figure, columns: int) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="lower center", ncols=columns, borderpad=0)
