from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy


class ConfirmedAddress(models.Model):
    """An e-mail address whose owner followed the link that was sent to it."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, related_name="confirmed_address"
    )
    address = models.EmailField(unique=True)
    confirmed_at = models.DateTimeField(auto_now=True)

    class Meta:
        verbose_name_plural = "confirmed addresses"

    def __str__(self) -> str:
        return self.address

    def clean(self) -> None:
        self.address = self.address.lower()


class ApiToken(models.Model):
    """A key to the API. Only its hash is kept, and deleting the row revokes it."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="api_tokens")
    name = models.CharField(
        max_length=60, help_text=gettext_lazy("What uses it, such as Field tablet.")
    )
    prefix = models.CharField(max_length=12, editable=False, help_text="Its first characters.")
    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(default=timezone.now, editable=False)
    last_used_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = "API token"
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name


class Tally(models.Model):
    """How often something limited was done lately. In the database, so all processes agree."""

    key = models.CharField(max_length=100, primary_key=True)
    count = models.PositiveIntegerField()
    expires_at = models.DateTimeField(db_index=True)

    def __str__(self) -> str:
        return self.key


class OutboxMail(models.Model):
    """A mail that was kept because the portal has no mail server."""

    reader = models.ForeignKey(
        settings.AUTH_USER_MODEL,
        models.CASCADE,
        null=True,
        related_name="+",
        help_text="Who may read it besides the administrators.",
    )
    recipient = models.TextField()
    subject = models.TextField()
    body = models.TextField()
    created_at = models.DateTimeField(default=timezone.now, db_index=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.subject
