"""The fitted constants of the nowcast and the forecast.

`python -m benchmarks.fit_maps` derives them and writes `parameters.json`;
`python -m benchmarks.next_hour` then does so for the rays and the calibrations.
"""

import json
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any, Self

from processing.maps.calibration import UNCALIBRATED, Calibration
from processing.maps.kernels import Kernel
from processing.maps.oval import Oval
from processing.maps.rays import RayKernel

_NODE_KM = 55.0  # between the lattice's rows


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
    rays: RayKernel | None = None

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`."""
        corrections = tuple(Correction(**row) for row in fields["corrections"])
        calibration = Calibration.from_fields(fields.get("calibration", {}))
        rays = RayKernel(**fields["rays"]) if fields.get("rays") else None
        nested = {"corrections": corrections, "calibration": calibration, "rays": rays}
        return cls(**{**fields, "oval": Oval(**fields["oval"]), **nested})


@dataclass(frozen=True)
class Scales:
    """A network's own factors on the shipped constants. The default changes nothing."""

    north: float = 1.0  # the passes' widths and damping
    east: float = 1.0
    time: float = 1.0
    damping: float = 1.0
    ray_width: float = 1.0  # the rays' widths in place and direction, and their damping
    ray_damping: float = 1.0

    def applied_to(self, parameters: Parameters) -> Parameters:
        """The pass that sets the level stays as it is, and so does one that is a node wide."""
        if self == Scales():
            return parameters
        first, *later = parameters.corrections
        passes = [each if each.north_km < _NODE_KM else self._pass(each) for each in later]
        rays = parameters.rays and self._rays(parameters.rays)
        return replace(parameters, corrections=(first, *passes), rays=rays)

    def _pass(self, plain: Correction) -> Correction:
        return replace(
            plain,
            north_km=self.north * plain.north_km,
            east_km=self.east * plain.east_km,
            time_s=self.time * plain.time_s,
            damping=self.damping * plain.damping,
        )

    def _rays(self, plain: RayKernel) -> RayKernel:
        return replace(
            plain,
            north_km=self.ray_width * plain.north_km,
            east_km=self.ray_width * plain.east_km,
            angle_deg=self.ray_width * plain.angle_deg,
            damping=self.ray_damping * plain.damping,
            least_damping=self.ray_damping * plain.least_damping,
        )


_STORED = json.loads(files("processing.maps").joinpath("parameters.json").read_text())
NOWCAST = Parameters.from_fields(_STORED["nowcast"])
FORECAST = Parameters.from_fields(_STORED["forecast"])
