"""The lines of AERMOD's ME pathway that read a pair of metfiles."""

from collections.abc import Sequence

from metdb.writers.aermod.surface_file import header_number

_YEAR_2000_REMARK = (
    "AERMOD 24142 misdates a file that starts in 2000 as the year 0 (W492),",
    "and finds a gap of years where 2001 begins (W450). With 1999 in SURFDATA",
    "and UAIRDATA it dates every hour correctly, but refuses DAYRANGE (E493).",
)


def me_pathway(
    stem: str,
    first_year: int,
    surface_station: str,
    sounding_station: str | None,
    elevation_m: float | None,
    remarks: Sequence[str] = (),
) -> str:
    """The pathway for STEM.sfc and STEM.pfl. `elevation_m` is the ground's, at the anemometer.

    If the elevation is unknown, the word ELEVATION is written so that AERMOD stops. With a made-up
    0 it would run, but with wrong potential temperatures.
    """
    if elevation_m is None:
        remarks = [*remarks, "Replace ELEVATION with the wind station's height above sea level."]
    if first_year == 2000:
        remarks = [*remarks, *_YEAR_2000_REMARK]
    lines = [
        *(f"** {remark}" for remark in remarks),
        "ME STARTING",
        f"ME SURFFILE  {_file_name(f'{stem}.sfc')}",
        f"ME PROFFILE  {_file_name(f'{stem}.pfl')}",
        f"ME SURFDATA  {header_number(surface_station)}  {first_year}",
        f"ME UAIRDATA  {header_number(sounding_station)}  {first_year}",
        f"ME PROFBASE  {'ELEVATION' if elevation_m is None else f'{elevation_m:.1f}'}  METERS",
        "ME FINISHED",
    ]
    return "".join(f"{line}\n" for line in lines)


def _file_name(name: str) -> str:
    return f'"{name}"' if " " in name else name
