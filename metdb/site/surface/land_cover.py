"""Turns a land-cover map into a land-use table.

>>> cover = read_land_cover("worldcover.tif", latitude=-37.67, longitude=144.83)
>>> cover.land_use
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from metdb.common.settings import Latitude, Longitude, cause_of
from metdb.common.text import listed, percent
from metdb.common.toml_file import read_file
from metdb.errors import FileError
from metdb.messages import Message, NextStep
from metdb.schema.land_use import SCHEMES, VICTORIA, Scheme, unknown_land_use
from metdb.schema.sectors import Sector
from metdb.site.surface import legends
from metdb.site.surface.geotiff import read_window
from metdb.site.surface.legends import AIRPORT, GAP, NO_DATA, Legend, MapClass
from metdb.site.surface.map_window import BEARINGS_DEG, Window
from metdb.site.surface.surface_settings import MapSettings, SurfaceError

_MAX_MISSING = 0.1
"""The largest fraction of a sector, or of the square, that may have no data."""
_COLUMNS = ["area", "sector_from", "sector_to", "land_use", "percent", "distance_m"]
_UNKNOWN = MapClass("Unknown", NO_DATA, "same")


@dataclass(frozen=True, eq=False, repr=False)
class LandCover:
    """The land use that a map shows around one position."""

    window: Window
    scheme: Scheme
    legend: str
    sectors: list[Sector]
    airport_sectors: list[Sector]
    meanings: list[MapClass]
    """The class of each value of `window.cells`."""
    land_use: pd.DataFrame
    """The land-use table."""
    mapping: pd.DataFrame
    """Each class that occurs: its `codes`, `name`, `land_use` and `basis`, and its
    `circle_percent` and `square_percent`."""
    urban_percent: float
    """The percentage of the circle that is covered by Auer's urban types."""

    @property
    def cautions(self) -> list[str]:
        """Reasons why the map may not represent the ground that determines the roughness."""
        found = []
        if (pixel_m := self.window.pixel_m) > self.scheme.radius_m / 10:
            found.append(
                f"The map's pixels are {pixel_m:,.0f} m across, which is too coarse for sectors "
                f"within {self.scheme.sector_area}."
            )
        gaps = self.mapping[self.mapping["name"] == NO_DATA]
        if (filled := gaps["circle_percent"].sum()) > 100 * _MAX_MISSING:
            found.append(
                f"{filled:.0f}% of the land within {self.scheme.sector_area} is not on the map, "
                f"and is assumed to be {listed(gaps['land_use'].unique())}."
            )
        return found

    def to_csv(self) -> str:
        """The land-use table, in the format that `metdb load` and site files accept."""
        window = self.window
        source = (
            f"From {window.raster} ({self.legend}) around "
            f"latitude {window.latitude:.6f} and longitude {window.longitude:.6f}"
        )
        # Remove separators, so that a spreadsheet cannot read part of the file name as a formula.
        remark = re.sub(r'[,;|"\s]+', " ", source)
        table = self.land_use.to_csv(index=False, lineterminator="\n", float_format=_format_number)
        return f"# {remark}\n{table}"


class _Request(MapSettings):
    latitude: Latitude
    longitude: Longitude


def read_land_cover(
    raster: str | PathLike[str], latitude: float, longitude: float, **settings: object
) -> LandCover:
    """The land use around a position, from a GeoTIFF of land-cover classes.

    The settings are those of a site file: `scheme`, `legend`, `classes`, `fill`, `sectors` and
    `airport_sectors`. Raises `MetdbError` for an unknown class, or too much missing from the map.
    """
    try:
        request = _Request.model_validate(settings | {"latitude": latitude, "longitude": longitude})
    except ValidationError as errors:
        fault = errors.errors()[0]
        key = str(fault["loc"][0])
        raise SurfaceError(f"{key}: {cause_of(fault)}.", key) from errors
    scheme = SCHEMES[request.scheme or VICTORIA.name]
    window = read_window(Path(raster), request.latitude, request.longitude, scheme.reach_m)
    return measure_land_use(window, scheme, request, lambda name: read_file(Path(name))[0])


