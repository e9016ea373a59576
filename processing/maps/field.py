"""Maps on a geographic grid: the hour's measured RTECI, or what a model estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from processing import storage
from processing.arrays import Floats
from processing.constants import EARTH_RADIUS_KM
from processing.geometry.timescale import HOUR_S
from processing.indices.table import WINDOW_S, RteciTable
from processing.maps.estimate import Model

LONGEST_SIDE_KM = 1000.0  # a triangle with a longer side spans a hole in the data
_STEPS_DEG = ((0.5, 1.0), (1.0, 1.0), (1.0, 2.0), (2.0, 2.0), (2.0, 3.0), (3.0, 4.0))
_MOST_NODES = 40_000
_MEAN_EVERY_S = 600.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Values at the nodes of a geographic grid; a grid with no node means that nothing is known.

    Longitudes stay within [-180, 180], so a network on the antimeridian spans the full width.
    """

    lat_deg: Floats  # rising
    lon_deg: Floats  # rising
    values: NDArray[Any]  # (lat, lon): floats with NaN where uncovered, or Levels

    def to_bytes(self) -> bytes:
        axes = {"lat_deg": self.lat_deg, "lon_deg": self.lon_deg}
        return storage.dump("grid", {}, values=self.values, **axes)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        return cls(**storage.load("grid", data)[1])


def axes_around(
    lat_deg: Floats, lon_deg: Floats, margin_deg: float, most_nodes: int = _MOST_NODES
) -> tuple[Floats, Floats]:
    """Axes that enclose the points, as fine as the number of nodes allows."""
    if not len(lat_deg):
        return np.empty(0), np.empty(0)
    for lat_step_deg, lon_step_deg in _STEPS_DEG:
        lats_deg = _axis(lat_deg, margin_deg, lat_step_deg, 90)
        lons_deg = _axis(lon_deg, 2 * margin_deg, lon_step_deg, 180)
        if len(lats_deg) * len(lons_deg) <= most_nodes:
            break
    return lats_deg, lons_deg


def _axis(points_deg: Floats, margin_deg: float, step_deg: float, limit_deg: float) -> Floats:
    axis_deg = np.arange(-limit_deg, limit_deg + step_deg / 2, step_deg)
    reach_deg = margin_deg + step_deg
    return axis_deg[
        (axis_deg >= points_deg.min() - reach_deg) & (axis_deg <= points_deg.max() + reach_deg)
    ]


def model_axes(
    model: Model, time_gps_s: float, most_nodes: int = _MOST_NODES
) -> tuple[Floats, Floats]:
    """Axes that enclose everything the model knows at that time."""
    lat_deg, lon_deg = np.mgrid[-90:91:2, -180:181:4].astype(float)
    known = np.isfinite(model.at(lat_deg, lon_deg, time_gps_s).rteci_tecu_s)
    return axes_around(lat_deg[known], lon_deg[known], 3.0, most_nodes)


def model_grid(model: Model, time_gps_s: float, also_gps_s: Sequence[float] = ()) -> Grid:
    """A model's RTECI in TECU/s at one time, for a line of sight at a typical elevation.

    With further times it is the mean over those at which each node is known.
    """
    lat_deg, lon_deg = model_axes(model, time_gps_s)
    times_gps_s = (time_gps_s, *also_gps_s)
    values = np.array([model.at(lat_deg[:, None], lon_deg, t).rteci_tecu_s for t in times_gps_s])
    with np.errstate(invalid="ignore"):
        mean = np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)
    return Grid(lat_deg, lon_deg, mean.astype(np.float32))


