import math
import re
from datetime import timedelta
from urllib.parse import unquote, urlsplit

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext, gettext_lazy

from portal.harvest.feeds import Feed
from portal.streams.ntrip import SCHEMES, Mount
from processing.site import station_code

_SILENT_AFTER = timedelta(minutes=3)


class Stream(Feed):
    """A mount point on an NTRIP caster."""

    class Version(models.IntegerChoices):
        V2 = 2, "2"
        V1 = 1, "1"

    station = models.CharField(
        max_length=60,
        blank=True,
        help_text=gettext_lazy(
            "The code to file its observations under. Blank takes it from the mount point."
        ),
    )
    version = models.PositiveSmallIntegerField(
        gettext_lazy("NTRIP version"),
        choices=Version,
        default=Version.V2,
        help_text=gettext_lazy("Try 1 with an old caster."),
    )
    lat_deg = models.FloatField(
        gettext_lazy("latitude"),
        null=True,
        blank=True,
        validators=[MinValueValidator(-90), MaxValueValidator(90)],
        help_text=gettext_lazy("Only for a caster that waits for a position (GGA). Degrees north."),
    )
    lon_deg = models.FloatField(
        gettext_lazy("longitude"),
        null=True,
        blank=True,
        validators=[MinValueValidator(-180), MaxValueValidator(360)],
        help_text=gettext_lazy("Degrees east; west is negative."),
    )

    class Meta(Feed.Meta):
        ordering = ["name", "id"]

    def clean(self) -> None:
        super().clean()
        # Mount points of the IGS are a station's long name and a digit.
        named = re.sub(r"^(\w{4}\d\d[A-Za-z]{3})\d$", r"\1", self.mount_name)
        self.station = station_code(self.station or named)[:60]
        if self.url.startswith("tcp:") and not self.station:
            raise ValidationError({"station": gettext("Give the code of the receiver's station.")})
        given = [value for value in (self.lat_deg, self.lon_deg) if value is not None]
        if len(given) == 1 or not all(map(math.isfinite, given)):
            raise ValidationError(gettext("Give both the latitude and the longitude, or neither."))

    def check_place(self) -> None:
        if self.network.simulated:
            raise ValidationError(gettext("A simulated network cannot take a real stream."))
        self.check_address("url", SCHEMES)
        if self.url.startswith("tcp:"):
            if not urlsplit(self.url).port:
                raise ValidationError({"url": gettext("Name the port, as in tcp://host:5015.")})
        elif not self.mount_name or not self.mount_name.isprintable():
            raise ValidationError(
                {"url": gettext("Name the mount point, as in ntrip://host:2101/NAME.")}
            )

    def default_name(self) -> str:
        return self.mount_name or station_code(self.station)

    @property
    def mount_name(self) -> str:
        return unquote(urlsplit(self.url).path).strip("/")

    @property
    def state(self) -> str:
        """disabled, failing, unusable, waiting (for data), streaming or silent (no role runs)."""
        if not self.enabled:
            return "disabled"
        if self.failures:
            return "failing"
        if self.unusable_cause:
            return "unusable"
        if self.last_success_at is None:
            return "waiting"
        return "streaming" if timezone.now() - self.last_success_at < _SILENT_AFTER else "silent"

    def mount(self) -> Mount:
        """Raises `LoginError` if the key of the stored login is missing."""
        username, password = self.login()
        place = None
        if self.lat_deg is not None and self.lon_deg is not None:
            place = self.lat_deg, (self.lon_deg + 180) % 360 - 180, 0.0
        return Mount(
            url=self.url,
            version=self.version,
            username=username,
            password=password,
            place=place,
            allow_private=self.may_reach_private,
        )
