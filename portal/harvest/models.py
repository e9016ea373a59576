import re
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.harvest.archives import paths
from portal.harvest.archives.archive import SCHEMES
from portal.harvest.archives.base import Location
from portal.harvest.archives.catalogue import GRADED_PRODUCTS, Series, earthdata_login, presets
from portal.harvest.feeds import Feed, as_sentence, server_of
from portal.ingest.models import DataFile
from portal.stations.models import Network
from processing.errors import InputError
from processing.site import station_code

# What a source takes from the catalogue, if it has a preset.
PRESET_FIELDS = ("product", "url", "template", "listing", "login_url", "growing", "keep_days")


def preset_choices() -> list[tuple[str, str]]:
    return [(key, preset.name) for key, preset in presets().items()]


class Source(Feed):
    """A series of files in an archive or a folder."""

    class Product(models.TextChoices):
        OBSERVATIONS = "observations", gettext_lazy("Observations")
        NAVIGATION = "navigation", gettext_lazy("Navigation")
        ORBITS = "orbits", gettext_lazy("Precise orbits")
        BIASES = "biases", gettext_lazy("Biases")
        P1C1 = "p1c1", gettext_lazy("P1-C1 biases")
        IONEX = "ionex", gettext_lazy("Ionosphere maps")
        KP = "kp", "Kp"
        KP_FORECAST = "kp-forecast", gettext_lazy("Kp forecast")

    class Listing(models.TextChoices):
        HTML = "html", gettext_lazy("A page of links, or an FTP or local folder")
        S3 = "s3", gettext_lazy("An S3 bucket")
        CDDIS = "cddis", gettext_lazy("CDDIS's ?list")
        NONE = "none", gettext_lazy("None: ask for each file by name")

    PLACE_FIELDS = ("preset", "product", "url", "template", "listing", "login_url")

    preset = models.CharField(
        "archive",
        max_length=40,
        blank=True,
        choices=preset_choices,
        help_text=gettext_lazy(
            "A known archive, which sets the address, the path and the listing."
        ),
    )
    product = models.CharField(max_length=20, choices=Product, default=Product.OBSERVATIONS)
    template = models.CharField(
        gettext_lazy("path template"),
        max_length=300,
        blank=True,
        help_text=gettext_lazy(
            "Where each file lies below the address. Blank takes all that is in a folder."
        ),
    )
    listing = models.CharField(max_length=10, choices=Listing, default=Listing.HTML)
    login_url = models.CharField(
        gettext_lazy("login server"),
        max_length=200,
        blank=True,
        help_text=gettext_lazy(
            "Only for single sign-on, such as Earthdata's: the password goes there instead."
        ),
    )
    growing = models.BooleanField(
        default=False,
        help_text=gettext_lazy("A file appears while its hour or day runs, and is added to."),
    )
    keep_days = models.PositiveSmallIntegerField(
        gettext_lazy("days kept"),
        null=True,
        blank=True,
        help_text=gettext_lazy("If the archive removes old files."),
    )
    stations = models.TextField(
        blank=True,
        max_length=20_000,
        help_text=gettext_lazy("Such as BAKE00CAN, ALGO. Blank takes all the network's stations."),
    )
    priority = models.PositiveSmallIntegerField(
        default=100,
        validators=[MaxValueValidator(10_000)],
        help_text=gettext_lazy("Lower numbers are tried first; the others fill their gaps."),
    )
    checked_at = models.DateTimeField(null=True, editable=False)
    check_state = models.CharField(
        max_length=10, blank=True, editable=False, help_text="pending, ok, empty, failed or skipped"
    )
    check_result = models.TextField(blank=True, editable=False)

    class Meta(Feed.Meta):
        ordering = ["priority", "id"]

    @classmethod
    def from_db(cls, *args: Any, **options: Any) -> Self:
        """Archives move, so a preset follows the installed catalogue rather than its own row."""
        source = super().from_db(*args, **options)
        source.follow_preset()
        return source

    def follow_preset(self) -> None:
        if preset := presets().get(vars(self).get("preset", "")):
            vars(self).update({name: getattr(preset, name) for name in PRESET_FIELDS})

    def clean(self) -> None:
        self.follow_preset()
        names = re.split(r"[\s,;]+", self.stations.replace("\ufeff", "").upper())
        names = list(dict.fromkeys(filter(None, (name.strip("\"'") for name in names))))
        if bad := [name for name in names if not re.fullmatch(r"[\w-]{1,60}", name)]:
            raise ValidationError(
                {"stations": _("%(name)r is not a station's name.") % {"name": bad[0][:60]}}
            )
        self.stations = ", ".join(names)
        super().clean()

    def check_place(self) -> None:
        if self.preset:
            return
        if not self.is_folder:
            if "://" not in self.url:
                kinds = _("https://, http://, ftps:// or ftp://")
                raise ValidationError(
                    {
                        "url": _("Start with %(kinds)s, or give a folder's full path.")
                        % {"kinds": kinds}
                    }
                )
            self.check_address("url", SCHEMES)
        elif not self.trusted:
            raise ValidationError({"url": _("Only an administrator may set up a folder.")})
        elif not self.url.isprintable():
            raise ValidationError({"url": _("This is not a folder's path.")})
        elif Path(settings.MEDIA_ROOT).is_relative_to(self.url):
            raise ValidationError({"url": _("This folder holds the portal's own files.")})
        if self.login_url:
            self.check_address("login_url", ("https", "http"))
        try:
            self._check_template()
        except InputError as error:
            raise ValidationError({"template": as_sentence(error)}) from None

    def _check_template(self) -> None:
        if self.is_watched_folder:
            return
        if not self.template:
            raise InputError(_("a server needs a path template, such as {year}/{doy}/{site}*.gz"))
        paths.check_template(self.template)
        if self.is_observations and not paths.names_day(self.template):
            raise InputError(_("the path must tell the day, with {doy}, {day} or {weekday}"))
        if self.listing == self.Listing.NONE and paths.has_wildcards(self.template):
            raise InputError(_("a name with wildcards needs a listing"))

    def default_name(self) -> str:
        return self.preset or urlsplit(self.url).hostname or Path(self.url).name or "source"

    def servers(self) -> list[tuple[str, str]]:
        return [server_of(self.url), server_of(self.login_url)]

    @property
    def host(self) -> str:
        """With any port. Blank for a folder."""
        return "" if self.is_folder else server_of(self.url)[1]

    @property
    def is_folder(self) -> bool:
        return self.url.startswith("/")

    @property
    def is_watched_folder(self) -> bool:
        return self.is_folder and not self.template

    @property
    def is_observations(self) -> bool:
        return self.product == self.Product.OBSERVATIONS

    @property
    def is_graded(self) -> bool:
        """Whether its product comes first as a rapid file, and later as a final one."""
        return self.product in GRADED_PRODUCTS

    @property
    def is_shared(self) -> bool:
        """Whether its files may serve other networks: no manager chose where they come from."""
        return self.trusted or self.preset in presets()

    @property
    def lacks_login(self) -> bool:
        """Such a source is passed over, since all that it could bring is a login page."""
        return bool(self.login_url) and not self.is_locked and not self.location().password

    @property
    def state(self) -> str:
        """disabled, needs login, failing, unusable, waiting (for its first try) or working."""
        if not self.enabled:
            return "disabled"
        if self.lacks_login:
            return "needs login"
        if self.failures or self.is_locked:
            return "failing"
        if self.unusable_cause:
            return "unusable"
        return "working" if self.last_success_at else "waiting"

    @property
    def series(self) -> Series:
        return Series(template=self.template, growing=self.growing, keep_days=self.keep_days)

    def location(self) -> Location:
        is_known = self.preset in presets()
        from_environment = is_known and self.login_url and not self.has_login
        username, password = earthdata_login() if from_environment else self.login()
        is_server = not self.is_folder and urlsplit(self.url).scheme in SCHEMES
        return Location(
            url=self.url,
            listing=self.listing,
            login_url=self.login_url,
            username=username,
            password=password,
            allow_private=self.is_shared or (is_server and self.may_reach_private),
        )

    def station_names(self) -> dict[str, str]:
        """By code, the name that each wanted station has in paths. Blank if paths name none."""
        known = {
            code: long or code
            for code, long in self.network.stations.values_list("code", "long_id")
        }
        listed = {station_code(name): name for name in self.stations.split(", ") if name}
        chosen = {code: max(name, known.get(code, ""), key=len) for code, name in listed.items()}
        if paths.names_station(self.template):
            return chosen or known
        return chosen if len(chosen) == 1 and self.is_observations else {"": ""}


