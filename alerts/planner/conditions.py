"""Kp, and NOAA's solar wind and OVATION if the operator wants them, as they stood in each hour."""

import logging
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from math import log

from django.conf import settings

from alerts.planner.models import Conditions
from portal.core import clock
from portal.core.addresses import guarded_session
from portal.geomagnetic.history import values_between
from portal.geomagnetic.models import IndexValue
from portal.stations.models import Network
from processing.errors import InputError
from processing.formats.space_weather import aurora_cover, coupling
from processing.geometry.timescale import from_datetime
from processing.planning.drivers import Drivers

logger = logging.getLogger(__name__)

_AHEAD = timedelta(days=3)
_FORECAST_LASTS = timedelta(days=2)
_KEPT = timedelta(days=400)
_MOST_BYTES = 20_000_000
_TIMEOUT_S = 30
# Round figures of an ordinary hour, which only centre the inputs' logarithms.
_USUAL = {"solar_wind": 4000.0, "ovation": 1.0}


def drivers_between(network: Network, start: datetime, hour: datetime) -> Drivers:
    """For plans that are issued from `start` to `hour`. Real values never join simulated data."""
    if network.simulated:
        return Drivers()
    measured = values_between("kp", start - clock.DAY, hour).exclude(
        status=IndexValue.Status.FORECAST
    )
    forecast: dict[tuple[float, float], float] = {}
    inputs: dict[str, dict[float, float]] = {name: {} for name in _USUAL}
    for row in Conditions.objects.filter(hour__range=(start, hour)):
        issued_gps_s = from_datetime(row.hour)
        forecast |= {(issued_gps_s, bin_gps_s): kp for bin_gps_s, kp in row.kp_forecast}
        for name, usual in _USUAL.items():
            if (value := getattr(row, name)) is not None:
                inputs[name][issued_gps_s] = log(max(value / usual, 0.1))
    kp = {from_datetime(at): value for at, value in measured.values_list("start", "value")}
    return Drivers(kp, forecast, inputs)


def note_conditions() -> None:
    """Keeps the present forecast for this hour and the next, and fetches what is missing."""
    now = clock.now()
    hour = clock.hour_of(now)
    Conditions.objects.filter(hour__lt=now - _KEPT).delete()
    bins = values_between("kp", now, now + _AHEAD).filter(
        status=IndexValue.Status.FORECAST, received_at__range=(now - _FORECAST_LASTS, now)
    )
    forecast = [[from_datetime(start), kp] for start, kp in bins.values_list("start", "value")]
    fetches = settings.SPACE_WEATHER_URL and not settings.REPLAY_CLOCK
    if not (forecast or fetches):
        return
    for each in (hour + clock.HOUR, hour):
        row, _ = Conditions.objects.update_or_create(hour=each, defaults={"kp_forecast": forecast})
    if fetches:
        _fetch_inputs(row, now)


def _fetch_inputs(row: Conditions, now: datetime) -> None:
    readers: dict[str, Callable[[], float]] = {
        "solar_wind": lambda: coupling(
            _get("rtsw/rtsw_mag_1m.json"), _get("rtsw/rtsw_wind_1m.json"), now
        ),
        "ovation": lambda: aurora_cover(_get("ovation_aurora_latest.json"), now),
    }
    errors = []
    for name, read in readers.items():
        try:
            if getattr(row, name) is None:
                setattr(row, name, read())
        except InputError as error:
            logger.warning("The plan goes without an optional input: %s", error)
            errors.append(str(error))
    row.error = "; ".join(errors)[:300]
    row.save()


def _get(path: str) -> bytes:
    """The operator set the address, so it may be a mirror on their own network."""
    url, data = f"{settings.SPACE_WEATHER_URL.rstrip('/')}/{path}", bytearray()
    ends_s = time.monotonic() + 2 * _TIMEOUT_S
    try:
        with (
            guarded_session(allow_private=True) as session,
            session.get(url, timeout=_TIMEOUT_S, stream=True) as reply,
        ):
            if reply.status_code != 200:
                raise InputError(f"{path}: the server answered {reply.status_code}")
            for block in reply.iter_content(65536):
                data += block
                if len(data) > _MOST_BYTES or time.monotonic() > ends_s:
                    raise InputError(f"{path}: the reply is too long or too slow")
    except InputError:
        raise
    except (OSError, ValueError):
        raise InputError(f"{path}: the server could not be reached") from None
    return bytes(data)