def measure_land_use(
    window: Window, scheme: Scheme, settings: MapSettings, read: Callable[[str], bytes]
) -> LandCover:
    """Measures the land use in a window of a map. `read` returns the bytes of a legend file."""
    legend = _choose_legend(window, scheme, settings, read)
    meanings = [GAP, *(legend.classes.get(code, _UNKNOWN) for code in window.codes)]
    if settings.fill:
        filling = MapClass.chosen(NO_DATA, _known_land_use(settings.fill, scheme, "fill"))
        meanings = [filling if meaning is GAP else meaning for meaning in meanings]
    airports = [Sector(*bounds) for bounds in settings.airport_sectors]
    if airports and AIRPORT not in scheme.classes:
        raise SurfaceError(f"{scheme.source} has no class for airports.", "airport_sectors")

    circle = _tally_circle(window, scheme, meanings, airports)
    square = _tally_square(window, scheme, meanings)
    mapping = _class_mapping(window, meanings, circle, square)
    _check_classes(window, legend, mapping)
    return LandCover(
        window,
        scheme,
        legend.title,
        settings.sectors,
        airports,
        meanings,
        _land_use_table(window, scheme, settings.sectors, circle, square),
        mapping,
        _urban_percent(meanings, circle),
    )


def _choose_legend(
    window: Window, scheme: Scheme, settings: MapSettings, read: Callable[[str], bytes]
) -> Legend:
    stated_name = "worldcover" if "WorldCover" in window.title else None
    name = settings.legend or stated_name
    if stated_name and name != stated_name and name in legends.legend_names():
        raise SurfaceError(f"{window.raster} states that its legend is {stated_name}.", "legend")
    if name is None:
        # The legend cannot be inferred: codes 21 to 23 differ between editions of the NLCD.
        choices = ", ".join(legends.legend_names())
        step = NextStep(
            f"Give a legend: {choices}, or a .csv file of your own.",
            options=("--legend",),
            site_keys=("surface.legend",),
        )
        cause = Message(f"{window.raster} does not say what its codes mean.", step)
        raise SurfaceError(cause, "legend")
    if name.lower().endswith(".csv"):
        from metdb.site.surface.own_tables import read_legend

        legend = read_legend(name, read(name), scheme)
    else:
        legend = legends.built_in_legend(name, scheme)
    for code in sorted(set(settings.classes) - {*legend.classes, *window.codes}):
        raise SurfaceError(f"neither the legend nor the map has a code {code}.", "classes")
    return legend.overridden(
        {code: _known_land_use(name, scheme, "classes") for code, name in settings.classes.items()}
    )


def _known_land_use(spelling: str, scheme: Scheme, key: str) -> str:
    if (land_use := legends.find_land_use(spelling, scheme)) is None:
        raise SurfaceError(unknown_land_use(spelling, scheme), key)
    return land_use


def _tally_circle(
    window: Window, scheme: Scheme, meanings: list[MapClass], airports: list[Sector]
) -> pd.DataFrame:
    """The land use within the circle, with a row for each `bearing` and `cell` value.

    `area` is proportional to the area, and `nearness` to the sum of area divided by distance.
    """
    cells, distance_m = window.rays(scheme.radius_m)
    marked = np.zeros(len(BEARINGS_DEG), bool)
    for sector in airports:
        marked |= sector.holds(BEARINGS_DEG)
    rows = []
    for bearing, at_airport, ray in zip(BEARINGS_DEG, marked, cells, strict=True):
        samples, areas = np.bincount(ray), np.bincount(ray, distance_m)
        for cell in np.flatnonzero(samples):
            land_use = AIRPORT if at_airport and meanings[cell].paved else meanings[cell].land_use
            rows.append((bearing, cell, land_use, areas[cell], samples[cell]))
    return pd.DataFrame(rows, columns=["bearing", "cell", "land_use", "area", "nearness"])


def _tally_square(window: Window, scheme: Scheme, meanings: list[MapClass]) -> pd.DataFrame:
    """The `area` of each `cell` value in the square. Empty if the scheme has no square."""
    areas = np.bincount(window.cells.ravel(), minlength=len(meanings))
    tally = pd.DataFrame({"land_use": [meaning.land_use for meaning in meanings], "area": areas})
    return tally.reset_index(names="cell")[(areas > 0) & bool(scheme.regional_area)]


