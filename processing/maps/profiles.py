"""Latitude profiles: a cubic of RTECI against magnetic latitude in each sector (El-Gizawy 2003)."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from processing.arrays import Bools, Floats, Ints, run_slices
from processing.indices.table import RteciTable
from processing.levels import Level, RteciSettings

SECTOR_DEG = 15.0
SECTORS = round(360 / SECTOR_DEG)
EQUATORWARD, POLEWARD = "equatorward", "poleward"

_STRAY_GAP_DEG = 2.0  # a few points beyond such a gap would steer the whole cubic
_FEWEST_POINTS = 6  # half an hour of one satellite
_NETWORK_GAP_DEG = 6.0  # no cubic is carried across a wider gap
_WIDEST_SPAN_DEG = 45.0  # one cubic cannot follow both the equatorial and the auroral zone,
_ZONE_EDGE_DEG = 40.0  # so a longer profile is cut here
_FLANK_DEG = 4.0  # of quiet latitudes that stay with the disturbed band
_SPAN_PER_DEGREE_DEG = 0.5  # of latitude, for each degree of the polynomial
_LEAST_AGREEMENT = 0.1
_CURVE_SAMPLES = 41


@dataclass(frozen=True)
class Crossing:
    """Where a profile passes a level's threshold."""

    level: Level
    edge: str  # EQUATORWARD where the disturbed side is towards the pole, else POLEWARD
    mag_lat_deg: float


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The fit in one sector. Latitudes are signed, so negative in the south."""

    sector: int  # 0 to 23, eastwards from magnetic longitude -180°
    min_mag_lat_deg: float
    max_mag_lat_deg: float
    coefficients: tuple[float, ...]  # TECU/s, by rising power of degrees from the range's middle
    variance: float  # mean squared residual, (TECU/s)²
    points: int
    crossings: tuple[Crossing, ...]  # from the equator towards the pole

    @property
    def centre_mag_lat_deg(self) -> float:
        return (self.min_mag_lat_deg + self.max_mag_lat_deg) / 2

    @property
    def centre_mag_lon_deg(self) -> float:
        return (self.sector + 0.5) * SECTOR_DEG - 180

    @property
    def hemisphere(self) -> str:
        return "north" if self.centre_mag_lat_deg >= 0 else "south"

    def rteci_tecu_s(self, mag_lat_deg: ArrayLike) -> Floats:
        """The cubic, never below zero, and NaN outside the latitudes with data."""
        lat_deg = np.asarray(mag_lat_deg, dtype=float)
        values = polynomial.polyval(lat_deg - self.centre_mag_lat_deg, self.coefficients)
        inside = (lat_deg >= self.min_mag_lat_deg) & (lat_deg <= self.max_mag_lat_deg)
        return np.where(inside, np.maximum(values, 0.0), np.nan)

    def to_dict(self, settings: RteciSettings) -> dict[str, Any]:
        """Plain values for JSON. `throughout` names the level if no threshold is crossed."""
        lat_deg = np.linspace(self.min_mag_lat_deg, self.max_mag_lat_deg, _CURVE_SAMPLES)
        curve = self.rteci_tecu_s(lat_deg)
        uniform = Level(int(settings.classify(curve.mean()))).label
        return {
            **asdict(self),
            "hemisphere": self.hemisphere,
            "min_mag_lon_deg": self.centre_mag_lon_deg - SECTOR_DEG / 2,
            "max_mag_lon_deg": self.centre_mag_lon_deg + SECTOR_DEG / 2,
            "centre_mag_lat_deg": self.centre_mag_lat_deg,
            "coefficients": list(self.coefficients),
            "crossings": [{**asdict(c), "level": c.level.label} for c in self.crossings],
            "throughout": None if self.crossings else uniform,
            "curve": np.column_stack([lat_deg.round(2), curve.round(6)]).tolist(),
        }

    @classmethod
    def from_fields(cls, fields: dict[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`, after a trip through JSON."""
        crossings = (Crossing(**{**c, "level": Level(c["level"])}) for c in fields["crossings"])
        nested = {"coefficients": tuple(fields["coefficients"]), "crossings": tuple(crossings)}
        return cls(**{**fields, **nested})


def sector_of(mag_lon_deg: Floats) -> Ints:
    return np.floor((mag_lon_deg + 180) / SECTOR_DEG).astype(np.intp) % SECTORS


def fit_profiles(table: RteciTable) -> list[Profile]:
    """A profile for each sector and each stretch of latitudes in it that has data."""
    # Sorting by value too makes the sums, and so the result, independent of the order of rows.
    order = np.lexsort((table.rteci_30s_tecu_s, table.mag_lat_deg))
    lat_deg, values = table.mag_lat_deg[order], table.rteci_30s_tecu_s[order]
    sectors = sector_of(table.mag_lon_deg[order])
    profiles = []
    for sector in np.unique(sectors).tolist():
        rows = np.flatnonzero(sectors == sector)
        for stretch in _stretches(rows, lat_deg):
            for part in _without_quiet_tails(stretch, lat_deg, values, table.settings):
                profiles.append(_fit(sector, lat_deg[part], values[part], table.settings))
    return profiles