class Fetch(models.Model):
    """A file that a source has brought. What these rows do not cover is still wanted."""

    source = models.ForeignKey(Source, models.CASCADE, related_name="fetches", db_index=False)
    path = models.TextField()
    station = models.CharField(max_length=60, blank=True)
    start = models.DateTimeField(null=True, help_text="Of its period. A watched folder has none.")
    end = models.DateTimeField(null=True)
    stamp = models.TextField(blank=True, help_text="Changes when the archive's copy does.")
    file = models.ForeignKey(DataFile, models.SET_NULL, null=True, related_name="+")
    changed_at = models.DateTimeField(default=timezone.now)
    checked_at = models.DateTimeField(default=timezone.now)

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["source", "start", "path"], name="fetch_once"),
            models.UniqueConstraint(
                fields=["source", "path"], condition=models.Q(start=None), name="folder_fetch_once"
            ),
        ]

    def __str__(self) -> str:
        return self.path


class Day(models.Model):
    """A day of a network's observations, or of its support files, and when to look for it next."""

    network = models.ForeignKey(Network, models.CASCADE, related_name="+", db_index=False)
    support = models.BooleanField()
    date = models.DateField()
    wanted_at = models.DateTimeField(default=timezone.now)
    due_at = models.DateTimeField(null=True, db_index=True, help_text="Empty once it is settled.")
    visited = models.BooleanField(default=False)
    troubled = models.BooleanField(default=False, help_text="A fault may have cost it a file.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["network", "support", "date"], name="day_once")
        ]

    def __str__(self) -> str:
        return f"{'support files' if self.support else 'observations'} of {self.date}"
