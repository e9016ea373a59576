"""The stored RoTEC that pages and API routes show: events, a station's day, and climatology."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.db.models import FloatField, Func, Max, OuterRef, QuerySet, Subquery
from django.http import Http404
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.languages import whole_number
from portal.core.parameters import AnyRequest
from portal.geomagnetic.history import dst_at, kp_at
from portal.rtk.models import RotecEvent, StationDay
from portal.rtk.reading import Span
from portal.stations.models import Network, Station
from portal.stations.selection import candidate_networks, requested_network, show_network
from processing.errors import InputError
from processing.geometry.timescale import from_datetime
from processing.indices.climatology import IndexAt, RotecDays
from processing.site import station_code

MOST_STATION_DAYS = 50_000

_YEAR = timedelta(days=365)
_LONGEST = 50 * _YEAR


@dataclass(frozen=True)
class Scope:
    """One station, or all of a network's that are not excluded."""

    network: Network | None
    station: Station | None

    @classmethod
    def requested(cls, request: AnyRequest) -> "Scope":
        """From `?network=` and `?station=`."""
        if not (code := request.GET.get("station", "").strip()):
            return cls(requested_network(request), None)
        named = Station.objects.filter(network__in=candidate_networks(request))
        if (station := named.filter(code=station_code(code)).first()) is None:
            raise Http404(f"There is no station named {code!r}.")
        show_network(request, station.network)
        return cls(station.network, station)

    @property
    def simulated(self) -> bool:
        return bool(self.network and self.network.simulated)

    def indices(self) -> tuple[IndexAt | None, IndexAt | None]:
        """Kp and Dst, which say nothing of a simulated day."""
        return (None, None) if self.simulated else (kp_at, dst_at)

    def stations(self) -> QuerySet[Station]:
        if self.station:
            return Station.objects.filter(pk=self.station.pk)
        return Station.objects.filter(network=self.network, excluded=False)

    def newest_data(self) -> datetime | None:
        own = StationDay.objects.filter(station=OuterRef("pk")).order_by("-start")
        ends = self.stations().annotate(data_end=Subquery(own.values("data_end")[:1]))
        return ends.aggregate(newest=Max("data_end"))["newest"]

    def days(self, span: Span) -> QuerySet[StationDay]:
        """Those that the span touches."""
        days = StationDay.objects.filter(station__in=self.stations()).defer("ramps")
        return days.filter(start__gt=span[0] - clock.DAY, start__lt=span[1])

    def events(self, span: Span) -> QuerySet[RotecEvent]:
        events = RotecEvent.objects.filter(network=self.network, station__in=self.stations())
        return events.filter(start__gte=span[0], start__lt=span[1]).select_related("station")

    def climate_span(self, query: dict[str, Any]) -> Span:
        """By default as much of the newest data as one request may read."""
        start, end = query.get("start"), query.get("end")
        reach = min(clock.DAY * (MOST_STATION_DAYS // max(self.stations().count(), 1)), _LONGEST)
        end = end or clock.day_of(self.newest_data() or clock.now()) + clock.DAY
        if not start:
            first = self.days((end - reach, end)).order_by("start").first()
            start = first.start if first else end - _YEAR
        if not timedelta(0) < end - start <= _LONGEST:
            raise InputError(_("end must come after start, by at most 50 years"))
        return start, end

    def summary(self, span: Span) -> RotecDays:
        lat_deg = Func("station__position", function="ST_Y", output_field=FloatField())
        names = "events", "observed", "max_time", "max_rotec_tecu_min", "max_satellite", "max_cause"
        days = self.days(span).order_by("station", "start")
        rows = list(days.values_list("station__code", lat_deg, *names)[: MOST_STATION_DAYS + 1])
        if len(rows) > MOST_STATION_DAYS:
            raise InputError(
                _("over %(count)s station-days: choose a station or a shorter span")
                % {"count": whole_number(MOST_STATION_DAYS)}
            )
        code, lat, events, observed, time, peak, satellite, cause = (
            zip(*rows, strict=True) if rows else [()] * 8
        )
        return RotecDays(
            station=np.array(code, dtype=str),
            station_lat_deg=np.array(lat, dtype=float),
            events=np.array(events, dtype=int).reshape(-1, 24),
            observed=np.array(observed, dtype=int).reshape(-1, 24),
            time_gps_s=np.array([from_datetime(each) for each in time]),
            max_rotec_tecu_min=np.array(peak, dtype=float),
            satellite=np.array(satellite, dtype=str),
            cause=np.array(cause, dtype=str),
        )
