import math

import numpy as np
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models.functions import Greatest, Least
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core import rows
from portal.core.methods import MethodVersionField
from portal.stations.fetching import station_with_network
from portal.stations.models import Network, Station
from processing.baselines.nominal import Nominal, assumed_nominal
from processing.baselines.quarter_hours import NEAR_HALF_CYCLE
from processing.baselines.settings import (
    DEFAULT_ALERT_MM_KM,
    DEFAULT_BASELINE_SETTINGS,
    DEFAULT_PROPOSED_KM,
    MAX_LENGTH_KM,
    BaselineSettings,
)
from processing.errors import InputError
from processing.geometry.frames import look_angles
from processing.indices.rotec import DEFAULT_ROTEC_SETTINGS, RotecSettings
from processing.indices.rotec_causes import CAUSES

LEAST_ALERT_MM_KM = 10.0  # an ordinary day near the equator reaches this


def _between(least: float, most: float) -> list[MinValueValidator | MaxValueValidator]:
    return [MinValueValidator(least), MaxValueValidator(most)]


class Monitor(models.Model):
    """A network's choices for the RTK monitor. A network without a row has the defaults."""

    network = models.OneToOneField(Network, models.CASCADE, related_name="rtk_monitor")
    propose = models.BooleanField(
        gettext_lazy("propose baselines as stations arrive"), default=True
    )
    max_length_km = models.FloatField(
        gettext_lazy("longest baseline to propose (km)"),
        default=DEFAULT_PROPOSED_KM,
        validators=_between(1, MAX_LENGTH_KM),
    )
    mask_deg = models.FloatField(
        gettext_lazy("baselines' elevation mask (°)"), default=DEFAULT_BASELINE_SETTINGS.mask_deg
    )
    ratio = models.FloatField(
        gettext_lazy("a rover's ratio test"), default=DEFAULT_BASELINE_SETTINGS.ratio
    )
    alert_mm_km = models.FloatField(
        gettext_lazy("gradient alert above (mm/km)"),
        default=DEFAULT_ALERT_MM_KM,
        validators=_between(LEAST_ALERT_MM_KM, 10_000),
    )
    rotec_shell_height_km = models.FloatField(
        gettext_lazy("RoTEC shell height (km)"), default=DEFAULT_ROTEC_SETTINGS.shell_height_km
    )
    rotec_mask_deg = models.FloatField(
        gettext_lazy("RoTEC elevation mask (°)"), default=DEFAULT_ROTEC_SETTINGS.mask_deg
    )
    rotec_window_s = models.PositiveSmallIntegerField(
        gettext_lazy("RoTEC window (s)"), default=DEFAULT_ROTEC_SETTINGS.window_s
    )
    declined = models.JSONField(
        default=list, editable=False, help_text="Pairs of codes that are not proposed again."
    )

    def __str__(self) -> str:
        return f"RTK monitor of {self.network}"

    @classmethod
    def of(cls, network: Network | None) -> "Monitor":
        stored = rows.select(cls, "WHERE network_id = %s", [network.pk]) if network else []
        return stored[0] if stored else cls(network=network)

    def clean(self) -> None:
        try:
            self.baseline_settings()
            self.rotec_settings()
        except InputError as error:
            raise ValidationError(str(error)) from None
        except TypeError:
            return  # a field is blank, which its own check reports

    def baseline_settings(self, surveyed: bool = False) -> BaselineSettings:
        return BaselineSettings(mask_deg=self.mask_deg, ratio=self.ratio, surveyed=surveyed)

    def rotec_settings(self) -> RotecSettings:
        return RotecSettings(self.rotec_shell_height_km, self.rotec_mask_deg, self.rotec_window_s)


class BaselineQuerySet(models.QuerySet["Baseline"]):
    def active(self) -> "BaselineQuerySet":
        """Those that have a say in maps and warnings."""
        return self.filter(enabled=True, reference__excluded=False, rover__excluded=False)