def shown_grid(
    method: str, model: Model, start_gps_s: float, end_gps_s: float, rolling: bool = False
) -> Grid:
    """The map that stands for a method's model of the data from `start_gps_s` to `end_gps_s`.

    A forecast shows the middle of its hour. A clock hour's nowcast is the mean over all of it,
    lulls and bursts. A rolling one shows the present, as the boundaries do.
    """
    if method == "forecast":
        return model_grid(model, end_gps_s + HOUR_S / 2)
    newest_gps_s = end_gps_s - WINDOW_S / 2
    if method == "nowcast" and not rolling:
        earlier_gps_s = np.arange(newest_gps_s, start_gps_s, -_MEAN_EVERY_S)[1:].tolist()
        return model_grid(model, newest_gps_s, earlier_gps_s)
    return model_grid(model, newest_gps_s)


def fit_field(table: RteciTable) -> Grid:
    """The table's RTECI in TECU/s, averaged at the nearest node and linear between such nodes."""
    table = table.select(np.isfinite(table.rteci_tecu_s + table.ipp_lat_deg + table.ipp_lon_deg))
    lat_deg, lon_deg = axes_around(table.ipp_lat_deg, table.ipp_lon_deg, 2.0)
    shape = len(lat_deg), len(lon_deg)
    if not len(table):
        return Grid(lat_deg, lon_deg, np.empty(shape, np.float32))
    row, column = _nearest(lat_deg, table.ipp_lat_deg), _nearest(lon_deg, table.ipp_lon_deg)
    # The two ends of a full row are one place, and so is all of a row at a pole.
    same = np.arange(np.prod(shape)).reshape(shape)
    if np.ptp(lon_deg) == 360:
        same[:, -1] = same[:, 0]
    same[np.abs(lat_deg) == 90] = same[np.abs(lat_deg) == 90, :1]
    filled, node = np.unique(same[row, column], return_inverse=True)
    means = np.bincount(node, table.rteci_30s_tecu_s) / np.bincount(node)
    nodes = _unit_vectors(*np.meshgrid(lat_deg, lon_deg, indexing="ij")).reshape(-1, 3)
    values = _interpolate_on_sphere(nodes[filled], means, nodes)
    values[filled] = means
    return Grid(lat_deg, lon_deg, values[same].round(5).astype(np.float32))


def _nearest(axis_deg: Floats, points_deg: Floats) -> NDArray[np.intp]:
    return np.searchsorted((axis_deg[1:] + axis_deg[:-1]) / 2, points_deg)


def _unit_vectors(lat_deg: Floats, lon_deg: Floats) -> Floats:
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


def _interpolate_on_sphere(points: Floats, values: Floats, targets: Floats) -> Floats:
    """Linear within the small triangles between unit vectors `points`; NaN elsewhere."""
    from scipy.spatial import Delaunay, KDTree, QhullError

    # A stereographic projection keeps circles, and so the Delaunay triangles of the sphere.
    # Its one singular point is put in the widest hole of the data.
    candidates = _unit_vectors(*np.mgrid[-87.3:90:12, -178.7:180:12]).reshape(-1, 3)
    hole = candidates[KDTree(points).query(candidates)[0].argmax()]
    plane = np.linalg.svd(hole[None])[2][1:].T

    def project(vectors: Floats) -> Floats:
        return vectors @ plane / (1 - vectors @ hole)[:, None]

    result = np.full(len(targets), np.nan)
    try:
        mesh = Delaunay(project(points))
    except QhullError:  # too few points, or all in a line: there is no area to fill
        return result
    corners = points[mesh.simplices]
    sides_km = EARTH_RADIUS_KM * np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    flat = project(targets)
    triangle = mesh.find_simplex(flat, tol=1e-9)
    inside = (triangle >= 0) & (sides_km.max(axis=1) <= LONGEST_SIDE_KM)[triangle]
    transform = mesh.transform[triangle[inside]]
    two = np.einsum("nij,nj->ni", transform[:, :2], flat[inside] - transform[:, 2])
    weights = np.column_stack([two, 1 - two.sum(axis=1)])
    result[inside] = (weights * values[mesh.simplices[triangle[inside]]]).sum(axis=1)
    return result
