"""The L1 delay that a station measures on each satellite, against the broadcast model's.

    delay = (P2 - P1) f2² / (f1² - f2²) (f1 / f_L1)² - the satellite's broadcast group delay

The receiver's own code bias stays in it. It is common to a constellation, so it falls into the
clock of a position solution, and no bias file is needed.
"""

import numpy as np

from processing.arrays import Bools, Floats, Ints, run_starts
from processing.constants import GPS_L1_HZ, L1_DELAY_M_PER_TECU, SPEED_OF_LIGHT_M_S
from processing.geometry.orbits import Orbits
from processing.geometry.pierce import pierce_point
from processing.indices.rates import Groups, station_lat_lon
from processing.indices.table import WINDOW_S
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
    table = table.select(table.elevation_deg >= MASK_DEG)
    delay_m = table.code_tec_tecu * L1_DELAY_M_PER_TECU - _group_delay_m(table, orbits)
    table, delay_m = table.select(np.isfinite(delay_m)), delay_m[np.isfinite(delay_m)]
    start_gps_s = table.time_gps_s // WINDOW_S * WINDOW_S
    windows = Groups(run_starts(table.satellite, start_gps_s))
    middle = table.select(windows.first + windows.count // 2)
    place_deg = station_lat_lon(station.series)
    sight_deg = middle.azimuth_deg, middle.elevation_deg
    model_m = broadcast_delay_m(orbits.contents, *place_deg, *sight_deg, middle.time_gps_s)
    rows = Readings.of(
        KIND.name,
        table.site.code,
        *place_deg,
        start_gps_s[windows.first],
        [*sight_deg, windows.mean(delay_m), model_m],
        satellite=middle.satellite,
        ipp_deg=pierce_point(*place_deg, *sight_deg, DEFAULT_SETTINGS.shell_height_km),
    )
    return rows.select(windows.count >= _FEWEST_SAMPLES)


def _group_delay_m(table: DualFrequency, orbits: Orbits) -> Floats:
    """The satellite's share of the measured delay; NaN for pairs that none is broadcast for."""
    runs = Groups(run_starts(table.satellite, table.frequency1_hz, table.frequency2_hz))
    found_s = np.full(len(runs.first), np.nan)
    sent = {name: orbits.group_delays_s(name) for name in set(table.satellite[runs.first].tolist())}
    for run, row in enumerate(runs.first):
        name, f1_hz, f2_hz = (
            table.satellite[row],
            table.frequency1_hz[row],
            table.frequency2_hz[row],
        )
        pair = name[0], round(f1_hz / 1e6), round(f2_hz / 1e6)
        if pair == ("C", 1561, 1269):  # TGD1 is the plain difference of B1I and B3I
            scale = (f1_hz / GPS_L1_HZ) ** 2 / (1 - (f1_hz / f2_hz) ** 2)
            found_s[run] = sent[name].get("TGD1", np.nan) * scale
        elif pair in _GROUP_DELAYS:
            found_s[run] = sent[name].get(_GROUP_DELAYS[pair], np.nan)
    return found_s[runs.of_row] * SPEED_OF_LIGHT_M_S


def claim(rows: Readings, systems: str) -> list[Claims]:
    """The position error that the uncorrected delays give a user of these constellations."""
    system = rows.satellite.astype("U1")
    windows = Groups(run_starts(rows.source, rows.time_gps_s))
    solved = _solve(rows, windows, np.isin(system, list(systems)))
    if "G" in systems and systems != "G" and (system != "G").any():
        # Many single-frequency receivers use GPS alone, whatever else they track.
        alone = _solve(rows, windows, system == "G")
        solved = _either(alone["error_m"] > solved["error_m"], alone, solved)
    if (unsolved := np.isnan(solved["error_m"])).any():
        # The sky is the same for a constellation that the station cannot calibrate.
        solved = _either(unsolved, _solve(rows, windows, np.ones(len(rows), bool)), solved)
    heads = rows.select(windows.first)
    return [Claims("single", "measures", REACH_KM, heads, solved, stress=solved["error_m"])]


def _either(first: Bools, one: dict[str, Floats], other: dict[str, Floats]) -> dict[str, Floats]:
    return {name: np.where(first, one[name], other[name]) for name in one}


def _solve(rows: Readings, windows: Groups, used: Bools) -> dict[str, Floats]:
    """Weighted least squares in each window, with a clock for each constellation."""
    figures = KIND.named(rows)
    azimuth, elevation = np.radians(figures["azimuth_deg"]), np.radians(figures["elevation_deg"])
    level = np.cos(elevation)
    sight = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)])
    # As receivers weigh: the orbit's error, and half of the model's delay (IS-GPS-200).
    weight = used / (2.4**2 + (figures["model_m"] / 2) ** 2 + (0.3 / np.sin(elevation)) ** 2)
    clocks = Groups(run_starts(windows.of_row, rows.satellite.astype("U1")))
    left_m = figures["delay_m"] - figures["model_m"]
    both = _centred(np.column_stack([sight, left_m]), weight, clocks.first, clocks.of_row)
    sums = np.add.reduceat(weight[:, None, None] * both[:, :3, None] * both[:, None], windows.first)
    inverse = np.linalg.inv(sums[..., :3] + 1e-12 * np.eye(3))
    east_m, north_m, up_m = (inverse @ sums[..., 3:])[..., 0].T
    count = windows.sum(used)
    pdop = np.sqrt(np.einsum("wii->w", inverse) * windows.sum(weight) / np.maximum(count, 1))
    sound = np.where((count >= _FEWEST_SATELLITES) & (pdop <= _WORST_PDOP), 1.0, np.nan)
    return {
        "error_m": np.sqrt(east_m**2 + north_m**2 + up_m**2) * sound,
        "horizontal_m": np.hypot(east_m, north_m) * sound,
        "vertical_m": np.abs(up_m) * sound,
        "satellites": count,
    }


def _centred(values: Floats, weight: Floats, first: Ints, of_row: Ints) -> Floats:
    total = np.maximum(np.add.reduceat(weight, first), 1e-30)
    return values - (np.add.reduceat(values * weight[:, None], first) / total[:, None])[of_row]


KIND = Kind(
    "delay", ("azimuth_deg", "elevation_deg", "delay_m", "model_m"), claim, measure, remembers=False
)
