from django.conf import settings
from django.db import models
from django.utils import timezone


class Queue(models.IntegerChoices):
    """How urgent work is. The labels are the names of the Celery queues."""

    LIVE = 0, "live"
    DEFAULT = 1, "default"
    BULK = 2, "bulk"


class Job(models.Model):
    """Work that is still to do. The row goes when the work is done."""

    name = models.CharField(max_length=100)
    arguments = models.TextField(help_text="A JSON list.")
    queue = models.PositiveSmallIntegerField(choices=Queue)
    stage = models.PositiveSmallIntegerField(help_text="Within a queue, lower stages run first.")
    due_at = models.DateTimeField(default=timezone.now)
    again_at = models.DateTimeField(
        null=True, editable=False, help_text="When the requests made since its run began are due."
    )
    put_off = models.BooleanField(
        db_default=False, editable=False, help_text="It chose to wait, so no request hastens it."
    )
    requests = models.PositiveIntegerField(
        default=1, help_text="Rises with each request, so one that comes mid-run is not lost."
    )
    tries = models.PositiveIntegerField(default=0)
    set_aside = models.BooleanField(default=False, help_text="Failed too often to be tried again.")
    error = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["name", "arguments"], name="job_once")]
        indexes = [
            models.Index(
                fields=["queue", "stage", "id"],
                name="job_order",
                condition=models.Q(set_aside=False),
            )
        ]

    def __str__(self) -> str:
        return f"{self.name}{self.arguments}"


class Reader(models.Model):
    """The language of a user's messages. A user without one reads English."""

    user = models.OneToOneField(
        settings.AUTH_USER_MODEL, models.CASCADE, primary_key=True, related_name="+"
    )
    language = models.CharField(max_length=20)

    def __str__(self) -> str:
        return f"{self.user}: {self.language}"
