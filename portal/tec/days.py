"""Computes and stores one station-day of calibrated TEC, always from all of the day's files."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from portal.core import clock
from portal.core.storage import store_blob
from portal.ingest.datasets import orbits_for, station_datasets, station_observations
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
from processing.tec.series import dual_frequency

# The evening before, which levels the passes that run through midnight.
LEAD_IN = timedelta(hours=2)
BIAS_SERVES_FOR = timedelta(days=30)
MONITOR_PROBLEM = gettext_noop(
    "A scintillation monitor records no code measurements, so its TEC cannot be calibrated."
)

_COMPLETE_HOURS = 18
_END_OF_DAY_S = 900
_GOOD_SIGMA_NS = 4.0


def tec_settings(network: Network) -> TecSettings:
    settings = TecSettings(network.shell_height_km, network.mask_deg)
    if network.simulated:  # the simulator's ionosphere is a thin shell, with nothing above it
        return replace(settings, bias_shell_height_km=settings.shell_height_km)
    return settings


def good_days(station: Station) -> QuerySet[StationDay]:
    """Those whose bias may serve later days."""
    return station.tec_days.filter(complete=True, receiver_bias_sigma_ns__lte=_GOOD_SIGMA_NS)


def update_day(station: Station, day: date) -> tuple[StationDay | None, StationDay | None]:
    """The day's row before and after. The caller holds the station's TEC lock."""
    start = midnight(day)
    old = station.tec_days.filter(day=day).first()
    sealed = station.hours.filter(hour__gte=start, hour__lt=start + clock.DAY, sealed=True)
    if old and sealed.exists():
        return old, old  # its files were dropped
    new = None
    if datasets := station_datasets(station, start, start + clock.DAY):
        support = support_for(station.network, day)
        fields: dict[str, Any] = {"problem": MONITOR_PROBLEM}
        if any(dataset.kind == Observations.kind for dataset in datasets):
            try:
                fields = _calibrated_fields(station, day, support)
            except InputError as error:
                fields = {"problem": str(error)}
        new = StationDay(station=station, day=day, support=support.digest, **fields)
        new.pk, new.computed_at = old.pk if old else None, timezone.now()
        new.save()
    elif old:
        StationDay.objects.filter(pk=old.pk).delete()
    if old:
        discard({old.key, old.samples_key} - ({new.key, new.samples_key} if new else set()))
    return old, new


def _calibrated_fields(station: Station, day: date, support: Support) -> dict[str, Any]:
    start, end = midnight(day), midnight(day) + clock.DAY
    observations = station_observations(station, start - LEAD_IN, end)
    if observations is None:
        raise InputError(f"{station.code}: no epoch falls on a multiple of 30 s")
    orbits = orbits_for(station.network, start, start)
    series = dual_frequency(observations, orbits)
    complete = _is_complete(series.time_gps_s - from_datetime(start))
    receiver = observations.site.receiver.replace("\0", "")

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
        tec = calibrated(receiver_bias=None if complete else _last_good(station, day, receiver))
    bias, vtec_tecu = tec.receiver_bias, tec.vtec_tecu
    mean_tecu = tec.mean_vtec().vtec_tecu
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
        "vtec_last_tecu": round(float(mean_tecu[-1]), 2) if len(mean_tecu) else None,
        "samples": len(tec),
        "repaired_slips": tec.repaired_slips,
        "dropped": tec.dropped,
        "warnings": list(tec.warnings),
    }


def _is_complete(since_midnight_s: np.ndarray) -> bool:
    """Judged on the data alone, so that the clock cannot change a result."""
    hours = np.unique(since_midnight_s[since_midnight_s >= 0] // HOUR_S)
    return len(hours) >= _COMPLETE_HOURS and bool(since_midnight_s.max() >= DAY_S - _END_OF_DAY_S)


def _last_good(station: Station, day: date, receiver: str) -> ReceiverBias | None:
    earlier = good_days(station).filter(day__lt=day, day__gte=day - BIAS_SERVES_FOR)
    last = earlier.order_by("day").last()
    # Another receiver has another bias. Streams do not always name theirs.
    if last is None or (receiver and last.receiver and receiver != last.receiver):
        return None
    return last.bias()
