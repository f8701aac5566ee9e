"""The kinds of threshold that the catalogue gives to the general quality-control checks.

Values are in the variable's archive unit. docs/checks.md describes each check.
"""

from dataclasses import dataclass
from math import inf

MAX_STUCK_HOURS = 48
"""The stuck check sees one month at a time, with this much on either side."""


@dataclass(frozen=True)
class Range:
    """The smallest margins beyond the station's usual range for the month of the year."""

    below: float
    above: float


@dataclass(frozen=True)
class Jump:
    """The largest plausible changes between readings an hour apart.

    They are scaled by the square root of the interval in hours, down to `min_scale`.
    """

    spike: float
    step: float
    min_scale: float = 1
    in_storm: float = 0
    """The largest change that is accepted when other sensors show a storm or a cool change."""

    def __post_init__(self) -> None:
        if self.step < self.spike:
            raise ValueError("The threshold for a step must be at least that for a spike.")


@dataclass(frozen=True)
class Stuck:
    """How long a reading may stay the same. Coarsely rounded readings repeat for longer."""

    hours: float
    coarse_hours: float
    coarse_resolution: float
    """Readings count as coarse if they are rounded to this or more."""
    exempt: tuple[float, float] = (inf, inf)
    """Values that really do persist, such as the humidity of fog. `Persistence` limits them."""

    def __post_init__(self) -> None:
        if not self.hours <= self.coarse_hours < MAX_STUCK_HOURS:
            raise ValueError(
                f"Stuck needs hours <= coarse_hours < {MAX_STUCK_HOURS}. "
                "Use Persistence for longer runs."
            )


@dataclass(frozen=True)
class Persistence:
    """How many days the hourly value may stay the same, if it is from `low` to `high`."""

    low: float
    high: float
    days: int
    except_polar: bool = False
    """Skip stations that are, or may be, at latitudes with a polar night."""


@dataclass(frozen=True)
class Neighbours:
    difference: float
    """The smallest sustained departure from the usual difference that is flagged."""
    lag_hours: float | None = None
    """The smallest time lag that is flagged as a clock error, if the variable can show one."""


@dataclass(frozen=True)
class DailyCycle:
    """When the daily cycle peaks, in hours after solar noon."""

    earliest: float
    latest: float
    min_amplitude: float
    """A weaker cycle has no reliable peak."""
    sudden_shift_hours: float = 1.4
    """The smallest shift from one month to the next that the seasons do not explain."""
    semidiurnal: bool = False
    """The cycle has two peaks a day, and drifts with the seasons, as that of pressure does."""
    max_height_m: float = inf
    """Sensors above this height are not checked."""


@dataclass(frozen=True)
class RatioToWind:
    """The plausible range of the median ratio to the wind speed."""

    low: float
    high: float
    may_be_swapped: bool = False
    """The column is easily confused with the wind speed's."""


@dataclass(frozen=True)
class RatioToSun:
    """The plausible range of the strongest hours, over noon radiation above the atmosphere."""

    low: float
    high: float
    signed: bool = True
    """The flux changes sign between day and night, so a reversed sign is looked for too."""


@dataclass(frozen=True, kw_only=True)
class Thresholds:
    """One variable's thresholds for each general check, or None where a check does not apply.

    No field has a default, so an entry that forgets a check fails when the catalogue is imported.
    """

    impossible_spike: float | None
    """A value this far from the readings on both sides of it is invalidated."""
    range: Range | None
    jump: Jump | None
    stuck: Stuck | None
    persistence: tuple[Persistence, ...] | None
    neighbours: Neighbours | None
    daily_cycle: DailyCycle | None
    ratio: RatioToWind | RatioToSun | None
