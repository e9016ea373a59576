from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from alerts.watches.models import Watch
from portal.products.models import Product
from portal.stations.models import Network

# Of the stored rows, weights and scores. Those of another version are made again.
FORMAT_VERSION = 1

WORK_FROM, WORK_UNTIL, WORK_HOURS = 7, 17, 3  # the working day of a user who names none


class RecordedHour(models.Model):
    """What each station met in the hour of one product."""

    product = models.OneToOneField(Product, models.CASCADE, primary_key=True, related_name="record")
    version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)
    built_at = models.DateTimeField(help_text="That of the product which it was made from.")
    rows = models.BinaryField(help_text="A record's array, as little-endian doubles.")

    def __str__(self) -> str:
        return str(self.product)


class ScoredDay(models.Model):
    """The plan's errors on one day, by the model of the days before it."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    day = models.DateTimeField()
    version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)
    digest = models.CharField(max_length=64, help_text="Tells whether its record has changed.")
    scores = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["network", "day"], name="scored_day_once")]

    def __str__(self) -> str:
        return f"{self.network} on {self.day:%Y-%m-%d}"


class NetworkModel(models.Model):
    """What the plan has learned from a network's archive."""

    network = models.OneToOneField(Network, models.CASCADE, primary_key=True, related_name="+")
    version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)
    weights = models.JSONField()
    hours = models.PositiveIntegerField()
    inputs = models.JSONField(default=list, help_text="The optional ones that have helped.")
    data_end = models.DateTimeField()

    def __str__(self) -> str:
        return str(self.network)


class Conditions(models.Model):
    """What was at hand for the plans of one hour. It is kept so that they can be scored."""

    hour = models.DateTimeField(primary_key=True)
    kp_forecast = models.JSONField(default=list, help_text="Pairs of GPS seconds and Kp.")
    solar_wind = models.FloatField(null=True, help_text="Newell's coupling function.")
    ovation = models.FloatField(null=True, help_text="The percentage of the globe under aurora.")
    error = models.CharField(max_length=300, blank=True)

    class Meta:
        verbose_name_plural = "conditions"

    def __str__(self) -> str:
        return f"{self.hour:%Y-%m-%d %H:%M}"


class Morning(models.Model):
    """A wish for a watched place's plan, each day through the watch's channels."""

    watch = models.OneToOneField(Watch, models.CASCADE, primary_key=True, related_name="morning")
    hour = models.PositiveSmallIntegerField(
        validators=[MaxValueValidator(23)], help_text="By the clock at the place."
    )
    work_from = models.PositiveSmallIntegerField(
        default=WORK_FROM,
        validators=[MaxValueValidator(23)],
        help_text="The local hour when work starts.",
    )
    work_until = models.PositiveSmallIntegerField(
        default=WORK_UNTIL,
        validators=[MaxValueValidator(24)],
        help_text="The local hour when it ends.",
    )
    work_hours = models.PositiveSmallIntegerField(
        default=WORK_HOURS,
        validators=[MinValueValidator(1), MaxValueValidator(24)],
        help_text="How many hours in a row the job needs.",
    )
    sent_on = models.DateField(null=True)

    def __str__(self) -> str:
        return str(self.watch)
