"""Writes the demo's site file, land-use table and data files."""

from importlib.resources import files
from os import PathLike
from pathlib import Path

import numpy as np

from metdb.common.progress import Progress, silent
from metdb.demo import layouts
from metdb.demo.weather import ten_minute_weather
from metdb.errors import FileError

_SEED = 1550
_YEARS = range(2020, 2025)
_LAYOUTS = {
    "mast-{}.csv": layouts.mast_csv,
    "airport-{}.csv": layouts.airport_csv,
    "soundings-{}.txt": layouts.sounding_page,
}


def write_demo(folder: str | PathLike[str], *, progress: Progress = silent) -> Path:
    """Writes five years of synthetic data and a site file, and returns the site file's path.

    It never replaces a file that differs, and refuses a folder that holds the user's own archive.
    """
    folder = Path(folder)
    site_file = folder / "site.toml"
    if (folder / "metdb.duckdb").exists() and not site_file.exists():
        raise FileError(folder, "this folder has an archive already. Give the demo a new one.")
    contents = {folder / name: text.encode() for name, text in _file_texts(progress).items()}
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise FileError(path, "the demo would replace this file. Give the demo a new folder.")
    for path, content in contents.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return site_file


def _file_texts(progress: Progress) -> dict[str, str]:
    texts = {
        name: (files("metdb.demo") / name).read_text(encoding="utf-8")
        for name in ("site.toml", "land-use.csv")
    }
    random = np.random.default_rng(_SEED)
    weather = ten_minute_weather(_YEARS[0], _YEARS[-1], random)
    for done, year in enumerate(_YEARS, start=1):
        # A year's last period ends at midnight.
        rows = weather[(weather.index > f"{year}-01-01") & (weather.index <= f"{year + 1}-01-01")]
        for name, layout in _LAYOUTS.items():
            texts[f"data/synthetic-{name.format(year)}"] = layout(rows, random)
        progress("Making synthetic data", done, len(_YEARS))
    return texts
