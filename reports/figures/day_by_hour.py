"""Heat maps of each year by day and hour, in which a period of bad data stands out.

The SVG is written directly, because matplotlib would take as long for each year as for a chapter.
"""

import calendar
import io
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from PIL import Image, ImageColor

from metdb.build.build_result import Build
from metdb.compliance.rules.method import VARIABLE_WIND
from metdb.physics.constants import Floats
from metdb.reports.compliance.data_chapters import FILLED_ORIGINS
from metdb.reports.compliance.weather_chapters import mixing_height_m
from metdb.reports.figures.drawing import PAGE_WIDTH_IN, QUIET, RAMP, RULE, TEXT, data_uri, svg_uri
from metdb.reports.figures.slim_svg import frame

MISSING, FILLED, CALM = "#ffffff", "#e6007e", "#8c8c8c"
_DIRECTION_COLOURS = ("#1c2151", "#3a9ea5", "#f3e79b", "#b9722f", "#1c2151")
_TEMPERATURE_COLOURS = ("#2b5c94", "#8fc9cf", "#f3e79b", "#e39a3b", "#7a2e0e")
_WIDTH = 72 * PAGE_WIDTH_IN
# In points.
_LEFT, _RIGHT, _TITLE, _PANEL, _GAP, _MONTHS = 62, 34, 11, 31, 3, 9
_SCALE_WIDTH = 5
_PIXELS_PER_CELL = 3  # Enlarged, because some PDF viewers always smooth images.

Pixels = NDArray[np.uint8]


class Scale(NamedTuple):
    title: str
    unit: str
    lowest: float
    highest: float
    colours: tuple[str, ...] = RAMP

    def paint(self, values: Floats) -> Pixels:
        stops = np.linspace(self.lowest, self.highest, len(self.colours))
        channels = np.array([ImageColor.getrgb(colour) for colour in self.colours]).T
        known = np.nan_to_num(values)
        return np.stack([np.interp(known, stops, each) for each in channels], -1).astype(np.uint8)


def day_by_hour_chapter(build: Build) -> dict[str, object]:
    """A heat map for each year. All use the same colour scales, so that they can be compared."""
    hours, panels = build.hours["year"], hour_colours(build.hours)
    return {
        "pictures": {
            year: _year_svg(year, {scale: rows[hours == year] for scale, rows in panels.items()})
            for year in build.site.years
        }
    }


def hour_colours(hours: pd.DataFrame) -> dict[Scale, Pixels]:
    """For each quantity, the colour of every hour."""
    status = hours["status"]
    wind_filled = hours["wind_origin"].isin(FILLED_ORIGINS)
    speed_filled = wind_filled & ~hours["wind_origin"].isin([VARIABLE_WIND])
    speed, temperature, height = (
        values.mask(status == "missing")
        for values in (hours["wind_speed_ms"], hours["temperature_c"], mixing_height_m(hours))
    )
    direction = hours["wind_direction_deg"].mask(status == "missing")
    calm, never = status == "calm", pd.Series(False, hours.index)
    quantities = {
        Scale("Speed", "m/s", 0, _scale_limits(speed, 2)[1]): (speed, speed_filled, calm),
        Scale("Direction", "degrees", 0, 360, _DIRECTION_COLOURS): (direction, wind_filled, calm),
        Scale("Temperature", "°C", *_scale_limits(temperature, 5), _TEMPERATURE_COLOURS): (
            temperature,
            hours["temperature_origin"].isin(FILLED_ORIGINS),
            never,
        ),
        Scale("Mixing", "height, m", 0, _scale_limits(height, 500)[1]): (
            height,
            hours["filled"],
            calm,
        ),
    }
    painted = {}
    for scale, (values, is_filled, is_calm) in quantities.items():
        pixels = scale.paint(values.to_numpy(float))
        marks = {MISSING: values.isna(), CALM: is_calm, FILLED: is_filled & values.notna()}
        for colour, applies in marks.items():
            pixels[applies.to_numpy(bool)] = ImageColor.getrgb(colour)
        painted[scale] = pixels
    return painted


def _scale_limits(values: pd.Series, step: float) -> tuple[float, float]:
    """Multiples of `step` that enclose all but the lowest and highest 0.2% of the values."""
    low, high = values.quantile([0.002, 0.998]).fillna(0) / step
    return step * np.floor(low), step * max(np.ceil(high), np.floor(low) + 1)


def _year_svg(year: int, panels: dict[Scale, Pixels]) -> str:
    width, right = _WIDTH - _LEFT - _RIGHT, _WIDTH - _RIGHT
    parts = [_text(0, 8, str(year), 8, 'font-weight="bold"')]
    for place, (scale, pixels) in enumerate(panels.items()):
        top = _TITLE + place * (_PANEL + _GAP)
        bottom = top + _PANEL
        key = scale.paint(np.linspace(scale.highest, scale.lowest, 48)[:, np.newaxis])
        parts += [
            _image(pixels.reshape(-1, 24, 3).swapaxes(0, 1)[::-1], _LEFT, top, width),
            f'<rect x="{_LEFT}" y="{top}" width="{width:g}" height="{_PANEL}" fill="none" '
            f'stroke="{RULE}" stroke-width="0.4"/>',
            _image(key, right + 3, top, _SCALE_WIDTH),
            _text(0, top + 15, scale.title, 6.5),
            _text(0, top + 23, scale.unit, 6.5),
            _text(right + 10, top + 5, f"{scale.highest:z,g}"),
            _text(right + 10, bottom, f"{scale.lowest:z,g}"),
        ]
    parts += [_text(_LEFT - 14, _TITLE + 5, "24 h"), _text(_LEFT - 10.5, _TITLE + _PANEL, "0 h")]
    days = np.cumsum([0, *(calendar.monthrange(year, month)[1] for month in range(1, 13))])
    edges = _LEFT + width * days / days[-1]
    ticks = " ".join(f"M {x:.1f} {bottom} v 3" for x in edges)
    parts.append(f'<path d="{ticks}" stroke="{QUIET}" stroke-width="0.4"/>')
    parts += [
        _text(x + 11, bottom + 7, calendar.month_abbr[n]) for n, x in enumerate(edges[:-1], 1)
    ]
    for place, (word, colour) in enumerate(
        {"filled": FILLED, "calm": CALM, "missing": MISSING}.items()
    ):
        x = right - 110 + 38 * place
        parts.append(
            f'<rect x="{x:g}" y="3" width="5" height="5" fill="{colour}" stroke="{RULE}" '
            f'stroke-width="0.4"/>{_text(x + 7.5, 7.5, word)}'
        )
    return svg_uri(frame(_WIDTH, bottom + _MONTHS, f'<g fill="{TEXT}">{"".join(parts)}</g>'))


def _text(x: float, y: float, words: str, size: float = 5.5, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" font-size="{size}" {attributes}>{words}</text>'


def _image(pixels: Pixels, x: float, y: float, width: float) -> str:
    saved = io.BytesIO()
    enlarged = pixels.repeat(_PIXELS_PER_CELL, axis=0).repeat(_PIXELS_PER_CELL, axis=1)
    Image.fromarray(enlarged).save(saved, "PNG", compress_level=3)
    return (
        f'<image x="{x:g}" y="{y:g}" width="{width:g}" height="{_PANEL}" '
        'preserveAspectRatio="none" image-rendering="crisp-edges" '
        f'href="{data_uri(saved.getvalue(), "image/png")}"/>'
    )
