"""The units that files use, and their conversion to the archive's units."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]


@dataclass(frozen=True)
class Unit:
    """A unit of measurement. `suffixes` are its forms in column names, as in `wind_speed_kmh`."""

    symbol: str
    suffixes: tuple[str, ...]
    conversion: Callable[[Values], Values] | None = None
    spellings: tuple[str, ...] = ()

    def is_spelt(self, spelling: str) -> bool:
        """Whether `spelling` names this unit, ignoring case, spaces and punctuation."""
        return _normalise(spelling) in map(
            _normalise, (self.symbol, *self.suffixes, *self.spellings)
        )

    def to_archive(self, values: Values) -> Values:
        if self.conversion is None:
            return values
        # Rounding removes floating-point error: 1.8 km/h must equal a calm threshold of 0.5 m/s.
        return np.round(self.conversion(values), 4)


def _normalise(spelling: str) -> str:
    return re.sub(r"[\s_.^/-]", "", unicodedata.normalize("NFKC", spelling).lower())


def _eighths_to_tenths(eighths: Values) -> Values:
    # Observers write 9 for an obscured sky, which radiates like an overcast one.
    return np.where(eighths == 9, 8, eighths) * 1.25


# The first unit of each quantity is the archive's.
SPEED = (
    Unit("m/s", ("ms",), spellings=("m s-1", "m/sec", "mps", "meters/second", "metres/second")),
    Unit("km/h", ("kmh",), lambda speed: speed / 3.6, ("km/hr", "kph", "kilometers/hour")),
    Unit("knots", ("kt", "kn", "knot", "knots"), lambda speed: speed * 1852 / 3600, ("kts",)),
    Unit("mph", ("mph",), lambda speed: speed * 0.44704, ("miles/hour", "mp/h", "mi/h")),
)
TEMPERATURE = (
    Unit("C", ("c",), spellings=("°C", "ºC", "oC", "deg C", "degrees C", "Celsius", "Celcius")),
    Unit(
        "F",
        ("f",),
        lambda fahrenheit: (fahrenheit - 32) / 1.8,
        ("°F", "deg F", "degrees F", "Fahrenheit"),
    ),
    Unit("K", ("k",), lambda kelvin: kelvin - 273.15, ("kelvin",)),
)
PRESSURE = (
    Unit("hPa", ("hpa", "mb"), spellings=("mbar", "millibar", "millibars")),
    Unit("kPa", ("kpa",), lambda pressure: pressure * 10),
    Unit("Pa", ("pa",), lambda pressure: pressure / 100),
    Unit("mmHg", ("mmhg",), lambda pressure: pressure * 1.333224),
    Unit("inHg", ("inhg",), lambda pressure: pressure * 33.86389),
)
CLOUD = (
    Unit("tenths", ("tenths",)),
    Unit("eighths", ("eighths", "oktas"), _eighths_to_tenths),
    Unit("%", ("pct",), lambda percent: percent / 10),
    Unit("fraction", ("fraction",), lambda fraction: fraction * 10),
)
DEPTH = (
    Unit("mm", ("mm",), spellings=("millimetres", "millimeters")),
    Unit("in", ("in",), lambda inches: inches * 25.4, ("inch", "inches")),
)
HEIGHT = (Unit("m", ("m",)), Unit("ft", ("ft",), lambda feet: feet * 0.3048))
ANGLE = (
    Unit(
        "deg", ("deg",), spellings=("°", "º", "degree", "degrees", "degT", "degTN", "degrees true")
    ),
)
PERCENT = (Unit("%", ("pct",), spellings=("percent", "percentage", "%RH")),)
FLUX = (Unit("W/m2", ("wm2",), spellings=("W m-2", "W/meter^2", "W/metre^2", "watts/m2")),)
CODE = (Unit("code", ("code",)),)
