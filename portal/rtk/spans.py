"""The fixed stretches of time that are computed at once.

Each sees the same margins whenever it runs, so the order in which files arrive cannot matter.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db.models import Max, Min
from django.db.models.functions import TruncDay

from portal.core.rows import execute
from portal.ingest.models import Dataset
from portal.stations.models import Station
from processing.geometry.timescale import GPS_EPOCH

_SEALED_SQL = """
    SELECT 1 FROM products_stationhour WHERE station_id = %s AND hour >= %s AND hour < %s AND sealed
"""


@dataclass(frozen=True)
class Span:
    """A length of time, and the data before and after it that its results depend on."""

    length: timedelta
    before: timedelta
    after: timedelta

    def start_of(self, time: datetime) -> datetime:
        return time - (time - GPS_EPOCH) % self.length

    def with_margins(self, start: datetime) -> tuple[datetime, datetime]:
        return start - self.before, start + self.length + self.after

    def holding(self, first: datetime, last: datetime) -> list[datetime]:
        """The starts of the stretches from the one that holds `first` to that of `last`."""
        start = self.start_of(first)
        return [start + step * self.length for step in range((last - start) // self.length + 1)]

    def affected_by(self, start: datetime, end: datetime) -> list[datetime]:
        """The starts of the stretches that depend on data in [start, end)."""
        return self.holding(start - self.after, end + self.before - timedelta(seconds=1))

    def with_data(self, station: Station, kind: str | None = None) -> set[datetime]:
        """The starts of the stretches in which a station may have data."""
        datasets = Dataset.objects.filter(station=station, **({"kind": kind} if kind else {}))
        days = datasets.order_by().values(day=TruncDay("start"))
        spans = days.annotate(first=Min("start"), last=Max("end")).values_list("first", "last")
        return {start for first, last in spans for start in self.holding(first, last)}

    def is_sealed(self, station: Station, start: datetime) -> bool:
        """Whether retention has taken files of it, so that a new result would be the poorer."""
        return bool(execute(_SEALED_SQL, [station.pk, start, start + self.length]))


# Long enough to place the rover and fix whole passes; short enough to repeat as data streams in.
BLOCK = Span(timedelta(hours=6), before=timedelta(hours=2), after=timedelta(minutes=30))
# RoTEC's trend is fitted to a pass, of which these margins hold nearly all that matters.
DAY = Span(timedelta(days=1), before=timedelta(hours=3), after=timedelta(hours=3))
