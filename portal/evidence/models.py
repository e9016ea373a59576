from django.db import models
from django.utils import timezone

from portal.rtk.models import Baseline
from portal.stations.models import Network, Station


class Origin(models.TextChoices):
    """Which work made the evidence. Each replaces only its own rows."""

    STATION = "station"
    ROTEC = "rotec"
    BASELINE = "baseline"
    I95 = "i95"
    WALLS = "walls"
    MOVERS = "movers"


class SourceHour(models.Model):
    """One clock hour of the evidence from a station, a baseline or a whole network.

    A row is replaced and never changed, so the ids of a span tell whether it is still the same.
    """

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    origin = models.CharField(max_length=10, choices=Origin)
    station = models.ForeignKey(
        Station, models.CASCADE, null=True, related_name="+", db_index=False
    )
    baseline = models.ForeignKey(
        Baseline, models.CASCADE, null=True, related_name="+", db_index=False
    )
    hour = models.DateTimeField()
    lat_deg = models.FloatField()
    lon_deg = models.FloatField()
    restless = models.BooleanField(default=False, help_text="Its slips and lost locks are its own.")
    made_at = models.DateTimeField(default=timezone.now)
    claims = models.BinaryField(help_text="What requests read: see the module `packing`.")
    readings = models.BinaryField(help_text="`processing.verdicts.readings.Readings`")

    class Meta:
        indexes = [
            models.Index(fields=["network", "hour"], name="evidence_by_network"),
            models.Index(fields=["station", "hour"], name="evidence_by_station"),
            models.Index(fields=["baseline", "hour"], name="evidence_by_baseline"),
        ]

    def __str__(self) -> str:
        return f"{self.station or self.baseline or self.origin} at {self.hour:%Y-%m-%d %H:%M}"


class Restless(models.Model):
    """Exists while a station slips or loses lock under a calm sky too."""

    station = models.OneToOneField(
        Station, models.CASCADE, primary_key=True, related_name="restless"
    )
    since = models.DateTimeField()
    told = models.BooleanField(default=False, help_text="Its managers have had a mail.")

    def __str__(self) -> str:
        return str(self.station)
