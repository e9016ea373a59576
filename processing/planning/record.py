"""What happened at each station in each hour: all that the plan learns from and is scored on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Table
from processing.geometry.timescale import HOUR_S
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import Level, Levels
from processing.maps.felt import felt_levels
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.uses import USES

SKY = "sky"  # the level without a use
# RTK near its base. Under the oval it is nearly always troubled at the usual distance.
NEAR_RTK, NEAR_BASE_KM = "near_rtk", 5.0
TARGETS = (SKY, *USES, NEAR_RTK)

_WINDOWS = HOUR_S // WINDOW_S
_TROUBLE_WINDOWS = 3
_FEWEST_WINDOWS = 6
# Below this a receiver's own noise is measured, and above it one satellite would decide the mean.
_LEAST, _MOST = 0.1, 10.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Record(Table):
    """A row per station and hour. A station is known by its place.

    A target is 1 if its level was moderate or high for a quarter of the hour, 0 if not, and NaN
    if too little of the hour is known.
    """

    lat_deg: Floats
    lon_deg: Floats
    time_gps_s: Floats  # the hour's start
    roughness: Floats  # ln(mean RTECI / the moderate threshold)
    sky: Floats
    rtk: Floats
    ppp: Floats
    dgps: Floats
    single: Floats
    near_rtk: Floats

    @classmethod
    def from_array(cls, rows: Floats) -> "Record":
        names = ("lat_deg", "lon_deg", "time_gps_s", "roughness", *TARGETS)
        return cls(**dict(zip(names, np.reshape(rows, (-1, len(names))).T, strict=True)))

    def to_array(self) -> Floats:
        return np.column_stack(list(self.columns().values()))

    def places(self) -> tuple[Floats, np.ndarray]:
        """The stations' latitudes and longitudes, shaped (n, 2), and each row's station."""
        found, station = np.unique(self.lat_deg + 1j * self.lon_deg, return_inverse=True)
        return np.column_stack([found.real, found.imag]), station


def record_of(
    table: RteciTable, places: Mapping[str, tuple[float, float]], evidence: Evidence | None = None
) -> Record:
    """The hours of the stations in `places`. Without evidence, the uses are not known.

    RTK and DGPS are judged at their usual distances from the base.
    """
    table = table.select(np.isin(table.station, list(places)) & np.isfinite(table.rteci_tecu_s))
    if not len(table):
        return Record.from_array(np.empty(0))
    codes, station = np.unique(table.station, return_inverse=True)
    hour = (table.time_gps_s // HOUR_S).astype(int)
    keys, row = np.unique(hour * len(codes) + station, return_inverse=True)
    lat_deg, lon_deg = np.array([places[code] for code in codes.tolist()])[keys % len(codes)].T
    time_gps_s = keys // len(codes) * float(HOUR_S)

    window = row * _WINDOWS + (table.time_gps_s % HOUR_S // WINDOW_S).astype(int)
    cells = window * len(Level) + table.level - Level.UNKNOWN.value
    counts = np.bincount(cells, minlength=len(keys) * _WINDOWS * len(Level)).reshape(-1, len(Level))
    felt, seen = felt_levels(counts), counts.any(axis=1).reshape(-1, _WINDOWS)
    ratio = np.clip(table.rteci_30s_tecu_s / table.settings.moderate_tecu_s, _LEAST, _MOST)
    roughness = np.log(np.bincount(row, ratio) / np.bincount(row))
    roughness[seen.sum(axis=1) < _FEWEST_WINDOWS] = np.nan

    columns = dict.fromkeys(TARGETS, np.full(len(keys), np.nan)) | {SKY: _trouble(felt, seen)}
    times = (time_gps_s[:, None] + WINDOW_S * np.arange(_WINDOWS)).ravel()
    asked = lat_deg.repeat(_WINDOWS), lon_deg.repeat(_WINDOWS), times
    if evidence:
        set_ups = {use: (use, rule.base_km) for use, rule in USES.items()}
        for target, (use, base_km) in (set_ups | {NEAR_RTK: ("rtk", NEAR_BASE_KM)}).items():
            found = judge(evidence, *asked, felt=felt, base_km=base_km, uses=[use])
            columns[target] = _trouble(found[use].level, seen)
    return Record(
        lat_deg=lat_deg, lon_deg=lon_deg, time_gps_s=time_gps_s, roughness=roughness, **columns
    )


def _trouble(levels: Levels, seen: np.ndarray) -> Floats:
    """A warning counts even where the station lost its satellites; calm only where it had them."""
    by_hour = levels.reshape(-1, _WINDOWS)
    warned = (by_hour > Level.QUIET.value).sum(axis=1)
    calm = ((by_hour == Level.QUIET.value) & seen).sum(axis=1)
    known = np.where(warned + calm >= _FEWEST_WINDOWS, 0.0, np.nan)
    return np.where(warned >= _TROUBLE_WINDOWS, 1.0, known)
