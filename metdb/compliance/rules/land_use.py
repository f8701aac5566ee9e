"""Rules on the surface characteristics, and the land use behind them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from metdb.common.geography import distance_km
from metdb.common.text import counted, listed, percent
from metdb.compliance.findings import Outcome, Result, Submission
from metdb.messages import Message, NextStep
from metdb.site.surface.characteristics import sectors_of

_PROPERTY_NAMES = {"albedo": "albedo", "bowen_ratio": "Bowen ratio", "roughness_m": "roughness"}
_TROPIC_DEG = 23.4
_SEASONAL_RATIO = 1.05


def sectors(
    submission: Submission, least_width_deg: float = 0, most_sectors: float = np.inf
) -> Iterator[Outcome]:
    """Test the sectors' widths and number. Loading has checked that they cover the circle."""
    table = submission.surface.table
    found = sectors_of(table)
    circles = table.groupby([key for key in ("year", "month") if key in table], dropna=False)
    count = max(len(sectors_of(circle)) for _, circle in circles)
    if narrow := [sector for sector in found if sector.width < least_width_deg]:
        evidence = f"Sectors narrower than {least_width_deg:g} degrees: {listed(narrow)}."
        yield Outcome(Result.FAIL, evidence)
    if count > most_sectors:
        yield Outcome(Result.FAIL, f"There are {count} sectors; the limit is {most_sectors:g}.")
    elif not narrow:
        narrowest = min(sector.width for sector in found)
        evidence = f"{counted(count, 'sector')}; the narrowest is {narrowest:g} degrees."
        yield Outcome(Result.PASS, evidence)


def land_use(
    submission: Submission, tolerance_percent: float, accepts: Sequence[str] = ()
) -> Iterator[Outcome]:
    """Test that land-use shares add up to 100%, and that each area in `accepts` is described.

    An area is named by its size, such as "1 km".
    """
    rows = submission.surface.land_use
    if rows.empty:
        yield Outcome(Result.JUDGEMENT, "The values are given directly, not derived from land use.")
        return
    areas = list(rows["area"].unique())
    lacking = [area for area in accepts if area not in areas]
    wrong_totals = [
        f"{total:g}% in {place}"
        for place, total in _total_shares(rows)
        if round(abs(total - 100), 6) > tolerance_percent
    ]
    if lacking:
        evidence = f"Land use is given for {listed(areas)}, but not for {listed(lacking)}."
        yield Outcome(Result.FAIL, evidence)
    if wrong_totals:
        evidence = f"The shares add up to {listed(wrong_totals)}; they were rescaled to 100%."
        yield Outcome(Result.FAIL, evidence)
    elif not lacking:
        yield Outcome(Result.PASS, f"The shares add up in each area ({listed(areas)}) and sector.")


def _total_shares(rows: pd.DataFrame) -> Iterator[tuple[str, float]]:
    for _, part in rows.groupby(["area", "sector_from", "sector_to"], dropna=False):
        area, start, end = part[["area", "sector_from", "sector_to"]].iloc[0]
        place = f"the {area} area" if pd.isna(start) else f"sector {start:g}-{end:g} ({area})"
        yield place, part["percent"].sum()


def land_use_centre(submission: Submission, most_km: float) -> Iterator[Outcome]:
    """Test that a land-cover map is centred on the main wind station.

    A land-use table does not record its centre, so it gets no outcome.
    """
    surface, main_stations = submission.surface, submission.hours["wind_station"].mode()
    if main_stations.empty:
        return
    station = str(main_stations.iloc[0])
    cover = surface.of_stations.get(station, surface).cover
    if cover is None:
        return
    place = submission.stations.loc[[station], ["latitude", "longitude"]]
    [apart_km] = distance_km(cover.window.latitude, cover.window.longitude, place)
    if pd.isna(apart_km):
        evidence = f"The map is centred on the site, and the position of {station} is unknown."
        yield Outcome(Result.WARNING, evidence)
    else:
        evidence = f"The map's centre is {apart_km:.2f} km from {station}, the main source of wind."
        yield Outcome(Result.WARNING if apart_km > most_km else Result.PASS, evidence)


def seasons(submission: Submission) -> Iterator[Outcome]:
    surface = submission.surface
    keys = [key for key in ("year", "sector_from") if key in surface.table]
    counts = (
        surface.table.round(6).groupby(keys, dropna=False)[list(_PROPERTY_NAMES)].nunique().max()
    )
    if varying := [name for column, name in _PROPERTY_NAMES.items() if counts[column] > 1]:
        yield Outcome(Result.PASS, f"These vary through the year: {listed(varying)}.")
    elif len(surface.land_use) and surface.land_use["land_use"].str.contains("Water").all():
        yield Outcome(Result.PASS, "The surface is all water, which has no seasonal values.")
    else:
        yield Outcome(Result.WARNING, "Every month has the same roughness, albedo and Bowen ratio.")


def surface_values(
    submission: Submission, most_albedo: float, most_bowen_ratio: float, most_roughness_m: float
) -> Iterator[Outcome]:
    """Warn of surface characteristics that are possible, but more often a mistake."""
    table = submission.surface.table
    limits = dict(
        zip(_PROPERTY_NAMES, (most_albedo, most_bowen_ratio, most_roughness_m), strict=True)
    )
    concerns = [
        f"The {name} reaches {table[column].max():.3g}, over {limits[column]:g}."
        for column, name in _PROPERTY_NAMES.items()
        if round(table[column].max(), 6) > limits[column]
    ]
    summer, winter = (
        table["roughness_m"][table["month"].isin(months)].mean()
        for months in summer_and_winter(submission.location.latitude)
    )
    if winter > _SEASONAL_RATIO * summer:
        concerns.append(
            f"The ground is rougher in winter ({winter:.3g} m) than in summer ({summer:.3g} m), "
            "as in a table for the other hemisphere."
        )
    cautions = [Message(caution) for caution in submission.surface.cautions]
    concerns += [caution.fact for caution in cautions]
    spans = (f"{name} {_span(table[column])}" for column, name in _PROPERTY_NAMES.items())
    if concerns:
        yield Outcome(Result.WARNING, " ".join(concerns), next_step=_combined_step(cautions))
    else:
        yield Outcome(Result.PASS, f"Over all months and sectors: {listed(spans)} m.")


def _combined_step(messages: list[Message]) -> NextStep | None:
    steps = list(dict.fromkeys(message.next_step for message in messages if message.next_step))
    if not steps:
        return None
    keys = dict.fromkeys(key for step in steps for key in step.site_keys)
    return NextStep(" ".join(step.action for step in steps), site_keys=tuple(keys))


def urban(submission: Submission) -> Iterator[Outcome]:
    known, signs = submission.surface.urban, []
    if known.urban_percent is not None:
        share = percent(known.urban_percent / 100)
        signs.append(f"By land use the site is {known.by_land_use}: {share} of the area is urban.")
    if known.population_density is not None:
        density = f"{known.population_density:,.0f} people/km²"
        signs.append(f"By population density the site is {known.by_population}: {density}.")
    evidence = " ".join(signs) or "Neither the urban land use nor the population density is given."
    yield Outcome(Result.JUDGEMENT, evidence)


def _span(values: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max())))


def summer_and_winter(latitude: float) -> tuple[list[int], list[int]]:
    """The summer months and the winter months at a latitude. Both are empty in the tropics."""
    if abs(latitude) < _TROPIC_DEG:
        return [], []
    return ([12, 1, 2], [6, 7, 8]) if latitude < 0 else ([6, 7, 8], [12, 1, 2])
