"""What sources and streams share: an address, a login, the rules for editing them, and health."""

from datetime import timedelta
from typing import Self
from urllib.parse import urlsplit

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext, gettext_lazy, gettext_noop

from portal.core.addresses import PrivateAddressError, check_url
from portal.core.encryption import EncryptedField, Locked
from portal.harvest.archives.base import LoginError
from portal.stations.models import Network
from processing.errors import InputError


def server_of(url: str) -> tuple[str, str]:
    """The scheme, and the host with its port: a stored login is good for these alone."""
    parts = urlsplit(url)
    return parts.scheme, parts.netloc.lower()


def as_sentence(error: InputError) -> str:
    return f"{str(error)[:1].upper()}{str(error)[1:]}."


# The states of sources and streams, and the outcomes of a check, which pages show as words.
_STATES = (
    *(gettext_noop("disabled"), gettext_noop("needs login"), gettext_noop("failing")),
    *(gettext_noop("unusable"), gettext_noop("waiting"), gettext_noop("working")),
    *(gettext_noop("silent"), gettext_noop("ok"), gettext_noop("empty")),
    *(gettext_noop("failed"), gettext_noop("skipped")),
)


class Feed(models.Model):
    """Somewhere that a network's data comes from.

    Every way of editing one sets `by_administrator`, may call `set_login`, and then runs
    `full_clean`, so that pages, the API, the admin and the commands obey the same rules.
    """

    # The fields that decide what is read. Whoever sets them decides whether the feed is trusted.
    PLACE_FIELDS: tuple[str, ...] = ("url",)

    network = models.ForeignKey(Network, models.CASCADE, related_name="%(class)ss")
    name = models.CharField(
        max_length=100, blank=True, help_text=gettext_lazy("Leave it blank to have one made.")
    )
    enabled = models.BooleanField(
        default=False, help_text=gettext_lazy("Nothing is fetched until this is set.")
    )
    url = models.CharField(gettext_lazy("address"), max_length=500, blank=True)
    username = EncryptedField(max_length=200, blank=True, editable=False)
    password = EncryptedField(max_length=4000, blank=True, editable=False)
    trusted = models.BooleanField(
        default=False,
        editable=False,
        help_text="An administrator set its address, so it may reach the server's own network.",
    )
    last_success_at = models.DateTimeField(
        null=True, editable=False, help_text="When its server last answered as it should."
    )
    last_file_at = models.DateTimeField(
        null=True, editable=False, help_text="When it last brought new data."
    )
    last_error = models.TextField(blank=True, editable=False)
    last_error_at = models.DateTimeField(null=True, editable=False)
    failures = models.PositiveIntegerField(
        default=0, editable=False, help_text="Tries that have failed since the last success."
    )
    retry_at = models.DateTimeField(
        null=True, editable=False, help_text="It is left alone until then."
    )
    unusable_cause = models.TextField(
        blank=True,
        editable=False,
        help_text=gettext_lazy("Why the data that it delivers gives no values."),
    )
    unusable_since = models.DateTimeField(null=True, editable=False)
    unusable_told = models.BooleanField(
        default=False, editable=False, help_text=gettext_lazy("Its managers have been told.")
    )

    by_administrator = False
    _given_login: tuple[str | None, str | None] = (None, None)

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint(fields=["network", "name"], name="%(class)s_once")]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.network_id is None:
            return  # which the field's own check reports
        stored = type(self)._default_manager.filter(pk=self.pk).first()
        is_moved = not stored or any(
            getattr(self, name) != getattr(stored, name) for name in self.PLACE_FIELDS
        )
        if is_moved:
            self.trusted = self.by_administrator
            self.check_place()
            self.unusable_cause, self.unusable_since, self.unusable_told = "", None, False
        self._take_login(stored)
        self._take_name()
        if is_moved or self._given_login != (None, None):
            self.failures, self.retry_at = 0, None

    def check_place(self) -> None:
        """Raises `ValidationError` unless the `PLACE_FIELDS` make sense, and are allowed."""
        raise NotImplementedError

    def default_name(self) -> str:
        raise NotImplementedError

    def servers(self) -> list[tuple[str, str]]:
        """Everywhere that the login may be sent."""
        return [server_of(self.url)]

    def set_login(self, username: str | None, password: str | None) -> None:
        """None keeps what is stored. It takes effect in `clean`."""
        self._given_login = username, password

    @property
    def has_login(self) -> bool:
        return bool(self.username or self.password)

    @property
    def is_locked(self) -> bool:
        """Whether the key of its stored login is missing."""
        return isinstance(self.username, Locked) or isinstance(self.password, Locked)

    def login(self) -> tuple[str, str]:
        """The user name and password. Raises `LoginError` if their key is missing."""
        if self.is_locked:
            raise LoginError(
                gettext(
                    "The stored login was encrypted with a key that this machine lacks. Bring back "
                    "the earlier SECRET_KEY or login keys, or enter the login again."
                )
            )
        return self.username, self.password

    @property
    def may_reach_private(self) -> bool:
        return self.trusted or settings.ALLOW_PRIVATE_ADDRESSES

    @property
    def is_resting(self) -> bool:
        return self.retry_at is not None and self.retry_at > timezone.now()

    def check_address(self, field: str, schemes: tuple[str, ...]) -> None:
        url = getattr(self, field)
        try:
            check_url(url, schemes, allow_private=self.may_reach_private)
        except PrivateAddressError as error:
            raise ValidationError(
                {field: gettext("%(error)s; ask an administrator to set it.") % {"error": error}}
            ) from None
        except InputError as error:
            raise ValidationError({field: as_sentence(error)}) from None
        if "?" in url or "#" in url:
            raise ValidationError({field: gettext("The address must not hold a ? or a #.")})

    def switch(self, enabled: bool) -> None:
        self.enabled, self.failures, self.retry_at = enabled, 0, None
        self.save(update_fields=["enabled", "failures", "retry_at"])

    def note_success(self) -> None:
        self.note(last_success_at=timezone.now(), failures=0)

    def note_failure(self, error: str, wait_s: float = 0) -> None:
        now = timezone.now()
        self.note(
            last_error="".join(filter(str.isprintable, error))[:500],
            last_error_at=now,
            failures=self.failures + 1,
        )
        if wait_s:
            self.note(retry_at=now + timedelta(seconds=wait_s))

    def note_unusable(self, cause: str) -> None:
        """It delivers, but no values come of that. Its managers are told within a minute."""
        cause = "".join(filter(str.isprintable, cause))[:500]
        if cause != self.unusable_cause:
            self.note(unusable_cause=cause, unusable_since=self.unusable_since or timezone.now())

    def note_usable(self) -> None:
        if self.unusable_cause:
            self.note(unusable_cause="", unusable_since=None)

    def note(self, **values: object) -> None:
        """Writes these fields alone, so that a worker never undoes an edit."""
        vars(self).update(values)
        type(self)._default_manager.filter(pk=self.pk).update(**values)

    def _take_login(self, stored: Self | None) -> None:
        username, password = self._given_login
        if not f"{username}{password}".isprintable():
            raise ValidationError(
                gettext("The login holds a line break or another control character.")
            )
        if stored and stored.has_login and stored.servers() != self.servers():
            if password is None:
                raise ValidationError(
                    gettext(
                        "The stored login is not sent to another server: give "
                        "it again, or remove it."
                    )
                )
            self.username = ""
        if password is not None and isinstance(self.username, Locked):
            self.username = ""
        if username is not None and password is None and self.password:
            raise ValidationError(gettext("Give the password together with the user name."))
        self.username = self.username if username is None else username
        self.password = self.password if password is None else password

    def _take_name(self) -> None:
        others = type(self)._default_manager.filter(network=self.network).exclude(pk=self.pk)
        taken = set(others.values_list("name", flat=True))
        if self.name in taken:
            raise ValidationError({"name": gettext("The network already has one of this name.")})
        if not self.name:
            stem = self.default_name()[:90]
            names = (stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2)))
            self.name = next(name for name in names if name not in taken)