def _split_at_gaps(rows: Ints, lat_deg: Floats, gap_deg: float) -> list[Ints]:
    return np.split(rows, np.flatnonzero(np.diff(lat_deg[rows]) > gap_deg) + 1)


def _stretches(rows: Ints, lat_deg: Floats) -> list[Ints]:
    """The rows, sorted by latitude, that are fitted together; stray ones are in none."""
    clusters = _split_at_gaps(rows, lat_deg, _STRAY_GAP_DEG)
    kept = [cluster for cluster in clusters if len(cluster) >= _FEWEST_POINTS]
    if not kept:
        return []
    stretches = []
    for network in _split_at_gaps(np.concatenate(kept), lat_deg, _NETWORK_GAP_DEG):
        too_wide = np.ptp(lat_deg[network]) > _WIDEST_SPAN_DEG
        cuts_deg = [-_ZONE_EDGE_DEG, 0.0, _ZONE_EDGE_DEG] if too_wide else []
        stretches += np.split(network, np.searchsorted(lat_deg[network], cuts_deg))
    return [stretch for stretch in stretches if len(stretch) >= _FEWEST_POINTS]


def _without_quiet_tails(
    rows: Ints, lat_deg: Floats, values: Floats, settings: RteciSettings
) -> list[Ints]:
    """The disturbed band with its flanks, and any long quiet stretch on either side of it.

    One cubic through a long level stretch and a bell puts the bell's foot degrees too far out.
    """
    degrees, of_row = np.unique(np.rint(lat_deg[rows]), return_inverse=True)
    means = np.bincount(of_row, values[rows]) / np.bincount(of_row)
    active_deg = degrees[means > settings.moderate_tecu_s]
    if not len(active_deg):
        return [rows]
    limits_deg = active_deg[0] - _FLANK_DEG, active_deg[-1] + _FLANK_DEG
    first, last = np.searchsorted(lat_deg[rows], limits_deg).tolist()
    cuts = [
        cut
        for cut, tail in ((first, rows[:first]), (last, rows[last:]))
        if min(len(tail), last - first) >= _FEWEST_POINTS and np.ptp(lat_deg[tail]) > _FLANK_DEG
    ]
    return np.split(rows, cuts)


def _fit(sector: int, lat_deg: Floats, values: Floats, settings: RteciSettings) -> Profile:
    low_deg, high_deg = float(lat_deg[0]), float(lat_deg[-1])
    offset_deg = lat_deg - (low_deg + high_deg) / 2
    distinct = len(np.unique(lat_deg.round(2)))
    degree = min(3, distinct - 1, int((high_deg - low_deg) / _SPAN_PER_DEGREE_DEG))
    is_active = values > settings.moderate_tecu_s
    for tried in range(degree, -1, -1):
        coefficients = polynomial.polyfit(offset_deg, values, tried).astype(float)
        curve = polynomial.polyval(offset_deg, coefficients)
        if _borne_out(curve > settings.moderate_tecu_s, is_active):
            break
    return Profile(
        sector=sector,
        min_mag_lat_deg=low_deg,
        max_mag_lat_deg=high_deg,
        coefficients=tuple(coefficients.tolist()),
        variance=float(np.mean((values - curve) ** 2)),
        points=len(values),
        crossings=_crossings(coefficients, low_deg, high_deg, settings),
    )


def _borne_out(said_active: Bools, is_active: Bools) -> bool:
    """False if the curve swings into a region that hardly any of the points there agree with."""
    regions = run_slices(said_active)
    return all(
        np.mean(said_active[rows] == is_active[rows]) >= _LEAST_AGREEMENT for rows in regions
    )


def _crossings(
    coefficients: Floats, low_deg: float, high_deg: float, settings: RteciSettings
) -> tuple[Crossing, ...]:
    centre_deg, half_deg = (low_deg + high_deg) / 2, (high_deg - low_deg) / 2
    # Sampling, unlike root finding, is safe when the leading coefficients are rounding noise.
    offset_deg = np.linspace(-half_deg, half_deg, 201)
    curve = polynomial.polyval(offset_deg, coefficients)
    found = []
    for level in (Level.MODERATE, Level.HIGH):
        excess = curve - threshold_tecu_s(level, settings)
        for i in np.flatnonzero(np.diff(excess > 0)):
            before, after = excess[i : i + 2]
            step_deg = offset_deg[i + 1] - offset_deg[i]
            lat_deg = float(centre_deg + offset_deg[i] + step_deg * before / (before - after))
            rises_to_pole = (after > before) == (centre_deg >= 0)
            found.append(Crossing(level, EQUATORWARD if rises_to_pole else POLEWARD, lat_deg))
    return tuple(sorted(found, key=lambda crossing: abs(crossing.mag_lat_deg)))


def threshold_tecu_s(level: Level, settings: RteciSettings) -> float:
    """The RTECI above which the moderate or the high level begins."""
    return settings.high_tecu_s if level == Level.HIGH else settings.moderate_tecu_s
