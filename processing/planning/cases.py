"""The chance that one satellite is active hours ahead, at a station that the plan has not heard."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Ints, Strings
from processing.geometry.timescale import HOUR_S
from processing.indices.table import RteciTable
from processing.planning import climate
from processing.planning.drivers import Drivers
from processing.planning.memory import Memory
from processing.planning.model import chance_of, prior, shipped
from processing.planning.record import SKY, record_of
from processing.verdicts.evidence import unit_vectors

Places = dict[str, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Sightings:
    """A row per station, hour and satellite. Orbits give its direction days ahead."""

    station: Strings
    time_gps_s: Floats
    satellite: Strings
    ipp_lat_deg: Floats
    ipp_lon_deg: Floats
    elevation_deg: Floats
    rteci_tecu_s: Floats  # the hour's mean, which no forecast may look at
    windows: Ints

    @classmethod
    def of(cls, table: RteciTable) -> "Sightings":
        table = table.select(np.isfinite(table.rteci_tecu_s + table.ipp_lat_deg))
        hour_gps_s = table.time_gps_s // HOUR_S * HOUR_S
        keys = _keys(table.station, hour_gps_s, table.satellite)
        _, first, row, windows = np.unique(keys, True, True, True)
        x, y, z = (
            np.bincount(row, v) for v in unit_vectors(table.ipp_lat_deg, table.ipp_lon_deg).T
        )
        return cls(
            table.station[first],
            hour_gps_s[first],
            table.satellite[first],
            np.degrees(np.arctan2(z, np.hypot(x, y))),
            np.degrees(np.arctan2(y, x)),
            np.bincount(row, table.elevation_deg) / windows,
            np.bincount(row, table.rteci_30s_tecu_s) / windows,
            windows,
        )

    def first_places(self) -> Places:
        """For stations with no position: under the highest satellite of their first hour."""
        order = np.lexsort((self.elevation_deg, -self.time_gps_s))
        where = zip(self.ipp_lat_deg[order].tolist(), self.ipp_lon_deg[order].tolist(), strict=True)
        return dict(zip(self.station[order].tolist(), where, strict=True))

    def rows_of(self, station: Strings, time_gps_s: Floats, satellite: Strings) -> Ints:
        own = _keys(self.station, self.time_gps_s, self.satellite)
        return np.searchsorted(own, _keys(station, time_gps_s, satellite))


def _keys(station: Strings, hour_gps_s: Floats, satellite: Strings) -> Strings:
    hours = (hour_gps_s // HOUR_S).astype(int).astype("U8")
    return np.strings.add(np.strings.add(hours, satellite), station)


def sight_features(
    table: RteciTable,
    places: Places,
    sights: Sightings,
    drivers: Drivers,
    weights: Floats,
    lead_h: int,
) -> Floats:
    """The station's features from the other stations' past; then how much rougher the climate
    is at the pierce point, and how low the satellite stands."""
    record = record_of(table, places)
    codes, place = np.unique(sights.station, return_inverse=True)
    own = np.array([places[code] for code in codes.tolist()])
    heard = (own[:, None] != record.places()[0]).any(axis=2)
    issued_gps_s, middle_gps_s = sights.time_gps_s - lead_h * HOUR_S, sights.time_gps_s + HOUR_S / 2
    memory = Memory(record, drivers, weights, own, heard)
    features = memory.features(SKY, place, issued_gps_s, sights.time_gps_s)
    kp = drivers.expected_kp(issued_gps_s, middle_gps_s)
    pierced = climate.terms(sights.ipp_lat_deg, sights.ipp_lon_deg, middle_gps_s, kp) @ weights
    slant = -np.log(np.sin(np.radians(np.maximum(sights.elevation_deg, 5))))
    return np.column_stack([features, pierced - features[:, 1], slant])


def active_chances(
    table: RteciTable, places: Places, sights: Sightings, drivers: Drivers, lead_h: int
) -> Floats:
    """By the shipped prior, from data and Kp that had ended `lead_h` before each hour began."""
    features = sight_features(table, places, sights, drivers, prior().climate, lead_h)
    return chance_of(features @ shipped()["satellite"])
