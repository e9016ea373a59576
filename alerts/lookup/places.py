"""The level of the RTECI map at places on the ground, from the network that knows each best."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from alerts.lookup.holding import lulls, windows_before
from alerts.lookup.reach import REACH_KM, nearest_station
from alerts.lookup.skies import prepared_for
from portal.core import clock
from portal.evidence.gathering import Gathered, evidence_at
from portal.evidence.nearest import Basis, bursts_at
from portal.products.freshness import Freshness
from portal.products.models import Product
from portal.products.situation import freshness_at, situation_at
from portal.skill.choice import default_method
from portal.stations.models import Network
from processing.arrays import Floats, Ints, run_slices
from processing.constants import SYSTEM_NAMES
from processing.geometry.timescale import from_datetime
from processing.indices.table import WINDOW_S
from processing.levels import Level, Levels, RteciSettings
from processing.maps.estimate import Estimate, Model
from processing.maps.felt import Sights, felt_levels, sights_from

ALL_SYSTEMS = "".join(SYSTEM_NAMES)
_KNOWN = np.array([0, 1, 1, 1])  # of the columns of counts
CHUNK = 2000  # places at a time, which bounds the memory


@dataclass(frozen=True)
class _ByWindow:
    """A model that gives one answer throughout each window of its data: that of the middle."""

    model: Model
    end_gps_s: float

    @property
    def settings(self) -> RteciSettings:
        return self.model.settings

    def at(
        self,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
        time_gps_s: ArrayLike,
        elevation_deg: ArrayLike | None = None,
        azimuth_deg: ArrayLike | None = None,
    ) -> Estimate:
        times = np.asarray(time_gps_s)
        times = np.where(times < self.end_gps_s, (times // WINDOW_S + 0.5) * WINDOW_S, times)
        return self.model.at(lat_deg, lon_deg, times, elevation_deg, azimuth_deg)

    def to_bytes(self) -> bytes:
        return self.model.to_bytes()


@dataclass(frozen=True)
class Source:
    """One product of one network, read by one method."""

    network: Network
    method: str
    product: Product
    model: Model

    def sights(
        self, lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike, systems: str
    ) -> Sights:
        model = _ByWindow(self.model, from_datetime(self.product.data_end))
        sky = prepared_for(self.product).sky
        earlier_gps_s = None
        if self.method == "nowcast" and np.size(lat_deg) == np.size(time_gps_s) == 1:
            earlier_gps_s = windows_before(self.product, np.asarray(time_gps_s)).ravel()
        return sights_from(model, sky, lat_deg, lon_deg, time_gps_s, systems, earlier_gps_s)

    def levels(self, sights: Sights, time: datetime | Floats) -> Levels:
        """With a lull as moderate. `time` is one for all places, or GPS seconds for each."""
        levels = felt_levels(sights.counts())
        if self.method == "nowcast":  # the others know one state for the whole hour
            times = (
                np.full(len(levels), from_datetime(time)) if isinstance(time, datetime) else time
            )
            held = lulls(self.product, self.model, sights, levels == Level.QUIET.value, times)
            levels[held] = Level.MODERATE.value
        return levels


def sources_at(networks: Iterable[Network], time: datetime, method: str | None) -> list[Source]:
    """Those with data that is fresh at the time. With no method, each network's default."""
    sources = []
    for network in networks:
        chosen = method or default_method(network)
        if situation := situation_at(network, time, chosen):
            sources.append(Source(network, chosen, situation.product, situation.model))
    return sources


def knowledge(counts: Ints, levels: Levels) -> Ints:
    """Ranks networks' answers: any level beats none, then more known satellites, then the worse."""
    return (levels >= 0) * 10_000 + counts @ _KNOWN * 10 + np.maximum(levels, 0)


