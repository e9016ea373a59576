"""Bubbles and waves on real days, and their arrivals against the simulator's known answer.

python -m benchmarks.structures
"""

from itertools import product

import numpy as np

import processing
from benchmarks.measure import real_data
from benchmarks.rteci import station_day
from processing.geometry.timescale import DAY_S, from_datetime64
from processing.indices.rotec import compute_rotec
from processing.indices.rotec_causes import TRAVELLING
from processing.indices.rteci import compute_rteci
from processing.levels import Level
from processing.simulation import Background, Bubble, Effect, Simulation, Wave, dense_sites
from processing.slant import SlantSeries
from processing.structures.following import EVERY_S, follow
from processing.structures.movers import arrivals, current
from processing.structures.thresholds import derive_thresholds
from processing.tec.series import dual_frequency
from processing.verdicts.evidence import Evidence
from processing.verdicts.judging import judge
from processing.verdicts.kind import StationInput
from processing.verdicts.kinds import mover, ripple, scintillation
from processing.verdicts.measuring import measure_station
from processing.verdicts.readings import Readings

_NIGHT_GPS_S = float(from_datetime64("2024-03-10T02:00"))
_PLACE = (-2.0, -48.0)


def real_day(code: str) -> None:
    obs, orbits = station_day(code)
    series, readings = dual_frequency(obs, orbits).to_slant(), measure_station(obs, orbits)
    times_gps_s = np.arange(series.time_gps_s[0] // DAY_S * DAY_S, series.time_gps_s[-1], EVERY_S)
    found = follow(readings, times_gps_s + EVERY_S)
    drifts = {m.time_gps_s: (m.speed_m_s, m.heading_deg) for m in found if m.measured}
    causes = compute_rotec(series).windows.events().cause
    print(
        f"{code}: bubbles in {len({m.time_gps_s for m in found})} quarter-hours;",
        f"waves {(causes == TRAVELLING).sum()} of {len(causes)} RoTEC events;",
        derive_thresholds([compute_rteci(series).rteci_30s_tecu_s]),
    )
    if drifts:
        spread = np.quantile(list(drifts.values()), (0, 0.5, 1), axis=0).T.round()
        print(f"  measured in {len(drifts)}: m/s {spread[0]}, heading {spread[1]}")
        asked = readings.lat_deg[0], readings.lon_deg[0], times_gps_s + 450
        both = Readings.join([readings, mover.readings("", found)])
        before, after = (judge(Evidence(each), *asked) for each in (readings, both))
        print(
            "  raised:", {use: int((after[use].level > before[use].level).sum()) for use in after}
        )


def _ripples(
    effect: Effect, stations: int, systems: str, end_gps_s: float, span_s: int
) -> Readings:
    sky = Simulation(dense_sites(stations, *_PLACE), (Background(30), effect), systems=systems)
    span = end_gps_s - span_s, end_gps_s
    tables = (dual_frequency(sky.observations(s, *span), sky.orbits(*span)) for s in sky.sites)
    return Readings.join([ripple.measure(StationInput(each.to_slant())) for each in tables])


def simulated_bubbles(systems: str) -> None:
    """One station, asked every quarter-hour about the place where it stands."""
    leads_min, errors_min, inside = [], [], []
    for speed_m_s, hour in product((70, 100, 140, 180), (-1, 1, 3)):
        middle_gps_s = _NIGHT_GPS_S + 3600 * hour
        bubble = Bubble(*_PLACE, middle_gps_s, speed_m_s=speed_m_s)
        true_gps_s = middle_gps_s - 500 * bubble.width_km / speed_m_s
        times_gps_s = np.arange(middle_gps_s - 9000, true_gps_s, EVERY_S)
        found = follow(_ripples(bubble, 1, systems, middle_gps_s, 12600), times_gps_s)
        told = [
            (time, each)
            for time in times_gps_s
            for each in arrivals(current(found, time), *_PLACE, time)
        ]
        leads_min.append((true_gps_s - told[0][0]) / 60 if told else 0)
        errors_min += [abs(each.time_gps_s - true_gps_s) / 60 for _, each in told]
        inside += [each.earliest_gps_s <= true_gps_s <= each.latest_gps_s for _, each in told]
    print(
        f"{systems}: {np.sum(np.array(leads_min) >= 15)} of {len(leads_min)} told 15 min ahead;",
        f"median lead {np.median(leads_min):.0f} min, error {np.median(errors_min):.0f} min;",
        f"{sum(inside)} of {len(inside)} ranges hold the truth",
    )


def simulated_waves() -> None:
    errors = []
    cases = list(product(((100, 1200), (150, 900), (300, 1200)), (20, 110, 200, 290)))
    for (length_km, period_s), heading_deg in cases:
        wave = Wave(*_PLACE, 0.5, length_km, period_s, heading_deg)
        errors += [
            (
                m.speed_m_s * period_s / length_km / 10 - 100,
                (m.heading_deg - heading_deg + 180) % 360 - 180,
            )
            for m in follow(_ripples(wave, 3, "G", _NIGHT_GPS_S, 3600), [_NIGHT_GPS_S])
        ]
    spread = np.quantile(np.abs(errors), (0.5, 1), axis=0).round(1).tolist()
    print(f"waves: {len(errors)} of {len(cases)}; median and worst error (%, degrees) {spread}")


def monitors() -> None:
    """How often scintillation warns at each, and how often nothing else had."""
    for path in sorted(real_data().glob("nordic-2023-02/*0215.nc")):
        series = processing.read(path)
        assert isinstance(series, SlantSeries)
        rows = measure_station(series)
        own = rows.kind == scintillation.KIND.name
        asked = rows.lat_deg[0], rows.lon_deg[0], np.unique(rows.time_gps_s) + 150
        alone, others = (
            judge(Evidence(rows.select(each)), *asked)["rtk"].level > Level.QUIET
            for each in (own, ~own)
        )
        print(f"{series.site.code}: {alone.sum()} of {len(alone)}, {(alone & ~others).sum()} alone")


def main() -> None:
    for systems in ("GREC", "G"):
        simulated_bubbles(systems)
    simulated_waves()
    monitors()
    for code in ("BELE", "KOUG", "AHUP", "AMC2", "GARL", "CHUR", "BRUS", "DELF"):
        real_day(code)


if __name__ == "__main__":
    main()
