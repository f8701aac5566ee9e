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
from metdb.schema.land_use import SCHEMES, VICTORIA, Scheme, unknown_land_use
from metdb.schema.sectors import Sector
from metdb.site.surface import legends
from metdb.site.surface.geotiff import read_window
from metdb.site.surface.legends import AIRPORT, GAP, NO_DATA, Legend, MapClass
from metdb.site.surface.map_window import BEARINGS_DEG, Window
from metdb.site.surface.surface_settings import MapSettings, SurfaceError

MOST_MISSING = 0.1
"""The share of a sector, or of the square, that may lack data."""
_COLUMNS = ["area", "sector_from", "sector_to", "land_use", "percent", "distance_m"]
_UNKNOWN = MapClass("Unknown", NO_DATA, "same")


@dataclass(frozen=True, eq=False, repr=False)
class LandCover:
    """A map's land use around one place."""

    window: Window
    scheme: Scheme
    legend: str
    sectors: list[Sector]
    airport_sectors: list[Sector]
    meanings: list[MapClass]
    """Of each value of the window's cells."""
    land_use: pd.DataFrame
    """An ordinary land-use table."""
    mapping: pd.DataFrame
    """Each class that was met: its `codes`, `name`, `land_use` and `basis`, and its
    `circle_percent` and `square_percent`."""
    urban_percent: float
    """The share of the circle that is of Auer's urban types."""

    @property
    def cautions(self) -> list[str]:
        """Why the map may not show the ground that the roughness comes from."""
        found = []
        if (pixel_m := self.window.pixel_m) > self.scheme.radius_m / 10:
            found.append(
                f"The map's pixels are {pixel_m:,.0f} m across, which is too coarse for sectors "
                f"within {self.scheme.sector_area}."
            )
        filled = self.mapping["circle_percent"][self.mapping["name"] == NO_DATA].sum()
        if filled > 100 * MOST_MISSING:
            found.append(
                f"{filled:.0f}% of the land within {self.scheme.sector_area} is not on the map, "
                "and is taken from the setting fill."
            )
        return found

    def to_csv(self) -> str:
        """The land-use table, as `metdb load` and a site file take it."""
        window = self.window
        source = (
            f"From {window.raster} ({self.legend}) around "
            f"latitude {window.latitude:.6f} and longitude {window.longitude:.6f}"
        )
        # A spreadsheet must find no second cell, and so no formula, in a file's name.
        remark = re.sub(r'[,;|"\s]+', " ", source)
        table = self.land_use.to_csv(index=False, lineterminator="\n", float_format=_plain)
        return f"# {remark}\n{table}"


class _Request(MapSettings):
    latitude: Latitude
    longitude: Longitude


def read_land_cover(
    raster: str | PathLike[str], latitude: float, longitude: float, **settings: object
) -> LandCover:
    """The land use around a place, from a GeoTIFF of land-cover classes.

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
    return survey(window, scheme, request, lambda name: read_file(Path(name))[0])


def survey(
    window: Window, scheme: Scheme, settings: MapSettings, read: Callable[[str], bytes]
) -> LandCover:
    """`read` gives the contents of a legend's file."""
    legend = _legend(window, scheme, settings, read)
    meanings = [GAP, *(legend.classes.get(code, _UNKNOWN) for code in window.codes)]
    if settings.fill:
        filling = MapClass.chosen(NO_DATA, _land_use(settings.fill, scheme, "fill"))
        meanings = [filling if meaning is GAP else meaning for meaning in meanings]
    airports = [Sector(*bounds) for bounds in settings.airport_sectors]
    if airports and AIRPORT not in scheme.classes:
        raise SurfaceError(f"{scheme.source} has no class for airports.", "airport_sectors")

    circle = _tally_circle(window, scheme, meanings, airports)
    square = _tally_square(window, scheme, meanings)
    mapping = _mapping(window, meanings, circle, square)
    _check_classes(window, legend, mapping)
    return LandCover(
        window,
        scheme,
        legend.title,
        settings.sectors,
        airports,
        meanings,
        _table(window, scheme, settings.sectors, circle, square),
        mapping,
        _urban_percent(meanings, circle),
    )


