import uuid
from datetime import datetime
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from alerts.lookup.uses import LONGEST_BASE_KM, OLDEST_CORRECTION_S, USE_NAMES
from alerts.watches import validators
from alerts.watches.tracking import LEVEL_CHOICES, Kind, Tracker
from portal.rtk.models import Baseline
from portal.stations.models import Network
from processing.constants import SYSTEM_NAMES
from processing.levels import Level


def _within(limit: float) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(-limit), MaxValueValidator(limit)]


def _up_to(limit: float) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(0), MaxValueValidator(limit)]


def _use_field(help_text: str = "") -> models.CharField:
    choices = list(USE_NAMES.items())
    return models.CharField(
        max_length=10, choices=choices, blank=True, default="", help_text=help_text
    )


class Channel(models.Model):
    """One way to reach a user."""

    class Kind(models.TextChoices):
        EMAIL = "email", gettext_lazy("E-mail")
        WEBHOOK = "webhook", gettext_lazy("Webhook")
        APPRISE = "apprise", gettext_lazy("Chat or push")

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="channels")
    kind = models.CharField(max_length=20, choices=Kind)
    name = models.CharField(max_length=60, blank=True, validators=[validators.validate_line])
    address = models.CharField(max_length=1000, blank=True)
    secret = models.CharField(max_length=100, blank=True, help_text="Signs a webhook's messages.")
    enabled = models.BooleanField(default=True)
    disabled_because = models.CharField(max_length=200, blank=True)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name or self.get_kind_display()


