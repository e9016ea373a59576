"""Keeps a network's triangles, and computes a triangle's swTEC for one day."""

from datetime import date

import numpy as np

from portal.core import clock
from portal.ingest.datasets import merged, station_datasets
from portal.stations.models import Network, Station
from portal.tec.blobs import read_current
from portal.tec.days import stored_day
from portal.tec.models import CORNERS, StationDay, SwtecHour, Triangle, midnight
from portal.tec.packing import load_tec
from portal.tec.support import support_for
from processing.errors import InputError
from processing.geometry.timescale import to_datetime
from processing.indices.swtec import SwtecHours, SwtecSettings, compute_swtec
from processing.indices.triangles import propose_triangles
from processing.slant import SlantSeries


def update_proposals(network: Network) -> list[Triangle]:
    """Gives each station that no manager has decided on its tightest triangle. Returns the new."""
    with_data = StationDay.objects.filter(station__network=network).values("station")
    stations = {row.code: row for row in network.stations.filter(excluded=False, pk__in=with_data)}
    decided = set(network.triangles.filter(proposed=False).values_list("inner", flat=True))
    wanted = {
        tuple(stations[code].pk for code in (triangle.inner, *triangle.outer))
        for triangle in propose_triangles([station.site() for station in stations.values()])
    }
    proposed = network.triangles.filter(proposed=True)
    present = {tuple(ids): pk for pk, *ids in proposed.values_list("pk", "inner", *CORNERS)}
    proposed.filter(pk__in=[pk for ids, pk in present.items() if ids not in wanted]).delete()
    names = [f"{name}_id" for name in ("inner", *CORNERS)]
    return Triangle.objects.bulk_create(
        Triangle(network=network, proposed=True, **dict(zip(names, ids, strict=True)))
        for ids in sorted(wanted - present.keys())
        if ids[0] not in decided
    )


def update_swtec(triangle: Triangle, day: date) -> None:
    """The caller holds the triangle's row lock."""
    start, end = midnight(day), midnight(day) + clock.DAY
    result = _compute(triangle, day)
    sealed = triangle.inner.hours.filter(hour__gte=start, hour__lt=end, sealed=True)
    if result is None and sealed.exists():
        return  # its files were dropped
    triangle.hours.filter(time__gte=start, time__lt=end).delete()
    if result is None:
        return
    map_tecu = result.map_vtec_tecu(support_for(triangle.network, day).ionex())
    SwtecHour.objects.bulk_create(
        SwtecHour(
            triangle=triangle,
            time=to_datetime(result.time_gps_s[row]),
            swtec_tecu=round(result.swtec_tecu[row], 4),
            rms_tecu=round(result.rms_tecu[row], 4),
            noise_tecu=round(result.noise_tecu[row], 4),
            samples=result.samples[row],
            satellites=result.satellites[row],
            map_vtec_tecu=round(map_tecu[row], 2) if np.isfinite(map_tecu[row]) else None,
        )
        for row in range(len(result))
    )


def _compute(triangle: Triangle, day: date) -> SwtecHours | None:
    series = []
    for station in (triangle.inner, *triangle.corners):
        if (slant := _slant_series(station, day)) is None:
            return None
        series.append(slant)
    settings = SwtecSettings(shell_height_km=triangle.network.shell_height_km)
    try:
        return compute_swtec(series[0], series[1:], settings)
    except InputError:  # no pass in common yet, or a station has moved
        return None


def _slant_series(station: Station, day: date) -> SlantSeries | None:
    """The stored calibrated TEC, which is far cheaper than the files; else a monitor's own."""
    row = stored_day(station, day)
    if row and (tec := read_current(row, "key", load_tec)) is not None:
        return tec.to_slant()
    start, end = midnight(day), midnight(day) + clock.DAY
    data = merged(station, station_datasets(station, start, end), SlantSeries.kind, start, end)
    return data if isinstance(data, SlantSeries) else None
