import hashlib
from email.utils import parseaddr, quote

from django.conf import settings
from django.core.validators import RegexValidator
from django.db import models
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from portal.branding.colours import for_the_dark

PRODUCT_NAME = "Ionowatch"
LONGEST_NAME = 40
HEADER_COLOUR, LINK_COLOUR = "#10263f", "#0b5cad"

_COLOUR = RegexValidator(r"\A#[0-9a-fA-F]{6}\Z", _("Write the colour as #rrggbb."))


def wanted_languages() -> list[str]:
    """The active language's codes, closest first, such as `pt-br` and `pt`."""
    language = get_language() or settings.LANGUAGE_CODE
    return [language, language.partition("-")[0]]


class Branding(models.Model):
    """How the portal presents itself. There is one row, or none until something is changed."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1, editable=False)
    name = models.CharField(max_length=LONGEST_NAME, default=PRODUCT_NAME)
    names = models.JSONField(default=dict, help_text="By language, where it differs.")
    # In the row, so that it changes in one step with its digest.
    logo = models.BinaryField(default=b"", help_text="A PNG of our own making.")
    logo_digest = models.CharField(max_length=16, blank=True)
    header_colour = models.CharField(max_length=7, default=HEADER_COLOUR, validators=[_COLOUR])
    header_text_colour = models.CharField(max_length=7, default="#ffffff", validators=[_COLOUR])
    link_colour = models.CharField(max_length=7, default=LINK_COLOUR, validators=[_COLOUR])
    operator = models.CharField(max_length=100, blank=True)
    contact_email = models.EmailField(blank=True)
    contact_phone = models.CharField(max_length=30, blank=True)
    contact_url = models.URLField(blank=True)

    def __str__(self) -> str:
        return self.shown_name

    @classmethod
    def current(cls) -> "Branding":
        return cls.objects.defer("logo").first() or cls()

    @property
    def shown_name(self) -> str:
        return next(filter(None, map(self.names.get, wanted_languages())), self.name)

    @property
    def dark_link_colour(self) -> str | None:
        """None leaves it to the style sheet."""
        return None if self.link_colour == LINK_COLOUR else for_the_dark(self.link_colour)

    @property
    def has_own_header(self) -> bool:
        """Then only its text's colour is known to show on it."""
        return self.header_colour != HEADER_COLOUR

    @property
    def has_contact(self) -> bool:
        return any((self.operator, self.contact_email, self.contact_phone, self.contact_url))

    def set_logo(self, png: bytes) -> None:
        self.logo, self.logo_digest = png, hashlib.sha256(png).hexdigest()[:16] if png else ""


class Page(models.Model):
    """The operator's text for one of the standing pages, in one language."""

    class Kind(models.TextChoices):
        HELP = "help", _("Help")
        PRIVACY = "privacy", _("Privacy")
        ACCESSIBILITY = "accessibility", _("Accessibility")

    kind = models.CharField(max_length=20, choices=Kind)
    language = models.CharField(max_length=15)
    text = models.TextField(help_text="Markdown.")

    class Meta:
        ordering = ["id"]
        constraints = [models.UniqueConstraint(fields=["kind", "language"], name="page_once")]

    def __str__(self) -> str:
        return f"{self.kind} ({self.language})"

    @classmethod
    def closest(cls, kind: str) -> "Page | None":
        """In the reader's language, or else in the portal's own, or else the first written."""
        pages = {page.language: page for page in cls.objects.filter(kind=kind)}
        own = settings.DEFAULT_LANGUAGE
        codes = [*wanted_languages(), own, own.partition("-")[0], *pages]
        return next(filter(None, map(pages.get, codes)), None)


def portal_name() -> str:
    """In the active language."""
    return Branding.current().shown_name


def mail_sender() -> str:
    """The From of a mail: the portal's name, unless IONOWATCH_MAIL_FROM gives another."""
    name, address = parseaddr(settings.DEFAULT_FROM_EMAIL)
    if name not in {"", PRODUCT_NAME}:
        return settings.DEFAULT_FROM_EMAIL
    # Quoted whole, and left for Django to encode as it sends.
    return f'"{quote(portal_name())}" <{address}>'
