"""How fast the slant L1 delay changes at one station, over all its satellites.

A line of sight sweeps through the ionosphere, and the ionosphere drifts through it, so a rate in
time is a gradient in space. This is what one station can say of RTK and DGPS with no baseline.
"""

import numpy as np

from processing.arrays import Floats, run_starts
from processing.constants import L1_DELAY_M_PER_TECU
from processing.geometry.magnetic import to_magnetic
from processing.geometry.pierce import slant_to_vertical
from processing.indices.rates import Groups, station_lat_lon
from processing.indices.table import window_starts_gps_s
from processing.levels import DEFAULT_SETTINGS
from processing.verdicts.filters import ppp_stress, rtk_gradient
from processing.verdicts.kind import Claims, Kind, StationInput
from processing.verdicts.readings import Readings

RTK_REACH_KM = 300.0
REACH_KM = 500.0
# The speed that turns a rate into the mean gradient of a double difference.
_SWEEP_KM_S = 0.32
# From the auroral oval poleward, the plasma itself is carried along at 0.5 to 1 km/s.
_POLAR_SWEEP_KM_S = 0.6
_POLAR_FROM_DEG = (55.0, 65.0)  # of magnetic latitude
DGPS_PER_GRADIENT = 1.4  # metres of 3-D error for each metre of that double difference

_SLIP_TEST_TECU = 0.476  # 0.05 m of L1 less L2 in one step: RTKLIB's usual threshold
_STEP_S = 30.0
_PDOP = 2.0
_FEWEST_STEPS = 3
_FEWEST_SATELLITES = 4


def measure(station: StationInput) -> Readings:
    """A row per window in which four satellites have rates."""
    series = station.series
    step_tecu, elapsed_s = np.diff(series.tec_tecu), np.diff(series.time_gps_s)
    usable = (np.diff(series.arc) == 0) & np.isfinite(step_tecu)
    rows = np.flatnonzero(usable & (series.elevation_deg[1:] >= DEFAULT_SETTINGS.mask_deg))
    if not len(rows):
        return Readings.join([])
    slant = 1 / slant_to_vertical(series.elevation_deg, DEFAULT_SETTINGS.shell_height_km)
    step_tecu, elapsed_s = step_tecu[rows], elapsed_s[rows]
    rate_mm_s = step_tecu / elapsed_s * L1_DELAY_M_PER_TECU * 1000
    start_gps_s = window_starts_gps_s(series.time_gps_s[rows + 1])
    # Steps of a rough sky grow as the root of their length, and steps of a slope in proportion.
    root = np.sqrt(elapsed_s / _STEP_S)
    tracks = Groups(run_starts(series.satellite.take(rows), start_gps_s))
    by_track = np.array(
        [
            start_gps_s[tracks.first],
            tracks.mean(rate_mm_s),
            tracks.deviation(rate_mm_s) * tracks.mean(root),
            tracks.mean(np.diff(slant)[rows] / elapsed_s),
            tracks.sum(np.abs(step_tecu) > _SLIP_TEST_TECU * (root * np.sqrt(root))) > 0,
        ]
    )[:, tracks.count >= _FEWEST_STEPS]
    start_gps_s, mean_mm_s, rough_mm_s, slanting, stepped = by_track[
        :, np.argsort(by_track[0], kind="stable")
    ]

    windows = Groups(run_starts(start_gps_s))
    # An even layer changes the delay as a satellite climbs, which is no gradient.
    layer_mm = windows.sum(mean_mm_s * slanting) / (windows.sum(slanting**2) + 1e-30)
    uneven_mm_s = mean_mm_s - np.maximum(layer_mm, 0)[windows.of_row] * slanting

    def spread(values: Floats) -> Floats:
        """What all satellites share falls into the clock."""
        return windows.mean(np.abs(values - windows.mean(values)[windows.of_row]))

    figures = [
        windows.count,
        spread(mean_mm_s),
        spread(uneven_mm_s),
        windows.mean(rough_mm_s),
        windows.mean(stepped),
    ]
    place_deg = station_lat_lon(series)
    found = Readings.of(
        KIND.name, series.site.code, *place_deg, start_gps_s[windows.first], figures
    )
    return found.select(windows.count >= _FEWEST_SATELLITES)


def sweep_km_s(rows: Readings) -> Floats:
    """How fast the ionosphere passes through the lines of sight of each row's source."""
    mag_lat_deg, _ = to_magnetic(rows.lat_deg, rows.lon_deg, rows.time_gps_s)
    return np.interp(np.abs(mag_lat_deg), _POLAR_FROM_DEG, (_SWEEP_KM_S, _POLAR_SWEEP_KM_S))


def claim(rows: Readings, systems: str) -> list[Claims]:
    named = KIND.named(rows)
    gradient_mm_km = np.hypot(named["uneven_mm_s"], named["rough_mm_s"]) / sweep_km_s(rows)
    borne_mm_km = rtk_gradient(rows, gradient_mm_km)
    rate_mm_s = np.hypot(named["rate_mm_s"], named["rough_mm_s"])
    stress, settling_min = ppp_stress(rows, named["stepped_share"])
    return [
        Claims(
            "rtk",
            "estimates",
            RTK_REACH_KM,
            rows,
            {"gradient_mm_km": gradient_mm_km},
            per_km=borne_mm_km / 1000,
        ),
        Claims(
            "dgps",
            "estimates",
            REACH_KM,
            rows,
            {"gradient_mm_km": gradient_mm_km, "rate_mm_s": rate_mm_s},
            per_km=DGPS_PER_GRADIENT * gradient_mm_km / 1000,
            per_s=_PDOP * rate_mm_s / 1000,
        ),
        Claims(
            "ppp",
            "measures",
            REACH_KM,
            rows,
            {"stepped_share": named["stepped_share"], "settling_min": settling_min},
            stress=stress,
        ),
    ]


KIND = Kind(
    "rates",
    ("satellites", "rate_mm_s", "uneven_mm_s", "rough_mm_s", "stepped_share"),
    claim,
    measure,
)
