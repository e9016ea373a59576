"""The level that a user on the ground feels, from the levels along their lines of sight."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from inspect import signature

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Bools, Floats, Ints, Strings, Table
from processing.geometry.dop import Dop, dilution
from processing.geometry.pierce import pierce_point
from processing.geometry.sky import Sky
from processing.indices.correlation import range_error_m
from processing.levels import DEFAULT_SETTINGS, Level, Levels
from processing.maps.estimate import Estimate, Model
from processing.maps.field import Grid, model_axes

FEWEST_KNOWN = 4  # as many as a position needs
WARNING_SHARE = 0.2
FEWEST_KEPT = 6  # RTK needs five, and one to spare
WORST_PDOP = 4.0

_MOST_PLACES = 6000
_GRID_SIZES = (40_000, 20_000, 10_000, _MOST_PLACES)


@dataclass(frozen=True, eq=False, kw_only=True)
class Sights(Table):
    """A row per place and satellite above the mask, sorted by place then satellite."""

    places: int
    place: Ints
    satellite: Strings
    azimuth_deg: Floats
    elevation_deg: Floats
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
    level: Levels
    rteci_tecu_s: Floats
    p_active: Floats
    p_high: Floats
    shell_height_km: float = DEFAULT_SETTINGS.shell_height_km
    earlier_level: Levels | None = None  # (row, time), at the earlier times that were asked for

    @property
    def range_error_m(self) -> Floats:
        """How much each L1 range wanders within an hour; NaN where the level is unknown."""
        return range_error_m(self.rteci_tecu_s, self.elevation_deg, self.shell_height_km)

    def counts(self) -> Ints:
        """Shaped (place, 4): its satellites that are unknown, quiet, moderate and high."""
        return _counts(self.place, self.level, self.places)


def _counts(place: Ints, level: Levels, places: int) -> Ints:
    cells = place * len(Level) + (level - Level.UNKNOWN.value)
    return np.bincount(cells.ravel(), minlength=places * len(Level)).reshape(-1, len(Level))


def angles_for(model: Model, elevation_deg: Floats, azimuth_deg: Floats) -> tuple[Floats, ...]:
    """A user's own model that was written for release 0.1 takes no azimuth."""
    return (elevation_deg, azimuth_deg) if _takes_azimuth(type(model)) else (elevation_deg,)


@cache
def _takes_azimuth(kind: type) -> bool:
    """Also if it passes on whatever it is given, or its `at` is no method."""
    if (method := getattr(kind, "at", None)) is None:
        return True
    parameters = signature(method).parameters.values()
    return len(parameters) > 5 or any(each.kind == each.VAR_POSITIONAL for each in parameters)


def sights_from(
    model: Model,
    sky: Sky,
    lat_deg: ArrayLike,
    lon_deg: ArrayLike,
    time_gps_s: ArrayLike,
    systems: str = "GRECJ",
    earlier_gps_s: Floats | None = None,
) -> Sights:
    """What the model says of each line of sight. Places and times are flat, and broadcast.

    With one time, `earlier_gps_s` asks for the same lines' levels at those times too. For a few
    places that costs far less than asking again.
    """
    lats, lons, times = (np.array(part, float, ndmin=1) for part in (lat_deg, lon_deg, time_gps_s))
    azimuth_deg, elevation_deg = sky.look_angles(lats, lons, times)
    place, column = ((elevation_deg >= model.settings.mask_deg) & sky.of_systems(systems)).nonzero()
    places = len(azimuth_deg)
    azimuth_deg, elevation_deg = azimuth_deg[place, column], elevation_deg[place, column]
    lat, lon, time = (part[0] if len(part) == 1 else part[place] for part in (lats, lons, times))
    ipp_lat_deg, ipp_lon_deg = pierce_point(
        lat, lon, azimuth_deg, elevation_deg, model.settings.shell_height_km
    )
    earlier_level, angles_deg = None, angles_for(model, elevation_deg, azimuth_deg)
    if earlier_gps_s is None:
        estimate = model.at(ipp_lat_deg, ipp_lon_deg, time, *angles_deg)
    else:
        all_gps_s = np.concatenate([[times.item()], earlier_gps_s])[:, None]
        each = model.at(ipp_lat_deg, ipp_lon_deg, all_gps_s, *angles_deg)
        estimate = Estimate(each.level[0], each.rteci_tecu_s[0], each.p_active[0], each.p_high[0])
        earlier_level = each.level[1:].T
    return Sights(
        places=places,
        place=place,
        satellite=sky.satellites[column],
        azimuth_deg=azimuth_deg,
        elevation_deg=elevation_deg,
        ipp_lat_deg=ipp_lat_deg,
        ipp_lon_deg=ipp_lon_deg,
        level=estimate.level,
        rteci_tecu_s=estimate.rteci_tecu_s,
        p_active=estimate.p_active,
        p_high=estimate.p_high,
        shell_height_km=model.settings.shell_height_km,
        earlier_level=earlier_level,
    )


