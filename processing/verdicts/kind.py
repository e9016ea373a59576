"""What a kind of evidence is: how it is measured, and what it claims for each use."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from processing.arrays import Floats
from processing.geometry.orbits import Orbits
from processing.observations import Observations
from processing.slant import SlantSeries
from processing.tec.series import DualFrequency
from processing.verdicts.readings import Readings

Cause = Literal["ionosphere", "troposphere"]
Role = Literal["measures", "estimates", "hints", "warns"]


@dataclass(frozen=True)
class StationInput:
    """One station's data. A monitor has the series alone."""

    series: SlantSeries
    observations: Observations | None = None
    table: DualFrequency | None = None
    orbits: Orbits | None = None
    # What several kinds derive from it, so that only the first does the work.
    shared: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class Claims:
    """How hard one use is pressed, for each of `rows`: one row per source and window.

    The stress is in the use's own unit (see `uses`). For a user it is the root of the summed
    squares of `stress`, `per_km` times the distance to the base and `per_s` times the age of the
    corrections. NaN claims nothing.

    A claim that `measures` what hurts the use silences those that are no nearer and only
    `estimate` it or `hint` at it. One that `hints` or `warns` never makes a verdict quiet.
    """

    use: str
    role: Role
    reach_km: float
    rows: Readings
    figures: dict[str, Floats]  # shown with the evidence
    stress: Floats | float = 0.0
    per_km: Floats | float = 0.0
    per_s: Floats | float = 0.0
    cause: Cause = "ionosphere"
    lasts_s: Floats | float | None = (
        None  # for events; other claims last while their source is fresh
    )
    base_km: Floats | None = None  # the distance to assume for a user who gives none
    after_s: Floats | float = 0.0  # a prediction is silent until its data is this old


@dataclass(frozen=True)
class Kind:
    """`claim` takes the kind's rows, sorted by source then time, and the user's constellations."""

    name: str
    figures: tuple[str, ...]  # the columns of `Readings.values`; add new ones at the end
    claim: Callable[[Readings, str], list[Claims]]
    measure: Callable[[StationInput], Readings] | None = None  # for what one station gives
    needs_sound_tracking: bool = False  # a restless station's rows are ignored
    remembers: bool = True  # a window's claims may depend on earlier windows

    def named(self, rows: Readings) -> dict[str, Floats]:
        """The figures of this kind's rows, by name."""
        return dict(zip(self.figures, rows.values.T, strict=False))