class Baseline(models.Model):
    """Two stations of one network, of which one plays the rover."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="baselines")
    reference = models.ForeignKey(Station, models.CASCADE, related_name="+")
    rover = models.ForeignKey(Station, models.CASCADE, related_name="+")
    enabled = models.BooleanField(
        default=True, help_text=gettext_lazy("Switched off, it is not computed.")
    )
    proposed = models.BooleanField(
        default=False, editable=False, help_text="Made from the geometry, and never edited."
    )
    quiet_deviation_mm = models.FloatField(
        gettext_lazy("quiet-day deviation (mm)"),
        null=True,
        blank=True,
        validators=_between(0.1, 1000),
        help_text=gettext_lazy("Leave blank to have it learnt from the baseline's own quiet days."),
    )
    learnt_deviation_mm = models.FloatField(null=True, editable=False)
    learnt_freedom = models.FloatField(null=True, editable=False)
    learnt_quarter_hours = models.PositiveIntegerField(null=True, editable=False)

    objects = BaselineQuerySet.as_manager()

    class Meta:
        ordering = ["reference__code", "rover__code", "id"]
        constraints = [
            models.UniqueConstraint(
                Least("reference", "rover"),
                Greatest("reference", "rover"),
                name="baseline_once",
                violation_error_message=gettext_lazy("These two stations already form a baseline."),
            )
        ]

    def __str__(self) -> str:
        return f"{self.reference.code}–{self.rover.code}"

    def get_absolute_url(self) -> str:
        return reverse("baseline", args=[self.pk])

    @classmethod
    def with_stations(cls, baseline_id: int) -> "Baseline | None":
        """With its network and both ends, for the jobs that run for every file."""
        if not (baseline := rows.by_id(cls, baseline_id)):
            return None
        reference = station_with_network(baseline.reference_id)
        if not (reference and (rover := rows.by_id(Station, baseline.rover_id))):
            return None
        baseline.network, baseline.reference, baseline.rover = reference.network, reference, rover
        return baseline

    def clean(self) -> None:
        if self.reference_id is None or self.rover_id is None:
            return  # a field is blank, which its own check reports
        if self.reference_id == self.rover_id:
            raise ValidationError(_("Choose two different stations."))
        for station in (self.reference, self.rover):
            if station.network_id != self.network_id:
                raise ValidationError(
                    _("%(code)s belongs to another network.") % {"code": station.code}
                )
            if not station.position:
                raise ValidationError(_("%(code)s has no position yet.") % {"code": station.code})
        if self.length_km > MAX_LENGTH_KM:
            raise ValidationError(
                _("They are %(length_km).0f km apart; the limit is %(limit)g km.")
                % {"length_km": self.length_km, "limit": MAX_LENGTH_KM}
            )

    @property
    def codes(self) -> tuple[str, str]:
        """Its stations' codes in alphabetical order, whichever is the rover."""
        first, second = sorted((self.reference.code, self.rover.code))
        return first, second

    @property
    def active(self) -> bool:
        """Whether it has a say in maps and warnings."""
        return self.enabled and not (self.reference.excluded or self.rover.excluded)

    @property
    def length_km(self) -> float:
        """Zero while a station has no position."""
        ends_m = self._ends_m()
        return math.dist(*ends_m) / 1000 if ends_m else 0.0

    @property
    def azimuth_deg(self) -> float:
        ends_m = self._ends_m()
        return float(look_angles(*np.array(ends_m))[0]) if ends_m else 0.0

    def nominal(self) -> Nominal:
        """The quiet day that it is tested against; `source` says where that is from."""
        if self.quiet_deviation_mm:
            return Nominal(self.quiet_deviation_mm, source="given")
        if self.learnt_deviation_mm and self.learnt_freedom and self.learnt_quarter_hours:
            return Nominal(self.learnt_deviation_mm, self.learnt_freedom, self.learnt_quarter_hours)
        return assumed_nominal(self.length_km)

    def _ends_m(self) -> list[tuple[float, float, float]]:
        ends_m = [xyz_m for end in (self.reference, self.rover) if (xyz_m := end.site().xyz_m)]
        return ends_m if len(ends_m) == 2 else []


class Solution(models.Model):
    """Six hours of a baseline. Its series are compressed arrays in storage."""

    baseline = models.ForeignKey(Baseline, models.CASCADE, related_name="solutions", db_index=False)
    start = models.DateTimeField()
    data_end = models.DateTimeField(null=True)
    key = models.CharField(max_length=100, blank=True, db_index=True)
    error = models.TextField(blank=True, help_text="Why it could not be solved.")
    summary = models.JSONField(default=dict, help_text="Coordinates, counts and settings.")
    inputs = models.CharField(
        max_length=32, db_default="", editable=False, help_text="Tells whether its data changed."
    )
    method_version = MethodVersionField("rtk")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["baseline", "start"], name="solution_once")]

    def __str__(self) -> str:
        return f"{self.baseline} from {self.start:%Y-%m-%d %H:%M}"


