"""The L1 delay that a station measures on each satellite, against the broadcast model's.

    delay = (P2 - P1) f2² / (f1² - f2²) (f1 / f_L1)² - the satellite's broadcast group delay

The receiver's own code bias stays in it. It is common to a constellation, so it falls into the
clock of a position solution, and no bias file is needed.
"""

from collections.abc import Container
from functools import lru_cache

import numpy as np

from processing.arrays import Bools, Floats, run_starts
from processing.constants import GPS_L1_HZ, L1_DELAY_M_PER_TECU, SPEED_OF_LIGHT_M_S
from processing.geometry.orbits import Orbits
from processing.geometry.pierce import pierce_point
from processing.indices.rates import Groups, station_lat_lon
from processing.indices.table import window_starts_gps_s
from processing.levels import DEFAULT_SETTINGS
from processing.tec.series import DualFrequency
from processing.verdicts.kind import Claims, Kind, StationInput
from processing.verdicts.klobuchar import broadcast_delay_m
from processing.verdicts.readings import Readings

MASK_DEG = 10.0
REACH_KM = 600.0

_FEWEST_SAMPLES = 3
_FEWEST_SATELLITES = 5
_WORST_PDOP = 6.0
# By constellation and carriers in MHz.
_GROUP_DELAYS = {
    ("G", 1575, 1228): "TGD",
    ("J", 1575, 1228): "TGD",
    ("E", 1575, 1176): "BGD_E5a",
    ("E", 1575, 1207): "BGD_E5b",
}


