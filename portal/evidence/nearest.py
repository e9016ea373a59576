"""What an answer rests on: for each place and time, the nearest source that speaks there."""

from dataclasses import dataclass

import numpy as np

from portal.evidence import bursts
from portal.evidence.gathering import Gathered
from processing.arrays import Bools, Floats, Ints, Strings, Table, run_starts
from processing.tec.signals import ALL_SYSTEMS
from processing.verdicts.evidence import Bank, Heard, unit_vectors

_AS_NEAR_KM = 100.0  # a burst counts unless a calm station is this much nearer


@dataclass(frozen=True, eq=False, kw_only=True)
class Basis(Table):
    """A row per place and time. Where there is none, the source is blank and the rest NaN."""

    source: Strings
    network_id: Floats
    distance_km: Floats
    end_gps_s: Floats  # of the source's data
    until_gps_s: Floats  # when the last source that speaks there is overdue
    covers: Bools  # some source's data holds the time itself

    @classmethod
    def none(cls, size: int) -> "Basis":
        network_id, distance_km, end_gps_s, until_gps_s = np.full((4, size), np.nan)
        return cls(
            source=np.array([""] * size, object),
            network_id=network_id,
            distance_km=distance_km,
            end_gps_s=end_gps_s,
            until_gps_s=until_gps_s,
            covers=np.zeros(size, bool),
        )

    @property
    def known(self) -> Bools:
        return np.isfinite(self.distance_km)

    def put(self, entries: Ints | Bools, other: "Basis") -> None:
        for name, column in self.columns().items():
            column[entries] = getattr(other, name)


def basis_of(
    evidence: Gathered, use: str, systems: str, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats
) -> Basis:
    """A source that can only warn is the basis where no other speaks."""
    bank = evidence.bank(use, systems)
    heard = bank.hear(unit_vectors(lat_deg, lon_deg), time_gps_s)
    vouches = bank.vouches[bank.group[heard.row]]
    vouched = np.bincount(heard.place, vouches, len(lat_deg)) > 0
    return _nearest(evidence, bank, heard, vouches | ~vouched[heard.place], time_gps_s)[0]


def bursts_at(
    evidence: Gathered, lat_deg: Floats, lon_deg: Floats, time_gps_s: Floats
) -> tuple[Basis, Floats] | None:
    """The station whose slips and lost locks warn each place, and on how many satellites.

    None if no place is in reach of one.
    """
    bank, satellites = evidence.bank(bursts.SKY, ALL_SYSTEMS), np.zeros(len(lat_deg))
    if not bank.has_stress:
        return None
    heard = bank.hear(unit_vectors(lat_deg, lon_deg), time_gps_s)
    in_burst = bank.terms[heard.row, 0] > 0
    if not np.count_nonzero(in_burst):
        return None
    nearest_km = np.full(len(lat_deg), np.inf)
    np.minimum.at(nearest_km, heard.place, heard.distance_km)
    counts = heard.distance_km <= nearest_km[heard.place] + _AS_NEAR_KM
    found, rows = _nearest(evidence, bank, heard, counts & in_burst, time_gps_s)
    satellites[found.known] = [
        bank.claims[bank.group[row]].figures["burst"][bank.own_row[row]] for row in rows
    ]
    return found, satellites


def _nearest(
    evidence: Gathered, bank: Bank, heard: Heard, counts: Bools, time_gps_s: Floats
) -> tuple[Basis, Ints]:
    """Among the pairs that count; with the bank's row for each place that has one."""
    found = Basis.none(len(time_gps_s))
    pairs = np.flatnonzero(counts)
    pairs = pairs[np.lexsort((heard.age_s[pairs], heard.distance_km[pairs], heard.place[pairs]))]
    place, row = heard.place[pairs], heard.row[pairs]
    used, of_pair = np.unique(row, return_inverse=True)
    speakers = [evidence.speakers[name] for name in bank.rows.source[used].tolist()]
    end_gps_s = bank.rows.end_gps_s[row]
    np.fmax.at(
        found.until_gps_s, place, end_gps_s + np.array([s.fresh_s for s in speakers])[of_pair]
    )
    found.covers[place[time_gps_s[place] < end_gps_s]] = True
    first = run_starts(place)
    place = place[first]
    found.source[place] = bank.rows.source[row[first]]
    found.network_id[place] = np.array([each.network_id for each in speakers])[of_pair[first]]
    found.distance_km[place] = heard.distance_km[pairs[first]]
    found.end_gps_s[place] = end_gps_s[first]
    return found, row[first]
