"""From scattered RTECI values to a probability field, by successive corrections (Barnes 1964).

The logarithm of RTECI is freed of elevation and of the usual oval. A wide kernel mean of the rest
is corrected by ever narrower ones, each as far as its own data bears. So the field has fine detail
where stations are dense, and falls back on the wider picture, with more spread, where they are not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.geometry.magnetic import magnetic_local_time_h
from processing.indices.table import RteciTable
from processing.levels import RteciSettings
from processing.maps.drift import fit_drift
from processing.maps.estimate import middles_gps_s
from processing.maps.gridded import GriddedModel, elevation_gain, obliquity
from processing.maps.kernels import Binned, Kernel, Singles, lattice_around
from processing.maps.lattice import LON_STEP_DEG, ROW_LAT_DEG, Lattice, nearest_node
from processing.maps.parameters import Parameters
from processing.maps.staggered import Stagger, Terms

_LONGEST_SILENCE_S = 2700.0  # however dense a network was, its region is unknown after this


class _Reach(Kernel):
    def across_times(self, to_gps_s: Floats, from_gps_s: Floats) -> Singles:
        recent = np.abs(to_gps_s[:, None] - from_gps_s) < _LONGEST_SILENCE_S
        return super().across_times(to_gps_s, from_gps_s) * recent


# A node is known where the data's weight under this kernel reaches _LEAST_MASS windows.
_REACH = _Reach(north_km=230.0, east_km=500.0, time_s=600.0)
_LEAST_MASS = 0.2
_OVAL_MEMORY_S = 2400.0
_SURROUNDINGS = Kernel(north_km=200.0, east_km=400.0, time_s=1200.0)
# A patchy sky is less predictable than an even one. Where data is thin, it counts as usual.
_ROUGHNESS = Kernel(north_km=300.0, east_km=800.0, time_s=2400.0)
_ROUGHNESS_DAMPING = 3.0
_USUAL_SQUARE = 0.25
_BELONGING_MISFITS = (2.0, 4.0)  # a place follows the band's drift in full, and not at all
_LEAST_SPREAD = 0.1  # a deviation of ten samples is uncertain by itself
# Below this share of the moderate threshold, values differ by receiver noise more than by the sky.
_FLOOR_SHARE = 0.1
# Ten stations' hour of disturbed sky has some five times this much to say about the slope.
_SLOPE_DAMPING = 10.0


def log_rteci(rteci_tecu_s: Floats, settings: RteciSettings) -> Floats:
    """The quantity that is mapped."""
    return np.log(np.maximum(rteci_tecu_s, _FLOOR_SHARE * settings.moderate_tecu_s))


@dataclass(frozen=True, eq=False)
class Fit:
    log_median: Singles  # on the lattice
    elevation_slope: float
    lacks: list[Singles]  # for each pass, how far it lacked data at each node, from 0 to 1
    unexplained: Floats  # of each row, before the last pass


class Analysis:
    """A table set out on a lattice, which must hold the node and the time of each of its rows."""

    def __init__(self, table: RteciTable, lattice: Lattice) -> None:
        self.lattice = lattice
        self.binned = Binned(table, lattice)
        self._cells = self.cells_of(table)
        self._log_rteci = log_rteci(table.rteci_30s_tecu_s, table.settings)
        self._log_telling = np.log(2 * _FLOOR_SHARE * table.settings.moderate_tecu_s)
        self._obliquity = obliquity(table.elevation_deg)
        self._settings = table.settings
        mass, total = self.binned.mass_and_sums(_SURROUNDINGS, self._log_rteci).reshape(2, -1)
        self._log_around = total[self._cells] / mass[self._cells]
        newest_gps_s = middles_gps_s(table).max(initial=0.0)
        self._age_s = newest_gps_s - middles_gps_s(table)
        self._lead_s = lattice.times_gps_s[:, None] - newest_gps_s
        self._recency = np.exp(-self._age_s / _OVAL_MEMORY_S)
        lon_deg = lattice.columns * LON_STEP_DEG - 180
        self._local_time_h = magnetic_local_time_h(lon_deg, lattice.times_gps_s[:, None])

    def cells_of(self, table: RteciTable) -> np.ndarray:
        """Where each row lies in a flattened array of the lattice's shape."""
        lattice = self.lattice
        row, column = nearest_node(table.mag_lat_deg, table.mag_lon_deg)
        time = np.searchsorted(lattice.times_gps_s, middles_gps_s(table))
        place = lattice.row_slot[row], time, lattice.column_slot[column]
        return np.ravel_multi_index(place, lattice.shape)

    def fit(self, parameters: Parameters) -> Fit:
        lat_deg = ROW_LAT_DEG[self.lattice.rows, None, None]
        oval, usual_slope = parameters.oval, parameters.elevation_slope
        gain = elevation_gain(self._log_around, parameters.elevation_growth, self._settings)
        oblique = gain * self._obliquity
        measured = np.array([self._log_rteci - usual_slope * oblique, oblique])
        shifted_deg = oval.shifted_deg(lat_deg, self._local_time_h).astype(np.float32)
        rows_deg = shifted_deg.ravel()[self._cells]
        edge_deg = oval.edge_deg(rows_deg, measured[0], self._recency)
        # The obliquity is mapped alongside, to tell the effect of elevation from that of place.
        fields = np.zeros((2, *self.lattice.shape), np.float32)
        fields[0] = oval.log_rteci(shifted_deg - edge_deg)
        if parameters.drift_share:
            fields[0] += self._drift(shifted_deg, measured[0], parameters.drift_share)
        lacks = []
        for correction in parameters.corrections:
            unexplained = measured - fields.reshape(2, -1)[:, self._cells]
            sums = self.binned.mass_and_sums(correction, *unexplained)
            weight = 1 / (sums[0] + correction.damping)
            fields += sums[1:] * weight
            lacks.append(correction.damping * weight)

        telling = unexplained[1] * (measured[0] - unexplained[0] > self._log_telling)
        extra_slope = float(telling @ unexplained[0] / (telling @ telling + _SLOPE_DAMPING))
        return Fit(
            log_median=fields[0] - extra_slope * fields[1],
            elevation_slope=usual_slope + extra_slope,
            lacks=lacks,
            unexplained=unexplained[0] - extra_slope * unexplained[1],
        )

    def _drift(self, shifted_deg: Singles, log_rteci: Floats, share: float) -> Floats:
        """What the band's motion adds, as far as the sky near each node is that band.

        Otherwise a band that leaves one region would calm another.
        """
        rows = shifted_deg.ravel()[self._cells], log_rteci, self._age_s
        drift = fit_drift(*rows)
        mass, total = self.binned.mass_and_sums(_ROUGHNESS, drift.misfit(*rows))
        misfit = total / np.maximum(mass, 1e-30)
        belonging = np.interp(misfit, _BELONGING_MISFITS, (1, 0))
        return belonging * drift.change(shifted_deg, self._lead_s, share)

    def roughness(self, fit: Fit) -> Singles:
        """The mean square of what is left unexplained near each node, against the usual one."""
        mass, total = self.binned.mass_and_sums(_ROUGHNESS, fit.unexplained**2 / _USUAL_SQUARE)
        return (total + _ROUGHNESS_DAMPING) / (mass + _ROUGHNESS_DAMPING)


