"""The fitted constants of the nowcast and the forecast.

`python -m benchmarks.fit_maps` derives them and writes `parameters.json`;
`python -m benchmarks.next_hour` then does so for the calibrations.
"""

import json
from dataclasses import dataclass
from importlib.resources import files
from typing import Any, Self

from processing.maps.calibration import UNCALIBRATED, Calibration
from processing.maps.kernels import Kernel
from processing.maps.oval import Oval


@dataclass(frozen=True)
class Correction(Kernel):
    """One pass: the kernel mean of what the passes before it left unexplained."""

    damping: float  # the weight of data, in windows, at which half of that mean is applied
    spread: float  # what the lack of any such data adds to the spread, in quadrature


@dataclass(frozen=True)
class Parameters:
    oval: Oval
    elevation_slope: float  # of log RTECI against `obliquity`, where the data does not tell
    least_spread: float
    roughness_power: float  # how closely the variance follows that of the data nearby
    corrections: tuple[Correction, ...]  # from wide to narrow
    lift: float  # in spreads, from the median to the value quoted
    elevation_growth: float = 0.0  # see `elevation_gain`
    drift_share: float = 0.0  # of the band's recent speed, which is taken to go on
    reach_time_s: float = 600.0  # how long data keeps its say in whether a place is known
    calibration: Calibration = UNCALIBRATED

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        corrections = tuple(Correction(**row) for row in fields["corrections"])
        calibration = Calibration.from_fields(fields.get("calibration", {}))
        nested = {"corrections": corrections, "calibration": calibration}
        return cls(**{**fields, "oval": Oval(**fields["oval"]), **nested})


_STORED = json.loads(files("processing.maps").joinpath("parameters.json").read_text())
NOWCAST = Parameters.from_fields(_STORED["nowcast"])
FORECAST = Parameters.from_fields(_STORED["forecast"])