class Watch(models.Model):
    """A place or a baseline that a user wants to be warned about."""

    class Threshold(models.TextChoices):
        MODERATE = "moderate"
        HIGH = "high"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="watches")
    name = models.CharField(max_length=100, validators=[validators.validate_line])
    lat = models.FloatField("latitude (°)", null=True, blank=True, validators=_within(90))
    lon = models.FloatField("longitude (°)", null=True, blank=True, validators=_within(180))
    # The watch outlives its baseline, so that the user is told that it is no longer covered.
    baseline = models.ForeignKey(
        Baseline, models.SET_NULL, null=True, blank=True, related_name="watches"
    )
    level = models.CharField(
        max_length=10,
        choices=Threshold,
        default=Threshold.MODERATE,
        help_text="The lowest level to warn of.",
    )
    systems = models.CharField(
        max_length=10,
        default="".join(SYSTEM_NAMES),
        validators=[validators.validate_systems],
        help_text="The constellations that count at a place, such as GE for GPS and Galileo.",
    )
    use = _use_field("Whose verdict counts at a place. Blank is the level of the ionosphere.")
    base_km = models.FloatField(null=True, blank=True, validators=_up_to(LONGEST_BASE_KM))
    correction_age_s = models.FloatField(
        null=True, blank=True, validators=_up_to(OLDEST_CORRECTION_S)
    )
    arrivals = models.BooleanField(
        default=True, help_text="Whether to tell of bubbles, walls and waves on their way."
    )
    quiet_from = models.TimeField(null=True, blank=True)
    quiet_until = models.TimeField(null=True, blank=True)
    time_zone = models.CharField(
        max_length=64, default="UTC", validators=[validators.validate_time_zone]
    )
    channels = models.ManyToManyField(Channel, blank=True, related_name="watches")
    active = models.BooleanField(default=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "watches"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("watch", args=[self.pk])

    def clean(self) -> None:
        given = (self.lat is not None, self.lon is not None, self.baseline_id is not None)
        if given not in {(True, True, False), (False, False, True)}:
            raise ValidationError(_("Give either a latitude and a longitude, or a baseline."))
        if self.use and self.baseline_id is not None:
            raise ValidationError(_("A baseline has a level of its own: a use needs a place."))
        if (self.quiet_from is None) != (self.quiet_until is None):
            raise ValidationError(_("Quiet hours need both a start and an end."))
        if self.quiet_from is not None and self.quiet_from == self.quiet_until:
            raise ValidationError(_("Quiet hours cannot start and end at the same time."))

    @property
    def threshold(self) -> Level:
        return Level[self.level.upper()]

    @property
    def simulated(self) -> bool:
        return bool(self.baseline and self.baseline.network.simulated)

    @property
    def subject(self) -> tuple[float | None, float | None, int | None]:
        return self.lat, self.lon, self.baseline_id

    @property
    def set_up(self) -> tuple[str, float | None, float | None]:
        """What its level depends on, besides its subject and use."""
        return self.systems, self.base_km, self.correction_age_s

    def is_quiet_hour(self, time: datetime) -> bool:
        if self.quiet_from is None or self.quiet_until is None:
            return False
        local = time.astimezone(ZoneInfo(self.time_zone)).time()
        if self.quiet_from < self.quiet_until:
            return self.quiet_from <= local < self.quiet_until
        return not self.quiet_until <= local < self.quiet_from


class WatchState(Tracker):
    """Apart from the watch, so that a user's edit and a worker never overwrite each other."""

    watch = models.OneToOneField(Watch, models.CASCADE, primary_key=True, related_name="state")
    network = models.ForeignKey(Network, models.SET_NULL, null=True, related_name="+")
    satellites = models.JSONField(default=list, help_text="The disturbed ones.")
    verdict = models.JSONField(default=dict, help_text="For a use: see `stored_verdicts`.")

    def __str__(self) -> str:
        return f"{self.watch}: {self.get_level_display()}"


class LevelChange(models.Model):
    """A change of the level at a watch, whether or not it was worth a message."""

    watch = models.ForeignKey(Watch, models.CASCADE, related_name="changes")
    level = models.SmallIntegerField(choices=LEVEL_CHOICES)
    time = models.DateTimeField(db_index=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.watch}: {self.get_level_display()}"


class Alert(models.Model):
    """A message to a user. It copies what it says, so that every retry says the same."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    watch = models.ForeignKey(Watch, models.CASCADE, null=True, related_name="alerts")
    kind = models.CharField(max_length=20, choices=Kind)
    level = models.SmallIntegerField(choices=LEVEL_CHOICES, default=Level.UNKNOWN.value)
    warning_open = models.BooleanField(default=False, help_text="An all-clear is still to come.")
    name = models.CharField(max_length=100, blank=True)
    lat = models.FloatField(null=True)
    lon = models.FloatField(null=True)
    baseline = models.BigIntegerField(null=True)
    network = models.CharField(max_length=50, blank=True)
    satellites = models.JSONField(default=list)
    use = _use_field()
    verdict = models.JSONField(default=dict, help_text="For a use: see `stored_verdicts`.")
    data_end = models.DateTimeField(null=True)
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        ordering = ["-created_at", "id"]

    def __str__(self) -> str:
        return f"{self.name}: {self.kind}"


class Delivery(models.Model):
    """An alert on its way through a channel. It is pending until the other end has taken it."""

    class Status(models.TextChoices):
        PENDING = "pending"
        SENT = "sent"
        FAILED = "failed"

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="deliveries", db_index=False)
    channel = models.ForeignKey(Channel, models.CASCADE, related_name="deliveries")
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING.value)
    attempts = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(default=timezone.now)
    sent_at = models.DateTimeField(null=True)
    error = models.CharField(max_length=300, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "deliveries"
        constraints = [models.UniqueConstraint(fields=["alert", "channel"], name="delivery_once")]
        indexes = [
            models.Index(
                fields=["due_at"], name="delivery_due", condition=models.Q(status="pending")
            )
        ]

    def __str__(self) -> str:
        return f"Delivery {self.pk}"


class NetworkState(Tracker):
    """The worst level anywhere over a network, which its public feeds report."""

    network = models.OneToOneField(Network, models.CASCADE, primary_key=True, related_name="+")
    use = ""

    def __str__(self) -> str:
        return f"{self.network}: {self.get_level_display()}"


class UseState(Tracker):
    """The worst verdict for one use anywhere on a network's ground map."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    use = _use_field()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["network", "use"], name="use_state_once")]

    def __str__(self) -> str:
        return f"{self.network}, {self.use}: {self.get_level_display()}"


class PlainBulletins(models.Manager["Bulletin"]):
    def get_queryset(self) -> models.QuerySet["Bulletin"]:
        return super().get_queryset().filter(use="")


class Bulletin(models.Model):
    """A public message about a whole network. It knows nothing of users or their places."""

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    kind = models.CharField(max_length=20, choices=[*Kind.choices, ("update", "Update")])
    use = _use_field("Each use has a feed of its own.")
    level = models.SmallIntegerField(choices=LEVEL_CHOICES, default=Level.UNKNOWN.value)
    warning_open = models.BooleanField(default=False)
    areas = models.JSONField(default=dict, help_text="By level, GeoJSON rings of [lon, lat].")
    data_end = models.DateTimeField(null=True)
    replaces = models.ForeignKey("self", models.SET_NULL, null=True, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)

    of_every_feed = models.Manager["Bulletin"]()
    objects = PlainBulletins()  # the feed without a use

    class Meta:
        ordering = ["-created_at", "id"]
        indexes = [models.Index(fields=["network", "created_at"], name="bulletin_by_network")]

    def __str__(self) -> str:
        return f"{self.network}: {self.kind}"


class LiveNetwork(models.Model):
    """Exists while a network's newest map is one that live data made, and no reprocessing."""

    network = models.OneToOneField(Network, models.CASCADE, primary_key=True, related_name="+")

    def __str__(self) -> str:
        return str(self.network)