def spread(parameters: Parameters, lacks: Sequence[Singles], roughness: Singles) -> Singles:
    """The scale of the logistic scatter of single windows about the log median."""
    pairs = zip(parameters.corrections, lacks, strict=True)
    variance = parameters.least_spread**2 + sum(each.spread**2 * lack for each, lack in pairs)
    return np.sqrt(variance * roughness**parameters.roughness_power)


def fit_model(
    table: RteciTable,
    parameters: Parameters,
    frames_gps_s: Floats,
    end_gps_s: float,
    valid_gps_s: tuple[float, float],
    terms: Terms | None = None,
) -> GriddedModel:
    """The field at the rising times `frames_gps_s`, from mappable windows over by `end_gps_s`.

    With `terms` it is a live map, in which each region keeps the time of its own stations.
    """
    stagger = None if terms is None else Stagger(terms, frames_gps_s, end_gps_s)
    read_gps_s = stagger.read_gps_s if stagger else frames_gps_s[None]
    frames_gps_s = stagger.frames_gps_s if stagger else frames_gps_s
    times_gps_s = np.union1d(read_gps_s, [*np.unique(middles_gps_s(table)), end_gps_s])
    analysis = Analysis(table, lattice_around(table, _REACH, times_gps_s))
    frames = np.searchsorted(times_gps_s, read_gps_s)
    fit = analysis.fit(parameters)
    spreads = spread(parameters, fit.lacks, analysis.roughness(fit)).clip(_LEAST_SPREAD)
    field = np.stack([fit.log_median, spreads], axis=-1)
    nodes = field[:, frames[0]]

    # What lies ahead is known as far as the present is.
    judged = np.searchsorted(times_gps_s, np.minimum(frames_gps_s, end_gps_s))
    reach = replace(_REACH, time_s=parameters.reach_time_s)
    known = analysis.binned.mass(reach)[:, judged] >= _LEAST_MASS
    if stagger:
        mass, cohort = stagger.weigh(table, analysis.binned, reach)
        held = np.take_along_axis(field, frames[cohort[:, 0]].swapaxes(1, 2)[..., None], axis=1)
        # Newer data may make a place worse at once, but calms it only where that data prevails.
        is_worse = known & ((nodes - held) @ np.array([1, parameters.lift]) > 0)
        nodes = np.where(is_worse[..., None], nodes, held)
        is_held = mass >= _LEAST_MASS
        known = np.where(stagger.is_past[:, None], known | is_held & (cohort > 0), is_held)
    nodes[~known] = np.nan
    rows, columns = known.any(axis=(1, 2)), known.any(axis=(0, 1))
    return GriddedModel(
        lattice=Lattice(
            analysis.lattice.rows[rows], analysis.lattice.columns[columns], frames_gps_s
        ),
        nodes=GriddedModel.quantise(nodes[rows][:, :, columns]),
        elevation_slope=fit.elevation_slope,
        elevation_growth=parameters.elevation_growth,
        lift=parameters.lift,
        calibration=parameters.calibration,
        valid_gps_s=valid_gps_s,
        settings=table.settings,
    )
