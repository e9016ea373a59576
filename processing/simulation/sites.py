"""Places to put simulated stations."""

import numpy as np

from processing.constants import EARTH_RADIUS_KM
from processing.errors import InputError
from processing.geometry.frames import wrap_longitude_deg
from processing.geometry.pierce import destination
from processing.simulation.chance import uniform
from processing.site import Site

# The network of El-Gizawy (2003), with AMC4 in the place of AMC2.
THESIS_SITES = (
    Site.at("CHUR", 58.759, -94.089, -19),
    Site.at("FLIN", 54.726, -101.978, 312),
    Site.at("DUBO", 50.259, -95.866, 246),
    Site.at("ALGO", 45.956, -78.071, 201),
    Site.at("NLIB", 41.772, -91.575, 207),
    Site.at("YELL", 62.481, -114.481, 181),
    Site.at("WHIT", 60.751, -135.222, 1428),
    Site.at("PRDS", 50.871, -114.293, 1248),
    Site.at("WILL", 52.237, -122.168, 1096),
    Site.at("AMC4", 38.803, -104.525, 1912),
)
# Two invented neighbours of DUBO, which the oval's edge comes and goes over, give it baselines.
DEMO_SITES = (
    *THESIS_SITES,
    Site.at("DUB1", 50.150, -96.060, 240),
    Site.at("DUB2", 50.090, -95.760, 260),
)


def dense_sites(
    count: int = 7, lat_deg: float = 50.5, lon_deg: float = 4.5, spacing_km: float = 15.0
) -> tuple[Site, ...]:
    """`D000` at the place, and rings of 6, 12, ... around it, each starting due north."""
    _check(count, 1000)
    rings = [(ring, k / (6 * ring)) for ring in range(1, 19) for k in range(6 * ring)]
    ring, turn = np.array([(0, 0.0), *rings][:count]).T
    arc_deg = np.degrees(ring * spacing_km / EARTH_RADIUS_KM)
    places = zip(*destination(lat_deg, lon_deg, 360 * turn, arc_deg), strict=True)
    return tuple(Site.at(f"D{k:03d}", lat, lon, 100.0) for k, (lat, lon) in enumerate(places))


def scattered_sites(
    count: int,
    lat_deg: tuple[float, float] = (-80.0, 80.0),
    lon_deg: tuple[float, float] = (-180.0, 180.0),
    seed: int = 0,
) -> tuple[Site, ...]:
    """`S000` and on, at random and evenly by area. A longer list begins with the shorter one.

    Longitudes such as (170, 200) reach across the antimeridian.
    """
    _check(count, 7000)
    index = np.arange(count)
    low, high = np.sin(np.radians(lat_deg))
    lats_deg = np.degrees(np.arcsin(low + (high - low) * uniform((seed, "site lat"), index)))
    lons_deg = wrap_longitude_deg(lon_deg[0] + np.ptp(lon_deg) * uniform((seed, "site lon"), index))
    return tuple(
        Site.at(f"{'STUVWXY'[k // 1000]}{k % 1000:03d}", lats_deg[k], lons_deg[k], 100.0)
        for k in range(count)
    )


def _check(count: int, most: int) -> None:
    if not 1 <= count <= most:
        raise InputError(f"{count} simulated stations: choose from 1 to {most}")
