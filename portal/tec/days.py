"""Computes and stores one station-day of calibrated TEC, always from all of the day's hours."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext_noop

from portal.core import clock, rows
from portal.core.storage import store_blob
from portal.ingest import recent
from portal.ingest.datasets import orbits_for, station_datasets
from portal.ingest.models import Dataset
from portal.stations.models import Network, Station
from portal.tec.blobs import discard
from portal.tec.models import StationDay, midnight
from portal.tec.packing import pack_samples, pack_tec
from portal.tec.support import Support, support_for
from processing.errors import InputError
from processing.geometry.timescale import DAY_S, HOUR_S, from_datetime, to_datetime
from processing.observations import Observations
from processing.tec.calibration import CalibratedTec, MapCoverageError, TecSettings, calibrate
from processing.tec.receiver_bias import ReceiverBias
from processing.tec.regional import map_samples

# The evening before, which levels the passes that run through midnight.
LEAD_IN = timedelta(hours=2)
BIAS_SERVES_FOR = timedelta(days=30)
MONITOR_PROBLEM = gettext_noop(
    "A scintillation monitor records no code measurements, so its TEC cannot be calibrated."
)

_COMPLETE_HOURS = 18
_END_OF_DAY_S = 900
_GOOD_SIGMA_NS = 4.0  # a less certain bias does not serve later days

_FIELDS = [field.name for field in StationDay._meta.concrete_fields if not field.primary_key]
_OF_DAY = "WHERE station_id = %s AND day = %s"
_LAST_GOOD = """
    WHERE station_id = %s AND day >= %s AND day < %s AND complete AND receiver_bias_sigma_ns <= %s
    ORDER BY day DESC LIMIT 1
"""
_SEALED_SQL = """
    SELECT 1 FROM products_stationhour WHERE station_id = %s AND hour >= %s AND hour < %s AND sealed
"""


def tec_settings(network: Network) -> TecSettings:
    settings = TecSettings(network.shell_height_km, network.mask_deg)
    if network.simulated:  # the simulator's ionosphere is a thin shell, with nothing above it
        return replace(settings, bias_shell_height_km=settings.shell_height_km)
    return settings


def stored_day(station: Station, day: date) -> StationDay | None:
    return next(iter(rows.select(StationDay, _OF_DAY, [station.pk, day])), None)


def update_day(station: Station, day: date) -> tuple[StationDay | None, StationDay | None]:
    """The day's row before and after. The caller holds the station's TEC lock."""
    start = midnight(day)
    old = stored_day(station, day)
    if old and rows.execute(_SEALED_SQL, [station.pk, start, start + clock.DAY]):
        return old, old  # its files were dropped
    new = None
    near = station_datasets(station, start - LEAD_IN, start + clock.DAY)
    if datasets := [dataset for dataset in near if dataset.end >= start]:
        support = support_for(station.network, day)
        fields: dict[str, Any] = {"problem": MONITOR_PROBLEM}
        if any(dataset.kind == Observations.kind for dataset in datasets):
            try:
                fields = _calibrated_fields(station, day, near, support)
            except InputError as error:
                fields = {"problem": str(error)}
        new = StationDay(station=station, day=day, support=support.digest, **fields)
        new.pk, new.computed_at = old.pk if old else None, timezone.now()
        if old:
            rows.update(new, *_FIELDS)
        else:
            rows.insert(new)
    elif old:
        StationDay.objects.filter(pk=old.pk).delete()
    if old:
        discard({old.key, old.samples_key} - ({new.key, new.samples_key} if new else set()))
    return old, new


def _calibrated_fields(
    station: Station, day: date, near: list[Dataset], support: Support
) -> dict[str, Any]:
    start, end = midnight(day), midnight(day) + clock.DAY
    series = recent.arc_series(station, near, start - LEAD_IN, end)
    orbits = orbits_for(station.network, start, start)
    complete = _is_complete(series.time_gps_s - from_datetime(start))
    receiver = series.site.receiver.replace("\0", "")

    def calibrated(**source: Any) -> CalibratedTec:
        settings, start_gps_s = tec_settings(station.network), from_datetime(start)
        return calibrate(
            series, orbits, support.biases(), settings=settings, start_gps_s=start_gps_s, **source
        )

    try:
        tec = calibrated(ionex=ionex) if (ionex := support.ionex()) else None
    except MapCoverageError:
        tec = None
    if tec is None:
        held = None if complete else _last_good(station, day, receiver)
        memory = dict(known := recent.read(station.pk, recent.BIAS_EQUATIONS, start, end))
        tec = calibrated(receiver_bias=held, memory=memory)
        if added := {time: part for time, part in memory.items() if part is not known.get(time)}:
            recent.write(station.pk, recent.BIAS_EQUATIONS, added, start, start)
    bias, vtec_tecu = tec.receiver_bias, tec.vtec_tecu
    # In a folder of its own, a blob is no other row's and can go as soon as it is replaced.
    folder = f"tec/{station.pk}"
    samples = map_samples(tec)
    return {
        "key": store_blob(folder, pack_tec(tec)),
        "samples_key": store_blob(folder, pack_samples(samples)) if len(samples) else "",
        "data_end": to_datetime(tec.time_gps_s.max()),
        "complete": complete,
        "receiver": receiver,
        "bias_source": tec.bias_source,
        "bias_system": bias.system,
        "bias_codes": f"{bias.code1}-{bias.code2}",
        "receiver_bias_ns": round(bias.bias_ns, 3),
        "receiver_bias_sigma_ns": round(bias.sigma_ns, 3),
        "vtec_min_tecu": round(float(vtec_tecu.min()), 2),
        "vtec_max_tecu": round(float(vtec_tecu.max()), 2),
        "vtec_last_tecu": None
        if (last_tecu := tec.last_mean_vtec_tecu()) is None
        else round(last_tecu, 2),
        "samples": len(tec),
        "repaired_slips": tec.repaired_slips,
        "dropped": tec.dropped,
        "warnings": list(tec.warnings),
    }


def _is_complete(since_midnight_s: np.ndarray) -> bool:
    """Judged on the data alone, so that the clock cannot change a result."""
    if since_midnight_s.max() < DAY_S - _END_OF_DAY_S:
        return False
    hours = np.bincount((since_midnight_s[since_midnight_s >= 0] / HOUR_S).astype(int))
    return bool(np.count_nonzero(hours) >= _COMPLETE_HOURS)


def _last_good(station: Station, day: date, receiver: str) -> ReceiverBias | None:
    values = station.pk, day - BIAS_SERVES_FOR, day, _GOOD_SIGMA_NS
    last = next(iter(rows.select(StationDay, _LAST_GOOD, values)), None)
    # Another receiver has another bias. Streams do not always name theirs.
    if last is None or (receiver and last.receiver and receiver != last.receiver):
        return None
    return last.bias()