@dataclass(frozen=True, eq=False)
class Assessments:
    """An entry for each place, or each time, in the order asked."""

    level: Levels
    counts: Ints  # shaped (n, 4): satellites that are unknown, quiet, moderate and high
    source: list[Source | None]  # None where the map's level is unknown
    disturbed: list[dict[str, Level]]  # the moderate and high satellites, by name
    felt: Levels  # the map's own level; `level` also heeds slips and lost locks
    basis: Basis  # the nearest station behind the map; where it is unknown, however far
    bursts: Basis  # the station whose slips and lost locks raised the level, if any did
    broken: Floats  # on how many satellites it had them

    @classmethod
    def unknown(cls, size: int) -> "Assessments":
        levels, counts = (
            np.full(size, Level.UNKNOWN.value, np.int8),
            np.zeros((size, len(Level)), int),
        )
        rest = levels.copy(), Basis.none(size), Basis.none(size), np.zeros(size)
        return cls(levels, counts, [None] * size, [{} for _ in range(size)], *rest)

    @property
    def network(self) -> list[Network | None]:
        return [source.network if source else None for source in self.source]

    @property
    def data_end(self) -> list[datetime | None]:
        return [source.product.data_end if source else None for source in self.source]

    def freshness(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> list[Freshness | None]:
        """That of the map's data at each of the places that were asked about."""
        found: list[Freshness | None] = [None] * len(self.source)
        product_ids = np.array([source.product.pk if source else 0 for source in self.source])
        for product in {source.product for source in self.source if source}:
            entries = np.flatnonzero(product_ids == product.pk)
            own = freshness_at(product, np.take(lat_deg, entries), np.take(lon_deg, entries))
            for entry, each in zip(entries.tolist(), own, strict=True):
                found[entry] = each
        return found

    def consult(
        self, source: Source, entries: Ints, asked: "Asked", systems: str, names: bool = True
    ) -> Sights:
        """Asks a source about some entries, as far as its stations' skill reaches."""
        lat_deg, lon_deg, time_gps_s = (each[entries] for each in asked)
        # One time, or one place, is far cheaper to find the satellites for than many.
        if len(entries) == 1 or (time_gps_s == time_gps_s[0]).all():
            sights = source.sights(lat_deg, lon_deg, time_gps_s[0], systems)
        else:
            sights = source.sights(lat_deg[0], lon_deg[0], time_gps_s, systems)
        basis = nearest_station(source.product, lat_deg, lon_deg, time_gps_s)
        if np.count_nonzero(too_far := basis.distance_km > REACH_KM):
            rows = too_far[sights.place]
            sights.level[rows] = Level.UNKNOWN.value
            sights.rteci_tecu_s[rows] = sights.p_active[rows] = sights.p_high[rows] = np.nan
        better = self.improve(entries, source, sights, source.levels(sights, time_gps_s), names)
        nearer = ~(self.basis.distance_km[entries] <= np.fmin(basis.distance_km, 1e9))
        taken = np.where(self.felt[entries] == Level.UNKNOWN.value, nearer, better)
        if np.count_nonzero(taken) < len(taken):
            entries, basis = entries[taken], basis.select(taken)
        self.basis.put(entries, basis)
        return sights

    def improve(
        self,
        entries: Ints,
        source: Source,
        sights: Sights,
        levels: Levels | None = None,
        names: bool = True,
    ) -> np.ndarray:
        """Takes the source's answer for those of the entries that it knows better; says which."""
        counts = sights.counts()
        levels = felt_levels(counts) if levels is None else levels
        better = knowledge(counts, levels) > knowledge(self.counts[entries], self.felt[entries])
        taken = entries[better]
        self.level[taken] = self.felt[taken] = levels[better]
        self.counts[taken] = counts[better]
        for entry, level in zip(taken.tolist(), levels[better].tolist(), strict=True):
            self.source[entry] = None if level == Level.UNKNOWN else source
            self.disturbed[entry] = {}
        if names:
            rows = np.flatnonzero(better[sights.place] & (sights.level >= Level.MODERATE.value))
            places, satellites = sights.place[rows], sights.satellite[rows].tolist()
            found = np.array(list(Level), dtype=object)[sights.level[rows] + 1].tolist()
            for run in run_slices(places):
                self.disturbed[entries[places[run.start]]] = dict(
                    zip(satellites[run], found[run], strict=True)
                )
        return better

    def heed_bursts(self, evidence: Gathered, asked: "Asked") -> None:
        """Where the nearest station slipped or lost lock in a burst, the level is never quiet."""
        for part in chunks(len(self.level)):
            part = part[self.level[part] < Level.MODERATE.value]
            if not (bursts := bursts_at(evidence, *(each[part] for each in asked))):
                continue
            found, broken = bursts
            self.bursts.put(part, found)
            self.broken[part] = broken
            self.level[part[found.known]] = Level.MODERATE.value


# Latitudes, longitudes and GPS seconds, of one length: many places at one time, or the reverse.
Asked = tuple[Floats, Floats, Floats]


def asked_at(lat_deg: ArrayLike, lon_deg: ArrayLike, time_gps_s: ArrayLike) -> Asked:
    lats, lons, times = (np.array(each, float, ndmin=1) for each in (lat_deg, lon_deg, time_gps_s))
    if not lats.shape == lons.shape == times.shape:
        lats, lons, times = np.broadcast_arrays(lats, lons, times)
    return lats, lons, times


def chunks(size: int) -> list[Ints]:
    return [np.arange(start, min(start + CHUNK, size)) for start in range(0, size, CHUNK)]


def assess(
    sources: Iterable[Source], evidence: Gathered, asked: Asked, systems: str, names: bool = True
) -> Assessments:
    """Without `names`, the disturbed satellites are not listed."""
    found = Assessments.unknown(len(asked[0]))
    for source in sources:
        for part in chunks(len(found.level)):
            away_km = nearest_station(source.product, *(each[part] for each in asked)).distance_km
            if len(part := part[~(away_km > REACH_KM)]):
                found.consult(source, part, asked, systems, names)
    found.heed_bursts(evidence, asked)
    return found


def assess_places(
    lat_deg: Sequence[float] | Floats,
    lon_deg: Sequence[float] | Floats,
    time: datetime | None = None,
    systems: str = ALL_SYSTEMS,
    networks: Iterable[Network] | None = None,
    method: str | None = None,
) -> Assessments:
    """What the lookup would say at each place. Simulated networks answer only if none is real."""
    time = time or clock.now()
    networks = list(Network.objects.all() if networks is None else networks)
    networks = [network for network in networks if not network.simulated] or networks
    evidence = evidence_at(networks, time, at_once=True)
    asked = asked_at(lat_deg, lon_deg, from_datetime(time))
    return assess(sources_at(networks, time, method), evidence, asked, systems)
