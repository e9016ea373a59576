from dataclasses import replace
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AbstractBaseUser, AnonymousUser, User
from django.contrib.gis.db import models
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import transaction
from django.utils.text import format_lazy
from django.utils.translation import gettext, gettext_lazy

from portal.core.locks import lock_until_commit
from processing.errors import InputError
from processing.levels import (
    DEFAULT_SETTINGS,
    THESIS_EXPECTATIONS,
    Expectation,
    Level,
    RteciSettings,
)
from processing.site import Site, station_code

AnyUser = AbstractBaseUser | AnonymousUser

# Twenty times the usual thresholds. A value in TECU/min is sixty times, and would make every
# storm look quiet.
_SENSELESS_TECU_S = {"moderate_tecu_s": 0.1, "high_tecu_s": 0.3}


def _days_kept(label: Any, note: Any) -> models.PositiveSmallIntegerField:
    return models.PositiveSmallIntegerField(
        label,
        null=True,
        blank=True,
        validators=[MinValueValidator(2)],
        help_text=format_lazy("{} {}", gettext_lazy("Blank keeps them for ever."), note),
    )


class NetworkQuerySet(models.QuerySet["Network"]):
    def managed_by(self, user: AnyUser) -> "NetworkQuerySet":
        """The networks that a user may change: all for an administrator, else their own."""
        if getattr(user, "is_superuser", False):
            return self.all()
        return self.filter(managers=user.pk) if user.is_authenticated else self.none()


class Network(models.Model):
    """Stations that are mapped together, under one set of thresholds."""

    slug = models.SlugField(
        unique=True, help_text=gettext_lazy("Its name in addresses and commands.")
    )
    name = models.CharField(max_length=100)
    description = models.TextField(blank=True)
    simulated = models.BooleanField(
        default=False,
        help_text=gettext_lazy("Takes simulated files only, and is marked wherever it shows."),
    )
    is_default = models.BooleanField(
        gettext_lazy("the default network"),
        default=False,
        help_text=gettext_lazy("Pages and the API show it when no network is named."),
    )
    managers = models.ManyToManyField(settings.AUTH_USER_MODEL, blank=True, related_name="networks")
    shell_height_km = models.FloatField(
        gettext_lazy("shell height (km)"), default=DEFAULT_SETTINGS.shell_height_km
    )
    mask_deg = models.FloatField(
        gettext_lazy("elevation mask (°)"), default=DEFAULT_SETTINGS.mask_deg
    )
    moderate_tecu_s = models.FloatField(
        gettext_lazy("moderate above (TECU/s)"), default=DEFAULT_SETTINGS.moderate_tecu_s
    )
    high_tecu_s = models.FloatField(
        gettext_lazy("high above (TECU/s)"), default=DEFAULT_SETTINGS.high_tecu_s
    )
    silent_after_h = models.PositiveSmallIntegerField(
        gettext_lazy("a station is silent after (hours)"),
        default=6,
        validators=[MinValueValidator(1), MaxValueValidator(1000)],
        help_text=gettext_lazy("Managers are then told by mail. Use 36 or more for daily files."),
    )
    keep_files_days = _days_kept(
        gettext_lazy("keep files (days)"),
        gettext_lazy("Hours without files cannot be reprocessed."),
    )
    keep_points_days = _days_kept(
        gettext_lazy("keep pierce points (days)"), gettext_lazy("They take the most room.")
    )
    keep_products_days = _days_kept(
        gettext_lazy("keep products (days)"), gettext_lazy("Maps, TEC, baselines and statistics.")
    )
    points_dropped_before = models.DateTimeField(null=True, editable=False)
    own_expectations = models.JSONField(
        default=dict,
        blank=True,
        editable=False,
        help_text="Correlation time, distance and amplitude by level, derived from its own data.",
    )

    objects = NetworkQuerySet.as_manager()

    class Meta:
        ordering = ["simulated", "name", "id"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **options: Any) -> None:
        with transaction.atomic():
            if self.is_default:
                lock_until_commit("default network")
                Network.objects.filter(is_default=True).exclude(pk=self.pk).update(is_default=False)
            super().save(*args, **options)

    def clean(self) -> None:
        if self.is_default and self.simulated:
            raise ValidationError(gettext("A simulated network cannot be the default."))
        # One that is stored already must not stand in the way of other changes.
        stored = Network.objects.filter(pk=self.pk).first()
        known = stored.threshold_faults() if stored else []
        if faults := [fault for fault in self.threshold_faults() if fault not in known]:
            raise ValidationError(faults)
        try:
            self.rteci_settings()
        except InputError as error:
            raise ValidationError(str(error)) from None
        except TypeError:
            return  # a field is blank, which its own check reports

    def threshold_faults(self) -> list[str]:
        """A sentence for each threshold that is too high ever to give a warning."""
        text = gettext(
            "A threshold of %(typed)g TECU/s is so high that storms would show as quiet. If you "
            "meant TECU/min, divide by 60: %(meant).3g TECU/s."
        )
        typed = ((getattr(self, name), limit) for name, limit in _SENSELESS_TECU_S.items())
        return [
            text % {"typed": value, "meant": value / 60}
            for value, limit in typed
            if isinstance(value, float | int) and value >= limit
        ]

    def rteci_settings(self) -> RteciSettings:
        return RteciSettings(
            self.shell_height_km, self.mask_deg, self.moderate_tecu_s, self.high_tecu_s
        )

    def expectations(self) -> dict[Level, Expectation]:
        """What each level brings: the network's own figures where it has them."""
        own = {
            Level[name.upper()]: Expectation(**row) for name, row in self.own_expectations.items()
        }
        return THESIS_EXPECTATIONS | own

    def station_markers(self) -> list[dict[str, Any]]:
        """The code and the latitude and longitude of each station that is in the maps."""
        used = self.stations.filter(excluded=False).values_list("code", "position")
        return [{"code": code, "place": at.coords[::-1]} for code, at in used if at]

    def needs_reprocessing(self) -> bool:
        """Whether its oldest or newest products were made with other settings than today's."""
        made = self.products.filter(rolling=False).order_by("start")
        if self.points_dropped_before:
            made = made.filter(start__gte=self.points_dropped_before)
        ends = filter(None, (made.first(), made.last()))
        return any(product.rteci_settings() != self.rteci_settings() for product in ends)

    def manager_addresses(self) -> list[str]:
        """The managers' e-mail addresses, or else the administrators'."""
        for users in (self.managers.all(), User.objects.filter(is_superuser=True)):
            reachable = users.filter(is_active=True).exclude(email="")
            if addresses := set(reachable.values_list("email", flat=True)):
                return sorted(addresses)
        return []

    def is_managed_by(self, user: AnyUser) -> bool:
        return Network.objects.managed_by(user).filter(pk=self.pk).exists()


