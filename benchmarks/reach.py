"""The skill of a place's level against the distance to the nearest station, on real data.

Each Nordic monitor in turn is the user. It is left out, and so are all stations within a growing
radius of it. Truth is the level that it felt itself in each five minutes.
"""

import numpy as np

from benchmarks.measure import real_data
from processing.formats import biscef
from processing.geometry.frames import ecef_to_geodetic
from processing.geometry.pierce import great_circle_km
from processing.geometry.timescale import HOUR_S
from processing.indices.rteci import compute_rteci
from processing.indices.table import WINDOW_S, RteciTable
from processing.levels import Level, Levels
from processing.maps.cases import hours_of
from processing.maps.estimate import middles_gps_s
from processing.maps.felt import felt_levels
from processing.maps.nowcast import fit_nowcast
from processing.maps.scores import Counts

_EDGES_KM = (0, 400, 600, 800, 1000, 1200, 1500, 2500)
_EVERY_HOURS = 5  # which does not divide a day, so that all local times have their turn


def _felt(own: RteciTable, levels: Levels) -> Levels:
    counts = np.zeros((HOUR_S // WINDOW_S, len(Level)), int)
    np.add.at(counts, ((own.time_gps_s % HOUR_S // WINDOW_S).astype(int), levels + 1), 1)
    return felt_levels(counts)


def main() -> None:
    paths = sorted(real_data().glob("nordic-2023-*/*.nc"))
    series = [biscef.parse(path.read_bytes(), path.name) for path in paths]
    table = RteciTable.concatenate([compute_rteci(one) for one in series])
    places = {one.site.code: ecef_to_geodetic(one.site.xyz_m)[:2] for one in series}
    found: dict[int, list[Levels]] = {band: [] for band in range(len(_EDGES_KM) - 1)}
    for start_gps_s in hours_of(table)[1::_EVERY_HOURS]:
        end_gps_s = start_gps_s + HOUR_S
        recent = table.between(start_gps_s - HOUR_S, end_gps_s)
        codes = np.unique(recent.station)
        for code in codes:
            own = recent.select((recent.station == code) & (recent.time_gps_s >= start_gps_s))
            away_km = great_circle_km(*places[code], *np.transpose([places[c] for c in codes]))
            bands = np.searchsorted(_EDGES_KM, away_km) - 1
            for band in found.keys() & set(bands.tolist()):
                others = recent.select(np.isin(recent.station, codes[bands >= band]))
                model = fit_nowcast(others, start_gps_s, end_gps_s)
                asked = own.ipp_lat_deg, own.ipp_lon_deg, middles_gps_s(own), own.elevation_deg
                found[band].append(
                    np.array([_felt(own, own.level), _felt(own, model.at(*asked).level)])
                )
    for band, parts in found.items():
        truth, told = np.concatenate(parts, axis=1)
        counts = Counts.of(truth[truth >= 0], told[truth >= 0])
        skill, quiet = counts.skill(), counts.table[:, Level.QUIET]
        print(
            f"{_EDGES_KM[band]:>5} to {_EDGES_KM[band + 1]:>4} km: {counts.cases} cases  "
            f"answered {counts.coverage:.2f}  HSS {skill.hss:.2f}  detected {skill.detection:.2f}  "
            f"precision {skill.precision:.2f}  told quiet {quiet.sum()}, "
            f"of which disturbed {quiet[1:].sum() / max(quiet.sum(), 1):.2f}"
        )


if __name__ == "__main__":
    main()