class QuarterHour(models.Model):
    """A row of `processing.baselines.quarter_hours.QuarterHours`, and the worst of its series.

    It holds no level: that follows from the baseline's quiet-day variance when it is read.
    """

    baseline = models.ForeignKey(
        Baseline, models.CASCADE, related_name="quarter_hours", db_index=False
    )
    start = models.DateTimeField()
    data_end = models.DateTimeField()
    possible = models.PositiveIntegerField()
    fixed = models.PositiveIntegerField()
    covered_s = models.FloatField()
    complete = models.BooleanField()
    mean_abs_mm = models.FloatField(null=True)
    gradient_mm_km = models.FloatField(null=True)
    deviation_mm = models.FloatField(null=True)
    freedom = models.FloatField(null=True)
    peak_l1_cycles = models.FloatField(null=True)
    troposphere_mm = models.FloatField(null=True)
    ionosphere_error_m = models.FloatField(null=True)
    slant_gradient_mm_km = models.FloatField(null=True)
    assured_gradient_mm_km = models.FloatField(null=True)
    gradient_satellite = models.CharField(max_length=3, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["baseline", "start"], name="quarter_once")]
        indexes = [
            models.Index(
                fields=["start"],
                name="quarter_with_gradient",
                condition=models.Q(assured_gradient_mm_km__gt=LEAST_ALERT_MM_KM),
            )
        ]

    def __str__(self) -> str:
        return f"{self.baseline} at {self.start:%Y-%m-%d %H:%M}"

    @property
    def near_half_cycle(self) -> bool:
        return (self.peak_l1_cycles or 0) >= NEAR_HALF_CYCLE


class I95Hour(models.Model):
    """A network's I95 index."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    start = models.DateTimeField()
    i95_ppm = models.FloatField()
    samples = models.PositiveIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["network", "start"], name="i95_once")]

    def __str__(self) -> str:
        return f"I95 at {self.start:%Y-%m-%d %H:%M}"


class StationDay(models.Model):
    """A day of one station: its RoTEC in storage, and what climatology and walls need of it."""

    station = models.ForeignKey(Station, models.CASCADE, related_name="rotec_days", db_index=False)
    start = models.DateTimeField()
    data_end = models.DateTimeField()
    key = models.CharField(max_length=100, db_index=True)
    events = models.JSONField(help_text="A count for each hour of local time.")
    observed = models.JSONField(help_text="Satellite windows, calm ones included, likewise.")
    max_rotec_tecu_min = models.FloatField()
    max_time = models.DateTimeField()
    max_satellite = models.CharField(max_length=3)
    max_cause = models.CharField(max_length=30, blank=True)
    ramps = models.JSONField(default=list, help_text="Sudden changes of the slant delay.")
    method_version = MethodVersionField("rtk")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "start"], name="rotec_day_once")]

    def __str__(self) -> str:
        return f"{self.station} on {self.start:%Y-%m-%d}"

    @property
    def event_count(self) -> int:
        return sum(self.events)

    @property
    def cause_name(self) -> str:
        return CAUSES.get(self.max_cause, "No event")


class RotecEvent(models.Model):
    """A window in which one satellite's RoTEC varied by more than the threshold."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    station = models.ForeignKey(Station, models.CASCADE, related_name="+", db_index=False)
    start = models.DateTimeField()
    window_s = models.PositiveSmallIntegerField()
    satellite = models.CharField(max_length=3)
    intensity = models.PositiveSmallIntegerField()
    cause = models.CharField(max_length=30)
    sigma_tecu_min = models.FloatField()
    max_rotec_tecu_min = models.FloatField()
    elevation_deg = models.FloatField()
    ipp_lat_deg = models.FloatField()
    ipp_lon_deg = models.FloatField()

    class Meta:
        indexes = [
            models.Index(fields=["network", "start"], name="rotec_event_by_network"),
            models.Index(fields=["station", "start"], name="rotec_event_by_station"),
        ]

    def __str__(self) -> str:
        return f"{self.satellite} at {self.station}, {self.start:%Y-%m-%d %H:%M}"

    @property
    def cause_name(self) -> str:
        return CAUSES[self.cause]


class Wall(models.Model):
    """A row of `processing.baselines.walls.Wall`."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    time = models.DateTimeField()
    lat_deg = models.FloatField()
    lon_deg = models.FloatField()
    slope_mm_km = models.FloatField(help_text="Of the vertical L1 delay.")
    slant_slope_mm_km = models.FloatField(help_text="As an aircraft would meet it.")
    width_km = models.FloatField()
    speed_m_s = models.FloatField()
    azimuth_deg = models.FloatField(help_text="Where it is heading.")
    rising = models.BooleanField(help_text="The delay is larger behind it than ahead.")
    satellites = models.JSONField()
    stations = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["network", "time"], name="wall_by_network")]

    def __str__(self) -> str:
        return f"Wall at {self.time:%Y-%m-%d %H:%M}"
