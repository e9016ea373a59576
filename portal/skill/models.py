from django.db import models

from portal.products.models import Product
from portal.stations.models import Network

# Of the stored counts and rows. Those of another version are passed over.
FORMAT_VERSION = 1


class ScoredHour(models.Model):
    """The leave-one-station-out test of one hourly product."""

    product = models.OneToOneField(Product, models.CASCADE, primary_key=True, related_name="+")
    version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)
    counts = models.JSONField(help_text="A tally in its flat form.")
    correlations = models.BinaryField(help_text="Those of the stations that were left out.")
    outcomes = models.BinaryField(null=True, help_text="Their windows, to refit a calibration to.")

    def __str__(self) -> str:
        return str(self.product)


class NetworkScore(models.Model):
    """The sum of a network's newest scored hours."""

    network = models.OneToOneField(Network, models.CASCADE, primary_key=True, related_name="+")
    version = models.PositiveSmallIntegerField(default=FORMAT_VERSION)
    hours = models.PositiveIntegerField()
    start = models.DateTimeField()
    data_end = models.DateTimeField()
    counts = models.JSONField(help_text="A tally in its flat form.")
    best_method = models.CharField(max_length=20)
    by_level = models.JSONField(help_text="Correlation time, distance and amplitude.")
    by_kp = models.JSONField(help_text="The same by class of Kp.")

    def __str__(self) -> str:
        return str(self.network)
