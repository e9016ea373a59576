"""A baseline solved over all its data: the rover's position and the validated integers."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats, Ints
from processing.baselines.differences import SingleDifferences
from processing.baselines.geometry_fit import refine_position
from processing.baselines.grouping import label
from processing.baselines.pairing import antenna_offset_m, pair_stations
from processing.baselines.settings import DEFAULT_BASELINE_SETTINGS, BaselineSettings
from processing.baselines.shifts import l2c_satellites, resolve_with_shifts
from processing.errors import InputError
from processing.geometry.frames import enu_rotation, look_angles
from processing.geometry.orbits import Orbits
from processing.observations import Observations
from processing.site import Site
from processing.tec.series import dual_frequency

_SURVEY_TOLERANCE_M = 0.15


@dataclass(frozen=True, eq=False, kw_only=True)
class BaselineSolution:
    """`reference` and `rover` hold their markers' positions, the rover's as found from the data.

    `differences` are taken at those positions, with the integers removed. Two of its rows form a
    fixed double difference if they have the same `tie`.
    """

    reference: Site
    rover: Site
    rover_sigma_enu_m: Floats
    true_offset_enu_m: Floats  # from the position found to the surveyed one; zero if there is none
    differences: SingleDifferences
    cluster: Ints  # labels the rows whose passes are tied by validated integers
    tie: Ints
    cycles: Floats  # (passes, 2): the integers that were removed, rover less reference
    settings: BaselineSettings
    simulated: bool
    warnings: tuple[str, ...]

    @property
    def length_m(self) -> float:
        return float(
            np.linalg.norm(np.subtract(np.array(self.rover.xyz_m), np.array(self.reference.xyz_m)))
        )

    @property
    def azimuth_deg(self) -> float:
        """The rover's bearing from the reference station."""
        return float(look_angles(np.array(self.reference.xyz_m), np.array(self.rover.xyz_m))[0])

    def count_passes(self, start_gps_s: float, end_gps_s: float) -> tuple[int, int]:
        """The passes that begin in [start, end), and those of them in a fixed double difference."""
        d = self.differences
        begin_gps_s = d.time_gps_s[np.unique(d.arc, return_index=True)[1]]
        fixed = np.bincount(d.arc, np.bincount(self.tie)[self.tie] > 1) > 0
        inside = (begin_gps_s >= start_gps_s) & (begin_gps_s < end_gps_s)
        return int(inside.sum()), int(fixed[inside].sum())


def solve_baseline(
    reference: Observations,
    rover: Observations,
    orbits: Orbits,
    settings: BaselineSettings = DEFAULT_BASELINE_SETTINGS,
) -> BaselineSolution:
    """Solves two stations' common data, sampled at 30 s. Raises `InputError` if it cannot."""
    if rover.site.xyz_m is None:  # the codes find the rover from anywhere nearby
        rover = replace(rover, site=replace(rover.site, xyz_m=reference.site.xyz_m))
    sides = [
        dual_frequency(_on_bands_of(other, obs), orbits, systems=settings.systems)
        for obs, other in ((reference, rover), (rover, reference))
    ]
    pairing = pair_stations(sides[0], sides[1], orbits, settings)
    differences, antenna_m = pairing.differences, pairing.rover_antenna_m
    if not np.ptp(differences.geometry_free_m):
        raise InputError(f"{rover.source or rover.site.code}: holds the reference station's data")
    to_enu = enu_rotation(antenna_m)
    stated_enu_m = to_enu @ (np.array(rover.site.xyz_m) + antenna_offset_m(rover.site) - antenna_m)

    l2c = l2c_satellites((reference, rover))
    differences, ambiguities, shift_warnings = resolve_with_shifts(differences, l2c)
    differences = differences.less_cycles(ambiguities.cycles)
    cluster = ambiguities.cluster[differences.arc]
    offset_enu_m, sigma_enu_m = refine_position(differences, cluster)
    warnings = [f"{side.site.code}: {warning}" for side in sides for warning in side.warnings]
    warnings += [*pairing.warnings, *shift_warnings]
    true_offset_enu_m = (stated_enu_m - offset_enu_m) * settings.surveyed
    if (apart_m := np.linalg.norm(true_offset_enu_m)) > _SURVEY_TOLERANCE_M:
        warnings.append(
            f"{rover.site.code}: the data put it {apart_m:.2f} m from its surveyed position"
        )
    return BaselineSolution(
        reference=_with_antenna_at(reference.site, pairing.reference_antenna_m),
        rover=_with_antenna_at(rover.site, antenna_m + offset_enu_m @ to_enu),
        rover_sigma_enu_m=sigma_enu_m,
        true_offset_enu_m=true_offset_enu_m,
        differences=differences.moved(offset_enu_m),
        cluster=cluster,
        tie=label(differences.clock, cluster),
        cycles=ambiguities.cycles,
        settings=settings,
        simulated=reference.simulated or rover.simulated,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _with_antenna_at(site: Site, antenna_m: Floats) -> Site:
    x_m, y_m, z_m = (
        antenna_m - np.array(site.antenna_offset_enu_m) @ enu_rotation(antenna_m)
    ).tolist()
    return replace(site, xyz_m=(x_m, y_m, z_m))


def _on_bands_of(other: Observations, obs: Observations) -> Observations:
    """Without the bands that the other station lacks, so that both choose the same two."""
    systems = dict(obs.systems)
    for system in systems.keys() & other.systems.keys():
        own, theirs = (
            {
                code[1]
                for code, values in side.systems[system].values.items()
                if code[0] == "L" and np.isfinite(values).any()
            }
            for side in (obs, other)
        )
        if len(shared := own & theirs) >= 2:
            values = {code: v for code, v in systems[system].values.items() if code[1] in shared}
            systems[system] = replace(systems[system], values=values)
    return replace(obs, systems=systems)
