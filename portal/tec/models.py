from datetime import UTC, date, datetime, time

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.methods import MethodVersionField
from portal.stations.models import Network, Station
from processing.errors import InputError
from processing.indices.triangles import triangle_of
from processing.tec.receiver_bias import ReceiverBias

CORNERS = ("corner1", "corner2", "corner3")


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


class StationDay(models.Model):
    """One station's calibrated TEC for one day, or the reason why there is none."""

    class BiasSource(models.TextChoices):
        STATION = "station", gettext_lazy("the station's own data")
        IONEX = "ionex", gettext_lazy("an IONEX map")
        EARLIER = "earlier", gettext_lazy("the last complete day")

    station = models.ForeignKey(Station, models.CASCADE, related_name="tec_days", db_index=False)
    day = models.DateField(db_index=True)
    computed_at = models.DateTimeField(default=timezone.now)
    support = models.CharField(max_length=32, help_text="Tells whether its bias files changed.")
    problem = models.TextField(blank=True, help_text="Why the day has no calibrated TEC.")
    key = models.CharField(max_length=100, blank=True, help_text="Its series in the storage.")
    samples_key = models.CharField(max_length=100, blank=True, help_text="What maps take of it.")
    data_end = models.DateTimeField(null=True)
    complete = models.BooleanField(default=False, help_text="Long enough to give its own bias.")
    receiver = models.TextField(blank=True)
    bias_source = models.CharField(max_length=10, choices=BiasSource, blank=True)
    bias_system = models.CharField(max_length=1, blank=True)
    bias_codes = models.CharField(max_length=7, blank=True, help_text="Such as C1W-C2W.")
    receiver_bias_ns = models.FloatField(null=True)
    receiver_bias_sigma_ns = models.FloatField(null=True)
    vtec_min_tecu = models.FloatField(null=True)
    vtec_max_tecu = models.FloatField(null=True)
    vtec_last_tecu = models.FloatField(null=True, help_text="The satellites' mean at its end.")
    samples = models.PositiveIntegerField(default=0)
    repaired_slips = models.PositiveIntegerField(default=0)
    dropped = models.JSONField(default=dict, help_text="Samples left out, by reason.")
    warnings = models.JSONField(default=list)
    method_version = MethodVersionField("tec")

    class Meta:
        ordering = ["-day", "station_id"]
        constraints = [models.UniqueConstraint(fields=["station", "day"], name="tec_day_once")]

    def __str__(self) -> str:
        return f"{self.station} on {self.day}"

    def bias(self) -> ReceiverBias:
        """Only for a day that has TEC."""
        assert self.receiver_bias_ns is not None
        assert self.receiver_bias_sigma_ns is not None
        code1, code2 = self.bias_codes.split("-")
        return ReceiverBias(
            self.bias_system, code1, code2, self.receiver_bias_ns, self.receiver_bias_sigma_ns
        )


class MapDay(models.Model):
    """A day of VTEC maps: the network's own, or those of the best IONEX file that it has."""

    class Source(models.TextChoices):
        NETWORK = "network", gettext_lazy("This network's stations")
        IONEX = "ionex", gettext_lazy("Imported IONEX map")

    network = models.ForeignKey(Network, models.CASCADE, related_name="tec_maps", db_index=False)
    source = models.CharField(max_length=10, choices=Source)
    day = models.DateField()
    computed_at = models.DateTimeField(default=timezone.now)
    data_end = models.DateTimeField(help_text="The time of its last map.")
    key = models.CharField(max_length=100)
    grid = models.CharField(max_length=32, help_text="Tells whether its axes changed.")
    usual_key = models.CharField(
        max_length=100, blank=True, help_text="The median of earlier days, if there are enough."
    )
    usual_days = models.PositiveSmallIntegerField(default=0)
    method_version = MethodVersionField("tec")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["network", "source", "day"], name="tec_map_once")
        ]

    def __str__(self) -> str:
        return f"{self.network} on {self.day}"


class TriangleQuerySet(models.QuerySet["Triangle"]):
    def in_use(self) -> "TriangleQuerySet":
        return self.filter(removed=False).select_related("network", "inner", *CORNERS)

    def touching(self, station_id: int) -> "TriangleQuerySet":
        places = dict.fromkeys(("inner", *CORNERS), station_id)
        return self.filter(models.Q(**places, _connector=models.Q.OR), removed=False)


class Triangle(models.Model):
    """Three stations around a fourth, at which swTEC is measured."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="triangles")
    inner = models.ForeignKey(Station, models.CASCADE, related_name="+")
    corner1 = models.ForeignKey(Station, models.CASCADE, related_name="+")
    corner2 = models.ForeignKey(Station, models.CASCADE, related_name="+")
    corner3 = models.ForeignKey(Station, models.CASCADE, related_name="+")
    proposed = models.BooleanField(
        default=False,
        help_text="Chosen by the portal, which replaces it when a better one appears.",
    )
    removed = models.BooleanField(
        default=False, help_text="Kept only so that its inner station gets no new proposal."
    )

    objects = TriangleQuerySet.as_manager()

    class Meta:
        ordering = ["inner__code", "id"]

    def __str__(self) -> str:
        corners = "–".join(corner.code for corner in self.corners)
        return _("%(station)s in %(corners)s") % {"station": self.inner, "corners": corners}

    @property
    def corners(self) -> list[Station]:
        return [getattr(self, name) for name in CORNERS]

    @property
    def weights(self) -> tuple[float, ...] | None:
        """Of the corners; None once a station has moved so that they no longer surround it."""
        try:
            return self._weights()
        except InputError:
            return None

    def _weights(self) -> tuple[float, ...]:
        return triangle_of(self.inner.site(), [corner.site() for corner in self.corners]).weights

    def clean(self) -> None:
        ids = [getattr(self, f"{name}_id") for name in ("inner", *CORNERS)]
        if None in ids:
            return  # a field is blank, which its own check reports
        try:
            self._weights()
        except InputError as error:
            raise ValidationError(str(error)) from None
        others = Triangle.objects.filter(inner=self.inner, removed=False).exclude(pk=self.pk)
        if any(set(corners) == set(ids[1:]) for corners in others.values_list(*CORNERS)):
            raise ValidationError(_("The network already has %(triangle)s.") % {"triangle": self})


class SwtecHour(models.Model):
    """One hour of a triangle's swTEC. All TEC is vertical."""

    triangle = models.ForeignKey(Triangle, models.CASCADE, related_name="hours", db_index=False)
    time = models.DateTimeField(help_text="The hour's start.")
    swtec_tecu = models.FloatField()
    rms_tecu = models.FloatField(help_text="Before the noise was removed.")
    noise_tecu = models.FloatField()
    samples = models.PositiveIntegerField()
    satellites = models.PositiveSmallIntegerField()
    map_vtec_tecu = models.FloatField(null=True, help_text="The IONEX map over the inner station.")

    class Meta:
        ordering = ["time"]
        constraints = [models.UniqueConstraint(fields=["triangle", "time"], name="swtec_once")]

    def __str__(self) -> str:
        return f"{self.triangle} at {self.time:%Y-%m-%d %H:%M}"