# What a network's managers may change.
NETWORK_SETTINGS = (
    *("name", "description", "moderate_tecu_s", "high_tecu_s", "mask_deg", "shell_height_km"),
    *("silent_after_h", "keep_files_days", "keep_points_days", "keep_products_days"),
)


class Station(models.Model):
    """A receiver at a fixed place. Files find their station by its code."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="stations")
    code = models.CharField(
        max_length=60, help_text=gettext_lazy("As in its files' marker name, such as BAKE.")
    )
    long_id = models.CharField(
        gettext_lazy("long id"),
        max_length=9,
        blank=True,
        validators=[
            RegexValidator(r"^[A-Z0-9]{4}\d\d[A-Z]{3}\Z", gettext_lazy("Write it like BAKE00CAN."))
        ],
        help_text=gettext_lazy("Its nine characters in long file names, such as BAKE00CAN."),
    )
    name = models.CharField(max_length=100, blank=True)
    position = models.PointField(null=True, blank=True)
    height_m = models.FloatField(
        gettext_lazy("ellipsoidal height (m)"),
        default=0,
        validators=[MinValueValidator(-1000), MaxValueValidator(10_000)],
    )
    surveyed = models.BooleanField(
        default=False,
        help_text=gettext_lazy("Use this position even where a file's header gives one."),
    )
    excluded = models.BooleanField(
        default=False,
        help_text=gettext_lazy("Keep processing its files, but leave it out of maps and warnings."),
    )

    class Meta:
        ordering = ["code", "id"]
        constraints = [models.UniqueConstraint(fields=["network", "code"], name="station_once")]

    def __str__(self) -> str:
        return self.code

    def clean(self) -> None:
        self.code = station_code(self.code or "")

    def site(self, from_file: Site | None = None) -> Site:
        """The site to compute with: the file's own position, unless the record is surveyed."""
        site = replace(from_file or Site(self.code), code=self.code)
        if (self.surveyed or site.xyz_m is None) and self.position:
            recorded = Site.at(self.code, self.position.y, self.position.x, self.height_m)
            return replace(site, xyz_m=recorded.xyz_m)
        return site
