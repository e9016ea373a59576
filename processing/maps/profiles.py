"""Latitude profiles: a cubic of RTECI against magnetic latitude in each sector (El-Gizawy 2003)."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Bools, Floats, Ints, run_starts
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
        values = polynomial_at(lat_deg - self.centre_mag_lat_deg, self.coefficients)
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


def polynomial_at(x: Floats, coefficients: Sequence[float]) -> Floats:
    """By Horner's rule, from coefficients by rising power. NumPy's own is slow to call."""
    values = np.full(x.shape, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        values = values * x + coefficient
    return values


def sector_of(mag_lon_deg: Floats) -> Ints:
    return np.floor((mag_lon_deg + 180) / SECTOR_DEG).astype(np.intp) % SECTORS


def fit_profiles(table: RteciTable) -> list[Profile]:
    """A profile for each sector and each stretch of latitudes in it that has data."""
    lat_deg, values, settings = table.mag_lat_deg, table.rteci_30s_tecu_s, table.settings
    order = lat_deg.argsort()
    if (lat_deg[order[1:]] == lat_deg[order[:-1]]).any():
        # Sorting by value too makes the sums, and so the result, independent of the order of rows.
        order = np.lexsort((values, lat_deg))
    sectors = sector_of(table.mag_lon_deg).astype(np.int8)
    order = order[sectors[order].argsort(kind="stable")]
    lat_deg, values, sectors = lat_deg[order], values[order], sectors[order]

    # A few points beyond a gap are strays, and in no profile.
    clusters = _runs(sectors, lat_deg, _STRAY_GAP_DEG)
    sizes = np.diff(clusters)
    kept = np.repeat(sizes >= _FEWEST_POINTS, sizes)
    lat_deg, values, sectors = lat_deg[kept], values[kept], sectors[kept]
    return [
        _fit(int(sectors[part.start]), lat_deg[part], values[part], settings)
        for first, end in pairwise(_runs(sectors, lat_deg, _NETWORK_GAP_DEG))
        for zone in _zones(slice(first, end), lat_deg)
        for part in _without_quiet_tails(zone, lat_deg, values, settings)
    ]


def _runs(sectors: Ints, lat_deg: Floats, gap_deg: float) -> list[int]:
    """Where the sorted rows start, break at a new sector or a gap in latitude, and end."""
    starts = run_starts(sectors)
    starts[1:] |= lat_deg[1:] - lat_deg[:-1] > gap_deg
    return [*starts.nonzero()[0].tolist(), len(sectors)]


def _cut(rows: slice, offsets: list[int]) -> list[slice]:
    edges = [rows.start, *(rows.start + offset for offset in offsets), rows.stop]
    return [slice(first, end) for first, end in pairwise(edges)]


def _zones(rows: slice, lat_deg: Floats) -> list[slice]:
    """The rows, cut at the equator and between the zones if they span too much for one cubic."""
    if lat_deg[rows.stop - 1] - lat_deg[rows.start] <= _WIDEST_SPAN_DEG:
        return [rows]
    cuts = lat_deg[rows].searchsorted([-_ZONE_EDGE_DEG, 0.0, _ZONE_EDGE_DEG]).tolist()
    return [zone for zone in _cut(rows, cuts) if zone.stop - zone.start >= _FEWEST_POINTS]


def _without_quiet_tails(
    rows: slice, lat_deg: Floats, values: Floats, settings: RteciSettings
) -> list[slice]:
    """The disturbed band with its flanks, and any long quiet stretch on either side of it.

    One cubic through a long level stretch and a bell puts the bell's foot degrees too far out.
    """
    lat_deg = lat_deg[rows]
    degrees = np.rint(lat_deg).astype(np.intp)
    lowest = int(degrees[0])
    degrees -= lowest
    means = np.bincount(degrees, values[rows]) / np.maximum(np.bincount(degrees), 1)
    active = (means > settings.moderate_tecu_s).nonzero()[0].tolist()
    if not active:
        return [rows]
    limits_deg = lowest + active[0] - _FLANK_DEG, lowest + active[-1] + _FLANK_DEG
    first, last = lat_deg.searchsorted(limits_deg).tolist()
    cuts = [
        cut
        for cut, tail_deg in ((first, lat_deg[:first]), (last, lat_deg[last:]))
        if min(len(tail_deg), last - first) >= _FEWEST_POINTS
        and tail_deg[-1] - tail_deg[0] > _FLANK_DEG
    ]
    return _cut(rows, cuts)


def _fit(sector: int, lat_deg: Floats, values: Floats, settings: RteciSettings) -> Profile:
    """Least squares, at the highest degree that the points bear out. `lat_deg` is sorted."""
    low_deg, high_deg = float(lat_deg[0]), float(lat_deg[-1])
    half_deg = (high_deg - low_deg) / 2
    hundredths = np.rint(lat_deg * 100)
    distinct = 1 + int(np.count_nonzero(hundredths[1:] != hundredths[:-1]))
    degree = min(3, distinct - 1, int((high_deg - low_deg) / _SPAN_PER_DEGREE_DEG))
    # On a scale from -1 to 1 the normal equations are well conditioned, and serve every degree.
    powers = _powers((lat_deg - (low_deg + high_deg) / 2) / (half_deg or 1.0))
    normal, right = powers @ powers.T, powers @ values
    is_active = values > settings.moderate_tecu_s
    for terms in range(degree + 1, 0, -1):
        scaled = np.linalg.solve(normal[:terms, :terms], right[:terms])
        curve = scaled @ powers[:terms]
        if _borne_out(curve > settings.moderate_tecu_s, is_active):
            break
    residuals = values - curve
    return Profile(
        sector=sector,
        min_mag_lat_deg=low_deg,
        max_mag_lat_deg=high_deg,
        coefficients=tuple(each / half_deg**power for power, each in enumerate(scaled.tolist())),
        variance=float(residuals @ residuals) / len(values),
        points=len(values),
        crossings=_crossings(scaled @ _SAMPLED_POWERS[:terms], low_deg, high_deg, settings),
    )


def _powers(x: Floats) -> Floats:
    """1, x, x² and x³; shape (4, n)."""
    powers = np.empty((4, len(x)))
    powers[0], powers[1], powers[2] = 1.0, x, x * x
    powers[3] = powers[2] * x
    return powers


# Sampling, unlike root finding, is safe when the leading coefficients are rounding noise.
_SAMPLED_POWERS = _powers(np.linspace(-1, 1, 201))


def _changes(flags: Bools) -> list[int]:
    """The places after which `flags` changes."""
    return (flags[1:] != flags[:-1]).nonzero()[0].tolist()


def _borne_out(said_active: Bools, is_active: Bools) -> bool:
    """False if the curve swings into a region that hardly any of the points there agree with."""
    agrees = said_active == is_active
    return all(
        np.count_nonzero(agrees[before + 1 : last + 1]) / (last - before) >= _LEAST_AGREEMENT
        for before, last in pairwise([-1, *_changes(said_active), len(agrees) - 1])
    )


def _crossings(
    curve: Floats, low_deg: float, high_deg: float, settings: RteciSettings
) -> tuple[Crossing, ...]:
    """Of a curve in TECU/s that is sampled evenly from `low_deg` to `high_deg`."""
    step_deg = (high_deg - low_deg) / (len(curve) - 1)
    found = []
    for level in (Level.MODERATE, Level.HIGH):
        threshold = threshold_tecu_s(level, settings)
        for i in _changes(curve > threshold):
            before, after = curve[i : i + 2].tolist()
            lat_deg = low_deg + step_deg * (i + (threshold - before) / (after - before))
            rises_to_pole = (after > before) == (low_deg + high_deg >= 0)
            found.append(Crossing(level, EQUATORWARD if rises_to_pole else POLEWARD, lat_deg))
    return tuple(sorted(found, key=lambda crossing: abs(crossing.mag_lat_deg)))


def threshold_tecu_s(level: Level, settings: RteciSettings) -> float:
    """The RTECI above which the moderate or the high level begins."""
    return settings.high_tecu_s if level == Level.HIGH else settings.moderate_tecu_s
