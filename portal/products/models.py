from django.contrib.gis.db import models
from django.utils import timezone

from portal.core.methods import MethodVersionField
from portal.stations.models import Network, Station
from processing.levels import RteciSettings


class PointHour(models.Model):
    """A station's RTECI values of one hour, packed. Only `points` reads and writes it."""

    pk = models.CompositePrimaryKey("station", "hour")
    network = models.ForeignKey(
        Network, models.DO_NOTHING, related_name="+", db_constraint=False, db_index=False
    )
    station = models.ForeignKey(
        Station, models.DO_NOTHING, related_name="+", db_constraint=False, db_index=False
    )
    hour = models.DateTimeField()
    seconds = models.BinaryField()
    satellites = models.BinaryField()
    samples = models.BinaryField()
    intervals = models.BinaryField()
    scintillation = models.BinaryField()
    measures = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["network", "hour"], name="points_by_hour")]

    def __str__(self) -> str:
        return f"Points of {self.station} at {self.hour:%Y-%m-%d %H:%M}"


class Point(models.Model):
    """One five-minute RTECI value at its pierce point: a read-only view, for SQL and GIS.

    It unpacks every hour that a query does not rule out by `hour`, `station` or `network`, so the
    portal itself reads with `points.load_table`. NaN marks what was not measured.
    """

    pk = models.CompositePrimaryKey("station", "time", "satellite")
    time = models.DateTimeField(help_text="The window's start.")
    network = models.ForeignKey(
        Network, models.DO_NOTHING, related_name="+", db_constraint=False, db_index=False
    )
    station = models.ForeignKey(
        Station, models.DO_NOTHING, related_name="+", db_constraint=False, db_index=False
    )
    rteci_tecu_s = models.FloatField()
    elevation_deg = models.FloatField()
    azimuth_deg = models.FloatField()
    mag_lat_deg = models.FloatField()
    mag_lon_deg = models.FloatField()
    interval_s = models.FloatField()
    s4 = models.FloatField()
    sigma_phi_rad = models.FloatField()
    samples = models.SmallIntegerField()
    satellite = models.CharField(max_length=3, db_collation="C")
    position = models.PointField(spatial_index=False)
    hour = models.DateTimeField()

    class Meta:
        managed = False

    def __str__(self) -> str:
        return f"{self.satellite} at {self.time:%Y-%m-%d %H:%M}"


class StationHour(models.Model):
    """What one station gave in one hour."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="hours", db_index=False)
    hour = models.DateTimeField(db_index=True)
    data_end = models.DateTimeField(null=True, help_text="The end of its last RTECI window.")
    windows = models.PositiveSmallIntegerField(help_text="Of the twelve, those with a value.")
    points = models.PositiveIntegerField()
    samples = models.PositiveIntegerField(help_text="With both frequencies, above the mask.")
    slips = models.PositiveIntegerField()
    second_lost = models.PositiveIntegerField(
        null=True, help_text="Samples with the first frequency alone; not known for monitors."
    )
    noise_tecu_s = models.FloatField(null=True, help_text="The lower quartile of its RTECI.")
    mean_tecu_s = models.FloatField(null=True)
    correlations = models.JSONField(default=list, help_text="See the module of that name.")
    digest = models.CharField(max_length=32, help_text="Tells whether a new result differs.")
    sealed = models.BooleanField(
        default=False, help_text="Its files were dropped, so it must not be computed again."
    )
    early = models.BooleanField(
        db_default=False,
        default=False,
        help_text="It came before its own time, so the station's clock is wrong.",
    )
    method_version = MethodVersionField("rteci")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["station", "hour"], name="station_hour_once")
        ]

    def __str__(self) -> str:
        return f"{self.station} at {self.hour:%Y-%m-%d %H:%M}"


class Habit(models.Model):
    """How a station has lately delivered. See `freshness`. Times are data's."""

    station = models.OneToOneField(Station, models.CASCADE, primary_key=True, related_name="+")
    data_end = models.DateTimeField(help_text="Of its newest delivery.")
    noted_at = models.DateTimeField(help_text="When that came.")
    waits_s = models.JSONField(default=list, help_text="The newest is last.")

    def __str__(self) -> str:
        return f"Habit of {self.station}"


class Product(models.Model):
    """A network's maps of one hour: a clock hour, or the rolling hour up to its newest data."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="products", db_index=False)
    rolling = models.BooleanField(default=False)
    start = models.DateTimeField()
    end = models.DateTimeField()
    data_end = models.DateTimeField(help_text="The end of its last RTECI window.")
    fresh_until = models.DateTimeField(
        null=True, help_text="Of a rolling product: when the last of its stations is overdue."
    )
    changes_at = models.DateTimeField(
        null=True, help_text="When the first of them is, so that it must be built again."
    )
    built_at = models.DateTimeField(default=timezone.now)
    settings = models.JSONField(help_text="The thresholds, mask and shell height that made it.")
    stations = models.PositiveIntegerField()
    points = models.PositiveIntegerField()
    moderate_points = models.PositiveIntegerField()
    high_points = models.PositiveIntegerField()
    method_version = MethodVersionField("maps")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["network", "start", "rolling"], name="product_once"),
            models.UniqueConstraint(
                fields=["network"], condition=models.Q(rolling=True), name="rolling_once"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.network} from {self.start:%Y-%m-%d %H:%M}"

    def rteci_settings(self) -> RteciSettings:
        return RteciSettings(**self.settings)


class ProductPart(models.Model):
    """A fitted model or a finished layer. Kept in the database, so a product changes as a whole."""

    product = models.ForeignKey(Product, models.CASCADE, related_name="parts", db_index=False)
    name = models.CharField(max_length=40)
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["product", "name"], name="part_once")]

    def __str__(self) -> str:
        return self.name


class Draft(models.Model):
    """A product that several workers are making. See `drafts`."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+")
    hour = models.DateTimeField(null=True, help_text="None for the rolling product.")
    order = models.JSONField()

    def __str__(self) -> str:
        return f"Draft of {self.network}"


class DraftPart(models.Model):
    draft = models.ForeignKey(Draft, models.CASCADE, related_name="parts", db_index=False)
    share = models.CharField(max_length=20)
    name = models.CharField(max_length=40)
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["draft", "name"], name="draft_part_once")]

    def __str__(self) -> str:
        return self.name


class OwnCalibration(models.Model):
    """What new products use in place of the shipped calibration. Each model stores its copy."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    method = models.CharField(max_length=20)
    settings = models.JSONField(help_text="The network's RTECI settings when it was fitted.")
    constants = models.JSONField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["network", "method"], name="calibration_once")
        ]

    def __str__(self) -> str:
        return f"{self.method} of {self.network}"


class Boundary(models.Model):
    """One edge of the moderate or the high region."""

    product = models.ForeignKey(Product, models.CASCADE, related_name="boundaries")
    level = models.CharField(max_length=10)
    edge = models.CharField(max_length=12)
    hemisphere = models.CharField(max_length=5)
    sectors = models.JSONField()
    magnetic = models.JSONField(help_text="The line as pairs of magnetic longitude and latitude.")
    line = models.MultiLineStringField()

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "boundaries"

    def __str__(self) -> str:
        return f"{self.edge} edge of {self.level}"