def _class_mapping(
    window: Window, meanings: list[MapClass], circle: pd.DataFrame, square: pd.DataFrame
) -> pd.DataFrame:
    """The table of `LandCover.mapping`."""
    shares = pd.DataFrame(
        {
            f"{name}_percent": 100 * tally.groupby("cell")["area"].sum() / tally["area"].sum()
            for name, tally in (("circle", circle), ("square", square))
        }
    ).fillna(0)
    cells: dict[MapClass, list[int]] = {}
    for cell in sorted(shares.index):
        cells.setdefault(meanings[cell], []).append(cell)
    return pd.DataFrame(
        {
            "codes": [window.codes[cell - 1] for cell in group if cell],
            "name": meaning.name,
            "land_use": meaning.land_use,
            "basis": meaning.basis,
            **shares.loc[group].sum(),
        }
        for meaning, group in cells.items()
    )


def _check_classes(window: Window, legend: Legend, mapping: pd.DataFrame) -> None:
    present = sorted(code for codes in mapping["codes"] for code in codes)
    if unknown := [str(code) for code in present if code not in legend.classes]:
        shown = [*unknown[:10], f"{len(unknown) - 10} more"] if unknown[10:] else unknown
        step = NextStep(
            "Check that the legend is the right one, or assign a land use to each of these codes.",
            options=("--class",),
            site_keys=("surface.classes",),
        )
        fact = f"the legend ({legend.title}) has no class {listed(shown)}."
        raise FileError(window.raster, Message(fact, step))


def _land_use_table(
    window: Window,
    scheme: Scheme,
    sectors: list[Sector],
    circle: pd.DataFrame,
    square: pd.DataFrame,
) -> pd.DataFrame:
    wide, near = [], []
    if scheme.regional_area:
        shares = _totals_by_land_use(window, square, f"the {scheme.regional_area} square")
        wide.append(shares.assign(area=scheme.regional_area))
    for sector in sectors:
        tally = circle[sector.holds(circle["bearing"].to_numpy())]
        shares = _totals_by_land_use(window, tally, f"sector {sector} within {scheme.sector_area}")
        if scheme is VICTORIA:
            # With the harmonic mean distance, the table gives the same weights as the pixels do.
            shares["distance_m"] = (shares["area"] / shares["nearness"]).round(1)
        near.append(
            shares.assign(area=scheme.sector_area, sector_from=sector.start, sector_to=sector.end)
        )
    return pd.concat(near + wide, ignore_index=True).reindex(columns=_COLUMNS)


def _totals_by_land_use(window: Window, tally: pd.DataFrame, place: str) -> pd.DataFrame:
    """The totals of each land use, largest first, with its `percent` of the area that has data."""
    sums = tally.groupby("land_use").sum()
    # A small gap near the centre affects the roughness as much as a large one farther out.
    for measure in sums.columns.intersection(["area", "nearness"]):
        if (missing := sums[measure].get(NO_DATA, 0) / sums[measure].sum()) > _MAX_MISSING:
            weighted = ", weighted by inverse distance," if measure == "nearness" else ""
            fact = (
                f"{percent(missing)} of {place}{weighted} is off the map or has no data, and the "
                f"limit is {_MAX_MISSING:.0%}."
            )
            step = NextStep(
                "Check the position, merge the neighbouring tiles into the map, or state the land "
                "use of the missing area.",
                options=("--fill",),
                site_keys=("surface.fill",),
            )
            raise FileError(window.raster, Message(fact, step))
    sums = sums.drop(NO_DATA, errors="ignore").sort_values("area", ascending=False, kind="stable")
    shares = (100 * sums["area"] / sums["area"].sum()).map(lambda share: float(f"{share:.5g}"))
    return sums.assign(percent=shares).reset_index()


def _urban_percent(meanings: list[MapClass], circle: pd.DataFrame) -> float:
    known = circle[circle["land_use"] != NO_DATA]
    is_urban = [meanings[cell].urban for cell in known["cell"]]
    return 100 * float(np.average(is_urban, weights=known["area"]))


def _format_number(number: Any) -> str:
    return np.format_float_positional(number, trim="-")
