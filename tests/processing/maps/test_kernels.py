"""Kernel sums against the equations, taken window by window."""

import numpy as np
import pytest

from processing.indices.table import RteciTable
from processing.maps import peaks
from processing.maps.kernels import Binned, Kernel
from processing.maps.lattice import Lattice
from tests.support.fields import END, HIGH, START, patch

RADIUS_KM = 6371.0
REGIONS = {  # magnetic latitudes and longitudes
    "regional": ((55, 75), (60, 150)),
    "across 180": ((-70, -40), (150, 215)),
    "pole": ((80, 90), (-180, 180)),
    "world": ((-90, 90), (-180, 180)),
    "equator": ((-10, 30), (-179, -170)),
}


def bell(widths):
    floor = np.exp(-4.5)
    return np.maximum(np.exp(-(widths**2) / 2) - floor, 0) / (1 - floor)


def weights(kernel, table, lat_deg, lon_deg, time_gps_s):
    """Of each window (the last axis) at each point."""
    lat_deg, lon_deg, time_gps_s = (each[..., None] for each in (lat_deg, lon_deg, time_gps_s))
    north_km = RADIUS_KM * np.radians(lat_deg - np.rint(table.mag_lat_deg * 2) / 2)
    angle = np.radians(lon_deg - np.rint(table.mag_lon_deg / 2) * 2)
    east_km = 2 * RADIUS_KM * np.cos(np.radians(lat_deg)) * np.sin(angle / 2)
    width_km = np.interp(abs(lat_deg), (25, 45), (kernel.north_km, kernel.east_km))
    fading = np.exp(-abs(time_gps_s - table.time_gps_s - 150) / kernel.time_s)
    return bell(north_km / kernel.north_km) * bell(east_km / width_km) * fading


@pytest.mark.parametrize("region", REGIONS)
@pytest.mark.parametrize("seed", range(3))
def test_sums_are_those_of_the_equations_at_windows_and_on_any_lattice(region, seed):
    chance = np.random.default_rng(seed)
    north_km = (40, 200, 900)[seed]
    kernel = Kernel(north_km, north_km * chance.uniform(1, 6), chance.uniform(300, 3000))
    table = patch(HIGH, *REGIONS[region], count=300, seed=seed)
    values = chance.normal(size=len(table))
    rows, columns = (np.unique(chance.choice(size, 60)) for size in (361, 180))
    times_gps_s = np.array([START + 400, END + 900])
    binned = Binned(table, Lattice(rows, columns, times_gps_s))

    nodes = rows[:, None, None] / 2 - 90, columns * 2.0 - 180, times_gps_s[:, None]
    lat_deg, lon_deg = np.rint(table.mag_lat_deg * 2) / 2, np.rint(table.mag_lon_deg / 2) * 2
    for found, points in (
        (binned.mass_and_sums(kernel, values), nodes),
        (binned.at_windows(kernel, values), (lat_deg, lon_deg, table.time_gps_s + 150)),
    ):
        each = weights(kernel, table, *points)
        np.testing.assert_allclose(found, [each.sum(axis=-1), each @ values], 1e-4, 2e-5)


def test_no_windows_weigh_nothing():
    binned = Binned(RteciTable.from_columns(), Lattice(np.arange(3), np.arange(2), np.zeros(1)))
    kernel = Kernel(100, 100, 100)
    assert binned.mass(kernel).tolist() == [[[0, 0]]] * 3
    assert binned.at_windows(kernel, np.empty(0)).shape == (2, 0)


def test_peaks_are_found_alike_by_pairs_and_by_the_tree(monkeypatch):
    found = peaks.Peaks.of(patch(lambda lat, _: lat / 2000, (60, 66), (0, 15), 300), START)
    asked = patch(HIGH, (59, 67), (0, 15), 400, seed=1)
    points = asked.ipp_lat_deg, asked.ipp_lon_deg, asked.time_gps_s
    monkeypatch.setattr(peaks, "_MOST_PAIRS", 10**6)
    by_pairs = found.excess(*points)
    for most in (30_000, 0):  # window by window, and by the tree
        monkeypatch.setattr(peaks, "_MOST_PAIRS", most)
        np.testing.assert_allclose(by_pairs, found.excess(*points))
    assert 50 < np.isfinite(by_pairs).sum() < 350
