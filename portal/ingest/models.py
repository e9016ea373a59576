from django.conf import settings
from django.db import models
from django.utils import timezone

from portal.core.methods import MethodVersionField
from portal.stations.models import Network, Station


class DataFile(models.Model):
    """A received file. It is the source of truth: everything else can be rebuilt from it."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        PROCESSING = "processing"
        WAITING = "waiting"  # for orbits, or for its station's position
        DONE = "done"
        FAILED = "failed"
        SUPERSEDED = "superseded"

    class Origin(models.TextChoices):
        IMPORT = "import"
        UPLOAD = "upload"
        HARVEST = "harvest"
        STREAM = "stream"
        SIMULATOR = "simulator"

    network = models.ForeignKey(Network, models.CASCADE, related_name="files")
    name = models.CharField(max_length=255)
    sha256 = models.CharField("SHA-256", max_length=64)
    key = models.CharField(max_length=100, db_index=True, help_text="Where the storage keeps it.")
    size_bytes = models.BigIntegerField()
    origin = models.CharField(max_length=10, choices=Origin)
    uploaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    received_at = models.DateTimeField(default=timezone.now, db_index=True)
    shared = models.BooleanField(
        default=False, help_text="Its orbits, biases and maps serve every real network."
    )
    station_hint = models.CharField(
        max_length=60, blank=True, help_text="Its station, whatever the file says."
    )
    time_hint = models.DateTimeField(
        null=True, blank=True, help_text="Roughly when its data is from, for RTCM."
    )
    superseded_by = models.ForeignKey(
        "self", models.SET_NULL, null=True, blank=True, related_name="supersedes"
    )
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED)
    error = models.TextField(blank=True, help_text="Why it failed, or what it waits for.")
    warnings = models.JSONField(default=list, blank=True)
    method_version = MethodVersionField("reading")

    class Meta:
        verbose_name = "file"
        ordering = ["-id"]
        constraints = [models.UniqueConstraint(fields=["network", "sha256"], name="file_once")]
        indexes = [models.Index(fields=["network", "status", "-id"], name="file_by_status")]

    def __str__(self) -> str:
        return self.name

    @property
    def all_warnings(self) -> list[str]:
        """What reading and processing skipped. Prefetch `datasets` for a list of files."""
        later = (text for dataset in self.datasets.all() for text in dataset.warnings)
        return list(dict.fromkeys([*self.warnings, *later]))


class Dataset(models.Model):
    """One content of a file, as compressed arrays in storage.

    A station's data is thinned to 30 s and cut at midnight, so no dataset is large.
    """

    file = models.ForeignKey(DataFile, models.CASCADE, related_name="datasets")
    kind = models.CharField(max_length=20)
    format = models.CharField(max_length=100)
    station = models.ForeignKey(
        Station, models.CASCADE, null=True, related_name="datasets", db_index=False
    )
    start = models.DateTimeField()
    end = models.DateTimeField()
    key = models.CharField(max_length=100, db_index=True)
    pending = models.BooleanField(default=False, help_text="Not yet turned into RTECI.")
    waits_for = models.TextField(blank=True, help_text="What is missing, if it may yet arrive.")
    warnings = models.JSONField(default=list, blank=True)
    orbits_digest = models.CharField(
        max_length=32, blank=True, db_default="", default="", help_text="Of those it last met."
    )

    class Meta:
        ordering = ["id"]
        indexes = [
            models.Index(fields=["station", "end", "start"], name="dataset_by_station"),
            models.Index(fields=["kind", "end", "start"], name="dataset_by_kind"),
        ]

    def __str__(self) -> str:
        return f"{self.kind} from {self.start:%Y-%m-%d %H:%M} to {self.end:%Y-%m-%d %H:%M}"


class RecentPart(models.Model):
    """A step on the way to a station's TEC or RoTEC, kept for a day: see the module `recent`.

    The table is unlogged, so a crash empties it and backups leave it out.
    """

    station = models.ForeignKey(Station, models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=10)
    start = models.DateTimeField()
    version = models.CharField(max_length=50, help_text="Of its layout and its methods.")
    content = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["station", "kind", "start"], name="recent_part_once")
        ]

    def __str__(self) -> str:
        return f"{self.kind} of {self.station} at {self.start:%Y-%m-%d %H:%M}"
