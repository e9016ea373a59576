from django.conf import settings
from django.db import models
from django.utils import timezone

from alerts.watches.models import Channel
from portal.core.encryption import EncryptedField

LONGEST_ENDPOINT = 2000


class Sender(models.Model):
    """The portal as push services know it (RFC 8292). There is one row, made at first need."""

    id = models.PositiveSmallIntegerField(primary_key=True, default=1)
    private_key = EncryptedField()
    public_key = models.CharField(max_length=100)
    owner = models.OneToOneField(
        settings.AUTH_USER_MODEL,
        models.PROTECT,
        related_name="+",
        help_text="Holds the watches of all devices. Nobody can log in as it.",
    )

    class Meta:
        verbose_name = "Web Push key"

    def __str__(self) -> str:
        return self.public_key[:12]


class Device(models.Model):
    """A browser that takes push messages. Its places are the watches of its channel."""

    channel = models.OneToOneField(Channel, models.CASCADE, related_name="device")
    endpoint = models.CharField(max_length=LONGEST_ENDPOINT, unique=True)
    p256dh = models.CharField(max_length=100, help_text="The key that messages are encrypted to.")
    auth = models.CharField(max_length=30, help_text="A secret, which also proves who is asking.")
    language = models.CharField(max_length=15)
    failures = models.PositiveIntegerField(default=0, help_text="Since `reached_at`.")
    reached_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return f"Device {self.pk}"