def measure(station: StationInput) -> Readings:
    """A row per window and satellite that has two codes and a broadcast group delay."""
    table, orbits = station.table, station.orbits
    if table is None or orbits is None:
        return Readings.join([])
    delay_m = table.code_tec_tecu * L1_DELAY_M_PER_TECU - _group_delay_m(table, orbits)
    [used] = ((table.elevation_deg >= MASK_DEG) & np.isfinite(delay_m)).nonzero()
    delay_m, start_gps_s = delay_m[used], window_starts_gps_s(table.time_gps_s[used])
    windows = Groups(run_starts(table.satellite.take(used), start_gps_s))
    middle = used[windows.first + windows.count // 2]
    place_deg = station_lat_lon(station.series)
    sight_deg = table.azimuth_deg[middle], table.elevation_deg[middle]
    model_m = broadcast_delay_m(orbits.contents, *place_deg, *sight_deg, table.time_gps_s[middle])
    rows = Readings.of(
        KIND.name,
        table.site.code,
        *place_deg,
        start_gps_s[windows.first],
        [*sight_deg, windows.mean(delay_m), model_m],
        satellite=table.satellite.take(middle),
        ipp_deg=pierce_point(*place_deg, *sight_deg, DEFAULT_SETTINGS.shell_height_km),
    )
    return rows.select(windows.count >= _FEWEST_SAMPLES)


def _group_delay_m(table: DualFrequency, orbits: Orbits) -> Floats:
    """The satellite's share of the measured delay; NaN for pairs that none is broadcast for."""
    runs = Groups(run_starts(table.satellite, table.frequency1_hz, table.frequency2_hz))
    found_s = np.full(len(runs.first), np.nan)
    columns = table.satellite, table.frequency1_hz, table.frequency2_hz
    heads = zip(*(each[runs.first].tolist() for each in columns), strict=True)
    for run, (name, f1_hz, f2_hz) in enumerate(heads):
        pair = name[0], round(f1_hz / 1e6), round(f2_hz / 1e6)
        if pair == ("C", 1561, 1269):  # TGD1 is the plain difference of B1I and B3I
            scale = (f1_hz / GPS_L1_HZ) ** 2 / (1 - (f1_hz / f2_hz) ** 2)
            found_s[run] = orbits.group_delays_s(name).get("TGD1", np.nan) * scale
        elif pair in _GROUP_DELAYS:
            found_s[run] = orbits.group_delays_s(name).get(_GROUP_DELAYS[pair], np.nan)
    return found_s.repeat(runs.count) * SPEED_OF_LIGHT_M_S


def claim(rows: Readings, systems: str) -> list[Claims]:
    """The position error that the uncorrected delays give a user of these constellations."""
    sky = _sky_of(rows)
    solved = sky.solve(systems)
    if "G" in systems and systems != "G" and sky.systems != {"G"}:
        # Many single-frequency receivers use GPS alone, whatever else they track.
        alone = sky.solve("G")
        solved = _either(alone["error_m"] > solved["error_m"], alone, solved)
    if (unsolved := np.isnan(solved["error_m"])).any():
        # The sky is the same for a constellation that the station cannot calibrate.
        solved = _either(unsolved, sky.solve(sky.systems), solved)
    return [Claims("single", "measures", REACH_KM, sky.heads, solved, stress=solved["error_m"])]


def _either(first: Bools, one: dict[str, Floats], other: dict[str, Floats]) -> dict[str, Floats]:
    return {name: np.where(first, one[name], other[name]) for name in one}


class _Sky:
    """Weighted least squares in each window, with a clock for each constellation.

    With its own clock taken out, each constellation adds a part to the window's normal equations
    that does not depend on which others are used.
    """

    def __init__(self, rows: Readings) -> None:
        figures, system = KIND.named(rows), rows.satellite.astype("U1")
        azimuth, elevation = np.radians([figures["azimuth_deg"], figures["elevation_deg"]])
        level, up = np.cos(elevation), np.sin(elevation)
        left_m = figures["delay_m"] - figures["model_m"]
        terms = np.array([level * np.sin(azimuth), level * np.cos(azimuth), up, left_m])
        # As receivers weigh: the orbit's error, and half of the model's delay (IS-GPS-200).
        weight = 1 / (2.4**2 + (figures["model_m"] / 2) ** 2 + (0.3 / up) ** 2)
        starts = run_starts(rows.source, rows.time_gps_s)
        clocks = Groups(starts | run_starts(system))
        self._weight = np.add.reduceat(weight, clocks.first)
        means = np.add.reduceat(terms * weight, clocks.first, axis=1) / self._weight
        terms -= means.repeat(clocks.count, axis=1)
        sums = np.add.reduceat((weight * terms[:3])[:, None] * terms, clocks.first, axis=2)
        self._sums, self._count = sums.transpose(2, 0, 1), clocks.count
        self._system, self._windows = system[clocks.first].tolist(), Groups(starts[clocks.first])
        self.systems, self.heads = set(self._system), rows.select(starts)

    def solve(self, systems: Container[str]) -> dict[str, Floats]:
        used, windows = np.array([each in systems for each in self._system]), self._windows
        sums = np.add.reduceat(self._sums * used[:, None, None], windows.first)
        inverse = np.linalg.inv(sums[..., :3] + 1e-12 * np.eye(3))
        east_m, north_m, up_m = (inverse @ sums[..., 3:])[..., 0].T
        count, weight = windows.sum(self._count * used), windows.sum(self._weight * used)
        pdop = np.sqrt(inverse.trace(axis1=1, axis2=2) * weight / np.maximum(count, 1))
        sound = np.where((count >= _FEWEST_SATELLITES) & (pdop <= _WORST_PDOP), 1.0, np.nan)
        return {
            "error_m": np.sqrt(east_m**2 + north_m**2 + up_m**2) * sound,
            "horizontal_m": np.hypot(east_m, north_m) * sound,
            "vertical_m": np.abs(up_m) * sound,
            "satellites": count,
        }


_sky_of = lru_cache(maxsize=1)(_Sky)  # the same rows are claimed for each constellation in turn

KIND = Kind(
    "delay", ("azimuth_deg", "elevation_deg", "delay_m", "model_m"), claim, measure, remembers=False
)