def _legend(
    window: Window, scheme: Scheme, settings: MapSettings, read: Callable[[str], bytes]
) -> Legend:
    own_name = "worldcover" if "WorldCover" in window.title else None
    name = settings.legend or own_name
    if own_name and name != own_name and name in legends.legend_names():
        raise SurfaceError(f"{window.raster} says that its legend is {own_name}.", "legend")
    if name is None:
        # Codes alone cannot settle it: 21 to 23 change their meaning between editions of the NLCD.
        choices = ", ".join(legends.legend_names())
        cause = f"{window.raster} does not say what its codes mean. Give a legend: {choices}, "
        raise SurfaceError(cause + "or a .csv file of your own.", "legend")
    if name.lower().endswith(".csv"):
        from metdb.site.surface.own_tables import read_legend

        legend = read_legend(name, read(name), scheme)
    else:
        legend = legends.built_in(name, scheme)
    for code in sorted(set(settings.classes) - {*legend.classes, *window.codes}):
        raise SurfaceError(f"neither the legend nor the map has a code {code}.", "classes")
    return legend.overridden(
        {code: _land_use(name, scheme, "classes") for code, name in settings.classes.items()}
    )


def _land_use(spelling: str, scheme: Scheme, key: str) -> str:
    if (land_use := legends.find_land_use(spelling, scheme)) is None:
        raise SurfaceError(unknown_land_use(spelling, scheme), key)
    return land_use


def _tally_circle(
    window: Window, scheme: Scheme, meanings: list[MapClass], airports: list[Sector]
) -> pd.DataFrame:
    """For each `bearing` and `cell` value: its `land_use`, `area`, and area over distance."""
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
    """Empty for a scheme that has no square."""
    areas = np.bincount(window.cells.ravel(), minlength=len(meanings))
    tally = pd.DataFrame({"land_use": [meaning.land_use for meaning in meanings], "area": areas})
    return tally.reset_index(names="cell")[(areas > 0) & bool(scheme.regional_area)]


def _mapping(
    window: Window, meanings: list[MapClass], circle: pd.DataFrame, square: pd.DataFrame
) -> pd.DataFrame:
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
            "codes": [window.codes[cell - 1] for cell in own if cell],
            "name": meaning.name,
            "land_use": meaning.land_use,
            "basis": meaning.basis,
            **shares.loc[own].sum(),
        }
        for meaning, own in cells.items()
    )


def _check_classes(window: Window, legend: Legend, mapping: pd.DataFrame) -> None:
    met = sorted(code for codes in mapping["codes"] for code in codes)
    if unknown := [str(code) for code in met if code not in legend.classes]:
        shown = [*unknown[:10], f"{len(unknown) - 10} more"] if unknown[10:] else unknown
        raise FileError(
            window.raster,
            f"the legend ({legend.title}) has no class {listed(shown)}. "
            "Check that it is this map's legend, or give each such code a land use.",
        )


def _table(
    window: Window,
    scheme: Scheme,
    sectors: list[Sector],
    circle: pd.DataFrame,
    square: pd.DataFrame,
) -> pd.DataFrame:
    wide, near = [], []
    if scheme.regional_area:
        shares = _shares(window, square, f"the {scheme.regional_area} square")
        wide.append(shares.assign(area=scheme.regional_area))
    for sector in sectors:
        own = circle[sector.holds(circle["bearing"].to_numpy())]
        shares = _shares(window, own, f"sector {sector} within {scheme.sector_area}")
        if scheme is VICTORIA:
            # The harmonic mean: area over this distance is the sum of area over distance.
            shares["distance_m"] = (shares["area"] / shares["nearness"]).round(1)
        near.append(
            shares.assign(area=scheme.sector_area, sector_from=sector.start, sector_to=sector.end)
        )
    return pd.concat(near + wide, ignore_index=True).reindex(columns=_COLUMNS)


def _shares(window: Window, tally: pd.DataFrame, place: str) -> pd.DataFrame:
    """The sums of each land use, largest first, with its `percent` of what the map shows."""
    sums = tally.groupby("land_use").sum()
    # A small gap by the centre weighs as much in the roughness as a large one farther out.
    for measure in sums.columns.intersection(["area", "nearness"]):
        if (missing := sums[measure].get(NO_DATA, 0) / sums[measure].sum()) > MOST_MISSING:
            weighted = ", weighted by nearness," if measure == "nearness" else ""
            raise FileError(
                window.raster,
                f"{percent(missing)} of {place}{weighted} is off the map or has no data, and the "
                f"limit is {MOST_MISSING:.0%}. Check the position, join the neighbouring tiles "
                "to the map, or use fill to say what lies there.",
            )
    sums = sums.drop(NO_DATA, errors="ignore").sort_values("area", ascending=False, kind="stable")
    shares = (100 * sums["area"] / sums["area"].sum()).map(lambda share: float(f"{share:.5g}"))
    return sums.assign(percent=shares).reset_index()


def _urban_percent(meanings: list[MapClass], circle: pd.DataFrame) -> float:
    known = circle[circle["land_use"] != NO_DATA]
    is_urban = [meanings[cell].urban for cell in known["cell"]]
    return 100 * float(np.average(is_urban, weights=known["area"]))


def _plain(number: Any) -> str:
    return np.format_float_positional(number, trim="-")