def felt_levels(counts: Ints) -> Levels:
    """The level of each place, from `Sights.counts`.

    A place has the worst level that a fifth of its known satellites reach, and at least two of
    them; one high satellite makes it moderate. With fewer than two thirds of its satellites known
    it is never quiet, and is warned only if a fifth of them all are known to be disturbed.
    """
    if len(counts) == 1:  # single places keep coming with the same few counts
        return _one_felt_level(*counts[0].tolist()).copy()
    return _felt_levels(counts)


@lru_cache(maxsize=4096)
def _one_felt_level(*counts: int) -> Levels:
    return _felt_levels(np.array([counts]))


def _felt_levels(counts: Ints) -> Levels:
    unknown, quiet, moderate, high = counts.T
    known = quiet + moderate + high
    covered = (known >= FEWEST_KNOWN) & (known >= 2 * unknown)
    needed = np.maximum(WARNING_SHARE * np.where(covered, known, known + unknown) - 1e-9, 2)
    levels = np.where(covered, Level.QUIET.value, Level.UNKNOWN.value).astype(np.int8)
    levels[(moderate + high >= needed) | (covered & (high > 0))] = Level.MODERATE.value
    levels[high >= needed] = Level.HIGH.value
    return levels


def held_levels(model: Model, sights: Sights, earlier_gps_s: Sequence[float]) -> Levels:
    """As `felt_levels`, but a lull is moderate: quiet now, and warned at one of the earlier times.

    Auroral activity comes in bursts, so a few calm minutes are no all-clear.
    """
    levels = felt_levels(sights.counts())
    rows = np.flatnonzero(levels[sights.place] == Level.QUIET.value)
    if len(rows) and (times := len(earlier_gps_s)):
        pierced = sights.ipp_lat_deg[rows], sights.ipp_lon_deg[rows]
        angles_deg = angles_for(model, sights.elevation_deg[rows], sights.azimuth_deg[rows])
        then = model.at(*pierced, np.array(earlier_gps_s)[:, None], *angles_deg)
        place_and_time = sights.place[rows] * times + np.arange(times)[:, None]
        earlier = felt_levels(_counts(place_and_time, then.level, sights.places * times))
        levels[earlier.reshape(-1, times).max(axis=1) > Level.QUIET.value] = Level.MODERATE
    return levels


def ground_grid(
    model: Model, sky: Sky, time_gps_s: float, systems: str, earlier_gps_s: Sequence[float]
) -> Grid:
    """The level felt at each node whose zenith the model knows, on as fine a grid as is quick."""
    for most_nodes in _GRID_SIZES:
        lat_deg, lon_deg = model_axes(model, time_gps_s, most_nodes)
        lats, lons = np.meshgrid(lat_deg, lon_deg, indexing="ij")
        under = model.at(lats, lons, time_gps_s).level != Level.UNKNOWN
        if under.sum() <= _MOST_PLACES:
            break
    sights = sights_from(model, sky, lats[under], lons[under], time_gps_s, systems)
    levels = np.full(lats.shape, Level.UNKNOWN, np.int8)
    levels[under] = held_levels(model, sights, earlier_gps_s)
    return Grid(lat_deg, lon_deg, levels)


@dataclass(frozen=True, eq=False)
class Selection:
    """Which of one place's satellites to leave out, and what that does to its geometry."""

    drop: Bools
    dop_all: Dop | None
    dop_kept: Dop | None
    dop_undisturbed: Dop | None  # without every moderate and high satellite, advisable or not


def select_satellites(sights: Sights) -> Selection:
    """Drops all disturbed satellites, else the high ones, if enough geometry is left; else none."""

    def dop_without(dropped: Bools) -> Dop | None:
        if not np.count_nonzero(dropped):
            return dop_all
        return dilution(sights.azimuth_deg[~dropped], sights.elevation_deg[~dropped])

    def is_enough(dropped: Bools, dop: Dop | None) -> bool:
        kept = int(np.count_nonzero(~dropped))
        return dop is not None and dop.pdop <= WORST_PDOP and kept >= FEWEST_KEPT

    dop_all = dilution(sights.azimuth_deg, sights.elevation_deg)
    disturbed, high = sights.level >= Level.MODERATE.value, sights.level == Level.HIGH.value
    undisturbed = dop_without(disturbed)
    if is_enough(disturbed, undisturbed):
        return Selection(disturbed, dop_all, undisturbed, undisturbed)
    if is_enough(high, without_high := dop_without(high)):
        return Selection(high, dop_all, without_high, undisturbed)
    return Selection(np.zeros_like(high), dop_all, dop_all, undisturbed)
